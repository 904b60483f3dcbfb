import math

import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import ORIGIN, lines, placed
from tests.tools.test_walls import BLOCKS, FRAME, at, said

# From (2, 5), the pillar hides a trapezium from its face to the east wall.
HALL = placed([shapely.box(0, 0, 10, 10).difference(shapely.box(4, 4, 6, 6))])


def isovists(**options):
    return ug.isovist(HALL, polygons="open", **options).isovists


def test_the_view_past_a_pillar_by_hand():
    [view] = isovists(at=at(2, 5)).itertuples()
    ray = math.hypot(6, 3)
    assert (view.area_m2, view.geometry.area) == pytest.approx((70, 70))
    assert (view.perimeter_m, view.occlusivity_m) == pytest.approx((34 + 2 * ray, 2 * ray))
    assert (view.min_radial_m, view.max_radial_m) == pytest.approx((2, math.hypot(8, 5)))
    assert view.drift_m == pytest.approx((500 - 30 * 7.6) / 70 - 2)
    assert view.drift_angle == pytest.approx(0)


def test_a_range_and_a_field_of_view_cut_a_true_sector():
    [view] = isovists(at=at(2, 5), direction=90, field_of_view=60, range=3).itertuples()
    assert (view.area_m2, view.perimeter_m) == pytest.approx((9 * math.pi / 6, 6 + math.pi))
    assert (view.drift_m, view.drift_angle, view.occlusivity_m) == pytest.approx((6 / math.pi, 90, 6))
    [disc] = isovists(at=at(2, 2), range=1).itertuples()
    assert (disc.compactness, disc.drift_m, disc.occlusivity_m) == pytest.approx((1, 0, 0))
    assert np.isnan(disc.drift_angle)


def test_every_row_is_kept_in_order_and_what_has_no_view_is_flagged(tmp_path):
    points = [shapely.Point(5, 5), shapely.Point(2, 5), None, shapely.Point(0, 5), shapely.Point(14, 5)]
    result = ug.isovist(HALL, polygons="open", points=placed(points, name=list("abcde")))
    found = result.isovists
    assert found.name.tolist() == list("abcde")
    assert found.problem.fillna("").tolist() == [
        "not_in_open_space",
        "",
        "no_geometry",
        "on_wall",
        "not_in_open_space",
    ]
    assert found.area_m2.tolist() == pytest.approx([np.nan, 70, np.nan, 79, np.nan], nan_ok=True, rel=1e-3)
    assert found.geometry.isna().tolist() == found.area_m2.isna().tolist()
    assert result.summary["isovists"] == 2 and said(result, "inside a wall")
    result.write(tmp_path / "views.gpkg")


def test_a_walker_faces_the_way_ahead():
    found = isovists(route=lines([(1, 1), (7, 1), (7, 9)], name=["walk"]), step=3, field_of_view=90)
    assert found.along_m.tolist() == [0, 3, 6, 9, 12]
    assert found.facing.tolist() == pytest.approx([0, 0, 90, 90, 90], abs=1e-3)
    assert found.area_m2.iloc[-1] == pytest.approx(9) and set(found.name) == {"walk"}


def test_a_courtyard_has_its_view_and_degrees_give_metres():
    town = placed([BLOCKS[0].difference(shapely.box(10, 10, 30, 30)), *BLOCKS[1:]])
    points = placed(shapely.points([(20, 20), (46, 45)]))
    flat = ug.isovist(town, points=points, boundary=placed([FRAME])).isovists
    curved = ug.isovist(town.to_crs(4326), points=points, boundary=placed([FRAME])).isovists
    assert flat.area_m2[0] == pytest.approx(400)
    assert curved.area_m2.tolist() == pytest.approx(flat.area_m2.tolist(), rel=2e-3)
    assert curved.crs == "EPSG:4326" and curved.to_crs(flat.crs).contains(points.geometry).all()


def test_a_wall_seen_end_on_hides_nothing_but_is_the_nearest_thing():
    walls = placed([shapely.box(0, 0, 10, 10).exterior, shapely.LineString([(6, 5), (9, 5)])])
    [view] = ug.isovist(walls, at=ORIGIN + 5).isovists.itertuples()
    assert (view.area_m2, view.min_radial_m) == pytest.approx((100, 1))
