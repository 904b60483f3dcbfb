"""The measures of a set of routes. They need no geometry."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.graph.csr import Graph
from urbanmorph_gis.graph.depths import step_depth

# Where Marshall found traditional street patterns to lie.
CHARACTERISTIC_CONNECTIVITY = (0.35, 0.45)
CHARACTERISTIC_COMPLEXITY = (0.35, 0.6)


@dataclass(frozen=True)
class RouteStructure:
    """For each route: its links, the routes it meets over all its junctions, and 1 + steps from the datum."""

    continuity: Ints
    connectivity: Ints
    depth: Ints

    @classmethod
    def of(cls, continuity: Ints, first: Ints, second: Ints, datums: ArrayLike) -> "RouteStructure":
        """Routes `first[i]` and `second[i]` meet: a pair is listed once for each junction that it shares."""
        count = len(continuity)
        connectivity = np.bincount(np.concatenate([first, second]), minlength=count)
        return cls(continuity, connectivity, 1 + step_depth(Graph.from_pairs(count, first, second), datums))

    def routegram(self) -> Floats:
        """Each route's continuity, connectivity and depth as shares of their sum."""
        triples = self._triples()
        return np.asarray(triples / triples.sum(axis=1, keepdims=True))

    def figures(self) -> dict[str, float]:
        """The netgram and hetgram points. Each trio sums to 1.

        >>> trunk = RouteStructure.of(np.array([5, 1, 1, 1, 1]), np.zeros(4, int), np.arange(1, 5), [0])
        >>> [round(26 * value) for value in list(trunk.figures().values())[:3]]
        [9, 8, 9]
        """
        triples = self._triples()
        continuity, connectivity, depth = (triples.sum(axis=0) / triples.sum()).tolist()
        routes, types, deepest = len(triples), len(np.unique(triples, axis=0)), int(self.depth.max())
        return {
            "relative_continuity": continuity,
            "relative_connectivity": connectivity,
            "relative_depth": depth,
            "regularity": 1 - types / routes,
            "recursivity": deepest / routes,
            "complexity": (types - deepest) / routes,
        }

    def _triples(self) -> Ints:
        return np.column_stack([self.continuity, self.connectivity, self.depth])
