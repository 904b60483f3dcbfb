"""Which edges carry on into which at the nodes, and the chains of edges that result."""

from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.graph.csr import Graph
from urbanmorph_gis.network.model import Network, linked_groups

# Angles and lengths are compared at these many decimals, so that rounding noise breaks no tie.
ANGLE_DECIMALS = 5
LENGTH_DECIMALS = 4


@dataclass(frozen=True)
class Turns:
    """Every pair of ends that meet at a node.

    Attributes:
        ends: (k, 2) the two ends.
        node: Where they meet.
        deflection: Degrees off straight on, measured on the pieces next to the node.
        forced: Whether no third edge meets them, so that the way goes on whatever the angle.
    """

    ends: Ints
    node: Ints
    deflection: Floats
    forced: Bools

    def straight(self, angle: float) -> Bools:
        """The turns that count as going on."""
        return self.forced | (self.deflection <= angle)


def turns_of(network: Network) -> Turns:
    """List the turns of a network."""
    node_of_end = network.ends.ravel()
    ends = np.column_stack(pairs_sharing(node_of_end))
    node, headings = node_of_end[ends[:, 0]], np.degrees(network.headings())
    deflection = np.abs(180 - np.abs(headings[ends[:, 0]] - headings[ends[:, 1]]))
    return Turns(ends, node, deflection.round(ANGLE_DECIMALS), network.degree[node] == 2)


def pairs_sharing(keys: Ints) -> tuple[Ints, Ints]:
    """Every pair of positions (earlier, later) that hold the same key.

    >>> [part.tolist() for part in pairs_sharing(np.array([7, 3, 7, 7]))]
    [[0, 2, 0], [2, 3, 3]]
    """
    order = np.argsort(keys, kind="stable")
    ordered = np.append(keys[order], -1)
    earlier, later = [order[:0]], [order[:0]]
    active = np.arange(len(keys))
    while len(active := active[ordered[active + len(earlier)] == ordered[active]]):
        later.append(order[active + len(earlier)])
        earlier.append(order[active])
    return np.concatenate(earlier), np.concatenate(later)


def ranked(network: Network, turns: Turns, candidates: Bools, *preferences: Floats) -> Ints:
    """The candidate turns, by node and then best first: by each of `preferences`, lowest first.

    Remaining ties go by compass direction, which depends on neither row order nor line direction.
    """
    chosen = np.flatnonzero(candidates)
    headings = np.sort(np.degrees(network.headings()).round(ANGLE_DECIMALS)[turns.ends[chosen]] % 360, axis=1)
    keys = [
        headings[:, 1],
        headings[:, 0],
        *(key[chosen] for key in reversed(preferences)),
        turns.node[chosen],
    ]
    return chosen[np.lexsort(keys)]


def best_at_each_node(turns: Turns, ranking: Ints) -> Ints:
    """The first turn of each node in a ranking."""
    return _firsts(ranking, turns.node)


def matched_pairs(network: Network, turns: Turns, angle: float) -> Ints:
    """The turns that join each end to at most one other, straightest first, then longest links first."""
    link = link_of_edge(network, turns)
    length = chain_lengths(network, link)[link[turns.ends // 2]].sum(axis=1)
    ranking = ranked(network, turns, turns.straight(angle), turns.deflection, -length.round(LENGTH_DECIMALS))
    taken = np.zeros(network.ends.size, dtype=bool)
    matches = [ranking[:0]]
    while len(ranking):
        matches.append(best_at_each_node(turns, ranking))
        taken[turns.ends[matches[-1]]] = True
        ranking = ranking[~taken[turns.ends[ranking]].any(axis=1)]
    return np.concatenate(matches)


def chains(network: Network, turns: Turns, joined: Ints) -> Ints:
    """For each edge, the number of the chain that the `joined` turns put it in."""
    edges = turns.ends[joined] // 2
    return linked_groups(len(network.ends), edges[:, 0], edges[:, 1])


def link_of_edge(network: Network, turns: Turns | None = None) -> Ints:
    """Number the links: the chains of edges from one junction or dead end to the next."""
    turns = turns or turns_of(network)
    return chains(network, turns, np.flatnonzero(turns.forced))


def chain_lengths(network: Network, chain: Ints) -> Floats:
    """The length of each chain."""
    return np.bincount(chain, network.lengths).astype(float)


def chain_meetings(network: Network, chain: Ints) -> tuple[Ints, Ints]:
    """Each pair of different chains, once for every node that they share."""
    count = int(chain.max()) + 1
    at_junction = network.degree[network.ends] > 2
    node, member = np.divmod(np.unique((network.ends * count + chain[:, None])[at_junction]), count)
    earlier, later = pairs_sharing(node)
    return member[earlier], member[later]


def chain_graph(network: Network, chain: Ints) -> Graph:
    """The graph in which chains that share a node are linked."""
    return Graph.from_pairs(int(chain.max()) + 1, *chain_meetings(network, chain))


def chain_components(network: Network, chain: Ints) -> Ints:
    """For each chain, the part of the network that it lies in."""
    component = np.empty(int(chain.max()) + 1, dtype=np.int64)
    component[chain] = network.components[network.ends[:, 0]]
    return component


def best_chains(network: Network, chain: Ints, *preferences: Floats | Ints) -> Ints:
    """For each part of the network, its first chain by `preferences`, lowest first, then by place."""
    vectors, edge = network.pieces()
    middles = np.delete(network.coords, network.offsets[1:] - 1, axis=0) - network.nodes[0] + vectors / 2
    lengths, weights = chain_lengths(network, chain), np.hypot(*vectors.T)
    x, y = ((np.bincount(chain[edge], weights * axis) / lengths).round(LENGTH_DECIMALS) for axis in middles.T)
    component = chain_components(network, chain)
    order = np.lexsort((y, x, *reversed(preferences), component))
    return _firsts(order, component)


def chain_geometries(lines: Geometries, chain: Ints) -> Geometries:
    """A MultiLineString for each chain, with its edges' `lines` merged where they can be."""
    order = np.argsort(chain, kind="stable")
    merged = shapely.line_merge(shapely.multilinestrings(lines[order], indices=chain[order]))
    parts, owner = shapely.get_parts(merged, return_index=True)
    return np.asarray(shapely.multilinestrings(parts, indices=owner), dtype=object)


def _firsts(order: Ints, group: Ints) -> Ints:
    return np.asarray(order[np.diff(group[order], prepend=-1) != 0])
