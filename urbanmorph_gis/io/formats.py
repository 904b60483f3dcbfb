"""Telling what a file is, by its name and its first bytes."""

import re
from pathlib import Path

from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.locations import RASTER_INPUTS

FOLDER = "folder"
PACKED = (".zip", ".kmz", ".gz", ".bz2")
TEXT_TABLES = (".csv", ".tsv", ".txt")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
EXTRACTS = (".osm", ".pbf", ".overpass")
_REMEDIES = {
    ".dwg": "DWG is not read. Save it as DXF from the CAD program, or convert it with ODA File Converter.",
    ".graph": "depthmapX's .graph is not read. In depthmapX, export the map as MIF or CSV (Map > Export).",
    ".7z": "7z archives are not read. Unpack it, and give the file inside.",
    ".rar": "RAR archives are not read. Unpack it, and give the file inside.",
    ".tar": "tar archives are not read. Unpack it, and give the file inside.",
}
_SIGNATURES = {
    ".dwg": rb"AC10\d\d",
    ".pbf": rb".{0,8}OSMHeader",
    ".osm": rb"\W*(?><!--.*?-->\s*|<[?!][^>]*>\s*)*<osm[\s>]",
    ".graphml": rb"\W*(?><!--.*?-->\s*|<[?!][^>]*>\s*)*<graphml[\s>]",
    ".overpass": rb'\W*\{(?!.*"features").*"elements"\s*:\s*\[',
}


def format_of(path: Path) -> str:
    """The usual ending of this file's format, whatever it is called; or `FOLDER`."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return suffix if suffix == ".gdb" else FOLDER
    with path.open("rb") as file:
        head = file.read(2048).replace(b"\0", b"")
    found = (key for key, pattern in _SIGNATURES.items() if re.match(pattern, head, re.DOTALL))
    return suffix if suffix in PACKED else next(found, suffix)


def is_refused(kind: str) -> bool:
    """Whether this is a format that people bring, and that has a remedy of its own."""
    return kind in _REMEDIES or kind in RASTER_INPUTS


def check_format(kind: str, name: str) -> None:
    """Refuse by name what cannot be read as vectors."""
    if kind in RASTER_INPUTS:
        raise InputError(f"{name} is a raster, and a vector layer is needed. Run `vectorise` on it first.")
    if kind in _REMEDIES:
        raise InputError(f"{name}: {_REMEDIES[kind]}")
