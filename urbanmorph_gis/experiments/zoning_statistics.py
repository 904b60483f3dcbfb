"""Telling differences between plans from chance. All plans share the random numbers of each repeat."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats

RESAMPLES = 1000
_LEAST_SIGNAL = 0.5


@dataclass(frozen=True)
class Contrast:
    """The most mixed plans' mean less the least mixed plans', and its 95% interval. NaN if unknown."""

    difference: float = np.nan
    low: float = np.nan
    high: float = np.nan


def on_front(costs: Floats) -> Bools:
    """Which of (n, 2) costs no other matches in both and beats in one.

    >>> on_front(np.array([[1, 3], [2, 2], [2, 2], [2, 3], [3, 2]])).tolist()
    [True, True, True, False, False]
    """
    distinct, position = np.unique(costs[:, 0] + 1j * costs[:, 1], return_inverse=True)
    best_before = np.concatenate([[np.inf], np.minimum.accumulate(distinct.imag)[:-1]])
    return np.asarray((distinct.imag < best_before)[position])


def standard_errors(runs: Floats) -> Floats:
    """Of the means over the second axis, the repeats. NaN with one repeat."""
    repeats = runs.shape[1]
    if repeats < 2:
        return np.full_like(runs[:, 0], np.nan)
    # Measured from the first run, so that identical runs give exactly 0.
    return np.asarray((runs - runs[:, :1]).std(axis=1, ddof=1) / np.sqrt(repeats))


def front_shares(costs: Floats, seed: int) -> Floats:
    """How often each plan is on the front when (plans, repeats, 2) costs are resampled by whole repeats."""
    repeats = costs.shape[1]
    if repeats < 2:
        return np.full(len(costs), np.nan)
    # Equal plans are averaged as one, so that rounding cannot part them.
    distinct, position = np.unique(costs, axis=0, return_inverse=True)
    by_repeat = np.ascontiguousarray(distinct.swapaxes(0, 1))
    draws = np.random.default_rng([seed, 5]).multinomial(repeats, np.full(repeats, 1 / repeats), RESAMPLES)
    hits = np.zeros(len(distinct))
    for draw, _ in progress.chunks(RESAMPLES, 1, "Resampling"):
        hits += on_front(np.einsum("r,rpc->pc", draws[draw].astype(float), by_repeat))
    return np.asarray(hits[position.ravel()] / RESAMPLES)


def signal_share(runs: Floats) -> float:
    """The share of the variance between the means of (plans, repeats) runs that is not chance.

    From a two-way analysis of variance, so what a repeat does to all plans alike is not counted as noise.
    """
    plans, repeats = runs.shape
    means = runs.mean(axis=1)
    if min(plans, repeats) < 2 or not np.ptp(means):
        return np.nan
    residuals = runs - means[:, None] - runs.mean(axis=0) + runs.mean()
    noise = (residuals**2).sum() / ((plans - 1) * (repeats - 1)) / repeats
    return float(max(1 - noise / means.var(ddof=1), 0))


def correlation(first: Floats, second: Floats) -> float:
    """Pearson's, or NaN for under three values or for values all alike."""
    if len(first) < 3 or not (np.ptp(first) and np.ptp(second)):
        return np.nan
    return float(np.corrcoef(first, second)[0, 1])


def is_noise(runs: Floats, agreement: float = np.nan) -> bool:
    """Whether a ranking by the means of (plans, repeats) runs is mostly luck.

    With few plans a large signal can itself be chance, so it must also pass the F test at 5%.
    The `agreement` with another grid counts if it is known.
    """
    (plans, repeats), signal = runs.shape, signal_share(runs)
    needed = 1 - 1 / special.fdtri(plans - 1, (plans - 1) * (repeats - 1), 0.95)
    return not (signal >= _LEAST_SIGNAL and signal >= needed) or agreement < _LEAST_SIGNAL


def mixed_against_unmixed(runs: Floats, mixing: Floats) -> Contrast:
    """Compare the most mixed third of the plans with the least, repeat by repeat, by Student's t."""
    if not np.ptp(mixing) > 0:
        return Contrast()
    low, high = np.quantile(mixing, [1 / 3, 2 / 3])
    if low == high:  # Most plans are equally mixed: they join the middle, unless nothing lies beyond them.
        low, high = (
            mixing[mixing < low].max(initial=mixing.min()),
            mixing[mixing > high].min(initial=mixing.max()),
        )
    differences = runs[mixing >= high].mean(axis=0) - runs[mixing <= low].mean(axis=0)
    mean = float(differences.mean())
    margin = float(special.stdtrit(len(differences) - 1, 0.975) * standard_errors(differences[None])[0])
    return Contrast(mean, mean - margin, mean + margin)
