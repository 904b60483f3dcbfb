import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from tests.analysis.syntax.maps import comb, sticks
from tests.support import grid, lines, placed
from urbanmorph_gis import InputError, LimitError, Result, axial, syntax


def points(*places):
    return placed(place and shapely.Point(place) for place in places)


def warned(result, words):
    return any(words in message for message in result.summary["warnings"])


def test_a_comb_worked_on_paper():
    spine, tooth = (row for _, row in syntax(comb()).axial.iloc[:2].iterrows())
    assert (spine.connectivity, spine.control, spine.controllability, spine.choice_n) == (3, 3, 1, 6)
    assert spine.ra_n == 0
    assert pd.isna(spine.integration_n)
    assert (tooth.total_depth_n, tooth.choice_n) == (5, 0)
    assert [tooth.ra_n, tooth.rra_n, tooth.integration_n] == pytest.approx([2 / 3, 2, 0.5])


def test_every_row_comes_back_with_its_fields_index_and_geometry():
    odd = [
        None,
        shapely.Point(5, 5),
        shapely.LineString([(9, 9), (9, 9)]),
        shapely.LineString([(0, 900), (90, 900)]),
    ]
    apart = shapely.MultiLineString([[(0, 50), (60, 50)], [(190, 50), (260, 50)]])
    joined = shapely.MultiLineString([[(0, 100), (30, 100)], [(90, 100), (30, 100)]])
    town = pd.concat([comb(), placed([*odd, apart, joined])]).assign(name=list("abcdefghij"), control=7)
    before = town.copy()
    layer = syntax(town).axial
    pd.testing.assert_frame_equal(town, before)
    assert layer.index.equals(town.index)
    assert list(layer["name"]) == list("abcdefghij")
    assert list(layer.control_1) == [7] * 10
    assert list(layer.geometry) == list(town.geometry)
    assert list(layer.problem.fillna("")[4:]) == ["invalid"] * 3 + ["isolated", "invalid", ""]
    assert layer.iloc[4:9].filter(regex="depth|integration|choice|^control$").isna().all(axis=None)
    assert list(layer.connectivity.fillna(-1)[4:]) == [-1, -1, -1, 0, -1, 1]


def test_duplicates_tiny_lines_islands_and_near_misses_are_marked():
    extra = lines(
        [(400, 0), (0, 0)],
        [(100, -0.2), (100, 0.2)],
        [(0, 500), (100, 500)],
        [(50, 450), (50, 550)],
        [(0, 100), (49.95, 100)],
    )
    town = pd.concat([comb(), extra], ignore_index=True)
    result = syntax(town)
    marks = ["", "near miss", "", "", "duplicate", "tiny", "island", "island", "near miss, isolated"]
    assert list(result.axial.problem.fillna("")) == marks
    assert list(result.axial.component) == [0] * 6 + [1, 1, 2]
    assert all(warned(result, words) for words in ("Duplicate", "Tiny", "islands", "`gap`", "Isolated"))
    assert syntax(town, gap=0.06).axial.connectivity.iloc[-1] == 1


def test_lines_that_touch_or_overlap_are_linked_and_parallel_ones_are_not():
    town = lines(
        [(0, 0), (100, 0)],
        [(60, 0), (160, 0)],
        [(160, 0), (160, 90)],
        [(0, 5), (100, 5)],
        [(170, 0), (300, 0)],
    )
    assert list(syntax(town).axial.connectivity) == [1, 2, 1, 0, 0]


@pytest.mark.parametrize("crs", [4326, 3857])
def test_touching_survives_another_crs(crs):
    town = lines([(0, 0), (600, 0)], *[[(x, 0), (x, side * 200)] for x, side in ((250, 1), (350, -1))])
    layer = syntax(town.to_crs(crs)).axial
    assert list(layer.connectivity) == [2, 1, 1]
    assert layer.crs == crs


def test_each_unlink_is_applied_or_unmatched():
    result = syntax(comb(), unlinks=points((201, 1), (120, 80), None))
    assert list(result.axial.connectivity) == [2, 1, 0, 1]
    assert list(result.unlinks.status) == ["applied", "unmatched", "unmatched"]
    assert result.unlinks.iloc[0][["row_a", "row_b", "distance_m"]].tolist() == pytest.approx([0, 2, 2**0.5])
    assert result.summary["unlinks"] == {"applied": 1, "unmatched": 2}
    assert warned(result, "2 of 3 unlinks are unmatched")


def test_unlinks_may_be_in_another_crs():
    assert syntax(comb(), unlinks=points((50, 0)).to_crs(4326)).axial.connectivity[1] == 0


def test_an_unlink_where_three_lines_cross_is_not_guessed_at():
    star = lines([(-90, 0), (90, 0)], [(0, -90), (0, 90)], [(-60, -60), (60, 60)])
    result = syntax(star, unlinks=points((0, 0)))
    assert list(result.axial.connectivity) == [2, 2, 2]
    assert warned(result, "more than two lines cross")
    assert list(syntax(star, unlinks=points(*[(0, 0)] * 3)).axial.connectivity) == [0, 0, 0]


