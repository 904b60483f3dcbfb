"""How much a measure differs between runs of one setting, and so what a gap in it can show."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from urbanmorph_gis.experiments.resemblance import SHARES, Measures, gap

_LEAST_NOISE = 0.005
# The usual 95% limit for one option: a rise of 2 squared in the sum of squared gaps, counted in noises.
_BY_CHANCE = 4.0


def noises(measured: pd.DataFrame, setting: Sequence[int]) -> dict[str, float] | None:
    """Each column's standard deviation within settings, pooled, in the terms of `gap`. None with no repeats.

    >>> noises(pd.DataFrame({"meshedness": [0.1, 0.2, 0.3], "length_m": [80.0, 100, 120]}), [0, 0, 0])
    {'meshedness': 0.1, 'length_m': 0.2}
    """
    groups = measured.groupby(np.asarray(setting))
    if groups.size().max() < 2:
        return None
    relative = [name not in SHARES for name in measured]
    spreads = groups.std() / np.where(relative, groups.mean().abs().clip(lower=1e-12), 1)
    pooled = (spreads**2).mean() ** 0.5
    return dict(pooled.fillna(1).clip(lower=_LEAST_NOISE).round(9).to_dict())


def plausible(means: pd.DataFrame, target: Measures, noise: Mapping[str, float], repeats: int) -> pd.Series:
    """Whether each setting might have grown the target, which is one town and so as noisy as any run.

    `means` are ranked. A measure that even the best setting misses by over two noises counts for less.
    """
    gaps = pd.DataFrame(
        {
            name: [gap(name, None if pd.isna(mean) else mean, target[name]) for mean in means[name]]
            for name in noise
        },
        means.index,
    )
    sizes = np.maximum(pd.Series(noise) * (1 + 1 / repeats) ** 0.5, gaps.iloc[0] / 2)
    misfit = ((gaps / sizes) ** 2).sum(axis="columns")
    return misfit <= misfit.min() + _BY_CHANCE
