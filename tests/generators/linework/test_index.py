import numpy as np
import pytest
import shapely

from urbanmorph_gis.generators.linework.index import extended, index_of, near, nearest_distance
from urbanmorph_gis.generators.linework.land import Land, is_buildable


def scattered(seed, count=400):
    """Segments from millimetres to kilometres long, each batch farther out than the last."""
    random = np.random.default_rng(seed)
    starts = 5e6 + random.normal(size=(count, 2)) * np.geomspace(1, 1e4, count)[:, None]
    runs = random.normal(size=(count, 2)) * 10 ** random.uniform(-3, 3, (count, 1))
    return np.hstack([starts, starts + runs])


@pytest.mark.parametrize("seed", range(3))
def test_searches_agree_with_trying_every_segment(seed):
    segments = scattered(seed)
    index = extended(index_of(segments[:1], 0.01), segments[1:])
    lines = shapely.linestrings(segments.reshape(-1, 2, 2))
    for probe in scattered(seed + 10, 60):
        exact = shapely.distance(lines, shapely.Point(probe[:2])).min()
        assert nearest_distance(index, *probe[:2], 0.0) == pytest.approx(exact, abs=1e-7)
        found = index.found[: near(index, tuple(probe), 5.0, 0)]
        wanted = np.flatnonzero(shapely.dwithin(lines, shapely.LineString(probe.reshape(2, 2)), 5))
        assert set(wanted) <= set(found)
        assert len(set(found)) == len(found) < len(segments)


def test_an_empty_index_finds_nothing():
    index = index_of(np.empty((0, 4)), 1)
    assert near(index, (0.0, 0.0, 1.0, 1.0), 9.0, 0) == 0
    assert nearest_distance(index, 0.0, 0.0, 0.0) == np.inf


@pytest.mark.parametrize("bounded", [False, True])
def test_buildable_land_is_inside_the_boundary_and_outside_overlapping_exclusions(bounded):
    boundary = shapely.Point(0, 0).buffer(90)
    ring = shapely.box(-50, -50, 10, 10).difference(shapely.box(-40, -40, -10, -10))
    exclude = np.array([ring, shapely.box(0, 0, 120, 30)])
    walls = Land.of(np.array([boundary]) if bounded else None, exclude).walls()
    points = np.random.default_rng(0).uniform(-130, 130, (500, 2))
    points[:100, 1] = np.repeat([-50, -40, 0, 10, 30], 20)  # level with corners
    points = points[
        shapely.distance(shapely.multilinestrings(shapely.get_rings(exclude)), shapely.points(points)) > 0
    ]
    expected = ~shapely.contains_xy(shapely.union_all(exclude), points)
    expected &= shapely.contains_xy(boundary, points) | (not bounded)
    assert [is_buildable(walls, *point) for point in points] == expected.tolist()
