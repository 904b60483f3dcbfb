import pandas as pd
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import AWKWARD, ORIGIN, disguised, grid, lines, placed, random_town

COMB = lines([(0, 0), (500, 0)], *[[(x, 0), (x, 50)] for x in (100, 200, 300, 400)])
CHAIN = lines(
    [(0, 0), (400, 0)],
    [(200, 0), (200, 300)],
    [(200, 150), (400, 150)],
    [(300, 150), (300, 300)],
    [(300, 220), (380, 220)],
)
CROSSROADS = lines([(-100, 0), (0, 0), (100, 0)], [(0, -50), (0, 0), (0, 50)], highway=["service", "primary"])
KEYS = [
    "relative_continuity",
    "relative_connectivity",
    "relative_depth",
    "regularity",
    "recursivity",
    "complexity",
]


def triples(result):
    return sorted(map(tuple, result.routes[["continuity", "connectivity", "depth"]].to_numpy().tolist()))


@pytest.mark.parametrize(("town", "sums", "regularity"), [(COMB, (9, 8, 9), 0.6), (CHAIN, (9, 8, 15), 0)])
def test_a_trunk_and_a_chain_worked_by_hand(town, sums, regularity):
    summary = ug.netgram(town).summary
    assert [summary[key] * sum(sums) for key in KEYS[:3]] == pytest.approx(sums)
    assert (summary["regularity"], summary["complexity"]) == pytest.approx((regularity, 0))
    assert (summary["t_ratio"], summary["cul_ratio"]) == (1, 1)


def test_a_crossroads_is_one_through_route_and_two_that_end():
    result = ug.netgram(CROSSROADS)
    assert triples(result) == [(1, 2, 2), (1, 2, 2), (2, 2, 1)]
    assert sorted(result.routes.length_m) == [50, 50, 200]
    assert result.summary["x_ratio"] == 1


def test_a_field_overrides_geometry():
    assert sorted(ug.netgram(CROSSROADS, route_field="highway").routes.length_m) == [100, 100, 100]
    tee = lines([(-100, 0), (0, 0)], [(0, 0), (70, 0)], [(0, 0), (0, 50)], name=["Mill", None, "Mill"])
    assert sorted(ug.netgram(tee, route_field="name").routes.length_m) == [70, 150]
    with pytest.raises(ug.InputError, match="its fields: name"):
        ug.netgram(tee, route_field="class")


def test_the_datum_is_given_in_the_inputs_coordinates():
    branch = placed([shapely.Point(101, 40)]).to_crs(4326).geometry[0]
    assert ug.netgram(COMB.to_crs(4326), datum=branch).routes.depth.tolist() == [2, 1, 3, 3, 3]
    with pytest.raises(ug.InputError, match="`datum` lies"):
        ug.netgram(COMB, datum=(0, 0))


def test_each_zone_is_measured_as_its_own_map_and_every_zone_comes_back():
    town = pd.concat([COMB, CHAIN.set_geometry(CHAIN.translate(1000))], ignore_index=True)
    boxes = [shapely.box(0, 0, 500, 60), shapely.box(0, 500, 9, 509), shapely.box(990, -9, 1500, 400), None]
    zones = ug.netgram(town, zones=placed(boxes, name=list("abcd")).to_crs(4326)).zones
    assert zones.name.tolist() == list("abcd")
    assert zones.crs == town.crs
    assert zones.routes.tolist() == [5, 0, 5, pd.NA]
    assert zones.relative_depth[[0, 2]].tolist() == pytest.approx([9 / 26, 15 / 32])
    assert zones.relative_depth[[1, 3]].isna().all()


@pytest.mark.parametrize(
    "town", [random_town(0), random_town(1), ug.sample_path()], ids=["a", "b", "Helsinki"]
)
def test_order_direction_and_rotation_change_nothing(town):
    town = ug.clean(town).edges
    assert triples(ug.netgram(disguised(town, 1, angle=71))) == triples(ug.netgram(town))


def test_ties_on_a_perfect_grid_do_not_follow_row_order():
    assert triples(ug.netgram(disguised(grid(6), 2))) == triples(ug.netgram(grid(6)))


def test_how_a_line_is_cut_up_changes_nothing():
    pieces = lines([(0, 0), (30, 0)], [(30, 0), (500, 0)], *[[(x, 0), (x, 50)] for x in (100, 200, 300, 400)])
    assert triples(ug.netgram(pieces, datum=ORIGIN)) == triples(ug.netgram(COMB))


@pytest.mark.parametrize("name", AWKWARD)
def test_the_shares_sum_to_one_on_awkward_networks(name):
    summary = ug.netgram(AWKWARD[name]).summary
    assert (sum(summary[key] for key in KEYS[:3]), sum(summary[key] for key in KEYS[3:])) == pytest.approx(
        (1, 1)
    )
    assert min(summary[key] for key in KEYS) >= 0
