"""The two global rules as fields over the grid, and the search for the best cell.

Every new building raises the gravity of every cell. Rather than visit them all, the grid is cut into tiles,
and each keeps an upper bound. A tile catches up on the buildings it has missed only when its bound says that
it could hold the best cell, so the answer is the one a full update would give.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.kernels import kernel

# Gravity is summed in whole numbers of 1 / UNIT, so cells that tie on paper tie here, in any order of adding.
UNIT = 2.0**30


class Field(NamedTuple):
    pull: Floats
    """UNIT / distance, by rows and columns apart."""
    gravity: Floats
    nearness: Floats
    """1 / distance to the nearest road."""
    buildable: Bools
    luck: Ints
    """A random order of the cells, which settles ties."""
    tile: int
    gravity_bound: Floats
    nearness_bound: Floats
    """-1 once a tile has no buildable cell."""
    caught_up: Ints
    """How many of the new buildings each tile's gravity includes."""


def start_field(buildings: Bools, roads: Bools, buildable: Bools, luck: Ints) -> Field:
    """The fields of what stands before the first step."""
    rows, columns = buildings.shape
    distance = np.hypot(*np.ogrid[:rows, :columns])
    distance[0, 0] = np.inf
    pull = np.rint(UNIT / distance)
    gravity = _summed_pull(buildings, pull) if buildings.any() else np.zeros(pull.shape)
    nearness = np.zeros(pull.shape)
    if roads.any():
        nearness = 1 / np.maximum(ndimage.distance_transform_edt(~roads), 1)
    tile = max(round(pull.size**0.25 / 2), 4)

    def bound(values: Floats) -> Floats:
        by_row = np.maximum.reduceat(np.where(buildable, values, -1.0), np.arange(0, rows, tile), axis=0)
        return np.ascontiguousarray(np.maximum.reduceat(by_row, np.arange(0, columns, tile), axis=1))

    highest = bound(gravity)
    return Field(
        pull,
        gravity,
        nearness,
        buildable,
        luck,
        tile,
        highest,
        bound(nearness),
        np.zeros(highest.shape, np.int64),
    )


def _summed_pull(buildings: Bools, pull: Floats) -> Floats:
    """Eq. 3 for a whole town at once, as a convolution on a grid too large to wrap round."""
    rows, columns = pull.shape
    shape = [fft.next_fast_len(2 * side, real=True) for side in pull.shape]
    apart = [
        np.minimum(np.minimum(np.arange(size), size - np.arange(size)), side - 1)
        for size, side in zip(shape, pull.shape, strict=True)
    ]
    spectrum = fft.rfft2(pull[np.ix_(*apart)])
    spectrum *= fft.rfft2(buildings.astype(float), shape)
    return np.ascontiguousarray(np.rint(fft.irfft2(spectrum, shape)[:rows, :columns]))


@kernel
def raise_bounds(field: Field, row: int, column: int) -> None:
    """Allow for a new building: no cell of a tile gains more than its nearest one."""
    for i in range(field.gravity_bound.shape[0]):
        down = max(i * field.tile - row, row - (i + 1) * field.tile + 1, 0)
        for j in range(field.gravity_bound.shape[1]):
            across = max(j * field.tile - column, column - (j + 1) * field.tile + 1, 0)
            field.gravity_bound[i, j] += field.pull[down, across] if down + across else UNIT


@kernel
def best_cell(field: Field, built: Ints) -> int:
    """The buildable cell with most gravity / greatest gravity + nearness / greatest nearness, or -1.

    Each row of `built` starts with a new building's row and column, then 1, or -1 when a lane takes it.
    """
    most_gravity, cell = _search(field, built, 1.0, 0.0)
    if cell < 0:
        return -1
    most_nearness, _ = _search(field, built, 0.0, 1.0)
    if most_nearness > 0:
        cell = _search(field, built, 1 / max(most_gravity, 1.0), 1 / most_nearness)[1]
    return cell


@kernel
def _search(field: Field, built: Ints, per_gravity: float, per_nearness: float) -> tuple[float, int]:
    gravity_bound, nearness_bound = field.gravity_bound.ravel(), field.nearness_bound.ravel()
    first, highest = 0, -1.0
    for tile in range(len(gravity_bound)):
        bound = gravity_bound[tile] * per_gravity + nearness_bound[tile] * per_nearness
        if bound > highest and nearness_bound[tile] >= 0:
            first, highest = tile, bound
    value, cell = _visit(field, built, first, per_gravity, per_nearness, -1.0, -1)
    for tile in range(len(gravity_bound)):
        bound = gravity_bound[tile] * per_gravity + nearness_bound[tile] * per_nearness
        # Whole streets tie on nearness, and that search wants only the value.
        if (
            (bound > value or (bound == value and per_gravity > 0))
            and nearness_bound[tile] >= 0
            and tile != first
        ):
            value, cell = _visit(field, built, tile, per_gravity, per_nearness, value, cell)
    return value, cell


@kernel
def _visit(
    field: Field, built: Ints, tile: int, per_gravity: float, per_nearness: float, value: float, cell: int
) -> tuple[float, int]:
    """Bring a tile up to date, tighten its bounds, and return its best cell if it beats the one given."""
    gravity, pull, nearness, buildable = field.gravity, field.pull, field.nearness, field.buildable
    rows, columns = pull.shape
    i, j = divmod(tile, field.caught_up.shape[1])
    missed = built[field.caught_up[i, j] :]
    field.caught_up[i, j] = len(built)
    most_gravity, most_nearness = -1.0, -1.0
    luck = field.luck.ravel()
    for row in range(i * field.tile, min((i + 1) * field.tile, rows)):
        for column in range(j * field.tile, min((j + 1) * field.tile, columns)):
            if not buildable[row, column]:
                continue
            total = gravity[row, column]
            for k in range(len(missed)):
                total += missed[k, 2] * pull[abs(row - missed[k, 0]), abs(column - missed[k, 1])]
            gravity[row, column] = total
            most_gravity, most_nearness = max(most_gravity, total), max(most_nearness, nearness[row, column])
            own = total * per_gravity + nearness[row, column] * per_nearness
            if own > value or (own == value and luck[row * columns + column] < luck[cell]):
                value, cell = own, row * columns + column
    field.gravity_bound[i, j], field.nearness_bound[i, j] = most_gravity, most_nearness
    return value, cell
