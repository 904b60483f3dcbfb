"""Making a sweep's runs, and telling the user what went wrong or is in doubt."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.experiments.jobs import Failure
from urbanmorph_gis.experiments.journal import Journal
from urbanmorph_gis.experiments.plan import Plan
from urbanmorph_gis.experiments.resemblance import CELL, Measures
from urbanmorph_gis.experiments.runs import Record, Study, make_run
from urbanmorph_gis.experiments.sweep_tables import MEASURED, Sweep, Target, tabulate
from urbanmorph_gis.experiments.workers import Workers

_MOST_MESSAGES = 5
_LINK, _FAR_SCALE = "link_length_m", 2.0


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
