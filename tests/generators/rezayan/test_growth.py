from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import cdist

from urbanmorph_gis.errors import InputError, UrbanmorphWarning
from urbanmorph_gis.generators.rezayan import start
from urbanmorph_gis.generators.rezayan.growth import grow
from urbanmorph_gis.generators.rezayan.rules import BUILDING, EMPTY, FREE, ROAD, RULES, rule_set
from urbanmorph_gis.generators.site import CellSite

SOUTH, EAST, WEST, NORTH = (1, 0), (0, 1), (0, -1), (-1, 0)
SIDES = [SOUTH, EAST, WEST, NORTH]


def site_of(picture):
    """# is a building, = a road, x excluded land, and 1, 2, 3 the first places to build."""
    cells = np.array([list(row) for row in picture.split()])
    seeds = np.vstack([np.argwhere(cells == digit) for digit in "123"])
    return CellSite(CellSite.blank(*cells.shape).grid, cells == "=", cells == "#", cells == "x", seeds)


def run(site, count, rules, sun="north", seed=0):
    return grow(site, count, rules, sun, np.random.default_rng(seed), loose=True)


def faces(picture, *rules, sun="north"):
    """Every side that the last numbered building faces, over many seeds."""
    site = site_of(picture)
    towns = [run(site, len(site.centre_cells), ["free-space", *rules], sun, seed) for seed in range(40)]
    return {tuple(town.fronts[-1] - town.buildings[-1]) for town in towns}


def test_centre_of_gravity_alone_builds_where_inverse_distances_sum_highest():
    # Between the pair and the single: 1 + 1/2 + 1/3, against 1 + 1/2 + 1/6 on the far side of the pair.
    assert run(site_of(".##...#."), 1, ["centre-of-gravity"]).buildings.tolist() == [[0, 3]]


def test_centre_of_gravity_alone_grows_layer_by_layer():
    town = run(site_of("....... " * 3 + "...#... " + "....... " * 3), 8, ["centre-of-gravity"])
    assert ndimage.label(town.land == BUILDING)[1] == 1
    assert np.ptp(np.argwhere(town.land == BUILDING), axis=0).max() <= 3
    assert not (town.land == FREE).any()


def test_distance_to_road_alone_fills_rows_along_the_road():
    town = run(site_of("===== ..... ..... ....#"), 10, ["distance-to-road"])
    assert town.buildings[:, 0].tolist() == [1] * 5 + [2] * 5


def test_free_space_alone_takes_any_empty_side_and_never_a_road():
    assert faces("... .1. ...") == set(SIDES)
    assert faces(".=. #1. ...") == {SOUTH, EAST}


def test_free_space_rules_out_a_cell_with_no_empty_side():
    assert len(run(site_of(".#.."), 5, ["free-space"]).buildings) == 1


def test_adjoining_free_space_continues_the_terrace():
    picture = "x.. x2. ... 1xx"
    assert faces(picture, "adjoining-free-space") == {SOUTH}
    assert faces(picture) == {SOUTH, EAST, NORTH}


def test_access_space_uses_the_road_and_takes_no_land():
    assert faces("=== .1. ...", "access-space") == {NORTH}
    assert not (run(site_of("=== #1# ###"), 1, ["free-space", "access-space"]).land == FREE).any()


def test_adjoining_access_space_takes_the_gap_to_the_road():
    assert faces("...= .1.= ...=", "adjoining-access-space") == {EAST}


def test_adjoining_access_space_alters_access_space_to_widen_the_road():
    assert faces("=== .1. ...", "access-space", "adjoining-access-space") == {EAST, WEST}
    assert faces("=== #1# ###", "access-space", "adjoining-access-space") == {NORTH}


def test_the_rules_stop_when_one_cell_is_left():
    assert faces("=== #1# #.#", "access-space") == {SOUTH}


@pytest.mark.parametrize(
    ("sun", "picture", "expected"),
    [
        ("north", "... .1. ...", {SOUTH}),
        ("north", "... .1. .x.", {EAST}),
        ("north", "... .1x .x.", {WEST}),
        ("south", "... .1. ...", {NORTH}),
        ("south", ".x. .1. ...", {EAST}),
        ("equator", "... .1. ...", {EAST, WEST}),
        ("equator", "... x1x ...", {NORTH, SOUTH}),
    ],
)
def test_sun_position_ranks_the_sides(sun, picture, expected):
    assert faces(picture, "sun-position", sun=sun) == expected


def test_earlier_rules_win_whatever_order_they_are_named_in():
    assert faces("x.. x2. ... 1xx", "access-space", "adjoining-free-space") == {SOUTH}
    assert faces("=== .1. ...", "sun-position", "access-space") == {NORTH}
    assert faces("...= .1.= ...=", "sun-position", "adjoining-access-space") == {EAST}


def test_the_eight_rule_sets():
    rows = ["".join("*" if rule in rule_set(n) else "." for rule in RULES) for n in range(1, 9)]
    assert rows == ["*.**...", "*.**..*", "****...", "****..*", "*****..", "*****.*", "******.", "*******"]


def beside(mask):
    return ndimage.convolve(mask.astype(int), [[0, 1, 0], [1, 0, 1], [0, 1, 0]], mode="constant") > 0


