"""Growing in the manner of a town, and on its ground. Results are measured apart from the fit."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import urbanmorph_gis as ug
from tests.support import grid, lines, placed
from tests.tools.growing import (
    BOUNDARY,
    LAKES,
    assert_joined_and_planar,
    assert_kept,
    assert_on_land,
    labelled,
    sharp_share,
)

PROGRAMS = ["t-tree", "x-tree", "t-cell", "x-cell"]


def median_block(layer):
    areas = shapely.area(shapely.get_parts(shapely.polygonize(shapely.get_parts(layer.union_all()))))
    return np.median(areas[areas >= 100])


def assert_alike(grown, town):
    ours, theirs = (ug.streets(layer, crs=layer.crs or "none").summary for layer in (grown, town))
    for key in ("organic_ratio", "meshedness"):
        assert ours[key] == pytest.approx(theirs[key], abs=0.05)
    assert 1 / 1.4 < median_block(grown) / median_block(town) < 1.4


def test_like_a_grid_in_degrees_and_the_settings_repeat_the_town():
    town = grid(10)
    result = ug.grow_streets(like=town.to_crs(4326), seed=2)
    assert_alike(result.streets, town)
    assert_joined_and_planar(result.streets)
    like = result.summary["like"]
    assert like["target"]["block_area_m2"] == pytest.approx(10_000, rel=0.01)
    assert like["gaps"]["meshedness"] == pytest.approx(
        result.summary["meshedness"] - like["target"]["meshedness"]
    )
    assert like["grown"]["block_area_m2"] == pytest.approx(median_block(result.streets))
    assert_geodataframe_equal(ug.grow_streets(**like["settings"], seed=2).streets, result.streets)


def test_like_a_tree_which_has_no_block_to_give_its_scale():
    town = ug.grow_routes(routes=60).routes
    result = ug.grow_streets(like=town, crs="none")
    assert result.summary["meshedness"] < 0.05
    assert result.summary["like"]["gaps"]["link_length_ratio"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("name", ["amiens", "massy", "rennes"])
def test_like_real_towns_from_nothing_and_from_their_streets(name, reference):
    town = gpd.read_file(
        next((reference / name).glob({"amiens": "*.gpkg", "massy": "*.gpkg"}.get(name, "*.geojson")))
    )
    if name == "rennes":
        town = town[town.geom_type == "LineString"].to_crs(2154).clip((351750, 6786550, 353250, 6788050))
    town = labelled(town)
    assert_alike(ug.grow_streets(like=town).streets, town)
    grown = ug.grow_streets(like=town, streets=town).streets
    assert_alike(grown, town)
    assert_kept(grown, town)


def test_an_option_that_is_given_is_held_and_the_shortfall_is_told():
    summary = ug.grow_streets(like=grid(6), spacing=15, settlements=60).summary
    assert summary["like"]["settings"]["spacing"] == 15
    assert summary["like"]["gaps"]["block_area_ratio"] < 0.2
    assert "leave out `spacing`" in summary["warnings"][0]


def test_the_model_may_lie_far_from_the_site_and_an_origin_is_in_its_crs():
    far = grid(6).set_crs(32731, allow_override=True)
    assert ug.grow_streets(like=far, boundary=BOUNDARY, settlements=9).streets.crs == BOUNDARY.crs
    placed = ug.grow_streets(like=far, origin=(400_000, 5_000_000), settlements=0).streets
    assert (placed.crs, placed.geometry[0].centroid.coords[0]) == (far.crs, (400_000, 5_000_000))


@pytest.mark.parametrize("seed", range(4))
def test_any_mix_of_the_refinements_stays_planar_on_the_land_and_unsharp(seed):
    rng, given = np.random.default_rng(seed), labelled(grid(3))
    options = dict(zip(("construction", "crossroads", "squareness"), rng.random(3).round(1), strict=True))
    options |= {
        "junction_radius": rng.choice([0.5, 1.5, 10]),
        "spacing": 14,
        "settlements": 150,
        "seed": seed,
    }
    grown = ug.grow_streets(streets=given, boundary=BOUNDARY, exclude=LAKES, **options).streets
    assert_kept(grown, given)
    assert_joined_and_planar(grown)
    assert_on_land(grown, BOUNDARY, LAKES)
    assert sharp_share(grown) == 0
    assert set(ug.clean(grown).summary["problems"]) <= {"split"}  # where the given lines cross


def test_no_street_carries_on_out_of_a_boundary_drawn_along_streets():
    block = placed([shapely.box(100, 100, 200, 200)])
    grown = ug.grow_streets(streets=grid(), boundary=block, crossroads=1, spacing=20, settlements=4)
    assert_on_land(grown.streets, block)


def test_a_length_bound_under_the_sprawling_tube_grows_with_it():
    result = ug.grow_streets(max_length=30, sprawl=0.2, sprawl_factor=4, construction=1)
    built = result.streets[result.streets["step"] > 0]
    sites = result.settlements.iloc[built["step"] - 1]
    lengths = shapely.hausdorff_distance(sites.geometry.to_numpy(), built.geometry.to_numpy())
    assert lengths[~sites["sprawled"]].max() <= 30 < 100 < lengths[sites["sprawled"]].max() <= 120


@pytest.mark.parametrize("grow", [ug.grow_streets, ug.grow_routes])
def test_growth_keeps_to_the_map_and_says_so(grow):
    result = grow(streets=grid())
    assert_on_land(next(iter(result.layers.values())), placed([shapely.box(-6, -6, 306, 306)]))
    assert result.summary["ground"]["limit"] == "data"
    assert "keeps to the outline" in result.summary["warnings"][0]


def test_a_window_reaches_past_the_map():
    grown = ug.grow_streets(streets=grid(), window=900, organisation=0, settlements=20).streets
    assert not grown.within(placed([shapely.box(-50, -50, 350, 350)]).geometry[0]).all()


@pytest.mark.parametrize("grow", [ug.grow_streets, ug.grow_routes])
def test_like_keeps_clear_of_buildings(grow):
    houses = placed([shapely.box(x, y, x + 30, y + 30) for x in range(-280, 560, 61) for y in (20, 160, 260)])
    given = {"streets": lines([(-300, 0), (600, 0)]), "boundary": BOUNDARY, "buildings": houses}
    layer = next(iter(grow(like=grid(4, 40), **given).layers.values()))
    assert_on_land(layer, BOUNDARY, houses.buffer(2.7))


@pytest.mark.parametrize("program", PROGRAMS)
def test_routes_take_the_scale_of_the_town(program):
    town = grid(6, 250)
    routes = ug.grow_routes(like=town, program=program, routes=50).routes
    if "cell" in program:
        assert median_block(routes) == pytest.approx(250**2, rel=0.3)
    else:
        links = len(shapely.get_parts(shapely.line_merge(routes.union_all())))
        assert routes.length.sum() / links == pytest.approx(15_000 / 56, rel=0.1)


@pytest.mark.parametrize("program", PROGRAMS[2:])
def test_cell_programs_draw_squarely(program):
    routes = ug.grow_routes(program=program, seed=1).routes
    assert sharp_share(routes) <= 0.1
    assert (routes["move"] == "link").sum() > 30
