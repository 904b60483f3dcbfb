"""Choosing rows by the values of their fields: `--where`."""

import csv
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Ints
from urbanmorph_gis.errors import InputError

_TRUTH = {"true": 1, "yes": 1, "t": 1, "false": 0, "no": 0, "f": 0}
_MOST_LISTED = 20


def chosen_rows(table: gpd.GeoDataFrame, where: Mapping[str, Any], name: str) -> Ints:
    """The positions of the rows that meet every condition. A field that ends in `!` must not match.

    >>> roads = gpd.GeoDataFrame({"Lanes": [1, 2, None]}, geometry=[None] * 3)
    >>> chosen_rows(roads, {"lanes!": "2"}, "roads").tolist()
    [0, 2]
    """
    kept = np.ones(len(table), bool)
    for key, wanted in where.items():
        column = _field(table, key.removesuffix("!").strip(), name)
        matches = {value: _matches(column, value) for value in _values(wanted)}
        met = np.logical_or.reduce([np.zeros(len(table), bool), *matches.values()])
        if unmet := [repr(value) for value, rows in matches.items() if not rows.any()]:
            message = (
                f"{name} has no row whose {column.name} is {' or '.join(unmet)}. "
                f"Give --where some of its values: {listed(column)}."
            )
            if not (met.any() or key.endswith("!")):
                raise InputError(message)
            progress.warn(message)
        kept &= ~met if key.endswith("!") else met
    if not kept.any():
        raise InputError(f"--where leaves none of the {len(table):,} rows of {name}. Ask for more.")
    progress.note(f"{name}: --where keeps {kept.sum():,} of {len(table):,} rows.")
    return np.flatnonzero(kept)


def listed(values: Iterable[Any]) -> str:
    """The commonest values, each with how often it occurs.

    >>> listed(["path", "road", "road", None])
    'road (2), path (1), NULL (1)'
    """
    counts = pd.Series(values).astype("string").fillna("NULL").value_counts()
    shown = [f"{value[:60]} ({count:,})" for value, count in counts.iloc[:_MOST_LISTED].items()]
    rest = f" and {len(counts) - _MOST_LISTED:,} more" if len(counts) > _MOST_LISTED else ""
    return ", ".join(shown) + rest


def folded(text: str) -> str:
    """Text without its case, and with each accent spelt in one way: macOS has another."""
    return unicodedata.normalize("NFKC", text).casefold()


def _field(table: gpd.GeoDataFrame, wanted: str, name: str) -> pd.Series:
    fields = [column for column in table.columns if column != table.geometry.name]
    wanted = wanted.strip("\"'")
    # Options of the form NAME=VALUE arrive with `_` for `-`.
    matches = [field for field in fields if str(field).replace("-", "_") == wanted] or [
        field for field in fields if folded(str(field).replace("-", "_")) == folded(wanted)
    ]
    if len(matches) != 1:
        raise InputError(
            f"{name} has no field {wanted!r}. Give --where one of its fields, as FIELD=A,B or FIELD!=A,B: "
            f"{', '.join(map(str, fields)) or 'none'}."
        )
    return table[matches[0]]


def _values(wanted: Any) -> list[str]:
    if isinstance(wanted, str):
        text = " ".join(wanted.removeprefix("=").strip().splitlines())
        quote = "'" if text.startswith("'") and text.endswith("'") else '"'
        cells = next(csv.reader([text], quotechar=quote, skipinitialspace=True))
        return [cell.strip() for cell in cells if cell.strip()] or ["NULL"]
    several = wanted if isinstance(wanted, Iterable) else [wanted]
    return ["NULL" if pd.isna(value) else str(value) for value in several]


def _matches(column: pd.Series, value: str) -> Bools:
    text = column.astype("string").str.strip().fillna("")
    if value.upper() == "NULL":
        found = text.str.upper().isin(["", "NULL"])
    elif column.dtype.kind in "biuf":
        number = pd.to_numeric(_TRUTH.get(value.lower(), value), errors="coerce")
        found = column == (np.float32(number) if column.dtype == "float32" else number)
    elif not (found := text == value).any():
        found = text.isin([one for one in text.unique() if folded(one) == folded(value)])
    return np.asarray(found.to_numpy(bool, na_value=False))
