import runpy
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image

from tests import support
from urbanmorph_gis import InputError, LimitError, clean, grow_buildings, rasterise, sample_path, vectorise


def test_the_command_writes_the_raster_the_layers_and_the_animation(command, tmp_path):
    ran = command("grow-buildings", "-o", tmp_path / "a.tif", "--animation", tmp_path / "a.gif", "--json")
    with rasterio.open(tmp_path / "a.tif") as dataset:
        assert dataset.descriptions == ("land", "step")
        land, step = dataset.read()
        plots = gpd.read_file(tmp_path / "a_layers.gpkg", layer="buildings")
        sampled = np.array(list(dataset.sample(plots.centroid.get_coordinates().to_numpy())))
    assert set(np.unique(land)) == {0, 1, 2, 3}
    assert sorted(step[land == 1]) == plots.step.tolist() == sampled[:, 1].tolist() == list(range(1, 601))
    assert ran.summary["free_spaces"] == (land == 2).sum()
    assert 40 <= ran.summary["lines"] <= 90
    assert ran.summary["alpha"] > ran.summary["z_alpha"] > 1
    assert ran.summary["warnings"] == []
    with Image.open(tmp_path / "a.gif") as film:
        assert film.n_frames > 20


def test_axial_lines_lie_in_the_passages():
    town = grow_buildings(count=200, rule_set=4)
    passages = vectorise(town, min_area=0).open_space.union_all()
    assert passages.area == 100 * np.isin(town.raster.bands[0], (2, 3)).sum()
    assert town.axial.within(passages.buffer(0.01)).all()


def test_a_seed_repeats_and_every_rule_set_grows_its_own_town():
    def bands(**options):
        return grow_buildings(count=300, no_axial=True, **options).raster.bands.tobytes()

    assert bands(seed=1) == bands(seed=1) != bands(seed=2)
    assert len({bands(rule_set=number) for number in range(1, 9)}) == 8
    assert bands(rules="adjoining-free-space,free-space,centre-of-gravity") == bands(rule_set=1)
    assert len({bands(sun=sun) for sun in ("north", "south", "equator")}) == 3


@pytest.mark.parametrize("crs", [support.CRS, "EPSG:4326"])
def test_real_ground_is_respected(crs):
    pond, hall = shapely.box(100, 100, 200, 200), shapely.box(20, 20, 60, 60)
    ground = {
        "streets": support.grid().to_crs(crs),
        "buildings": support.placed([hall]),
        "exclude": support.placed([pond]),
        "centres": support.placed([shapely.Point(252, 252)]),
    }
    town = grow_buildings(count=400, no_axial=True, **ground)
    assert town.raster.crs == town.buildings.crs == crs
    plots = town.buildings.to_crs(support.CRS)
    assert plots.area.to_numpy() == pytest.approx(100, rel=0.002)
    assert plots.geometry[0].intersects(ground["centres"].geometry[0])
    assert not plots.buffer(-0.1).intersects(support.placed([pond, hall]).union_all()).any()
    assert plots.distance(support.grid().union_all()).min() > 4.9


def check_clear_and_joined(town, streets, buildings):
    crs = streets.estimate_utm_crs()
    taken = np.r_[streets.to_crs(crs).buffer(4.9), buildings.to_crs(crs).make_valid()]
    for layer in (town.buildings, town.free_spaces):
        assert (
            len(layer)
            and not shapely.STRtree(taken).query(layer.to_crs(crs).buffer(-0.02), "intersects").size
        )
    assert town.summary["cut_off"] == 0
    assert clean(town.streets).summary["components"] <= clean(streets).summary["components"]


def test_the_sample_town_is_respected():
    streets, buildings = (gpd.read_file(sample_path(f"{name}.shp")) for name in ("streets", "buildings"))
    town = grow_buildings(streets=streets, buildings=buildings, no_axial=True)
    check_clear_and_joined(town, streets, buildings)
    assert town.streets.step.eq(0).sum() == len(streets) and town.summary["buildings"] == 600
    again = grow_buildings(streets=town, buildings=town, count=300, no_axial=True).buildings.buffer(-0.02)
    taken = np.r_[buildings.geometry, streets.geometry, town.buildings.geometry]
    assert not shapely.STRtree(taken).query(again, "intersects").size


def test_rouen_is_respected(reference):
    streets, buildings = (gpd.read_file(reference / f"rouen_centre/{n}.shp") for n in ("roads", "buildings"))
    check_clear_and_joined(grow_buildings(streets=streets, buildings=buildings), streets, buildings)


