"""Undirected graphs in compressed sparse row form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from urbanmorph_gis.arrays import Ints
from urbanmorph_gis.kernels import kernel


@dataclass(frozen=True)
class Graph:
    """The neighbours of node `v` are `indices[indptr[v]:indptr[v + 1]]`. Each link is held both ways."""

    indptr: Ints
    indices: Ints

    def __post_init__(self) -> None:
        # One dtype means that each kernel compiles once.
        for name in ("indptr", "indices"):
            object.__setattr__(self, name, np.require(getattr(self, name), np.int64, ["C", "W"]))

    @classmethod
    def from_pairs(cls, n: int, a: ArrayLike, b: ArrayLike) -> "Graph":
        """Link `a[i]` with `b[i]` among `n` nodes. Repeats and self pairs are dropped.

        >>> Graph.from_pairs(3, [0, 1, 2, 2], [1, 0, 1, 2]).degree.tolist()
        [1, 2, 1]
        """
        first, second = node_numbers(a, n), node_numbers(b, n)
        distinct = first != second
        first, second = first[distinct], second[distinct]
        keys = np.sort(np.concatenate([first * n + second, second * n + first]))
        tails, heads = np.divmod(keys[np.diff(keys, prepend=-1) != 0], max(n, 1))
        return cls(np.searchsorted(tails, np.arange(n + 1)), heads)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.indptr) - 1

    @property
    def degree(self) -> Ints:
        """The number of neighbours of each node."""
        return np.diff(self.indptr)

    @property
    def tails(self) -> Ints:
        """The node that each entry of `indices` is a neighbour of."""
        return np.repeat(np.arange(self.size), self.degree)


def node_numbers(nodes: ArrayLike, n: int) -> Ints:
    """Return `nodes` as a flat array that kernels, which check no bounds, can index with."""
    numbers = np.array(nodes, dtype=np.int64).ravel()
    if len(numbers) and (numbers.min() < 0 or numbers.max() >= n):
        raise IndexError(f"A node number lies outside a graph of {n} nodes.")
    return numbers


def components(graph: Graph) -> Ints:
    """Label the connected parts from 0, in order of their first node.

    >>> components(Graph.from_pairs(4, [0], [2])).tolist()
    [0, 1, 0, 2]
    """
    return flood(graph)[0]


def flood(graph: Graph) -> tuple[Ints, Ints]:
    """Return each node's component, and all the nodes in breadth-first order."""
    labels, queue = np.full(graph.size, -1, np.int64), np.empty(graph.size, np.int64)
    _flood(graph.indptr, graph.indices, labels, queue)
    return labels, queue


@kernel
def _flood(indptr: Ints, indices: Ints, labels: Ints, queue: Ints) -> None:
    label = head = tail = 0
    for seed in range(len(labels)):
        if labels[seed] >= 0:
            continue
        labels[seed] = label
        queue[tail] = seed
        tail += 1
        while head < tail:
            node = queue[head]
            head += 1
            for arc in range(indptr[node], indptr[node + 1]):
                if labels[indices[arc]] < 0:
                    labels[indices[arc]] = label
                    queue[tail] = indices[arc]
                    tail += 1
        label += 1
