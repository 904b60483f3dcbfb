"""Thinning open cells to a skeleton one cell wide, with the clearance along it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.kernels import kernel

_RING = ((-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1))  # Clockwise from north.


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Positions are column, row, with the middle of the first cell at 0.5, 0.5."""

    cells: Ints
    """(n, 2) column and row."""
    positions: Floats
    """(n, 2) moved by up to half a cell: a street an even number of cells wide has no middle cell."""
    radii: Floats
    """Distance to the nearest wall, in cells."""
    links: Ints
    """(m, 2) neighbouring cells. Corners are linked only where no cell joins them by sides."""


def skeleton_of(open_cells: Bools) -> Skeleton:
    """Peel cells from the walls inwards, keeping every connection, every ring and every dead end."""
    alive = np.pad(open_cells, 1)
    columns = alive.shape[1]
    wall = ndimage.distance_transform_edt(alive, return_distances=False, return_indices=True).reshape(2, -1)

    def depth(cells: Ints) -> Floats:
        return np.asarray(np.hypot(cells // columns - wall[0, cells], cells % columns - wall[1, cells]))

    flat = alive.ravel()
    cells = np.flatnonzero(flat)
    layer = np.empty(len(cells), np.int32)
    for start in range(0, len(cells), 1_000_000):
        layer[start : start + 1_000_000] = 2 * depth(cells[start : start + 1_000_000])
    ends = np.bincount(layer).cumsum()
    cells = cells[np.argsort(layer, kind="stable")]
    ring = np.array([row * columns + column for row, column in _RING])
    removable = _removable_table()
    with progress.task("Thinning", len(ends)) as advance:
        for level, end in enumerate(ends):
            # A cell can become spare when the next few layers go, so those are looked at again.
            _peel(flat, cells[ends[max(level - 4, 0)] : end], ring, removable)
            advance(1)
    _peel(flat, np.flatnonzero(flat), ring, removable)

    cells = np.flatnonzero(flat)
    slope = np.column_stack([depth(cells + step) - depth(cells - step) for step in (1, columns)]) / 2
    shift = np.clip(slope, -0.5, 0.5)
    radii = depth(cells) - 0.5 + np.abs(shift).max(axis=1, initial=0)
    at = np.column_stack([cells % columns, cells // columns]) - 1
    return Skeleton(at, at + 0.5 + 0.999 * shift, radii, _links(flat, cells, columns))


def _links(alive: Bools, cells: Ints, columns: int) -> Ints:
    east, south, west = alive[cells + 1], alive[cells + columns], alive[cells - 1]
    south_east = alive[cells + columns + 1]
    linked = {
        1: east & ~(south & south_east),  # Four links round a square of cells would be a ring with no block.
        columns: south,
        columns + 1: south_east & ~east & ~south,
        columns - 1: alive[cells + columns - 1] & ~west & ~south,
    }
    return np.vstack(
        [
            np.column_stack([np.flatnonzero(has), np.searchsorted(cells, cells[has] + step)])
            for step, has in linked.items()
        ]
    )


def _removable_table() -> Bools:
    """For each of the 256 neighbourhoods, whether the middle cell can go: it is no end, and joins nothing."""
    full = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(bool)
    # Yokoi's connectivity number: the separate pieces that meet at the cell.
    pieces = sum(~full[:, k] & (full[:, k + 1] | full[:, (k + 2) % 8]) for k in (0, 2, 4, 6))
    return np.asarray((pieces == 1) & (full.sum(axis=1) > 1))


@kernel
def _peel(alive: Bools, cells: Ints, ring: Ints, removable: Bools) -> None:
    """Take cells from one side at a time, or a strip two cells wide would unravel from its end."""
    exposed = np.empty(len(cells), np.bool_)
    changed = True
    while changed:
        changed = False
        for side in (0, 4, 2, 6):
            for i in range(len(cells)):
                exposed[i] = alive[cells[i]] and not alive[cells[i] + ring[side]]
            for i in range(len(cells)):
                if exposed[i]:
                    code = 0
                    for k in range(8):
                        code |= alive[cells[i] + ring[k]] << k
                    if removable[code]:
                        alive[cells[i]] = False
                        changed = True
