"""The options for a site, and the blocks and plots of the best."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets.character import lattice
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.generators.infill.filling import ROLES
from urbanmorph_gis.generators.infill.plots import Plots, blocks_of, plots_of
from urbanmorph_gis.generators.infill.tidying import Streets
from urbanmorph_gis.generators.linework.joining import cut_at, landed, tips_of, touching
from urbanmorph_gis.generators.linework.plane import TOUCHING
from urbanmorph_gis.maps.development import Development
from urbanmorph_gis.maps.site_ground import Limit, footprints
from urbanmorph_gis.results.surroundings import site_layers

_MOST_CELLS = 10_000
_LEAST_CELL = 8.0


@dataclass(frozen=True)
class Layout:
    """`table` has a row for each of the `options`, the best first; `before` scores the site as it is."""

    site: Development
    options: Sequence[Streets]
    table: pd.DataFrame
    before: dict[str, float]
    radius: float
    plot_width: float
    plot_depth: float

    def ranked(self, place: int) -> Streets:
        """The option at this place, from 0."""
        return self.options[int(self.table["option"].iloc[place]) - 1]

    @cached_property
    def blocks(self) -> Geometries:
        """Of the best option."""
        return blocks_of(self.ranked(0).lines, self.site.ground)

    @cached_property
    def plots(self) -> Plots:
        """Of the best option."""
        buildings, size = shapely.make_valid(footprints(self.site.given)), (self.plot_width, self.plot_depth)
        plots = plots_of(self.blocks, self.ranked(0).lines, self.site.ground, buildings, *size)
        if not len(plots.shapes):
            progress.warn(
                f"No plot of {size[0]:g} by {size[1]:g} m fits. Lower --plot-width or --plot-depth."
            )
        return plots

    @cached_property
    def recurrence(self) -> tuple[Geometries, Floats]:
        """Cells, and the share of the options with a new street within one side of each one's middle."""
        area = self.site.ground.area
        side = max(_LEAST_CELL, math.sqrt(area.area / _MOST_CELLS))
        middles = lattice(area, side)
        tree, count = shapely.STRtree(shapely.points(middles)), np.zeros(len(middles))
        for option in self.options:
            count[np.unique(tree.query(option.lines, "dwithin", side)[1])] += 1
        middles = middles[count > 0]
        return shapely.box(*(middles - side / 2).T, *(middles + side / 2).T), count[count > 0] / len(
            self.options
        )

    def summary(self) -> dict[str, Any]:
        """The figures."""
        ground, best = self.site.ground, self.table.iloc[:1].to_dict("records")[0]
        return {
            "best": best["option"],
            "options": len(self.options),
            "site_ha": ground.area.area / 1e4,
            "added_m": best["added_m"],
            "blocks": len(self.blocks),
            "plots": len(self.plots.shapes),
            "cut_streets": int(ground.entries.cut.sum()),
            "radius": self.radius,
            "scores": best,
            "before": self.before,
            "like": {
                "from": self.site.model,
                **asdict(ground.character),
                "meshedness": ground.character.meshedness,
            },
            "input": self.site.town.features.counts(),
        }

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """The best option, the recurrence, every option's streets, and what the site was given."""
        layer, blocks, plots = self.site.town.inputs.layer, self.blocks, self.plots
        of_blocks = {
            "block": np.arange(len(blocks)) + 1,
            "area_m2": shapely.area(blocks),
            "plots": np.bincount(plots.block, minlength=len(blocks)),
        }
        of_plots = {
            "block": plots.block + 1,
            "area_m2": shapely.area(plots.shapes),
            "frontage_m": plots.frontage,
        }
        every = [self.ranked(place) for place in range(len(self.options))]
        sizes = [len(option.lines) for option in every]
        of_options = {
            **{name: np.repeat(self.table[name].to_numpy(), sizes) for name in ("option", "rank")},
            "step": np.concatenate([option.steps for option in every]),
            "role": np.array(ROLES, object)[np.concatenate([option.roles for option in every])],
        }
        return {
            "streets": self._streets(),
            "blocks": layer(blocks, "polygon", of_blocks),
            "plots": layer(plots.shapes, "polygon", of_plots),
            "recurrence": layer(self.recurrence[0], "polygon", {"share": self.recurrence[1]}),
            "option_streets": layer(np.concatenate([option.lines for option in every]), "line", of_options),
            **site_layers(self.site.given, Limit(self.site.outline, "boundary")),
        }

    def _streets(self) -> gpd.GeoDataFrame:
        best, ground, (lines, rows) = self.ranked(0), self.site.ground, self.site.existing
        tips = shapely.points(tips_of(best.lines))
        on_old = shapely.dwithin(
            shapely.multilinestrings(np.append(ground.lines, ground.paths)), tips, TOUCHING
        )
        new, landings = landed(best.lines, on_old, lines)
        old = cut_at(lines, *touching(lines, landings))
        columns = {
            "step": np.pad(best.steps, (len(old.line), 0)),
            "role": np.array([*ROLES, "existing"], object)[
                np.pad(best.roles, (len(old.line), 0), constant_values=-1)
            ],
        }
        fields = self.site.town.features, np.pad(rows[old.line], (0, len(new)), constant_values=-1)
        return self.site.town.inputs.layer(np.append(old.geometries, new), "line", columns, fields_of=fields)
