import numpy as np
import pytest
from scipy import stats

from urbanmorph_gis.analysis.axial.rank_fit import PowerLaw, rank_fit
from urbanmorph_gis.errors import InputError


@pytest.mark.parametrize("alpha", [1, 2, 3])
def test_an_exact_power_law_gives_its_exponent(alpha):
    fit = rank_fit(np.random.default_rng(0).permutation(700 * np.arange(1, 200) ** (-1 / alpha)))
    assert (fit.alpha, fit.z_alpha, fit.whole.r_squared) == pytest.approx((alpha, alpha, 1))


def test_both_fits_equal_a_plain_regression():
    lengths = np.sort(np.random.default_rng(1).lognormal(4, 0.8, 300))[::-1]
    fit = rank_fit(lengths)
    for law, kept in ((fit.whole, lengths), (fit.truncated, lengths[lengths > 1.221 * lengths.mean()])):
        line = stats.linregress(np.log(np.arange(1, len(kept) + 1) / 300), np.log(kept / lengths.mean()))
        spread = len(kept), kept.min(), kept.max(), kept.mean(), np.median(kept)
        expected = (*spread, -1 / line.slope, line.intercept, line.rvalue**2)
        assert tuple(vars(law).values()) == pytest.approx(expected)


@pytest.mark.parametrize("lengths", [[], [5], [5, 9], [7] * 10])
def test_too_few_or_equal_lengths_have_no_exponent(lengths):
    fit = rank_fit(lengths)
    assert (fit.alpha, fit.z_alpha, fit.whole.count) == (None, None, len(lengths))


def test_a_map_with_no_long_line_has_an_empty_row():
    assert rank_fit([10, 11, 12]).truncated == PowerLaw(0)


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf])
def test_an_impossible_length_is_refused(bad):
    with pytest.raises(InputError):
        rank_fit([1, 2, bad])
