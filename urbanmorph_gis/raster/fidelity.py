"""What a plan loses when its polygons become cells."""

from dataclasses import dataclass

import numpy as np
import shapely
from rasterio import features
from scipy import ndimage

from urbanmorph_gis.arrays import Bools, Geometries
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import CORNERS_TOO

_CRACK = 0.01  # Metres. Footprints that share a wall seldom share it exactly.


@dataclass(frozen=True)
class Losses:
    closed_passages: int
    """Places where open space is cut in two, or where two separate solids have grown together."""
    opened_walls: int
    """The reverse: separate open spaces that now join, and solids cut in two."""
    vanished: int
    """Solids and open spaces that got no cell."""


def losses(grid: Grid, open_space: shapely.Geometry, area: shapely.Geometry, open_cells: Bools) -> Losses:
    """Compare the regions of the exact open space within `area` with those of its cells.

    Open cells must join side to side to be a passage, so solid cells block even when they meet at a corner.
    """
    west, south, east, north = grid.bounds
    everything = shapely.box(
        west - 2 * grid.cell, south - 2 * grid.cell, east + 2 * grid.cell, north + 2 * grid.cell
    )
    crack = min(_CRACK, grid.cell / 100)
    solids = shapely.buffer(shapely.difference(everything, open_space), crack, join_style="mitre")
    spaces = shapely.buffer(shapely.difference(area, solids), crack, join_style="mitre")
    # One more cell all round stands for the outside, which closes a passage along the edge as a wall does.
    wider = Grid(west - grid.cell, north + grid.cell, grid.cell, grid.rows + 2, grid.columns + 2)
    cells = np.pad(open_cells, 1)
    cut, joined, lost_spaces = _compare(wider, shapely.get_parts(spaces), cells, None)
    broken, merged, lost_solids = _compare(wider, shapely.get_parts(solids), ~cells, CORNERS_TOO)
    return Losses(cut + merged, joined + broken, lost_spaces + lost_solids)


def _compare(grid: Grid, regions: Geometries, cells: Bools, neighbours: Bools | None) -> tuple[int, int, int]:
    """How many times the regions were split, how many times joined, and how many have no cell."""
    regions = regions[~shapely.is_empty(regions)]
    if not len(regions):
        return 0, 0, 0
    numbered = zip(regions, range(1, len(regions) + 1), strict=True)
    exact = features.rasterize(numbered, grid.shape, transform=grid.transform, dtype="int32")
    labels, count = ndimage.label(cells, neighbours)
    # The first cell of each run along a row is enough to find every pair that occurs.
    first = (exact > 0) & cells
    first[:, 1:] &= (exact[:, 1:] != exact[:, :-1]) | (labels[:, 1:] != labels[:, :-1])
    pairs = np.unique(exact[first].astype(np.int64) * (count + 1) + labels[first])
    found, labelled = (len(np.unique(side)) for side in np.divmod(pairs, count + 1))
    return len(pairs) - found, len(pairs) - labelled, len(regions) - found
