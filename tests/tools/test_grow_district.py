import io

import geopandas as gpd
import numpy as np
import pytest
import shapely
from PIL import Image

from examples import district_settlements
from tests.support import AWKWARD, ORIGIN, disguised, grid, lines, placed
from urbanmorph_gis import InputError, LimitError, clean, grow_district, rasterise

MEASURES = ["density", "moran", "speed", "accessibility", "segregation"]
CENTRES = placed(shapely.points([(10, 10), (290, 130)]), activity=["homes", "shops"])


def test_the_command_writes_the_layers_figures_and_animation(command, tmp_path):
    files = ["-o", tmp_path / "town.gpkg", "--animation", tmp_path / "town.gif"]
    summary = command("grow-district", "--weights", "1,0,1,0", "--steps", 6, *files, "--json").summary
    buildings, streets = (
        gpd.read_file(tmp_path / "town.gpkg", layer=name) for name in ("buildings", "streets")
    )
    assert len(buildings) == summary["buildings"] == 60 - summary["removed_buildings"]
    assert set(buildings.step) == set(range(1, 7))
    assert streets[streets.step > 0].length.sum() == pytest.approx(summary["new_roads_m"])
    assert summary["speed"] == pytest.approx((buildings.detour**3).mean() ** (1 / 3))
    assert clean(streets).summary["components"] == 1
    assert Image.open(io.BytesIO((tmp_path / "town.gif").read_bytes())).n_frames == 7


def test_a_seed_repeats_and_only_the_ratios_of_weights_matter():
    first = grow_district(seed=4).summary
    assert grow_district(seed=4, weights=[3, 3, 3, 3]).summary == first
    assert grow_district(seed=5).summary != first


def test_the_order_of_rows_changes_nothing_even_among_ties():
    streets = grid(4)
    first = grow_district(streets=streets, centres=CENTRES)
    second = grow_district(streets=disguised(streets, 2), centres=CENTRES[::-1])
    assert [second.summary[name] for name in MEASURES] == pytest.approx(
        [first.summary[name] for name in MEASURES]
    )


def test_existing_streets_keep_their_fields_and_crs():
    streets = lines([(0, 0), (500, 0)], [(250, 0), (250, 500)], name=["High", "Mill"], lanes=[2, 1]).to_crs(
        4326
    )
    town = grow_district(streets=streets, centres=CENTRES, weights=[1, 0, 0, 0])
    old = town.streets[town.streets.origin == "existing"]
    assert (set(old.name), set(old.step), town.buildings.crs) == ({"High", "Mill"}, {0}, streets.crs)
    assert town.streets.name[town.streets.origin != "existing"].isna().all()
    assert town.buildings.to_crs(CENTRES.crs).area.to_numpy() == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_streets_give_every_measure(name):
    summary = grow_district(streets=AWKWARD[name], steps=3).summary
    assert None not in [summary[measure] for measure in MEASURES]


def test_nothing_new_overlaps_excluded_land_or_a_building():
    lake = placed([shapely.Point(150, 200).buffer(93)])
    old = placed([shapely.Point(x, 55).buffer(17) for x in range(40, 280, 60)])
    options = {"weights": [1, 0, 1, 0], "road_distance": 2, "cells_per_step": 60}
    town = grow_district(streets=grid(2, 300), centres=CENTRES, exclude=lake, buildings=old, **options)
    taken = shapely.union_all([*lake.geometry, *old.geometry]).buffer(-1e-3)
    assert town.summary["new_roads"] > 5
    assert not town.buildings[town.buildings.step > 0].intersects(taken).any()
    assert not town.streets[town.streets.step > 0].intersects(taken).any()
    assert town.buildings[town.buildings.step == 0].area.sum() == pytest.approx(old.area.sum(), rel=0.2)


def test_excluded_land_may_be_a_raster():
    lake = placed([shapely.box(-100, -100, 140, 400)])
    mask = rasterise(lake, cell=5, polygons="open").raster
    mask = type(mask)(mask.bands, ("water",), mask.transform, mask.crs, mask.nodata)
    town = grow_district(streets=grid(4), centres=CENTRES, exclude=mask)
    assert town.buildings.intersection(lake.geometry[0]).area.sum() < 1e-3 < len(town.buildings)


def test_a_boundary_holds_the_houses_but_lets_their_roads_out():
    plot = placed([shapely.Polygon([(20, 20), (280, 20), (20, 280)])])
    town = grow_district(streets=grid(2, 300), centres=CENTRES[:1], boundary=plot, weights=[1, 0, 0, 0])
    assert town.buildings.centroid.intersects(plot.geometry[0].buffer(1e-6)).all()
    assert not town.streets[town.streets.step > 0].within(plot.geometry[0]).all()


def test_a_zone_of_any_shape_has_one_centre_inside_it():
    ring = shapely.Point(100, 100).buffer(80) - shapely.Point(100, 100).buffer(50)
    zones = placed([ring, shapely.box(200, 0, 240, 40) | shapely.box(300, 0, 340, 40)], use=[1.0, 2.0])
    centres = grow_district(centres=zones, activity_field="USE").centres
    assert centres.activity.tolist() == ["1", "2"]
    assert centres.within(zones).all()


def test_centres_with_no_activity_field_are_all_alike_and_it_is_said():
    town = grow_district(centres=CENTRES.drop(columns="activity"))
    assert "`activity_field`" in town.summary["warnings"][0]
    assert town.buildings.activity_m.to_numpy() == pytest.approx(town.buildings.centre_m)


def test_a_lone_centre_grows_a_disc():
    town = grow_district(centres=CENTRES[:1], weights=[0, 0, 1, 0])
    assert town.buildings.centroid.distance(shapely.Point(ORIGIN + 10)).max() < 60
    assert (town.summary["speed"], len(town.streets)) == (pytest.approx(1), 0)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"weights": [1, -1, 0, 0]}, InputError, "`weights`"),
        ({"centre_count": 2, "activity_count": 3}, InputError, "`centre_count`"),
        ({"centres": CENTRES.assign(activity=["a", None])}, InputError, "row 2"),
        ({"centres": CENTRES, "activity_field": "use"}, InputError, "no field 'use'"),
        ({"centres": CENTRES, "exclude": placed([shapely.box(-900, -900, 900, 900)])}, InputError, "No cell"),
        ({"streets": grid(4), "cell": 1e-200}, LimitError, "Use `cell=0.32`"),
        ({"centres": placed(shapely.points(np.eye(40, 2)), activity=range(40))}, LimitError, "40 activities"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, error, words):
    with pytest.raises(error, match=words):
        grow_district(**options)


def test_the_example_gives_three_kinds_of_settlement(tmp_path):
    rural, linear, concentric = district_settlements.main(tmp_path / "figure.png").values()
    assert abs(rural.summary["moran"]) < 0.03 < 0.06 < concentric.summary["moran"]
    assert linear.summary["new_roads"] == 0 and linear.buildings.road_m.max() < 40
    from_centre = concentric.buildings.centroid.distance(concentric.centres.geometry[0])
    assert from_centre.corr(concentric.buildings.step) > 0.3
