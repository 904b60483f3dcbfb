"""What holds for all five of König and Bauriedel's tools, and then for each."""

import tracemalloc

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from PIL import Image
from rasterio.features import geometry_mask

import urbanmorph_gis as ug
from tests.support import ORIGIN, lines, placed
from urbanmorph_gis.generators.koenig.ground import State

SMALL = {
    "diffusion": {"size": 41, "agents": 200, "steps": 300},
    "potential": {"size": 41, "steps": 200},
    "trails": {"size": 41, "agents": 60, "steps": 600},
    "paths": {"size": 41, "agents": 60, "steps": 1500},
    "landuse": {"size": 41, "growth_steps": 60, "steps": 300, "migration": True},
}
TOWN = {
    "streets": lines([(0, 205), (395, 205)]),
    "buildings": placed([shapely.box(100, 40, 140, 180), shapely.box(100, 230, 300, 260)]),
    "exclude": placed([shapely.box(220, 60, 280, 150)]),
    "centres": placed(shapely.points([(35, 105), (355, 105), (205, 355), (175, 15)])),
}
SITE = placed([shapely.box(0, 0, 400, 400)])
BUILT = [State.BUILT, State.BUILDING, State.INDUSTRY, State.SERVICE]
each_model = pytest.mark.parametrize("model", SMALL)


def grow(model, **options):
    return getattr(ug, f"grow_{model}")(**{**SMALL[model], **options})


def bands(result):
    return dict(zip(result.raster.names, result.raster.bands, strict=True))


def under(layer, raster):
    return geometry_mask(layer.geometry, raster.bands.shape[1:], raster.transform, invert=True)


@each_model
def test_the_command_writes_named_bands_a_series_and_a_film(model, command, tmp_path):
    options = ["--size", 31, "--steps", 200, "--every", 60, "--animation", tmp_path / "a.gif"]
    summary = command(f"grow-{model}", *options, "-o", tmp_path / "a.tif", "--json").summary
    with rasterio.open(tmp_path / "a.tif") as written:
        assert written.descriptions[:2] == ("state", "step")
        assert all(written.descriptions)
        assert written.shape == (31, 31)
        assert 0 < written.read(2, masked=True).max() <= summary["steps"]
    series = pd.read_csv(tmp_path / "a_series.csv")
    assert (
        series.step.tolist()
        == summary["series"]["step"]
        == [*range(0, summary["steps"], 60), summary["steps"]]
    )
    assert series.entropy.iloc[-1] == pytest.approx(summary["entropy"])
    with Image.open(tmp_path / "a.gif") as film:
        assert film.n_frames == len(series)


@each_model
def test_only_the_seed_changes_the_map(model, tmp_path):
    first = grow(model, seed=5).raster.bands
    watched = grow(model, seed=5, every=7, animation=tmp_path / "a.gif").raster.bands
    assert np.array_equal(first, watched, equal_nan=True)
    assert not np.array_equal(first, grow(model, seed=6).raster.bands, equal_nan=True)


@each_model
def test_buildings_and_excluded_land_are_neither_walked_nor_built_on(model):
    result = grow(model, boundary=SITE, **TOWN)
    raster, band = result.raster, bands(result)
    buildings, lake = under(TOWN["buildings"], raster), under(TOWN["exclude"], raster)
    assert raster.crs == TOWN["streets"].crs
    assert np.array_equal(band["state"] == State.BUILDING, buildings)
    assert np.array_equal(band["state"] == State.EXCLUDED, lake | ~under(SITE, raster))
    assert not np.isin(band["state"][under(TOWN["streets"], raster)], BUILT).any()
    assert np.array_equal(band["step"] > 0, (band["step"] > 0) & ~buildings & ~lake)
    assert (band["step"] > 0).sum() > 20
    assert set(raster.palette) == set(np.unique(band["state"]))
    if "tracks" in band:
        assert not band["tracks"][buildings | lake].any()
        assert result.summary["trips"] > 20


@each_model
def test_a_geotiff_serves_as_an_input_and_sets_the_grid(model, tmp_path):
    ug.rasterise(TOWN["buildings"], cell=5).write(tmp_path / "plan.tif")
    result = grow(model, buildings=tmp_path / "plan.tif")
    with rasterio.open(tmp_path / "plan.tif") as plan:
        assert result.raster.transform.almost_equals(plan.transform)
        assert np.array_equal(bands(result)["state"] == State.BUILDING, plan.read(1) == 0)


@pytest.mark.parametrize("model", ["diffusion", "potential", "landuse"])
def test_the_entropy_tool_agrees_with_the_series(model):
    result = grow(model, block=3, **TOWN)
    measured = ug.entropy(result.raster, block=3, built_value=[int(state) for state in BUILT]).summary
    assert 0 < result.summary["entropy"] == measured["entropy"]
    assert 1 < result.summary["box_dimension"] == measured["box_dimension"] < 2


