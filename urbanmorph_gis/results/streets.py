"""A town's whole streets."""

from dataclasses import dataclass
from typing import Any, Final

import geopandas as gpd
import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets.measures import Streets, measure_streets
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.maps.streets import StreetMap
from urbanmorph_gis.network.junctions import chain_geometries
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.result import plain

JOIN: Final = "closure"
STREETS_LAYER = Layer("streets", "line", "Streets", colour_by="topo_distance", ramp="red-blue")
STREETS_FIGURES = {
    "streets": "Streets",
    "length_m": "Length (m)",
    "organic_ratio": "Organic ratio",
    "meshedness": "Meshedness",
    "anisotropy": "Anisotropy",
    "topo_radius": "Topological radius",
    "topo_diameter": "Topological diameter",
    "length_fit.residual": "Residual of the length fit",
}


@dataclass(frozen=True)
class TownStreets:
    """`lines` has one geometry for each street."""

    town: StreetMap
    found: Streets
    lines: Geometries

    @property
    def summary(self) -> dict[str, Any]:
        return dict(plain({**self.found.summary, "input": self.town.features.counts()}))

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        found = self.found
        columns = {
            "street_id": np.arange(len(found.lengths)),
            "length_m": found.lengths,
            "topo_distance": found.distances.to_centre,
            "mean_topo_distance": found.distances.mean,
            "weighted_topo_distance": found.distances.weighted_mean,
            "efficiency": found.distances.efficiency,
            "component": found.distances.component,
        }
        return {"streets": self.town.inputs.layer(self.lines, "line", columns)}


def town_streets(town: StreetMap, angle: float, join: str = JOIN) -> TownStreets:
    """Join the edges into streets, and measure them."""
    found = measure_streets(town.network, angle, join)
    if (share := found.summary["largest_component_share"]) < 0.9:
        progress.warn(
            f"The streets form {found.summary['components']:,} separate parts. The topological radius and "
            f"diameter are those of the largest, which has {share:.0%} of the length. "
            "If the parts should meet, try a larger --snap."
        )
    return TownStreets(town, found, chain_geometries(town.lines, found.of_edge))
