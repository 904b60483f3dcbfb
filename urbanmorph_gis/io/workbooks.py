"""Excel and OpenDocument workbooks, whose sheets are read as CSV files are."""

import csv
import io
from contextlib import suppress
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.delimited import NO_GEOMETRY, geometry_type, read_delimited
from urbanmorph_gis.io.layers import choose_layers, together
from urbanmorph_gis.io.tables import Request, Stored


def sheet_types(path: Path) -> dict[str, str]:
    """The geometry type of each sheet that has geometry columns."""
    return _types(_sheets(path))


def read_workbook(path: Path, request: Request, name: str) -> Stored:
    """Read the sheet or sheets that are asked for."""
    sheets = _sheets(path)
    if not (types := _types(sheets)):
        raise InputError(f"{name}: {NO_GEOMETRY}")
    chosen = choose_layers(types, request, name)
    return together(
        {key: read_delimited(sheets[key], f"{name}, sheet {key}") for key in chosen}, request, name
    )


def _types(sheets: dict[str, str]) -> dict[str, str]:
    types = {}
    for sheet, text in sheets.items():
        with suppress(InputError):
            types[sheet] = geometry_type(text, sheet)
    return types


def _sheets(path: Path) -> dict[str, str]:
    sheets = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
        for sheet in book.sheet_names:
            rows, text = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False), io.StringIO()
            csv.writer(text, delimiter="\t").writerows(map(_as_typed, row) for row in rows)
            sheets[sheet] = text.getvalue()
    except CalamineError as error:
        raise ValueError(str(error)) from error
    return sheets


def _as_typed(cell: Any) -> Any:
    """A spreadsheet keeps whole numbers as floats."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
