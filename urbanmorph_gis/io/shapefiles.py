"""Shapefiles as people have them: parts missing, cut short, oddly named or in an unstated encoding."""

import re
import shutil
import struct
from pathlib import Path

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.locations import parts_of
from urbanmorph_gis.io.text import check_encoding, decodes, guess_encoding

PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_HEADER_BYTES = 100
# Most programs write one of these code-page marks whatever the text is in.
_UNSTATED_CODE_PAGES = (0x00, 0x57)
_UNSTATED_NAMES = (b"", b"ANSI", b"SYSTEM")


def prepare(path: Path, scratch: Path, name: str, encoding: str | None) -> tuple[Path, str | None]:
    """A shapefile that GDAL can open, mended in `scratch` if need be, and the encoding to read it in."""
    parts = parts_of(path, PARTS)
    if ".shp" not in parts:
        raise InputError(f"{name}: the .shp file, which holds the geometry, is missing. Copy it beside this.")
    _check_whole(parts, name)
    if ".dbf" in parts:
        encoding = encoding or _encoding(parts, name)
    else:
        progress.warn(f"{name} has no .dbf file, so its rows have no fields. Copy the .dbf beside it.")
    if ".shx" in parts and all(part.name == path.stem + ending for ending, part in parts.items()):
        return parts[".shp"], encoding
    copy = scratch / "mended" / f"{path.stem}.shp"
    copy.parent.mkdir()
    for ending, part in parts.items():
        shutil.copyfile(part, copy.with_suffix(ending))
    if ".shx" not in parts:
        copy.with_suffix(".shx").write_bytes(_rebuilt_index(copy.read_bytes()))
        _check_whole({**parts, ".shx": copy.with_suffix(".shx")}, name)
    return copy, encoding


def _check_whole(parts: dict[str, Path], name: str) -> None:
    """Raise if a part is shorter than its header says. GDAL would drop or blank those rows."""
    rows: dict[str, int] = {}
    for ending in (".shp", ".shx", ".dbf"):
        if ending not in parts:
            continue
        with parts[ending].open("rb") as file:
            header = file.read(32).ljust(32, b"\xff")
        if ending == ".dbf":
            rows[ending], start, width = struct.unpack_from("<IHH", header, 4)
            promised = start + rows[ending] * width
        else:
            promised = 2 * struct.unpack_from(">I", header, 24)[0]
            if ending == ".shx":
                rows[ending] = (promised - _HEADER_BYTES) // 8
        if parts[ending].stat().st_size < promised:
            raise InputError(f"{name}: its {ending} file is cut short or damaged. Copy or export it again.")
    if len(set(rows.values())) > 1:
        raise InputError(
            f"{name} has {rows['.shx']:,} shapes but {rows['.dbf']:,} rows in its .dbf. "
            "The files do not belong together: export it again."
        )


def _rebuilt_index(shapes: bytes) -> bytes:
    entries = []
    offset = _HEADER_BYTES
    while offset + 8 <= len(shapes):
        words = struct.unpack_from(">I", shapes, offset + 4)[0]
        entries.append(struct.pack(">II", offset // 2, words))
        offset += 8 + 2 * words
    size = struct.pack(">I", _HEADER_BYTES // 2 + 4 * len(entries))
    return shapes[:24] + size + shapes[28:_HEADER_BYTES] + b"".join(entries)


def _encoding(parts: dict[str, Path], name: str) -> str | None:
    """None leaves it to what the file declares."""
    table = parts[".dbf"].read_bytes()
    declared = parts[".cpg"].read_bytes().strip().upper() if ".cpg" in parts else b""
    claims_utf8 = declared.replace(b"-", b"").endswith((b"UTF8", b"65001"))
    text = _table_text(table)
    if not claims_utf8:
        if declared in _UNSTATED_NAMES and (declared or table[29] in _UNSTATED_CODE_PAGES):
            return guess_encoding(text, name)
        if not text.isascii() and decodes(text, "utf-8"):
            progress.warn(
                f"{name} states another encoding, but its text looks like UTF-8. "
                "If names are garbled, pass --encoding utf-8."
            )
        # ArcGIS writes these, and GDAL reads only some of them.
        page = re.fullmatch(rb"(?:ANSI|OEM) ?(\d+)", declared)
        return check_encoding(f"cp{int(page[1])}") if page else None
    # A value cut off mid-character by its field's width is still UTF-8.
    lost = text.decode("utf-8", errors="replace").replace("\ufffd\n", "").count("\ufffd")
    if lost and not decodes(text, "utf-8"):
        raise InputError(f"{name}: its .cpg says UTF-8, but its text is not. Pass --encoding, e.g. cp1252.")
    return "utf-8"


def _table_text(table: bytes) -> bytes:
    """The field names and the values that are not plain ASCII, one a line."""
    count, start, width = struct.unpack_from("<IHH", table, 4)
    records = np.frombuffer(table, np.uint8, count * width, start).reshape(count, width)
    texts, column = [], 1
    for offset in range(32, start - 32, 32):
        texts.append(table[offset : offset + 11].partition(b"\0")[0])
        values = records[:, column : column + table[offset + 16]]
        texts += [value.tobytes().strip() for value in values[(values > 127).any(axis=1)]]
        column += table[offset + 16]
    return b"\n".join(texts) + b"\n"


def geometry_type(path: Path) -> str:
    """What a shapefile's header says it holds."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        return "Unknown"
    return {1: "Point", 3: "LineString", 5: "Polygon", 8: "MultiPoint"}.get(header[32] % 10, "Unknown")
