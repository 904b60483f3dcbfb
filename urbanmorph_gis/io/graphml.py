"""Street networks in GraphML, as OSMnx saves them."""

from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree import ElementTree  # nosec B405

import geopandas as gpd
import pandas as pd
import shapely
from pyproj.exceptions import CRSError

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.delimited import typed_fields
from urbanmorph_gis.io.tables import Stored
from urbanmorph_gis.io.text import decode_xml


def read_graphml(path: Path, name: str, encoding: str | None) -> Stored:
    """A row for each street. A two-way street is stored once each way, and the second is passed over."""
    text = decode_xml(path.read_bytes(), name, encoding)
    if "<!ENTITY" in text:  # they can expand without end
        raise ValueError("it declares XML entities")
    try:
        root = ElementTree.fromstring(text)  # nosec B314
    except ElementTree.ParseError as error:
        raise ValueError(str(error)) from error
    keys = {key.get("id"): key.get("attr.name", key.get("id", "")) for key in root.iterfind("{*}key")}

    def values(element: ElementTree.Element) -> dict[str, str]:
        return {keys.get(data.get("key"), "data"): data.text or "" for data in element.iterfind("{*}data")}

    nodes = {node.get("id", ""): values(node) for node in root.iterfind("{*}graph/{*}node")}
    edges = root.findall("{*}graph/{*}edge")
    rows, lines = [], []
    unpaired: Counter[tuple[Any, ...]] = Counter()
    for edge in edges:
        start, end, fields = edge.get("source", ""), edge.get("target", ""), values(edge)
        if wkt := fields.pop("geometry", None):
            line = shapely.from_wkt(wkt)
        else:
            line = shapely.LineString([_place(nodes, node, name) for node in (start, end)])
        if unpaired[back := (end, start, line.reverse().wkb)]:
            unpaired[back] -= 1
            continue
        unpaired[start, end, line.wkb] += 1
        rows.append({"u": start, "v": end, "key": edge.get("id", ""), **fields})
        lines.append(line)
    if twice := len(edges) - len(rows):
        progress.note(f"{name}: {twice:,} two-way streets are stored once each way, and are read once.")
    table = gpd.GeoDataFrame(
        typed_fields(pd.DataFrame(rows, dtype=object).fillna(""), ","), geometry=gpd.GeoSeries(lines)
    )
    crs = next((values(graph).get("crs") for graph in root.iterfind("{*}graph")), None)
    try:
        # Early versions of OSMnx wrote {'init': 'epsg:4326'} or +init=epsg:4326.
        code = crs and "init" in crs and crs[crs.lower().find("epsg:") :].strip("'\"} ").split()[0]
        return Stored(table.set_crs(code or crs) if crs else table, {"other_direction": twice})
    except CRSError as error:
        raise ValueError(f"its CRS is unknown: {crs}") from error


def _place(nodes: dict[str, dict[str, str]], node: str, name: str) -> tuple[float, float]:
    fields = nodes.get(node, {})
    if not (fields.get("x") and fields.get("y")):
        raise InputError(
            f"{name}: node {node} has no x and y, so this is no map. Save it with OSMnx's save_graphml."
        )
    return float(fields["x"]), float(fields["y"])
