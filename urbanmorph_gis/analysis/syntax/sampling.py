"""Estimating sums at radius n from some of the origins, and measuring how far off they are."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Ints

GROUPS = 10
"""The sample is this many independent ones. Their disagreement measures the error."""


@dataclass(frozen=True)
class Sample:
    """A request for `size` origins in each component that has more."""

    size: int
    seed: int

    @property
    def origins(self) -> int:
        """The size, rounded up to fill the groups equally."""
        return -(-self.size // GROUPS) * GROUPS


def estimate(
    sums_from: Callable[[Ints], dict[str, Floats]], component: Ints, order: Ints, sample: Sample
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return unbiased estimates of the sums over all origins, and their standard errors.

    Each group draws one origin from each equal stretch of `order`, which spreads it over the map.
    Components no larger than the sample are searched in full.
    """
    sizes = np.bincount(component)
    large = np.flatnonzero(sizes > sample.origins)
    members = order[np.argsort(component[order], kind="stable")]
    first = (np.cumsum(sizes) - sizes)[large, None]
    draws = sample.origins // GROUPS
    rng = np.random.default_rng(sample.seed)
    exact = sums_from(np.flatnonzero(sizes[component] <= sample.origins))
    mean = {name: np.zeros(len(component)) for name in exact}
    spread = {name: np.zeros(len(component)) for name in exact}
    for group, _ in progress.chunks(GROUPS, 1, "Sampling origins"):
        places = (np.arange(draws) + rng.random((len(large), draws))) / draws * sizes[large, None]
        origins = members[first + np.minimum(places.astype(np.int64), sizes[large, None] - 1)]
        for name, sums in sums_from(origins.ravel()).items():
            # Welford's running variance.
            change = sums * sizes[component] / draws - mean[name]
            mean[name] += change / (group + 1)
            spread[name] += change**2 * group / (group + 1)
    values = {name: exact[name] + mean[name] for name in exact}
    return values, {name: np.sqrt(spread[name] / (GROUPS - 1) / GROUPS) for name in exact}


def error_summary(columns: dict[str, Floats], sample: Sample) -> dict[str, float | None]:
    """Typical relative standard errors of the sampled columns, which the user is told too."""
    summary: dict[str, float | None] = {"origins": sample.origins, "seed": sample.seed}
    phrases = []
    for name, words in (("total_depth", "total depth"), ("choice", "choice among its highest tenth")):
        if f"{name}_se_n" not in columns:
            continue
        values, errors = columns[f"{name}_n"], columns[f"{name}_se_n"]
        counted = errors > 0
        if name == "choice" and counted.any():
            counted &= values >= np.nanquantile(values, 0.9)
        error = float(np.median(errors[counted] / values[counted])) if counted.any() else 0.0
        summary[f"{name}_error"] = error
        phrases.append(f"{error:.2%} for {words}")
    progress.warn(
        f"Radius n is estimated from {sample.origins:,} origins. "
        f"The median standard error is {' and '.join(phrases)}."
    )
    return summary
