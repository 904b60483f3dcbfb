from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from tests.analysis.syntax.maps import comb, measures, winding
from tests.support import AWKWARD, grid, lines, placed
from tests.tools.test_syntax import points, warned
from urbanmorph_gis import InputError, LimitError, angular

TEE = [(0, 0), (100, 0)], [(100, 0), (200, 0)], [(100, 0), (100, 100)]


def kept(*paths, **options):
    return angular(lines(*paths), keep_segments=True, **options).segments


def test_a_tee_worked_on_paper():
    layer = kept(*TEE, radii="n")
    assert list(layer.total_depth_n) == [1, 1, 2]
    assert list(layer.integration_n) == [9, 9, 4.5]
    assert list(layer.nain_n) == pytest.approx([3**1.2 / 3, 3**1.2 / 3, 3**1.2 / 4])
    assert list(layer.choice_n) == list(layer.nach_n) == [0, 0, 0]


def test_a_route_cannot_turn_back_inside_a_segment():
    # Between the prongs of a fork, the way by the handle would cost 2 x 45 degrees, if one could turn in it.
    layer = kept([(0, 0), (100, 0)], [(100, 0), (200, 10)], [(100, 0), (200, -10)], radii="n")
    half = np.degrees(np.arctan(0.1)) / 90
    assert list(layer.total_depth_n) == pytest.approx([2 * half, 2 - half, 2 - half])


def test_turning_along_a_curve_counts_in_full_on_the_way_through():
    zigzag = [(100, 0), (150, 0), (150, 50), (200, 50)]
    layer = kept([(0, 0), (100, 0)], zigzag, [(200, 50), (300, 50)], radii="n")
    assert list(layer.total_depth_n) == [1 + 2, 1 + 1, 1 + 2]
    assert list(layer.choice_n) == [0, 2, 0]


def test_a_radius_runs_from_midpoint_to_midpoint_and_includes_its_end():
    layer = kept(*[[(x, 0), (x + 100, 0)] for x in range(0, 500, 100)], radii=[99.9, 200])
    assert list(layer.node_count_200) == [3, 4, 5, 4, 3]
    assert layer["nain_99.9"].isna().all()
    assert layer.integration_200.isna().all()


def test_radii_that_say_nothing_are_warned_of():
    assert warned(angular(grid(), radii=[5000]), "covers the whole map")
    assert warned(angular(grid(), radii=[3]), "metres, not steps")
    assert not angular(grid(), radii=["n", 200]).summary["warnings"]


@pytest.mark.parametrize("seed", range(3))
def test_how_streets_are_cut_into_rows_changes_nothing(seed):
    town = winding(seed)
    xy, row = shapely.get_coordinates(town.geometry, return_index=True)
    pieces = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1)[row[1:] == row[:-1]])
    first, second = (
        np.sort(measures(angular(layer).segments).filter(regex="_(n|800|m)$"), axis=0)
        for layer in (town, gpd.GeoSeries(pieces, crs=town.crs))
    )
    np.testing.assert_allclose(first, second, rtol=1e-7)


def test_merged_rows_keep_the_longest_ones_fields_and_all_the_weight():
    paths = [(0, 0), (200, 0)], [(100, 0), (100, 30)], [(100, 100), (100, 30)]
    result = angular(lines(*paths, name=["high", "short", "long"], people=[8, 1, 2]), weight="people")
    layer = result.segments.sort_values("name")
    assert list(layer["name"]) == ["high", "high", "long"]
    assert list(layer.total_weight_n) == [11] * 3
    assert list(layer.weighted_depth_n) == [3, 3, 8]
    assert warned(result, "Rows merged")


def test_weighting_by_length():
    layer = kept([(0, 0), (10, 0)], [(10, 0), (10, 20)], [(10, 20), (40, 20)], radii="n", weight="length")
    assert list(layer.weighted_depth_n) == [20 + 2 * 30, 10 + 30, 20 + 2 * 10]
    assert list(layer.weighted_choice_n) == [0, 2 * 10 * 30, 0]
    assert layer.weighted_integration_n[1] == 60**2 / 40


def test_kept_rows_all_come_back():
    town = pd.concat([lines(*TEE, TEE[0], [(0, 500), (50, 500)]), placed([None])]).assign(key=range(6))
    result = angular(town, keep_segments=True)
    layer = result.segments
    assert list(layer.key) == list(range(6))
    assert layer.index.equals(town.index)
    assert list(layer.problem.fillna("")) == ["", "", "", "duplicate", "isolated", "invalid"]
    assert layer.iloc[4:].filter(regex="depth|integration|choice|nain|nach").isna().all(axis=None)
    assert result.summary["segments"] == 5


