"""Geometry in metres to masks on a grid."""

import math

import numpy as np
import shapely
from rasterio import features

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.kernels import kernel
from urbanmorph_gis.raster.grid import Grid

# A cell centre exactly on a street's side would make the street one cell too wide, or ragged by rounding.
_NUDGE = 1e-6
# Of a cell: an overlap that is only rounding error, or what a change of CRS leaves.
_SLIVER = 1e-6


def lines(grid: Grid, geometries: Geometries, width: float | Floats = 0.0) -> Bools:
    """The cells that lines pass through, and those whose middle is within half of `width` of one.

    `width` is one number or one per line. However narrow a line, its cells join side to side.

    >>> lines(Grid(0, 2, 1, 2, 3), np.array([shapely.LineString([(0.5, 0.5), (2.5, 1.8)])])).astype(int)
    array([[0, 1, 1],
           [1, 1, 0]])
    """
    parts, part_source = shapely.get_parts(geometries, return_index=True)
    coords, part = shapely.get_coordinates(parts, return_index=True)
    first = np.flatnonzero(part[:-1] == part[1:])
    positions = grid.to_cells(coords)
    segments = np.hstack([positions[first], positions[first + 1]])
    radii = np.broadcast_to(width, len(geometries))[part_source[part[first]]] / (2 * grid.cell)
    mask = np.zeros(grid.shape, bool)
    for start, stop in progress.chunks(len(segments), 20_000, "Drawing lines"):
        _draw_segments(mask, segments[start:stop], radii[start:stop])
    return mask


def polygons(grid: Grid, geometries: Geometries, *, touched: bool = False) -> Bools:
    """The cells whose middle lies in a polygon or, with `touched`, all that a polygon reaches."""
    parts = shapely.get_parts(geometries)
    parts = parts[~shapely.is_empty(parts)]
    if not len(parts):
        return np.zeros(grid.shape, bool)
    burnt = features.rasterize(
        parts, grid.shape, transform=grid.transform, all_touched=touched, dtype="uint8"
    )
    return np.asarray(burnt).view(bool)


def points(grid: Grid, coords: Floats) -> Bools:
    """The cells under (n, 2) points. Points off the grid mark nothing."""
    rows, columns = grid.locate(coords)
    inside = grid.holds(rows, columns)
    mask = np.zeros(grid.shape, bool)
    mask[rows[inside], columns[inside]] = True
    return mask


def features_of_any_kind(grid: Grid, geometries: Geometries) -> Bools:
    """Points, lines and polygons together. A polygon too small to hold a cell's middle still gets a cell."""
    parts = shapely.get_parts(geometries)
    parts = parts[~shapely.is_empty(parts)]
    dimension = shapely.get_dimensions(parts)
    spots = shapely.get_coordinates(shapely.point_on_surface(parts[dimension != 1]))
    mask = polygons(grid, parts[dimension == 2]) | lines(grid, parts[dimension == 1])
    rows, columns = grid.locate(spots)
    middles = shapely.points(grid.centres(rows, columns))
    small = ~shapely.contains(parts[dimension != 1], middles) & (
        shapely.area(parts[dimension != 1]) < 4 * grid.cell**2
    )
    return mask | points(grid, spots[small | (dimension[dimension != 1] == 0)])


def overlapped(grid: Grid, geometries: Geometries, reach: float | Floats = 0.0) -> Bools:
    """The cells whose square overlaps a geometry, or comes within `reach` of it. To abut is not enough.

    >>> overlapped(Grid(0, 1, 1, 1, 4), np.array([shapely.box(0.9, 0, 3, 0.1)])).astype(int)
    array([[1, 1, 1, 0]])
    """
    parts, source = shapely.get_parts(geometries, return_index=True)
    reaches = np.broadcast_to(reach, len(geometries))[source]
    areas = shapely.get_dimensions(parts) == 2
    edges = np.where(areas, shapely.boundary(parts), parts)
    mask = polygons(grid, parts[areas])
    doubtful = lines(grid, edges, 2 * reaches + 1.5 * grid.cell) & ~mask
    rows, columns = np.nonzero(doubtful)
    middles, half = grid.centres(rows, columns), grid.cell * (0.5 - _SLIVER)
    squares = shapely.STRtree(shapely.box(*(middles - half).T, *(middles + half).T))
    wide = reaches > 0
    met = np.r_[
        squares.query(edges[~wide], "intersects")[1], squares.query(edges[wide], "dwithin", reaches[wide])[1]
    ]
    mask[rows[met], columns[met]] = True
    return mask


@kernel
def _draw_segments(mask: Bools, segments: Floats, radii: Floats) -> None:
    for i in range(len(segments)):
        x0, y0, x1, y1 = segments[i, 0], segments[i, 1], segments[i, 2], segments[i, 3]
        if y1 < y0:  # The same cells whichever way the line was drawn.
            x0, y0, x1, y1 = x1, y1, x0, y0
        _draw_thread(mask, x0, y0, x1, y1)
        if radii[i] > 0.5:
            _draw_band(mask, x0 + _NUDGE, y0 + 2 * _NUDGE, x1 + _NUDGE, y1 + 2 * _NUDGE, radii[i])


@kernel
def _draw_thread(mask: Bools, x0: float, y0: float, x1: float, y1: float) -> None:
    """Each row's run starts in the column where the row above ended, so the cells share sides."""
    slope = (x1 - x0) / (y1 - y0) if y1 > y0 else 0.0
    for row in range(max(math.floor(y0), 0), min(math.floor(y1), mask.shape[0] - 1) + 1):
        enter = x0 + slope * (row - y0) if row > y0 else x0
        leave = x0 + slope * (row + 1 - y0) if row + 1 <= y1 else x1
        last = min(math.floor(max(enter, leave)), mask.shape[1] - 1)
        for column in range(max(math.floor(min(enter, leave)), 0), last + 1):
            mask[row, column] = True


@kernel
def _draw_band(mask: Bools, x0: float, y0: float, x1: float, y1: float, radius: float) -> None:
    dx, dy = x1 - x0, y1 - y0
    squared = dx * dx + dy * dy
    for row in range(max(math.floor(y0 - radius), 0), min(math.floor(y1 + radius), mask.shape[0] - 1) + 1):
        y = row + 0.5
        # Only the stretch of the segment within `radius` of this row can reach it.
        a = x0 + dx * min(max((y - radius - y0) / dy, 0.0), 1.0) if dy > 0 else x0
        b = x0 + dx * min(max((y + radius - y0) / dy, 0.0), 1.0) if dy > 0 else x1
        last = min(math.floor(max(a, b) + radius), mask.shape[1] - 1)
        for column in range(max(math.floor(min(a, b) - radius), 0), last + 1):
            x = column + 0.5
            along = min(max(((x - x0) * dx + (y - y0) * dy) / squared, 0.0), 1.0) if squared > 0 else 0.0
            if (x - x0 - along * dx) ** 2 + (y - y0 - along * dy) ** 2 <= radius * radius:
                mask[row, column] = True
