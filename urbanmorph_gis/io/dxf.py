"""A DXF file's items, through ezdxf, with blocks put in their places."""

import io
import logging
import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from ezdxf import recover
from ezdxf.document import Drawing as Document
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.lldxf.types import DXFTag
from ezdxf.xclip import XClip

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.dxf_lines import MARK, Line, without_plain_lines
from urbanmorph_gis.io.dxf_shapes import ANNOTATIONS, COMPOUNDS, SUBCLASSES, shape_of, text_of
from urbanmorph_gis.io.tables import check_feature_count
from urbanmorph_gis.io.text import decode, decodes, guess_encoding, marked_encoding, with_plain_newlines

# It logs every oddity that it mends, which Python would print.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())

_FAILURES = (DXFError, ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError)
# Curves are followed to within this many metres, so that a line that ends on one still meets it.
_SAG = 0.005
# By the header's $INSUNITS.
_METRES = {
    1: 0.0254,
    2: 0.3048,
    3: 1609.344,
    4: 0.001,
    5: 0.01,
    6: 1,
    7: 1000,
    10: 0.9144,
    14: 0.1,
    21: 0.3048,
}
_NEWER = ("LWPOLYLINE", "ELLIPSE", "SPLINE", "HATCH", "MTEXT")
_COMMON_CODES = (0, 5, 6, 8, 48, 60, 62, 67, 330, 370)


class _Item(NamedTuple):
    """The capitals are the fields that GDAL gives a drawing."""

    Layer: str
    PaperSpace: bool | None
    SubClasses: str | None
    Linetype: str | None
    EntityHandle: str | None
    Text: str | None
    Block: str | None
    entity: str
    left_out: str | None
    geometry: shapely.Geometry | None
    block_layer: str | None = None


@dataclass(frozen=True)
class Drawing:
    """`items` has a row for each, with the reason if it is `left_out`. `unit` is as declared, in metres."""

    items: gpd.GeoDataFrame
    unit: float | None


def load(path: Path, name: str, encoding: str | None, unit: float) -> Drawing:
    """Read a drawing whose unit is taken to be this many metres."""
    data = path.read_bytes()
    document, lines = _document(data, name, encoding)
    reader = _Reader(document, lines, name)
    model = list(document.modelspace())
    sheets = [one for block in document.blocks if block.block_record.is_any_paperspace for one in block]
    sheets = [one for one in sheets if one.dxftype() != "VIEWPORT"]
    if sheets and not model:
        progress.warn(f"{name} has nothing in its model, so its paper space is read. Check the scale.")
        model, sheets = sheets, []
    items = [
        *(reader.as_shown(item) for item in reader.items(model, _SAG / unit, ())),
        *(reader.item(one, None, "paper_space") for one in sheets),
    ]
    table = pd.DataFrame(items, columns=_Item._fields, dtype=object)
    shapes = table.pop("geometry").to_numpy(copy=True)
    if not shapely.get_coordinates(shapes, include_z=True)[:, 2].any():
        shapes = shapely.force_2d(shapes)
    table = table.astype({"PaperSpace": "boolean"})
    # ezdxf fills in a header that is missing.
    declares_unit = b"$INSUNITS" in data[: 2**17].replace(b"\0", b"")
    declared = _METRES.get(document.header.get("$INSUNITS", 0)) if declares_unit else None
    return Drawing(gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(shapes)), declared)


def _document(data: bytes, name: str, encoding: str | None) -> tuple[Any, list[Line]]:
    """The document, and the lines that were taken out of it."""
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            return Document.load(binary_tags_loader(data)), []
        text = decode(data, name, encoding or _encoding(data, name))
        text = with_plain_newlines(text).strip("\x1a\0 \t\n")
        entities = re.search(r"ENTITIES[ \t]*\n", text)
        if entities is None or text.find("ENDSEC", entities.end()) < 0:
            raise ValueError("it has no whole section of entities")
        text = _with_true_version(text[: text.rfind("ENDSEC")] + "ENDSEC\n0\nEOF\n")
        try:
            tags, lines = without_plain_lines(text)
            return Document.load(_with_subclasses(starmap(DXFTag, tags))), lines
        except _FAILURES:
            document, audit = recover.read(io.BytesIO(text.encode("ascii", errors="dxfreplace")))
            if faults := len(audit.errors) + len(audit.fixes):
                progress.warn(f"{name} has {faults:,} faults, and was read as far as they allow.")
            return document, []
    except (*_FAILURES, StopIteration, struct.error) as error:
        if isinstance(error, InputError):
            raise
        raise ValueError(str(error) or "its structure is broken") from error


