import geopandas as gpd
import numpy as np
import pytest
import shapely
from affine import Affine
from scipy import ndimage

from tests import support
from urbanmorph_gis import InputError, LimitError, Raster, UrbanmorphWarning, rasterise
from urbanmorph_gis.maps.bands import raster_of
from urbanmorph_gis.maps.site_cells import CellOptions, lay_site, site_cells
from urbanmorph_gis.raster.regions import squares
from urbanmorph_gis.toolkit.signatures import defaults

STREETS = support.grid()
HOUSE = support.placed([shapely.box(20, 20, 60, 50)])
CENTRES = support.placed(shapely.points([(255, 45), (45, 255), (155, 155)]))


def laid(**given):
    return site_cells(defaults(CellOptions, **given), size=5, limit=10**6)


def site_of(**given):
    return laid(**given)[1]


def test_nothing_gives_a_blank_square():
    assert site_of().grid.bounds == (0, 0, 50, 50)


def test_vectors_in_several_crs_share_one_grid_and_centres_keep_their_order():
    lake = support.placed([shapely.box(-9000, -9000, 9000, -10)])
    site = site_of(streets=STREETS, buildings=HOUSE.to_crs(4326), centres=CENTRES.to_crs(3857), exclude=lake)
    assert site.grid.shape == (36, 36)
    assert (site.buildings.sum(), site.exclude.sum(), ndimage.label(site.streets)[1]) == (12, 72, 1)
    assert site.grid.centres(*site.centre_cells.T) == pytest.approx(CENTRES.get_coordinates().to_numpy())


def test_a_raster_keeps_its_grid_and_its_nodata_is_excluded():
    boundary = support.placed([shapely.Polygon([(0, 0), (300, 0), (0, 300)])])
    streets = rasterise(STREETS, cell=5, boundary=boundary).raster
    inputs, site = laid(streets=streets, buildings=rasterise(HOUSE, cell=1))
    assert raster_of(inputs, site.grid, {"a": site.streets}).transform == streets.transform
    assert np.array_equal(site.streets, streets.bands[0] == 1)
    assert np.array_equal(site.exclude, streets.bands[0] == streets.nodata)
    assert site.buildings.sum() == 8 * 6


def test_a_raster_in_another_crs_is_laid_in_the_right_place():
    site = site_of(streets=rasterise(STREETS, cell=2), exclude=rasterise(HOUSE.to_crs(4326), cell=0.5))
    middles = site.grid.centres(*np.nonzero(site.exclude))
    assert middles.mean(axis=0) - support.ORIGIN == pytest.approx((40, 35), abs=0.5)
    assert len(middles) == 20 * 15


def test_thin_streets_survive_coarser_cells():
    site = site_of(streets=rasterise(support.random_town(1, 12).dissolve(), width=1), cell=20)
    assert site.grid.cell == 20
    assert (
        ndimage.label(site.streets)[1]
        == ndimage.label(site_of(streets=support.random_town(1, 12), cell=20).streets)[1]
    )


def test_each_patch_of_a_raster_is_one_centre():
    marks = np.zeros((1, 20, 20), np.uint8)
    marks[0, 2:5, 10:13] = marks[0, 15, 3] = 1
    raster = Raster(marks, ("marks",), Affine(10, 0, 500_000, 0, -10, 5_500_000), support.CRS, nodata=0)
    site = site_of(centres=raster)
    assert site.centre_cells.tolist() == [[3, 11], [15, 3]]
    assert not site.exclude.any()


def test_what_falls_off_a_rasters_grid_is_reported():
    ground = rasterise(support.lines([(0, 0), (200, 200)]), cell=5)
    with pytest.warns(UrbanmorphWarning, match="2 of .* lie off the grid"):
        assert len(site_of(streets=ground, centres=CENTRES).centre_cells) == 1


def test_an_image_with_no_place_cannot_join_real_data():
    with pytest.raises(InputError, match="km from"):
        site_of(streets=np.eye(9), buildings=HOUSE)


def test_an_empty_layer_is_reported():
    with pytest.warns(UrbanmorphWarning, match="is empty"):
        assert not site_of(streets=STREETS, exclude=gpd.GeoDataFrame(geometry=[], crs=4326)).exclude.any()


@pytest.mark.parametrize("streets", [STREETS, rasterise(STREETS, cell=5)])
def test_too_many_cells_are_refused_with_a_size_that_fits(streets):
    with pytest.raises(LimitError, match="Use --cell"):
        site_of(streets=streets, cell=0.01)


def ground_of(**given):
    with pytest.warns(UrbanmorphWarning):
        return lay_site(defaults(CellOptions, **given), size=5, limit=10**6)


@pytest.mark.parametrize("seed", range(3))
def test_a_cell_is_vacant_exactly_if_its_square_is_clear_and_inside(seed):
    rng = np.random.default_rng(seed)
    streets = support.lines(*rng.uniform(0, 300, (5, 3, 2)))
    houses = support.placed(shapely.buffer(shapely.points(rng.uniform(0, 300, (30, 2))), 4, quad_segs=1))
    fence, site = support.lines([(3, 3), (290, 140)]), support.placed([shapely.Point(150, 150).buffer(140)])
    cells = ground_of(streets=streets, buildings=houses, exclude=fence, boundary=site, cell=7).cells
    plots = squares(cells.grid, np.argwhere(np.ones(cells.grid.shape)))
    clear = shapely.within(plots, site.geometry[0]) & (shapely.distance(plots, streets.union_all()) > 5)
    clear &= shapely.disjoint(plots, houses.union_all()) & shapely.disjoint(plots, fence.geometry[0])
    assert np.array_equal(cells.vacant.ravel(), clear)


def test_the_outline_of_an_l_shaped_town_leaves_out_its_blank_corner():
    x, y = np.mgrid[0:1000:50, 0:1000:50].reshape(2, -1)
    town = shapely.box(x, y, x + 30, y + 30)[(x < 500) | (y < 500)]
    limit = ground_of(buildings=support.placed(town)).limit
    assert limit.source == "data" and limit.area.contains(support.placed(town).union_all())
    assert limit.area.area == pytest.approx(990**2 - 500**2, rel=0.02)


def test_a_crossroads_keeps_the_land_between_its_arms_and_one_road_is_only_a_seed():
    arms = [(-300, 0), (300, 0)], [(0, -300), (0, 300)]
    assert ground_of(streets=support.lines(*arms)).limit.area.area == pytest.approx(180_000, rel=0.06)
    assert ground_of(streets=support.lines(arms[0])).limit.source == "none"
