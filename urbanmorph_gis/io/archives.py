"""Zips, compressed files and folders, in which each file counts as a layer."""

import bz2
import gzip
import tempfile
import zipfile
from pathlib import Path

from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.io.formats import EXTRACTS, PACKED, TEXT_TABLES, WORKBOOKS, format_of, is_refused

MOST_UNPACKED_BYTES = 8 * 2**30
_MOST_NESTED = 4
# Maps come with tables, previews and copies in other formats, so each rank gives way to those before it.
_RANKS = (
    (".shp", ".gpkg", ".geojson", ".fgb", ".parquet", ".tab", ".mif", ".dxf"),
    (
        *(".gdb", ".gml", ".kml", ".kmz", ".sqlite", ".db", ".gpx", ".dgn", ".jml", ".graphml"),
        *(".geoparquet", ".geojsonl", ".geojsons", ".topojson", *EXTRACTS),
    ),
    (".csv",),
    (".json", ".xml", *PACKED),
    (".tsv", *WORKBOOKS),
    TEXT_TABLES,
)
_MARKS = {".json": (b'"features"', b'"coordinates"', b'"Topology"'), ".xml": (b"featureMember", b":member")}


def unpacked(path: Path, scratch: Path, name: str) -> Path:
    """The folder that a zip holds, or the file that a .gz or .bz2 holds, made in `scratch`."""
    nested = path.is_relative_to(scratch)
    if nested and sum(part.startswith("unpacked") for part in path.parts) >= _MOST_NESTED:
        raise InputError(f"{name} holds archives within archives. Unpack the layer you need, and give that.")
    folder = Path(tempfile.mkdtemp(prefix="unpacked", dir=path.parent if nested else scratch))
    too_large = LimitError(f"{name} unpacks to more than 8 GB. Unpack the layer you need, and give that.")
    if path.suffix.lower() in (".gz", ".bz2"):
        opener = gzip.open if path.suffix.lower() == ".gz" else bz2.open
        with opener(path, "rb") as packed, (folder / path.stem).open("wb") as plain:
            while block := packed.read(2**24):
                if plain.write(block) and plain.tell() > MOST_UNPACKED_BYTES:
                    raise too_large
        return folder / path.stem
    with zipfile.ZipFile(path) as opened:
        if sum(member.file_size for member in opened.infolist()) > MOST_UNPACKED_BYTES:
            raise too_large
        if any(member.flag_bits & 1 for member in opened.infolist()):
            raise InputError(f"{name} needs a password. Unpack it, and give the file inside.")
        for member in opened.infolist():
            member.filename = member.filename.replace("\\", "/")  # as some Windows programs write them
        try:
            opened.extractall(folder, opened.infolist())
        except NotImplementedError as error:
            raise InputError(f"{name} is compressed in an unusual way. Unpack it, and give that.") from error
    # A geodatabase is often zipped from within.
    return folder.rename(folder.with_suffix(".gdb")) if any(folder.glob("*.gdbtable")) else folder


def members(folder: Path) -> list[dict[str, Path]]:
    """The files that may be maps, by their names as layers, in ranks of which none is empty.

    If there is none, a file that is refused by name stands in, so that the message gives its remedy.
    """
    ranks: list[list[Path]] = [[] for _ in _RANKS]
    refused = []
    for path in sorted(folder.rglob("*")):
        if path.name.startswith((".", "~$")) or path.parent.suffix.lower() == ".gdb":
            continue
        kind = format_of(path) if path.is_file() or path.is_dir() else ""
        if is_refused(kind):
            refused.append(path)
        elif kind not in _MARKS or _has_mark(path, _MARKS[kind]):
            next((rank for rank, kinds in zip(ranks, _RANKS, strict=True) if kind in kinds), []).append(path)
    named: list[dict[str, Path]] = []
    for rank in filter(None, ranks if any(ranks[:-1]) or not refused else [refused[:1]]):
        stems = {path.stem for path in rank}
        by_stem = len(stems) == len(rank) and not any(stems & set(earlier) for earlier in named)
        named.append({path.stem if by_stem else path.relative_to(folder).as_posix(): path for path in rank})
    return named


def _has_mark(path: Path, marks: tuple[bytes, ...]) -> bool:
    with path.open("rb") as file:
        head = file.read(2**16)
    return any(mark in head for mark in marks)