def _encoding(data: bytes, name: str) -> str | None:
    """Drawings since 2007 are UTF-8, though they still name a code page; and many name 1252 by default."""
    if marked_encoding(data) or decodes(data, "utf-8"):
        return "utf-8"
    page = re.search(rb"(?i)\$DWGCODEPAGE\s+3\s+(?:ANSI_|DOS)(\d+)", data[:10_000])
    claimed = f"cp{int(page[1])}" if page else None
    if claimed and claimed != "cp1252" and decodes(data, claimed):
        return claimed
    return guess_encoding(data, name, claimed=claimed)


def _with_true_version(text: str) -> str:
    """In a file that claims release 12, or none, ezdxf puts entities of a later form on layer 0."""
    version = re.search(r"\$ACADVER\s+1\n([^\n]*)", text)
    if (version and version[1].strip() > "AC1009") or not any(
        word in text for word in ("AcDbEntity", *_NEWER)
    ):
        return text
    if version:
        return text.replace(version[0], "$ACADVER\n1\nAC1015", 1)
    header = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1015\n"
    text, found = re.subn(r"0\s+SECTION\s+2\s+HEADER *\n", header, text, count=1)
    return text if found else f"{header}0\nENDSEC\n{text}"


def _with_subclasses(tags: Iterable[DXFTag]) -> Iterator[DXFTag]:
    """Scripts and small programs leave out the subclass markers, without which ezdxf refuses newer kinds."""
    held: list[DXFTag] = []
    for tag in tags:
        if tag.code == 0 and held:
            if (100, "AcDbEntity") not in ((one.code, one.value) for one in held):
                common = [one for one in held if one.code in _COMMON_CODES]
                own = [one for one in held if one.code not in (100, *_COMMON_CODES)]
                first = [one for one in common if one.code in (0, 5)]
                held = [*first, DXFTag(100, "AcDbEntity"), *(one for one in common if one not in first)]
                held += [DXFTag(100, SUBCLASSES[first[0].value]), *own]
            yield from held
            held = []
        if held or (tag.code == 0 and tag.value in _NEWER):
            held.append(tag)
        else:
            yield tag


