"""Small sites with cells of 1 m."""

from dataclasses import replace

import numpy as np
import shapely

from urbanmorph_gis.generators.raimbault.ground import Ground, random_centres
from urbanmorph_gis.generators.raimbault.roads import connect
from urbanmorph_gis.generators.site import CellSite
from urbanmorph_gis.raster import burn


def ground_of(centres, streets=None, *, shape=(56, 56), radius=5, **masks):
    site, centres = CellSite.blank(*shape), np.array(centres, float)
    roads = connect(streets, centres)
    cells = np.argwhere(burn.points(site.grid, centres))
    site = replace(
        site, streets=burn.lines(site.grid, shapely.linestrings(roads.segments)), centre_cells=cells
    )
    return Ground.surveyed(replace(site, **masks), np.ones(shape, bool), roads, radius)


def random_start(seed, count=3, activities=2, shape=(56, 56), radius=5):
    """The ground and the centres' activities."""
    centres, kinds = random_centres(CellSite.blank(*shape), np.ones(shape, bool), count, activities, seed)
    return ground_of(centres, shape=shape, radius=radius), kinds
