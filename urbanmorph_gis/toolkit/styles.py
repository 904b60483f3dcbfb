"""How a result's layers are drawn: in the GeoPackages that we write, and by the QGIS plugin."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.io import qml
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.parameters import Geometry

_BLUE_TO_RED = ("#2846b4", "#2b9fd8", "#4fbf8f", "#e3cf34", "#f58a2a", "#d7191c")
CHANGE_COLOURS = ("#2166ac", "#67a9cf", "#d9d9d9", "#ef8a62", "#b2182b")
_RAMPS = {
    "change": CHANGE_COLOURS,
    "near-far": ("#2b7a78", "#bfe3dc"),
    "blue-red": _BLUE_TO_RED,
    "red-blue": _BLUE_TO_RED[::-1],
    "growth": ("#440154", "#3b528b", "#21918c", "#5ec962", "#e5d51f"),
    "size": ("#c9b3e0", "#8e62bd", "#3f0f73"),
}
_CATEGORY_COLOURS = (
    *("#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee"),
    *("#aa3377", "#ee7733", "#009988", "#332288", "#994455"),
)
_PLAIN, _EXISTING, _ISLAND, _UNDEFINED = "#44546a", "#808080", "#a0a0a0", "#c8c8c8"
ADDED, REMOVED = "#111111", "#9b4dca"
_FAINT = "#c5dcea"
_CLASSES = 10
_MOST_CATEGORIES = 50
# Each of these gets a style of its own, beside the one that the layer declares.
_OTHER_MEASURES = re.compile(
    r"(weighted_)?(integration|choice|nain|nach|harmonic|straightness|count|gravity|flow)_(n|[\d._]+)|step_depth"
)
_CHANGES = re.compile(
    r"((metric_)?choice|nain|nach|weighted_harmonic|straightness|nearest|count|gravity|flow|predicted)\w*_change"
)
_WORDS = {
    "log_error": "log(observed / predicted)",
    "nearest_m": "nearest (m)",
    "radius_m": "walk (m)",
    "area_m2": "area (m²)",
    "depth": "depth from the datum",
    "drift_m": "drift (m)",
    "length_m": "length (m)",
    "max_radial_m": "greatest radial (m)",
    "min_radial_m": "least radial (m)",
    "nach": "NACH",
    "nain": "NAIN",
    "occlusivity_m": "occlusivity (m)",
    "perimeter_m": "perimeter (m)",
    "topo_distance": "turns from the centre",
    "weighted_harmonic": "closeness by length",
}
# Measures whose 0 is a grey class of its own.
_ZEROS = {
    "step": qml.Entry("Existing", (0, 0), _EXISTING),
    "flow_": qml.Entry("None", (0, 0), _UNDEFINED, -0.4),
}
# The name of a style that shows no measure. Any other goes into the layer's name in QGIS.
_DEFAULT_STYLE = "default"
# A layer of cells as points holds their size under this key of its `attrs`: metres, or else drawing units.
CELL_SIZE = "cell_size"


def styles_of(table: pd.DataFrame, declared: Layer, stored: Mapping[str, str]) -> dict[str, str]:
    """A layer's styles as QML, by name; the first is the one to show. `stored` has the names in a file."""
    declared = replace(declared, geometry=geometry_of(table, declared))
    if declared.ramp == "change" and not table.empty:
        return _changes(table, declared, stored)
    fields = measures_of(table, declared.colour_by)
    if not fields or table.empty:
        return {_DEFAULT_STYLE: qml.single(declared.geometry, _PLAIN)}
    first = table[fields[0]]
    is_number = pd.api.types.is_numeric_dtype(first)
    if not is_number or (declared.ramp == "categories" and first.nunique() <= _MOST_CATEGORIES):
        return {_DEFAULT_STYLE: _categorised(first, declared.geometry, stored)}
    if declared.ramp in ("growth", "categories"):
        return {_DEFAULT_STYLE: _graduated(table, fields[0], replace(declared, ramp="growth"), stored)}
    other = replace(declared, ramp="blue-red")
    return {
        _title(field): _graduated(
            table, field, declared if _means(declared.colour_by, field) else other, stored
        )
        for field in fields
    }


def geometry_of(table: pd.DataFrame, declared: Layer) -> Geometry:
    """The kind that was declared, or that most of the rows have."""
    if declared.geometry != "any":
        return declared.geometry
    dimensions = shapely.get_dimensions(table.geometry.array)
    kinds: tuple[Geometry, ...] = ("point", "line", "polygon")
    return kinds[np.bincount(dimensions[dimensions >= 0], minlength=1).argmax()]


