"""Lines as straight segments between shared vertices: the form in which they are cleaned."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from scipy.spatial import cKDTree

from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.network.model import Network, linked_groups

# Vertices this close, in metres, differ by rounding alone.
NOISE = 1e-6


@dataclass(frozen=True)
class Linework:
    """Segment i runs from vertex `first[i]` to vertex `second[i]`, and is part of input line `line[i]`.

    The segments of a line stay together and in order.
    """

    points: Floats
    first: Ints
    second: Ints
    line: Ints

    @classmethod
    def from_lines(cls, lines: Geometries) -> Self:
        """Take LineStrings apart."""
        points, line = shapely.get_coordinates(lines, return_index=True)
        first = np.flatnonzero(line[1:] == line[:-1])
        return cls(points, first, first + 1, line[first]).welded()

    def welded(self) -> Self:
        """With vertices at the same place made one, and numbered by place rather than by row."""
        places, vertex = np.unique(self.points[:, 0] + 1j * self.points[:, 1], return_inverse=True)
        points = np.column_stack([places.real, places.imag])
        close = pairs_within(points, NOISE)
        if len(close):
            group = linked_groups(len(points), close[:, 0], close[:, 1])
            points, vertex = points[np.unique(group, return_index=True)[1]], group[vertex]
        return replace(self.renumbered(vertex), points=points)

    def renumbered(self, vertex: Ints) -> Self:
        """With each vertex v replaced by `vertex[v]`."""
        return replace(self, first=vertex[self.first], second=vertex[self.second])

    def without(self, segments: Bools) -> Self:
        """With these segments dropped."""
        keep = ~segments
        return replace(self, first=self.first[keep], second=self.second[keep], line=self.line[keep])

    def cut(self, segments: Ints, along: Floats, vertices: Ints) -> Self:
        """With each of `segments` led through the matching vertex, in order of `along`."""
        order = np.lexsort((along, segments))
        segments, vertices = segments[order], vertices[order]
        return replace(
            self,
            first=np.insert(self.first, segments + 1, vertices),
            second=np.insert(self.second, segments, vertices),
            line=np.insert(self.line, segments, self.line[segments]),
        )

    def at(self, segments: Ints, along: Floats | float) -> Floats:
        """The points that lie a share `along` of the way down `segments`."""
        start = self.points[self.first[segments]]
        return np.asarray(start + np.reshape(along, (-1, 1)) * (self.points[self.second[segments]] - start))

    @cached_property
    def lengths(self) -> Floats:
        """The length of each segment."""
        return np.asarray(np.hypot(*(self.points[self.second] - self.points[self.first]).T))

    @cached_property
    def degree(self) -> Ints:
        """The number of segments at each vertex."""
        return np.bincount(np.concatenate([self.first, self.second]), minlength=len(self.points))

    @cached_property
    def edge_bounds(self) -> Ints:
        """The first segment of each edge, then the number of segments. Edges stop at junctions."""
        runs_on = (self.line[1:] == self.line[:-1]) & (self.first[1:] == self.second[:-1])
        runs_on &= self.degree[self.first[1:]] == 2
        return np.flatnonzero(np.concatenate([[True], ~runs_on, [True]])[: len(self.line) + 1])

    @cached_property
    def edge(self) -> Ints:
        """The edge that each segment is part of."""
        return np.repeat(np.arange(len(self.edge_bounds) - 1), np.diff(self.edge_bounds))

    @cached_property
    def edge_ends(self) -> Ints:
        """The vertices at the start and finish of each edge."""
        return np.column_stack([self.first[self.edge_bounds[:-1]], self.second[self.edge_bounds[1:] - 1]])

    @cached_property
    def nodes(self) -> Ints:
        """The vertices at which edges end, ascending."""
        return np.flatnonzero(np.bincount(self.edge_ends.ravel()))

    def network(self) -> Network:
        """The edges and nodes that these segments form."""
        bounds = self.edge_bounds
        node_of_vertex = np.zeros(len(self.points), dtype=np.int64)
        node_of_vertex[self.nodes] = np.arange(len(self.nodes))
        return Network(
            nodes=self.points[self.nodes],
            ends=node_of_vertex[self.edge_ends],
            coords=self.points[np.insert(self.first, bounds[1:], self.edge_ends[:, 1])],
            offsets=bounds + np.arange(len(bounds)),
            source=self.line[bounds[:-1]],
        )


def pairs_within(points: Floats, distance: float) -> Ints:
    """The (k, 2) pairs of points no farther apart than `distance`."""
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    return np.asarray(tree.query_pairs(distance, output_type="ndarray"), dtype=np.int64)
