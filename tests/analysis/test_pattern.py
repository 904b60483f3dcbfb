import math
from collections import Counter
from functools import reduce

import numpy as np
import pytest

from urbanmorph_gis.analysis import pattern
from urbanmorph_gis.errors import InputError


def slow_entropy(built, block, valid):
    windows = [
        np.s_[row : row + block, column : column + block]
        for row in range(built.shape[0] - block + 1)
        for column in range(built.shape[1] - block + 1)
    ]
    counts = Counter(built[window].tobytes() for window in windows if valid[window].all())
    return -sum(n / counts.total() * math.log2(n / counts.total()) for n in counts.values()) / block**2


@pytest.mark.parametrize("block", range(1, 9))
def test_entropy_matches_counting_windows_one_by_one(block, monkeypatch):
    monkeypatch.setattr(pattern, "_STRIP_CELLS", 200)
    rng = np.random.default_rng(block)
    built, valid = rng.random((31, 40)) < 0.1, rng.random((31, 40)) < 0.99
    assert pattern.entropy(built, block, valid) == pytest.approx(slow_entropy(built, block, valid))


def test_entropy_runs_from_uniform_to_random():
    assert pattern.entropy(np.ones((9, 9), bool)) == 0
    assert pattern.entropy(np.random.default_rng(0).random((300, 300)) < 0.5) == pytest.approx(1, abs=1e-3)


def test_entropy_is_undefined_without_a_window():
    assert pattern.entropy(np.ones((1, 9), bool)) is None
    assert pattern.entropy(np.ones((4, 4), bool), valid=np.zeros((4, 4), bool)) is None
    with pytest.raises(InputError, match="--block"):
        pattern.entropy(np.ones((20, 20), bool), 9)


def fractal(motif, depth):
    return reduce(np.kron, [np.array(motif)] * depth).astype(bool)


@pytest.mark.parametrize(
    ("built", "dimension", "within"),
    [
        (np.ones((100, 77), bool), 2, 1e-9),
        (np.ones((1, 100), bool), 1, 1e-9),
        (np.eye(100, dtype=bool), 1, 0.02),
        (fractal([[1, 0], [1, 1]], 8), math.log2(3), 1e-9),
        (fractal([[1, 1, 1], [1, 0, 1], [1, 1, 1]], 6), math.log(8, 3), 0.03),
    ],
)
def test_box_dimension_of_known_shapes_wherever_they_lie(built, dimension, within):
    assert pattern.box_dimension(np.pad(built, [(3, 50), (17, 0)])) == pytest.approx(dimension, abs=within)


def test_box_dimension_is_undefined_for_next_to_nothing():
    assert pattern.box_dimension(np.zeros((50, 50), bool)) is None
    assert pattern.box_dimension(np.pad(np.ones((3, 3), bool), 20)) is None
