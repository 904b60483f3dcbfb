from collections import Counter

import numpy as np
import pytest
import shapely
from scipy import ndimage
from skimage.measure import euler_number

from urbanmorph_gis.errors import UrbanmorphWarning
from urbanmorph_gis.raster import burn, regions
from urbanmorph_gis.raster.centre_lines import centre_lines
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.skeleton import skeleton_of


def trace(mask):
    return centre_lines(Grid(0, len(mask), 1, *mask.shape), mask, np.ones_like(mask))


def round_trip(lines, width):
    grid = Grid.covering(shapely.total_bounds(lines), 1, margin=width + 2)
    mask = burn.lines(grid, np.array(lines), width)
    return centre_lines(grid, mask, np.ones_like(mask))


def degrees(lines):
    ends = Counter(point for line in lines for point in (line.coords[0], line.coords[-1]))
    return Counter(ends.values())


def blobs(seed):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(70, 90)), 0.5 + seed % 4) > 0


@pytest.mark.parametrize("seed", range(12))
def test_thinning_keeps_every_piece_and_every_ring(seed):
    mask = blobs(seed)
    thin = np.zeros_like(mask)
    thin[tuple(skeleton_of(mask).cells.T[::-1])] = True
    assert not (thin & ~mask).any()
    assert ndimage.label(thin, regions.CORNERS_TOO)[1] == ndimage.label(mask, regions.CORNERS_TOO)[1]
    assert euler_number(thin, 2) == euler_number(mask, 2)


@pytest.mark.parametrize("seed", range(12))
def test_lines_keep_within_a_cell_of_open_space_on_any_plan(seed):
    mask = blobs(seed)
    lines = trace(mask).lines
    space = shapely.union_all(regions.outlines(Grid(0, len(mask), 1, *mask.shape), mask))
    assert len(lines)
    assert shapely.is_valid(lines).all()
    assert shapely.covers(space.buffer(1), lines).all()


@pytest.mark.parametrize("seed", range(60))
def test_there_is_one_ring_for_each_block_however_small(seed):
    random = np.random.default_rng(seed)
    noise = ndimage.gaussian_filter(random.random((30, 30)), [0, 0.7, 1.2, 2][seed % 4])
    mask = noise > np.quantile(noise, random.uniform(0.15, 0.6))
    blocks = ndimage.label(np.pad(~mask, 1, constant_values=True))[1] - 1
    assert len(shapely.polygonize(trace(mask).lines).geoms) == blocks


@pytest.mark.parametrize("width", [3, 4, 7, 12])
@pytest.mark.parametrize("angle", [0, 10, 30, 45, 77, 90])
def test_a_street_grid_comes_back_with_its_crossroads_and_straight_streets(angle, width):
    ticks = (50, 100, 150)
    streets = [shapely.LineString(ends) for t in ticks for ends in ([(0, t), (200, t)], [(t, 0), (t, 200)])]
    streets = [shapely.affinity.rotate(street, angle, (0.3, 0.2)) for street in streets]
    found = round_trip(streets, width)
    assert degrees(found.lines) == {1: 12, 4: 9}
    assert shapely.length(found.lines).sum() == pytest.approx(1200, abs=12 * (1 + width / 8))
    assert shapely.covers(shapely.union_all(streets).buffer(1.5), found.lines).all()
    assert shapely.get_num_coordinates(found.lines).mean() < 2.5
    assert np.median(found.widths) == pytest.approx(width, abs=0.8)


def test_a_through_street_does_not_sag_towards_a_side_street():
    found = round_trip(
        [shapely.LineString([(0, 0), (200, 0)]), shapely.LineString([(100, 0), (100, 90)])], 20
    )
    assert degrees(found.lines) == {1: 3, 3: 1}
    assert shapely.union_all(found.lines).bounds[1] == pytest.approx(0, abs=0.5)
    assert shapely.distance(shapely.Point(100, 0), found.lines).max() < 0.6


def test_a_lone_ring_is_one_closed_line():
    [ring] = round_trip([shapely.Point(0, 0).buffer(40).exterior], 5).lines
    assert ring.is_closed
    assert ring.length == pytest.approx(80 * np.pi, rel=0.02)


def test_dents_and_square_corners_make_no_spurs_but_an_alley_stays():
    mask = np.zeros((60, 120), bool)
    mask[20:31, 10:110] = True
    mask[18:20, 30:33] = mask[31, 50] = True
    assert degrees(trace(mask).lines) == {1: 2}
    mask[31:50, 80] = True
    assert degrees(trace(mask).lines) == {1: 3, 3: 1}


def test_a_street_that_leaves_the_raster_is_drawn_to_its_edge():
    mask = np.zeros((40, 100), bool)
    mask[10:20] = True
    [line] = trace(mask).lines
    assert line.bounds == pytest.approx((0, 25, 100, 25), abs=0.6)


def test_passages_one_cell_wide_keep_their_rings():
    mask = np.zeros((11, 11), bool)
    mask[1:10:2, 1:10] = mask[1:10, 1:10:2] = True
    assert len(shapely.polygonize(trace(mask).lines).geoms) == 16


def test_a_line_of_cells_that_meet_at_corners_is_one_street():
    [line] = trace(np.pad(np.eye(30, dtype=bool), 3)).lines
    assert line.length == pytest.approx(29 * 2**0.5, abs=0.1)


def test_a_speck_in_a_wide_street_gets_no_ring():
    mask = np.zeros((30, 100), bool)
    mask[10:20, 5:95] = True
    mask[14, 50] = False
    with pytest.warns(UrbanmorphWarning, match="1 solid specks"):
        assert len(trace(regions.without_pinholes(mask, mask | True)).lines) == 1


@pytest.mark.parametrize(
    "mask", [np.zeros((5, 5), bool), np.ones((1, 1), bool), np.pad(np.ones((9, 9), bool), 2)]
)
def test_no_street_gives_no_line(mask):
    assert len(trace(mask).lines) == 0
