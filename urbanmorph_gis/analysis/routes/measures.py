"""The route structure of a network, as a whole or zone by zone."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
import shapely

from urbanmorph_gis.analysis.routes.structure import RouteStructure
from urbanmorph_gis.analysis.routes.tracing import route_of_edge
from urbanmorph_gis.analysis.streets.hypergraph import PAPER_ANGLE
from urbanmorph_gis.analysis.streets.topology import EVERY_NODE, circuit_count
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.network import junctions
from urbanmorph_gis.network.model import Network

# A street along a zone's border counts as inside it, if it strays no farther than this.
_BORDER_METRES = 0.1


@dataclass(frozen=True)
class Routes:
    """The routes of a network: the one that each edge is in, their lengths, structure and summary."""

    of_edge: Ints
    lengths: Floats
    structure: RouteStructure
    summary: dict[str, Any]

    def within(self, network: Network, routes: Bools, edges: Bools, nodes: Bools) -> "Routes":
        """Some of the routes, each as it is in the whole network, and the ratios of these edges and nodes."""
        structure = RouteStructure(*(values[routes] for values in astuple(self.structure)))
        # Recursivity and complexity count the levels of depth, and the datum may lie outside.
        levels = np.unique(structure.depth, return_inverse=True)[1] + 1
        hetgram = replace(structure, depth=levels).figures()
        part = network.subnetwork(np.flatnonzero(edges))
        figures = {
            "routes": int(routes.sum()),
            **structure.figures(),
            **{name: hetgram[name] for name in ("recursivity", "complexity")},
            **junction_ratios(network, nodes, circuit_count(part)),
            "max_depth": int(structure.depth.max()),
            "components": len(np.unique(network.components[network.ends[edges]])),
        }
        return Routes(self.of_edge, self.lengths[routes], structure, figures)


def measure_routes(
    network: Network, angle: float = PAPER_ANGLE, *, labels: Floats | None = None, datum: Floats | None = None
) -> Routes:
    """Trace and measure the routes.

    Depth counts from the longest route of each part of the network or, in the part that it falls on, from
    the route nearest the point `datum`.
    """
    route = route_of_edge(network, angle, labels)
    lengths = junctions.chain_lengths(network, route)
    link_ends = np.bincount(route, (network.degree[network.ends] != 2).sum(axis=1))
    continuity = np.maximum(link_ends.astype(np.int64) // 2, 1)
    first, second = junctions.chain_meetings(network, route)
    passed_over = np.ones(len(lengths), dtype=np.int64)
    if datum is not None:
        distance = shapely.distance(network.geometries(), shapely.Point(datum))
        passed_over[route[distance <= distance.min() + 1e-6]] = 0
    meetings = np.bincount(np.concatenate([first, second]), minlength=len(lengths))
    longest_first = -lengths.round(junctions.LENGTH_DECIMALS)
    datums = junctions.best_chains(network, route, passed_over, longest_first, -meetings)
    structure = RouteStructure.of(continuity, first, second, datums)
    summary = {
        "routes": len(lengths),
        **structure.figures(),
        **junction_ratios(network, EVERY_NODE, circuit_count(network)),
        "max_depth": int(structure.depth.max()),
        "components": len(datums),
    }
    return Routes(route, lengths, structure, summary)


def junction_ratios(network: Network, nodes: Bools | slice, cells: int) -> dict[str, float | None]:
    """Three-way against larger junctions, and cells (circuits) against culs-de-sac. Each pair sums to 1."""
    degree = network.degree[nodes]
    tees, crosses, culs = int((degree == 3).sum()), int((degree > 3).sum()), int((degree == 1).sum())

    def share(part: int, rest: int) -> float | None:
        return part / (part + rest) if part + rest else None

    return {
        "t_ratio": share(tees, crosses),
        "x_ratio": share(crosses, tees),
        "cell_ratio": share(cells, culs),
        "cul_ratio": share(culs, cells),
    }


def edges_by_zone(network: Network, zones: Geometries) -> Iterator[Ints]:
    """For each zone, the edges of the links that have at least half their length in it."""
    link = junctions.link_of_edge(network)
    link_lengths, lines = junctions.chain_lengths(network, link), network.geometries()
    tree = shapely.STRtree(lines)
    for zone in shapely.buffer(zones, _BORDER_METRES):
        near = tree.query(zone, predicate="intersects")
        inside = shapely.length(shapely.intersection(lines[near], zone))
        yield np.flatnonzero((np.bincount(link[near], inside, len(link_lengths)) >= link_lengths / 2)[link])
