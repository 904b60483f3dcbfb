from itertools import permutations

import numpy as np
import pytest

from tests.generators.raimbault.sites import random_start
from tests.oracles.plain_district import plain_segregation
from tests.support import missing
from urbanmorph_gis.generators.raimbault import evaluation, residents
from urbanmorph_gis.generators.raimbault.growth import Rules, draw_priorities, grow


@pytest.mark.parametrize("share", [1, 0.7])
def test_morans_i_agrees_with_esda(share):
    try:
        from esda import Moran
        from libpysal.weights import full2W
    except ImportError:
        missing("esda")
    random = np.random.default_rng(1)
    counts, used = random.poisson(np.arange(63).reshape(7, 9) / 9), random.random((7, 9)) < share
    places = np.argwhere(used)
    distance = np.linalg.norm(places[:, None] - places, axis=2) + np.diag(np.full(len(places), np.inf))
    expected = Moran(counts[used], full2W(1 / distance), transformation="o", permutations=0).I
    assert evaluation.morans_i(counts, used) == pytest.approx(expected)


def test_excess_segregation_is_measured_against_every_shuffle():
    rows, columns = np.array([0, 0, 1, 5, 6, 6]), np.array([0, 1, 0, 7, 7, 9])
    held = [0.5, 0.6, 1.4, 1.2, 1.7]
    indices = [
        residents.segregation_index(rows, columns, np.insert(wealth, 2, np.nan))
        for wealth in permutations(held)
    ]
    found = evaluation.Households(np.insert(held, 2, np.nan), np.ones(6), indices[0])
    assert evaluation.excess_segregation(found) == pytest.approx(1 - indices[0] / np.mean(indices))
    assert evaluation.excess_segregation(found) > 0


def test_morans_i_of_an_even_spread_is_undefined():
    assert np.isnan(evaluation.morans_i(np.full((3, 3), 4), np.ones((3, 3), bool)))


def test_the_index_of_three_households_worked_by_hand(monkeypatch):
    # Gaps of 1, 3 and 2 at distances of 3, 4 and 5; the second house is vacant.
    houses = np.array([0, 0, 0, 4]), np.array([0, 1, 3, 0]), np.array([1, np.nan, 2, 4])
    expected = (1 / 3 + 3 / 4 + 2 / 5) / (2 * 4 * (1 / 3 + 1 / 4 + 1 / 5))
    assert residents.segregation_index(*houses) == pytest.approx(expected)
    monkeypatch.setattr(residents, "_PAIRS_A_CHUNK", 3)
    assert residents.segregation_index(*houses) == pytest.approx(expected)


def test_the_index_falls_when_like_lives_beside_like():
    rows, columns = np.zeros(20, int), np.arange(20)
    apart, mixed = 1.0 + columns // 10, 1.0 + columns % 2
    assert residents.segregation_index(rows, columns, apart) < residents.segregation_index(
        rows, columns, mixed
    )


@pytest.mark.parametrize(
    ("shape", "share"), [((60, 60), 0.03), ((14, 12), 1), ((1, 90), 0.5), ((40, 2), 0.2)]
)
def test_households_settle_as_in_the_plain_model(shape, share):
    random = np.random.default_rng(4)
    rows, columns = np.nonzero(random.random(shape) < share)
    appeal, chances = random.random(len(rows)), residents.draw_chances(len(rows), 7)
    wealth, _ = residents.settle(rows, columns, appeal, chances)
    expected = plain_segregation(np.column_stack([columns, rows]), appeal, chances)
    assert residents.segregation_index(rows, columns, wealth) == pytest.approx(expected)
    spare, _ = residents.settle(rows, columns, appeal, residents.draw_chances(500, 7))
    assert np.array_equal(wealth, spare, equal_nan=True)


def test_segregation_is_near_the_authors_level():
    indices = []
    for seed in range(30):
        ground, activities = random_start(seed)
        district = grow(ground, ground.zoned(activities), Rules(), draw_priorities(ground, seed))
        indices.append(evaluation.households(district, residents.draw_chances(100, seed)).segregation)
    assert np.mean(indices) == pytest.approx(0.071, rel=0.15)
