"""The level of each street, from fields as the usual sources spell them, or from heights."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.frame import Frame
from urbanmorph_gis.io.osm import LEVEL_FIELD
from urbanmorph_gis.network.levels import STOREY, Levels

# Names are compared in lower case, letters alone, and as a shapefile cuts them short.
_AT_ENDS = (("start_grade_separation", "end_grade_separation"), ("F_ZLEV", "T_ZLEV"), ("F_ELEV", "T_ELEV"))
_NUMBERED = (LEVEL_FIELD, "position_par_rapport_au_sol", "POS_SOL", "draw_level")
# These may as well number a drawing's layers, or classes of road.
_PERHAPS_NUMBERED = ("layer", "level")
_CAD_FIELD = "EntityHandle"
_MOST_LEVELS = 10
_FLAGS = {"bridge": 1, "tunnel": -1}
_NOT_FLAGGED = r"|0(\.0)?|n|no|non|f|false|none|null|nan|building_passage"
_WORDED = ("structure", "road_structure", "FRANCHISST", "franchissement")
_OVER, _UNDER = r"\b(?:bridge|viaduct|pont|viaduc)\b", r"\btunnel\b"


def read_levels(features: Features, frame: Frame, choice: str | None) -> Levels | None:
    """The levels of the features' lines, or None if nothing says that any is off the ground."""
    if choice is not None and choice.lower() == "none":
        return None
    fields = _fields(features)
    if choice is not None:
        return _chosen(features, fields, [name.strip() for name in choice.split(",")])
    return _at_ends(features, fields) or _flat(_by_row(fields), guessed=True) or _heights(features, frame)


def _chosen(features: Features, fields: Mapping[str, pd.Series], names: list[str]) -> Levels:
    known = {str(values.name).lower(): (ours, values) for ours, values in fields.items()}
    if levels := _at_ends(features, dict(known[name.lower()] for name in names if name.lower() in known)):
        return levels
    said = {}
    for name in names:
        ours, values = known.get(name.lower()) or (name, features.field(name, "--levels"))
        if ours in _FLAGS or not (np.isfinite(_numbers(values)).any() or _worded(values).any()):
            level = _FLAGS.get(ours, 1) * _flagged(values)
        else:
            level = _worded(values) if _worded(values).any() else np.nan_to_num(_numbers(values))
        said[str(values.name)] = level
    levels = _flat(said, guessed=False)
    if levels is None or not np.ptp(levels.flat):
        raise InputError(
            f"{features.name}: going by {_named(names)}, every line is on one level. Give --levels a field "
            "of numbers with 0 for the ground, or one that marks bridges."
        )
    return levels


def _fields(features: Features) -> dict[str, pd.Series]:
    """The fields that bear on levels, by our name for them, with a value for each line."""
    table = features.table
    given = {_letters(str(name)): name for name in table.columns}
    found = {}
    for name in (*sum(_AT_ENDS, ()), *_NUMBERED, *_PERHAPS_NUMBERED, *_FLAGS, *_WORDED):
        for spelling in map(_letters, (name, name[:10], _letters(name)[:10])):
            if spelling in given:
                found[name] = table[given[spelling]].iloc[features.rows]
    if "othertags" in given:
        # GDAL and QGIS pack most of OpenStreetMap's tags into this one field.
        tags = table[given["othertags"]].iloc[features.rows].astype("string")
        for name in (*_PERHAPS_NUMBERED, *_FLAGS):
            found.setdefault(name, tags.str.extract(f'(?:^|,)"{name}"=>"([^"]*)"')[0].rename(name))
    if _CAD_FIELD in table:
        found.pop("layer", None)
    return found


def _at_ends(features: Features, fields: Mapping[str, pd.Series]) -> Levels | None:
    for names in _AT_ENDS:
        if all(name in fields for name in names):
            start, end = (STOREY * np.nan_to_num(_numbers(fields[name])) for name in names)
            if start.any() or end.any():
                profiles = np.full(len(start), None, dtype=object)
                for line in np.flatnonzero(start != end):
                    profiles[line] = _ramp(features.geometries[line], start[line], end[line])
                return Levels(_named([str(fields[name].name) for name in names]), start, profiles)
    return None


