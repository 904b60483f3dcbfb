"""The two ends of a walk: origins, and the places that they go to."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import shapely

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.maps.places import places_of
from urbanmorph_gis.toolkit.parameters import Geometry, Option

_ANY: tuple[Geometry, ...] = ("point", "line", "polygon")
_PLACES = Option(
    "vector",
    geometry=_ANY,
    label="Places to reach",
    help="Schools, shops, stops or the like. A polygon stands at its middle; the points of one row are its "
    "entrances.",
)
Destinations = Annotated[Source, _PLACES]
OptionalDestinations = Annotated[Source | None, _PLACES]
Origins = Annotated[
    Source | None,
    Option(
        "vector",
        geometry=_ANY,
        help="Where walks start: points, buildings or census areas. By default, the middle of every segment.",
    ),
]
PlaceWeight = Annotated[
    str | None,
    Option(
        "field",
        parent="to",
        label="Size of each place",
        help="A field of the places that gives their size, such as jobs or floor space. By default each "
        "counts 1.",
    ),
]
OriginWeight = Annotated[
    str | None,
    Option(
        "field",
        parent="origins",
        label="People at each origin",
        help="A field of the origins, such as residents. By default each counts 1.",
    ),
]


@dataclass(frozen=True)
class TripEnds:
    """Point i stands for the row `rows[i]`, which ascend. `amounts` has one for every row, from `weight`."""

    features: Features
    points: Floats
    rows: Ints
    amounts: Floats
    weight: str | None


def read_destinations(inputs: Inputs, source: Source | None, weight: str | None) -> TripEnds | None:
    """A point for each entrance."""
    if source is None:
        if weight is not None:
            raise InputError("--weight is a field of the places. Give --to, or leave out --weight.")
        return None
    features = inputs.read(source, *_ANY, prefer="places")
    places = places_of(features)
    return TripEnds(features, places.points, places.rows, _amounts(features, weight, "--weight"), weight)


def read_origins(inputs: Inputs, source: Source, weight: str | None) -> TripEnds:
    """One point for each row."""
    features = inputs.read(source, *_ANY, prefer="origins")
    if features.kind == "polygon" or not len(features.remarks["multi_part"]):
        places = places_of(features)
        points, rows = places.points, places.rows
    else:
        rows, wholes = features.whole_rows()
        points = shapely.get_coordinates(shapely.point_on_surface(wholes))
    return TripEnds(features, points, rows, _amounts(features, weight, "--origin-weight"), weight)


def _amounts(features: Features, field: str | None, option: str) -> Floats:
    if field is None:
        return np.ones(len(features.table))
    return features.amounts(field, option, np.unique(features.rows))
