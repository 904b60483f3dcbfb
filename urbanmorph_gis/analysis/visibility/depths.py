"""Searches in steps from many origins at once, one bit each.

Sight is mutual, so what reaches a cell from every origin is that cell's own sum. Each function here takes any
share of the origins and returns whole numbers that add up, in any order.
"""

from collections.abc import Iterator

import numpy as np

from urbanmorph_gis.analysis.visibility.sight import GROUP, Sight
from urbanmorph_gis.arrays import Ints
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.graph.batches import Words, aligned_zeros
from urbanmorph_gis.graph.lanes import WORDS, count_shared_bits, merge_bits, take_new_bits
from urbanmorph_gis.kernels import inline_kernel, kernel

BATCH = 64 * WORDS
MAX_COUNTS = 100_000_000
_LEVELS = 6
_LEVEL_FOR = np.array([max(length.bit_length() - 1, 0) for length in range(1 << _LEVELS)], np.int64)
_RUNS_AT_ONCE = 16
_OFFERED, _TAKEN, _TAKEN_TOO = range(3)  # the rows of `scratch`
_NONE = np.uint64(0)


class _Search:
    """The front is the cells with `arrivals` from the last step, and `fresh` says which origins."""

    def __init__(self, sight: Sight, origins: Ints, lanes: Ints) -> None:
        n = len(sight.places)
        self.sight = sight
        self.seen, self.fresh = aligned_zeros(n, WORDS, np.uint64), aligned_zeros(n, WORDS, np.uint64)
        self.unions, self.rank = aligned_zeros(1 + _LEVELS * n, WORDS, np.uint64), np.zeros(n + 1, np.int32)
        self.scratch = aligned_zeros(3, WORDS, np.uint64)
        np.bitwise_or.at(self.seen, (origins, lanes >> 6), np.uint64(1) << (lanes & 63).astype(np.uint64))
        self.fresh[origins] = self.seen[origins]
        self.arrivals = np.bincount(origins, minlength=n).astype(np.int32)

    def tabulate(self) -> None:
        _tabulate(self.arrivals, self.fresh, self.rank, self.unions)

    def step(self) -> bool:
        """Go one step farther. Returns whether that reached anything."""
        self.tabulate()
        self.arrivals = np.zeros(len(self.seen), np.int32)
        _step(self.sight, self.rank, self.unions, self.seen, self.fresh, self.arrivals, self.scratch)
        return bool(self.arrivals.any())


def depth_counts(sight: Sight, origins: Ints, deepest: int) -> Ints:
    """How many of the origins lie at each depth (row) from each cell (column). Join shares with `added`.

    It is quickest if each `BATCH` of the origins lie close together.
    """
    total = np.zeros((0, len(sight.places)), np.int32)
    for search in _searches(sight, origins):
        counts = [search.arrivals]
        while len(counts) <= deepest and search.step():
            counts.append(search.arrivals)
            if len(counts) * len(sight.places) > MAX_COUNTS:
                raise LimitError(
                    f"Cells lie over {len(counts) - 2:,} steps apart, the limit for {len(sight.places):,} "
                    "cells. Give a larger --cell or --range, or leave n out of --radii."
                )
        total = added(total, np.stack(counts))
    return total


def added(first: Ints, second: Ints) -> Ints:
    """The sum of two tables of `depth_counts`, in the place of the deeper."""
    deeper, other = (first, second) if len(first) >= len(second) else (second, first)
    deeper[: len(other)] += other
    return deeper


def triangle_counts(sight: Sight, origins: Ints) -> Ints:
    """Two counts for each cell, over the origins that it sees.

    They are the cells that both it and the origin see, and the origins for which there is any such cell.
    """
    counts = np.zeros((2, len(sight.places)), np.int64)
    for search in _searches(sight, origins):
        search.step()
        search.tabulate()
        front = np.flatnonzero(search.arrivals)
        found = np.zeros((2, len(front)), np.int64)
        _close_triangles(sight, search.rank, search.unions, front, found, search.scratch)
        counts[:, front] += found
    return counts


def _searches(sight: Sight, origins: Ints) -> Iterator[_Search]:
    for start in range(0, len(origins), BATCH):
        batch = origins[start : start + BATCH]
        yield _Search(sight, batch, np.arange(len(batch)))


