"""An axial map drawn from each kind of plan."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Annotated, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.axial.centre_lines import axial_lines_on_streets
from urbanmorph_gis.analysis.axial.fewest import fewest_lines
from urbanmorph_gis.analysis.axial.longest_rays import longest_rays
from urbanmorph_gis.analysis.axial.rank_fit import RankFit, rank_fit
from urbanmorph_gis.analysis.axial.voids import warn_of_voids
from urbanmorph_gis.analysis.syntax.contacts import apply_unlinks, find_contacts
from urbanmorph_gis.analysis.syntax.polylines import NOISE, single_lines
from urbanmorph_gis.analysis.syntax.unlink_field import UNLINKS_FIELD, field_values
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.maps.plan import VectorPlan
from urbanmorph_gis.maps.raster_plan import RasterPlan
from urbanmorph_gis.maps.streets import StreetMap
from urbanmorph_gis.toolkit.parameters import Option

Width = Annotated[
    float,
    Option(
        help="For centre lines: how wide a strip one axial line stands for. Bends and carriageways that fit "
        "within it become one line.",
        unit="m",
        above=0,
    ),
]
WIDTH = 15.0
COVERAGE = 99.0
_NO_UNLINKS = np.empty((0, 2))
_WIDEST = 10  # times the usual distance between junctions


@dataclass(frozen=True)
class AxialDrawing:
    """Lines, longest first, as (n, 4) `ends`; (k, 2) `unlinks`; and the open space."""

    inputs: Inputs
    ends: Floats
    unlinks: Floats
    space: Geometries
    details: Mapping[str, Any]

    @cached_property
    def lines(self) -> Geometries:
        return np.asarray(shapely.linestrings(self.ends.reshape(-1, 2, 2)))

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(shapely.length(self.lines))

    @cached_property
    def fit(self) -> RankFit:
        return rank_fit(self.lengths)

    @property
    def summary(self) -> dict[str, Any]:
        return {
            "lines": len(self.lines),
            "length_m": self.lengths.sum(),
            "unlinks": len(self.unlinks),
            "alpha": self.fit.alpha,
            "z_alpha": self.fit.z_alpha,
            "fit": asdict(self.fit),
            **self.details,
        }

    @cached_property
    def features(self) -> tuple[Features, Features]:
        """The lines and the unlinks, as `syntax` would read them."""
        columns: dict[str, Any] = {"rank": np.arange(1, len(self.lines) + 1), "length_m": self.lengths}
        if len(self.unlinks):
            columns[UNLINKS_FIELD] = pd.array(field_values(self.lines, self._unlinked_pairs()), "string")
        return (
            self.inputs.drawn("The axial layer", self.lines, "line", columns),
            self.inputs.drawn("The unlinks layer", shapely.points(self.unlinks), "point", {}),
        )

    def _unlinked_pairs(self) -> Ints:
        """The pairs of lines that `syntax` would part at the unlinks."""
        near = np.unique(shapely.STRtree(self.lines).query(shapely.points(self.unlinks), "dwithin", 1)[1])
        lines, rows = single_lines(self.lines[near])
        outcome = apply_unlinks(lines, find_contacts(lines, NOISE), self.unlinks, 1)[1]
        return np.asarray(near[rows[outcome.lines[outcome.applied]]])

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        lines, unlinks = self.features
        space = self.inputs.layer(self.space, "polygon", {"area_m2": shapely.area(self.space)})
        return {"axial": lines.table, "unlinks": unlinks.table, "open_space": space}


def from_polygons(plan: VectorPlan, *, coverage: float = COVERAGE, seed: int = 0) -> AxialDrawing:
    """The map of the space between a plan's solid polygons, or within its open ones."""
    inputs, features, space = plan.inputs, plan.features, plan.open_space()
    with concerning(features.name):
        warn_of_voids(space, in_metres=inputs.true_scale)
        drawn = fewest_lines(space, coverage=coverage, seed=seed)
    _warn_of_parts(space, drawn.ends)
    details = {"drawn_from": plan.kind, "in_view": drawn.in_view, "input": features.counts()}
    return AxialDrawing(inputs, drawn.ends, _NO_UNLINKS, space, details)


def from_raster(
    plan: RasterPlan,
    *,
    rays: bool = False,
    diagonals: bool = False,
    coverage: float = COVERAGE,
    seed: int = 0,
) -> AxialDrawing:
    """The map of a raster's open cells: the fewest lines, or else the longest `rays`."""
    grid, space = plan.grid, plan.open_space(diagonals=diagonals)
    with concerning(plan.name):
        if rays:
            lines, in_view = longest_rays(plan.inside, diagonals=diagonals), None
            if not len(lines):
                raise InputError("No ray joins two cells in the middle of a passage. Use --extractor fewest.")
        else:
            drawn = fewest_lines(space, coverage=coverage, seed=seed, on_cells=True)
            lines, in_view = drawn.ends, drawn.in_view
    _warn_of_parts(space, lines)
    ends = grid.to_metres(lines.reshape(-1, 2) + 0.5).reshape(-1, 4)
    space = shapely.transform(space, lambda cells: grid.to_metres(cells + 0.5))
    warn_of_voids(space, in_metres=plan.inputs.true_scale)
    details = {"drawn_from": "raster", "in_view": in_view, "cell_m": grid.cell}
    return AxialDrawing(plan.inputs, ends, _NO_UNLINKS, space, details)


def from_streets(town: StreetMap, width: float) -> AxialDrawing:
    """The map that follows clean centre lines."""
    name = town.features.name
    streets = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(town.lines)))
    usual = float(shapely.length(streets).mean())
    if width > _WIDEST * usual:
        raise InputError(
            f"{name}: a width of {width:g} m would swallow streets that run {usual:.3g} m between junctions. "
            "Give a smaller --width, or check the CRS. If the lines are walls, pass --lines walls."
        )
    if width > usual:
        progress.warn(
            f"{name}: streets run only {usual:.3g} m between junctions, so a width of {width:g} m merges "
            "many of them. Give a smaller --width, or check the CRS."
        )
    joined = axial_lines_on_streets(town.network, width, ramps=town.simplified)
    space = shapely.buffer(shapely.simplify(streets, width / 50), width / 2, quad_segs=3)
    details = {
        "drawn_from": "centre_lines",
        "in_view": None,
        "width_m": width,
        "input": town.features.counts(),
    }
    return AxialDrawing(town.inputs, joined.ends, joined.unlinks, space, details)


def _warn_of_parts(space: Geometries, ends: Floats) -> None:
    if len(space) > 1:
        used = len(np.unique(shapely.STRtree(space).nearest(shapely.points((ends[:, :2] + ends[:, 2:]) / 2))))
        small = f" Too small to get a line: {len(space) - used:,}." if used < len(space) else ""
        progress.warn(f"The open space is in {len(space):,} parts that do not connect.{small}")
