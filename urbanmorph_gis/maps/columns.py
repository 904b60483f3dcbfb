"""Measures as the columns of a layer."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from urbanmorph_gis.analysis.syntax.faults import Faults
from urbanmorph_gis.arrays import Ints
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs

_WHOLE_NUMBERS = (
    "connectivity",
    "component",
    "count_",
    "cut_short",
    "metric_node_count",
    "nearest_row",
    "node_count",
    "segment_row",
    "unlike_counted",
)


def over_rows(
    columns: Mapping[str, Any], rows: Ints | slice, size: int, whole: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Columns of `size` rows, with the values at `rows` and NULL elsewhere.

    Counts and `whole` are integers.
    """
    spread: dict[str, Any] = {}
    for name, values in columns.items():
        spread[name] = full = np.full(size, np.nan)
        full[rows] = values
        if name.startswith(_WHOLE_NUMBERS + whole):
            spread[name] = pd.arrays.IntegerArray(np.nan_to_num(full).astype(np.int64), np.isnan(full))
    return spread


def as_given(
    inputs: Inputs, features: Features, columns: Mapping[str, Any], rows: Ints, faults: Faults
) -> gpd.GeoDataFrame:
    """Every row of a further input, with the values of `columns` at `rows`, and its problems."""
    fields = {**over_rows(columns, rows, faults.size), "problem": faults.labels()}
    return inputs.in_input_crs(features.with_columns(fields))
