"""Shortest routes by distance, over junctions. Routes that are equally long share equally."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.graph.batches import Indices
from urbanmorph_gis.graph.choice import MOST_ROUTES, ONE_ROUTE, too_many_ties
from urbanmorph_gis.graph.heap import ENTRY, SAME_METRES, Index, Records, pop, push
from urbanmorph_gis.kernels import inline_kernel, kernel

# `end` is 2e if the arc leaves the start of edge e, and 2e + 1 if its finish.
_ARC = np.dtype([("head", np.uint32), ("end", np.uint32), ("length", np.float64)])
_LABEL = np.dtype(
    [*((name, np.float64) for name in ("metres", "routes", "onward", "weighted_onward")), ("seed", np.int64)]
)


@dataclass(frozen=True)
class MetreGraph:
    """The arcs that leave node `v` are `arcs[first[v]:first[v + 1]]`. Loops and twin edges are kept."""

    first: Indices
    arcs: Records
    ends: Indices
    lengths: Floats

    @classmethod
    def of(cls, ends: Ints, lengths: Floats) -> "MetreGraph":
        """Build from each edge's two nodes and its length."""
        node = ends.ravel()
        end = np.argsort(node, kind="stable")
        arcs = np.empty(len(end), _ARC)
        arcs["head"], arcs["end"], arcs["length"] = node[end ^ 1], end, lengths[end // 2]
        first = np.append(0, np.cumsum(np.bincount(node))).astype(np.uint32)
        return cls(first, arcs, np.array(ends, np.uint32, order="C"), np.array(lengths, np.float64))

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.first) - 1

    def scratch(self, seeds: int) -> tuple[Records, Records, Indices]:
        """The labels, heap and order that `settle` needs, for up to so many seeds."""
        labels = np.zeros(self.size, _LABEL)
        labels["metres"], labels["seed"] = np.inf, -1
        return labels, np.empty(len(self.arcs) + seeds + 1, ENTRY), np.empty(self.size, np.uint32)


@dataclass(frozen=True)
class Nearest:
    """The shortest routes from every node to the nearest of some seeds."""

    graph: MetreGraph
    labels: Records
    order: Indices

    @classmethod
    def of(
        cls, graph: MetreGraph, seeds: Ints, metres: Floats | None = None, radius: float = np.inf
    ) -> "Nearest":
        """Search from all `seeds` at once, each starting at its own `metres`."""
        labels, heap, order = graph.scratch(len(seeds))
        starts = np.zeros(len(seeds)) if metres is None else np.array(metres, np.float64)
        given = seeds.astype(np.uint32), starts, float(radius) + SAME_METRES
        return cls(graph, labels, order[: settle(graph.first, graph.arcs, *given, labels, heap, order)])

    @property
    def metres(self) -> Floats:
        """Each node's distance; infinite if no route is within the radius."""
        return np.asarray(self.labels["metres"])

    @property
    def seed(self) -> Ints:
        """Each node's nearest seed, or -1. Of several as near, the first."""
        return np.asarray(self.labels["seed"])

    def to_middles(self) -> Floats:
        """The distance of each edge's middle."""
        return np.asarray(self.metres[self.graph.ends].min(axis=1) + self.graph.lengths / 2)

    def flows(self, loads: ArrayLike) -> Floats:
        """How much passes along each edge, if each node's load goes to its nearest seed."""
        if self.labels["routes"].max() > MOST_ROUTES:
            raise too_many_ties()
        flows = np.zeros(len(self.graph.lengths))
        _send_back(self.graph.first, self.graph.arcs, self.labels, self.order, np.array(loads, float), flows)
        return flows


@kernel
def settle(
    first: Indices,
    arcs: Records,
    seeds: Indices,
    starts: Floats,
    radius: float,
    labels: Records,
    heap: Records,
    order: Indices,
) -> int:
    """Label the nodes within `radius` of the seeds, list them in `order` from the nearest, and count them."""
    size = settled = 0
    for seed in range(len(seeds)):
        if starts[seed] <= radius:
            size = _offer(labels, heap, size, np.uint64(seeds[seed]), starts[seed], ONE_ROUTE, seed)
    while size:
        node, queued = heap[0]["state"], heap[0]["metres"]
        size = pop(heap, size)
        label = labels[node]
        if queued != label["metres"]:
            continue
        order[np.uint64(settled)] = node
        settled += 1
        for arc in arcs[first[node] : first[node + np.uint64(1)]]:
            metres = queued + arc["length"]
            if metres <= radius:
                size = _offer(
                    labels, heap, size, np.uint64(arc["head"]), metres, label["routes"], label["seed"]
                )
    return settled


@inline_kernel
def _offer(
    labels: Records, heap: Records, size: int, node: Index, metres: float, routes: float, seed: int
) -> int:
    known = labels[node]
    if metres < known["metres"] - SAME_METRES:
        known["metres"], known["routes"], known["seed"] = metres, routes, seed
        size = push(heap, size, 0, metres, node)
    elif metres <= known["metres"] + SAME_METRES:
        known["routes"] += routes
        known["seed"] = min(known["seed"], seed)
    return size


@kernel
def _send_back(
    first: Indices, arcs: Records, labels: Records, order: Indices, loads: Floats, flows: Floats
) -> None:
    for node in order[::-1]:
        label = labels[node]
        label["onward"] = loads[node] / label["routes"]
        for arc in arcs[first[node] : first[node + 1]]:
            beyond = labels[arc["head"]]
            if abs(label["metres"] + arc["length"] - beyond["metres"]) <= SAME_METRES:
                label["onward"] += beyond["onward"]
                flows[arc["end"] // 2] = label["routes"] * beyond["onward"]
