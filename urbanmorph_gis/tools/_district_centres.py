"""Reading the district model's centres and their activities."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.raimbault.ground import MAX_CENTRES, check_activity_count
from urbanmorph_gis.io.features import Features

_USUAL_FIELD = "activity"


@dataclass(frozen=True, eq=False)
class Centres:
    """The centres, in the order of their file.

    Attributes:
        places: (k, 2) in metres.
        activities: Each one's activity as text, or None. The list is None if the input has no such field.
        features: The input, less its activity field; None for random centres.
        rows: The position of each one's row in the input.
        zones: Each one's zone, if the input is of polygons.
    """

    places: Floats
    activities: list[str | None] | None
    features: Features | None = None
    rows: Ints | None = None
    zones: Geometries | None = None

    def numbered_activities(self) -> Ints:
        """A number for each centre's activity. Every centre must have one, unless none has."""
        if self.features is not None and self.rows is not None:
            if self.activities is None:
                progress.warn(
                    f"{self.features.name} has no field `{_USUAL_FIELD}`, so all centres offer the same. "
                    "Name another with --activity-field."
                )
            elif None in self.activities:
                raise InputError(
                    f"{self.features.name}: {self.activities.count(None):,} centres have no activity, the "
                    f"first in row {self.rows[self.activities.index(None)] + 1}. Fill in or remove them."
                )
        names, numbered = np.unique(
            np.array(self.activities or [""] * len(self.places), str), return_inverse=True
        )
        check_activity_count(len(names))
        return numbered


def centres_of(features: Features, field: str | None) -> Centres:
    """A centre for each point, or for each row of polygons however many parts it has."""
    first = np.arange(len(features.rows))
    spots, zones = features.geometries, None
    if features.kind == "polygon":
        _, first, row = np.unique(features.rows, return_index=True, return_inverse=True)
        zones = np.asarray(shapely.multipolygons(features.geometries, indices=row), object)
        spots = shapely.centroid(zones)
        spots = np.where(shapely.intersects(zones, spots), spots, shapely.point_on_surface(zones))
    if len(spots) > MAX_CENTRES:
        raise LimitError(
            f"{features.name} has {len(spots):,} centres; the limit is {MAX_CENTRES:,}. Merge or clip them."
        )
    activities = None
    if field or _USUAL_FIELD in (str(name).lower() for name in features.table.columns):
        values = features.field(field or _USUAL_FIELD, "--activity-field").iloc[first]
        activities = [activity_text(value) for value in values]
        features = replace(features, table=features.table.drop(columns=values.name))
    return Centres(shapely.get_coordinates(spots), activities, features, features.rows[first], zones)


def activity_text(value: Any) -> str | None:
    """A field's or an option's value as the name of an activity.

    >>> [activity_text(value) for value in (2, 2.0, " shops ", "", float("nan"))]
    ['2', '2', 'shops', None, None]
    """
    if pd.isna(value) is True:
        return None
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    return str(int(value) if whole else value).strip() or None
