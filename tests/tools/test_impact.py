import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.ops

import urbanmorph_gis as ug
from tests.support import ORIGIN, disguised, grid, lines, placed, random_town
from urbanmorph_gis.results import impact as assessing

# Two banks with a bridge at the north end.
BANKS = lines(
    [(0, 0), (0, 300), (0, 600)], [(200, 0), (200, 300), (200, 600)], [(0, 600), (200, 600)],
    [(0, 300), (-200, 300)], [(200, 300), (400, 300)],
    name=["West <Quay>", "East Quay", "Old Bridge", "Mill Lane", "School Lane"],
)  # fmt: skip


def assert_equals_two_whole_runs(segments, radii):
    choices = []
    for side, absent in (("before", "added"), ("after", "removed")):
        rows = segments[segments.status != absent]
        known = rows[f"node_count_{radii[0]}_{side}"].notna()
        for tool in (ug.metric, ug.angular):
            whole = tool(rows[["geometry"]], radii=radii, keep_segments=True).segments
            for name in whole.filter(regex=r"^(?!cut_short).*_(\d+|n)$"):
                ours = f"metric_{name}" if tool is ug.metric and f"metric_{name}_{side}" in rows else name
                found, expected = (one[known].astype(float) for one in (rows[f"{ours}_{side}"], whole[name]))
                np.testing.assert_allclose(found, expected, 1e-6, 1e-6, err_msg=ours)
        choices.append(whole.filter(regex="^choice"))
    # This holds where nothing was measured too.
    for name, change in (choices[1] - choices[0]).items():
        np.testing.assert_allclose(segments[f"{name}_change"][change.notna()], change.dropna(), atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_values_equal_two_whole_runs_though_only_part_is_measured(seed, monkeypatch):
    town, random = random_town(seed, 500), np.random.default_rng(seed)
    start = random.uniform(200, 800, 2)
    gone = town.iloc[[town.distance(shapely.Point(start + ORIGIN)).argmin()]]
    monkeypatch.setattr(assessing, "WHOLE_UP_TO", 0 if seed else 10_000)
    result = ug.impact(town, add=lines([start, start + np.array([90, 40])]), remove=gone, radii=[80, 150])
    assert (result.summary["measured"] < len(result.segments) / 2) == bool(seed)
    assert result.summary["removed_m"] == pytest.approx(gone.length.sum())
    assert_equals_two_whole_runs(result.segments, [80, 150])


def test_a_link_between_junctions_equals_plain_runs_on_the_two_maps():
    link = lines([(0, 300), (200, 300)])
    found = ug.impact(BANKS, add=link, radii=["n"]).segments
    for side, town in (("before", BANKS), ("after", pd.concat([BANKS, link]))):
        expected = np.sort(ug.angular(town, radii=["n"]).segments.nain_n)
        np.testing.assert_allclose(np.sort(found[f"nain_n_{side}"].dropna()), expected)


def test_a_second_map_that_is_only_cut_up_and_shuffled_changes_nothing():
    town = random_town(2)
    halves = [
        shapely.ops.substring(line, *span, normalized=True)
        for line in town.geometry
        for span in ((0, 0.4), (0.4, 1))
    ]
    again = disguised(town.iloc[[0] * len(halves)].set_geometry(halves, crs=town.crs), 1).to_crs(4326)
    result = ug.impact(town, proposed=again, radii=["n", 400])
    assert set(result.segments.status) == {"kept"} and not result.segments.filter(like="_change").any(
        axis=None
    )
    assert len(result.segments) == ug.angular(town).summary["segments"]


def test_a_dead_end_that_splits_a_street_changes_nothing_out_of_its_reach():
    found = ug.impact(grid(12), add=lines([(150, 100), (150, 130)]), radii=[300]).segments
    far = found.distance(shapely.Point(ORIGIN + np.array([150, 100]))) > 300
    assert far.sum() > 200 and not found[far].filter(like="_change").any(axis=None)
    assert found.status.value_counts().to_dict() == {"kept": 261, "added": 1}


def test_a_sketch_and_a_second_map_agree():
    link, town = lines([(0, 100), (200, 150)]), BANKS.drop(index=3)
    first = ug.impact(BANKS, add=link, remove=BANKS.iloc[[3]]).segments
    second = ug.impact(BANKS, proposed=pd.concat([town, link])).segments
    for column in ("length_m", "nach_800_change", "harmonic_400_after"):
        np.testing.assert_allclose(np.sort(first[column]), np.sort(second[column]))


def test_a_junction_that_becomes_a_bridge_is_a_change():
    arms = [(0, 0), (50, 0), (100, 0)], [(50, -50), (50, 0), (50, 50)]
    found = ug.impact(lines(*arms), proposed=lines(*(arm[::2] for arm in arms))).segments
    assert set(found.status) == {"kept"} and found.node_count_400_change.tolist() == [-2] * 4


@pytest.mark.parametrize("sketch", [[(4, 100), (193, 100)], [(-6, 100), (-3, 100), (100, 100), (205, 100)]])
def test_loose_ends_join_whether_short_or_long(sketch):
    result = ug.impact(BANKS, add=lines(sketch))
    assert result.summary["added_m"] == pytest.approx(200) and len(result.proposal) == 1
    assert "loose ends joined" in " ".join(result.summary["warnings"])


def test_lines_of_a_sketch_join_each_other_and_a_short_dead_end_stays():
    sketch = lines([(3, 100), (197, 104)], [(100, 106), (100, 200)], [(0, 450), (8, 450)])
    result = ug.impact(BANKS, add=sketch, radii=["n"])
    added = result.segments.query("status == 'added'")
    assert len(added) == 4 and (added.node_count_n_after == len(result.segments)).all()


def test_a_new_street_meets_what_it_crosses_unless_that_is_a_bridge():
    across = lines([(-100, 450), (300, 450)])
    assert len(ug.impact(BANKS, add=across).proposal) == 3
    assert len(ug.impact(BANKS.assign(bridge=["yes", *[None] * 4]), add=across).proposal) == 2
    assert len(ug.impact(BANKS, add=across.assign(bridge="yes")).proposal) == 1
    over = ug.impact(BANKS, add=across, new_crossings="bridge")
    assert "400 m of the new street does not join" in " ".join(over.summary["findings"])


@pytest.mark.parametrize(
    ("traced", "metres"),
    [
        ([(0, 100), (0, 200)], 100),
        ([(0, 100), (0, 102)], 2),
        ([(1.5, 3), (-1, 298)], 300),
        ([(4, 0), (3, 597), (200, 604)], 800),
    ],
)
def test_removing_takes_what_is_traced_and_not_what_it_crosses(traced, metres):
    town = pd.concat([BANKS, lines([(0, 300), (-20, 200)])])
    assert ug.impact(town, remove=lines(traced)).summary["removed_m"] == pytest.approx(metres, abs=0.01)


def test_the_report_says_who_gains_and_who_loses():
    homes = placed(shapely.points([(-200, 300), (0, 0), (200, 0)]), residents=[70, 20, 10])
    walks = {"to": placed([shapely.Point(400, 300)]), "origins": homes, "origin_weight": "residents"}
    result = ug.impact(
        BANKS, add=lines([(0, 300), (200, 300)]), remove=lines([(200, 0), (200, 300)]), **walks
    )
    # The third home has lost its street, and walks across to the west bank.
    assert result.origins.nearest_m_before.tolist() == [1200, 1300, 500]
    assert result.origins.nearest_m_change.tolist() == [-600, -600, 400]
    assert (result.summary["covered_800_before"], result.summary["covered_800_after"]) == (0.1, 0.9)
    assert result.segments.query("status == 'added'").flow_800_after.tolist() == [90]
    for words in (
        "shorter for 90 of 100 residents, by 600 m",
        "longer for 10 of 100 residents",
        "from 10.0% to 90.0%",
    ):
        assert words in result.report
    assert "West &lt;Quay&gt;" in result.report and "<Quay>" not in result.report


def test_closing_the_only_bridge_is_told():
    result = ug.impact(BANKS, remove=BANKS.iloc[[2]], to=placed([shapely.Point(400, 300)]))
    assert result.summary["cut_off_m"] == pytest.approx(800)
    assert "The only way to any place is lost for 800 m of street." in result.summary["findings"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "in one way"),
        ({"add": BANKS, "proposed": BANKS}, "in one way"),
        ({"remove": lines([(100, 0), (100, 200)])}, "no line runs along a street"),
        ({"remove": BANKS}, "removes every street"),
    ],
)
def test_a_proposal_that_cannot_be_used_is_refused(options, message):
    with pytest.raises(ug.InputError, match=message):
        ug.impact(BANKS, **options)


def test_a_street_that_is_there_already_adds_nothing():
    result = ug.impact(BANKS, add=lines([(0, 100), (0, 200)]))
    assert result.summary["added_m"] == 0 and "already there" in " ".join(result.summary["warnings"])


def test_a_bridge_over_the_middle_of_a_street_is_not_taken_for_it():
    result = ug.impact(grid(), add=lines([(0, 150), (200, 150)]), new_crossings="bridge")
    assert (result.summary["added_m"], result.summary["removed_m"]) == (200, 0)
