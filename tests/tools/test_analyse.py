import json
import re

import geopandas as gpd
import pyogrio
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import AWKWARD, grid, placed, random_town


def test_rennes_with_no_options(command, reference, tmp_path):
    source = reference / "rennes/streets.geojson"
    summary = command("analyse", source, "-o", tmp_path / "out", "--json").summary
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "report.html",
        "result.gpkg",
        "summary.json",
    ]
    assert json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8")) == summary
    assert {**summary["streets"], "warnings": []} == {**ug.streets(source).summary, "warnings": []}
    layers = set(pyogrio.list_layers(tmp_path / "out/result.gpkg")[:, 0])
    assert layers >= {"streets", "edges", "nodes", "problems", "routes", "axial", "segments", "blocks"}
    axial = gpd.read_file(tmp_path / "out/result.gpkg", layer="axial")
    assert (axial.crs, len(axial)) == ("EPSG:4326", summary["axial"]["lines"])
    assert axial.integration_n.notna().mean() > 0.9
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(link.startswith(("data:image/", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert all(text in page for text in ("Carcassonne", "4,116", "Integration", "0.873"))


def test_blocks_and_buildings_worked_by_hand():
    houses = [shapely.box(10, 10, 30, 20), shapely.box(30, 10, 50, 20), shapely.box(110, 10, 120, 20), None]
    result = ug.analyse(grid(3), buildings=placed(houses, use=list("abcd")).to_crs(4326))
    assert result.blocks.area_m2.tolist() == pytest.approx([10_000] * 4)
    assert sorted(result.blocks.built_share) == pytest.approx([0, 0, 0.01, 0.04])
    assert result.buildings.use.tolist() == list("abcd")
    assert result.buildings.elongation[:3].tolist() == pytest.approx([0.5, 0.5, 1])
    assert result.buildings.shared_walls[:3].tolist() == pytest.approx([1 / 6, 1 / 6, 0], abs=0.003)
    assert result.buildings.area_m2.isna().tolist() == [False, False, False, True]


def test_polygons_give_an_axial_map_and_its_segments():
    blocks = placed([shapely.box(x, y, x + 80, y + 80) for x in (0, 90) for y in (0, 90)])
    result = ug.analyse(blocks)
    assert list(result.summary) == ["axial", "syntax", "angular", "warnings"]
    assert result.axial.connectivity.tolist() == [3] * 6


def test_a_raster_is_traced_and_measured():
    result = ug.analyse(ug.rasterise(grid(4), cell=2, width=8).raster)
    assert result.summary["streets"]["length_m"] == pytest.approx(2400, rel=0.02)
    assert (result.summary["blocks"]["blocks"], result.summary["axial"]["lines"]) == (9, 8)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_networks_get_a_report(name, tmp_path):
    result = ug.analyse(AWKWARD[name])
    assert len(result.write(tmp_path)) == 3
    assert result.summary["streets"]["length_m"] == pytest.approx(AWKWARD[name].union_all().length)
    assert not re.search(r"\b(nan|inf|None)\b", result.report)


def test_users_text_stays_text(tmp_path):
    grid(3).assign(**{"<i>": 1, "<I>": 2}).to_parquet(tmp_path / "&b;.parquet")
    report = ug.analyse(tmp_path / "&b;.parquet").report
    assert "&amp;b;.parquet" in report
    assert "&lt;I&gt;" in report
    assert not re.search("<[iI]>|&b;", report)


def test_a_footprint_stored_twice_is_not_its_own_neighbour():
    house = shapely.box(10, 10, 20, 20)
    result = ug.analyse(grid(3), buildings=placed([house, house.reverse(), shapely.box(20, 10, 30, 20)]))
    assert result.buildings.shared_walls.tolist() == pytest.approx([0.25] * 3, abs=0.005)
    assert result.summary["buildings"]["footprint_m2"] == pytest.approx(200)
    assert "1 footprints repeat" in " ".join(result.summary["warnings"])


def test_radius_n_of_a_large_town_is_sampled_and_its_error_stated(monkeypatch):
    town = random_town(1, 150)
    exact = ug.angular(town).segments.total_depth_n
    monkeypatch.setattr("urbanmorph_gis.results.survey.MOST_SEGMENTS_AT_RADIUS_N", 100)
    monkeypatch.setattr("urbanmorph_gis.results.survey.ORIGINS", 100)
    result = ug.analyse(town)
    stated = result.summary["angular"]["sampling"]["total_depth_error"]
    assert 0 < (result.segments.total_depth_n / exact - 1).abs().median() < 2 * stated
    assert "median standard error" in result.report
