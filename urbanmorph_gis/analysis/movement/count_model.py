"""A regularised model of counts: a trend in the measures, and what neighbouring counts add to it.

It is a Gaussian process. Each group of measures is a ridge regression, and the counts decide how much each
group, each kind of neighbour and noise account for. Everything learnt from the counts is learnt in
`CountModel.fit`, so a fold that calls it holds out all of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy
import scipy.linalg
from threadpoolctl import ThreadpoolController

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Ints

_NEARBY, _DISTRICT, _ALONG_STREET = 150.0, 600.0, 400.0  # metres over which likeness falls by e
_MARGIN = 0.5
"""Standard deviations beyond the counted streets from which a street is unlike them."""
_MOST_FOR_TUNING = 300
_PRIOR_SPREAD = 2.0  # of the logarithm of each variance
GATE_FOLDS, AREA_FOLDS = 10, 5
# On small matrices, threads spend their time waiting for each other.
_on_one_thread = ThreadpoolController().wrap(limits=1, user_api="blas")


@dataclass(frozen=True)
class Streets:
    """What is known of each segment: a row of `measures`, where it is, and the street that it is part of."""

    measures: Floats
    middles: Floats
    street: Ints

    def __getitem__(self, rows: Ints | Bools | slice) -> "Streets":
        return Streets(self.measures[rows], self.middles[rows], self.street[rows])


@dataclass(frozen=True)
class CountModel:
    """`group` numbers the group of each measure. `variances` are of the groups, the neighbours and noise."""

    counted: Streets
    group: Ints
    variances: Floats
    mean: float = 0.0
    scale: float = 1.0
    solved: tuple[Floats, ...] = ()

    @classmethod
    def fit(cls, counted: Streets, values: Floats, group: Ints) -> "CountModel":
        """Fit the `values` of the `counted` segments."""
        mean, scale = values.mean(), values.std() or 1.0
        target, groups = (values - mean) / scale, group.max() + 1
        guess = np.array([*[0.4 / groups] * groups, 0.05, 0.05, 0.05, 0.3])
        model = cls(counted, group, guess, mean, scale)
        some = np.unique(np.linspace(0, len(values) - 1, _MOST_FOR_TUNING).astype(np.int64))
        parts = [*model._parts(counted[some], counted[some]), np.eye(len(some))]
        model = replace(model, variances=_likeliest(np.array(parts), target[some], guess))
        whole = model._covariance(counted) + model.variances[-1] * np.eye(len(values))
        lower = scipy.linalg.cholesky(whole, lower=True)
        return replace(model, solved=(lower, scipy.linalg.cho_solve((lower, True), target)))

    def predict(self, streets: Streets) -> tuple[Floats, Floats]:
        """The expected value of a count on each, and its standard deviation."""
        lower, weights = self.solved
        expected, spread = np.empty((2, len(streets.street)))
        for start in range(0, len(expected), 2000):
            rows = slice(start, start + 2000)
            between, scores = self._covariance(streets[rows]), self._scores(streets[rows])
            own = 1 + scores**2 @ self._ridges + self.variances[-4:].sum()
            known = (scipy.linalg.solve_triangular(lower, between.T, lower=True) ** 2).sum(axis=0)
            expected[rows], spread[rows] = between @ weights, np.sqrt(own - known)
        return self.mean + self.scale * expected, self.scale * spread

    def unlike(self, streets: Streets) -> Bools:
        """Which have a measure that is undefined, or well beyond those of the counted segments."""
        low, high, _ = self._range
        return np.asarray(~((streets.measures >= low) & (streets.measures <= high)).all(axis=1))

    @property
    def effects(self) -> Floats:
        """The trend's slope for a standard deviation of each measure."""
        return np.asarray(self.scale * self._ridges * (self.solved[1] @ self._scores(self.counted)))

    @property
    def _ridges(self) -> Floats:
        return np.asarray((self.variances[: self.group.max() + 1] / np.bincount(self.group))[self.group])

    @property
    def _range(self) -> tuple[Floats, Floats, Floats]:
        measures = self.counted.measures
        spread = measures.std(axis=0)
        return (
            measures.min(axis=0) - _MARGIN * spread - 1e-9,
            measures.max(axis=0) + _MARGIN * spread + 1e-9,
            spread,
        )

    def _scores(self, streets: Streets) -> Floats:
        """The trend is not carried beyond the range in which it was seen."""
        low, high, spread = self._range
        centred = np.clip(streets.measures, low, high) - self.counted.measures.mean(axis=0)
        return np.asarray(centred / np.where(spread > 1e-9, spread, np.inf))

    def _parts(self, one: Streets, other: Streets) -> Iterator[Floats]:
        first, second = self._scores(one), self._scores(other)
        for number, size in enumerate(np.bincount(self.group)):
            yield first[:, self.group == number] @ second[:, self.group == number].T / size
        metres = scipy.spatial.distance.cdist(one.middles, other.middles)
        yield from (np.exp(-metres / reach) for reach in (_NEARBY, _DISTRICT))
        yield np.exp(-metres / _ALONG_STREET) * (one.street[:, None] == other.street)

    def _covariance(self, streets: Streets) -> Floats:
        # The 1 leaves the mean free to differ from that of the counts, which may be clustered.
        parts = zip(self.variances, self._parts(streets, self.counted), strict=False)
        return np.asarray(1 + sum(variance * part for variance, part in parts))


