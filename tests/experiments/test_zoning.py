from itertools import product

import numpy as np
import pytest
from scipy import stats

from urbanmorph_gis import InputError
from urbanmorph_gis.experiments import zoning_statistics as statistics
from urbanmorph_gis.experiments.zoning_plans import Zoning
from urbanmorph_gis.experiments.zoning_search import search


@pytest.mark.parametrize(("free", "choices"), [(1, "0a"), (3, "abc"), (5, "abc"), (4, "0ab"), (9, "ab")])
def test_the_plans_are_those_that_leave_no_activity_out(free, choices):
    zoning = Zoning(("0", *[None] * free), ("0",), tuple(choices))
    expected = ["".join(plan) for plan in product(choices, repeat=free) if {"0", *plan} >= set(choices)]
    assert [zoning.name(plan) for plan in zoning.every_plan()] == expected
    assert zoning.count == len(expected)


def test_only_a_renaming_that_spares_the_fixed_centres_is_the_same_plan():
    zoning = Zoning(("a", None, None), ("a",), ("a", "b"))
    assert zoning.grouping((0, 1)) != zoning.grouping((1, 0))
    zoning = Zoning(("0", None, None), ("0",), ("a", "b"))
    assert zoning.grouping((0, 1)) == zoning.grouping((1, 0))


def test_a_name_gives_back_its_plan():
    zoning = Zoning((None,) * 3, (), ("homes", "shops, large"))
    assert all(zoning.named(zoning.name(plan)) == plan for plan in zoning.every_plan())
    assert Zoning((None,) * 3, (), ("1", "2")).named("2, 1, 2") == (1, 0, 1)
    for name in ("homes|homes|homes", "homes|shops, large", "homes|mills|shops, large", ""):
        with pytest.raises(InputError, match="--plan"):
            zoning.named(name)


def test_mixing_counts_unlike_neighbours():
    places = np.array([[0.0, 0], [3, 0], [1, 0], [2, 0]])
    plans = np.array([[0, 1, 0, 1], [0, 1, 1, 0]])
    assert Zoning((None,) * 4, (), ("a", "b")).mixing(plans, places).tolist() == [1 / 3, 1]


@pytest.mark.parametrize("seed", range(5))
def test_the_front_is_what_nothing_dominates(seed):
    costs = np.random.default_rng(seed).integers(-4, 4, (30, 2)).astype(float)
    beaten = ((costs[:, None] >= costs).all(axis=2) & (costs[:, None] > costs).any(axis=2)).any(axis=1)
    assert np.array_equal(statistics.on_front(costs), ~beaten)


def test_resampling_keeps_the_repeats_paired():
    luck = np.array([0.0, 100])[:, None]
    # The second is always a little worse than the first. The third wins only if repeat 1 is drawn twice.
    costs = np.array([luck + 1, luck + 2, luck + np.array([[0], [5]])]).repeat(2, axis=2)
    assert statistics.front_shares(costs, 0) == pytest.approx([0.75, 0, 0.25], abs=0.05)


@pytest.mark.parametrize(("spread", "expected"), [(0, 0), (0.5, 0.5), (1.5, 0.9)])
def test_the_signal_share_finds_a_planted_spread(spread, expected):
    random = np.random.default_rng(0)
    runs = random.normal(0, spread, (4000, 1)) + random.normal(0, 9, 4) + random.normal(0, 1, (4000, 4))
    assert statistics.signal_share(runs) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("plans", [3, 30])
def test_pure_noise_seldom_passes_for_a_difference_and_a_clear_one_does(plans):
    trials = np.random.default_rng(0).normal(size=(400, plans, 3))
    assert np.mean([not statistics.is_noise(runs) for runs in trials]) < 0.07
    assert not any(statistics.is_noise(runs + 10 * np.arange(plans)[:, None]) for runs in trials)
    assert statistics.is_noise(trials[0] + 10 * np.arange(plans)[:, None], agreement=0.3)


def test_the_mixing_interval_is_a_paired_t_interval():
    runs = np.random.default_rng(0).normal(size=(6, 5))
    found = statistics.mixed_against_unmixed(runs, np.arange(6) / 5)
    expected = stats.ttest_rel(runs[4:].mean(axis=0), runs[:2].mean(axis=0)).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected)
    assert statistics.standard_errors(runs) == pytest.approx(stats.sem(runs, axis=1))
    lopsided = statistics.mixed_against_unmixed(runs, np.array([0, 0, 0, 0, 0, 1.0]))
    assert lopsided.difference == pytest.approx(runs[5].mean() - runs[:5].mean())


def test_the_search_beats_chance_within_its_budget_and_repeats():
    zoning = Zoning((None,) * 24, (), ("a", "b", "c"))

    def costs(plans):
        alike = np.diff(plans) == 0
        return np.column_stack([alike[:, :12].sum(axis=1), (~alike[:, 12:]).sum(axis=1)]).astype(float)

    tried = search(zoning, costs, 600, 1)
    assert len({zoning.grouping(plan) for plan in tried}) == len(tried) == 600
    assert all(set(plan) == {0, 1, 2} for plan in tried)
    at_random = np.random.default_rng(1).integers(0, 3, (600, 24))
    assert costs(tried).sum(axis=1).min() < costs(at_random).sum(axis=1).min()
    assert search(zoning, costs, 40, 2) == search(zoning, costs, 40, 2)


@pytest.mark.parametrize(("free", "choices", "distinct"), [(3, "ab", 3), (4, "abcd", 1)])
def test_the_search_ends_when_it_runs_out_of_plans(free, choices, distinct):
    zoning = Zoning((None,) * free, (), tuple(choices))
    assert len(search(zoning, lambda plans: np.array(plans, float)[:, :2], 5, 0)) == distinct
