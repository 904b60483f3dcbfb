"""Measures that follow sight lines one by one. Lengths are in cells, and each function's sums add up."""

import math

import numpy as np

from urbanmorph_gis.analysis.visibility.sight import Sight
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.kernels import kernel

# Costs are whole numbers, so that routes tie on every system alike. This is one cell, or a right angle.
_UNIT = 1 << 28
_UNREACHED = 1 << 62


@kernel
def sum_over_neighbours(sight: Sight, degree: Ints, start: int, stop: int, sums: Floats) -> None:
    """For a range of cells: the sums of 1 / degree, of distance, and of its square."""
    for cell in range(start, stop):
        control = first = second = 0.0
        x, y = sight.places[cell, 0], sight.places[cell, 1]
        for run in range(sight.spans[cell, 0], sight.spans[cell, 1]):
            for other in range(sight.runs[run, 0], sight.runs[run, 1]):
                square = (sight.places[other, 0] - x) ** 2 + (sight.places[other, 1] - y) ** 2
                control += 1 / degree[other]
                first += math.sqrt(square)
                second += square
        sums[0, cell], sums[1, cell], sums[2, cell] = control, first, second


@kernel
def add_lines_through(sight: Sight, origins: Ints, passing: Ints) -> None:
    """Count, by row and column, the lines from `origins` to later cells, without their ends.

    A line takes the nearest cell at each step along its longer axis, and both on a tie.
    """
    flat, columns = passing.reshape(-1), passing.shape[1]
    for cell in origins:
        x, y = sight.places[cell, 0], sight.places[cell, 1]
        for run in range(sight.spans[cell, 0], sight.spans[cell, 1]):
            for other in range(max(np.int64(sight.runs[run, 0]), cell), np.int64(sight.runs[run, 1])):
                dx, dy = sight.places[other, 0] - x, sight.places[other, 1] - y
                long, short, ahead, aside = abs(dx), dy, 1 if dx > 0 else -1, columns
                if short > long:
                    long, short, ahead, aside = short, long, aside, ahead
                at, error = y * columns + x, -long
                for _ in range(long - 1):
                    error += 2 * short
                    over = error > 0
                    at, error = at + ahead + over * aside, error - over * 2 * long
                    flat[np.uint64(at)] += 1
                    if error == 0:
                        flat[np.uint64(at + aside)] += 1


def leg_table(shape: tuple[int, int], *, angular: bool) -> Ints:
    """The heading or the length of a leg, by the rows and the columns that it crosses."""
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    legs = np.arctan2(rows, columns) / (math.pi / 2) if angular else np.sqrt(rows**2 + columns**2)
    return np.asarray(np.rint(legs * _UNIT), np.int64)


def least_costs(sight: Sight, turning: Bools, legs: Ints, starts: Ints, *, angular: bool) -> Floats:
    """The least length or turning of a chain of sight lines from any of `starts`; NaN where there is none.

    As in depthmapX, chains turn only at the `turning` cells and at those reached at no cost, and each cell
    keeps only its cheapest arrival.
    """
    n = len(sight.places)
    cost, arrivals, shift = np.full(n, _UNREACHED), np.full((n, 2), -1, np.int64), n.bit_length() // 2
    cost[starts] = 0
    least = np.minimum.reduceat(cost, np.arange(0, n, 1 << shift))
    _search(sight, turning, legs, angular, cost, arrivals, cost.copy(), least, shift)
    return np.where(cost == _UNREACHED, np.nan, cost / _UNIT)


def cost_sums(sight: Sight, turning: Bools, legs: Ints, origins: Ints, *, angular: bool) -> Floats:
    """Two sums for each cell: of its costs to all others, if it is an origin; and of the origins' to it."""
    sums = np.zeros((2, len(sight.places)))
    for origin in origins:
        costs = np.nan_to_num(
            least_costs(sight, turning, legs, np.array([origin], np.int64), angular=angular)
        )
        sums[0, origin] = costs.sum()
        sums[1] += costs
    return sums


@kernel
def _first_least(values: Ints) -> int:
    least, at = values[0], 0
    for other in range(len(values)):
        least = min(least, values[other])
    while values[at] != least:
        at += 1
    return at


@kernel
def _search(
    sight: Sight,
    turning: Bools,
    legs: Ints,
    angular: bool,
    cost: Ints,
    arrivals: Ints,
    waiting: Ints,
    least: Ints,
    shift: int,
) -> None:
    """Dijkstra's search. `arrivals` has each cell's last leg, and the cell at which that began.

    Costs fall far more often than cells are settled, so in place of a heap there is the `least` of each
    block of those `waiting`.
    """
    places, spans, runs = sight.places, sight.spans, sight.runs
    while True:
        block = _first_least(least)
        so_far, among = least[block], waiting[block << shift : (block + 1) << shift]
        if so_far == _UNREACHED:
            return
        cell = (block << shift) + _first_least(among)
        waiting[cell] = _UNREACHED
        least[block] = among[_first_least(among)]
        x, y, arrival, parent = places[cell, 0], places[cell, 1], arrivals[cell, 0], arrivals[cell, 1]
        known, last = (spans[parent, 0], spans[parent, 1]) if parent >= 0 else (0, 0)
        for run in range(spans[cell, 0], spans[cell, 1]):
            low, end = runs[run, 0], runs[run, 1]
            while low < end:
                # What the last turning point sees is reached from there at no greater cost.
                while known < last and runs[known, 1] <= low:
                    known += 1
                high, resume = (runs[known, 0], runs[known, 1]) if known < last else (end, end)
                for other in range(low, min(high, end)):
                    if cost[other] <= so_far:
                        continue
                    dx, dy = places[other, 0] - x, places[other, 1] - y
                    leg = extra = legs[np.uint64(abs(dy)), np.uint64(abs(dx))]
                    if angular:
                        leg = 2 * _UNIT - leg if dx < 0 else leg
                        leg = 4 * _UNIT - leg if dy < 0 else leg
                        extra = 0 if parent < 0 else 2 * _UNIT - abs(abs(leg - arrival) - 2 * _UNIT)
                    if so_far + extra < cost[other]:
                        cost[other], arrivals[other, 0], arrivals[other, 1] = so_far + extra, leg, cell
                        if turning[other] or so_far + extra == 0:
                            waiting[other] = so_far + extra
                            least[other >> shift] = min(least[other >> shift], so_far + extra)
                low = resume
