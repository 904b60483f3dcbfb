"""CSV files with geometry: WKT, depthmapX's x1,y1,x2,y2, or x,y."""

import csv
import io
import re
import tempfile
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.fields import distinct_names
from urbanmorph_gis.io.tables import Stored

NO_GEOMETRY = "no geometry columns found. Name one WKT, or four x1, y1, x2, y2, or two x, y or lon, lat."
_WKT_COLUMNS = ("wkt", "geometry", "geom", "the_geom", "wkt_geom", "shape")
_COORDINATE_COLUMNS = (("x1", "y1", "x2", "y2"), ("x", "y"))
_DEGREE_COLUMNS = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
_GRID_COLUMNS = (("easting", "northing"), ("point_x", "point_y"), ("xcoord", "ycoord"))
_TOTAL = (
    r"(?i)(?:(?:grand|sub|sous)[ -]?)?(?:tota+l[es]?|totaux|sum[am]?e?|somm[ae]|gesamt\w*"
    r"|average|mean|moyenne|итого|всего|合计|总计|合計|総計|합계)(?:\W.*)?"
)
_WKT = r"(?i)(?:multi)?(?:point|linestring|polygon)\s*z?\s*\("
_HEADER_WITHIN_LINES = 20
_LONGEST_CELL = 2**30


def read_delimited(text: str, name: str) -> Stored:
    """Parse a table. Titles above the header, blank rows and rows of totals are passed over.

    >>> read_delimited("Ref;x1;y1;x2;y2\\n7;0;0;1,5;2", "lines.csv").table.geometry[0].wkt
    'LINESTRING (0 0, 1.5 2)'
    """
    table, delimiter, labels = _cells(text, name)
    if len(totals := _totals(table, labels)):
        lines = ", ".join(map(str, totals[:10]))
        progress.warn(f"{name}: rows of totals are left out: {len(totals):,} (line {lines}).")
        table = table.drop(totals)
    if len(labels) == 1:
        geometry = _from_wkt(table[labels[0]], name)
    else:
        values = np.column_stack([_coordinates(table[label], delimiter, name) for label in labels])
        geometry = np.full(len(table), None, dtype=object)
        given = ~np.isnan(values).all(axis=1)
        for label, blank in zip(labels, np.isnan(values).T, strict=True):
            _refuse_first(table[label][given & blank], name, "all of a row's coordinates, or none")
        pairs = values[given].reshape(-1, len(labels) // 2, 2)
        geometry[given] = shapely.linestrings(pairs) if len(labels) == 4 else shapely.points(pairs[:, 0])
    fields = table.drop(columns=labels)
    fields.columns = distinct_names(fields.columns, taken=["geometry"])
    if delimiter != ",":
        _warn_of_thousands(fields, name)
    in_degrees = tuple(map(str.lower, labels)) in _DEGREE_COLUMNS and not (np.abs(values) > 360).any()
    shapes = gpd.GeoSeries(geometry, crs="EPSG:4326" if in_degrees else None)
    return Stored(gpd.GeoDataFrame(typed_fields(fields, delimiter), geometry=shapes), {"totals": len(totals)})


def geometry_type(text: str, name: str) -> str:
    """What a table holds, going by its columns and its WKT."""
    table, _, labels = _cells(text, name)
    if len(labels) > 1:
        return "Point" if len(labels) == 2 else "LineString"
    words = set(
        table[labels[0]].str.extract(r"(?i)(point|linestring|polygon)", expand=False).dropna().str.lower()
    )
    return " ".join(sorted(words)).title().replace("string", "String") or "Unknown"


def typed_fields(fields: pd.DataFrame, delimiter: str) -> dict[str, Any]:
    """Columns of text, as numbers where they are."""
    return {column: _typed(fields[column], delimiter).array for column in fields.columns}


def _cells(text: str, name: str) -> tuple[pd.DataFrame, str, list[str]]:
    """The table as text, its delimiter, and the columns that hold the geometry."""
    csv.field_size_limit(_LONGEST_CELL)
    lines = io.StringIO(text, newline="").readlines()
    first, delimiter, wanted = _find_header(lines, name)
    table = _read_rows(lines, first, delimiter, name)
    return table, delimiter, [next(one for one in table.columns if one.lower() == key) for key in wanted]


def _totals(table: pd.DataFrame, labels: list[str]) -> pd.Index:
    """The lines that sum others up. A filling station called Total has a place of its own, and stays."""
    cells = table[labels]
    if len(labels) == 1:
        doubtful = ~cells[labels[0]].str.contains(r"\(|(?i:EMPTY)").to_numpy(bool)
        added_up = False
    else:
        values = np.column_stack([_numbers(cells[label]) for label in labels])
        doubtful, above = np.isnan(values).any(axis=1), values[:-1]
        # A spreadsheet sums the coordinates along with the rest, which makes a line far off the map.
        added_up = len(above) > 1 and np.allclose(values[-1], np.nansum(above, axis=0), rtol=1e-7, atol=0)
        doubtful[-1:] |= added_up
    rows = table[doubtful]
    named = np.array([any(re.fullmatch(_TOTAL, cell) for cell in row) for row in rows.to_numpy()], bool)
    if added_up and (np.abs(values[-1]) > 2 * np.nanmax(np.abs(above), axis=0)).all():
        named[-1] = True
    return rows.index[named]


def _warn_of_thousands(fields: pd.DataFrame, name: str) -> None:
    """Among counts such as 75 and 980, a 1.200 is more likely 1200 than a little over 1."""
    for label, column in fields.items():
        if all(re.fullmatch(r"\d{0,3}|[1-9]\d{0,2}[.,]\d{3}", cell) for cell in column):
            marked = [cell for cell in column if len(cell) > 3]
            if marked and column.str.fullmatch(r"[1-9]\d*").any():
                progress.warn(
                    f"{name}: {label} is {marked[0]} in one row, which is read as a decimal. If that marks "
                    "thousands, save the table without thousands separators."
                )


def _find_header(lines: list[str], name: str) -> tuple[int, str, tuple[str, ...]]:
    choices = [*((column,) for column in _WKT_COLUMNS[:-1]), *_COORDINATE_COLUMNS, _WKT_COLUMNS[-1:]]
    choices += [*_GRID_COLUMNS, *_DEGREE_COLUMNS]
    for number, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for delimiter in sorted(",;\t|", key=line.count, reverse=True):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            names = {cell.strip().lower() for cell in cells}
            for wanted in choices:
                if names.issuperset(wanted):
                    return number, delimiter if len(cells) > 1 else "\t", wanted
    for number, pair in enumerate(pairwise(lines[:_HEADER_WITHIN_LINES])):
        delimiter = max(",;\t|", key=pair[0].count)
        head, row = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in pair
        )
        for label, cell in zip(head, row, strict=False):
            if label.strip() and re.match(_WKT, cell) and not re.search(_WKT, pair[0]):
                return number, delimiter, (label.strip().lower(),)
    raise InputError(f"{name}: {NO_GEOMETRY}")


