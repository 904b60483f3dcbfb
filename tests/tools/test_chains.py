"""Each generator's output, in each form, goes into `analyse`, `axial` and every generator."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import ORIGIN, grid, placed
from tests.tools.test_real_ground import added

WALKS = {"steps": 600, "agents": 60, "size": 31}
SMALL = {
    "buildings": {"count": 25, "no_axial": True, "size": 31},
    "diffusion": {"agents": 130, "size": 31},
    "district": {"steps": 2, "road_distance": 2, "size": 31, "weights": [1, 0, 0, 0]},
    "landuse": {"steps": 20, "size": 31},
    "paths": WALKS | {"origins": 5},
    "potential": {"steps": 40, "size": 31},
    "routes": {"routes": 6},
    "streets": {"settlements": 12, "spacing": 6},
    "trails": WALKS | {"resources": 5},
}
TOWN = {
    "streets": grid(3, 150).rotate(17, tuple(ORIGIN + 150)).to_frame("geometry"),
    "buildings": placed([shapely.box(x, y, x + 33, y + 14) for x in (43, 203) for y in (64, 214)]),
    "exclude": placed([shapely.Point(105, 100).buffer(18)]),
}
GROUNDS = {"nothing": {}, "town": TOWN}


def grow(model, **options):
    return getattr(ug, f"grow_{model}")(**SMALL[model], **options)


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """For each ground and generator: the result, its GeoPackage, and any GeoTIFF."""
    folder, made = tmp_path_factory.mktemp("grown"), {}
    for ground, given in GROUNDS.items():
        for model in SMALL:
            result = grow(model, **given)
            files = result.write(folder / f"{ground}_{model}.{'tif' if result.raster else 'gpkg'}")
            made[ground, model] = [result, *(file for file in files if file.suffix in (".gpkg", ".tif"))]
    return made


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.tools.analyse.analyse.survey_sections", lambda found: [])


def shapes_in(result, *names):
    layers = [result.layers[name].geometry.to_numpy() for name in names if name in result.layers]
    return np.concatenate([np.empty(0, object), *layers])


@pytest.mark.parametrize(
    ("first", "ground"),
    [*((one, "nothing") for one in SMALL), *((one, "town") for one in ("buildings", "paths", "potential"))],
)
def test_an_output_is_analysed_as_one_town(first, ground, outputs):
    result, *files = outputs[ground, first]
    for file in files:
        found = ug.analyse(file).summary
        # The result in Python is read as its main file is.
        drawn = ug.axial(result if file == files[0] else file).summary
        assert 2 < drawn["lines"] == found["axial"]["lines"]
        assert found["syntax"]["components"] == 1
        assert ("buildings" in found) == bool(len(shapes_in(result, "buildings", "footprints")))


@pytest.mark.parametrize("first", SMALL)
@pytest.mark.parametrize("second", SMALL)
def test_the_next_generator_adds_to_the_town_and_overlaps_none_of_it(first, second, outputs):
    # Each pair takes another ground and form, so that every generator gives and takes them all.
    turn = list(SMALL).index(first) + list(SMALL).index(second)
    result, *_ = forms = outputs[list(GROUNDS)[turn % 2], first]
    role = "buildings" if "buildings" in result.layers else "streets"
    source = forms[turn // 2 % len(forms)]
    houses, ways = added(grow(second, seed=1, **{role: source}))
    assert len(houses) + len(ways) > 2

    built = shapes_in(result, "footprints", "exclude")
    if "buildings" in result.layers:
        built = np.r_[built, result.buildings.geometry[result.buildings.step > 0]]
    assert not shapely.intersects(shapely.union_all(built).buffer(-0.01), np.r_[houses, ways]).any()
    streets = shapely.union_all(shapes_in(result, "streets", "routes", "paths", "trails"))
    assert not shapely.intersects(streets, shapely.buffer(houses, -0.01)).any()


@pytest.mark.parametrize("second", ["streets", "district", "paths"])
def test_a_geotiff_without_its_layers_is_read_cell_by_cell(second, outputs, tmp_path):
    result, *files = outputs["town", "landuse"]
    alone = shutil.copy(next(file for file in files if file.suffix == ".tif"), tmp_path / "alone.tif")
    houses, ways = added(grow(second, streets=alone, buildings=alone))
    assert len(houses) + len(ways) > 2
    assert not shapely.intersects(result.buildings.union_all().buffer(-0.01), np.r_[houses, ways]).any()


def test_three_generators_in_a_row_keep_every_building_and_street(tmp_path):
    first = grow("potential", **TOWN)
    first.write(tmp_path / "first.gpkg")
    second = grow("diffusion", buildings=tmp_path / "first.gpkg")
    assert "used too: streets, exclude, boundary" in second.summary["warnings"][0]
    third = grow("paths", streets=second)
    whole = pd.concat([TOWN["buildings"], first.buildings, second.buildings])
    assert third.footprints.area.sum() == pytest.approx(whole.area.sum())
    assert third.streets[third.streets.step == 0].length.sum() == pytest.approx(TOWN["streets"].length.sum())
    assert ug.clean(third.streets).summary["components"] == 1


def test_a_named_layer_brings_nothing_else(outputs):
    file = next(one for one in outputs["town", "potential"][1:] if one.suffix == ".gpkg")
    alone = grow("potential", buildings=f"{file}|layername=buildings")
    assert "streets" not in alone.layers
    assert len(alone.footprints) == len(gpd.read_file(file, layer="buildings"))
