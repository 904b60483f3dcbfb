"""Section 4.2's process: at each step, one building and its free space."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.rezayan.field import Field, best_cell, raise_bounds, start_field
from urbanmorph_gis.generators.rezayan.lanes import joined_passages, lane_from, within_reach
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


def grow(
    site: CellSite,
    count: int,
    rules: Iterable[Rule],
    sun: Sun,
    rng: np.random.Generator,
    *,
    loose: bool = False,
) -> Town:
    """Add `count` buildings, or as many as fit. The first go on or next to the site's centres.

    Unless `loose`, a lane joins each free space to the passages, and land that none could reach stays empty.
    """
    on = switches(rules)
    land = np.pad(_land_of(site), 1, constant_values=BARRED)
    # With every cell counted as joined, no lane is ever needed.
    joined, shut_in = np.ones(land.shape, bool), np.zeros(land.shape, bool)
    if on[FREE_SPACE] and not loose:
        joined = joined_passages(land)
        if not (within_reach(land, joined) & (land == EMPTY)).any():
            joined[:] = False  # No road reaches the site, so its passages can only join each other.
        shut_in = (land == EMPTY) & ~within_reach(land, joined)
        land[shut_in] = BARRED
    buildable = np.zeros(land.shape, bool)
    _mark_buildable(land.ravel(), buildable.ravel(), _sides(land), on)
    room = min(count, int(buildable.sum()))
    _check(site, on, room)

    luck = rng.permutation(land.size).reshape(land.shape)
    field = start_field((land == BUILDING) & on[GRAVITY], (land == ROAD) & on[ROAD_DISTANCE], buildable, luck)
    works = _Works(land, joined, field, on, np.array(SUN_RANKS[sun]), rng)
    for centre in site.centre_cells[:room] + 1:
        works.build(_nearest(buildable, luck, centre), len(works.standing) + 1)
    works.seeds = set(works.standing)
    # Without gravity no value ever changes, so the cells are ranked once.
    queue = np.empty(0, np.int64) if on[GRAVITY] else np.lexsort((luck.ravel(), -field.nearness.ravel()))
    for _, stop in progress.chunks(room, 250, "Growing buildings"):
        queue = works.build(queue, stop)
        if len(works.standing) < stop:
            break
    if len(works.standing) < count:
        yards = f" Vacant cells that no lane can reach: {shut_in.sum():,}; --loose builds there too."
        progress.warn(
            f"The land was full after {len(works.standing):,} of {count:,} buildings. For more, give a "
            "larger --size or, on a map, a smaller --cell or a wider --boundary."
            + (yards if shut_in.any() else "")
        )
    return works.town()


class _Works:
    """A town under way, on land with a barred rim. Cells are numbered along the rows."""

    def __init__(
        self, land: Land, joined: Bools, field: Field, on: Bools, sun_ranks: Ints, rng: np.random.Generator
    ) -> None:
        self.land, self.joined, self.field = land, joined, field
        self.rules, self.rng, self.chances = (_sides(land), on, sun_ranks), rng, np.empty(0)
        # A row for each event: the building's row and column, 1 if it went up or -1 if down, and its front.
        self.events, self.done = np.empty((0, 4), np.int64), 0
        self.standing: dict[int, int] = {}
        self.seeds: Collection[int] = self.standing  # All of them, until the centres are served.
        self.taken_at = np.full(land.size, -1, np.int32)

    def build(self, queue: Ints, count: int) -> Ints:
        """Build until `count` stand or the land is full. Returns what is left of the queue."""
        while (wanted := count - len(self.standing)) > 0:
            first = self.done
            self._make_room(wanted)
            land, joined = self.land.ravel(), self.joined.ravel()
            self.done, used = _build(
                land, joined, self.field, *self.rules, self.chances, self.events, queue, first, first + wanted
            )
            queue = queue[used:]
            if self.done == first:
                break
            rows, columns, _, fronts = self.events[first : self.done].T
            cells = rows * self.land.shape[1] + columns
            self.taken_at[cells] = self.taken_at[fronts] = np.arange(first, self.done)
            self.standing.update(zip(cells.tolist(), range(first, self.done), strict=True))
            if not joined[fronts[-1]]:
                self._open_lane(int(cells[-1]), int(fronts[-1]))
        return queue

    def _open_lane(self, building: int, front: int) -> None:
        land, event = self.land.ravel(), self.done - 1
        lane = [front]
        # Without roads, the first free space is what the others join.
        if event or self.joined.any():
            lane = lane_from(front, self.land, self.joined, self.standing, building, self.seeds)
        if building in lane:
            # It would block its own way out, so it changes places with its free space.
            lane = lane[: lane.index(building) + 1]
            land[building], land[front] = FREE, BUILDING
            self.standing[front] = self.standing.pop(building)
            row, column = divmod(front, self.land.shape[1])
            self.events[event] = row, column, 1, building
            if self.rules[1][GRAVITY]:
                raise_bounds(self.field, row, column)
        for cell in lane:
            if land[cell] == BUILDING:
                del self.standing[cell]
                self._make_room(1)
                self.events[self.done] = *divmod(cell, self.land.shape[1]), -1, cell
                self.done += 1
            if land[cell] != FREE:
                land[cell], self.taken_at[cell] = FREE, event
                _take(land, self.field.buildable.ravel(), cell, *self.rules[:2])
        self.joined.ravel()[lane] = True

    def _make_room(self, events: int) -> None:
        if self.done + events > len(self.events):
            self.events = np.vstack([self.events, np.zeros((self.done + events, 4), np.int64)])
            self.chances = np.r_[self.chances, self.rng.random(self.done + events)]

    def town(self) -> Town:
        """Steps count the buildings that stand. What a lost one left goes with the next."""
        kept = np.array(list(self.standing.values()), np.int64)
        taken = (self.taken_at >= 0) & (self.land.ravel() != ROAD)
        step = np.zeros(self.land.shape, np.int32)
        step.ravel()[taken] = np.minimum(np.searchsorted(kept, self.taken_at[taken]) + 1, len(kept))
        land = np.where(self.land == BARRED, EMPTY, self.land).astype(np.uint8)
        fronts = np.column_stack(np.divmod(self.events[kept, 3], land.shape[1]))
        return Town(land[1:-1, 1:-1], step[1:-1, 1:-1], self.events[kept, :2] - 1, fronts - 1)


def _sides(land: Land) -> Ints:
    return np.array([land.shape[1], 1, -1, -land.shape[1]], np.int64)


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


@kernel
def _mark_buildable(land: Land, buildable: Bools, sides: Ints, on: Bools) -> None:
    for cell in range(len(land)):
        buildable[cell] = can_build(land, cell, sides, on)


@kernel
def _take(land: Land, buildable: Bools, cell: int, sides: Ints, on: Bools) -> None:
    buildable[cell] = False
    for side in sides:
        buildable[cell + side] = can_build(land, cell + side, sides, on)


@kernel
def _build(
    land: Land,
    joined: Bools,
    field: Field,
    sides: Ints,
    on: Bools,
    sun_ranks: Ints,
    chances: Floats,
    events: Ints,
    queue: Ints,
    done: int,
    stop: int,
) -> tuple[int, int]:
    """Build until event `stop` or a free space that is cut off, on the queue's cells if there are any.

    Returns the numbers of events and of cells read.
    """
    buildable = field.buildable.ravel()
    used = 0
    while done < stop:
        while used < len(queue) and not buildable[queue[used]]:
            used += 1
        cell = queue[used] if used < len(queue) else best_cell(field, events[:done])
        if cell < 0:
            break
        land[cell] = BUILDING
        front = free_space_of(land, cell, sides, on, sun_ranks, chances[done]) if on[FREE_SPACE] else cell
        if land[front] == EMPTY:
            land[front] = FREE
        _take(land, buildable, cell, sides, on)
        _take(land, buildable, front, sides, on)
        row, column = divmod(cell, sides[0])
        events[done, 0], events[done, 1], events[done, 2], events[done, 3] = row, column, 1, front
        if on[GRAVITY]:
            raise_bounds(field, row, column)
        done += 1
        for side in sides:
            joined[front] |= joined[front + side]
        if not joined[front]:
            break
    return done, used
