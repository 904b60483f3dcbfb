"""A town's routes, as a whole and zone by zone."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.routes.measures import Routes, edges_by_zone, measure_routes
from urbanmorph_gis.analysis.routes.tracing import route_labels
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.streets import StreetMap
from urbanmorph_gis.network.junctions import chain_components, chain_geometries
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Point
from urbanmorph_gis.toolkit.result import plain

ROUTES_LAYER = Layer("routes", "line", "Routes", colour_by="depth", ramp="red-blue")
ZONES_LAYER = Layer("zones", "polygon", "Zones", colour_by="relative_connectivity")
NETGRAM_FIGURES = {
    "routes": "Routes",
    "relative_continuity": "Relative continuity",
    "relative_connectivity": "Relative connectivity",
    "relative_depth": "Relative depth",
    "regularity": "Regularity",
    "recursivity": "Recursivity",
    "complexity": "Complexity",
    "t_ratio": "Share of T-junctions",
    "x_ratio": "Share of crossroads",
    "cell_ratio": "Cell ratio",
    "cul_ratio": "Cul-de-sac ratio",
}


@dataclass(frozen=True)
class TownRoutes:
    """`zone_figures` has a value of each of `NETGRAM_FIGURES` for each row of `zones`."""

    town: StreetMap
    found: Routes
    zones: Features | None
    zone_figures: dict[str, Floats]

    @property
    def summary(self) -> dict[str, Any]:
        return dict(plain({**self.found.summary, "input": self.town.features.counts()}))

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        town, found = self.town, self.found
        shares = found.structure.routegram()
        columns = {
            "route_id": np.arange(len(found.lengths)),
            "length_m": found.lengths,
            **vars(found.structure),
            **{f"relative_{name}": shares[:, column] for column, name in enumerate(vars(found.structure))},
            "component": chain_components(town.network, found.of_edge),
        }
        layers = {"routes": town.inputs.layer(chain_geometries(town.lines, found.of_edge), "line", columns)}
        if self.zones is not None:
            zones = self.zones.with_columns(self.zone_figures).astype({"routes": "Int64"})
            layers["zones"] = town.inputs.in_input_crs(zones)
        return layers


def town_routes(
    town: StreetMap,
    angle: float,
    zones: Source | None,
    *,
    datum: Point = None,
    route_field: str | None = None,
) -> TownRoutes:
    """Trace and measure the routes."""
    labels = None if route_field is None else route_labels(town.features.field(route_field, "--route-field"))
    point = None if datum is None else town.inputs.point(datum, "--datum")
    network = town.network
    found = measure_routes(
        network, angle, labels=None if labels is None else labels[network.source], datum=point
    )
    if (parts := found.summary["components"]) > 1:
        progress.warn(f"The routes form {parts:,} separate parts. Each counts depth from a datum of its own.")
    if zones is None:
        return TownRoutes(town, found, None, {})
    areas = town.inputs.read(zones, "polygon", prefer="zones")
    return TownRoutes(town, found, areas, _zone_figures(town, areas, angle, labels))


def _zone_figures(town: StreetMap, zones: Features, angle: float, labels: Floats | None) -> dict[str, Floats]:
    rows, shapes = zones.whole_rows()
    columns = {name: np.full(len(zones.table), np.nan) for name in NETGRAM_FIGURES}
    with progress.task("Measuring zones", len(rows)) as advance:
        for row, edges in zip(rows, edges_by_zone(town.network, shapes), strict=True):
            columns["routes"][row] = 0
            if len(edges):
                part = town.network.subnetwork(edges)
                found = measure_routes(part, angle, labels=None if labels is None else labels[part.source])
                for name, values in columns.items():
                    values[row] = found.summary[name]
            advance(1)
    if empty := int((columns["routes"] == 0).sum()):
        progress.warn(
            f"{zones.name}: {empty:,} of {len(rows):,} zones hold no streets; their figures are NULL."
        )
    return columns