def test_kept_rows_snap_but_short_ones_stay_on_the_route():
    cuts = [0, 100, 100.03, 100.06, 200]
    layer = kept(*[[(a, 0), (b, 0)] for a, b in pairwise(cuts)], [(200.05, 0), (300, 0)])
    assert list(layer.choice_n) == [0, 6, 8, 6, 0]
    assert layer.problem.isna().all()


def test_kept_rows_that_others_meet_midway_are_marked():
    assert kept([(0, 0), (200, 0)], [(100, 0), (100, 90)]).problem[0] == "unsplit, isolated"
    assert angular(grid(), keep_segments=True).summary["problems"]["unsplit"] == 8


@pytest.mark.parametrize(
    ("stubs", "lengths"), [(0, [10, 50, 150, 190]), (12.5, [50, 150, 190]), (25, [150, 190])]
)
def test_stubs_are_a_share_of_their_own_line(stubs, lengths):
    layer = angular(comb(name=list("abcd")), from_axial=True, stubs=stubs).segments
    assert sorted(set(layer.length_m.round(6))) == lengths
    assert layer.length.tolist() == pytest.approx(layer.length_m.tolist())
    assert set(layer["name"]) == set("abcd")


def test_an_unlinked_crossing_is_not_cut():
    result = angular(comb(), from_axial=True, unlinks=points((200, 0)))
    assert sorted(result.segments.length_m.round(6)) == [190, 190, 200, 300]
    assert result.summary["unlinks"] == {"applied": 1, "unmatched": 0}
    assert result.summary["problems"] == {"isolated": 1}


def test_three_axial_lines_through_a_point_make_one_junction():
    star = lines([(-90, 0), (90, 0)], [(0, -90), (0, 90)], [(-60, -70), (60, 70)])
    assert list(angular(star, from_axial=True).segments.connectivity) == [5] * 6


def test_a_bent_axial_line_keeps_its_bend():
    town = lines([(0, 0), (100, 0), (100, 100)], [(10, -50), (10, 5)])
    layer = angular(town, from_axial=True, radii="n").segments
    assert list(layer.length_m) == pytest.approx([190, 50])
    assert list(layer.total_depth_n) == pytest.approx([1.5, 1.5])


def test_axial_lines_lost_to_stubs_and_a_forgotten_flag_are_warned_of():
    assert warned(angular(comb(), from_axial=True, stubs=100), "all stub")
    assert warned(angular(comb()), "`from_axial=True`")


@pytest.mark.parametrize("town", AWKWARD.values(), ids=AWKWARD)
@pytest.mark.parametrize("keep_segments", [False, True])
def test_awkward_networks_give_numbers_or_nulls(town, keep_segments):
    table = measures(angular(town, keep_segments=keep_segments, weight="length").segments)
    assert not np.isinf(table).any(axis=None)
    assert (table.fillna(0) >= 0).all(axis=None)
    assert list(table.node_count_n) == list(table.groupby("component").component.transform("size"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"radii": "0"}, "positive number of metres"),
        ({"keep_segments": True, "from_axial": True}, "Leave one out"),
        ({"keep_segments": True, "crossings": "join"}, "Leave one out"),
        ({"unlinks": points((0, 0))}, "add `from_axial=True`"),
        ({"weight": "nobody"}, "no field"),
        *(({"weight": field}, "first in row 1") for field in ("gappy", "negative", "text")),
    ],
)
def test_bad_options_are_refused(options, words):
    town = lines(*TEE, gappy=[1, None, 2], negative=[1, -1, 2], text=["1", "many", "2"])
    with pytest.raises(InputError, match=words):
        angular(town, **options)


def test_an_absurd_junction_is_refused():
    spokes = [[(0, 0), (900 * np.cos(angle), 900 * np.sin(angle))] for angle in np.linspace(0, 6, 1001)]
    with pytest.raises(LimitError, match="meet at one junction"):
        kept(*spokes)


def test_the_command(command, tmp_path):
    grid().to_crs(4326).to_file(tmp_path / "in.geojson")
    ran = command(
        "angular", tmp_path / "in.geojson", "--radii", "n,250", "-o", tmp_path / "out.gpkg", "--json"
    )
    layer = gpd.read_file(tmp_path / "out.gpkg", layer="segments")
    # The four corners are bends, not junctions.
    assert ran.summary["segments"] == len(layer) == 24 - 4
    assert layer.crs == 4326
    assert layer.nach_250.notna().all()


def test_an_option_for_the_other_kind_of_input_is_reported():
    assert warned(angular(lines(*TEE), stubs=40), "`stubs` has no effect without `from_axial=True`")
    assert warned(angular(lines(*TEE), gap=1), "`gap` has no effect without `from_axial=True`")
    assert warned(angular(comb(), from_axial=True, snap=1), "`snap` has no effect with `from_axial=True`")
    assert warned(angular(comb(), from_axial=True, crossings="join"), "`crossings` has no effect")
    assert not warned(angular(comb(), from_axial=True, stubs=10, gap=1), "no effect")
