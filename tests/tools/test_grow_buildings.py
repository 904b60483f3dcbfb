import runpy
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image

from tests import support
from urbanmorph_gis import InputError, LimitError, grow_buildings, rasterise, vectorise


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
    assert not plots.centroid.intersects(support.placed([pond, hall]).union_all()).any()
    assert not plots.buffer(-0.1).intersects(support.grid().union_all()).any()


def test_a_town_can_be_grown_on_from_its_own_raster():
    first = grow_buildings(count=100, no_axial=True)
    second = grow_buildings(count=50, streets=first, buildings=first, no_axial=True)
    before, (after, step) = first.raster.bands[0], second.raster.bands
    assert np.array_equal(before == 1, (after == 1) & (step == 0))
    assert np.array_equal(before == 3, after == 3)
    assert (after[before == 2] == 2).all()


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
    example["main"](repeats=2, workers=1)
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if line.startswith("| 8")]
    assert [row[3] for row in rows] == ["2.68 ± 0.32", "1.45 ± 0.11"]
    assert all(1 < float(row[2].split()[0]) < 4 for row in rows)


def test_a_rule_set_that_rules_override_is_reported():
    town = grow_buildings(count=5, rule_set=3, rules=["free-space"], no_axial=True)
    assert "`rule_set=3` is not used" in town.summary["warnings"][0]