class _Reader:
    """Turns entities into items. Each block is converted once for each scale, and then only moved."""

    def __init__(self, document: Any, lines: list[Line], name: str) -> None:
        self._document, self._lines, self._name = document, lines, name
        layers = {_plain(layer.dxf.name): layer for layer in document.layers}
        self._names = {layer.casefold(): layer for layer in layers}
        self._frozen = {key for key, layer in layers.items() if layer.is_frozen()}
        self._off = {key for key, layer in layers.items() if layer.is_off()}
        self._blocks: dict[tuple[str, float], list[_Item]] = {}

    def item(self, entity: Any, shape: shapely.Geometry | None, left_out: str | None) -> _Item:
        kind, known = entity.dxftype(), _attributes(entity)
        subclass = entity.get_mode() if kind == "POLYLINE" else SUBCLASSES.get(kind)
        return _Item(
            self._layer(known.get("layer", "0")),
            None,
            subclass and f"AcDbEntity:{subclass}",
            known.get("linetype"),
            known.get("handle"),
            None if (text := text_of(entity)) is None else _plain(text),
            None,
            kind,
            "invisible" if known.get("invisible") and left_out != "paper_space" else left_out,
            shape,
        )

    def _layer(self, written: str) -> str:
        layer = _plain(written)
        return self._names.setdefault(layer.casefold(), layer)

    def _taken(self, mark: Any) -> list[_Item]:
        start, end, _ = map(int, mark.dxf.location)
        return [
            _Item(
                self._layer(layer), None, f"AcDbEntity:{kind}", linetype, handle, None, None, "", None, shape
            )
            for layer, kind, linetype, handle, shape in self._lines[start:end]
        ]

    def as_shown(self, item: _Item) -> _Item:
        """The item, left out if its layer is hidden."""
        reason = (
            "frozen_layer" if item.Layer in self._frozen else "layer_off" if item.Layer in self._off else None
        )
        return item._replace(left_out=reason) if reason and item.left_out != "invisible" else item

    def items(self, entities: Iterable[Any], sag: float, within: tuple[str, ...]) -> list[_Item]:
        found: list[_Item] = []
        for entity in entities:
            kind = entity.dxftype()
            if kind == "ATTDEF" and within:
                continue
            if kind == "POINT" and entity.dxf.layer == MARK:
                found += self._taken(entity)
                continue
            if kind == "INSERT":
                found += self._inserted(entity, sag, within)
                check_feature_count(len(found), self._name)
                continue
            try:
                if kind in COMPOUNDS:
                    parts = self.items(entity.virtual_entities(), sag, within)
                    own = self.item(entity, None, None if parts else "unreadable")
                    found += [
                        own._replace(geometry=p.geometry, Text=p.Text, left_out=own.left_out or p.left_out)
                        for p in parts
                    ] or [own]
                    continue
                shape = shape_of(entity, sag)
            except _FAILURES:
                shape = None
            reason = "annotation" if kind in ANNOTATIONS else "unreadable"
            found.append(self.item(entity, shape, reason if shape is None else None))
        return found

    def _inserted(self, insert: Any, sag: float, within: tuple[str, ...]) -> list[_Item]:
        name, own = insert.dxf.get("name", ""), self.item(insert, None, None)
        block = self._document.blocks.get(name) if name else None
        if block is None or name.lower() in within or (block.block_record.is_xref and not len(block)):
            return [own._replace(entity=f"block {_plain(name)}", left_out=own.left_out or "unreadable")]
        scale = max(abs(insert.dxf.xscale), abs(insert.dxf.yscale)) or 1
        key = name.lower(), float(2 ** np.floor(np.log2(sag / scale)))
        if key not in self._blocks:
            self._blocks[key] = self.items(block, key[1], (*within, key[0]))
        parts = self._blocks[key]
        check_feature_count(len(parts) * insert.mcount, self._name)
        # Freezing a block's layer hides all of it. Switching it off hides only what takes that layer.
        hidden = own.left_out or ("frozen_layer" if own.Layer in self._frozen - {"0"} else None)
        shapes, found = np.array([part.geometry for part in parts], dtype=object), []
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            moved = _moved(shapes, np.array(list(copy.matrix44().rows())))
            if insert.has_extension_dict:
                moved = _clipped(moved, XClip(insert))
            found += [
                part._replace(
                    Layer=own.Layer if part.Layer == "0" else part.Layer,
                    EntityHandle=own.EntityHandle,
                    Block=_plain(name),
                    block_layer=own.Layer,
                    left_out=hidden or part.left_out or ("invisible" if shape.is_empty else None),
                    geometry=shape,
                )
                for part, shape in zip(parts, moved, strict=True)
            ]
        return found


def _moved(shapes: Any, matrix: Any) -> Any:
    return shapely.transform(shapes, lambda xyz: xyz @ matrix[:3, :3] + matrix[3, :3], include_z=True)


def _clipped(shapes: Any, clip: Any) -> Any:
    """What shows of a block that was cut to a window."""
    if not (clip.has_clipping_path and clip.is_clipping_enabled):
        return shapes
    corners = [(corner.x, corner.y) for corner in clip.get_wcs_clipping_path().vertices]
    window = shapely.envelope(shapely.LineString(corners)) if len(corners) < 3 else shapely.Polygon(corners)
    return shapely.intersection(shapely.make_valid(shapes), shapely.make_valid(window))


def _attributes(entity: Any) -> dict[str, Any]:
    """ezdxf keeps kinds that it does not know as plain tags."""
    known: dict[str, Any] = entity.dxf.all_existing_dxf_attribs()
    return {**entity.graphic_properties(), **known} if hasattr(entity, "xtags") else known


def _plain(text: str) -> str:
    return str(decode_dxf_unicode(text)) if "\\U+" in text else text