def test_a_row_of_the_series_is_the_end_of_a_shorter_run():
    row = grow("potential", every=50).series.set_index("step").loc[100]
    short = grow("potential", steps=100).summary
    assert (row.entropy, row.built_cells) == (short["entropy"], 101)


def test_a_full_grid_ends_growth():
    potential = ug.grow_potential(size=5).summary
    assert (potential["steps"], potential["built_cells"]) == (24, 25)
    assert "no land is left" in potential["warnings"][0]
    town = ug.grow_landuse(size=5, steps=100).summary
    assert town["population"] + town["industry"] + town["services"] == 25 - 10
    assert "full at step 6" in town["warnings"][0]
    crowd = ug.grow_diffusion(size=5).summary
    assert (crowd["steps"], crowd["settled"], crowd["built_cells"]) == (1, 1000, 25)


def test_each_flow_runs_from_the_origin_to_its_resource():
    result = grow("trails", **TOWN)
    ends = shapely.get_coordinates(result.flows.geometry).reshape(-1, 2, 2) - ORIGIN
    assert ends[:, 0] == pytest.approx(np.tile([35, 105], (3, 1)), abs=0.1)
    assert ends[:, 1] == pytest.approx(np.array([(355, 105), (205, 355), (175, 15)]), abs=0.1)
    assert result.flows.distance_m[0] == pytest.approx(320, abs=0.2)
    assert result.flows.flow.tolist() == result.summary["flows"]
    assert 0 <= result.flows.flow.sum() - result.summary["trips"] <= 60 == bands(result)["agents"].sum()


def test_streets_measures_the_paths(command, tmp_path):
    grown = grow("paths", **{name: layer.to_crs(4326) for name, layer in TOWN.items()})
    grown.write(tmp_path / "paths.gpkg")
    assert gpd.read_file(tmp_path / "paths.gpkg", layer="paths").crs == 4326
    measured = command("streets", tmp_path / "paths.gpkg", "--json").summary
    assert measured["length_m"] == pytest.approx(grown.summary["length_m"], rel=1e-3)
    assert ug.clean(grown.paths).summary["components"] == 1


def test_a_run_too_short_for_a_trip_says_so(tmp_path):
    result = ug.grow_paths(steps=1)
    assert (result.summary["mean_travel_time"], len(result.paths)) == (None, 0)
    assert [
        "No path leads" in result.summary["warnings"][0],
        "round trip" in result.summary["warnings"][1],
    ] == [True] * 2
    assert len(result.write(tmp_path / "a.tif")) == 3


def test_agents_too_sparse_to_settle_are_reported():
    summary = ug.grow_diffusion(agents=10, steps=50).summary
    assert (summary["clusters"], summary["box_dimension"]) == (0, None)
    assert "nothing is settled" in summary["warnings"][0]


def test_trails_that_fade_too_fast_are_reported():
    assert grow("paths").summary["warnings"] == []
    assert "lone agents" in grow("paths", evaporation=50, steps=5000).summary["warnings"][0]


def test_rates_count_exactly_and_stop_with_growth():
    series = grow("landuse", rates=[2, 0.29, 0], growth_steps=100, every=100).series
    assert series.population.tolist() == [0, 200, 200, 200]
    assert series.industry.tolist() == [0, 29, 29, 29]
    assert not series.services.any()


def test_memory_does_not_grow_with_steps():
    def peak(steps):
        tracemalloc.start()
        grow("landuse", steps=steps)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    grow("landuse")
    assert peak(50_000) < 1.1 * peak(500)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("diffusion --agents 4", "never make a crowd"),
        ("diffusion --threshold 0", "at least 1"),
        ("potential --influence 0", "at least 1"),
        ("potential --size 5000", "past the limit"),
        ("trails --size 3 --resources 9", "room for 8 resources"),
        ("trails --steps 1000000 --every 1", "--every 10 or more"),
        ("paths --agents 9", "too few for 10 origins"),
        ("paths --evaporation 100", "limit is 99"),
        ("landuse --diffusion 0.3", "limit is 0.25"),
        ("landuse --capture 0", "more than 0"),
        ("landuse --weights 1,2,3", "nine values"),
        ("landuse --noise 1,2", "one value, or three"),
        ("landuse --rates 0", "nothing would be built"),
    ],
)
def test_impossible_settings_are_explained(arguments, words, command):
    ran = command(*f"grow-{arguments}".split())
    assert ran.code == 2
    assert words in " ".join(ran.err.split())


@each_model
def test_ground_with_no_room_is_refused(model):
    with pytest.raises(ug.InputError, match="cover every cell"):
        grow(model, centres=TOWN["centres"], exclude=placed([shapely.box(-900, -900, 900, 900)]))


def test_a_town_that_meets_the_edge_of_the_grid_says_so():
    assert "edge of the grid" in grow("potential", noise=0.1, size=41, steps=60).summary["warnings"][0]
    assert grow("potential", noise=0.1, size=41, steps=15).summary["warnings"] == []
