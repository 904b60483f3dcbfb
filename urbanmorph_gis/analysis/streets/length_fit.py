"""The fit of street length by a mixture of two log-normal laws (Eq. 15)."""

from dataclasses import dataclass, replace

import numpy as np

from urbanmorph_gis.arrays import Floats

FEWEST_STREETS = 10
HISTOGRAM_BINS = 20
# Without a floor, one law can shrink onto a few streets of equal length and gain unbounded likelihood.
_LEAST_SIGMA = 0.05
_FIRST_SPLITS = (0.15, 0.5, 0.85)
_MOST_STEPS = 2000


@dataclass(frozen=True)
class LengthFit:
    """ln(length) ~ weight_short N(mean_short, sigma_short) + (1 - weight_short) N(mean_long, sigma_long).

    `residual` is the root mean square gap between the histogram and the fit, relative to the histogram's.
    """

    weight_short: float
    mean_short: float
    sigma_short: float
    mean_long: float
    sigma_long: float
    residual: float = float("nan")

    def densities(self, log_lengths: Floats) -> Floats:
        """The short and the long law's weighted densities, as two rows."""
        weights = np.array([[self.weight_short], [1 - self.weight_short]])
        means = np.array([[self.mean_short], [self.mean_long]])
        sigmas = np.array([[self.sigma_short], [self.sigma_long]])
        bells = np.exp(-0.5 * ((log_lengths - means) / sigmas) ** 2)
        return np.asarray(bells * (weights / sigmas / np.sqrt(2 * np.pi)))


def fit_lengths(lengths: Floats) -> LengthFit | None:
    """The likeliest fit from three fixed starts; None for too few streets, or streets all of one length.

    This is plain expectation-maximisation: scikit-learn's takes longer to import than this takes to run.
    """
    logs = np.sort(np.log(lengths))
    if len(logs) < FEWEST_STREETS or logs.std() < _LEAST_SIGMA:
        return None
    ranks = (np.arange(len(logs)) + 0.5) / len(logs)
    fit = max(
        (_refined(logs, (ranks < split).astype(float)) for split in _FIRST_SPLITS), key=lambda pair: pair[1]
    )[0]
    observed, edges = np.histogram(logs, HISTOGRAM_BINS, density=True)
    within_bins = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0.025, 0.975, 20)
    fitted = fit.densities(within_bins.ravel()).sum(axis=0).reshape(within_bins.shape).mean(axis=1)
    return replace(fit, residual=float(np.linalg.norm(observed - fitted) / np.linalg.norm(observed)))


def _refined(logs: Floats, is_short: Floats) -> tuple[LengthFit, float]:
    """A fit and its mean log-likelihood, from each street's chance of belonging to the short law."""
    likelihood = -np.inf
    for _ in range(_MOST_STEPS):
        (mean, sigma, weight), long = sorted(_law(logs, share) for share in (is_short, 1 - is_short))
        fit = LengthFit(weight, mean, sigma, long[0], long[1])
        densities = fit.densities(logs) + 1e-300
        total = densities[0] + densities[1]
        is_short = densities[0] / total
        previous, likelihood = likelihood, float(np.log(total).mean())
        if likelihood - previous < 1e-8:
            break
    return fit, likelihood


def _law(logs: Floats, share: Floats) -> tuple[float, float, float]:
    size = float(share.sum()) + 1e-12
    mean = float((share * logs).sum()) / size
    sigma = np.sqrt((share * (logs - mean) ** 2).sum() / size)
    return mean, max(float(sigma), _LEAST_SIGMA), size / len(logs)
