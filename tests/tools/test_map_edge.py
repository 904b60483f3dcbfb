"""Segments that the map's edge cuts short, and a study area that is measured with its surroundings."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.oracles.cropping import changed, crops, measured
from tests.report.test_syntax_sections import angular
from tests.support import AWKWARD, ORIGIN, disguised, grid, lines, placed, random_town
from urbanmorph_gis.report.syntax import angular_themes

MIDDLE = placed([shapely.box(250, 250, 750, 750)])


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    # Only the reports on a study area are looked at here.
    monkeypatch.setattr("urbanmorph_gis.tools.analyse.analyse.survey_sections", lambda found: [])


def marked(streets, radius, **options):
    segments = ug.angular(streets, radii=[radius], **options).segments
    return segments[f"cut_short_{radius}"].to_numpy(bool), segments


def test_unmarked_segments_keep_their_values_however_the_map_is_cropped():
    town = random_town(0, 1500)
    whole = measured(town, [60, 120])
    for how, crop in crops(town, 750).items():
        part = measured(crop, [60, 120])
        for radius in (60, 120):
            marks, moved = part[f"cut_short_{radius}"].to_numpy(bool), changed(part, whole, radius)
            assert not (moved & ~marks).any(), how
            assert (~marks).mean() > 0.1 and moved[marks].mean() > 0.4, how


def test_on_a_grid_the_marks_reach_in_from_the_rim_by_the_radius():
    for radius, unmarked in ((49, 60), (150, 12), (250, 0)):
        marks, segments = marked(grid(7), radius)
        x, y = (segments.centroid.get_coordinates() - ORIGIN).to_numpy().T
        inward = np.minimum(np.minimum(x, 600 - x), np.minimum(y, 600 - y))
        along = np.where(inward % 100 == 0, inward + 50, inward)
        corner = segments.length > 150
        assert marks.tolist() == ((inward == 0) | corner | (along <= radius)).tolist()
        assert (~marks).sum() == unmarked


def test_a_dead_end_inside_the_town_is_no_edge_but_a_ring_closed_by_a_bridge_is():
    ring = [(0, 0), (500, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0)]
    close = [[(500, 0), (500, 400), (500, 500)], [(400, 400), (500, 400)]]
    assert marked(lines(ring, *close), 300)[0].sum() == 2
    bridged = [(-50, 0), (500, 0), (1000, 0), (1000, 1000), (0, 1000), (0, -50)]
    marks, segments = marked(lines(bridged, *close), 300)
    assert sorted(segments.length[~marks]) == [100, 100]


def test_marks_do_not_hang_on_row_order_rotation_or_ends_that_only_nearly_meet():
    town = random_town(3, 400)
    marks, segments = marked(town, 100, keep_segments=True)
    turned, others = marked(disguised(town, 0, angle=33), 100, keep_segments=True)
    assert np.sort(segments.length[marks]) == pytest.approx(np.sort(others.length[turned]))
    noise = np.random.default_rng(0)
    loose = town.set_geometry(town.geometry.transform(lambda xy: xy + noise.uniform(-0.01, 0.01, xy.shape)))
    assert (marked(loose, 100, keep_segments=True)[0] == marks).mean() > 0.99 > marks.mean()


@pytest.mark.parametrize("name", AWKWARD)
def test_a_map_with_no_inside_is_all_edge(name):
    assert marked(AWKWARD[name], 10)[0].all()


def test_radius_n_has_no_marks_and_a_row_that_is_not_measured_has_null():
    town = grid(2)
    town.loc[4] = None
    result = ug.angular(town, radii=["n", 50], keep_segments=True)
    assert "cut_short_n" not in result.segments and result.summary["cut_short"] == {"50": 4}
    assert result.segments.cut_short_50.isna().tolist() == [False] * 4 + [True]


def test_styles_fade_by_the_marks_of_their_own_radius(tmp_path):
    result = ug.angular(grid(7), radii=[150, "n", 250.5])
    result.write(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as package:
        styles = dict(package.execute("SELECT styleName, styleQML FROM layer_styles"))
    assert "cut_short" not in styles["NAIN, radius n"]
    assert "cut_short_150" in styles["choice, radius 150"]
    assert "cut_short_250.5" in styles["NACH, radius 250.5"]
    result.write(tmp_path / "a.shp")
    assert gpd.read_file(tmp_path / "a.shp").cut_150.sum() == result.summary["cut_short"]["150"]


def test_the_report_fades_them_and_says_so():
    found = angular(random_town(0, 300), radii=["n", 100])
    whole, _, local, _ = angular_themes(found)
    assert whole.faint is None and "cut short" in local.faint[1]
    assert 0 < local.faint[0].sum() == found.summary["cut_short"]["100"] < len(local.values)


def test_a_study_area_keeps_the_rows_and_values_of_the_whole_map():
    town = random_town(1, 150)
    whole, part = ug.analyse(town), ug.analyse(town, study_area=MIDDLE)
    for name in ("streets", "axial", "segments", "routes", "edges"):
        rows = whole.layers[name][whole.layers[name].intersects(MIDDLE.geometry[0])]
        assert 0 < len(rows) < len(whole.layers[name]) and rows.equals(part.layers[name]), name
    summary = part.summary
    counted = [summary["streets"]["streets"], summary["netgram"]["routes"], summary["axial"]["lines"]]
    counted += [summary["syntax"]["lines"], summary["angular"]["segments"], summary["blocks"]["blocks"]]
    names = ("streets", "routes", "axial", "axial", "segments", "blocks")
    assert counted == [len(part.layers[name]) for name in names]
    main = part.axial.query("component == 0")
    fit = main.connectivity.astype(float).corr(main.integration_n) ** 2
    assert summary["syntax"]["intelligibility"] == pytest.approx(fit)
    assert summary["study_area"]["whole_map"]["angular"] == whole.summary["angular"]
    assert "Study area" in part.report
    assert any("within 800 m of the map's edge" in warning for warning in summary["warnings"])


def test_the_border_of_a_study_area_makes_no_dead_ends_and_parts_no_neighbours():
    houses = placed(shapely.box([230, 250, 270], 310, [250, 270, 290], 330))
    result = ug.analyse(grid(11), buildings=houses, study_area=MIDDLE)
    streets, netgram = result.summary["streets"], result.summary["netgram"]
    assert (streets["organic_ratio"], netgram["x_ratio"], netgram["cul_ratio"]) == (0, 1, 0)
    assert streets["length_m"] == pytest.approx(10 * 500, abs=1) and streets["degree_histogram"] == {"4": 25}
    assert result.buildings.shared_walls.tolist() == pytest.approx([0.5, 0.25], abs=0.01)
    assert result.summary["buildings"]["input"]["outside_study_area"] == 1
    assert ug.analyse(grid(11), boundary=MIDDLE).summary["streets"]["organic_ratio"] == 20 / 45


def test_a_study_area_round_the_whole_map_changes_no_figure():
    town = random_town(2)
    whole = ug.analyse(town).summary
    part = ug.analyse(town, study_area=placed([shapely.box(-9, -9, 1009, 1009)])).summary
    for name in ("streets", "netgram", "axial", "syntax", "angular", "blocks"):
        numbers = {key: value for key, value in whole[name].items() if isinstance(value, int | float)}
        assert {key: part[name][key] for key in numbers} == pytest.approx(numbers), name


def test_a_study_area_that_holds_only_an_island():
    town = lines(*[line.coords - ORIGIN for line in grid(2).geometry], [(400, 400), (500, 400)])
    summary = ug.analyse(town, lines="streets", study_area=MIDDLE).summary
    assert (summary["streets"]["streets"], summary["streets"]["topo_radius"]) == (1, None)


@pytest.mark.parametrize("kind", ["raster", "axial map"])
def test_a_study_area_in_other_inputs(kind):
    streets = grid(3, 200)
    source = ug.rasterise(streets, cell=4, width=12).raster if kind == "raster" else ug.axial(streets).axial
    result = ug.analyse(
        source, from_axial=kind != "raster", study_area=placed([shapely.box(150, 150, 250, 250)])
    )
    assert (len(result.axial), result.summary["syntax"]["lines"], len(result.segments)) == (2, 2, 4)


def test_a_study_area_in_a_plan_in_degrees_with_no_building_in_it():
    blocks = placed([shapely.box(x, y, x + 80, y + 80) for x in (0, 90, 180) for y in (0, 90, 180)])
    crossroads = placed([shapely.box(75, 75, 95, 95)])
    result = ug.analyse(blocks.to_crs(4326), buildings=blocks, study_area=crossroads)
    assert (len(result.axial), result.summary["syntax"]["lines"], len(result.buildings)) == (2, 2, 0)
