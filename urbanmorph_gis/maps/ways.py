"""OpenStreetMap's classes of way: choosing rows by them, and ranking lines."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.choosing import listed
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.osm import PATH_CLASSES, STREET_CLASSES
from urbanmorph_gis.network.simplifying.mesh import Rank

_FIELDS = ("highway", "fclass", "class")
# Geofabrik and Overture write `unknown` for OpenStreetMap's `road`.
_STREETS = {*STREET_CLASSES, "unknown"}
_PATHS = {
    *PATH_CLASSES,
    "corridor",
    "sidewalk",
    "crosswalk",
    "crossing",
    "alley",
    "driveway",
    "parking_aisle",
}
_CHOICES = {"streets": _STREETS, "walking": (_STREETS | _PATHS) - {"motorway", "motorway_link", "busway"}}
_RANKS = {
    **dict.fromkeys(_PATHS, Rank.PATH),
    **{name: Rank.SLIP if name.endswith("_link") else Rank.STREET for name in _STREETS},
    **dict.fromkeys(("service", "track", "pedestrian", "busway"), Rank.SERVICE),
    **dict.fromkeys(("trunk", "primary", "secondary"), Rank.MAIN),
    "motorway": Rank.MOTORWAY,
}
_FULL_OF_PATHS = 0.2


def wants_paths(options: Mapping[str, Any]) -> bool:
    """Whether --ways asks for more than streets."""
    return options.get("ways") in ("all", "walking")


def chosen_ways(features: Features, options: Mapping[str, Any]) -> Features:
    """The rows of the chosen classes. With no choice: every row, and a warning if many are no streets."""
    ways = options["ways"]
    by_field = {key.removesuffix("!").strip().lower() for key in options["where"] or ()} & set(_FIELDS)
    if ways == "all" or (ways is None and (by_field or options["layer"] == "streets_and_paths")):
        return features
    values = class_field(features)
    if ways is None:
        if values is not None:
            paths = _among(values, _PATHS) & ~_among(values, _STREETS)
            _warn_of_paths(features.name, paths, can_simplify="simplify" in options)
        return features
    if values is None:
        raise InputError(
            f"{features.name} has no field highway, fclass or class that holds OpenStreetMap's classes, such "
            "as residential and footway. Leave out --ways, and choose rows by another field with --where."
        )
    wanted = _among(values, _CHOICES[ways])
    if not wanted[features.rows].any():
        raise InputError(
            f"{features.name}: --ways {ways} leaves no line, since its {values.name} holds {listed(values)}. "
            "Pass --ways all."
        )
    if wanted.all():
        return features
    progress.note(f"{features.name}: --ways {ways} leaves out {listed(values[~wanted])}.")
    return features.without(np.flatnonzero(~wanted), "other_ways")


def ways_of_a_model(features: Features, options: Mapping[str, Any]) -> Any:
    """--ways for a town whose manner is read. Its blocks lie between streets, so many paths are left out."""
    values = class_field(features)
    if values is None or options["ways"] or options["where"]:
        return None if values is None else options["ways"]
    streets = _among(values, _STREETS)
    if not streets.any() or (_among(values, _PATHS) & ~streets).mean() < _FULL_OF_PATHS:
        return "all"
    progress.warn(
        f"{features.name} is full of footways, paths and service roads, so its manner is read from its "
        f"{streets.sum():,} streets alone. To count every row, pass --ways all."
    )
    return "streets"


def line_ranks(features: Features) -> Ints:
    """A `Rank` for each line. One of no known class is a street."""
    values = class_field(features)
    if values is None:
        return np.full(len(features.rows), Rank.STREET, np.int64)
    codes, classes = _classes(values)
    ranks = [
        max((_RANKS[name] for name in names if name in _RANKS), default=Rank.STREET) for names in classes
    ]
    return np.asarray(np.array(ranks, np.int64)[codes[features.rows]])


def _warn_of_paths(name: str, paths: Bools, *, can_simplify: bool) -> None:
    if _FULL_OF_PATHS <= paths.mean() < 1:
        then = "; --simplify then merges pavements into their roads" if can_simplify else ""
        progress.warn(
            f"{name}: {paths.sum():,} of {len(paths):,} rows are footways, paths and service roads, and each "
            "counts as a street. Pass --ways streets to leave them out, or --ways walking or --ways all "
            f"to keep them{then}."
        )


def class_field(features: Features) -> pd.Series | None:
    """The first of the usual fields in which most of the values are classes of way."""
    table = features.table
    columns = {str(column).lower(): column for column in table.columns}
    for values in (table[columns[name]] for name in _FIELDS if name in columns):
        known = _among(values, _STREETS - {"unknown"} | _PATHS).sum()
        if known and (values.name == columns.get("highway") or 2 * known >= values.notna().sum()):
            return values
    return None


def _classes(values: pd.Series) -> tuple[Ints, list[set[str]]]:
    """Each row's code, and each code's classes: OSMnx lists several, and Geofabrik grades its tracks."""
    codes, texts = pd.factorize(values.astype("string").fillna(""))
    words = (re.sub(r"_grade\d", "", text.lower()) for text in texts)
    return codes, [{word.strip() for word in re.split(r"""[;,'"\[\]()]""", text)} for text in words]


def _among(values: pd.Series, wanted: set[str]) -> Bools:
    codes, classes = _classes(values)
    return np.asarray(np.array([bool(names & wanted) for names in classes], bool)[codes])
