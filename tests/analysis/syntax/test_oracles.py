"""The tools against slow oracles, and against themselves on the same map in disguise."""

import math

import numba
import numpy as np
import pandas as pd
import pytest

from tests.analysis.syntax import oracles
from tests.analysis.syntax.maps import lattice, measures, sticks, winding
from tests.support import disguised, grid, random_town
from urbanmorph_gis import angular, syntax

SEGMENT_MAPS = {
    **{f"random {seed}": random_town(seed, 20) for seed in range(2)},
    **{f"winding {seed}": winding(seed) for seed in range(3)},
    "square": lattice(0, [0, 90]),
    "oblique": lattice(1, [11, 78]),
    "triangular": lattice(2, [0, 60, 120]),
    "square with diagonals": lattice(3, [0, 90, 135]),
}
FEWEST_TO_SWEEP = "urbanmorph_gis.analysis.syntax.angular_measures.FEWEST_TO_SWEEP"
every_segment_map = pytest.mark.parametrize("town", SEGMENT_MAPS.values(), ids=SEGMENT_MAPS)


def assert_matches(layer, expected, radius):
    for name in expected:
        ours = layer[name if name in layer else f"{name}_{radius}"].astype(float)
        np.testing.assert_allclose(ours, expected[name], rtol=1e-7, atol=1e-7, err_msg=f"{name} {radius}")


def assert_same(first, second, by):
    first, second = (measures(layer.sort_values(by)).drop(columns="component") for layer in (first, second))
    pd.testing.assert_frame_equal(first, second, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_axial_measures_equal_the_oracle(seed):
    town = sticks(seed)
    layer = syntax(town, radii=[3, "n", 1, 2]).axial
    for radius in (1, 2, 3, "n"):
        assert_matches(
            layer, oracles.axial_measures(town.geometry, None if radius == "n" else radius), radius
        )


@pytest.fixture(params=[1, math.inf], ids=["swept", "searched"])
def both_methods(request, monkeypatch):
    monkeypatch.setattr(FEWEST_TO_SWEEP, request.param)


@every_segment_map
def test_angular_measures_equal_the_oracle(town, monkeypatch):
    town = town.assign(people=np.random.default_rng(0).integers(0, 9, len(town)))
    layer = angular(town, radii=["n", 200, 450], keep_segments=True, weight="people").segments
    for radius in (200, 450, "n"):
        expected = oracles.angular_measures(town.geometry, math.inf if radius == "n" else radius, town.people)
        assert_matches(layer, expected, radius)
    monkeypatch.setattr(FEWEST_TO_SWEEP, 1)
    assert_matches(angular(town, radii="n", keep_segments=True, weight="people").segments, expected, "n")


@pytest.mark.parametrize("town", [sticks(5, 90), grid(5).assign(label=range(10))], ids=["sticks", "touching"])
@pytest.mark.parametrize("angle", [0, 17, 123.4])
def test_order_direction_and_rotation_leave_axial_measures_alone(town, angle):
    assert_same(syntax(town).axial, syntax(disguised(town, 1, angle=angle)).axial, "label")


@every_segment_map
@pytest.mark.parametrize("angle", [0, 31.7])
def test_order_direction_and_rotation_leave_angular_measures_alone(town, angle, both_methods):
    town = town.assign(label=range(len(town)))
    first, second = (
        angular(layer, radii=["n", 300], keep_segments=True).segments
        for layer in (town, disguised(town, 2, angle=angle))
    )
    assert_same(first, second, "label")


@pytest.mark.parametrize(
    ("town", "options"),
    [(sticks(6), {"from_axial": True}), (grid(5), {"from_axial": True}), (grid(5), {}), (winding(1), {})],
)
def test_disguise_leaves_segments_that_we_make_alone(town, options):
    first, second = (
        measures(angular(layer, radii=["n", 300], **options).segments).filter(regex="_(n|300|m)$")
        for layer in (town, disguised(town, 3, angle=58.1))
    )
    np.testing.assert_allclose(np.sort(first, axis=0), np.sort(second, axis=0), rtol=1e-7, atol=1e-7)


def test_thread_count_changes_no_bit(monkeypatch, both_methods):
    axial, streets, runs = sticks(7, 1200, 4000), random_town(7, 700), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        runs.append((syntax(axial).axial, angular(streets, radii=["n", 200], weight="length").segments))
    for first, second in zip(*runs, strict=True):
        pd.testing.assert_frame_equal(measures(first), measures(second), check_exact=True)


@pytest.mark.parametrize("seed", range(3))
def test_cutting_an_axial_map_equals_noding_it(seed):
    town = sticks(seed, 60)
    noded = town.dissolve().explode()
    first, second = (
        np.sort(measures(result.segments).filter(regex="_(n|800|m)$"), axis=0)
        for result in (angular(town, from_axial=True, stubs=0), angular(noded, keep_segments=True, snap=0))
    )
    np.testing.assert_allclose(first, second, rtol=1e-6, atol=1e-6)


def test_islands_beside_a_swept_town_are_measured_as_alone(monkeypatch):
    monkeypatch.setattr(FEWEST_TO_SWEEP, 1)
    parts = [random_town(1, 300), lattice(0, [0, 90]).iloc[:12]]
    parts[1] = parts[1].set_geometry(parts[1].translate(50_000)).set_crs(parts[0].crs, allow_override=True)
    together, *alone = (
        measures(angular(town, radii="n", keep_segments=True).segments).filter(regex="_n$")
        for town in (pd.concat(parts, ignore_index=True), *parts)
    )
    np.testing.assert_allclose(together, pd.concat(alone), rtol=1e-7, atol=1e-7)
