import numpy as np
import pytest
import shapely
from PIL import Image

import urbanmorph_gis
from tests import support
from urbanmorph_gis import InputError, entropy, grow_buildings, rasterise

STRIPES = np.indices((41, 41))[1] % 2


def test_the_command_on_stripes(command, tmp_path):
    Image.fromarray(STRIPES.astype(bool)).save(tmp_path / "a.png")
    assert command("entropy", tmp_path / "a.png", "--json").summary["entropy"] == 0.25


def test_cells_with_no_data_are_left_out():
    holed = np.ones((30, 30))
    holed[10:20, 10:20] = np.nan
    summary = entropy(holed).summary
    assert (summary["entropy"], summary["windows"], summary["built_share"]) == (0, 29**2 - 11**2, 1)


def test_our_own_rasters_are_measured_by_their_buildings():
    town = grow_buildings(count=100, size=40, no_axial=True)
    assert entropy(town).summary["built_share"] == 100 / 40**2
    wall = rasterise(support.placed([shapely.box(0, 0, 200, 1)]))
    assert entropy(wall).summary["box_dimension"] == pytest.approx(1)


@pytest.mark.parametrize("model", ["diffusion", "potential", "trails", "paths", "landuse"])
def test_an_agent_models_raster_measures_as_its_run_did(model, tmp_path):
    house = support.placed([shapely.box(20, 20, 60, 50)])
    town = getattr(urbanmorph_gis, f"grow_{model}")(buildings=house, size=50, steps=200)
    town.write(tmp_path / "town.tif")
    measured = entropy(tmp_path / "town.tif").summary
    assert measured["entropy"] == town.summary["entropy"] > 0.02
    assert measured["box_dimension"] == town.summary["box_dimension"]
    assert entropy(town, built_value=[4]).summary["built_share"] == 12 / town.raster.bands[0].size


def test_values_and_thresholds_choose_what_is_built():
    ramp = np.tile(np.arange(100.0), (20, 1))
    assert entropy(ramp, threshold=75).summary["built_share"] == 0.25
    assert entropy(ramp, built_value=[3, 4]).summary["built_share"] == 0.02
    guessed = entropy(ramp).summary
    assert guessed["built_share"] == pytest.approx(0.5, abs=0.011)
    assert "`threshold`" in guessed["warnings"][0]


def test_too_few_windows_for_the_block_are_reported():
    noise = np.random.default_rng(0).random((60, 60)) < 0.5
    assert entropy(noise).summary["warnings"] == []
    assert "too low" in entropy(noise, block=4).summary["warnings"][0]
    with pytest.raises(InputError, match="smaller `block`"):
        entropy(noise[:3], block=4)
