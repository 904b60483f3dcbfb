import numpy as np
import pytest
import shapely
from scipy import ndimage

from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid

GRID = Grid(100, 240, 2, 20, 25)
MIDDLES = shapely.points(GRID.centres(*np.indices(GRID.shape)))


@pytest.mark.parametrize("seed", range(10))
def test_lines_take_the_cells_they_cross_and_those_within_their_width(seed):
    rng = np.random.default_rng(seed)
    lines = shapely.linestrings(rng.uniform([80, 180], [170, 260], (4, 3, 2)))
    widths = rng.uniform(0, 9, 4)
    squares = shapely.buffer(MIDDLES, 1, cap_style="square")[..., None]
    expected = (shapely.distance(MIDDLES[..., None], lines) <= widths / 2) | shapely.intersects(
        squares, lines
    )
    assert np.array_equal(burn.lines(GRID, lines, widths), expected.any(axis=2))


@pytest.mark.parametrize("seed", range(10))
def test_a_line_through_cell_corners_stays_joined_side_to_side_either_way(seed):
    corners = np.random.default_rng(seed).integers(0, 19, (4, 2)).astype(float)
    line = np.array([shapely.LineString(GRID.to_metres(corners))])
    mask = burn.lines(GRID, line)
    assert ndimage.label(mask)[1] == 1
    assert np.array_equal(mask, burn.lines(GRID, shapely.reverse(line)))


@pytest.mark.parametrize("offset", [0, 1, 0.3])
@pytest.mark.parametrize("cells", [1, 2, 3, 4, 5])
def test_a_street_along_the_grid_has_exactly_its_width(offset, cells):
    across = np.array([shapely.LineString([(0, 220 + offset), (300, 220 + offset)])])
    down = np.array([shapely.LineString([(120 + offset, 0), (120 + offset, 300)])])
    assert set(burn.lines(GRID, across, 2 * cells).sum(axis=0)) == {cells}
    assert set(burn.lines(GRID, down, 2 * cells).sum(axis=1)) == {cells}


def test_polygons_take_the_cells_whose_middle_they_hold():
    ring = shapely.Point(121.1, 220.3).buffer(15).difference(shapely.Point(120, 220.2).buffer(6))
    assert np.array_equal(burn.polygons(GRID, np.array([ring])), shapely.contains(ring, MIDDLES))


def test_a_shed_smaller_than_a_cell_is_not_lost_and_a_point_off_the_grid_marks_nothing():
    things = np.array(
        [shapely.box(102.1, 239.5, 102.4, 239.9), shapely.Point(105, 235), shapely.Point(99, 235)]
    )
    assert np.argwhere(burn.features_of_any_kind(GRID, things)).tolist() == [[0, 1], [2, 2]]
