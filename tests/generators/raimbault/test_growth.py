import numpy as np
import pytest
import shapely

from tests.generators.raimbault.sites import ground_of, random_start
from tests.oracles.plain_district import neighbourhoods, plain_run
from tests.support import ORIGIN, random_town
from urbanmorph_gis import InputError, LimitError, progress
from urbanmorph_gis.generators.raimbault import evaluation
from urbanmorph_gis.generators.raimbault.access import ROAD
from urbanmorph_gis.generators.raimbault.growth import Rules, draw_priorities, grow
from urbanmorph_gis.generators.raimbault.residents import draw_chances
from urbanmorph_gis.network.cleaning import clean_lines


def grown(ground, activities, rules, seed=0):
    return grow(ground, ground.zoned(np.array(activities)), rules, draw_priorities(ground, seed))


def assert_same_as_plain(ground, activities, rules, seed):
    district, chances = grown(ground, activities, rules, seed), draw_chances(rules.most_houses(ground), seed)
    priorities = draw_priorities(ground, seed)
    houses, expected = plain_run(ground, neighbourhoods(ground), activities, rules, priorities, chances)
    assert np.array_equal(np.ravel_multi_index(district.houses, ground.inside.shape), houses)
    assert expected == pytest.approx(
        {
            "density": evaluation.density(district),
            "speed": evaluation.speed(district),
            "accessibility": evaluation.accessibility(district)[0],
            "segregation": evaluation.households(district, chances).segregation,
        }
    )
    return district


@pytest.mark.parametrize("seed", range(8))
def test_incremental_distances_give_what_a_fresh_search_each_step_gives(seed):
    ground, activities = random_start(seed, 4, 3, shape=(37, 50), radius=3 + seed % 3)
    weights = (1, *np.random.default_rng(seed).random(3) / 2)
    rules = Rules(weights, 6, 12, one_by_one=seed % 4 == 3, road_distance=2.5 + seed % 2)
    assert len(assert_same_as_plain(ground, activities, rules, seed).road_step) > 2


def test_a_network_with_loops_gives_the_same_as_the_plain_model():
    lines = shapely.transform(np.array(random_town(1, 12).geometry), lambda xy: (xy - ORIGIN) / 18)
    ground = ground_of([(10.2, 9.1), (40.7, 20.3), (30.4, 44.9)], clean_lines(lines).network)
    assert_same_as_plain(ground, np.array([0, 1, 0]), Rules((0.7, 0, 0, 1), 10, 20, road_distance=3), 0)


def test_new_roads_are_the_shortest_and_leave_no_house_far_from_one():
    ground, activities = random_start(2)
    district = grown(ground, activities, Rules((1, 0, 0, 0), 20, 10))
    roads = list(shapely.linestrings(ground.roads.segments))
    for road in shapely.linestrings(district.new_roads):
        assert 6 < road.length == pytest.approx(shapely.distance(shapely.get_point(road, 1), roads).min())
        roads.append(road)
    houses = shapely.points(ground.site.grid.centres(*district.houses))
    assert shapely.distance(houses, shapely.multilinestrings(roads)).max() <= 6 + 1e-6
    assert 0 < district.removed == 200 - len(houses)


def test_chance_decides_between_equal_cells():
    ground = ground_of([(0.5, 28.5), (55.5, 28.5)])
    runs = [grown(ground, [0, 0], Rules((0, 1, 0, 0), 1, 20), seed).houses for seed in range(20)]
    rows, columns = np.hstack(runs)
    assert set(rows) == {26, 28}
    assert (rows == 26).mean() == pytest.approx(0.5, abs=0.1)
    assert columns.mean() == pytest.approx(27.5, abs=3)


def test_one_by_one_equals_steps_of_one_cell():
    ground, activities = random_start(5)
    single = grown(ground, activities, Rules(steps=60, cells_per_step=1))
    stepped = grown(ground, activities, Rules(steps=6, one_by_one=True))
    assert np.array_equal(single.houses, stepped.houses)
    assert np.array_equal((single.step + 9) // 10, stepped.step)
    assert not np.array_equal(grown(ground, activities, Rules(steps=6)).houses, stepped.houses)


@pytest.mark.parametrize("barrier", ["exclude", "buildings"])
def test_no_road_crosses_a_barrier_and_cells_beyond_it_are_passed_over(barrier):
    wall = np.zeros((56, 56), bool)
    wall[:, 30] = True
    ground = ground_of([(5.3, 5.2), (6.1, 50.4)], **{barrier: wall})
    district = grown(ground, [0, 1], Rules((1, 0, 0, 0)))
    assert (district.step > 0).sum() + district.removed == 100
    assert (district.step == 0).sum() == (56 if barrier == "buildings" else 0)
    assert district.new_roads[..., 0].max() < 30
    assert district.access.variables[ROAD][district.houses][district.step > 0].max() <= 6 + 1e-6


def test_a_full_site_is_reported():
    ground = ground_of([(2.5, 2.5)], shape=(5, 5))
    with progress.collected_warnings() as warnings:
        assert len(grown(ground, [0], Rules(steps=10**6, cells_per_step=10**9)).step) == 24
    assert "Fewer houses" in warnings[0]


def test_bad_rules_are_refused():
    for weights in [(1, 1, 1), (0, 0, 0, 0), ()]:
        with pytest.raises(InputError, match="four numbers"):
            Rules(weights)
    ground = ground_of([(1, 1)], shape=(500, 500))
    with pytest.raises(LimitError, match="100,000"):
        Rules(steps=1000, cells_per_step=101).most_houses(ground)
    with pytest.raises(LimitError, match="simultaneous"):
        Rules(steps=1000, cells_per_step=100, one_by_one=True).most_houses(ground)


@pytest.mark.parametrize(
    ("weights", "published"),
    [
        ((0, 1, 0, 0), (0.243, 1.23, 0.679)),
        ((0, 0, 1, 0), (0.397, 1.15, 0.753)),
        ((0, 0, 0, 1), (0.511, 1.28, 0.866)),
    ],
)
def test_means_of_30_runs_are_within_15_percent_of_the_authors(weights, published):
    districts = [grown(*random_start(seed), Rules(weights), seed) for seed in range(30)]
    measures = [
        (evaluation.density(d), evaluation.speed(d), evaluation.accessibility(d)[0]) for d in districts
    ]
    assert np.mean(measures, axis=0) == pytest.approx(published, rel=0.15)