@pytest.mark.parametrize("number", range(1, 9))
def test_every_step_takes_a_best_cell_by_a_full_recount(number):
    rng = np.random.default_rng(number)
    site = start.with_branching_roads(CellSite.blank(37, 45), 3, rng)[0]
    site = replace(site, buildings=rng.random((37, 45)) < 0.004, exclude=rng.random((37, 45)) < 0.05)
    rules = rule_set(number)
    town = grow(site, 150, rules, "north", rng, loose=True)
    road = town.land == ROAD
    for step, cell in enumerate(town.buildings, 1):
        land = np.where(town.step < step, town.land, EMPTY)
        empty = (land == EMPTY) & ~site.exclude
        options = np.argwhere(empty & beside(empty | (road & ("access-space" in rules))))
        gravity = (1 / cdist(options, np.argwhere(land == BUILDING))).sum(axis=1)
        nearness = 1 / cdist(options, np.argwhere(road)).min(axis=1)
        value = gravity / gravity.max() + ("distance-to-road" in rules) * nearness / nearness.max()
        assert value[(options == cell).all(axis=1)].item() == pytest.approx(value.max(), rel=1e-7)
    assert (np.abs(town.fronts - town.buildings).sum(axis=1) == 1).all()
    assert town.passages[tuple(town.fronts.T)].all()
    assert (town.land == FREE).sum() == (~road[tuple(town.fronts.T)]).sum()
    assert not town.step[site.exclude | site.buildings | site.streets].any()


def joined(site, count, rules=RULES, seed=0):
    return grow(site, count, rules, "north", np.random.default_rng(seed))


@pytest.mark.parametrize("roads", [0, 3])
@pytest.mark.parametrize("number", range(1, 9))
def test_lanes_keep_every_free_space_joined_until_the_land_is_full(number, roads):
    rng = np.random.default_rng(number)
    site = start.with_branching_roads(CellSite.blank(21, 25), roads, rng)[0]
    site = replace(site, buildings=rng.random((21, 25)) < 0.1, exclude=rng.random((21, 25)) < 0.15)
    with pytest.warns(UrbanmorphWarning):
        town = joined(site, 10**4, rule_set(number))
    assert ndimage.label(town.passages)[1] == 1 and len(town.buildings) > 80
    assert town.passages[tuple(town.fronts.T)].all()
    assert town.step[tuple(town.buildings.T)].tolist() == list(range(1, len(town.buildings) + 1))
    assert np.array_equal(
        town.land == BUILDING,
        (site.buildings & ~site.streets)
        | np.isin(np.arange(21 * 25), town.buildings @ [25, 1]).reshape(21, 25),
    )
    assert not town.step[site.exclude | site.buildings | site.streets].any()


def test_a_lane_takes_the_shortest_way_round_what_stands():
    town = joined(site_of("===== ####. ..1x. #...."), 1, ["free-space", "sun-position"])
    assert np.argwhere(town.land == FREE).tolist() == [[1, 4], [2, 4], [3, 2], [3, 3], [3, 4]]


def test_a_building_in_a_lanes_way_is_built_again_and_attracts_no_more():
    rules = ["centre-of-gravity", "distance-to-road", "free-space", "access-space"]
    site = site_of("======= " + "....... " * 6)
    towns = [joined(site, count, rules) for count in range(1, 16)]
    assert [len(town.buildings) for town in towns] == list(range(1, 16))
    assert any(((a.land == BUILDING) & (b.land == FREE)).any() for a, b in pairwise(towns))
    for before, after in pairwise(towns):
        if np.array_equal(before.buildings, after.buildings[:-1]):
            empty = before.land == EMPTY
            options = np.argwhere(empty & beside(empty | site.streets))
            gravity = (1 / cdist(options, before.buildings)).sum(axis=1)
            value = gravity / gravity.max() + options[:, 0].min() / options[:, 0]
            assert value[(options == after.buildings[-1]).all(axis=1)].item() == pytest.approx(value.max())


def test_a_building_that_would_block_its_own_lane_takes_the_dead_end():
    town = joined(site_of("=== #.# #1# #.#"), 1, ["free-space", "sun-position"])
    assert town.land[:, 1].tolist() == [ROAD, FREE, FREE, BUILDING]
    assert town.fronts.tolist() == [[2, 1]]


def test_a_walled_yard_stays_empty():
    with pytest.warns(UrbanmorphWarning, match="no lane can reach: 4"):
        town = joined(site_of("==== .... #### #..# #..#"), 9)
    assert not town.step[2:].any()


@pytest.mark.parametrize("rules", [RULES, ["centre-of-gravity"], ["distance-to-road"], []])
def test_a_full_grid_ends_the_run(rules):
    with pytest.warns(UrbanmorphWarning, match="full after"):
        town = run(site_of("...... .1.... ====== ...... ..x..."), 10**9, rules)
    assert len(town.buildings) == (town.land == BUILDING).sum()
    empty = town.land == EMPTY
    empty[4, 2] = False
    assert not (empty & beside(empty) if "free-space" in rules else empty).any()


def test_no_room_at_all_is_an_error():
    with pytest.raises(InputError, match="no room"):
        run(site_of("#x =="), 1, RULES)


def test_local_rules_without_free_space_are_reported():
    with pytest.warns(UrbanmorphWarning, match="add free-space"):
        run(site_of("..."), 1, ["sun-position"])


@pytest.mark.parametrize("seed", range(20))
def test_drawn_roads_are_one_network_that_leaves_the_grid(seed):
    roads = start.with_branching_roads(CellSite.blank(51, 51), 3, np.random.default_rng(seed))[0].streets
    assert ndimage.label(roads)[1] == 1
    assert roads.sum() - roads[1:-1, 1:-1].sum() >= 3
