"""OpenStreetMap files as editors and Overpass write them, put in the order that GDAL needs.

GDAL reads in one pass, and drops without a word every way whose nodes have not come yet.
"""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.parsers import expat
from xml.sax.saxutils import quoteattr  # nosec B406 (it parses nothing)

import numpy as np
import osmium

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.io.formats import format_of
from urbanmorph_gis.io.text import decode, decode_xml, decodes

MOST_EXTRACT_BYTES = 2**30
# Sorting needs some twenty times a PBF file's size in memory. Larger ones come sorted from their makers.
_MOST_SORTED_BYTES = 100 * 2**20
# Past any true id: for the points of ways that give only coordinates.
_FIRST_OWN_ID = 10**15


def tidied(path: Path, scratch: Path, name: str, encoding: str | None) -> Path:
    """The file with nodes before ways before relations, each once, and none that is marked as deleted."""
    if path.stat().st_size > MOST_EXTRACT_BYTES:
        raise LimitError(f"{name} is larger than 1 GB. Cut the town out first, with `osmium extract` say.")
    kind, elements = format_of(path), _Elements()
    tidy = scratch / f"tidy{len(list(scratch.iterdir()))}.osm"
    if kind == ".pbf":
        return _sorted_pbf(path, tidy.with_suffix(".pbf"))
    if kind == ".overpass":
        _read_json(json.loads(decode(path.read_bytes(), name, encoding)), elements)
    elif _is_tidy(data := path.read_bytes()):
        tidy.write_bytes(data)
        return tidy
    else:
        elements = _read_xml(data, name, encoding)
    if "runtime error" in elements.remark:
        raise InputError(f"{name} is only part of an answer: Overpass gave up. Ask it for a smaller area.")
    elements.report(name)
    with tidy.open("w", encoding="utf-8") as file:
        file.writelines(elements.as_xml())
    return tidy


def _is_tidy(data: bytes) -> bool:
    """Whether XML is plainly in order and whole, as most is. A glance costs far less than parsing it."""
    opening = rb"(?i)(<\?xml(?![^>]*encoding=.(?!utf-8))[^>]*>\s*)?<osm\s"
    if not re.match(opening, data) or not decodes(data, "utf-8"):
        return False
    marks = (b" action=", b'visible="false"', b"visible='false'", b"<remark>", b"<!--")
    if not data[-99:].rstrip().endswith(b"</osm>") or any(mark in data for mark in marks):
        return False
    found, end = {}, 0
    for tag, key in ((b"<node", b"id"), (b"<way", b"id"), (b"<relation", b"id"), (b"<nd", b"ref")):
        found[tag] = ids = np.array(re.findall(rb'%s %s="(\d{1,18})"' % (tag, key), data), dtype=np.int64)
        if len(ids) != data.count(tag):
            return False
        if len(ids) and tag != b"<nd":
            if data.find(tag) < end or (np.diff(ids) <= 0).any():
                return False
            end = data.rfind(tag)
    placed = data.count(b" lat=") == len(found[b"<node"]) > 0
    return placed and bool(np.isin(found[b"<nd"], found[b"<node"]).all())


@dataclass(slots=True)
class _Element:
    """A way with its nodes, or a relation with the id and role of each of its ways."""

    version: int = 0
    deleted: bool = False
    members: list[Any] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)