def _ramp(line: shapely.LineString, start: float, end: float) -> shapely.LineString:
    points = shapely.get_coordinates(line)
    travelled = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    return shapely.linestrings(*points.T, np.interp(travelled, [0, travelled[-1]], [start, end]))


def _by_row(fields: Mapping[str, pd.Series]) -> dict[str, Floats]:
    """The level that each field gives, numbers first."""
    said = {name: np.nan_to_num(_numbers(fields[name])) for name in _NUMBERED if name in fields}
    if LEVEL_FIELD not in said:
        said |= {name: _plausible(fields[name]) for name in _PERHAPS_NUMBERED if name in fields}
        said |= {name: sign * _flagged(fields[name]) for name, sign in _FLAGS.items() if name in fields}
        said |= {name: _worded(fields[name]) for name in _WORDED if name in fields}
    return {str(fields[name].name): level for name, level in said.items()}


def _plausible(values: pd.Series) -> Floats:
    """Levels, if the field is mostly small whole numbers and a good part of the map is on the ground."""
    numbers = _numbers(values)
    written = values.astype("string").str.strip().fillna("").ne("").to_numpy(bool)
    small = (np.abs(numbers) <= _MOST_LEVELS) & (numbers % 1 == 0)
    level = np.where(small, numbers, 0.0)
    sound = small.sum() >= 0.9 * written.sum() and (level == 0).mean() >= 1 / 3
    return level if sound else np.zeros(len(level))


def _numbers(values: pd.Series) -> Floats:
    """Of a list such as "1;2", the first."""
    codes, texts = pd.factorize(values.astype("string").fillna(""))
    found = [re.match(r"[\s\[\]'\"]*([-+]?\d+(?:\.\d+)?)(?:$|[\s;,'\"\]])", text) for text in texts]
    return np.asarray(np.take([float(number[1]) if number else np.nan for number in found], codes))


def _flagged(values: pd.Series) -> Floats:
    text = values.astype("string").fillna("").str.strip()
    return np.asarray(~text.str.fullmatch(_NOT_FLAGGED, case=False), dtype=float)


def _worded(values: pd.Series) -> Floats:
    text = values.astype("string").fillna("")
    over, under = (text.str.contains(words, case=False).to_numpy(float) for words in (_OVER, _UNDER))
    return np.asarray(over - under)


def _flat(said: Mapping[str, Floats], *, guessed: bool) -> Levels | None:
    """Each field speaks for the lines that those before it leave on the ground."""
    used = [name for name, level in said.items() if level.any()]
    if not used:
        return None
    level = said[used[0]]
    for name in used[1:]:
        level = np.where(level != 0, level, said[name])
    no_profiles = np.full(len(level), None, dtype=object)
    return Levels(_named(used), STOREY * level, no_profiles, ",".join(used) if guessed else None)


def _named(fields: list[str]) -> str:
    return f"the field{'s' * (len(fields) > 1)} {', '.join(fields)}"


def _heights(features: Features, frame: Frame) -> Levels | None:
    if not len(features.remarks.get("has_z", ())):
        return None
    rows: Geometries = np.array(features.table.geometry.array, dtype=object)
    rows[~(shapely.has_z(rows) & np.isin(shapely.get_type_id(rows), (1, 2, 5)))] = None
    points, row = shapely.get_coordinates(rows, include_z=True, return_index=True)
    if not len(points) or not np.nanmax(points[:, 2], initial=-np.inf) > np.nanmin(
        points[:, 2], initial=np.inf
    ):
        return None
    crs, flat = features.table.crs, shapely.force_2d(rows)
    metric = frame.to_metres(flat, crs)
    if crs is None:
        unit = np.nansum(shapely.length(metric)) / np.nansum(shapely.length(flat))
    else:
        unit = 1 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    heights = points[:, 2] * unit
    profiles = shapely.set_coordinates(rows, np.column_stack([shapely.get_coordinates(metric), heights]))
    # A few lines at exactly 0, in a town that never comes down to it, were drawn without heights.
    at_zero = (np.bincount(row, heights != 0, len(rows)) == 0) & ~shapely.is_missing(rows)
    if at_zero.mean() < 0.2 and np.abs(heights[~at_zero[row]]).min() > 1:
        profiles[at_zero] = None
    return Levels("the lines' heights", np.full(len(features.rows), np.nan), profiles[features.rows])


def _letters(name: str) -> str:
    return re.sub("[^a-z]", "", name.lower())
