"""Sweeps over a hierarchy against the plain search, which the oracles check."""

import numpy as np
import pytest

from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.graph.turn_sweeps import Shortcuts
from urbanmorph_gis.graph.turns import RIGHT_ANGLE, TurnGraph, least_angle_sums


def sums(graph, origins, weights, at_destinations=False):
    return least_angle_sums(
        graph, np.inf, origins, at_destinations=at_destinations, choice=True, weights=weights
    )


def shortcuts(graph):
    return Shortcuts.of(len(graph.forward), graph.arcs(), len(graph.forward))


def tangle(random):
    """Loops, doubled segments, trees and islands, with so few angles and lengths that routes often tie."""
    n = random.integers(1, 200)
    ends = random.integers(0, n // random.uniform(0.7, 2) + 1, (n, 2))
    headings = random.integers(0, 4, (n, 2))
    bends = abs((headings[:, 1] - headings[:, 0]) % 4 - 2) + random.choice([0, 0, 0, 2], n)
    return TurnGraph.of(ends, headings * RIGHT_ANGLE, bends * RIGHT_ANGLE, random.integers(1, 3, n) * 0.1)


def diamonds(count, width):
    """A row of junctions, each joined to the next by `width` equal segments."""
    ends = (np.arange(count)[:, None] + [0, 1]).repeat(width, axis=0)
    headings = np.tile([0, 2 * RIGHT_ANGLE], (len(ends), 1))
    return TurnGraph.of(ends, headings, np.full(len(ends), RIGHT_ANGLE), np.ones(len(ends)))


@pytest.mark.parametrize(("at_destinations", "patience"), [(False, 200), (True, 200), (False, 2)])
def test_sweeps_equal_searches_from_any_origins(at_destinations, patience, monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.graph.hierarchy._MOST_SETTLED", patience)
    monkeypatch.setattr("urbanmorph_gis.graph.hierarchy._ROOM", 100)
    random = np.random.default_rng(0)
    for _ in range(60):
        graph = tangle(random)
        n = len(graph.forward)
        given = np.flatnonzero(random.random(n) < 0.6), random.integers(0, 4, n) / 3, at_destinations
        swept = sums(shortcuts(graph), *given)
        for name, expected in sums(graph, *given).items():
            np.testing.assert_allclose(swept[name], expected, rtol=1e-12, err_msg=name)


def test_ties_are_shared_or_refused_however_many():
    passed = sums(shortcuts(diamonds(400, 2)), np.array([0]), np.ones(800))["choice"]
    np.testing.assert_allclose(passed[2:], np.arange(398, -1, -1).repeat(2))
    assert shortcuts(diamonds(3000, 2)) is None


def test_too_many_tied_routes_are_an_error(monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.graph.turn_sweeps.MOST_ROUTES", 2.0**-600)
    with pytest.raises(LimitError, match="equally short"):
        sums(shortcuts(diamonds(400, 2)), np.array([0]), np.ones(800))


def test_a_map_with_no_hierarchy_is_given_up():
    random = np.random.default_rng(0)
    ends, headings = random.integers(0, 600, (2000, 2)), random.integers(0, 4 * RIGHT_ANGLE, (2000, 2))
    assert shortcuts(TurnGraph.of(ends, headings, np.full(2000, 2 * RIGHT_ANGLE), np.ones(2000))) is None
