"""Finding the axial lines that a user chose, by place or by a field."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.tools._syntax import AxialInput

_FAR_METRES = 50
# A chosen line is known by one point on it. Its middle would not do, as other lines often cross just there.
_PROBE_SHARE = 0.381966


def chosen_lines(inputs: Inputs, given: AxialInput, places: Any, where: str | None) -> Ints:
    """The numbers of the lines at `places` and of those that `where`, such as id=4,17, selects."""
    chosen = [np.empty(0, np.int64)]
    if places is not None:
        chosen.append(_by_place(inputs, given, places))
    if where is not None:
        chosen.append(_by_field(given, where))
    return np.concatenate(chosen)


def _by_place(inputs: Inputs, given: AxialInput, places: Any) -> Ints:
    marks = inputs.read(places, "point", "line")
    points = marks.geometries
    if marks.kind == "line":
        points = shapely.line_interpolate_point(points, _PROBE_SHARE, normalized=True)
    tree = shapely.STRtree(given.map.lines.geometries())
    (_, nearest), distances = tree.query_nearest(points, return_distance=True)
    if distances.max() > _FAR_METRES:
        progress.warn(
            f"{marks.name} has a feature {distances.max():,.0f} m from the nearest axial line, "
            "from which step depth is counted all the same."
        )
    return np.asarray(nearest)


def _by_field(given: AxialInput, where: str) -> Ints:
    name, equals, text = where.partition("=")
    if not equals:
        raise InputError(f"--step-where cannot be {where!r}. Give FIELD=VALUE, or FIELD=A,B for several.")
    features = given.features
    first_part = np.searchsorted(features.rows, given.map.rows)
    values = features.field(name.strip(), "--step-where").iloc[first_part]
    chosen = np.zeros(len(values), bool)
    for wanted in (item.strip() for item in text.split(",")):
        if values.dtype.kind in "iuf":
            matches = values == pd.to_numeric(wanted, errors="coerce")
        else:
            matches = values.astype("string") == wanted
        if not matches.any():
            raise InputError(
                f"{features.name} has no valid line whose {name} is {wanted!r}. Check --step-where."
            )
        chosen |= matches.to_numpy(bool, na_value=False)
    return np.flatnonzero(chosen)
