"""The `netgram` tool."""

from typing import Unpack

from urbanmorph_gis.analysis.streets.hypergraph import PAPER_ANGLE
from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.results.routes import NETGRAM_FIGURES, ROUTES_LAYER, ZONES_LAYER, town_routes
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import Angle, Field, Lines, OptionalPolygons, Overwrite, Plot, Point
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Measure route structure (netgram)",
    layers=[ROUTES_LAYER, ZONES_LAYER],
    figures=NETGRAM_FIGURES,
    shown="source ways simplify zones route_field datum angle crossings",
)
def netgram(
    source: Lines,
    *,
    datum: Point = None,
    zones: OptionalPolygons = None,
    route_field: Field = None,
    angle: Angle = PAPER_ANGLE,
    plot: Plot = None,
    overwrite: Overwrite = False,
    **reading: Unpack[StreetOptions],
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
    found = town_routes(read_streets(source, reading), angle, zones, datum=datum, route_field=route_field)
    result = Result(found.summary, layers=found.layers())
    if plot is not None:
        from urbanmorph_gis.report.plots import plot_of  # noqa: PLC0415 (matplotlib is slow to load)

        result.files["plot"] = plot_of(found, plot)
    return result
