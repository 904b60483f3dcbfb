"""The automaton: the best cells are built on, and those far from a road get one."""

import heapq
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.raimbault.access import DENSITY, ROAD, TIE, Access, add_road, way_in
from urbanmorph_gis.generators.raimbault.ground import MAX_HOUSES, Ground
from urbanmorph_gis.kernels import kernel

# Cells times updates: a few minutes' work.
MAX_CELL_UPDATES = 20_000_000_000
_CELL_UPDATES_A_CHUNK = 20_000_000
# Values are rounded to this many parts, so that chance and not rounding error decides between equal cells.
_VALUE_PARTS = 1e9
_ROADS, _TAKEN = range(2)


@dataclass(frozen=True)
class Rules:
    """The model's parameters. `weights` are for density, road, centre and activity; lengths are in cells."""

    weights: tuple[float, ...] = (1, 1, 1, 1)
    steps: int = 10
    cells_per_step: int = 10
    one_by_one: bool = False
    road_distance: float = 6

    def __post_init__(self) -> None:
        if len(self.weights) != 4 or not max(self.weights) > 0:
            raise InputError(
                "--weights takes four numbers, not all 0, for density, road, centre and activity. "
                "For example: 0.7,0,0,1."
            )

    @property
    def shares(self) -> Floats:
        """The weights, summing to 1."""
        weights = np.array(self.weights, float) / max(self.weights)
        return np.asarray(weights / weights.sum())

    def most_houses(self, ground: Ground) -> int:
        """How many houses the district can come to hold. Refuses a run past the limits."""
        cells, existing = ground.site.grid.size, int(ground.site.buildings.sum())
        new = min(self.steps * self.cells_per_step, cells - existing)
        if existing + new > MAX_HOUSES:
            raise LimitError(
                f"{existing:,} built cells and {new:,} new ones are past the limit of {MAX_HOUSES:,}. "
                "Use a larger --cell, or build fewer."
            )
        if (new if self.one_by_one else min(new, self.steps)) * cells > MAX_CELL_UPDATES:
            raise LimitError(
                f"{cells:,} cells can be valued at most {MAX_CELL_UPDATES // cells:,} times. "
                "Use a larger --cell, or fewer --steps with --update simultaneous."
            )
        return existing + new


class _Land(NamedTuple):
    """The cells as they change.

    Attributes:
        step: When a house was built; 0 if it was there already, -1 if there is none.
        free: Whether a house may be built.
        barrier: Whether a new road must keep off.
        cut_off: The segment to which a barrier is known to bar the way.
        near: The houses in each cell's neighbourhood.
        room: The cells in it.
        road_step: When each segment was built.
        tally: The segments so far, and the cells taken for houses.
    """

    step: Ints
    free: Bools
    barrier: Bools
    cut_off: Ints
    near: Ints
    room: Ints
    road_step: Ints
    tally: Ints


@dataclass(frozen=True, eq=False)
class District:
    """A finished layout.

    Attributes:
        ground: What it grew from.
        access: Its roads and the four variables.
        value: Each cell's value, from 0 to 1.
        houses: The rows and the columns of the built cells, row by row.
        step: When each house was built; 0 if it was there already.
        road_step: When each new road was built.
        removed: How many new houses gave way to a road.
    """

    ground: Ground
    access: Access
    value: Floats
    houses: tuple[Ints, Ints]
    step: Ints
    road_step: Ints
    removed: int

    @property
    def new_roads(self) -> Floats:
        """(k, 2, 2) in metres, each from the older road to its house."""
        lines = self.access.lines[len(self.ground.roads.ends) :][: len(self.road_step)]
        return self.ground.site.grid.to_metres(lines.reshape(-1, 2, 2))


def draw_priorities(ground: Ground, seed: int) -> Ints:
    """A place in a queue for every cell. It decides between equal values, and the order within a step."""
    return np.random.default_rng([seed, 1]).permutation(ground.site.grid.size)