def step_depth(sight: Sight, starts: Ints) -> Ints:
    """Steps from the nearest of `starts` to each cell; -1 where none reaches."""
    search = _Search(sight, starts, np.zeros(len(starts), np.int64))
    depth, steps = np.where(search.arrivals > 0, 0, -1), 0
    while search.step():
        steps += 1
        depth[search.arrivals > 0] = steps
    return depth


@kernel
def _tabulate(arrivals: Ints, fresh: Words, rank: Ints, unions: Words) -> None:
    """Number the front. Row `1 + level * size + i` is the union of `2**level` cells from the `i`th."""
    size = 0
    for cell in range(len(arrivals)):
        if arrivals[cell]:
            size += 1
            for word in range(WORDS):
                unions[size, word] = fresh[cell, word]
        rank[cell + 1] = size
    for level in range(_LEVELS - 1):
        for row in range(1 + level * size, 1 + (level + 1) * size - (1 << level)):
            for word in range(WORDS):
                unions[row + size, word] = unions[row, word] | unions[row + (1 << level), word]


@inline_kernel
def _gather(scratch: Words, unions: Words, size: int, low: int, high: int) -> None:
    """Add the bits of the front from `low` up to `high` to two rows, which the processor can do at once."""
    while high - low >= len(_LEVEL_FOR):
        merge_bits(scratch, _TAKEN, unions, 1 + (_LEVELS - 1) * size + low)
        low += len(_LEVEL_FOR) // 2
    level, some = _LEVEL_FOR[np.uint64(high - low)], high > low
    merge_bits(scratch, _TAKEN, unions, some * (1 + level * size + low))
    merge_bits(scratch, _TAKEN_TOO, unions, some * (1 + level * size + high - (1 << level)))


@inline_kernel
def _lacks(scratch: Words, seen: Words, cell: int) -> bool:
    """Whether anything on offer is neither seen nor taken."""
    bits = _NONE
    for word in range(WORDS):
        bits |= scratch[_OFFERED, word] & ~(
            seen[cell, word] | scratch[_TAKEN, word] | scratch[_TAKEN_TOO, word]
        )
    return bool(bits != _NONE)


@inline_kernel
def _hand_over(scratch: Words, target: Words, row: int) -> None:
    for word in range(WORDS):
        target[row, word] = scratch[_TAKEN, word] | scratch[_TAKEN_TOO, word]
        scratch[_TAKEN, word] = scratch[_TAKEN_TOO, word] = 0


@kernel
def _step(
    sight: Sight, rank: Ints, unions: Words, seen: Words, fresh: Words, arrivals: Ints, scratch: Words
) -> None:
    """Each cell takes the bits of the front that it sees, until it has all that its group is offered."""
    order, spans, runs, group_runs = sight.order, sight.spans, sight.runs, sight.group_runs
    size = rank[-1]
    for group in range(len(sight.group_spans)):
        for run in range(sight.group_spans[group, 0], sight.group_spans[group, 1]):
            at = np.uint64(run)
            _gather(scratch, unions, size, rank[group_runs[at, 0]], rank[group_runs[at, 1]])
        _hand_over(scratch, scratch, _OFFERED)
        for member in range(group * GROUP, min((group + 1) * GROUP, len(order))):
            cell = order[member]
            first, last = spans[cell, 0], spans[cell, 1]
            while first < last and _lacks(scratch, seen, cell):
                for run in range(first, min(first + _RUNS_AT_ONCE, last)):
                    at = np.uint64(run)
                    _gather(scratch, unions, size, rank[runs[at, 0]], rank[runs[at, 1]])
                first += _RUNS_AT_ONCE
            if first > spans[cell, 0]:
                _hand_over(scratch, fresh, cell)
                arrivals[cell] = take_new_bits(fresh, seen, cell, fresh, cell)


@kernel
def _close_triangles(
    sight: Sight, rank: Ints, unions: Words, front: Ints, counts: Ints, scratch: Words
) -> None:
    """The front is the cells that the origins see. Each link within it is counted from its later end."""
    size, runs = len(front), sight.runs
    for own in range(size):
        total = 0
        for run in range(sight.spans[front[own], 0], sight.spans[front[own], 1]):
            low, high = rank[runs[run, 0]], rank[runs[run, 1]]
            _gather(scratch, unions, size, low, high)
            for other in range(low, min(high, own)):
                both = count_shared_bits(unions, 1 + own, unions, 1 + other)
                counts[0, np.uint64(other)] += both
                total += both
        _hand_over(scratch, scratch, _OFFERED)
        counts[0, own], counts[1, own] = total, count_shared_bits(unions, 1 + own, scratch, _OFFERED)
