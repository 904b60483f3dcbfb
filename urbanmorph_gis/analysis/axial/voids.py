"""Stretches of open space far wider than any street, across which sight lines fan out."""

import numpy as np
import shapely
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.axial.shapes import usual_width
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid

_ACROSS = 100.0  # metres
_STREETS_ACROSS = 3  # of the usual width as well, in a drawing that may be in other units
_MOST_CELLS = 1000  # along the plan's longer side


def warn_of_voids(space: Geometries, *, in_metres: bool) -> None:
    """Say how much of the space is void, if any is."""
    area, bounds = shapely.area(space).sum(), shapely.total_bounds(space)
    reach = max(_ACROSS, 0 if in_metres else _STREETS_ACROSS * usual_width(space)) / 2
    cell = max(reach / 10, (bounds[2:] - bounds[:2]).max() / _MOST_CELLS)
    grid = Grid.covering(bounds, cell, margin=cell)
    walls = burn.lines(grid, shapely.boundary(space))
    far, count = ndimage.label(ndimage.distance_transform_edt(~walls, cell) > reach)
    # No wall parts a patch of far cells, so any one of them tells whether it is open.
    one = np.zeros(count + 1, np.int64)
    one[far.ravel()] = np.arange(grid.size)
    is_open = shapely.contains_xy(
        shapely.multipolygons(space), *grid.centres(*np.divmod(one[1:], grid.columns)).T
    )
    middles = np.r_[False, is_open][far]
    if middles.any():
        share = (ndimage.distance_transform_edt(~middles, cell) < reach).sum() * cell**2 / area
        progress.warn(
            f"Voids over {2 * reach:,.0f} m across hold {share:.0%} of the open space, and the most "
            "integrated lines may cross them. Leave out water, rail yards or parks with --exclude, or keep "
            "only the space along centre lines with --streets. To leave out kiosks too, pass --min-area 50."
        )
