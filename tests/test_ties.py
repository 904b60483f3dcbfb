"""No map depends on the order of GEOS's search trees, which differs from one system to another."""

import numpy as np
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import urbanmorph_gis as ug
from tests.support import grid, lines, placed

STREETS, BUILDINGS = ug.sample_path(), ug.sample_path("buildings.shp")
# Each is as near to two or four streets of the grid.
MIDDLES = placed(shapely.points([(50, 50), (150, 250), (350, 150), (230, 30)]), activity=[1, 2, 1, 2])
OVERLAPPING = placed(shapely.buffer(shapely.points([(0, y) for y in range(-300, 300, 23)]), 30)).translate(
    150
)
RUNS = {
    "axial from buildings": lambda: ug.axial(BUILDINGS),
    "axial from streets": lambda: ug.axial(STREETS),
    "axial with bridges": lambda: ug.axial(
        lines([(0, 0), (900, 0)], *[[(x, -99), (x, 99)] for x in (200, 600)])
    ),
    "streets": lambda: ug.grow_streets(streets=grid(), exclude=OVERLAPPING, settlements=60),
    "routes": lambda: ug.grow_routes(streets=grid(), exclude=OVERLAPPING),
    "paths": lambda: ug.grow_paths(size=61, agents=200),
    "district": lambda: ug.grow_district(streets=grid(5), centres=MIDDLES, steps=5),
    "unlinks": lambda: ug.syntax(grid(step=4), unlinks=placed(shapely.points([(6, 4)]))),
}


def with_ties_falling(step, run):
    """Run with GEOS's answers in rising (1) or falling (-1) order, and the first taken where it gives one."""
    union_all = shapely.union_all

    class Tree(shapely.STRtree):
        def query(self, *arguments, **options):
            found = super().query(*arguments, **options)
            return (
                np.sort(found)[::step]
                if found.ndim == 1
                else found[:, np.lexsort((step * found[1], found[0]))]
            )

        def query_nearest(self, others, *, all_matches=True, return_distance=False):
            found, distances = super().query_nearest(others, return_distance=True)
            order = np.lexsort((step * found[1], found[0]))
            order = order if all_matches else order[np.unique(found[0, order], return_index=True)[1]]
            return (found[:, order], distances[order]) if return_distance else found[:, order]

        def nearest(self, others):
            return self.query_nearest(others, all_matches=False)[1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shapely, "STRtree", Tree)
        patch.setattr(shapely, "union_all", lambda parts, **options: union_all(parts[::step], **options))
        return run()


@pytest.mark.parametrize("name", RUNS)
def test_a_map_is_the_same_whichever_way_ties_fall(name):
    one, other = (with_ties_falling(step, RUNS[name]) for step in (1, -1))
    for layer in one.layers:
        assert_geodataframe_equal(one[layer], other[layer])
