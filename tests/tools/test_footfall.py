"""All the counts here are synthetic: planted on the map from a known rule."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import ORIGIN, disguised, lines, placed, random_town


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch, request):
    if "report" not in request.node.name:
        monkeypatch.setattr("urbanmorph_gis.tools.movement.footfall.footfall_sections", lambda *_: [])


@cache
def town():
    segments = ug.angular(random_town(7, 300), radii=[800]).segments.query("component == 0")
    return ug.angular(segments[["geometry"]], radii=[800], keep_segments=True).segments


def planted(logs, seed=0, gates=90, noise=0.3):
    """Counts on some segments, and what would be counted on all."""
    random = np.random.default_rng(seed)
    people = random.poisson(np.exp(logs + random.normal(0, noise, len(logs))))
    counts = town()[["geometry"]].assign(people=people).iloc[random.choice(len(logs), gates, replace=False)]
    return counts.set_geometry(counts.interpolate(0.5, normalized=True)), people


def by_choice():
    return 1 + 0.45 * np.log1p(town().choice_800.to_numpy())


def fit(counts, streets=None, **options):
    streets = town()[["geometry"]] if streets is None else streets
    return ug.footfall(streets, counts=counts, field="people", keep_segments=True, **options)


def test_planted_counts_are_recovered_and_reported():
    counts, people = planted(by_choice())
    result = fit(counts)
    found, unseen = result.segments, ~town().index.isin(counts.index)
    missed = np.log1p(people[unseen]) - np.log1p(found.predicted[unseen])
    truth = 1 - missed.pow(2).mean() / np.log1p(people[unseen]).var()
    assert truth > 0.8 and result.summary["r2_held_out"] == pytest.approx(truth, abs=0.08)
    np.testing.assert_allclose(result.counts.residual, counts.people - found.predicted[counts.index])
    assert result.report.count("<img") == 3


def test_intervals_hold_their_share_of_the_counts_that_were_not_made():
    held = []
    for seed in range(5):
        counts, people = planted(by_choice(), seed)
        found = fit(counts).segments
        held.append(
            ((people >= found.predicted_low) & (people <= found.predicted_high)).drop(counts.index).mean()
        )
    assert np.mean(held) == pytest.approx(0.95, abs=0.03)


def test_pure_noise_scores_about_zero_even_if_each_gate_is_given_twice():
    for seed in range(3):
        counts, _ = planted(np.full(len(town()), 4.0), seed, gates=50, noise=1)
        summary = fit(pd.concat([counts] * 2)).summary
        assert -0.3 < summary["r2_held_out"] < 0.15 and summary["r2_held_out_areas"] < 0.15
        assert "do not rely" in " ".join(summary["warnings"])


def test_what_is_only_local_scores_on_gates_but_not_on_areas():
    x, y = (shapely.get_coordinates(town().centroid) - ORIGIN).T
    summary = fit(planted(4 + np.sin(x / 90) * np.sin(y / 90) * 2, gates=150)[0]).summary
    assert summary["r2_held_out"] > 0.5 and summary["r2_held_out_areas"] < summary["r2_held_out"] - 0.3


def test_places_that_draw_people_improve_the_fit_elsewhere():
    stations = placed(shapely.points(np.random.default_rng(3).uniform(0, 1000, (9, 2))))
    metres = ug.reach(town()[["geometry"]], to=stations, keep_segments=True).origins.nearest_m.to_numpy()
    counts, _ = planted(12 - 1.5 * np.log(metres + 25))
    blind, told = (fit(counts, to=to).summary["r2_held_out_areas"] for to in (None, stations))
    assert blind < 0.3 and told > 0.7


def test_gates_match_the_street_they_cross_and_zeros_and_bad_rows_are_kept():
    counts, _ = planted(by_choice() - 3, gates=40)
    middle, ahead = (
        shapely.get_coordinates(town().geometry[counts.index].interpolate(at, normalized=True)) - ORIGIN
        for at in (0.5, 0.501)
    )
    way = (ahead - middle)[:, ::-1] * [1, -1]
    way /= np.hypot(*way.T)[:, None]
    gates = lines(
        *np.stack([middle - 0.5 * way, middle + 2 * way], axis=1),
        [(-500, 0), (-500, 9)],
        people=[*counts.people, 5],
    )
    gates.loc[0, "people"] = -1
    found = fit(gates)
    assert (counts.people == 0).any() and found.summary["counts"] == 39
    assert found.counts.segment_row[:-1].tolist() == counts.index.tolist()
    assert found.counts.problem.dropna().to_dict() == {0: "no count", 40: "far"}


def test_streets_unlike_the_counted_are_flagged():
    counts, _ = planted(by_choice(), gates=200)
    busy = town().choice_800 > town().choice_800.median()
    flagged = fit(counts[busy[counts.index]]).segments.unlike_counted
    assert flagged[town().choice_800 == 0].all() and flagged[busy].mean() < 0.1


def test_row_order_changes_nothing():
    counts, _ = planted(by_choice(), gates=30)
    first, second = fit(counts), fit(counts[::-1], disguised(town()[["geometry"]], 1))
    assert first.summary["r2_held_out"] == pytest.approx(second.summary["r2_held_out"], abs=1e-3)
    np.testing.assert_allclose(
        np.sort(first.segments.predicted), np.sort(second.segments.predicted), rtol=1e-2
    )


def test_too_few_counts_are_refused():
    with pytest.raises(ug.InputError, match="too few counts: 60 can be used, on 12 segments"):
        fit(pd.concat([planted(by_choice(), gates=12)[0]] * 5))


def test_impact_predicts_the_change_that_the_planted_rule_gives():
    counts, _ = planted(by_choice(), noise=0.1)
    closed = town()[["geometry"]].iloc[[town().choice_800.argmax()]]
    found = ug.impact(town()[["geometry"]], remove=closed, counts=counts, field="people").segments
    true = np.log1p(found.choice_800_after) - np.log1p(found.choice_800_before)
    assert true.corr(np.log1p(found.predicted_after) - np.log1p(found.predicted_before)) > 0.8
    assert found.predicted_after.isna().tolist() == (found.status == "removed").tolist()
    plain = ug.impact(town()[["geometry"]], remove=closed).segments
    pd.testing.assert_frame_equal(found.filter(regex="^(?!predicted|unlike)"), plain)
