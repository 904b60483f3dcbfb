"""The same input and seed give the same result here as `record.py` found on Windows."""

import os
from pathlib import Path

import numpy as np
import pytest

from tests.systems.record import RUNS, values_in


def differences(ours, theirs):
    """The names of the arrays that differ by more than the last digits of two systems' sines and powers."""

    def same(name):
        one, other = ours[name], theirs[name]
        if one.shape != other.shape or not one.dtype.kind == other.dtype.kind == "f":
            return np.array_equal(one, other)
        within = {"rtol": 0, "atol": 1e-6} if name.endswith("coordinates") else {"rtol": 1e-6, "atol": 1e-6}
        return np.allclose(one, other, equal_nan=True, **within)

    return sorted(ours.keys() ^ theirs.keys()) + [name for name in ours if name in theirs and not same(name)]


def test_a_millimetre_a_row_a_word_and_a_column_are_each_a_difference():
    ours = {"a coordinates": [5e6], "b": [1.0], "c": ["Töölö"], "d": [1], "e": [np.nan, 0.3]}
    theirs = {"a coordinates": [5e6 + 0.001], "b": [1.0, 1.0], "c": ["Toolo"], "e": [np.nan, 0.1 + 0.2]}
    arrays = ({name: np.array(values) for name, values in one.items()} for one in (ours, theirs))
    assert differences(*arrays) == ["d", "a coordinates", "b", "c"]


@pytest.mark.systems
@pytest.mark.parametrize("label", RUNS)
def test_windows_gave_the_same_result(label, tmp_path, monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.report.figures.image_bytes", lambda figure: b"")
    with np.load(Path(os.environ["URBANMORPH_WINDOWS_RECORD"], f"{label}.npz")) as theirs:
        assert differences(dict(values_in(RUNS[label](tmp_path))), dict(theirs)) == []
