from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from geopandas.testing import assert_geodataframe_equal
from PIL import Image

import urbanmorph_gis as um
from tests.oracles.plain_street_growth import exact_integral
from tests.support import AWKWARD, ORIGIN, grid, lines, placed
from tests.tools.growing import (
    BOUNDARY,
    LAKES,
    assert_joined_and_planar,
    assert_kept,
    assert_on_land,
    labelled,
)
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.linework.land import segments_of
from urbanmorph_gis.io.osm import LEVEL_FIELD

EXAMPLES = Path(__file__).parents[2] / "examples"
FORM = ("length_m", "organic_ratio", "meshedness", "anisotropy")


def distances_when_settled(result):
    streets = result.streets
    return np.array(
        [
            streets[streets["step"] < site.step].distance(site.geometry).min()
            for site in result.settlements.itertuples()
        ]
    )


def test_a_town_is_planar_keeps_its_tubes_and_reads_back_as_summarised():
    result = um.grow_streets(settlements=120, spacing=12, sprawl=0.15, sprawl_factor=5, seed=3)
    assert_joined_and_planar(result.streets)
    sprawled = result.settlements["sprawled"].to_numpy()
    assert 5 < sprawled.sum() < 35
    assert (distances_when_settled(result) >= np.where(sprawled, 60, 12)).all()
    assert sorted(set(result.streets["step"])) == list(range(121))
    measured = um.streets(result.streets, crs="none").summary
    assert [result.summary[key] for key in FORM] == pytest.approx([measured[key] for key in FORM])
    assert um.clean(result.streets, crs="none").summary["problems"] == {}


def test_a_seed_repeats_and_a_longer_run_extends_a_shorter():
    short, long, other = (
        um.grow_streets(settlements=count, seed=seed) for count, seed in [(40, 1), (700, 1), (40, 2)]
    )
    assert_geodataframe_equal(short.streets, um.grow_streets(settlements=40, seed=1).streets)
    assert_geodataframe_equal(short.settlements, long.settlements[:40])
    assert short.summary["length_m"] != other.summary["length_m"]


@pytest.mark.parametrize(
    ("construction", "organisation", "published"),
    [(0, 0.8, 0), (0.3, 0, 0.14), (0.6, 0.8, 0.33), (1, 0, 0.37), (1, 0.8, 0.46)],
)
def test_table_2_with_the_fitted_length_bound(construction, organisation, published):
    options = {"settlements": 80, "window": 400, "organisation": organisation, "construction": construction}
    values = [
        um.grow_streets(**options, max_length=45, seed=seed).summary["meshedness"] for seed in range(12)
    ]
    assert np.mean(values) == pytest.approx(published, abs=0.04 if construction else 0)


def test_maximum_length_bounds_each_new_street():
    result = um.grow_streets(max_length=22, construction=1, window=1e6)
    built = result.streets[result.streets["step"] > 0]
    sites = result.settlements.geometry.to_numpy()[built["step"] - 1]
    assert 20 < shapely.hausdorff_distance(sites, built.geometry.to_numpy()).max() <= 22
    assert result.summary["warnings"] == []


def test_a_full_window_ends_the_run_with_a_message_and_really_is_full():
    result = um.grow_streets(settlements=5000, window=150, sprawl=0.2, origin=(1000, 2000))
    count, (full, cramped) = result.summary["settlements"], result.summary["warnings"]
    assert result.summary["full"]
    assert f"full after {count} of 5,000" in full
    assert "no room to sprawl" in cramped
    window = shapely.box(925, 1925, 1075, 2075)
    assert result.settlements.within(window).all()
    assert window.difference(result.streets.union_all().buffer(10)).area < 1e-3 * window.area


@pytest.mark.parametrize("options", [{"window": 5}, {"window": 50, "origin": ORIGIN - 400, "max_length": 20}])
def test_a_window_with_no_site_in_it_returns_the_starting_streets(options, tmp_path):
    result = um.grow_streets(streets=grid(3), potential=tmp_path / "field.tif", **options)
    assert (result.summary["settlements"], result.summary["full"], len(result.streets)) == (0, True, 6)
    result.write(tmp_path / "town.gpkg")


