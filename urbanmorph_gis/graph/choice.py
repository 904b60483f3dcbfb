"""How many shortest routes pass through each node (Brandes's method, for many sources at once)."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.graph.batches import Batched, Indices, Part, Tally, Workspaces, aligned_zeros, summed
from urbanmorph_gis.graph.csr import Graph
from urbanmorph_gis.graph.lanes import LANES, add_where, invert, sum_excess, sum_where
from urbanmorph_gis.kernels import kernel

ONE_ROUTE = 2.0**-900
"""Counts of tied routes can double at each step. Only their ratios matter, so they start small."""
MOST_ROUTES = 2.0**1000


def too_many_ties() -> LimitError:
    """The error for counts of tied routes that floats cannot hold."""
    return LimitError(
        "Some pairs are joined by more than 10^570 equally short routes, too many to share choice among. "
        "Use a smaller radius, or pass --no-choice."
    )


class _Space:
    """One thread's arrays. Each is left as it was found, but for the record, which only grows."""

    def __init__(self, n: int, arcs: int, rings: int) -> None:
        self.routes, self.onward = (aligned_zeros(n, LANES, np.float64) for _ in range(2))
        self.lists = np.zeros((5, n + 1), np.uint32)
        self.touched = np.zeros(n + 1, np.uint32)
        self.record = np.empty((2 * arcs + 1, 3), np.uint32)
        self.marks = np.zeros((rings + 1, 2), np.int64)


def choice_within(graph: Graph, radii: Sequence[int], origins: Ints | None = None) -> Floats:
    """Count the ordered pairs, within each of the ascending `radii`, whose route passes through each node.

    Ends do not count, and tied routes share equally. Routes start from `origins` (default: all nodes).
    The table has a row for each radius.

    >>> choice_within(Graph.from_pairs(4, [0, 1, 2], [1, 2, 3]), [2, 3]).round(9).tolist()
    [[0.0, 2.0, 2.0, 0.0], [0.0, 4.0, 4.0, 0.0]]
    """
    n, batched = graph.size, Batched.of(graph, LANES)
    choice, _ = summed(
        partial(_searcher, limits=np.array([min(radius, n) for radius in radii], np.int64)),
        (batched,),
        batched.sources(origins),
        nodes=n,
        chunk=LANES * int(np.clip(250_000 // max(n, 1), 1, 8)),
        label="Counting choice",
    )
    return choice[batched.position].T


def _searcher(batched: Batched, *, limits: Ints) -> Callable[[Indices], Part]:
    n, rings = len(batched.position), len(limits)
    spaces = Workspaces(lambda: (_Space(n, len(batched.indices), rings), Tally(n, rings)))

    def work(sources: Indices) -> Part:
        with spaces.borrowed() as (space, tally):
            for first in range(0, len(sources), LANES):
                batch = sources[first : first + LANES]
                arrays = (
                    batched.indptr,
                    batched.indices,
                    batch,
                    limits,
                    space.lists,
                    space.touched,
                    space.marks,
                )
                while not _record_links(*arrays, space.record):
                    space.record = np.empty((2 * len(space.record), 3), np.uint32)
                if not _share(
                    batch, space.record, space.marks, space.touched, space.routes, space.onward, tally.sums
                ):
                    raise too_many_ties()
                tally.note(space.touched[: space.marks[-1, 1]])
            return tally.take()

    return work


@kernel
def _record_links(
    indptr: Indices,
    indices: Indices,
    sources: Indices,
    limits: Ints,
    lists: Indices,
    touched: Indices,
    marks: Ints,
    record: Indices,
) -> bool:
    """Record, nearest first, each link on a shortest route as (from, to, a bit for each source using it).

    marks[0, 0] is the number of entries that leave the sources. marks[ring + 1] holds the number of entries,
    and of touched nodes, within each limit. Returns False if the record is too short.
    """
    seen, offered, front, front_bits, candidates = lists[0], lists[1], lists[2], lists[3], lists[4]
    waiting = reached = length = step = ring = 0
    for lane in range(len(sources)):
        node = candidates[waiting] = sources[lane]
        waiting += offered[node] == 0
        offered[node] |= 1 << lane
    while True:
        width, waiting = waiting, 0
        for at in range(width):
            node = front[at] = candidates[at]
            touched[np.uint64(reached)] = node
            reached += seen[node] == 0
            front_bits[at] = offered[node]
            seen[node] |= offered[node]
            offered[node] = 0
        if step <= 1:
            marks[0, 0] = length
        while ring < len(limits) and (step == limits[ring] or width == 0):
            ring += 1
            marks[ring, 0], marks[ring, 1] = length, reached
        if ring == len(limits) or length + len(indices) >= len(record):
            break
        for at in range(width):
            node, bits = front[at], front_bits[at]
            for arc in range(indptr[node], indptr[node + 1]):
                other = indices[arc]
                new, before = bits & ~seen[other], offered[other]
                offered[other] = before | new
                candidates[np.uint64(waiting)] = other
                waiting += (new != 0) & (before == 0)
                slot = np.uint64(length)
                record[slot, 0], record[slot, 1], record[slot, 2] = node, other, new
                length += new != 0
        step += 1
    for at in range(reached):
        seen[touched[at]] = 0
    return ring == len(limits)


@kernel
def _share(
    sources: Indices,
    record: Indices,
    marks: Ints,
    touched: Indices,
    routes: Floats,
    onward: Floats,
    sums: Floats,
) -> bool:
    """Count routes outwards along the record and share them back, adding to `sums`. False on overflow.

    `onward` is (1 + a node's dependency) / its routes, which makes the way back a plain sum too.
    """
    for lane in range(len(sources)):
        routes[sources[lane], lane] = ONE_ROUTE
    done, most = 0, 0.0
    for ring in range(1, len(marks)):
        length, reached = marks[ring, 0], marks[ring, 1]
        # Memory is read much faster in order, and rows that were not reached add nothing.
        everywhere = 2 * reached > len(sums)
        rows = len(sums) if everywhere else reached
        for at in range(np.uint64(done), np.uint64(length)):
            add_where(routes, record[at, 1], record[at, 0], record[at, 2])
        done = length
        for at in range(rows):
            invert(onward, routes, at if everywhere else touched[at])
        for back in range(length - marks[0, 0]):
            slot = np.uint64(length - 1 - back)
            add_where(onward, record[slot, 0], record[slot, 1], record[slot, 2])
        for at in range(rows):
            node = at if everywhere else touched[at]
            sums[node, ring - 1] += sum_excess(routes, onward, node)
            if ring + 1 == len(marks):
                most = max(most, sum_where(routes, node, -1))
                for lane in range(LANES):
                    routes[node, lane] = 0
    return most < MOST_ROUTES