def _changes(table: pd.DataFrame, declared: Layer, stored: Mapping[str, str]) -> dict[str, str]:
    """A diverging style for each measure of change: first the declared one, from its widest radius down."""
    names = [
        name for name in map(str, table.columns) if name == declared.colour_by or _CHANGES.fullmatch(name)
    ]
    first = [name for name in names[::-1] if name.startswith(declared.colour_by)]
    return {_title(name): _diverging(table, name, declared, stored) for name in dict.fromkeys(first + names)}


def change_steps(changes: Floats) -> list[float]:
    """The three round sizes at which a change gets a stronger colour."""
    sizes = np.abs(changes[np.abs(changes) > 0])
    top = np.quantile(sizes, 0.98) if len(sizes) else 1
    return [float(f"{top * share:.2g}") for share in (0.04, 0.2, 0.5)]


def _diverging(table: pd.DataFrame, field: str, declared: Layer, stored: Mapping[str, str]) -> str:
    """Classes that mirror each other round a grey one, which holds what hardly changes."""
    sizes = np.abs(table[field].to_numpy(float, na_value=np.nan))
    steps = change_steps(sizes)
    limits = [*steps, max(float(np.nan_to_num(sizes).max()), steps[-1]) * 1.001]
    limits = [-limit for limit in limits[::-1]] + limits
    entries = []
    for number, (low, high) in enumerate(pairwise(limits)):
        span = "Little or no change" if low < 0 < high else f"{_number(low)} to {_number(high)}"
        entries.append(qml.Entry(span, (low, high), _colour("change", number / 6), abs(number - 3) / 2))
    spare = math.ceil(limits[-1]) + 1
    expression = f"coalesce({qml.quoted(stored.get(field, field))}, {spare})"
    if declared.name == "segments":  # of `impact`, in which a new or removed street has no change to show
        status = qml.quoted(stored.get("status", "status"))
        expression = (
            f"CASE WHEN {status} = 'added' THEN {spare + 1} WHEN {status} = 'removed' THEN {spare + 2} ELSE "
            f"{expression} END"
        )
        entries.append(qml.Entry("New", (spare + 1, spare + 1), ADDED, 2))
        entries.append(qml.Entry("Removed", (spare + 2, spare + 2), REMOVED, 2))
    if np.isnan(sizes).any():
        entries.append(qml.Entry("Undefined", (spare, spare), _ISLAND, 0))
    return qml.graduated(declared.geometry, expression, entries, CHANGE_COLOURS, lowest_on_top=False)


def band_style(values: Floats, field: str) -> str:
    """The style of a raster whose first band has these values of a measure; none if it has no value."""
    classed = np.sort(values[np.isfinite(values)].astype(np.float32)).astype(float)
    return qml.banded(_classes(classed, heading(field), "blue-red")) if len(classed) else ""


def measures_of(table: pd.DataFrame, wanted: str) -> list[str]:
    """The field that `wanted` means, then the other measures."""
    names, own = [str(name) for name in table.columns], _own_fields(table)
    fits = [name for name in [*own, *names] if _means(wanted, name)]
    # In a layer of cells, all between `component` and the geometry are measures.
    others = own[1:-1] if CELL_SIZE in table.attrs else filter(_OTHER_MEASURES.fullmatch, own)
    return list(dict.fromkeys([fits[0], *others])) if fits else []


def _means(wanted: str, field: str) -> bool:
    """A name that ends in `_` stands for that measure at any radius."""
    return field == wanted or (wanted.endswith("_") and field.startswith(wanted))


def _title(field: str, before_radius: str = ", radius ") -> str:
    """A field in words.

    >>> _title("nain_800"), _title("length_m")
    ('NAIN, radius 800', 'length (m)')
    """
    if field.endswith("_change"):
        return f"change in {_title(field.removesuffix('_change'), before_radius)}"
    parts = re.fullmatch(r"(.+?)_(n|\d[\d._]*)", field)
    measure = parts[1] if parts else field
    return _WORDS.get(measure, measure.replace("_", " ")) + (before_radius + parts[2] if parts else "")


def heading(field: str) -> str:
    """A field in words, at the head of a legend."""
    title = _title(field, " R")
    return title[0].upper() + title[1:]


def _categorised(column: pd.Series, geometry: str, stored: Mapping[str, str]) -> str:
    field, values = str(column.name), column.dropna().unique()
    if pd.api.types.is_numeric_dtype(column):
        texts = [f"{value:.15g}" for value in sorted(values)]
    else:
        texts = sorted(text for text in map(str, values) if text and text.isprintable())[:_MOST_CATEGORIES]
    entries = [
        qml.Entry(
            f"{heading(field)}: {text.replace('_', ' ')}",
            text,
            _CATEGORY_COLOURS[number % len(_CATEGORY_COLOURS)],
        )
        for number, text in enumerate(texts)
    ]
    if column.hasnans or len(entries) < len(values):
        entries.append(qml.Entry("Other", "", _UNDEFINED))
    return qml.categorised(geometry, stored.get(field, field), entries)


