"""The ground a cell generator starts from: what is already there, as masks on one grid."""

from dataclasses import dataclass

import numpy as np

from urbanmorph_gis.arrays import Bools, Ints
from urbanmorph_gis.raster.grid import Grid


@dataclass(frozen=True, eq=False)
class CellSite:
    """Masks have the grid's shape, are all False for an input that was not given, and may overlap.

    >>> site = CellSite.blank(2, 3)
    >>> site.streets.shape, len(site.centre_cells)
    ((2, 3), 0)
    """

    grid: Grid
    streets: Bools
    """Cells of a street join side to side."""
    buildings: Bools
    exclude: Bools
    """Land that cannot be built on, with the cells for which an input raster has no data."""
    centre_cells: Ints
    """(k, 2) row and column of each centre, in the order given, so that the first can be an origin."""
    free_spaces: Bools | None = None
    """Those of an earlier `grow-buildings` run, if its raster was given as the buildings."""
    barred: Bools | None = None
    """Cells that cannot be built on, since some part of each is taken or lies beyond the limit."""

    @classmethod
    def blank(cls, rows: int, columns: int, cell: float = 1.0) -> "CellSite":
        """Empty ground with its south-west corner at 0, 0."""
        grid = Grid(0.0, rows * cell, cell, rows, columns)
        streets, buildings, exclude = (np.zeros(grid.shape, bool) for _ in range(3))
        return cls(grid, streets, buildings, exclude, np.empty((0, 2), np.int64))

    @property
    def vacant(self) -> Bools:
        """The cells in which a house, as large as the cell, would overlap nothing."""
        taken = self.streets | self.buildings | self.exclude
        return ~taken if self.barred is None else ~(taken | self.barred)

    @property
    def centres(self) -> Bools:
        mask = np.zeros(self.grid.shape, bool)
        mask[self.centre_cells[:, 0], self.centre_cells[:, 1]] = True
        return mask
