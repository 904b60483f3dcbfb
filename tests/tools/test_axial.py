import geopandas as gpd
import numpy as np
import pytest
import shapely
from PIL import Image

import urbanmorph_gis as um
from tests import support
from tests.analysis.axial import soundness
from tests.oracles.hand_drawn import PLANS, against_hand_drawn
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.report.axial import axial_section
from urbanmorph_gis.report.page import render
from urbanmorph_gis.results.axial import WIDTH, from_streets
from urbanmorph_gis.toolkit.signatures import defaults

BLOCKS = [shapely.box(x, y, x + 80, y + 80) for x in (0, 90, 180) for y in (0, 90, 180)]


def report_of(streets):
    return render(
        "Town", [axial_section(from_streets(read_streets(streets, defaults(StreetOptions)), WIDTH))]
    )


def said(result, words):
    return any(words in warning for warning in result.summary["warnings"])


def geometries(result):
    return shapely.multipolygons(result.open_space.geometry.to_numpy()), result.axial.geometry.to_numpy()


def test_blocks_get_a_line_in_each_street_and_round_the_outside():
    result = um.axial(support.placed(BLOCKS))
    assert list(result.layers) == ["axial", "unlinks", "open_space"]
    assert (result.summary["lines"], len(result.unlinks), result.summary["warnings"]) == (8, 0, [])
    assert result.open_space.area_m2.sum() == pytest.approx(280**2 - 9 * 80**2)
    assert result.axial.length_m.tolist() == sorted(result.axial.length, reverse=True)


def test_footprints_that_touch_overlap_and_hide_courtyards_give_the_map_of_their_blocks():
    houses = []
    for block in BLOCKS:
        x, y = block.bounds[:2]
        # A crack of 30 cm, a party wall and an overlap, round a courtyard.
        sides = [(0, 0, 39.7, 10), (40, 0, 80, 10), (0, 10, 10, 80), (70, 5, 80, 80), (5, 70, 75, 80)]
        houses += [shapely.box(x + a, y + b, x + c, y + d) for a, b, c, d in sides]
    result = um.axial(support.placed(houses))
    assert result.summary["lines"] == 8
    assert said(result, "left out: 9,")
    assert um.axial(support.placed(houses), gap=0).summary["lines"] > 8


def test_a_large_courtyard_is_left_out_and_a_walled_town_is_not():
    wall = shapely.box(-20, -20, 280, 280).difference(shapely.box(-10, -10, 270, 270))
    assert um.axial(support.placed([wall])).summary["lines"] == 4
    assert um.axial(support.placed([wall, *BLOCKS])).summary["lines"] == 12


def test_open_space_given_as_solid_draws_a_hint():
    streets = shapely.box(-10, -10, 270, 270).difference(shapely.union_all(BLOCKS))
    assert said(um.axial(support.placed([streets])), '`polygons="open"`')
    assert um.axial(support.placed([streets]), polygons="open").summary["lines"] == 8


def test_a_boundary_limits_every_kind_of_input():
    boundary = support.placed([shapely.box(5, 5, 255, 255)])
    blocks = support.placed(BLOCKS)
    for source in (blocks, um.rasterise(blocks).raster, support.grid()):
        result = um.axial(source, boundary=boundary.to_crs(4326))
        assert result.summary["lines"] == 4
        assert result.axial.within(boundary.geometry[0].buffer(0.01)).all()
    with pytest.raises(InputError, match="boundary"):
        um.axial(blocks, boundary=support.placed([shapely.box(300, 300, 400, 400)]))


@pytest.mark.parametrize("scale", [0.01, 1000])
def test_a_drawing_in_other_units_gives_the_same_count(scale):
    drawing = gpd.GeoSeries(BLOCKS).scale(scale, scale, origin=(0, 0))
    assert um.axial(drawing, crs="none", gap=0).summary["lines"] == 8


@pytest.mark.parametrize(
    "source",
    [
        support.random_town(3),
        support.placed(soundness.street_plan(2).envelope.difference(soundness.street_plan(2)).geoms),
    ],
)
def test_row_order_and_direction_change_nothing(source):
    first, second = (um.axial(layer).axial for layer in (source, support.disguised(source, 1)))
    assert first.geom_equals_exact(second.geometry, 1e-4).all()


@pytest.mark.parametrize("crs", [4326, 3857])
def test_lines_still_meet_in_another_crs(crs, command, tmp_path):
    for name, source in (("blocks", support.placed(BLOCKS)), ("streets", support.grid())):
        source.to_crs(crs).to_file(tmp_path / f"{name}.gpkg")
        drawn = command("axial", tmp_path / f"{name}.gpkg", "-o", tmp_path / f"{name}_axial.gpkg", "--json")
        measured = um.syntax(tmp_path / f"{name}_axial.gpkg")
        assert measured.axial.crs == crs
        assert measured.axial.connectivity.tolist() == [4] * 8
        assert drawn.summary["length_m"] == pytest.approx(um.axial(source).summary["length_m"], rel=0.005)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_syntax_applies_the_unlinks_of_a_saved_map(suffix, tmp_path):
    um.axial(support.AWKWARD["bridge"].to_crs(4326)).write(tmp_path / f"map.{suffix}")
    summary = um.syntax(tmp_path / f"map.{suffix}").summary
    assert (summary["links"], summary["unlinks"]) == (0, {"applied": 1, "unmatched": 0})
    assert um.axial(support.AWKWARD["bridge"], crossings="join").summary["unlinks"] == 0


