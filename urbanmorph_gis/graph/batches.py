"""Arranging a graph so that many searches can run as one.

Searches from neighbouring sources reach any node at nearly the same step, so one visit serves most of them.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.graph.csr import Graph, flood
from urbanmorph_gis.kernels import kernel
from urbanmorph_gis.spreading import Search

Space = TypeVar("Space")
# Unsigned, so that compiled code does not test each index for counting from the end.
Indices = NDArray[np.uint32]
Words = NDArray[np.uint64]
_NOTHING = np.empty(0)


@dataclass(frozen=True)
class Batched:
    """A graph renumbered so that each run of consecutive nodes is a compact cluster."""

    indptr: Indices
    indices: Indices
    position: Ints
    """The new number of each original node."""

    @classmethod
    def of(cls, graph: Graph, run: int) -> "Batched":
        """Renumber `graph` in clusters of `run` nodes."""
        n = graph.size
        position, visited = np.full(n, -1, np.int64), np.full(n, -1, np.int64)
        _grow_clusters(
            graph.indptr, graph.indices, flood(graph)[1], run, position, visited, np.empty_like(visited)
        )
        renumbered = Graph.from_pairs(n, position[graph.tails], position[graph.indices])
        return cls(renumbered.indptr.astype(np.uint32), renumbered.indices.astype(np.uint32), position)

    def sources(self, origins: Ints | None) -> Indices:
        """The new numbers of `origins` (all nodes if None), neighbours together."""
        return np.sort(self.position if origins is None else self.position[origins]).astype(np.uint32)


@kernel
def _grow_clusters(
    indptr: Ints, indices: Ints, seeds: Ints, run: int, position: Ints, visited: Ints, queue: Ints
) -> None:
    """From each seed still without a number, number the nearest free nodes until the run is full."""
    placed = 0
    for seed in seeds:
        if position[seed] >= 0:
            continue
        queue[0] = seed
        visited[seed] = seed
        head, tail = 0, 1
        while head < tail:
            node = queue[head]
            head += 1
            if position[node] < 0:
                position[node] = placed
                placed += 1
                if placed % run == 0:
                    break
            for arc in range(indptr[node], indptr[node + 1]):
                if visited[indices[arc]] != seed:
                    visited[indices[arc]] = seed
                    queue[tail] = indices[arc]
                    tail += 1


class Workspaces(Generic[Space]):
    """Scratch arrays, made once per running thread, so that a local search costs nothing per far node."""

    def __init__(self, make: Callable[[], Space]) -> None:
        self._make = make
        self._idle: list[Space] = []

    @contextmanager
    def borrowed(self) -> Iterator[Space]:
        """Lend a workspace that no other thread is using."""
        try:
            space = self._idle.pop()
        except IndexError:
            space = self._make()
        yield space
        self._idle.append(space)


class Part(NamedTuple):
    """What the searches from some origins found."""

    nodes: Indices
    sums: Floats
    """A row for each of `nodes`."""
    own: Floats
    """A row for each origin."""


class Tally:
    """Sums per node that one chunk of work adds to, and hands over without a pass over the whole graph.

    Adding the chunks' sums in order gives the same floats on any number of threads.
    """

    def __init__(self, n: int, columns: int) -> None:
        self.sums = np.zeros((n, columns))
        self.is_listed = np.zeros(n, np.bool_)
        self.listed = np.zeros(n + 1, np.uint32)
        self.length = 0

    def note(self, nodes: Indices) -> None:
        """Remember that the sums of `nodes` may have changed."""
        self.length = list_new(nodes, self.is_listed, self.listed, self.length)

    def take(self, own: Floats = _NOTHING) -> Part:
        """Return the noted nodes and their sums, and start again from zero."""
        nodes = self.listed[: self.length].copy()
        sums = np.empty((self.length, self.sums.shape[1]))
        _move_rows(self.sums, nodes, sums)
        self.is_listed[nodes] = self.length = 0
        return Part(nodes, sums, own)


def summed(
    prepare: Callable[..., Callable[[Indices], Part]],
    shared: tuple[Any, ...],
    origins: Indices,
    *,
    nodes: int,
    chunk: int,
    label: str,
) -> tuple[Floats, Floats]:
    """Run a `Search` whose values are parts. Return each node's sums, and its own row if it is an origin."""
    whole = Search(prepare, partial(_joined, nodes), chunk, label).run(origins, *shared)
    sums, own = np.zeros((nodes, whole.sums.shape[1])), np.zeros((nodes, *whole.own.shape[1:]))
    sums[whole.nodes] = whole.sums
    if len(whole.own):
        own[origins] = whole.own
    return sums, own


def _joined(nodes: int, parts: Iterable[Part]) -> Part:
    own: list[Floats] = []
    for part in parts:
        if not own:
            tally = Tally(nodes, part.sums.shape[1])
        _add_rows(tally.sums, part.nodes, part.sums)
        tally.note(part.nodes)
        own.append(part.own)
    return tally.take(np.concatenate(own))


@kernel
def _move_rows(sums: Floats, nodes: Indices, rows: Floats) -> None:
    for at, node in enumerate(nodes):
        for column in range(sums.shape[1]):
            rows[at, column], sums[node, column] = sums[node, column], 0.0


@kernel
def _add_rows(sums: Floats, nodes: Indices, rows: Floats) -> None:
    for at, node in enumerate(nodes):
        for column in range(sums.shape[1]):
            sums[node, column] += rows[at, column]


@kernel
def list_new(nodes: Indices, is_listed: Bools, listed: Indices, length: int) -> int:
    """Append those of `nodes` that are not yet in `listed`, and return its new length."""
    for node in nodes:
        listed[length] = node
        length += not is_listed[node]
        is_listed[node] = True
    return length


def searches_per_chunk(segments: int, radius: float) -> int:
    """As many as take a fraction of a second, even where segments are as dense as in an old town."""
    return int(np.clip(2_000_000 / max(min(segments, 0.01 * radius * radius), 1), 1, 512))


def aligned_zeros(rows: int, columns: int, dtype: type[np.generic]) -> NDArray[Any]:
    """A table of 8-byte zeros that starts on a cache line, so that no vector load straddles two."""
    flat = np.zeros(rows * columns + 8, dtype)
    start = -flat.ctypes.data % 64 // 8
    return flat[start : start + rows * columns].reshape(rows, columns)
