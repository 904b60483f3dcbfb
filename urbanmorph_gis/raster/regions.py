"""Connected regions of cells as polygons."""

import numpy as np
import shapely
from rasterio import features
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.raster.grid import Grid

CORNERS_TOO = np.ones((3, 3), bool)
MAX_CORNERS = 8_000_000
_PINHOLE_CELLS = 8


def outlines(grid: Grid, mask: Bools) -> Geometries:
    """One valid polygon per region of cells that join side to side, exactly along the cells' edges."""
    cells = np.ascontiguousarray(mask).view(np.uint8)
    shapes = [shape["coordinates"] for shape, _ in features.shapes(cells, mask, transform=grid.transform)]
    if not shapes:
        return np.empty(0, object)
    rings = [ring for shape in shapes for ring in shape]
    offsets = tuple(np.cumsum([0, *map(len, parts)]) for parts in (rings, shapes))
    coords = np.array([point for ring in rings for point in ring])
    return np.asarray(shapely.from_ragged_array(shapely.GeometryType.POLYGON, coords, offsets))


def blocks(grid: Grid, open_cells: Bools, valid: Bools) -> tuple[Geometries, Bools]:
    """The solid regions, and whether open space encloses each; the others are cut by the edge of the data.

    Where no open cell reaches that edge, the solid there is the background round the plan, and no block.
    """
    rim = valid & ~ndimage.binary_erosion(valid)
    labels, count = ndimage.label(valid & ~open_cells)
    cut = np.zeros(count + 1, bool)
    cut[labels[rim]] = True
    enclosed = outlines(grid, np.r_[False, ~cut[1:]][labels])
    partial = outlines(grid, np.r_[False, cut[1:]][labels]) if cut[0] else np.empty(0, object)
    return np.r_[enclosed, partial], np.arange(len(enclosed) + len(partial)) < len(enclosed)


def region_at(grid: Grid, open_cells: Bools, start: Floats) -> Bools:
    """The open cells that are reached from a point, by their sides or corners."""
    rows, columns = grid.locate(start[None])
    if not (grid.holds(rows, columns).all() and open_cells[rows[0], columns[0]]):
        raise InputError("--start is not on an open cell. Give a point in a street or a room.")
    labels = ndimage.label(open_cells, CORNERS_TOO)[0]
    return np.asarray(labels == labels[rows[0], columns[0]])


def without_specks(open_cells: Bools, valid: Bools, least_cells: int) -> Bools:
    """Give regions of fewer than `least_cells`, open or solid, to their surroundings."""
    if least_cells < 2:
        return open_cells
    size = min(least_cells, open_cells.size - 1)
    return np.asarray(features.sieve(open_cells.astype(np.uint8), size, mask=valid).astype(bool) & valid)


def without_pinholes(open_cells: Bools, valid: Bools) -> Bools:
    """Fill solid specks far smaller than the streets are wide, which would each be a block with a ring."""
    walls = np.count_nonzero(open_cells[1:] != open_cells[:-1]) + np.count_nonzero(
        open_cells[:, 1:] != open_cells[:, :-1]
    )
    largest = min((int(open_cells.sum()) / max(int(walls), 1)) ** 2, _PINHOLE_CELLS)
    if largest < 1:
        return open_cells
    labels, count = ndimage.label(np.pad(~open_cells, 1, constant_values=True))
    sizes = sum(np.bincount(strip.ravel(), minlength=count + 1) for strip in np.array_split(labels, 16))
    small = np.asarray(sizes) <= largest
    small[0] = small[labels[0, 0]] = False
    if small.any():
        progress.warn(
            f"{small.sum():,} solid specks of at most {int(largest)} cells are taken as open. "
            "To keep them as blocks, run `vectorise` with --min-area 0."
        )
    return np.asarray(open_cells | (small[labels[1:-1, 1:-1]] & valid))


def squares(grid: Grid, cells: Ints) -> Geometries:
    """A polygon for each of the (n, 2) rows and columns."""
    corners = cells[:, None, ::-1] + np.array([[0.0, 0.0], [0, 1], [1, 1], [1, 0]])
    return np.asarray(shapely.polygons(grid.to_metres(corners)), object)


def corner_count(cells: Bools) -> int:
    """The number of places at which the cells' outlines turn.

    >>> corner_count(np.eye(2, dtype=bool))
    7
    """
    return int(np.count_nonzero(np.diff(np.diff(np.pad(cells, 1).view(np.int8), axis=0), axis=1)))


def pinches(cells: Bools) -> Bools:
    """The inner corners of the grid at which two cells touch, with neither of the other two beside them."""
    return np.asarray(
        (cells[1:, 1:] == cells[:-1, :-1]) & (cells[1:, :-1] == cells[:-1, 1:]) & np.diff(cells[1:])
    )


def check_detail(open_cells: Bools, name: str) -> None:
    """Refuse noise or a photograph, whose outlines would fill the memory."""
    corners = corner_count(open_cells)
    if corners > MAX_CORNERS:
        raise LimitError(
            f"The open space of {name} has {corners:,} corners, past the limit of {MAX_CORNERS:,}. "
            "Remove specks with --min-area, or crop or resample the raster."
        )