@_on_one_thread  # type: ignore[untyped-decorator]
def _likeliest(parts: Floats, target: Floats, guess: Floats) -> Floats:
    """The variances that make the target most likely, held loosely to a `guess`."""
    flat = parts.reshape(len(parts), -1)

    def cost(logs: Floats) -> tuple[float, Floats]:
        factor = scipy.linalg.cho_factor(1 + (np.exp(logs) @ flat).reshape(parts.shape[1:]))
        inverse = scipy.linalg.cho_solve(factor, np.eye(len(target)))
        weights, away = inverse @ target, (logs - np.log(guess)) / _PRIOR_SPREAD
        slope = np.exp(logs) * (flat @ (inverse - np.outer(weights, weights)).ravel()) / 2
        misfit = (target @ weights + away @ away) / 2 + np.log(np.diag(factor[0])).sum()
        return misfit, slope + away / _PRIOR_SPREAD

    found = scipy.optimize.minimize(
        cost, np.log(guess), jac=True, method="L-BFGS-B", bounds=[(-10, 4)] * len(guess)
    )
    # Rounding keeps the last digits of another system's arithmetic out of the result.
    return np.asarray(np.exp(found.x.round(2)))


def held_out(counted: Streets, values: Floats, group: Ints, folds: Ints, label: str) -> tuple[Floats, Floats]:
    """As `predict`, for each counted segment, by a model that saw none of its fold."""
    expected, spread = np.empty((2, len(values)))
    for fold, _ in progress.chunks(int(folds.max()) + 1, 1, label):
        out = folds == fold
        expected[out], spread[out] = CountModel.fit(counted[~out], values[~out], group).predict(counted[out])
    return expected, spread


def areas(points: Floats, count: int = AREA_FOLDS) -> Ints:
    """Number compact areas that hold as many points each, by cutting across the longest spread."""
    number = np.zeros(len(points), np.int64)
    if count > 1:
        centred = points - points.mean(axis=0)
        along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
        # The cut goes by the points' skew, so that turning the map does not move it.
        order = np.argsort((along * (1 if (along**3).sum() >= 0 else -1)).round(3), kind="stable")
        few, rest = np.split(order, [len(order) * (count // 2) // count])
        number[few], number[rest] = (
            areas(points[few], count // 2),
            count // 2 + areas(points[rest], count - count // 2),
        )
    return number
