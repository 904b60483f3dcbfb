"""Solids too small to count, such as kiosks and columns, each of which would need a ring of lines."""

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.arrays import Bools, Geometries
from urbanmorph_gis.network.model import linked_groups


def are_specks(polygons: Geometries, least_area: float, gap: float) -> Bools:
    """Which polygons cover less than `least_area`, together with all that adjoin them within `gap`.

    >>> are_specks(shapely.box([0, 2, 9], 0, [2, 4, 11], 1), 3, 0.5).tolist()
    [False, False, True]
    """
    group = linked_groups(len(polygons), *shapely.STRtree(polygons).query(polygons, "dwithin", gap))
    area = shapely.area(polygons)
    small = ~np.isin(group, group[area >= least_area])
    # Footprints overlap and repeat, so a sum of their areas can only say that a group is small.
    for doubtful in np.unique(group[small & (np.bincount(group, area)[group] >= least_area)]):
        members = group == doubtful
        small[members] = shapely.union_all(polygons[members]).area < least_area
    return np.asarray(small)


def without_holes(polygons: shapely.Geometry, least_area: float) -> tuple[shapely.Geometry, int]:
    """Fill the holes that are smaller than `least_area`, and count them."""
    rings, part = shapely.get_rings(shapely.get_parts(polygons), return_index=True)
    holes = shapely.polygons(rings[np.diff(part, prepend=-1) == 0])
    small = holes[shapely.area(holes) < least_area]
    return ties.union(np.array([polygons, *small])) if len(small) else polygons, len(small)