@pytest.mark.parametrize("setback", [0, 5, 8, 12])
def test_a_site_drawn_back_from_its_streets_is_joined_to_them(setback):
    site = support.placed([shapely.box(setback, setback, 100 - setback, 100 - setback)])
    town = grow_buildings(streets=support.grid(), boundary=site, count=12, no_axial=True)
    assert (town.summary["buildings"], town.summary["cut_off"]) == (12, 0)
    assert all(
        layer.within(site.union_all().buffer(0.01)).all() for layer in (town.buildings, town.free_spaces)
    )


def test_a_site_that_no_street_reaches_is_one_piece_and_says_so():
    site = support.placed([shapely.box(25, 25, 275, 275)])
    summary = grow_buildings(streets=support.grid(2, 300), boundary=site, count=60, no_axial=True).summary
    assert (summary["buildings"], summary["pieces"], summary["cut_off"]) == (60, 2, summary["free_spaces"])
    assert "cut off" in summary["warnings"][-1]


def test_the_layers_and_the_raster_give_the_same_network():
    town = grow_buildings(count=300, no_axial=True)
    drawn, traced = (clean(lines).summary for lines in (town.streets, vectorise(town).centre_lines))
    assert drawn["components"] == traced["components"] == town.summary["pieces"] == 1
    assert drawn["edges"] - drawn["nodes"] == pytest.approx(traced["edges"] - traced["nodes"], abs=2)
    assert drawn["length_m"] == pytest.approx(traced["length_m"], rel=0.1)
    assert not town.streets.intersects(town.buildings.union_all().buffer(-0.01)).any()


def test_the_loose_reading_gives_the_released_town_and_counts_its_pieces():
    summary = grow_buildings(loose=True, no_axial=True).summary
    assert (summary["free_spaces"], summary["lane_cells"], summary["cut_off"]) == (577, 0, 245)
    assert f"in {summary['pieces']} pieces" in summary["warnings"][0]


def test_a_town_can_be_grown_on_from_its_own_raster():
    first = grow_buildings(count=100, no_axial=True)
    second = grow_buildings(count=50, streets=first, buildings=first, no_axial=True)
    before, (after, step) = first.raster.bands[0], second.raster.bands
    assert np.array_equal(before == 1, (after == 1) & (step == 0))
    assert np.array_equal(before == 3, after == 3)
    assert (after[before == 2] == 2).all()


@pytest.mark.parametrize("name", ["town.gpkg", "town_raster.tif"])
def test_growing_on_keeps_the_free_spaces_and_draws_no_passage_twice(name, tmp_path):
    first = grow_buildings(count=150, no_axial=True)
    first.write(tmp_path / "town.gpkg")
    second = grow_buildings(count=80, streets=tmp_path / name, no_axial=True)
    assert second.buildings.union_all().intersection(first.free_spaces.union_all()).area == 0
    assert second.streets.length.sum() == pytest.approx(second.streets.union_all().length)
    assert second.summary["pieces"] == clean(second.streets).summary["components"] == 1


def test_a_full_raster_ends_the_run():
    town = grow_buildings(count=10**7, streets=rasterise(support.grid(2), cell=10))
    assert 40 < town.summary["buildings"] < 200
    assert "full after" in town.summary["warnings"][0]


def test_a_town_with_no_passages_has_no_exponents():
    summary = grow_buildings(count=20, rules=["centre-of-gravity"], roads=0).summary
    assert (summary["lines"], summary["alpha"], summary["z_alpha"]) == (0, None, None)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"count": 0}, InputError),
        ({"rule_set": 9}, InputError),
        ({"rules": ["gravity"]}, InputError),
        ({"count": 10**9}, LimitError),
        ({"size": 10**5}, LimitError),
    ],
)
def test_impossible_settings(options, error):
    with pytest.raises(error):
        grow_buildings(**options)


def test_the_example_prints_both_tables_beside_the_papers(capsys):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "rezayan_tables.py"))
    example["main"](repeats=1, count=40)
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if line.startswith("| 8")]
    assert [row[3] for row in rows[:2]] == ["2.68 ± 0.32", "1.45 ± 0.11"]
    assert all(1 < float(row[2].split()[0]) < 4 for row in rows[:2])
    assert rows[2][2] == "2.68, 1.45"


def test_a_rule_set_that_rules_override_is_reported():
    town = grow_buildings(count=5, rule_set=3, rules=["free-space"], no_axial=True)
    assert "`rule_set=3` is not used" in town.summary["warnings"][0]
