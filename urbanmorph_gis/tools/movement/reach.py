"""The `reach` tool."""

from collections.abc import Sequence
from typing import Annotated, Unpack, cast

from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.maps.segments import KeepSegments, read_street_segments
from urbanmorph_gis.maps.streets import StreetOptions
from urbanmorph_gis.maps.trip_ends import (
    Destinations,
    Origins,
    OriginWeight,
    PlaceWeight,
    TripEnds,
    read_destinations,
    read_origins,
)
from urbanmorph_gis.results.reach import REACH_RADII, reach_result, walks_to_places
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Lines
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Walking reach",
    layers=[
        Layer("origins", "any", "Origins", colour_by="nearest_m", ramp="red-blue"),
        Layer("catchments", "polygon", "Catchments", colour_by="radius_m", ramp="near-far"),
        Layer("segments", "line", "Flow along the streets", colour_by="flow_", ramp="size"),
        Layer("catchment_streets", "line", "Streets within reach", colour_by="radius_m", ramp="near-far"),
        Layer("places", "any", "Places", colour_by="served_", ramp="size"),
    ],
    figures={
        "origins": "Origins",
        "places": "Places",
        "mean_nearest_m": "Mean walk to the nearest place (m)",
    },
    shown="source to weight origins origin_weight radii ways simplify skip_islands",
)
def reach(
    source: Lines,
    *,
    to: Destinations,
    origins: Origins = None,
    radii: Sequence[str | float] = REACH_RADII,
    weight: PlaceWeight = None,
    origin_weight: OriginWeight = None,
    half_distance: Annotated[float | None, Option(unit="m", above=0, advanced=True)] = None,
    skip_islands: bool = False,
    keep_segments: KeepSegments = False,
    **reading: Unpack[StreetOptions],
) -> Result:
    """Find who can walk to which places: distances, catchments, the share covered, and flows.

    Each origin gets its walk to the nearest place, and the count, amount and distance-decayed sum of the
    places within each radius. Points join the nearest point of a street, and the walk to it counts. The
    `problem` field marks those that are far from a street or on an island; none is dropped. Flow is how many
    pass along a street when every origin walks to its nearest place.

    Args:
        source: Street centre lines.
        radii: How far people will walk, in metres, such as 400,800.
        origin_weight: A field of the origins, such as residents; without --origins, a field of the streets or
            'length'. By default each counts 1.
        half_distance: In `gravity`, a place this far away counts half. By default, half of the radius.
        skip_islands: Join points to the largest connected network, even if a street apart from it is nearer.

    Examples:
        >>> import geopandas, shapely
        >>> street = geopandas.GeoSeries([shapely.LineString([(0, 0), (1000, 0)])])
        >>> school, home = (geopandas.GeoSeries([shapely.Point(at)]) for at in ((200, 10), (500, -30)))
        >>> reach(street, to=school, origins=home).origins.nearest_m.tolist()
        [340.0]
    """
    metres = parse_radii(radii, steps=False)
    if any(radius.name == "n" for radius in metres):
        raise InputError(
            "A walk has no radius n. Give --radii 400,800 or other metres; nearest_m has no limit."
        )
    given = read_street_segments(source, reading, keep_segments=keep_segments)
    places = cast(TripEnds, read_destinations(given.inputs, to, weight))
    if origins is None:
        starts: TripEnds | Floats = given.weights(origin_weight, "--origin-weight")
    else:
        starts = read_origins(given.inputs, origins, origin_weight)
    found = walks_to_places(
        given.segments, places, starts, metres, half_distance=half_distance, skip_islands=skip_islands
    )
    summary, layers = reach_result(found, given)
    return Result(summary, layers=layers)
