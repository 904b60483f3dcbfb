"""Section 4.2's process: at each step, one building and its free space."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.rezayan.field import Field, best_cell, raise_bounds, start_field
from urbanmorph_gis.generators.rezayan.rules import (
    ACCESS,
    BARRED,
    BUILDING,
    EMPTY,
    FREE,
    FREE_SPACE,
    GRAVITY,
    ROAD,
    ROAD_DISTANCE,
    SUN_RANKS,
    Land,
    Rule,
    Sun,
    can_build,
    free_space_of,
    switches,
)
from urbanmorph_gis.generators.site import CellSite
from urbanmorph_gis.kernels import kernel

MAX_CELLS = 10_000_000
MAX_BUILDINGS = 200_000


@dataclass(frozen=True, eq=False)
class Town:
    land: Land
    """EMPTY, BUILDING, FREE or ROAD. Excluded land stays EMPTY."""
    step: Ints
    """When each cell was taken, from 1; 0 for those the run did not change."""
    buildings: Ints
    """(n, 2) row and column of the new buildings, in the order they were built."""
    fronts: Ints
    """(n, 2) the cell each one faces: its free space or a road. Its own cell without the free-space rule."""

    @property
    def passages(self) -> Bools:
        return np.isin(self.land, (FREE, ROAD))


def grow(site: CellSite, count: int, rules: Iterable[Rule], sun: Sun, rng: np.random.Generator) -> Town:
    """Add `count` buildings, or as many as fit. The first go on or next to the site's centres."""
    on = switches(rules)
    land = np.pad(_land_of(site), 1, constant_values=BARRED)
    columns = land.shape[1]
    sides = np.array([columns, 1, -1, -columns])
    buildable = np.zeros(land.shape, bool)
    _mark_buildable(land.ravel(), buildable.ravel(), sides, on)
    room = min(count, int(buildable.sum()))
    _check(site, on, room)

    luck = rng.permutation(land.size).reshape(land.shape)
    chances = rng.random(room)
    field = start_field((land == BUILDING) & on[GRAVITY], (land == ROAD) & on[ROAD_DISTANCE], buildable, luck)
    built, fronts = np.zeros((room, 2), np.int64), np.zeros(room, np.int64)
    ranks = np.array(SUN_RANKS[sun])

    def build(queue: Ints, done: int, stop: int) -> tuple[int, int]:
        return _build(land.ravel(), field, sides, on, ranks, chances, built, fronts, queue, done, stop)

    done = 0
    for centre in site.centre_cells[:room] + 1:
        done, _ = build(_nearest(buildable, luck, centre), done, done + 1)
    # Without gravity no value ever changes, so the cells are ranked once.
    queue = np.empty(0, np.int64) if on[GRAVITY] else np.lexsort((luck.ravel(), -field.nearness.ravel()))
    for _, stop in progress.chunks(room, 250, "Growing buildings"):
        done, used = build(queue, done, stop)
        queue = queue[used:]
        if done < stop:
            break
    if done < count:
        progress.warn(
            f"The land was full after {done:,} of {count:,} buildings. "
            "For more, give a larger --size or, on a map, a smaller --cell."
        )
    return _town(land[1:-1, 1:-1], built[:done] - 1, np.column_stack(np.divmod(fronts[:done], columns)) - 1)


def _land_of(site: CellSite) -> Land:
    """Later layers win: a road runs through excluded land, and through a building that shares its cell."""
    land = np.full(site.grid.shape, EMPTY, np.uint8)
    land[site.exclude] = BARRED
    if site.free_spaces is not None:
        land[site.free_spaces] = FREE
    land[site.buildings] = BUILDING
    land[site.streets] = ROAD
    return land


def _check(site: CellSite, on: Bools, room: int) -> None:
    if room == 0:
        raise InputError(
            "There is no room for a building: the land is all built on, road or excluded. "
            "Use a smaller --cell, or exclude less."
        )
    if room > MAX_BUILDINGS:
        raise LimitError(f"--count is past the limit of {MAX_BUILDINGS:,} buildings. Ask for fewer.")
    if not on[FREE_SPACE] and on[FREE_SPACE:].any():
        progress.warn(
            "The local rules only choose a building's free space: add free-space to --rules to use them."
        )
    if not site.streets.any() and (on[ROAD_DISTANCE] or on[ACCESS]):
        progress.warn("There are no roads, so the rules about roads do nothing. Give --streets to use them.")


def _nearest(buildable: Bools, luck: Ints, centre: Ints) -> Ints:
    """The buildable cells round a centre, nearest first."""
    reach = 4
    while True:
        corner = np.maximum(centre - reach, 0)
        window = buildable[corner[0] : centre[0] + reach + 1, corner[1] : centre[1] + reach + 1]
        cells = np.argwhere(window) + corner
        squared = ((cells - centre) ** 2).sum(axis=1)
        if (squared <= reach**2).any() or window.size == buildable.size:
            flat = cells[:, 0] * buildable.shape[1] + cells[:, 1]
            return np.asarray(flat[np.lexsort((luck.ravel()[flat], squared))])
        reach *= 4


def _town(land: Land, buildings: Ints, fronts: Ints) -> Town:
    step = np.zeros(land.shape, np.int32)
    step[fronts[:, 0], fronts[:, 1]] = step[buildings[:, 0], buildings[:, 1]] = np.arange(
        1, len(buildings) + 1
    )
    step[land == ROAD] = 0
    return Town(np.where(land == BARRED, EMPTY, land).astype(np.uint8), step, buildings, fronts)


@kernel
def _mark_buildable(land: Land, buildable: Bools, sides: Ints, on: Bools) -> None:
    for cell in range(len(land)):
        buildable[cell] = can_build(land, cell, sides, on)


@kernel
def _build(
    land: Land,
    field: Field,
    sides: Ints,
    on: Bools,
    sun_ranks: Ints,
    chances: Floats,
    built: Ints,
    fronts: Ints,
    queue: Ints,
    done: int,
    stop: int,
) -> tuple[int, int]:
    """Build until `stop` stand, on the queue's cells if there are any. Returns the numbers built and read."""
    buildable = field.buildable.ravel()
    used = 0
    while done < stop:
        while used < len(queue) and not buildable[queue[used]]:
            used += 1
        cell = queue[used] if used < len(queue) else best_cell(field, built[:done])
        if cell < 0:
            break
        land[cell] = BUILDING
        front = free_space_of(land, cell, sides, on, sun_ranks, chances[done]) if on[FREE_SPACE] else cell
        if land[front] == EMPTY:
            land[front] = FREE
        for taken in (cell, front):
            buildable[taken] = False
            for side in sides:
                buildable[taken + side] = can_build(land, taken + side, sides, on)
        row, column = divmod(cell, sides[0])
        built[done, 0], built[done, 1], fronts[done] = row, column, front
        if on[GRAVITY]:
            raise_bounds(field, row, column)
        done += 1
    return done, used
