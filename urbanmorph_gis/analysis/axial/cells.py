"""Axial lines over the open cells of a raster (Rezayan et al. 2010, section 4.4)."""

import numpy as np
import shapely
from rasterio import Affine, features

from urbanmorph_gis.analysis.axial.fewest import fewest_lines
from urbanmorph_gis.analysis.axial.mesh import check_size
from urbanmorph_gis.arrays import Bools, Floats, Geometries


def axial_lines_on_cells(open_mask: Bools, *, coverage: float = 99, seed: int = 0) -> Floats:
    """Return the axial map of the open cells as rows of column, row, column, row, longest first.

    Whole numbers are cell centres. Each line joins the centres of two open cells and runs on to the wall at
    both ends, so lines that meet really cross, and a line's plain length is its length in cells: a passage
    of five cells gives 5, not 4. Cells that touch only at a corner are not connected.

    >>> [line] = axial_lines_on_cells(np.ones((1, 5), bool))
    >>> np.sort(line[::2]).round(1).tolist(), line[1::2].tolist()
    ([-0.5, 4.5], [0.0, 0.0])
    """
    polygons = open_polygons(open_mask)
    if not len(polygons):
        return np.empty((0, 4))
    return fewest_lines(polygons, coverage=coverage, seed=seed, on_cells=True)


def open_polygons(open_mask: Bools) -> Geometries:
    """The outline of each connected patch of open cells, with cell centres at whole coordinates."""
    mask = np.ascontiguousarray(open_mask, dtype=np.bool_)
    if not mask.any():
        return np.empty(0, object)
    padded = np.pad(mask, 1)
    across = padded[1:] ^ padded[:-1]
    check_size(np.count_nonzero(across[:, 1:] ^ across[:, :-1]))
    shapes = features.shapes(
        mask.view(np.uint8), mask, connectivity=4, transform=Affine.translation(-0.5, -0.5)
    )
    return np.array([shapely.geometry.shape(outline) for outline, _ in shapes], dtype=object)
