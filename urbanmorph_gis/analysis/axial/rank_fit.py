"""The power law of axial line length against rank (Rezayan et al. 2010, equations 1 and 2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.errors import InputError

TRUNCATION = 1.221  # times the mean length: Carvalho and Penn's cut, ln(length / mean) = 0.2
_FEWEST_LINES = 3  # two points lie on a line whatever their lengths
_SAME_LENGTH = 1e-9


@dataclass(frozen=True)
class PowerLaw:
    """A row of the paper's Table 1, with the fit ln(length / mean) = intercept - ln(rank / lines) / exponent.

    The fit is None for fewer than three lines, or lines all of one length.
    """

    count: int
    min_length: float | None = None
    max_length: float | None = None
    mean_length: float | None = None
    median_length: float | None = None
    exponent: float | None = None
    intercept: float | None = None
    r_squared: float | None = None


@dataclass(frozen=True)
class RankFit:
    """The fits to the long lines (`truncated`) and to all of them (`whole`)."""

    truncated: PowerLaw
    whole: PowerLaw

    @property
    def alpha(self) -> float | None:
        return self.truncated.exponent

    @property
    def z_alpha(self) -> float | None:
        return self.whole.exponent


def rank_fit(lengths: ArrayLike) -> RankFit:
    """Fit the lengths of a map's lines, in any order and any unit.

    >>> round(rank_fit([60, 30, 20, 15, 12]).z_alpha, 6)
    1.0
    """
    ordered = np.sort(np.asarray(lengths, dtype=np.float64).ravel())[::-1]
    if not np.all(np.isfinite(ordered) & (ordered > 0)):
        raise InputError("Every axial line needs a length above zero. Leave out empty lines.")
    if not len(ordered):
        return RankFit(PowerLaw(0), PowerLaw(0))
    ranks, sizes = rank_order(ordered)
    long = sizes > TRUNCATION
    return RankFit(_fit(ordered[long], ranks[long], sizes[long]), _fit(ordered, ranks, sizes))


def rank_order(lengths: Floats) -> tuple[Floats, Floats]:
    """Return rank / number of lines and length / mean length, longest line first."""
    return np.arange(1, len(lengths) + 1) / len(lengths), np.sort(lengths)[::-1] / lengths.mean()


def _fit(lengths: Floats, ranks: Floats, sizes: Floats) -> PowerLaw:
    if not len(lengths):
        return PowerLaw(0)
    spread = float(lengths.min()), float(lengths.max()), float(lengths.mean()), float(np.median(lengths))
    x, y = np.log(ranks), np.log(sizes)
    if len(lengths) < _FEWEST_LINES or np.ptp(y) < _SAME_LENGTH:
        return PowerLaw(len(lengths), *spread)
    slope, intercept = np.polyfit(x, y, 1)
    r_squared = float(np.corrcoef(x, y)[0, 1] ** 2)
    return PowerLaw(len(lengths), *spread, float(-1 / slope), float(intercept), r_squared)