@pytest.mark.parametrize("name", ["map.gpkg", "map.shp", "map.parquet"])
def test_an_axial_map_brings_its_own_unlinks(tmp_path, name):
    drawn = Result({}, layers={"axial": comb(), "unlinks": points((50, 0))})
    drawn.write(tmp_path / name)
    for source in (tmp_path / name, drawn):
        assert list(syntax(source).axial.connectivity) == [2, 0, 1, 1]
        assert list(syntax(source, unlinks=points((200, 0))).axial.connectivity) == [2, 1, 0, 1]
        assert list(syntax(source, unlinks="none").axial.connectivity) == [3, 1, 1, 1]


@pytest.mark.parametrize("name", ["town.shp", "town.gpkg"])
def test_unlinks_come_along_in_a_folder_or_a_zip(tmp_path, name):
    folder = tmp_path / "sent"
    folder.mkdir()
    Result({}, layers={"axial": comb(), "unlinks": points((50, 0))}).write(folder / name)
    for source in (folder, shutil.make_archive(tmp_path / "sent", "zip", tmp_path, "sent")):
        assert list(syntax(source).axial.connectivity) == [2, 0, 1, 1]


def test_each_map_in_a_folder_gets_its_own_unlinks(tmp_path):
    Result({}, layers={"axial": comb(), "unlinks": points((50, 0))}).write(tmp_path / "bridged.shp")
    comb().to_file(tmp_path / "level.shp")
    assert list(syntax(tmp_path, layer="bridged").axial.connectivity) == [2, 0, 1, 1]
    assert list(syntax(f"{tmp_path}|layername=level").axial.connectivity) == [3, 1, 1, 1]


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "parquet", "fgb"])
def test_what_axial_writes_is_ready_to_measure(tmp_path, ending):
    bridge = lines([(-100, 150), (400, 150)], [(400, 150), (400, 0)], [(400, 0), (300, 0)])
    for name, town, unlinks in (("plain", grid(), 0), ("bridged", pd.concat([grid(), bridge]), 4)):
        axial(town, width=10).write(tmp_path / f"{name}.{ending}")
        summary = syntax(tmp_path / f"{name}.{ending}").summary
        assert summary["unlinks"] == {"applied": unlinks, "unmatched": 0}
        assert summary["components"] == 1


def test_step_depth_from_points_lines_or_a_field():
    town = pd.concat([comb(), lines([(0, 900), (90, 900)])]).assign(
        key=[10, 11, 12, 13, 14], name=list("abcde")
    )
    choices = [
        {"step_from": points((202, 150))},
        {"step_from": town.iloc[[2]]},
        {"step_where": "key=12"},
        {"step_where": "NAME = c"},
    ]
    for choice in choices:
        assert list(syntax(town, **choice).axial.step_depth.fillna(-1)) == [1, 2, 0, 2, -1]
    assert list(syntax(town, step_where="key=11,14").axial.step_depth) == [1, 0, 2, 2, 0]
    assert list(syntax(town, step_from=town.iloc[[0]]).axial.step_depth[:4]) == [0, 1, 1, 1]


def test_intelligibility_and_synergy_are_r_squared_on_the_main_network():
    result = syntax(sticks(1, 80))
    main = result.axial.query("component == 0")
    for key, local in (("intelligibility", "connectivity"), ("synergy", "integration_3")):
        assert result.summary[key] == pytest.approx(main[local].astype(float).corr(main.integration_n) ** 2)
    assert syntax(sticks(1, 80), radii="n").summary["synergy"] == result.summary["synergy"]
    assert syntax(sticks(1, 80), radii=[3]).summary["synergy"] is None
    assert syntax(grid()).summary["intelligibility"] is None


def test_curved_lines_are_refused():
    curves = lines(*[[(x, 0), (x + 20, 50), (x, 100)] for x in range(0, 400, 100)])
    with pytest.raises(InputError, match=r"curved.*`angular`.*`axial`"):
        syntax(curves)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(({"radii": radii}, "radius") for radii in ("", "0", "-2", "2.5", "inf", "nan", "far")),
        ({"step_where": "key"}, "FIELD=VALUE"),
        ({"step_where": "other=1"}, "no field"),
        ({"step_where": "key=9"}, "no valid line"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        syntax(comb(key=range(4)), **options)


def test_a_map_with_no_usable_line_or_too_many_crossings_is_refused(monkeypatch):
    with pytest.raises(InputError, match="No row is a single line"):
        syntax(lines([(0, 0), (0, 0)]))
    monkeypatch.setattr("urbanmorph_gis.analysis.syntax.contacts.MOST_CONTACTS", 2)
    with pytest.raises(LimitError, match="all-line map"):
        syntax(comb())


def test_one_line_has_no_measures():
    layer = syntax(lines([(0, 0), (100, 0)]), unlinks=points((5, 0))).axial
    assert layer.filter(regex="depth|integration|choice").isna().all(axis=None)


def test_the_command_writes_nulls_and_can_leave_out_choice(command, tmp_path):
    comb().to_file(tmp_path / "in.gpkg")
    ran = command(
        "syntax", tmp_path / "in.gpkg", "--radii", "n,2", "--no-choice", "-o", tmp_path / "out.gpkg", "--json"
    )
    assert ran.summary["radii"] == ["n", "2"]
    layer = gpd.read_file(tmp_path / "out.gpkg", layer="axial")
    np.testing.assert_allclose(layer.integration_2, [np.nan, 0.5, 0.5, 0.5])
    assert layer.filter(like="choice").empty