def test_land_that_no_street_can_reach_is_not_settled():
    moat = placed([shapely.box(-60, -60, 60, 60).difference(shapely.box(-50, -50, 50, 50))])
    result = um.grow_streets(streets=lines([(-10, 0), (10, 0)]), exclude=moat, window=2000, settlements=10)
    assert result.summary["settlements"] == 10
    assert_on_land(result.streets, placed([shapely.box(-50, -50, 50, 50)]))


@pytest.mark.parametrize("start", [None, grid()])
def test_new_streets_keep_to_the_land(start):
    result = um.grow_streets(streets=start, boundary=BOUNDARY, exclude=LAKES, settlements=900)
    assert result.summary["settlements"] == 900
    assert result.streets.crs == BOUNDARY.crs
    assert_on_land(result.streets, BOUNDARY, LAKES)
    assert_joined_and_planar(result.streets)


def test_the_first_street_avoids_a_lake_in_the_middle():
    result = um.grow_streets(exclude=LAKES[:1], settlements=30)
    assert not result.streets.intersects(LAKES.geometry[0].buffer(-1e-5)).any()


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_maps_are_kept_whole(name):
    given = labelled(AWKWARD[name])
    result = um.grow_streets(streets=given, settlements=60)
    assert_kept(result.streets, given)
    assert_joined_and_planar(result.streets)


def test_lines_that_cleaning_would_snap_are_not_moved():
    given = labelled(
        lines(
            [(0, 0), (200, 0)],
            [(50, 0.09), (50, 150)],
            [(150, -0.09), (150, 150)],
            [(200.05, 0.05), (200, 150)],
        )
    )
    result = um.grow_streets(streets=given, settlements=150, construction=0, window=300)
    assert_kept(result.streets, given)
    assert_joined_and_planar(result.streets)
    assert result.summary["meshedness"] == 0


def test_spacing_is_in_metres_for_a_map_in_degrees():
    given = labelled(grid().to_crs(4326))
    result = um.grow_streets(streets=given, settlements=40, spacing=20)
    assert_kept(result.streets, given)
    result.layers = {name: layer.to_crs(32631) for name, layer in result.layers.items()}
    assert 19.9 < distances_when_settled(result).min() < 60


def test_a_town_from_nothing_can_be_put_on_the_globe():
    streets = um.grow_streets(settlements=0, crs=4326, origin=(3, 50)).streets
    assert streets.geometry[0].centroid.coords[0] == pytest.approx((3, 50))
    assert streets.to_crs(32631).length[0] == pytest.approx(20, rel=1e-3)


def test_amiens(reference):
    given = labelled(reference / "amiens/centre.gpkg")
    result = um.grow_streets(streets=given, settlements=400)
    assert_kept(result.streets, given)
    assert_joined_and_planar(result.streets)


def test_rouen_among_its_buildings(reference):
    given, buildings = (
        labelled(reference / "rouen_centre/roads.shp"),
        gpd.read_file(reference / "rouen_centre/buildings.shp"),
    )
    result = um.grow_streets(streets=given, buildings=buildings, settlements=300)
    assert_kept(result.streets, given)
    assert_joined_and_planar(result.streets)
    assert_on_land(result.streets, exclude=buildings)


def test_figure_11_is_near_the_published_town():
    summary = um.grow_streets(history=EXAMPLES / "courtat_figure_11.toml").summary
    assert (summary["settlements"], summary["warnings"]) == (600, [])
    assert (summary["organic_ratio"], summary["meshedness"]) == pytest.approx((0.93, 0.48), abs=0.08)


def test_figure_13_changes_its_ways_between_phases():
    result = um.grow_streets(history=EXAMPLES / "courtat_figure_13.toml", construction=0.5)
    early, late = (rows for _, rows in result.settlements.groupby("phase"))
    assert not early["sprawled"].any()
    assert late["sprawled"].mean() == pytest.approx(0.15, abs=0.06)
    assert early["links"].mean() < 1.5 < 2 < late["links"].mean()
    assert result.streets[result.streets["phase"] == 0].length.sum() == pytest.approx(400)
    assert "`construction` is not used" in result.summary["warnings"][0]


def test_a_phase_with_more_room_goes_on_after_a_full_one(tmp_path):
    path = tmp_path / "history.toml"
    path.write_text(
        "version = 1\n[[phase]]\nsettlements = 99\nwindow = 60\n[[phase]]\nsettlements = 9\nwindow = 900"
    )
    result = um.grow_streets(history=path)
    assert (result.settlements["phase"] == 2).sum() == 9
    assert "full in phase 1" in result.summary["warnings"][0]


