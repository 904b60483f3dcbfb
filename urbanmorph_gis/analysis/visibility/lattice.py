"""The cells of a visibility graph. Their centres are whole multiples of the cell size, as in depthmapX."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.visibility.space import Space
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.kernels import kernel
from urbanmorph_gis.raster.grid import Grid

_HAIR = 1e-7  # of a cell: a point on the border of two belongs to the eastern or northern


@dataclass(frozen=True)
class Lattice:
    """Cells, numbered row by row from the south-west.

    Attributes:
        cell: Their size in metres.
        origin: The centre of column 0 and row 0, in cells.
        shape: The number of rows and of columns.
        space: The open space, measured in cells from `origin`.
        places: The (n, 2) column and row of each.
        triangles: The triangle that holds each.
    """

    cell: float
    origin: Floats
    shape: tuple[int, int]
    space: Space
    places: Ints
    triangles: Ints

    def __len__(self) -> int:
        return len(self.places)

    @property
    def centres(self) -> Floats:
        """In metres."""
        return np.asarray((self.places + self.origin) * self.cell)

    @property
    def grid(self) -> Grid:
        """The same cells as a raster has them, north up."""
        west, south = self.origin - 0.5
        return Grid(west * self.cell, (south + self.shape[0]) * self.cell, self.cell, *self.shape)

    @cached_property
    def before(self) -> Ints:
        """For each row, and each column up to one past the last, how many cells come earlier."""
        marks = np.zeros((self.shape[0], self.shape[1] + 1), np.int32)
        marks[self.places[:, 1], self.places[:, 0] + 1] = 1
        return np.cumsum(marks, dtype=np.int32).reshape(marks.shape)

    def only(self, kept: Bools) -> "Lattice":
        return replace(self, places=self.places[kept], triangles=self.triangles[kept])

    def band(self, values: Floats) -> NDArray[np.float32]:
        """A value for each cell, on `grid`."""
        band = np.full(self.shape, np.nan, np.float32)
        band[-1 - self.places[:, 1], self.places[:, 0]] = values
        return band

    def nearest(self, point: Floats) -> Ints:
        """The one cell nearest to a point."""
        offsets = self.places - (point / self.cell - self.origin + _HAIR)
        return np.array([np.argmin((offsets**2).sum(axis=1))], np.int64)

    def cells_of(self, shapes: Geometries) -> tuple[Ints, float]:
        """The cells in polygons, along lines, or else nearest; and how far the farthest shape is from one."""
        dimensions, centres = shapely.get_dimensions(shapes), shapely.points(self.centres)
        tree, extended = shapely.STRtree(centres), np.flatnonzero(dimensions > 0)
        shape, cells = tree.query(shapes[extended], "dwithin", (dimensions[extended] == 1) * self.cell / 2)
        rest = np.delete(shapes, extended[shape])
        nudged = shapely.transform(rest, lambda xy: xy + _HAIR * self.cell)
        nearest = ties.nearest(tree, nudged)
        return np.union1d(cells, nearest).astype(np.int64), shapely.distance(rest, centres[nearest]).max(
            initial=0
        )

    def by_walls(self) -> Bools:
        """The cells whose block of three by three touches a wall."""
        walls = shapely.multilinestrings(self.space.points[self.space.walls])
        shapely.prepare(walls)
        half = 1.5 + self.space.touch
        return np.asarray(
            shapely.intersects(walls, shapely.box(*(self.places - half).T, *(self.places + half).T))
        )


def lattice_in(space: Space, cell: float) -> Lattice:
    """Every cell whose centre is in the open space, and not on a wall."""
    points, touch = space.points / cell, space.touch / cell
    origin = np.floor(points.min(axis=0))
    points -= origin
    # A corner that is meant to lie on a row must lie on it exactly.
    points = np.where(np.abs(points - points.round()) <= touch, points.round(), points)
    columns, rows = (math.ceil(extent) + 1 for extent in points.max(axis=0))
    space, holder = space._replace(points=points, touch=touch), np.full((rows, columns), -1, np.int32)
    roomy, walls = np.flatnonzero(space.roomy), space.walls
    # The walls come last, as flat triangles that take their centres away again.
    triangles = np.vstack([space.tail.reshape(-1, 3)[roomy], walls[:, [0, 1, 1]]])
    _find_holders(
        points, np.ascontiguousarray(triangles), touch, np.r_[roomy, np.full(len(walls), -1)], holder
    )
    row, column = np.nonzero(holder >= 0)
    places = np.column_stack([column, row]).astype(np.int64)
    return Lattice(cell, origin, (rows, columns), space, places, holder[row, column].astype(np.int64))


@kernel
def _find_holders(points: Floats, triangles: Ints, touch: float, labels: Ints, holder: Ints) -> None:
    """Give each triangle's label to the centres that lie in it, or touch it."""
    for triangle in range(len(triangles)):
        a, b, c = (
            points[triangles[triangle, 0]],
            points[triangles[triangle, 1]],
            points[triangles[triangle, 2]],
        )
        west, east = math.ceil(min(a[0], b[0], c[0])), math.floor(max(a[0], b[0], c[0]))
        for row in range(math.ceil(min(a[1], b[1], c[1])), math.floor(max(a[1], b[1], c[1])) + 1):
            for column in range(west, east + 1):
                for k in range(3):
                    start, end = triangles[triangle, k], triangles[triangle, (k + 1) % 3]
                    dx, dy = points[end, 0] - points[start, 0], points[end, 1] - points[start, 1]
                    inside = dx * (row - points[start, 1]) - dy * (column - points[start, 0])
                    if inside < 0 and inside * inside > touch * touch * (dx * dx + dy * dy):
                        break
                else:
                    holder[row, column] = labels[triangle]
