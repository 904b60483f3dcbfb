"""A finished sweep as tables, and what they show of the options and of a target."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from urbanmorph_gis.experiments.noise import noises, plausible
from urbanmorph_gis.experiments.plan import Plan, as_cell
from urbanmorph_gis.experiments.resemblance import Measures, distance
from urbanmorph_gis.experiments.runs import Measure, Record

DISTANCE = "target_distance"
MEASURED = "measured."
_OWN_COLUMNS = ("run", "setting", "repeat", "seed", "status", "error", "warnings", "runs", "failed", "rank")


@dataclass(frozen=True)
class Target:
    """A real town: its measures, those to rank on, and how to take the same ones from a run."""

    name: str
    measures: Measures
    chosen: tuple[str, ...]
    measure: Measure


@dataclass(frozen=True)
class Sweep:
    """A finished sweep.

    Attributes:
        runs: A row for each run.
        settings: A row for each setting, with each output's mean and, as `<output>_se`, its standard error.
        outputs: For each column of `runs` that holds a numeric result, its key in the generator's summary.
        noise: That of each measure which is ranked on, if there is a target and there are repeats.
    """

    plan: Plan
    target: Target | None
    runs: pd.DataFrame
    settings: pd.DataFrame
    outputs: dict[str, str]
    noise: dict[str, float] | None = None

    @property
    def ranked(self) -> pd.DataFrame:
        """The settings that have a distance to the target, nearest first."""
        return self.settings.dropna(subset="rank").sort_values("rank")

    @property
    def contenders(self) -> pd.DataFrame:
        """The settings after the best that are within two standard errors of it."""
        ranked = self.ranked
        noise = np.hypot(ranked[f"{DISTANCE}_se"], ranked[f"{DISTANCE}_se"].iloc[0]).fillna(0)
        return ranked[ranked[DISTANCE] - ranked[DISTANCE].iloc[0] <= 2 * noise].iloc[1:]

    @cached_property
    def plausible_values(self) -> dict[str, list[Any]] | None:
        """Each varied option's values in the settings that might have grown the target. It needs `noise`."""
        if self.target is None or self.noise is None:
            return None
        means = pd.DataFrame({name: self.ranked[MEASURED + name] for name in self.noise})
        kept = plausible(means, self.target.measures, self.noise, self.plan.repeats) | (
            self.ranked["rank"] == 1
        )
        settings = [self.plan.values(int(setting)) for setting in self.ranked.setting[kept]]
        return {
            name: [value for value in values if any(one[name] is value for one in settings)]
            for name, values in self.plan.varied.items()
        }

    @property
    def undetermined(self) -> list[str] | None:
        """The options of which more than half the values are plausible."""
        if self.plausible_values is None:
            return None
        tried = self.plan.varied
        return [
            name
            for name, values in self.plausible_values.items()
            if len(values) > max(len(tried[name]) / 2, 1)
        ]


def tabulate(plan: Plan, target: Target | None, records: Sequence[Record]) -> Sweep:
    """The tables of a sweep, from all its records in order."""
    options = pd.DataFrame(
        {
            "setting": range(plan.settings),
            **_columns([{**plan.values(setting), **plan.fixed} for setting in range(plan.settings)]),
        }
    )
    figures = _columns([record.figures for record in records])
    keys = {f"result.{key}" if key in (*options, *_OWN_COLUMNS) else key: key for key in figures}
    results = {column: figures[key] for column, key in keys.items()}
    noise = None
    if target:
        measured = _columns([{name: r.measured.get(name) for name in target.measures} for r in records])
        results |= {MEASURED + name: cells for name, cells in measured.items()}
        ranked_on = pd.DataFrame({name: measured[name].astype(float) for name in target.chosen})
        made = [record.run for record in records if not record.error]
        noise = noises(ranked_on.iloc[made], [run // plan.repeats for run in made])
        away = [
            None if r.error else distance(r.measured, target.measures, target.chosen, noise) for r in records
        ]
        results[DISTANCE] = pd.Series(away, dtype=float)

    run = np.arange(plan.runs)
    runs = pd.DataFrame(
        {
            "run": run,
            "setting": run // plan.repeats,
            "repeat": run % plan.repeats,
            **options.iloc[run // plan.repeats, 1:].reset_index(drop=True),
            "seed": [record.seed for record in records],
            **results,
            "status": ["failed" if record.error else "ok" for record in records],
            "error": [record.error for record in records],
            "warnings": [" ".join(record.warnings) or None for record in records],
        }
    )
    outputs = {column: keys.get(column, column) for column in results if runs[column].dtype.kind in "if"}
    settings = pd.concat([options, _means(runs, list(outputs))], axis="columns")
    if target:
        settings.insert(1, "rank", settings[DISTANCE].rank(method="first").astype("Int64"))
    return Sweep(plan, target, runs, settings, outputs, noise)


def _columns(rows: Sequence[dict[str, Any]]) -> dict[str, pd.Series]:
    """Whole numbers stay whole when some are missing."""
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        cells = [as_cell(row.get(name)) for row in rows]
        kinds = {type(cell) for cell in cells}
        whole_with_gaps = kinds == {int, type(None)}
        columns[name] = pd.Series(
            cells, dtype="Int64" if whole_with_gaps else float if kinds == {type(None)} else None
        )
    return columns


def _means(runs: pd.DataFrame, outputs: list[str]) -> pd.DataFrame:
    failed = (runs.status == "failed").groupby(runs.setting)
    groups = runs[outputs].astype(float).groupby(runs.setting)
    means, errors = groups.mean(), groups.sem()
    columns = {"runs": failed.size(), "failed": failed.sum()}
    for name in outputs:
        columns |= {name: means[name], f"{name}_se": errors[name]}
    return pd.DataFrame(columns).reset_index(drop=True)


def variance_shares(sweep: Sweep, output: str) -> dict[str, float]:
    """The share of an output's variance due to each varied option, their `interplay`, and `chance`.

    These are the epsilon-squared of an analysis of variance: each sum of squares less what chance alone would
    give it, over the total. Without repeats chance cannot be told apart, and is counted to the others.
    """
    runs = sweep.runs.dropna(subset=output)
    values = runs[output].astype(float)
    total = ((values - values.mean()) ** 2).sum()
    within = ((values - values.groupby(runs.setting).transform("mean")) ** 2).sum()
    noise = within / max(len(values) - runs.setting.nunique(), 1)

    def share(name: str) -> float:
        groups = values.groupby(runs[name], dropna=False)
        between = ((groups.transform("mean") - values.mean()) ** 2).sum()
        return max(float((between - (groups.ngroups - 1) * noise) / total), 0)

    shares = {name: share(name) for name in sweep.plan.varied}
    chance = min(float(noise * (len(values) - 1) / total), 1)
    return {**shares, "interplay": max(1 - chance - sum(shares.values()), 0), "chance": chance}
