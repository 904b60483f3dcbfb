import pandas as pd
import pytest

from tests.support import AWKWARD, disguised, grid, lines, random_town
from urbanmorph_gis import InputError, axial, compare, grow_streets, netgram, streets

COMB = lines([(x, 0) for x in range(0, 600, 100)], *[[(x, 0), (x, 80)] for x in range(100, 500, 100)])


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.tools.experiment.compare.comparison_report", lambda *_: "")


def test_every_figure_is_that_of_the_tool_it_comes_from(no_report):
    town = random_town(1)
    row = compare([town, grid()]).summary["comparison"][0]
    drawn = axial(town).summary
    expected = {**netgram(town).summary, **streets(town).summary, "axial_lines": drawn["lines"]}
    expected |= {key: drawn[key] for key in ("alpha", "z_alpha")}
    measures = set(row) - {"map", "distance_to_first", "nearest_map", "nearest_published"}
    assert {key: row[key] for key in measures} == {key: expected[key] for key in measures}


def test_the_distance_worked_on_paper(no_report):
    # The grid: 8 T-junctions, 4 crossroads, 9 blocks, so 8/12 and 18/19. The comb: a tree, so 1 and 0.
    rows = compare({"grid": grid(), "comb": COMB}, no_axial=True).summary["comparison"]
    turned = abs(rows[0]["anisotropy"] - rows[1]["anisotropy"])
    assert rows[1]["distance_to_first"] == pytest.approx((1 / 3 + 18 / 19 + turned) / 3)
    assert rows[1]["alpha"] is rows[1]["axial_lines"] is None


def test_a_map_is_nearest_itself_in_another_order_and_crs(no_report):
    town = random_town(2)
    maps = {"town": town, "grid": grid(), "again": disguised(town, 0).to_crs(4326)}
    table = compare(maps, no_axial=True).comparison.set_index("map")
    assert table.nearest_map["town"] == "again"
    assert table.distance_to_first["again"] < 0.02 < table.distance_to_first["grid"]
    assert "name" not in town.attrs


def test_the_command_takes_real_and_grown_maps(command, tmp_path):
    for place in ("a", "b"):
        (tmp_path / place).mkdir()
        random_town(ord(place)).to_file(tmp_path / place / "streets.shp")
    grow_streets(settlements=40).write(tmp_path / "grown.gpkg")
    maps = [tmp_path / name for name in ("a/streets.shp", "b/streets.shp", "grown.gpkg")]
    assert command("compare", *maps, "-o", tmp_path / "out", "--json").summary["maps"] == 3
    assert list(pd.read_csv(tmp_path / "out/comparison.csv")["map"]) == ["a/streets", "b/streets", "grown"]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 3 + 3
    assert "Carcassonne" in page
    assert command("compare", *maps, "-o", tmp_path / "out").code == 2


def test_awkward_maps_and_names_get_rows_with_nulls():
    result = compare({"_<b>$\\x$": grid(), **AWKWARD})
    assert len(result.comparison) == len(AWKWARD) + 1
    assert result.summary["distance_to_first"]["lone ring"] is None
    assert "<b>" not in result.report
    assert any(text.startswith("stored twice: ") for text in result.summary["warnings"])


def test_a_map_too_small_for_axial_lines_keeps_its_row(no_report):
    result = compare({"town": grid(), "model": grid(step=0.5)})
    assert result.comparison.axial_lines.isna().tolist() == [False, True]
    assert any("model is compared without axial lines" in text for text in result.summary["warnings"])


def test_one_file_twice_gets_two_names(no_report, tmp_path):
    grid().to_file(tmp_path / "town.gpkg")
    assert list(compare([tmp_path / "town.gpkg"] * 2, no_axial=True).comparison["map"]) == [
        "town 1",
        "town 2",
    ]


@pytest.mark.parametrize(
    ("maps", "options", "words"),
    [
        ([grid()], {}, "two or more"),
        (grid(), {}, "two or more"),
        ([grid(), "absent.shp"], {}, "absent.shp: no such file"),
        ([grid(), grid()], {"names": ["a", "a"]}, "2 different names"),
        ([grid(), grid().iloc[:0]], {}, "map 2"),
    ],
)
def test_bad_input(maps, options, words):
    with pytest.raises(InputError, match=words):
        compare(maps, no_axial=True, **options)


def test_rennes_is_nearest_the_published_rennes(reference, no_report):
    maps = [reference / "rennes/streets.geojson", reference / "amiens/centre.gpkg"]
    assert compare(maps, no_axial=True).comparison.nearest_published[0].startswith("Rennes")
