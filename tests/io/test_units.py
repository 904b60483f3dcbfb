"""A drawing in any unit is measured as the same drawing in metres, and its results lie over it."""

import re

import geopandas as gpd
import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import CRS, ORIGIN, grid, placed

PER_METRE = {"mm": 1000, "cm": 100, "m": 1, "in": 1 / 0.0254, "ft": 1 / 0.3048}


def drawn(layer, units):
    shapes = shapely.transform(layer.geometry.to_numpy(), lambda xy: (xy - ORIGIN) * PER_METRE[units])
    return gpd.GeoDataFrame(geometry=shapes)


@pytest.mark.parametrize("units", PER_METRE)
def test_measures_are_metres_and_results_are_in_the_drawing(units):
    town = drawn(grid(), units)
    result = ug.clean(town, units=units)
    assert result.summary["length_m"] == pytest.approx(2400)
    assert result.summary["warnings"] == []
    assert result.edges.total_bounds == pytest.approx(town.total_bounds)
    assert result.edges.crs is None


@pytest.mark.parametrize("units", ["mm", "ft"])
def test_a_raster_lies_over_the_drawing_and_reads_back(units, tmp_path):
    town = drawn(grid(), units)
    made = ug.rasterise(town, units=units, cell=2, width=10)
    assert made.raster.transform.a == pytest.approx(2 * PER_METRE[units])
    for point, value in (((100, 50), 1), ((50, 50), 0)):
        column, row = ~made.raster.transform @ tuple(np.array(point) * PER_METRE[units])
        assert made.raster.bands[0, int(row), int(column)] == value
    made.write(tmp_path / "a.tif")
    back = ug.vectorise(tmp_path / "a.tif", units=units)
    assert back.summary["length_m"] == pytest.approx(2400, rel=0.02)
    assert back.centre_lines.total_bounds == pytest.approx(town.total_bounds, abs=4 * PER_METRE[units])


def test_other_inputs_and_points_are_in_the_same_units():
    unlink = drawn(placed([shapely.Point(103, 100)]), "mm")
    assert ug.syntax(drawn(grid(), "mm"), unlinks=unlink, units="mm").summary["links"] == 15
    there = ug.netgram(drawn(grid(), "mm"), datum=(100_000, 50_000), units="mm").routes
    here = ug.netgram(drawn(grid(), "m"), datum=(100, 50), units="m").routes
    assert there.depth.tolist() == here.depth.tolist()


def test_a_generator_draws_in_those_units():
    small, large = (ug.grow_streets(settlements=5, units=units).streets for units in ("m", "mm"))
    assert large.total_bounds == pytest.approx(small.total_bounds * 1000)


def test_a_drawing_goes_with_a_map_on_its_grid():
    unlink = gpd.GeoDataFrame(geometry=[shapely.Point((ORIGIN + 100) * 1000)])
    summary = ug.syntax(grid(), unlinks=unlink, units="mm").summary
    assert summary["links"] == 15
    assert "`units` does not apply" in summary["warnings"][0]


def test_a_wrong_crs_is_overruled_as_advised():
    town = drawn(grid(), "mm").set_crs(CRS)
    assert 'add `crs="none"`' in " ".join(ug.clean(town, units="mm").summary["warnings"])
    assert ug.clean(town, units="mm", crs="none").summary["length_m"] == pytest.approx(2400)
    with pytest.raises(ug.InputError, match="Leave out `crs` or `units`"):
        ug.clean(town, units="mm", crs=CRS)
    unlink = drawn(placed([shapely.Point(100, 100)]), "mm").set_crs(CRS)
    with pytest.raises(ug.InputError, match='pass `crs="none"`'):
        ug.syntax(drawn(grid(), "mm"), unlinks=unlink, units="mm")
    assert ug.syntax(drawn(grid(), "mm"), unlinks=unlink, units="mm", crs="none").summary["links"] == 15


@pytest.mark.parametrize(
    ("declared", "word", "metres"), [("mm", "millimetres", 0.5), ("ft", "feet", 152.4), ("mi", "miles", 500)]
)
def test_the_unit_of_a_mif_is_reported_not_trusted(tmp_path, declared, word, metres):
    path = tmp_path / "a.mif"
    path.write_text(
        f'Version 300\nCharset "Neutral"\nCoordSys NonEarth Units "{declared}" Bounds (0,0) (1000,1000)\n'
        "Columns 1\n id Integer\nData\nLine 0 0 500 0\n"
    )
    path.with_suffix(".mid").write_text("1\n")
    summary = ug.clean(path).summary
    assert summary["length_m"] == pytest.approx(500)
    assert f"declares {word}" in summary["warnings"][0]
    advised = ug.clean(path, units=re.search(r'`units="(\w+)', summary["warnings"][0])[1]).summary
    assert (advised["length_m"], advised["warnings"]) == (pytest.approx(metres), [])


def test_crs_is_named_when_it_misplaces_a_second_input():
    bare = grid().set_crs(None, allow_override=True)
    unlink = placed([shapely.Point(100, 100)]).to_crs(4326)
    with pytest.raises(ug.InputError, match=r"is in WGS 84, but `crs` applies to every input.*Reproject"):
        ug.syntax(bare, crs=CRS, unlinks=unlink)
    assert ug.syntax(bare, crs=CRS, unlinks=unlink.to_crs(CRS)).summary["links"] == 15
    assert ug.syntax(grid(), unlinks=unlink).summary["links"] == 15


def test_unlinks_must_be_points():
    rings = placed([shapely.Point(100, 100).buffer(2)])
    with pytest.raises(ug.InputError, match=r"Unlinks.*must be points.*Centroids"):
        ug.syntax(grid(), unlinks=rings)
    assert ug.syntax(grid(), unlinks=rings.centroid).summary["links"] == 15