def _graduated(table: pd.DataFrame, field: str, declared: Layer, stored: Mapping[str, str]) -> str:
    values = table[field].to_numpy(float, na_value=np.nan)
    main = _main_component(table, declared)
    island = np.zeros(len(values), bool)
    if main is not None:
        island = table["component"].fillna(main).to_numpy() != main
    entries = [entry for wanted, entry in _ZEROS.items() if _means(wanted, field) and (values == 0).any()]
    apart = (values == 0) & bool(entries)
    undefined = ~np.isfinite(values) & ~island
    classed = np.sort(values[~(island | apart | undefined)])
    entries += _classes(classed, heading(field), declared.ramp)

    # QGIS draws only what falls in a range, so the grey rows get values of their own, at the end drawn first.
    lowest_on_top = declared.ramp == "red-blue"
    spare = math.ceil(classed.max(initial=0)) + 2 if lowest_on_top else math.floor(classed.min(initial=0)) - 3
    name = stored.get(field, field)
    expression = qml.quoted(name)
    if undefined.any():
        expression = f"coalesce({expression}, {spare})"
    if island.any():
        component = qml.quoted(stored.get("component", "component"))
        expression = f"CASE WHEN {component} <> {main} THEN {spare + 1} ELSE {expression} END"
        entries.append(qml.Entry("Island, apart from the network", (spare + 1, spare + 1), _ISLAND, 0))
    if undefined.any():
        entries.append(qml.Entry("Undefined", (spare, spare), _UNDEFINED, 0))
    shown = expression if (undefined | island).any() else name
    marks, why = _doubt_about(field)
    ramp, faded_by, square = _RAMPS[declared.ramp], None, None
    if marks in _own_fields(table) and table[marks].eq(1).any():
        faded_by = stored.get(marks, marks)
        entries.append(qml.Entry(f"Faint: {why}", (spare + 2, spare + 2), _FAINT, 0))
    if CELL_SIZE in table.attrs:
        square = table.attrs[CELL_SIZE], "MapUnit" if table.crs is None else "RenderMetersInMapUnits"
    return qml.graduated(
        declared.geometry, shown, entries, ramp, lowest_on_top=lowest_on_top, faded_by=faded_by, square=square
    )


def _doubt_about(field: str) -> tuple[str, str]:
    """The field that would mark where this measure is not to be trusted, and the reason."""
    if field == "predicted":
        return "unlike_counted", "unlike any counted street"
    return "cut_short_" + re.sub(r"^\D+", "", field), "cut short by the map's edge"


def _own_fields(table: pd.DataFrame) -> list[str]:
    """What comes before the first of ours is the input's, perhaps the measures of an earlier run."""
    names = [str(name) for name in table.columns]
    first = max(
        (names.index(name) for name in ("component", "length_m", "nearest_m") if name in names), default=None
    )
    return [] if first is None else names[first:]


def _main_component(table: pd.DataFrame, declared: Layer) -> int | None:
    """The part of a network that the report colours. An island's measures cannot be compared with it."""
    if CELL_SIZE in table.attrs:
        return 0
    is_network = declared.geometry == "line" and declared.ramp in ("blue-red", "red-blue")
    if not (is_network and "component" in table and pd.api.types.is_numeric_dtype(table["component"])):
        return None
    if "problem" in table:
        return 0  # these tools number the parts from the largest down
    return int(table.groupby("component")["length_m"].sum().idxmax()) if "length_m" in table else None


def _classes(values: Floats, title: str, ramp: str) -> list[qml.Entry]:
    """Classes of about equal count over sorted values, or one for each value if they are few."""
    distinct = tops = np.unique(values)
    if len(distinct) > _CLASSES:
        tops = np.unique(values[(len(values) - 1) * np.arange(1, _CLASSES + 1) // _CLASSES])
        tops = tops if len(tops) > 1 else distinct[-2:]
    # A shapefile rounds its numbers, which must not move them out of their class.
    limits = (tops + 1e-12 * np.maximum(1, np.abs(tops))).tolist()
    entries = []
    for number, top in enumerate(tops):
        least = distinct[np.searchsorted(distinct, tops[number - 1], "right") if number else 0]
        low = limits[number - 1] if number else float(least - 1e-12 * max(1, abs(least)))
        span = " to ".join(dict.fromkeys([_number(least), _number(top)]))
        share = number / (len(tops) - 1) if len(tops) > 1 else 0.5
        weight = {"growth": 0.3, "red-blue": 1 - share}.get(ramp, share)
        entries.append(qml.Entry(f"{title}: {span}", (low, limits[number]), _colour(ramp, share), weight))
    return entries


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _colour(ramp: str, share: float) -> str:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAMPS[ramp]])
    mixed = [round(np.interp(share, np.linspace(0, 1, len(stops)), channel)) for channel in stops.T]
    return f"#{bytes(mixed).hex()}"
