from itertools import combinations

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy import ndimage

from urbanmorph_gis import axial, rasterise, syntax
from urbanmorph_gis.analysis.axial.cells import space_of_cells
from urbanmorph_gis.analysis.axial.longest_rays import longest_rays
from urbanmorph_gis.network.model import linked_groups


def rays_of(picture, **options):
    return longest_rays(np.array([list(row) for row in picture.split()]) == ".", **options).tolist()


def test_a_ring_has_a_ray_on_each_side():
    sides = [[-0.5, 0, 4.5, 0], [-0.5, 3, 4.5, 3], [0, -0.5, 0, 3.5], [4, -0.5, 4, 3.5]]
    assert rays_of("..... .###. .###. .....") == sides


def test_the_bucket_of_one_ray_takes_a_whole_wide_street():
    assert len(rays_of("......... " * 2)) == len(rays_of("......... " * 4)) == 1


def test_a_ray_passes_between_two_corners_only_if_told_to():
    assert rays_of(".## #.# ##.") == []
    assert rays_of(".## #.# ##.", diagonals=True) == [[-0.5, -0.5, 2.5, 2.5]]


@pytest.mark.parametrize("diagonals", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_rays_lie_in_the_open_and_meet_wherever_it_connects(seed, diagonals):
    mask = np.random.default_rng(seed).random((16, 19)) < 0.45 + seed / 20
    ends = longest_rays(mask, diagonals=diagonals)
    lines = shapely.linestrings(ends.reshape(-1, 2, 2))
    assert shapely.covers(shapely.union_all(space_of_cells(mask)).buffer(1e-6), lines).all()
    part = ndimage.label(mask, np.ones((3, 3)) if diagonals else None)[0]
    inside = np.rint(shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5))).astype(int)
    pieces = linked_groups(len(lines), *shapely.STRtree(lines).query(lines, "dwithin", 1e-7))
    parts = part[inside[:, 1], inside[:, 0]]
    assert len(set(zip(pieces, parts, strict=True))) == len(set(parts))


@pytest.mark.parametrize("seed", range(5))
def test_the_first_ray_is_the_longest_that_joins_two_cells_of_narrow_passages(seed):
    mask = np.random.default_rng(seed).random((11, 11)) < 0.8
    mask[::2, ::2] = False
    pairs = shapely.linestrings(list(combinations(np.argwhere(mask)[:, ::-1], 2)))
    clear = pairs[shapely.covers(shapely.union_all(space_of_cells(mask)).buffer(1e-6), pairs)]
    along = np.abs(np.diff(longest_rays(mask, diagonals=True)[0].reshape(2, 2), axis=0))
    assert np.hypot(*along.T) * (1 - 1 / along.max()) == pytest.approx(shapely.length(clear).max())


def test_a_plan_gets_a_few_more_rays_than_depthmapx_has_lines(reference):
    # Gassin gives 43 rays on 100 x 50 cells, against 39 lines from vectors. Here depthmapX draws 24.
    plan = gpd.read_file(reference / "plans/blocks25.gpkg")
    cells = rasterise(plan, polygons="open", cell=np.ptp(plan.total_bounds[::2]) / 100, crs="none")
    drawn = axial(cells, extractor="rays")
    assert 24 <= drawn.summary["lines"] <= 29
    assert syntax(drawn).summary["components"] == 1
