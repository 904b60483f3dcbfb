import os

import geopandas as gpd
import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.oracles import plain_sight
from tests.oracles.plain_sight import random_plan
from tests.support import ORIGIN, placed

SEEDS = range(int(os.environ.get("URBANMORPH_SIGHT_SEEDS", 3)))


def cells_of(shapes, **options):
    return ug.visibility(gpd.GeoSeries(shapes), crs="none", **options).cells


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_measure(seed, whole):
    space, reach = random_plan(seed, whole=whole), 10 if seed % 3 == 2 else None
    centres, sees = plain_sight.graph(space, 2, reach=reach or np.inf)
    ours = cells_of([space], polygons="open", cell=2, radii=["n", 2], range=reach, measures=["all"])
    assert ours.get_coordinates().to_numpy().tolist() == centres.tolist()
    for name, values in plain_sight.measures(space, 2, centres, sees).items():
        np.testing.assert_allclose(ours[name], values, rtol=1e-8, atol=1e-12, err_msg=name)
    assert ours.through_vision.tolist() == plain_sight.through_vision((centres / 2).astype(int), sees)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_grazing_lines_in_decimals_far_from_the_origin_over_several_batches(seed):
    space = random_plan(100 + seed, whole=True)
    centres, sees = plain_sight.graph(space, 1)
    shrunk = placed([shapely.transform(space, lambda xy: xy * 0.1)])
    ours = ug.visibility(shrunk, polygons="open", cell=0.1, measures=["clustering"]).cells
    np.testing.assert_allclose(ours.get_coordinates() - ORIGIN, centres * 0.1, atol=1e-8)
    k, table = sees.sum(axis=1), sees.astype(np.float32)
    assert len(k) > 512 and ours.connectivity.tolist() == k.tolist()
    np.testing.assert_allclose(ours.mean_depth_n, plain_sight.depths(sees).sum(axis=1) / (len(k) - 1))
    np.testing.assert_allclose(ours.clustering, (table @ table * table).sum(axis=1) / (k * (k - 1)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_wall_drawn_as_one_line_has_no_thickness(seed):
    random, room = np.random.default_rng(seed), shapely.box(0, 0, 24, 20)
    ends = random.integers(0, 20, (6, 1, 2)) + np.array([[0], [1]]) * random.integers(
        1, 5, (6, 1, 1)
    ) * random.choice([(2, 0), (0, 2), (1, 1), (2, 1)], (6, 1))
    walls = shapely.intersection(shapely.linestrings(ends.clip(0, 20)), room)
    centres, sees = plain_sight.graph(room, 2, walls=shapely.multilinestrings(walls))
    ours = cells_of([room.exterior, *walls], cell=2, gap=0, start=centres[0], radii=[1])
    assert ours.get_coordinates().to_numpy().tolist() == centres.tolist()
    assert ours.connectivity.tolist() == sees.sum(axis=1).tolist()


@pytest.mark.parametrize(("field_of_view", "reach"), [(360, None), (360, 7), (70, None), (250, 9)])
@pytest.mark.parametrize("seed", SEEDS)
def test_isovists(seed, field_of_view, reach):
    space, random = random_plan(seed, whole=seed % 2), np.random.default_rng(seed)
    eyes = random.uniform(0, 26, (20, 2))
    eyes = eyes[shapely.contains_xy(space, eyes)][:4]
    points = gpd.GeoDataFrame({"way": random.uniform(-360, 360, len(eyes))}, geometry=shapely.points(eyes))
    view = {"direction_field": "way", "field_of_view": field_of_view, "range": reach}
    ours = ug.isovist(gpd.GeoSeries([space]), polygons="open", crs="none", points=points, **view).isovists
    for eye, row in zip(eyes, ours.itertuples(), strict=True):
        seen, here = plain_sight.isovist(space, eye, row.way, field_of_view, reach), shapely.Point(eye)
        corners = shapely.get_coordinates(seen)
        middles, lengths = (
            shapely.points((corners[1:] + corners[:-1]) / 2),
            np.hypot(*np.diff(corners, axis=0).T),
        )
        is_open = (shapely.distance(middles, space.boundary) > 1e-7) & (
            here.distance(middles) < (reach or 99) - 1e-5
        )
        drift = shapely.get_coordinates(seen.centroid)[0] - eye
        expected = {
            "area_m2": seen.area,
            "perimeter_m": seen.length,
            "occlusivity_m": lengths[is_open].sum(),
            "drift_m": np.hypot(*drift),
            "min_radial_m": seen.exterior.distance(here),
            "max_radial_m": np.hypot(*(corners - eye).T).max(),
        }
        assert {name: getattr(row, name) for name in expected} == pytest.approx(expected, rel=1e-4, abs=1e-4)
        assert row.geometry.symmetric_difference(seen).area < 1e-4 * seen.area
