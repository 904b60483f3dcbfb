"""The residential model: households move about a finished district, and rents follow their wealth."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.kernels import kernel, parallel_chunks

STEPS = 150
MOVE_BELOW = 0.006
RENT_RADIUS = 10
WEALTH_SPREAD = 0.3
HOUSES_PER_NEWCOMER = 10
_PAIRS_A_CHUNK = 50_000_000


class Chances(NamedTuple):
    """All that is random in the model. Those drawn for more houses serve for fewer, with the same result.

    Attributes:
        wealth: (STEPS, k) the wealth of each step's newcomers, in their order of arrival.
        turns: (STEPS, n) the order in which the houses' occupants choose.
    """

    wealth: Floats
    turns: Ints


def draw_chances(houses: int, seed: int) -> Chances:
    """Enough for a district of at most this many houses."""
    # Drawn a house at a time, so that the first houses' numbers do not depend on how many follow.
    wealth = np.random.default_rng([seed, 2]).normal(1, WEALTH_SPREAD, (_newcomers(houses), STEPS))
    keys = np.random.default_rng([seed, 3]).random((houses, STEPS))
    turns = np.empty((STEPS, houses), np.int32)
    for step in range(STEPS):
        turns[step] = keys[:, step].argsort()
    return Chances(np.ascontiguousarray(wealth.T), turns)


def settle(rows: Ints, columns: Ints, appeal: Floats, chances: Chances) -> tuple[Floats, Floats]:
    """Each house's final wealth (NaN if it is vacant) and rent.

    Houses come row by row. `appeal` is a house's value as a share of the best cell's.
    """
    stretches = _stretches(np.ascontiguousarray(rows), np.ascontiguousarray(columns))
    return _settle(appeal, *stretches, chances.wealth, chances.turns, _newcomers(len(rows)))


def segregation_index(rows: Ints, columns: Ints, wealth: Floats) -> float:
    """The mean gap in wealth, weighted by nearness, over twice the greatest wealth. NaN with under two homes.

    >>> segregation_index(np.array([0, 0]), np.array([0, 3]), np.array([1.0, 2.0]))
    0.25
    """
    held = ~np.isnan(wealth)
    x, y, wealth = columns[held].astype(float), rows[held].astype(float), wealth[held]
    if len(wealth) < 2:
        return math.nan

    def sums(start: int, stop: int) -> tuple[float, float]:
        return _gaps(x, y, wealth, start, stop)

    parts = parallel_chunks(sums, len(x), _PAIRS_A_CHUNK // len(x), "Measuring segregation")
    gaps, weights = map(sum, zip(*parts, strict=True))
    return float(gaps / (2 * wealth.max() * weights))


def _newcomers(houses: int) -> int:
    return max(houses // HOUSES_PER_NEWCOMER, 1)


@kernel
def _stretches(rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """Each house's neighbours as runs of house numbers, one for each row at most.

    Gives where each house's runs begin, and the start and stop of every run. Their type is unsigned because
    that spares the hot loop a test for negative positions.
    """
    count, width = len(rows), columns.max() + 2 * RENT_RADIUS + 2
    place = rows * width + columns
    offsets, runs = np.zeros(count + 1, np.uint32), np.empty((count * (2 * RENT_RADIUS + 1), 2), np.uint32)
    starts, stops = np.zeros(2 * RENT_RADIUS + 1, np.int64), np.zeros(2 * RENT_RADIUS + 1, np.int64)
    total = 0
    for house in range(count):
        for band in range(2 * RENT_RADIUS + 1):
            middle = place[house] + (band - RENT_RADIUS) * width
            half = int(math.sqrt(RENT_RADIUS**2 - (band - RENT_RADIUS) ** 2))
            while starts[band] < count and place[starts[band]] < middle - half:
                starts[band] += 1
            while stops[band] < count and place[stops[band]] <= middle + half:
                stops[band] += 1
            if starts[band] == stops[band]:
                continue
            if total > offsets[house] and runs[total - 1, 1] == starts[band]:
                runs[total - 1, 1] = stops[band]
            else:
                runs[total, 0], runs[total, 1] = starts[band], stops[band]
                total += 1
        offsets[house + 1] = total
    return offsets, runs  # type: ignore[return-value]


@kernel
def _vacancies(appeal: Floats, wealth: Floats, rent: Floats) -> list[tuple[float, int]]:
    """A heap with the best value for money on top."""
    heap = [(-appeal[house] / rent[house], house) for house in range(len(rent)) if math.isnan(wealth[house])]
    heapq.heapify(heap)
    return heap


@kernel
def _move(appeal: Floats, wealth: Floats, rent: Floats, turns: Ints) -> None:
    """All decide at once, and share out the houses that were vacant before anyone moved."""
    margin = 0.0
    for house in range(len(rent)):
        if wealth[house] - rent[house] > margin:
            margin = wealth[house] - rent[house]
    vacant, before = _vacancies(appeal, wealth, rent), wealth.copy()
    for house in turns:
        if house >= len(rent) or math.isnan(before[house]):
            continue
        # When nobody can afford their rent, the model's ratio has no meaning and everyone moves.
        if margin == 0 or appeal[house] * (before[house] - rent[house]) < MOVE_BELOW * margin:
            wealth[house] = np.nan
            if vacant:
                wealth[heapq.heappop(vacant)[1]] = before[house]


@kernel
def _settle(
    appeal: Floats, offsets: Ints, runs: Ints, arrivals: Floats, turns: Ints, newcomers: int
) -> tuple[Floats, Floats]:
    count = len(appeal)
    wealth, rent = np.full(count, np.nan), np.ones(count)
    # Running totals of rents and wealths (real part) and of their number (imaginary), to be summed in one go.
    totals = np.zeros(count + 1, np.complex128)
    for step in range(STEPS):
        _move(appeal, wealth, rent, turns[step])
        vacant = _vacancies(appeal, wealth, rent)
        for newcomer in range(min(newcomers, len(vacant))):
            wealth[heapq.heappop(vacant)[1]] = arrivals[step, newcomer]
        total = 0j
        for house in range(count):
            # Counted from 1, so that the rent stays exactly 1 where nobody has come.
            empty = math.isnan(wealth[house])
            total += complex(rent[house] - 1 + (0 if empty else wealth[house] - 1), 1 if empty else 2)
            totals[house + 1] = total
        for house in range(count):
            total = 0j
            for run in range(np.uint64(offsets[house]), np.uint64(offsets[house + 1])):
                total += totals[runs[run, 1]] - totals[runs[run, 0]]
            rent[house] = 1 + total.real / total.imag
    return wealth, rent


@kernel
def _gaps(x: Floats, y: Floats, wealth: Floats, start: int, stop: int) -> tuple[float, float]:
    """Over the pairs whose later house is in this range, the sums of gap / distance and of 1 / distance."""
    # A sum for each earlier house, since a single running sum could not be vectorised.
    gaps, weights = np.zeros(stop), np.zeros(stop)
    for house in range(start, stop):
        east, south, own = x[house], y[house], wealth[house]
        for other in range(house):
            weight = 1 / math.sqrt((x[other] - east) ** 2 + (y[other] - south) ** 2)
            gaps[other] += abs(wealth[other] - own) * weight
            weights[other] += weight
    return gaps.sum(), weights.sum()
