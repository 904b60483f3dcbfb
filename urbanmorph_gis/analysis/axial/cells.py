"""Axial lines over the open cells of a raster (Rezayan et al. 2010, section 4.4)."""

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.axial.fewest import fewest_lines
from urbanmorph_gis.analysis.axial.mesh import check_size
from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import corner_count, outlines, pinches

_DIAMOND = 0.4375 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])  # under half a cell, so that two never touch


def axial_lines_on_cells(open_mask: Bools) -> Floats:
    """Return the axial map of the open cells as rows of column, row, column, row, longest first.

    Whole numbers are cell centres. A line joins the centres of two open cells and runs on to the wall at
    both ends, so lines that meet really cross, and a line's plain length is its length in cells: a passage
    of five cells gives 5, not 4. Cells that touch only at a corner are not connected.

    >>> [line] = axial_lines_on_cells(np.ones((1, 5), bool))
    >>> np.sort(line[::2]).round(1).tolist(), abs(line[1::2]).tolist()
    ([-0.5, 4.5], [0.0, 0.0])
    """
    space = space_of_cells(open_mask)
    return fewest_lines(space, on_cells=True).ends if len(space) else np.empty((0, 4))


def space_of_cells(open_mask: Bools, *, diagonals: bool = False) -> Geometries:
    """The connected parts of the open space, with the centre of each cell at its column and row.

    With `diagonals`, a way is cut through each corner at which only two open cells touch.
    """
    mask = np.asarray(open_mask, dtype=np.bool_)
    if not mask.any():
        return np.empty(0, object)
    check_size(corner_count(mask))
    space = shapely.transform(outlines(Grid(-0.5, 0.5, 1.0, *mask.shape), mask), lambda xy: xy * [1, -1])
    if not diagonals:
        return np.asarray(space)
    ways = shapely.polygons(np.argwhere(pinches(mask))[:, None, ::-1] + 0.5 + _DIAMOND)
    return np.asarray(shapely.get_parts(ties.union(np.r_[space, ways])))
