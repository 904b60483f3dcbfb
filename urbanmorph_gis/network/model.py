"""A street network as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import shapely

from urbanmorph_gis.arrays import Floats, Geometries, Ints


@dataclass(frozen=True)
class Network:
    """Edges are polylines that meet only at their ends.

    An edge has two *ends*: number 2e at the start of edge e, and 2e + 1 at its finish.

    Attributes:
        nodes: (n, 2) coordinates in metres.
        ends: (e, 2) the node at the start and at the finish of each edge.
        coords: (m, 2) the vertices of all edges, one edge after another.
        offsets: (e + 1) where each edge's vertices begin in `coords`.
        source: (e,) the input line that each edge is a piece of.
    """

    nodes: Floats
    ends: Ints
    coords: Floats
    offsets: Ints
    source: Ints

    @cached_property
    def degree(self) -> Ints:
        """The number of ends at each node; a loop counts twice."""
        return np.bincount(self.ends.ravel(), minlength=len(self.nodes))

    @cached_property
    def lengths(self) -> Floats:
        """The length of each edge."""
        vectors, edge = self.pieces()
        return np.bincount(edge, np.hypot(*vectors.T), len(self.ends)).astype(float)

    @cached_property
    def components(self) -> Ints:
        """For each node, the number of the connected part that it lies in."""
        return linked_groups(len(self.nodes), self.ends[:, 0], self.ends[:, 1])

    def pieces(self) -> tuple[Floats, Ints]:
        """The vector of every straight piece, and the edge it belongs to."""
        edge = self._edge_of_vertex()
        inside = edge[1:] == edge[:-1]
        return np.diff(self.coords, axis=0)[inside], edge[1:][inside]

    def headings(self) -> Floats:
        """For each end, the direction in radians in which its edge leaves the node."""
        tips = np.column_stack([self.offsets[:-1], self.offsets[1:] - 1])
        vectors = self.coords[(tips + np.array([1, -1])).ravel()] - self.coords[tips.ravel()]
        return np.asarray(np.arctan2(vectors[:, 1], vectors[:, 0]))

    def geometries(self) -> Geometries:
        """The edges as LineStrings."""
        return np.asarray(shapely.linestrings(self.coords, indices=self._edge_of_vertex()), dtype=object)

    def subnetwork(self, edges: Ints) -> "Network":
        """The network of these edges alone; they are given in ascending order."""
        nodes, ends = np.unique(self.ends[edges], return_inverse=True)
        sizes = self.offsets[edges + 1] - self.offsets[edges]
        offsets = np.concatenate([[0], np.cumsum(sizes)])
        vertices = np.arange(offsets[-1]) + np.repeat(self.offsets[edges] - offsets[:-1], sizes)
        return Network(
            self.nodes[nodes], ends.reshape(-1, 2), self.coords[vertices], offsets, self.source[edges]
        )

    def _edge_of_vertex(self) -> Ints:
        return np.repeat(np.arange(len(self.ends)), np.diff(self.offsets))


def linked_groups(count: int, first: Ints, second: Ints) -> Ints:
    """Label `count` items so that linked ones share a label. Labels follow each group's first item.

    >>> linked_groups(4, np.array([3]), np.array([1])).tolist()
    [0, 1, 2, 1]
    """
    links = scipy.sparse.coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(scipy.sparse.csgraph.connected_components(links, directed=False)[1], dtype=np.int64)
