"""The one grid that rasters and cell generators share: north up, square cells, metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from affine import Affine

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.io.raster_data import MAX_CELLS

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Grid:
    """Row 0 is the northernmost. A cell owns its west and north sides.

    >>> grid = Grid.covering((0.5, 0.5, 9.5, 3.5), 2)
    >>> grid.shape, grid.bounds
    ((2, 5), (0.0, 0.0, 10.0, 4.0))
    """

    west: float
    north: float
    cell: float
    rows: int
    columns: int

    @classmethod
    def covering(
        cls, bounds: Sequence[float] | Floats, cell: float, *, margin: float = 0.0, limit: int = MAX_CELLS
    ) -> "Grid":
        """The least grid that holds (west, south, east, north) and a margin in metres round it.

        Its lines fall on multiples of `cell`, so two grids of one cell size always line up.
        """
        if not (math.isfinite(cell) and cell > 0):
            raise InputError(f"The cell size must be above 0, not {cell:g}. Give --cell in metres.")
        west, south = float(bounds[0]) - margin, float(bounds[1]) - margin
        east, north = float(bounds[2]) + margin, float(bounds[3]) + margin
        if not math.isfinite(east - west + north - south):
            raise InputError("There is nothing to lay a grid over: the input has no usable geometry.")
        width, height = east - west, north - south
        if _most_cells(width, height, cell) > 4 * limit + 9:  # Also keeps a tiny cell from overflowing below.
            raise _too_many(width, height, cell, limit)
        left, top = math.floor(west / cell), math.ceil(north / cell)
        columns = max(math.ceil(east / cell) - left, 1)
        rows = max(top - math.floor(south / cell), 1)
        if rows * columns > limit:
            raise _too_many(width, height, cell, limit)
        return cls(float(left * cell), float(top * cell), float(cell), rows, columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def bounds(self) -> Bounds:
        """West, south, east, north."""
        return self.west, self.north - self.rows * self.cell, self.west + self.columns * self.cell, self.north

    @property
    def transform(self) -> Affine:
        return Affine(self.cell, 0.0, self.west, 0.0, -self.cell, self.north)

    def to_cells(self, points: Floats) -> Floats:
        """Turn (..., 2) x, y into fractional column, row. The grid's north-west corner is 0, 0."""
        return np.asarray((points - np.array([self.west, self.north])) / [self.cell, -self.cell], float)

    def to_metres(self, positions: Floats) -> Floats:
        """Turn (..., 2) fractional column, row into x, y: the inverse of `to_cells`."""
        return np.asarray(positions * np.array([self.cell, -self.cell]) + [self.west, self.north], float)

    def centres(self, rows: Ints | Floats, columns: Ints | Floats) -> Floats:
        """The (..., 2) x, y of the middles of these cells."""
        return self.to_metres(np.stack([columns, rows], axis=-1).astype(float) + 0.5)

    def locate(self, points: Floats) -> tuple[Ints, Ints]:
        """The rows and columns of the cells under (n, 2) points. Check them with `holds`."""
        cells = np.floor(self.to_cells(points)).astype(np.int64)
        return cells[..., 1], cells[..., 0]

    def holds(self, rows: Ints, columns: Ints) -> Bools:
        """Whether each of these cells is on the grid."""
        return (rows >= 0) & (rows < self.rows) & (columns >= 0) & (columns < self.columns)


def fitting_cell(width: float, height: float, limit: int) -> float:
    """A round cell size at which an extent takes at most `limit` cells, wherever it lies.

    >>> fitting_cell(30_000, 20_000, MAX_CELLS)
    2.5
    """
    least = max(math.sqrt(width * height / limit), max(width, height) / limit, 1e-12)
    unit = 10.0 ** (math.floor(math.log10(least)) - 1)
    steps = math.ceil(least / unit)
    while _most_cells(width, height, steps * unit) > max(limit, 9):
        steps += 1
    return float(f"{steps * unit:.6g}")


def _most_cells(width: float, height: float, cell: float) -> float:
    return (width / cell + 2) * (height / cell + 2)


def _too_many(width: float, height: float, cell: float, limit: int) -> LimitError:
    return LimitError(
        f"Cells of {cell:g} m over {width:,.0f} x {height:,.0f} m make {width / cell:,.0f} x "
        f"{height / cell:,.0f} cells, past the limit of {limit:,}. "
        f"Use --cell {fitting_cell(width, height, limit):g} or more, or a smaller area."
    )
