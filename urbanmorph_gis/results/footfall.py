"""Observed counts, fitted to the measures of their streets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.movement.count_model import GATE_FOLDS, CountModel, Streets, areas, held_out
from urbanmorph_gis.analysis.movement.predictors import Predictor, place_predictors
from urbanmorph_gis.analysis.movement.walks import Walks
from urbanmorph_gis.analysis.syntax.radii import Radius, parse_radii
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.maps.counts import Counts
from urbanmorph_gis.maps.trip_ends import TripEnds

INTERVAL = 0.95
_RADII = (400, 800, 2000)
_WHOLE_MAP_UP_TO = 15_000  # segments
_WEAK = 0.2


def footfall_radii(segments: Segments) -> list[Radius]:
    """The default radii: with n, unless the map is too large for that to be quick."""
    return parse_radii([*_RADII, "n"] if len(segments.lines) <= _WHOLE_MAP_UP_TO else _RADII, steps=False)


def of_places(segments: Segments, places: TripEnds | None) -> list[Predictor]:
    """The predictors that the places give, if there are any."""
    if places is None:
        return []
    return place_predictors(Walks.from_middles(segments, places.points, places.rows), places.amounts)


def described(segments: Segments, predictors: Sequence[Predictor], street: Ints) -> Streets:
    """The segments as the model sees them."""
    return Streets(np.column_stack([one.values for one in predictors]), segments.lines.middles, street)


@dataclass(frozen=True)
class Footfall:
    """A model of log(1 + count). The held-out values and `widening` are from the rows `counts.used`."""

    counts: Counts
    predictors: Sequence[Predictor]
    streets: Streets
    model: CountModel
    without_gate: Floats
    without_area: Floats
    widening: float

    def predictions(self, streets: Streets) -> dict[str, Floats]:
        """The columns for these segments."""
        expected, spread = self.model.predict(streets)
        margin = self.widening * spread
        return {
            "predicted": as_counts(expected),
            "predicted_low": as_counts(expected - margin),
            "predicted_high": as_counts(expected + margin),
            "unlike_counted": self.model.unlike(streets).astype(float),
        }

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """The predictions for the map that was counted."""
        return self.predictions(self.streets)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """How well it fits."""
        counts = self.counts
        observed, fitted = counts.values[counts.used], self.columns["predicted"][counts.segment[counts.used]]
        logs, missed = np.log1p(observed), np.abs(np.log1p(observed) - self.without_gate)
        return {
            "counts": len(observed),
            "counted_segments": len(self.model.counted.street),
            "r2": _r_squared(logs, np.log1p(fitted)),
            "r2_held_out": _r_squared(logs, self.without_gate),
            "r2_held_out_areas": _r_squared(logs, self.without_area),
            "r2_held_out_unlogged": _r_squared(observed, as_counts(self.without_gate)),
            "typical_error_factor": np.exp(np.median(missed)),
            "interval": INTERVAL,
            "unlike_counted": int(self.columns["unlike_counted"].sum()),
        }

    def count_columns(self) -> dict[str, Floats]:
        """The columns for every row of the counts."""
        counts = self.counts
        predicted = np.append(self.columns["predicted"], np.nan)[counts.segment]
        of_used = np.full((4, len(predicted)), np.nan)
        observed = counts.values[counts.used]
        of_used[:, counts.used] = (
            observed - predicted[counts.used],
            as_counts(self.without_gate),
            as_counts(self.without_area),
            np.log1p(observed) - self.without_gate,
        )
        names = "residual", "predicted_held_out", "predicted_held_out_area", "log_error"
        return {"gap_m": counts.gaps, "predicted": predicted, **dict(zip(names, of_used, strict=True))}


def fit_footfall(
    segments: Segments, counts: Counts, predictors: Sequence[Predictor], street: Ints, seed: int
) -> Footfall:
    """Counts on one segment are averaged, and held out together."""
    streets, logs = described(segments, predictors, street), np.log1p(counts.values[counts.used])
    by_place, own = np.unique(np.argsort(segments.order)[counts.segment[counts.used]], return_inverse=True)
    counted, values = streets[segments.order[by_place]], np.bincount(own, logs) / np.bincount(own)
    group = np.unique([one.group for one in predictors], return_inverse=True)[1]
    gates, area = np.random.default_rng(seed).permutation(len(values)) % GATE_FOLDS, areas(counted.middles)
    without_gate, spread = held_out(counted, values, group, gates, "Holding out gates")
    without_area, _ = held_out(counted, values, group, area, "Holding out areas")
    misses = np.abs(logs - without_gate[own]) / spread[own]
    # As wide as the held-out counts needed, and no narrower than the model itself says.
    widening = max(
        np.quantile(misses, min(1, INTERVAL * (1 + 1 / len(values)))),
        NormalDist().inv_cdf((1 + INTERVAL) / 2),
    )
    model = CountModel.fit(counted, values, group)
    found = Footfall(counts, predictors, streets, model, without_gate[own], without_area[own], widening)
    if (fit := found.summary["r2_held_out"]) < _WEAK:
        progress.warn(
            f"The model predicts counts that it has not seen poorly (R² {fit:.2f}), so do not rely on its "
            "map. More counts may help, and so may the shops or stations that draw people."
        )
    if unlike := found.summary["unlike_counted"]:
        progress.warn(
            f"Segments unlike any that were counted, whose predictions are least sure: {unlike:,} of "
            f"{len(street):,} (marked 1 in unlike_counted, and drawn faint)."
        )
    return found


def as_counts(logs: Floats) -> Floats:
    """Back from the model's scale."""
    return np.asarray(np.expm1(np.maximum(logs, 0)))


def _r_squared(observed: Floats, predicted: Floats) -> float:
    return float(1 - ((observed - predicted) ** 2).mean() / observed.var())
