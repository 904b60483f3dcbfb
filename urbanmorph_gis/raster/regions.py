"""Connected regions of cells as polygons."""

import numpy as np
import shapely
from rasterio import features
from scipy import ndimage

from urbanmorph_gis.arrays import Bools, Geometries
from urbanmorph_gis.raster.grid import Grid

CORNERS_TOO = np.ones((3, 3), bool)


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


def without_specks(open_cells: Bools, valid: Bools, least_cells: int) -> Bools:
    """Give regions of fewer than `least_cells`, open or solid, to their surroundings."""
    if least_cells < 2:
        return open_cells
    size = min(least_cells, open_cells.size - 1)
    return np.asarray(features.sieve(open_cells.astype(np.uint8), size, mask=valid).astype(bool) & valid)
