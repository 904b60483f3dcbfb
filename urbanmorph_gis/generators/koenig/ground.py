"""A site as agents meet it: where they can walk, where they can build, and where its centres fall.

Kernels see the grid as one flat array with a closed border, so a neighbour is a fixed offset away
and no index needs a check.
"""

from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage, sparse

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.koenig.footing import Footing
from urbanmorph_gis.generators.site import CellSite
from urbanmorph_gis.kernels import inline_kernel
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.regions import CORNERS_TOO

Bytes = NDArray[np.uint8]

# The eight moves, clockwise from east. Move d has the heading 45 d, and the odd ones are diagonal.
DOWN = np.array([0, 1, 1, 1, 0, -1, -1, -1])
RIGHT = np.array([1, 1, 0, -1, -1, -1, 0, 1])
# The lengths of a straight move and a diagonal one: 7 / 5 is within 1% of the root of 2.
STRAIGHT, DIAGONAL = 5, 7
OFF_STREET = 2  # The effort of walking a length off the streets, against 1 along them.
# For each heading in whole degrees, the angle to each move, and the moves from the nearest to the farthest.
ANGLES = np.abs((45 * np.arange(8) - np.arange(360)[:, None] + 180) % 360 - 180)
BY_ANGLE = np.argsort(ANGLES, axis=1, kind="stable").astype(np.uint8)
_YARD = 0.05  # Of the largest region: a smaller one, between real walls, is a closed yard.


class State(IntEnum):
    """What a cell holds. One legend serves all five models."""

    EMPTY = 0
    BUILT = 1
    TRAIL = 2
    STREET = 3
    BUILDING = 4
    EXCLUDED = 5
    ORIGIN = 6
    RESOURCE = 7
    INDUSTRY = 8
    SERVICE = 9