def _read_rows(lines: list[str], first: int, delimiter: str, name: str) -> pd.DataFrame:
    """The cells as text, indexed by their line in the file."""
    reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        header = [cell.strip() for cell in next(reader)]
        numbered = [(first + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{name}, line {first + reader.line_num}: {error}. Check the quotes.") from error
    rows = {number: row for number, row in numbered if any(row) and row != ["\x1a"]}
    while not header[-1] and not any(any(row[len(header) - 1 :]) for row in rows.values()):
        header.pop()
    for number, row in rows.items():
        if any(row[len(header) :]):
            raise InputError(
                f"{name}, line {number}: more values than the header has names. "
                f"Put quotes round values that contain {delimiter!r}."
            )
    cells = [(row + [""] * len(header))[: len(header)] for row in rows.values()]
    columns = distinct_names(cell or "field" for cell in header)
    return pd.DataFrame(cells, index=list(rows), columns=columns, dtype=object)


def _refuse_first(bad: pd.Series, name: str, wanted: str) -> None:
    if len(bad):
        raise InputError(f"{name}, line {bad.index[0]}: {bad.name} is {bad.iloc[0][:60]!r}. Give {wanted}.")


def _from_wkt(column: pd.Series, name: str) -> Geometries:
    try:
        geometry: Geometries = shapely.from_wkt(column.to_numpy(), on_invalid="ignore")
    except NotImplementedError:
        geometry = _with_curves_straightened(column)
    _refuse_first(column[shapely.is_missing(geometry) & (column != "")], name, "valid WKT, or nothing")
    return geometry


def _with_curves_straightened(column: pd.Series) -> Geometries:
    """GDAL turns arcs into short chords; shapely cannot hold them."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "curves.csv")
        column.to_frame("WKT").to_csv(path, index_label="line")
        return np.asarray(pyogrio.read_dataframe(path, on_invalid="ignore").geometry.array, dtype=object)


def _coordinates(column: pd.Series, delimiter: str, name: str) -> Floats:
    numbers = _numbers(column)
    _refuse_first(column[numbers.isna() & (column != "")], name, "a number with no thousands separator")
    with_comma = column[column.str.contains(",", regex=False)]
    expects_points = delimiter == "," or column.str.contains(".", regex=False).any()
    if expects_points and with_comma.str.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}").all():
        _refuse_first(with_comma, name, "a point for decimals: this comma could mark thousands")
    return np.asarray(numbers, dtype=float)


def _numbers(column: pd.Series) -> pd.Series:
    text = column.str.replace(",", ".", regex=False).str.replace("\u2212", "-", regex=False)
    # Python's own conversion is exact; that of pandas can be a digit out.
    return text.where(pd.to_numeric(text, errors="coerce").notna()).astype(float)


def _typed(column: pd.Series, delimiter: str) -> pd.Series:
    """Numbers become numbers, unless that would lose something, such as the zero of a postcode."""
    given = column[column != ""]
    mark = "[.]" if delimiter == "," else "[.,]"
    whole = r"-?(0|[1-9]\d{0,17})"
    if len(given) and all(re.fullmatch(whole, value) for value in given):
        integers = pd.Series([int(value) if value else None for value in column], dtype="Int64")
        return integers if len(given) < len(column) else integers.astype("int64")
    if len(given) and all(re.fullmatch(rf"{whole}({mark}\d+)?([eE][-+]?\d+)?", value) for value in given):
        return _numbers(column)
    return column.where(column != "", None)
