"""The cells that are reached from cell to cell, and the order in which to work through them."""

from dataclasses import dataclass

import numpy as np

from urbanmorph_gis.analysis.visibility.lattice import Lattice
from urbanmorph_gis.analysis.visibility.sight import neighbours_of
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.graph.batches import Batched
from urbanmorph_gis.graph.csr import Graph, components
from urbanmorph_gis.network.model import linked_groups


@dataclass(frozen=True)
class Fill:
    """Filled cells; the `component` of each, from the largest down; and the centres of those `cut_off`."""

    lattice: Lattice
    neighbours: Graph
    component: Ints
    cut_off: Floats

    def clustered(self, size: int) -> Ints:
        """The cells in an order in which each `size` of them lie close together."""
        return np.argsort(Batched.of(self.neighbours, size).position)


def filled(lattice: Lattice, start: Floats | None) -> Fill:
    """Spread from the cell at `start`. Without one, take the largest spread in each part of the space."""
    graph = neighbours_of(lattice)
    spread = components(graph)
    if start is None:
        twin = lattice.space.twin
        portals = np.flatnonzero(twin >= 0)
        part = linked_groups(len(twin) // 3, portals // 3, twin[portals] // 3)[lattice.triangles]
        largest_first = np.lexsort((spread, -np.bincount(spread)[spread]))
        chosen = spread[largest_first[np.sort(np.unique(part[largest_first], return_index=True)[1])]]
    else:
        chosen = spread[lattice.nearest(start)]
    rank = np.full(len(lattice), -1, np.int64)
    rank[chosen] = np.arange(len(chosen))
    kept = rank[spread] >= 0
    number = np.cumsum(kept, dtype=np.int64) - 1
    graph = Graph(np.r_[0, np.cumsum(graph.degree[kept])], number[graph.indices[kept[graph.tails]]])
    return Fill(lattice.only(kept), graph, rank[spread[kept]], lattice.centres[~kept])