class Ground:
    """Flat masks of a site. A street runs through a building, and over excluded land if `bridges` is set.

    With a `footing`, no move touches its walls, not even along a street.
    """

    def __init__(self, site: CellSite, *, bridges: bool = False, footing: Footing | None = None) -> None:
        self.site, self.footing = site, footing or Footing()
        self.width = site.grid.columns + 2
        self.offsets = DOWN * self.width + RIGHT
        streets = site.streets if bridges else site.streets & ~site.exclude
        self.streets = self.flat(streets)
        self.buildings = self.flat(site.buildings & ~streets)
        self.land = self.flat(~site.exclude | streets)
        self.open = self.land & ~self.buildings
        self.vacant = self.flat(site.vacant)
        self.size = len(self.land)
        self.centres = (site.centre_cells[:, 0] + 1) * self.width + site.centre_cells[:, 1] + 1
        self._by_walls = self.flat(
            ndimage.binary_dilation(burn.overlapped(site.grid, self.footing.walls), CORNERS_TOO)
            if len(self.footing.walls)
            else np.zeros(site.grid.shape, bool)
        )
        self._spots = self._middles(np.arange(self.size))
        self.on_line = np.zeros(self.size, bool)
        """Whether an agent in the cell stands on a street's centre line."""
        if footing:
            cells = np.flatnonzero(
                (self.land if footing.lanes else self.open) & (self._by_walls | self.streets)
            )
            self._spots[cells], self.on_line[cells] = footing.spots(
                site.grid, self._spots[cells], self.streets[cells]
            )
            if footing.lanes:
                self.open[cells] |= ~footing.blocked(shapely.points(self._spots[cells]))

    def flat(self, raster: NDArray[Any]) -> NDArray[Any]:
        return np.pad(raster, 1).ravel()

    def raster(self, flat: NDArray[Any]) -> NDArray[Any]:
        return flat.reshape(-1, self.width)[1:-1, 1:-1]

    def points(self, cells: Ints) -> Floats:
        """The x, y at which agents stand in these cells."""
        return np.asarray(self._spots[cells])

    def _middles(self, cells: Ints) -> Floats:
        return self.site.grid.centres(cells // self.width - 1, cells % self.width - 1)

    def states(self) -> Bytes:
        """The state of each cell before anything has grown."""
        masks = [self.streets, self.buildings, ~self.land]
        return np.select(masks, [State.STREET, State.BUILDING, State.EXCLUDED]).astype(np.uint8)

    def steps(self, taken_at: Ints) -> Floats:
        """The `step` band: when a cell was taken, 0 for streets and buildings, and NaN for the rest."""
        return np.where(taken_at > 0, taken_at, np.where(self.streets | self.buildings, 0, np.nan))

    @cached_property
    def moves(self) -> Bytes:
        """Bit d says that move d can be made from a cell. No move cuts the corner of a closed cell."""
        beside = [np.roll(self.open, -offset) & self.open for offset in self.offsets]
        free = [beside[d] & beside[d - 1] & beside[(d + 1) % 8] if d % 2 else beside[d] for d in range(8)]
        for move, offset in enumerate(self.offsets[:4]):
            cells = np.flatnonzero(free[move] & (self._by_walls | np.roll(self._by_walls, -offset)))
            cells = cells[
                self.footing.blocked(shapely.linestrings(self.points(cells[:, None] + (0, offset))))
            ]
            free[move][cells] = free[move + 4][cells + offset] = False
        return np.packbits(free, axis=0, bitorder="little").ravel()

    def efforts(self) -> Any:
        """The moves as an undirected graph, each as long as the effort of making it."""
        tail, move = np.nonzero(np.unpackbits(self.moves[:, None], axis=1, count=4, bitorder="little"))
        head = tail + self.offsets[move]
        effort = np.where(move % 2, DIAGONAL, STRAIGHT) / STRAIGHT
        effort *= np.where(self.streets[tail] & self.streets[head], 1, OFF_STREET)
        return sparse.csr_matrix((effort, (tail, head)), shape=(self.size, self.size))

    @cached_property
    def regions(self) -> Ints:
        """Open cells have the same number if one can be walked to from the other. Closed cells have 0."""
        if not self.open.any():
            raise InputError(
                "Buildings and excluded land cover every cell, so there is nowhere to walk. "
                "Use a smaller --cell, or exclude less."
            )
        if not len(self.footing.walls):
            return np.asarray(ndimage.label(self.open.reshape(-1, self.width))[0]).ravel()
        return np.asarray(self.open * (sparse.csgraph.connected_components(self.efforts(), False)[1] + 1))

    @cached_property
    def mainland(self) -> Bools:
        """The largest region."""
        return np.asarray(self.regions == np.bincount(self.regions)[1:].argmax() + 1)

    def middle(self, among: Bools) -> int:
        """The cell of a mask that is nearest the middle of the grid."""
        rows, columns = self.site.grid.shape
        return self._nearest((rows // 2 + 1) * self.width + columns // 2 + 1, np.flatnonzero(among))

    def open_centres(self) -> Ints:
        """The centres, with any that lie on a closed cell moved out to where agents can reach them."""
        cells = self.centres.copy()
        usable = self.open
        if len(self.footing.walls):
            usable = usable & (np.bincount(self.regions)[self.regions] > _YARD * self.mainland.sum())
        closed = np.flatnonzero(~usable[cells])
        if len(closed):
            # Not merely the nearest open cell, which is often in a closed courtyard.
            reached = self.mainland | (np.isin(self.regions, self.regions[cells]) & usable)
            choices = np.flatnonzero(reached)
            cells[closed] = [self._nearest(cell, choices) for cell in cells[closed]]
            farthest = np.hypot(*(self.points(cells) - self.points(self.centres)).T).max()
            progress.warn(
                f"{len(closed):,} of the centres lie on a building, in a closed yard or off the land. "
                f"They were moved to the nearest open ground, by at most {farthest:,.0f} m."
            )
        return cells

    def scatter(self, count: int, among: Bools, option: str, rng: np.random.Generator) -> Ints:
        """Distinct cells of a mask, drawn at random."""
        choices = np.flatnonzero(among)
        if count > len(choices):
            raise InputError(
                f"There is room for {len(choices):,} {option} on the open ground, not {count:,}. "
                f"Lower --{option}, or use more cells."
            )
        return rng.choice(choices, count, replace=False)

    def _nearest(self, cell: int, choices: Ints) -> int:
        down, right = choices // self.width - cell // self.width, choices % self.width - cell % self.width
        return int(choices[np.argmin(down**2 + right**2)])


@inline_kernel
def activity(crowd: Ints, cell: int, width: int) -> int:
    """The agents in a cell and the eight round it: the sum in equations 2.3 and 4.3."""
    total = 0
    for row in (cell - width, np.int64(cell), cell + width):
        total += crowd[np.uintp(row - 1)] + crowd[np.uintp(row)] + crowd[np.uintp(row + 1)]
    return total


@inline_kernel
def displacement(start: int, end: int, width: int) -> tuple[int, int]:
    """How many cells `end` lies down from `start`, and how many to the right."""
    # Dividing 32-bit numbers with no sign is several times quicker.
    down = np.int64(np.uint32(end) // np.uint32(width)) - np.int64(np.uint32(start) // np.uint32(width))
    return int(down), int(np.int64(end) - np.int64(start) - down * width)


@inline_kernel
def turned(heading: int, turn: int) -> int:
    """A heading from 0 to 359 after a turn of less than a full circle."""
    heading += turn
    return heading + 360 * (heading < 0) - 360 * (heading >= 360)