def grow(ground: Ground, start: Access, rules: Rules, priorities: Ints) -> District:
    """Run the model from `ground.zoned(...)`, which is left as it is."""
    site, old = ground.site, len(start.lines)
    spare = rules.most_houses(ground) - int(site.buildings.sum())
    access = start.copy_with_room(spare)
    land = _Land(
        site.buildings.astype(np.int64) - 1,
        ground.inside & site.vacant & ~site.centres,
        ground.barrier,
        ground.cut_off.copy(),
        ground.near.copy(),
        ground.room,
        np.zeros(old + spare, np.int64),
        np.array([old, 0], np.int64),
    )
    wanted = min(rules.cells_per_step, spare)
    at_once, updates_a_step = (1, wanted) if rules.one_by_one else (wanted, 1)
    updates = min(rules.steps * updates_a_step, spare)
    settings = (rules.shares, at_once, updates_a_step, ground.radius, float(rules.road_distance))
    for first, last in progress.chunks(updates, _CELL_UPDATES_A_CHUNK // site.grid.size, "Growing"):
        _advance(access, land, priorities, first, last, *settings)
    if land.tally[_TAKEN] < rules.steps * rules.cells_per_step:
        progress.warn(
            "Fewer houses were built than asked for: the other cells are taken, excluded, or cut off from "
            "the roads by excluded land or buildings. On a map, give a smaller --cell or a wider "
            "--boundary; without one, a larger --size."
        )
    value = np.empty(site.grid.shape)
    _value_cells(access.variables, rules.shares, value.ravel())
    rows, columns = np.nonzero(land.step >= 0)
    step = land.step[rows, columns]
    removed = int(land.tally[_TAKEN]) - int(np.count_nonzero(step))
    road_step = land.road_step[old : land.tally[_ROADS]]
    return District(ground, access, value, (rows, columns), step, road_step, removed)


def as_it_stands(ground: Ground, start: Access, rules: Rules) -> District:
    """The site's own houses and roads, valued by the rules' weights."""
    return grow(ground, start, replace(rules, steps=0), np.empty(0, np.int64))


@kernel
def _span(values: Floats) -> tuple[float, float]:
    """The least and the greatest of values that are not negative."""
    # Such floats sort as their bits do, and only a search among integers is vectorised.
    bits = values.view(np.int64)
    low = high = bits[0]
    for index in range(len(bits)):
        low, high = min(low, bits[index]), max(high, bits[index])
    return np.int64(low).view(np.float64), np.int64(high).view(np.float64)


@kernel
def _value_cells(variables: Floats, shares: Floats, value: Floats) -> None:
    value[:] = 0.0
    for which in range(4):
        if shares[which] > 0:
            variable = variables[which].ravel()
            low, high = _span(variable)
            if high - low > TIE:
                scale = shares[which] / (high - low)
                for cell in range(len(value)):
                    value[cell] += (high - variable[cell]) * scale
    for cell in range(len(value)):
        value[cell] = np.rint(value[cell] * _VALUE_PARTS) * (1 / _VALUE_PARTS)


@kernel
def _count_house(access: Access, land: _Land, row: int, column: int, radius: int, change: int) -> None:
    near, room, density = land.near, land.room, access.variables[DENSITY]
    for other in range(max(row - radius, 0), min(row + radius + 1, near.shape[0])):
        half = int(math.sqrt(radius * radius - (other - row) ** 2))
        for beside in range(max(column - half, 0), min(column + half + 1, near.shape[1])):
            near[other, beside] += change
            density[other, beside] = near[other, beside] / room[other, beside]


@kernel
def _crossed(access: Access, row: int, column: int) -> list[tuple[int, int]]:
    """The other cells that the shortest road from this one would pass through. A corner does not count."""
    x, y = way_in(access, row, column)
    dx, dy = x - column - 0.5, y - row - 0.5
    across = down = 0.5
    cells = [(row, column)][:0]
    while True:
        # The shares of the road behind it when it next changes column, and row.
        sideways, upright = across / abs(dx), down / abs(dy)
        if min(sideways, upright) > 1 - TIE:
            return cells
        if sideways < upright + TIE:
            column, across = column + (1 if dx > 0 else -1), across + 1
        if upright < sideways + TIE:
            row, down = row + (1 if dy > 0 else -1), down + 1
        if not (0 <= row < access.nearest.shape[0] and 0 <= column < access.nearest.shape[1]):
            return cells
        cells.append((row, column))


@kernel
def _is_barred(access: Access, land: _Land, row: int, column: int) -> bool:
    if land.cut_off[row, column] != access.nearest[row, column]:
        x, y = way_in(access, row, column)
        # Beyond the grid, the ground is known only on the ways to the first roads.
        beyond = not (0 <= y <= land.free.shape[0] and 0 <= x <= land.free.shape[1])
        if beyond and land.road_step[access.nearest[row, column]]:
            land.cut_off[row, column] = access.nearest[row, column]
        for cell in _crossed(access, row, column):
            if land.barrier[cell]:
                land.cut_off[row, column] = access.nearest[row, column]
    return bool(land.cut_off[row, column] == access.nearest[row, column])


@kernel
def _best_cells(
    access: Access, land: _Land, value: Floats, priorities: Ints, count: int, too_far: float
) -> list[tuple[int, int]]:
    """The priority and number of the `count` best cells that can be built on, as a heap."""
    free, road, columns = land.free.ravel(), access.variables[ROAD].ravel(), land.free.shape[1]
    guarded = land.barrier.any() or land.cut_off.max() >= 0
    best = [(-1.0, 0, -1)] * count
    floor = -1.0
    for cell in range(len(value)):
        if value[cell] >= floor and free[cell] and (value[cell] > floor or -priorities[cell] > best[0][1]):
            if guarded and road[cell] > too_far and _is_barred(access, land, cell // columns, cell % columns):
                continue
            heapq.heapreplace(best, (value[cell], -priorities[cell], cell))
            floor = best[0][0]
    queue = [(-entry[1], entry[2]) for entry in best if entry[2] >= 0]
    heapq.heapify(queue)
    return queue


@kernel
def _advance(
    access: Access,
    land: _Land,
    priorities: Ints,
    first: int,
    last: int,
    shares: Floats,
    at_once: int,
    updates_a_step: int,
    radius: int,
    road_distance: float,
) -> None:
    value, too_far = np.empty(land.free.size), road_distance + TIE
    for update in range(first, last):
        step = update // updates_a_step + 1
        _value_cells(access.variables, shares, value)
        farthest = _span(access.variables[ROAD].ravel())[1]
        queue = _best_cells(access, land, value, priorities, at_once, too_far)
        if not queue:
            return
        while queue:
            row, column = divmod(heapq.heappop(queue)[1], land.free.shape[1])
            land.tally[_TAKEN] += 1
            needs_road = access.variables[ROAD, row, column] > too_far
            # A road built earlier in this step may have crossed the cell, or drawn its way over a barrier.
            if not land.free[row, column] or (needs_road and _is_barred(access, land, row, column)):
                continue
            land.free[row, column], land.step[row, column] = False, step
            _count_house(access, land, row, column, radius, 1)
            if needs_road:
                for cell in _crossed(access, row, column):
                    land.free[cell] = False
                    if land.step[cell] > 0:
                        land.step[cell] = -1
                        _count_house(access, land, cell[0], cell[1], radius, -1)
                add_road(access, land.tally[_ROADS], row, column, farthest)
                land.road_step[land.tally[_ROADS]] = step
                land.tally[_ROADS] += 1
