"""The district model's centres: places with an activity each."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.raimbault.ground import MAX_CENTRES, check_activity_count
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.maps.places import Places, places_of

_USUAL_FIELD = "activity"


@dataclass(frozen=True, eq=False)
class Centres:
    """The centres, in the order of their file.

    Attributes:
        points: (k, 2) in metres.
        activities: Each one's activity as text, or None. The list is None if the input has no such field.
        given: The input, less its activity field; None for random centres.
    """

    points: Floats
    activities: list[str | None] | None
    given: Places | None = None

    @property
    def zones(self) -> Geometries | None:
        """Each one's zone, if the input is of polygons."""
        return None if self.given is None else self.given.zones

    def numbered_activities(self) -> Ints:
        """A number for each centre's activity. Every centre must have one, unless none has."""
        if self.given is not None:
            name, rows = self.given.features.name, self.given.rows
            if self.activities is None:
                progress.warn(
                    f"{name} has no field `{_USUAL_FIELD}`, so all centres offer the same. "
                    "Name another with --activity-field."
                )
            elif None in self.activities:
                raise InputError(
                    f"{name}: {self.activities.count(None):,} centres have no activity, the "
                    f"first in row {rows[self.activities.index(None)] + 1}. Fill in or remove them."
                )
        names, numbered = np.unique(
            np.array(self.activities or [""] * len(self.points), str), return_inverse=True
        )
        check_activity_count(len(names))
        return numbered


def centres_of(features: Features, field: str | None) -> Centres:
    """The places of a layer, with the activities in `field` or in the usual one."""
    places, activities = places_of(features), None
    if (count := len(places.points)) > MAX_CENTRES:
        raise LimitError(
            f"{features.name} has {count:,} centres; the limit is {MAX_CENTRES:,}. Merge or clip them."
        )
    if field or _USUAL_FIELD in (str(name).lower() for name in features.table.columns):
        values = features.field(field or _USUAL_FIELD, "--activity-field").iloc[places.parts]
        activities = [activity_text(value) for value in values]
        places = replace(places, features=replace(features, table=features.table.drop(columns=values.name)))
    return Centres(places.points, activities, places)


def activity_text(value: Any) -> str | None:
    """A field's or an option's value as the name of an activity.

    >>> [activity_text(value) for value in (2, 2.0, " shops ", "", float("nan"))]
    ['2', '2', 'shops', None, None]
    """
    if pd.isna(value) is True:
        return None
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    return str(int(value) if whole else value).strip() or None