@pytest.mark.parametrize("name", support.AWKWARD)
def test_awkward_networks_keep_their_parts(name):
    result = um.axial(support.AWKWARD[name])
    assert um.syntax(result).summary["components"] == um.clean(support.AWKWARD[name]).summary["components"]


def test_a_raster_map_lies_over_its_streets():
    result = um.axial(um.rasterise(support.grid(), cell=2, width=6).raster)
    assert result.summary["lines"] == 8
    assert soundness.faults(*geometries(result)) == []
    assert result.axial.within(support.grid().union_all().buffer(6)).all()


def test_cells_joined_at_corners_and_specks_are_the_users_choice():
    assert said(um.axial(np.eye(8, dtype="uint8"), crs="none"), "`diagonals=True`")
    assert um.axial(np.eye(8, dtype="uint8"), crs="none", diagonals=True).summary["lines"] == 1
    hall = np.ones((9, 30), "uint8")
    hall[4, 15] = 0
    assert [um.axial(hall, crs="none", min_area=area).summary["lines"] for area in (0, 2)] == [3, 1]


def test_doubtful_input_and_idle_options_are_reported():
    assert said(um.axial(support.placed(BLOCKS), width=20), "`width` has no effect")
    assert said(um.axial(support.grid(), polygons="open"), "`polygons` has no effect")
    assert said(um.axial(support.placed(BLOCKS).boundary), "looks like walls")
    assert said(um.axial(support.placed(BLOCKS), polygons="open"), "9 parts")
    assert said(um.axial(support.grid(step=10)), "smaller `width`")
    with pytest.raises(InputError, match="smaller `width`"):
        um.axial(support.grid(step=1))
    with pytest.raises(InputError, match="no open space"):
        um.axial(support.placed(BLOCKS[:1]), boundary=support.placed(BLOCKS[:1]))


def test_the_plot_is_saved_and_the_report_shows_the_fit(tmp_path):
    result = um.axial(support.random_town(1).to_crs(4326), plot=tmp_path / "fit.png")
    assert Image.open(tmp_path / "fit.png").convert("L").getextrema()[0] < 100
    page = report_of(support.random_town(1).to_crs(4326))
    assert page.count("<img") == 2
    assert f">{result.summary['z_alpha']:.3g}<" in page


def test_one_line_has_no_fit_and_still_has_a_report():
    result = um.axial(support.AWKWARD["one line"])
    assert (result.summary["alpha"], result.summary["z_alpha"]) == (None, None)
    assert "n/a" in report_of(support.AWKWARD["one line"])


@pytest.mark.parametrize("name", PLANS)
def test_reference_plans_need_no_more_lines_than_in_depthmapx(name, reference):
    result = um.axial(reference / f"plans/{name}.gpkg", polygons="open", crs="none")
    assert len(result.axial) <= len(gpd.read_file(reference / f"plans/{name}_depthmapx.gpkg"))
    space = gpd.read_file(reference / f"plans/{name}.gpkg").geometry[0]
    assert (
        soundness.faults(space, result.axial.geometry.to_numpy(), count=2000 if name != "gallery" else 20_000)
        == []
    )


def test_rouen_has_lines_along_its_streets_and_none_through_a_building(reference):
    buildings = gpd.read_file(reference / "rouen_centre/buildings.shp")
    result = um.axial(buildings)
    space, lines = geometries(result)
    assert soundness.is_connected(space, lines)
    assert soundness.rings_every_block(space, lines)
    assert not len(buildings.sindex.query(lines, predicate="intersects")[0])
    roads = gpd.read_file(reference / "rouen_centre/roads.shp").to_crs(buildings.crs).segmentize(5)
    places = shapely.points(roads.get_coordinates())
    places = places[shapely.intersects(space, places)]
    assert np.mean(shapely.distance(places, shapely.multilinestrings(lines)) < 10) > 0.9  # some cross squares


def test_london_resembles_the_hand_drawn_map(reference):
    streets, drawn = (gpd.read_file(reference / f"london/{name}.gpkg") for name in ("centre_lines", "axial"))
    found = against_hand_drawn(streets, drawn, 15)
    assert found["lines_ours"] == pytest.approx(found["lines_drawn"], rel=0.1)
    assert found["median_ours"] == pytest.approx(found["median_drawn"], rel=0.25)
    assert found["length_ks_scaled"] < 0.06
    assert found["local_r"] > 0.7


def test_open_space_taken_for_one_solid_block_names_the_remedy():
    posts = shapely.union_all([shapely.box(x, 40, x + 5, 45) for x in (20, 50, 80)])
    hall = gpd.GeoSeries([shapely.box(0, 0, 100, 100) - posts])
    assert any('`polygons="open"`' in message for message in um.axial(hall, crs="none").summary["warnings"])
