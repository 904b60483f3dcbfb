import pytest

from urbanmorph_gis.experiments.plan import Plan
from urbanmorph_gis.experiments.runs import Record
from urbanmorph_gis.experiments.sweep_tables import Target, tabulate, variance_shares


def test_shares_of_variance_worked_on_paper():
    # Effects of ±3 and ±2, an interplay of ±1 and noise of ±1: sums of squares 72, 32, 8 and 8.
    # The noise has 4 degrees of freedom, so chance accounts for 2 in each of the 7.
    values = [3 * a + 2 * b + a * b + noise for a in (-1, 1) for b in (-1, 1) for noise in (-1, 1)]
    plan = Plan("any", {"a": [None, "x"], "b": [[0, 1], [1, 0]]}, {}, repeats=2, seed=0)
    done = tabulate(plan, None, [Record(run, 0, {"y": value}) for run, value in enumerate(values)])
    expected = {"a": 70 / 120, "b": 30 / 120, "interplay": 6 / 120, "chance": 14 / 120}
    assert variance_shares(done, "y") == pytest.approx(expected)


def test_only_settings_within_the_noise_contend_with_the_best():
    measured = [0.50, 0.52, 0.10, 0.20, 0.14, 0.24]
    records = [Record(run, 0, measured={"meshedness": value}) for run, value in enumerate(measured)]
    target = Target("town", {"meshedness": 0}, ("meshedness",), measure=None)
    done = tabulate(Plan("any", {"a": [1, 2, 3]}, {}, repeats=2, seed=0), target, records)
    assert list(done.ranked.a) == [2, 3, 1]
    assert list(done.contenders.a) == [3]


def test_a_gap_counts_for_less_in_a_noisy_measure():
    # Noises are 0.01 and 0.1, so the weights are 10 to 1. Unweighted, the second setting would be nearer.
    means = [(0.5, 0.8), (0.6, 0.6)]
    runs = [(steady + 0.01 * off, noisy + 0.1 * off) for steady, noisy in means for off in (-1, 0, 1)]
    names = ("meshedness", "anisotropy")
    records = [Record(run, 0, measured=dict(zip(names, pair, strict=True))) for run, pair in enumerate(runs)]
    target = Target("town", dict.fromkeys(names, 0.5), names, measure=None)
    done = tabulate(Plan("any", {"a": [1, 2]}, {}, repeats=3, seed=0), target, records)
    assert done.noise == pytest.approx({"meshedness": 0.01, "anisotropy": 0.1})
    assert list(done.settings.target_distance) == pytest.approx([(0.2 / 3 + 0.3) / 11, (1 + 0.1) / 11])
    assert (list(done.ranked.a), done.undetermined) == ([1, 2], [])
