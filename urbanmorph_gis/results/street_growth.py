"""The layer, figures and film of streets that have grown on a site."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets import topology
from urbanmorph_gis.analysis.streets.manner import Figures, Manner
from urbanmorph_gis.analysis.streets.orientation import angular_density, anisotropy
from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.generators.animation import Shapes, animate
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.maps.levels import read_levels
from urbanmorph_gis.maps.site_land import StreetSite
from urbanmorph_gis.network.cleaning import repaired
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.results.streets import STREETS_FIGURES

FORM_FIGURES = {
    "added_length_m": "Length added (m)",
    **{key: STREETS_FIGURES[key] for key in ("length_m", "organic_ratio", "meshedness", "anisotropy")},
}


def likeness(settings: Mapping[str, float], target: Manner, grown: Figures) -> dict[str, Any]:
    """The summary's `like`. Its settings are also told, since the shell prints no section so deep."""
    typed = " ".join(f"{name}={value:g}" for name, value in settings.items())
    progress.note(f"Settings found for the town's manner: {typed}.")
    return {
        "settings": dict(settings),
        "target": asdict(target),
        "grown": asdict(grown),
        "gaps": grown.gaps(target),
    }


@dataclass(frozen=True)
class GrownStreets:
    """The first of the `lines` are pieces of the site's starting lines `from_line`, and have step 0."""

    site: StreetSite
    lines: Geometries
    steps: Ints
    from_line: Ints

    @cached_property
    def network(self) -> Network:
        """The lines as the analyses will read them, without repeating the warnings about the input."""
        given, options = self.site.features, self.site.options
        levels = read_levels(given, self.site.inputs.frame, options["levels"]) if given else None
        if levels:
            levels = levels.of(np.append(self.from_line, np.full(len(self.lines) - len(self.from_line), -1)))
        return repaired(
            self.lines, snap=options["snap"], crossings=options["crossings"], levels=levels
        ).network

    @property
    def summary(self) -> dict[str, Any]:
        """The figures of `streets` that take no time to find."""
        return {
            "added_length_m": shapely.length(self.lines[len(self.from_line) :]).sum(),
            "length_m": self.network.lengths.sum(),
            "organic_ratio": topology.organic_ratio(self.network),
            "meshedness": topology.meshedness(self.network),
            "anisotropy": anisotropy(angular_density(self.network)),
            **({"input": self.site.features.counts()} if self.site.features else {}),
            "ground": self.site.limit.summary(),
        }

    def layer(self, columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
        """The starting lines keep their fields."""
        given = self.site.features
        fields = None if given is None else (given, self._rows(given))
        return self.site.inputs.layer(self.lines, "line", {"step": self.steps, **columns}, fields_of=fields)

    def animation(self) -> bytes:
        """The GIF of these streets growing, over the land's limits."""
        lines, steps, land = self.lines, self.steps, self.site.land
        margin = 0.05 * np.ptp(shapely.total_bounds(lines).reshape(2, 2), axis=0).max()
        view = shapely.total_bounds(lines) + margin * np.array([-1, -1, 1, 1])
        limits = shapely.clip_by_rect(land.area.boundary if land.bounded else land.area, *view)
        return animate(
            [
                Shapes(np.array([limits]), colour="#b9d3e6"),
                Shapes(lines[steps == 0], colour="#8a97a3", width=2),
                Shapes(lines[steps > 0], steps[steps > 0]),
            ]
        )

    def _rows(self, given: Features) -> Ints:
        return np.pad(
            given.rows[self.from_line], (0, len(self.lines) - len(self.from_line)), constant_values=-1
        )
