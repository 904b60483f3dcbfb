"""Making a sweep's runs, and turning them into tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.experiments.journal import Journal
from urbanmorph_gis.experiments.noise import noises, plausible
from urbanmorph_gis.experiments.plan import Plan, as_cell
from urbanmorph_gis.experiments.resemblance import CELL, Measures, distance
from urbanmorph_gis.experiments.runs import Measure, Record, Study, make_run
from urbanmorph_gis.experiments.workers import Failure, Workers

DISTANCE = "target_distance"
MEASURED = "measured."
_OWN_COLUMNS = ("run", "setting", "repeat", "seed", "status", "error", "warnings", "runs", "failed", "rank")
_MOST_MESSAGES = 5
_LINK, _FAR_SCALE = "link_length_m", 2.0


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


def run_sweep(
    plan: Plan, target: Target | None, journal: Journal, *, scheduler: str | None, workers: int | None
) -> Sweep:
    """Make the runs that the journal lacks, or holds as failed, and tabulate them all."""
    kept = journal.records
    pending = [run for run in range(plan.runs) if run not in kept or kept[run].error]
    if len(pending) < plan.runs:
        progress.note(f"Resuming: {plan.runs - len(pending):,} of {plan.runs:,} runs are already made.")
    if pending:
        study = Study(plan, target.measure if target else None)
        told = False
        with Workers(make_run, study, scheduler=scheduler, count=workers) as pool:
            for position, record in pool.as_finished(pending, f"Running {plan.generator}"):
                run = pending[position]
                if isinstance(record, Failure):
                    record = Record(run, plan.seed_of(run), error=record.message)
                journal.add(record)
                if record.error and not told:
                    told = True
                    progress.note(f"Run {run} failed, and the sweep goes on: {_quoted(record.error)}")
    records = [kept[run] for run in range(plan.runs)]
    if all(record.error for record in records):
        raise InputError(f"Every run of {plan.generator} failed. The first said: {_quoted(records[0].error)}")
    _tell([record.error for record in records if record.error], plan.runs, "failed")
    _tell([message for record in records for message in record.warnings], plan.runs, "warned")
    if target:
        target = _comparable(target, [record.measured for record in records if not record.error])
    done = tabulate(plan, target, records)
    if target:
        _tell_of_fit(done, target)
    return done


def _tell_of_fit(done: Sweep, target: Target) -> None:
    if done.undetermined:
        progress.warn(
            f"{target.name} does not determine {', '.join(done.undetermined)}: most of the values that were "
            "tried fit it about as well as the best, which may be chance."
        )
    if done.noise is None and done.plan.settings > 1:
        progress.warn(
            "With one run at each setting, noise cannot be told from a real gap, and the ranking may be "
            "chance. Use --repeats 5 or more."
        )
    ratio = done.ranked[MEASURED + _LINK].iloc[0] / target.measures[_LINK] if _LINK in target.chosen else 1
    if ratio > _FAR_SCALE or ratio < 1 / _FAR_SCALE:
        progress.warn(
            f"At the best setting, streets run {ratio:.2g} times as far between junctions as in "
            f"{target.name}. To match its scale, vary the generator's spacing, length or cell."
        )


def _comparable(target: Target, measured: Sequence[Measures]) -> Target:
    """The target, less the measures that were not yet taken when the stored runs were made."""
    if newer := [name for name in target.chosen if any(run and name not in run for run in measured)]:
        older = tuple(name for name in target.chosen if name not in newer)
        said = f"The stored runs were not measured for {', '.join(newer)}"
        if not older:
            raise InputError(f"{said}. To make them again, use --overwrite in place of --resume.")
        progress.warn(
            f"{said}, so the ranking does without. To make them again, use --overwrite in place of --resume."
        )
        target = replace(target, chosen=older)
    for name in target.chosen:
        if lacking := sum(run.get(name) is None for run in measured):
            progress.warn(f"{name} is undefined in {lacking:,} runs, where it counts as a gap of 1.")
    cell = target.measures.get(CELL)
    if cell and any(not np.isclose(run.get(CELL) or cell, cell) for run in measured):
        progress.warn(
            f"{target.name} was measured on cells of {cell:.4g} m, and some runs on other cells, so they are "
            "compared at different scales. To use one size for all, give it by --set cell=METRES."
        )
    return target


def _quoted(message: str | None) -> str | None:
    """A generator's advice names its own options, which a sweep does not have."""
    return (
        f"{message} In a sweep, give its options by --set NAME=VALUE." if " --" in str(message) else message
    )


def _tell(messages: Sequence[str], runs: int, verb: str) -> None:
    counts = Counter(messages)
    for message, count in counts.most_common(_MOST_MESSAGES):
        progress.warn(f"{count:,} of {runs:,} runs {verb}: {_quoted(message)}")
    if len(counts) > _MOST_MESSAGES:
        progress.warn(f"Runs {verb} with {len(counts) - _MOST_MESSAGES:,} other messages: see runs.csv.")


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