class _Elements:
    """Gathers the newest version of each element, from XML's start tags in the order met."""

    def __init__(self) -> None:
        self.nodes: dict[str, tuple[int, str | None]] = {}
        self.found: dict[str, dict[str, _Element]] = {"way": {}, "relation": {}}
        self.remark = ""
        self._own_ids: dict[str, str] = {}
        self._tags: dict[str, str] = {}
        self._members: list[Any] = []
        self._points: list[str] = []
        self._open: list[tuple[str, str, _Element]] = []

    def start(self, tag: str, given: Mapping[str, str]) -> None:
        if tag == "nd":
            self._points.append(self._point(given))
        elif tag == "tag":
            self._tags[given["k"]] = given.get("v", "")
        elif tag == "member":
            self._points = []
            if given["type"] == "way":
                self._members.append((given["ref"], given.get("role", "")))
                self._open.append(("way", given["ref"], _Element(members=self._points)))
        elif tag in ("node", "way", "relation"):
            self.close()
            version = int(given.get("version") or 0)
            deleted = given.get("action") == "delete" or given.get("visible") == "false"
            if tag != "node":
                members = self._points if tag == "way" else self._members
                self._open.append((tag, given["id"], _Element(version, deleted, members, self._tags)))
            elif (deleted or "lat" in given) and version >= self.nodes.get(given["id"], (0,))[0]:
                self.nodes[given["id"]] = version, None if deleted else _place(given)

    def _point(self, given: Mapping[str, str]) -> str:
        if "lat" not in given:
            return given.get("ref", "")
        place = _place(given)
        key = given.get("ref") or self._own_ids.setdefault(place, str(_FIRST_OWN_ID + len(self._own_ids)))
        self.nodes.setdefault(key, (0, place))
        return key

    def close(self) -> None:
        """Take in the element last started. Overpass repeats some without their tags or their nodes."""
        for kind, key, new in self._open:
            old = self.found[kind].setdefault(key, new)
            if new.version > old.version:
                new.members = new.members or old.members
                self.found[kind][key] = new
            elif new.version in (0, old.version):
                old.members, old.tags = old.members or new.members, old.tags or new.tags
                old.deleted |= new.deleted
        self._open, self._tags, self._members, self._points = [], {}, [], []

    def _is_placed(self, node: str) -> bool:
        return self.nodes.get(node, (0, None))[1] is not None

    def report(self, name: str) -> None:
        """Say what is left out."""
        if deleted := sum(one.deleted for found in self.found.values() for one in found.values()):
            progress.warn(f"{name}: ways and relations that are marked as deleted are left out: {deleted:,}.")
        roads = [way for way in self.found["way"].values() if "highway" in way.tags and not way.deleted]
        if roads and not self.nodes:
            raise InputError(f"{name} has ways but not their nodes. End the Overpass query with `out geom;`.")
        if cut := sum(not (way.members and all(map(self._is_placed, way.members))) for way in roads):
            progress.warn(
                f"{name}: {cut:,} of {len(roads):,} highways lack some of their nodes, and are drawn "
                "straight between the rest or left out. Export the area again with whole ways."
            )

    def as_xml(self) -> Iterator[str]:
        """The lines of a file."""
        yield '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n'
        yield from (f'<node id="{int(key)}" {place}/>\n' for key, (_, place) in self.nodes.items() if place)
        for kind, found in self.found.items():
            for key, one in found.items():
                if one.deleted:
                    continue
                if kind == "way":
                    parts = [f'<nd ref="{node}"/>' for node in one.members if self._is_placed(node)]
                else:
                    parts = [
                        f'<member type="way" ref="{int(way)}" role={quoteattr(role)}/>'
                        for way, role in one.members
                    ]
                parts += [f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in one.tags.items()]
                yield f'<{kind} id="{int(key)}">{"".join(parts)}</{kind}>\n'
        yield "</osm>\n"


def _place(given: Mapping[str, str]) -> str:
    return f'lat="{float(given["lat"])}" lon="{float(given["lon"])}"'


def _read_xml(data: bytes, name: str, encoding: str | None) -> _Elements:
    try:
        return _parsed(data)
    except ValueError:
        # It may have been saved again in another encoding than it declares.
        return _parsed(decode_xml(data, name, encoding))


def _parsed(data: bytes | str) -> _Elements:
    elements, parser = _Elements(), expat.ParserCreate()
    parser.StartElementHandler = elements.start
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise ValueError(str(error)) from error
    except LookupError as error:
        raise ValueError(f"line {parser.CurrentLineNumber} lacks {error}") from error
    elements.close()
    end = data[-1000:]
    elements.remark = (end if isinstance(end, str) else end.decode("latin-1")).partition("<remark>")[2]
    return elements


def _read_json(answer: Mapping[str, Any], elements: _Elements) -> None:
    def start(tag: str, given: Mapping[str, Any] | None) -> None:
        plain = {key: value for key, value in (given or {}).items() if isinstance(value, str | int | float)}
        elements.start(tag, {key: str(v).lower() if v is False else str(v) for key, v in plain.items()})

    def points(way: Mapping[str, Any]) -> None:
        refs, places = way.get("nodes", []), way.get("geometry", [])
        for index in range(max(len(refs), len(places))):
            start("nd", {"ref": refs[index] if refs else None, **(places[index] or {} if places else {})})

    try:
        for element in answer["elements"]:
            start(element["type"], element)
            points(element)
            for member in element.get("members", []):
                start("member", member)
                points(member)
            for key, value in element.get("tags", {}).items() if element["type"] in elements.found else ():
                start("tag", {"k": key, "v": value})
    except (AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"it is not an answer from Overpass: {error}") from error
    elements.close()
    elements.remark = str(answer.get("remark", ""))


class _Undeleted:
    """An osmium filter: it drops what it answers True to."""

    def way(self, element: Any) -> bool:
        return bool(element.deleted)

    node = relation = way


def _sorted_pbf(path: Path, tidy: Path) -> Path:
    if path.stat().st_size > _MOST_SORTED_BYTES:
        return path
    data = path.read_bytes()
    try:
        with osmium.io.Reader(osmium.io.FileBuffer(data, "pbf"), osmium.osm.NOTHING) as reader:
            header = reader.header()
        history = header.has_multiple_object_versions
        if header.get("sorting") == "Type_then_ID" and not history:
            return path
        merged = osmium.MergeInputReader()
        merged.add_buffer(data, "pbf")
        with osmium.SimpleWriter(str(tidy)) as writer:
            merged.apply(*([_Undeleted()] if history else []), writer, simplify=True)
    except RuntimeError as error:
        raise ValueError(str(error)) from error
    return tidy
