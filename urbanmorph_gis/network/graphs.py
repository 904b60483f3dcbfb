"""Street networks to and from networkx, in the forms that momepy and OSMnx use."""

from typing import Any, Literal

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.frame import frame_for


def to_networkx(edges: Any, *, style: Literal["momepy", "osmnx"] = "momepy") -> nx.MultiGraph:
    """The graph of a `clean` result, or of any layer of LineStrings that meet only at their ends.

    "momepy" gives a MultiGraph whose nodes are (x, y) pairs. "osmnx" gives a MultiDiGraph with numbered
    nodes and each edge in both directions. Edges keep their fields, and `length` and `mm_len` are in metres.

    >>> from urbanmorph_gis import clean, sample_path
    >>> to_networkx(clean(sample_path())).number_of_edges()
    801
    """
    layer = edges.layers.get("edges") if hasattr(edges, "layers") else edges
    if not isinstance(layer, gpd.GeoDataFrame) or layer.empty or set(layer.geom_type) != {"LineString"}:
        raise InputError("to_networkx needs single LineStrings. Give it the result of `clean`.")
    if style not in ("momepy", "osmnx"):
        raise InputError(f"Unknown style {style!r}. Use 'momepy' or 'osmnx'.")
    lines = np.asarray(layer.geometry.array, dtype=object)
    frame = frame_for(shapely.get_coordinates(lines), layer.crs, "The layer")
    metres = shapely.length(frame.to_metres(lines))
    tips = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]))
    places, ends = np.unique(tips, axis=0, return_inverse=True)

    two_way = style == "osmnx"
    graph = nx.MultiDiGraph(simplified=True) if two_way else nx.MultiGraph(approach="primal")
    graph.graph["crs"] = layer.crs
    names = list(range(len(places))) if two_way else list(map(tuple, places.tolist()))
    for name, (x, y), count in zip(names, places.tolist(), np.bincount(ends.ravel()).tolist(), strict=True):
        graph.add_node(name, x=x, y=y, street_count=count)
    fields = pd.DataFrame(layer.drop(columns=layer.geometry.name)).assign(length=metres, mm_len=metres)
    for number, (record, (start, finish)) in enumerate(
        zip(fields.to_dict("records"), ends.reshape(-1, 2), strict=True)
    ):
        record["geometry"] = lines[number]
        if two_way:
            record.update(osmid=record.get("osmid", number), oneway=False, reversed=False)
        graph.add_edges_from([(names[start], names[finish], record)])
        if two_way:
            back = {**record, "geometry": lines[number].reverse(), "reversed": True}
            graph.add_edges_from([(names[finish], names[start], back)])
    return graph


def from_networkx(graph: nx.Graph) -> gpd.GeoDataFrame:
    """The edges of a momepy or OSMnx graph as a layer that any tool takes.

    An edge with no geometry is the straight line between its nodes. A street held in both directions of a
    directed graph gives one row.
    """
    records, unmatched = [], dict[bytes, int]()
    for start, finish, data in graph.edges(data=True):
        line = data.get("geometry") or shapely.LineString([_place(graph, start), _place(graph, finish)])
        if graph.is_directed():
            if unmatched.get(opposite := line.reverse().wkb):
                unmatched[opposite] -= 1
                continue
            unmatched[line.wkb] = unmatched.get(line.wkb, 0) + 1
        records.append({**data, "geometry": line})
    if not records:
        raise InputError("The graph has no edges. Give a street network.")
    return gpd.GeoDataFrame(records, geometry="geometry", crs=graph.graph.get("crs"))


def _place(graph: nx.Graph, node: Any) -> tuple[float, float]:
    data = graph.nodes[node]
    if "x" in data and "y" in data:
        return data["x"], data["y"]
    if isinstance(node, tuple) and len(node) >= 2:
        return node[0], node[1]
    raise InputError(f"Node {node!r} has no place. Give nodes x and y, or edges a geometry.")
