"""Depths in steps: from chosen nodes, and summed over all pairs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.graph.batches import (
    Batched,
    Indices,
    Part,
    Tally,
    Words,
    Workspaces,
    aligned_zeros,
    summed,
)
from urbanmorph_gis.graph.csr import Graph, node_numbers
from urbanmorph_gis.graph.lanes import LANES, WORDS, merge_bits, sum_where, take_new_bits
from urbanmorph_gis.kernels import kernel

BATCH = 64 * WORDS


@dataclass(frozen=True)
class Depths:
    """Per node, over the nodes of its component."""

    count: Ints
    """How many there are, itself included."""
    total: Ints
    """The sum of their depths."""
    weighted_total: Floats
    """The sum of their depths, each times that node's weight."""
    eccentricity: Ints
    """The greatest of their depths."""


def step_depth(graph: Graph, sources: ArrayLike) -> Ints:
    """Steps from the nearest of `sources` to each node; -1 where none reaches.

    >>> step_depth(Graph.from_pairs(4, [0, 1], [1, 2]), [0]).tolist()
    [0, 1, 2, -1]
    """
    depth, queue = np.full(graph.size, -1, np.int64), np.empty(graph.size, np.int64)
    starts = np.unique(node_numbers(sources, graph.size))
    depth[starts] = 0
    queue[: len(starts)] = starts
    _spread(graph.indptr, graph.indices, depth, queue, len(starts))
    return depth


def all_pairs(graph: Graph, weights: ArrayLike) -> Depths:
    """Sum the depths between all pairs of nodes.

    >>> depths = all_pairs(Graph.from_pairs(3, [0, 1], [1, 2]), [1, 10, 100])
    >>> depths.total.tolist(), depths.weighted_total.tolist(), depths.eccentricity.tolist()
    ([3, 2, 3], [210.0, 101.0, 12.0], [2, 1, 2])
    """
    count, total, weighted, eccentricity = _search(graph, [graph.size], None, weights)
    return Depths(count[0], total[0], weighted, eccentricity)


def depths_within(graph: Graph, radii: Sequence[int], origins: Ints | None = None) -> tuple[Ints, Ints]:
    """Count the origins (default: all nodes) within each of the ascending `radii`, and sum their depths.

    Both tables have a row for each radius and a column for each node.

    >>> count, total = depths_within(Graph.from_pairs(3, [0, 1], [1, 2]), [1, 2])
    >>> count.tolist(), total.tolist()
    ([[2, 3, 2], [3, 3, 3]], [[1, 2, 1], [3, 2, 3]])
    """
    return _search(graph, radii, origins, None)[:2]


def _search(
    graph: Graph, radii: Sequence[int], origins: Ints | None, weights: ArrayLike | None
) -> tuple[Ints, Ints, Floats, Ints]:
    """Depth is symmetric, so what arrives at a node from every source is that node's own sum."""
    n, batched = graph.size, Batched.of(graph, BATCH)
    weighting = np.zeros(0 if weights is None else n)
    if weights is not None:
        weighting[batched.position] = weights
    sums, last_step = summed(
        partial(_searcher, limits=np.array([min(radius, n) for radius in radii], np.int64)),
        (batched, weighting),
        batched.sources(origins),
        nodes=n,
        chunk=BATCH,
        label="Summing depths",
    )
    sums = sums[batched.position].T
    count, total = (sums[first:-1:2].astype(np.int64).cumsum(axis=0) for first in (0, 1))
    return count, total, sums[-1], last_step[batched.position].astype(np.int64)


def _searcher(batched: Batched, weights: Floats, *, limits: Ints) -> Callable[[Indices], Part]:
    """A node's sums are a count and a total for each ring, and then a weighted total."""
    n = len(batched.position)

    def make() -> tuple[list[Words], Indices, Tally]:
        bits = [aligned_zeros(n + 1, WORDS, np.uint64) for _ in range(3)]
        return bits, np.zeros((5, n + 1), np.uint32), Tally(n, 2 * len(limits) + 1)

    spaces = Workspaces(make)

    def work(sources: Indices) -> Part:
        mine, last_step = np.zeros(BATCH if len(weights) else 0), np.zeros(len(sources))
        if len(weights):
            mine[: len(sources)] = weights[sources]
        with spaces.borrowed() as ((offered, seen, fresh), lists, tally):
            given = batched.indptr, batched.indices, sources, limits, mine.reshape(-1, LANES)
            reached = _search_batch(*given, offered, seen, fresh, lists, tally.sums, last_step)
            tally.note(lists[2, :reached])
            return tally.take(last_step)

    return work


@kernel
def _search_batch(
    indptr: Indices,
    indices: Indices,
    sources: Indices,
    limits: Ints,
    weights: Floats,
    offered: Words,
    seen: Words,
    fresh: Words,
    lists: Indices,
    sums: Floats,
    last_step: Floats,
) -> int:
    """Breadth-first search from all `sources` together, one bit each. Return how many nodes it `touched`.

    Lists grow by writing first and then adding 0 or 1 to the length: a branch there would be mispredicted.
    """
    front, candidates, touched, is_candidate, is_touched = lists[0], lists[1], lists[2], lists[3], lists[4]
    waiting = reached = ring = 0
    going = len(seen) - 1  # A spare row, for the searches that found anything at this step.
    for lane in range(len(sources)):
        node = sources[lane]
        offered[node, lane >> 6] |= np.uint64(1) << np.uint64(lane & 63)
        candidates[waiting] = node
        waiting += is_candidate[node] == 0
        is_candidate[node] = 1
    for step in range(limits[-1] + 1):
        while step > limits[ring]:
            ring += 1
        width = 0
        for at in range(waiting):
            node = candidates[at]
            is_candidate[node] = 0
            arrivals = take_new_bits(offered, seen, node, fresh, width)
            sums[node, 2 * ring] += arrivals
            sums[node, 2 * ring + 1] += arrivals * step
            front[np.uint64(width)] = node
            width += arrivals > 0
        if width == 0:
            break
        waiting = 0
        for at in range(width):
            node = front[at]
            merge_bits(seen, going, fresh, at)
            touched[np.uint64(reached)] = node
            reached += is_touched[node] == 0
            is_touched[node] = 1
            if step < limits[-1]:
                for arc in range(indptr[node], indptr[node + 1]):
                    other = indices[arc]
                    merge_bits(offered, other, fresh, at)
                    candidates[np.uint64(waiting)] = other
                    waiting += is_candidate[other] == 0
                    is_candidate[other] = 1
        for lane in range(len(sources)):
            if seen[going, lane >> 6] >> np.uint64(lane & 63) & np.uint64(1):
                last_step[lane] = step
        for word in range(WORDS):
            seen[going, word] = 0
        if len(weights):
            for at in range(width):
                weight = 0.0
                for word in range(WORDS):
                    bits = fresh[at, word]
                    if bits:
                        weight += sum_where(weights, 2 * word, bits)
                        weight += sum_where(weights, 2 * word + 1, bits >> np.uint64(LANES))
                sums[front[at], -1] += weight * step
    for at in range(reached):
        is_touched[touched[at]] = 0
        for word in range(WORDS):
            seen[touched[at], word] = 0
    return reached


@kernel
def _spread(indptr: Ints, indices: Ints, depth: Ints, queue: Ints, tail: int) -> None:
    head = 0
    while head < tail:
        node = queue[head]
        head += 1
        for arc in range(indptr[node], indptr[node + 1]):
            if depth[indices[arc]] < 0:
                depth[indices[arc]] = depth[node] + 1
                queue[tail] = indices[arc]
                tail += 1