@pytest.mark.parametrize("crs", [32631, 4326])
def test_the_potential_geotiff_holds_eq_16_in_the_right_place(crs, tmp_path):
    given, path = lines([(0, 0), (200, 0)], [(0, 0), (0, 90)]).to_crs(crs), tmp_path / "field.tif"
    result = um.grow_streets(
        streets=given, exclude=LAKES, settlements=15, influence=3, potential=path, cell=7
    )
    with rasterio.open(path) as raster:
        assert raster.crs.to_epsg() == crs
        values = raster.read(1).ravel()
        centres = gpd.GeoSeries.from_xy(*raster.xy(*np.indices(raster.shape).reshape(2, -1)), crs=crs).to_crs(
            32631
        )
    segments, _ = segments_of(result.streets.to_crs(32631).geometry.to_numpy())
    integral, nearest = exact_integral(segments, shapely.get_coordinates(centres))
    blank = (nearest < 10) | centres.within(LAKES.union_all()).to_numpy()
    expected = np.where(blank, np.nan, 3 * (10**0.5 / nearest - nearest**-0.5) * integral)
    sure = np.abs(nearest - 10) > 0.5
    np.testing.assert_allclose(values[sure], expected[sure], rtol=0.03)


def test_the_command_writes_everything_and_the_analyses_read_it(command, tmp_path):
    town, gif = tmp_path / "town.gpkg", tmp_path / "town.gif"
    options = ["--settlements", 25, "--crs", "EPSG:2154", "--origin", "650000,6980000", "--animation", gif]
    assert command("grow-streets", *options, "-o", town, "--json").summary["settlements"] == 25
    assert gpd.list_layers(town)["name"].tolist() == ["streets", "settlements", "layer_styles"]
    assert Image.open(gif).n_frames == 26
    assert command("netgram", town, "--json").summary["warnings"] == []


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"settlements": 10**9}, LimitError, "limit of 200,000"),
        ({"max_length": 10}, InputError, "Raise `max_length`"),
        ({"spacing": 0.5}, InputError, "`snap=0.05` or less"),
        ({"crs": 4326}, InputError, "give `origin="),
        ({"history": "nowhere.toml"}, InputError, "no such file"),
        ({"history": __file__}, InputError, "test_grow_streets.py: It is not valid TOML"),
        ({"boundary": LAKES, "exclude": LAKES}, InputError, "No land is left"),
        ({"boundary": LAKES[:1], "spacing": 100}, InputError, "does not fit"),
        ({"boundary": LAKES, "streets": grid()}, InputError, "No street"),
    ],
)
def test_what_cannot_work_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        um.grow_streets(**options)


def test_the_summary_keeps_levels_apart_as_the_analyses_do():
    given = lines(
        [(0, 0), (200, 0)], [(100, -90), (100, 90)], [(0, 0), (100, 90)], **{LEVEL_FIELD: [0, 1, 0]}
    )
    result = um.grow_streets(streets=given, crossings="join", settlements=5)
    measured = um.streets(result.streets, crossings="join").summary
    assert [result.summary[key] for key in FORM] == pytest.approx([measured[key] for key in FORM])


def test_an_empty_exclusion_layer_is_reported():
    result = um.grow_streets(streets=grid(), exclude=LAKES[:0], settlements=5)
    assert result.summary["settlements"] == 5
    assert "is empty, and is left out" in result.summary["warnings"][0]


@pytest.mark.parametrize("grow", [um.grow_streets, um.grow_routes])
def test_excluded_lines_are_not_crossed_and_point_buildings_are_passed(grow):
    railways = lines([(-5000, -30), (5000, -30)], [(150, 20), (160, 50), (150, 80)])
    houses = placed(shapely.points(np.mgrid[25:300:50, 25:300:50].reshape(2, -1).T))
    layer = next(iter(grow(streets=grid(), exclude=railways, buildings=houses).layers.values()))
    added = layer[layer["step"] > 0]
    assert added["step"].max() >= 100
    assert not added.intersects(railways.union_all()).any()
    assert_on_land(layer, exclude=houses.buffer(5, cap_style="square"))
