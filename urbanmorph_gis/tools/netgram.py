"""The `netgram` tool."""

from typing import TYPE_CHECKING, Any

from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import (
    Angle,
    Crossings,
    Crs,
    Encoding,
    Field,
    LayerName,
    Lines,
    OptionalPolygons,
    Overwrite,
    Plot,
    Point,
    Snap,
)
from urbanmorph_gis.toolkit.result import Result

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from urbanmorph_gis.arrays import Floats
    from urbanmorph_gis.tools._streets import StreetMap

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


@tool(
    "Measure route structure (netgram)",
    group="Analyse",
    layers=[ROUTES_LAYER, ZONES_LAYER],
    figures=NETGRAM_FIGURES,
)
def netgram(
    source: Lines,
    *,
    datum: Point = None,
    zones: OptionalPolygons = None,
    route_field: Field = None,
    angle: Angle = 18,
    plot: Plot = None,
    overwrite: Overwrite = False,
    snap: Snap = 0.1,
    crossings: Crossings = "bridge",
    layer: LayerName = None,
    encoding: Encoding = None,
    crs: Crs = None,
) -> Result:
    """Trace routes and place the street pattern on Marshall's netgram and hetgram.

    Each junction lets at most one route through. A route's continuity is its number of links, its
    connectivity the routes it meets, and its depth 1 plus the steps from the datum route. Depth grows with
    the size of the map, so compare neighbourhoods, through zones, rather than whole cities.

    Args:
        source: Street centre lines.
        datum: A point on the route that depth is counted from. By default that is the longest route.
        zones: Polygons. The streets of each are also measured as a map of their own.
        route_field: A field, such as name or road class. Edges with the same value form the through route
            at a junction, whatever their angle.
        plot: Draw the routegram, netgram and hetgram in this file.
    """
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools._streets import read_streets

    town = read_streets(
        Inputs(crs=crs, encoding=encoding), source, layer=layer, snap=snap, crossings=crossings
    )
    result = netgram_result(town, angle=angle, datum=datum, zones=zones, route_field=route_field)
    if plot is not None:
        from urbanmorph_gis.report.figures import plot_file
        from urbanmorph_gis.report.routes import three_triangles

        result.files["plot"] = plot_file(three_triangles(result), plot)
    return result


def netgram_result(
    town: "StreetMap", *, angle: float, datum: Point = None, zones: Any = None, route_field: str | None = None
) -> Result:
    """The route layers and figures of a cleaned map."""
    import numpy as np

    from urbanmorph_gis import progress
    from urbanmorph_gis.analysis.routes.measures import measure_routes
    from urbanmorph_gis.analysis.routes.tracing import route_labels
    from urbanmorph_gis.network.junctions import chain_components, chain_geometries

    labels = None if route_field is None else route_labels(town.features.field(route_field, "--route-field"))
    point = None if datum is None else town.inputs.point(datum, "--datum")
    network = town.network
    found = measure_routes(
        network, angle, labels=None if labels is None else labels[network.source], datum=point
    )
    if (parts := found.summary["components"]) > 1:
        progress.warn(f"The routes form {parts:,} separate parts. Each counts depth from a datum of its own.")
    shares = found.structure.routegram()
    columns = {
        "route_id": np.arange(len(found.lengths)),
        "length_m": found.lengths,
        **vars(found.structure),
        **{f"relative_{name}": shares[:, column] for column, name in enumerate(vars(found.structure))},
        "component": chain_components(network, found.of_edge),
    }
    layers = {"routes": town.inputs.layer(chain_geometries(town.lines, found.of_edge), "line", columns)}
    if zones is not None:
        layers["zones"] = _zone_layer(town, zones, angle, labels)
    return Result({**found.summary, "input": town.features.counts()}, layers=layers)


def _zone_layer(town: "StreetMap", source: Any, angle: float, labels: "Floats | None") -> "GeoDataFrame":
    import numpy as np

    from urbanmorph_gis import progress
    from urbanmorph_gis.analysis.routes.measures import edges_by_zone, measure_routes

    zones = town.inputs.read(source, "polygon", prefer="zones")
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
    layer = zones.with_columns(columns).astype({"routes": "Int64"})
    return town.inputs.in_input_crs(layer)
