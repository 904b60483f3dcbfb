"""The zoning search: score the plans, find the Pareto front, and say how much of it is chance."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.experiments import zoning_statistics as statistics
from urbanmorph_gis.experiments.workers import Workers
from urbanmorph_gis.experiments.zoning_plans import Plan, Zoning
from urbanmorph_gis.experiments.zoning_runs import MEASURES, Scorer, repeat_seeds, run_job
from urbanmorph_gis.experiments.zoning_search import search
from urbanmorph_gis.generators.raimbault.ground import Ground
from urbanmorph_gis.generators.raimbault.growth import Rules

MAX_RUNS = 2_000_000
_REGROWN_PLANS = 50


@dataclass(frozen=True)
class Goals:
    """Which two measures to lower, and whether to raise the segregation index instead."""

    objectives: tuple[str, str] = ("accessibility", "segregation")
    raise_segregation: bool = False

    def sign(self, measure: str) -> int:
        """What turns a measure into a cost."""
        return -1 if measure == "segregation" and self.raise_segregation else 1

    def costs(self, scores: Floats) -> Floats:
        """(..., MEASURES) to (..., 2), in which lower is better."""
        return np.stack([scores[..., MEASURES.index(name)] * self.sign(name) for name in self.objectives], -1)


@dataclass(frozen=True, eq=False)
class Study:
    """The plans that were scored.

    Attributes:
        zoning: The choice to be made.
        goals: What counts as better.
        plans: In the order of their names.
        scores: (plans, repeats, MEASURES).
        seeds: Each repeat's seed.
        mixing: How mixed each plan is.
        marks: The plans of special interest: "existing" and "named".
        agreement: For each measure, the correlation of some plans' means with those on another grid.
    """

    zoning: Zoning
    goals: Goals
    plans: Sequence[Plan]
    scores: Floats
    seeds: Sequence[int]
    mixing: Floats
    marks: Mapping[str, Plan]
    agreement: Mapping[str, float]

    @property
    def exhaustive(self) -> bool:
        return len(self.plans) == self.zoning.count

    @cached_property
    def distinct(self) -> list[int]:
        """The first of each set of plans that differ only in what their activities are called."""
        first: dict[tuple[int, ...], int] = {}
        for position, plan in enumerate(self.plans):
            first.setdefault(self.zoning.grouping(plan), position)
        return list(first.values())

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each plan."""
        means, errors = self.scores.mean(axis=1), statistics.standard_errors(self.scores)
        columns: dict[str, Any] = {"plan": [self.zoning.name(plan) for plan in self.plans]}
        for position, name in enumerate(MEASURES):
            columns[name], columns[f"{name}_se"] = means[:, position], errors[:, position]
        columns["pareto"] = statistics.on_front(self.goals.costs(means))
        columns["pareto_share"] = statistics.front_shares(self.goals.costs(self.scores), self.seeds[0])
        columns["mixing"] = self.mixing
        for mark in ("existing", "named"):
            columns[mark] = [plan == self.marks.get(mark) for plan in self.plans]
        return pd.DataFrame(columns)

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each plan and repeat."""
        plan, repeat = np.indices(self.scores.shape[:2]).reshape(2, -1)
        labels = {
            "plan": self.table.plan.to_numpy()[plan],
            "repeat": repeat + 1,
            "seed": np.array(self.seeds)[repeat],
        }
        return pd.DataFrame(labels | dict(zip(MEASURES, self.scores[plan, repeat].T, strict=True)))

    @property
    def best(self) -> list[int]:
        """The distinct plans on the front, surest first."""
        front = self.table.iloc[self.distinct].query("pareto")
        return list(front.sort_values("pareto_share", ascending=False, kind="stable").index)

    def standing(self, plan: Plan) -> dict[str, Any]:
        """A plan's row, its rank by each measure (1 is best), and how many plans beat it."""
        position, means = self.plans.index(plan), self.scores.mean(axis=1)
        ahead = ((means - means[position]) * [self.goals.sign(name) for name in MEASURES] < 0).sum(axis=0)
        ranks = {name: int(count) + 1 for name, count in zip(MEASURES, ahead, strict=True)}
        in_metres = (
            "accessibility_m" in self.goals.objectives and "accessibility" not in self.goals.objectives
        )
        costs = self.goals.costs(means)
        better, no_worse = costs < costs[position], costs <= costs[position]
        return {
            **self.table.iloc[position].drop(["existing", "named"]).to_dict(),
            "accessibility_rank": ranks["accessibility_m" if in_metres else "accessibility"],
            "segregation_rank": ranks["segregation"],
            "ranks": ranks,
            "beaten_by": int((better.any(axis=1) & no_worse.all(axis=1)).sum()),
        }

    def signal(self, measure: str) -> float:
        """The share of the spread between plans that is not chance."""
        return statistics.signal_share(self.scores[self.distinct, :, MEASURES.index(measure)])

    @cached_property
    def noisy(self) -> list[str]:
        """The objectives in which the plans differ mostly by chance or by the grid, or not at all."""
        runs = self.scores[self.distinct]
        return [
            name
            for name in self.goals.objectives
            if statistics.is_noise(runs[..., MEASURES.index(name)], self.agreement[name])
        ]

    @property
    def front_verdict(self) -> str | None:
        """How far the front can be trusted; None with one repeat or one distinct plan."""
        if min(len(self.seeds), len(self.distinct)) < 2:
            return None
        return ("real", "partly noise", "noise")[len(self.noisy)]

    def mixing_effect(self, measure: str) -> statistics.Contrast:
        """How far the most mixed plans lie above the least mixed."""
        runs = self.scores[self.distinct, :, MEASURES.index(measure)]
        return statistics.mixed_against_unmixed(runs, self.mixing[self.distinct])

    def mixing_verdict(self, measure: str) -> str | None:
        """Whether mixed plans are "better", "worse" or "unclear"; None if it cannot be tested."""
        effect = self.mixing_effect(measure)
        if effect.low * effect.high > 0:
            return "better" if effect.difference * self.goals.sign(measure) < 0 else "worse"
        return None if np.isnan(effect.low) else "unclear"


def study_plans(
    zoning: Zoning,
    grounds: Sequence[Ground],
    rules: Rules,
    goals: Goals,
    marks: Mapping[str, Plan],
    *,
    repeats: int,
    max_plans: int,
    seed: int,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Study:
    """Score every plan or, if there are more than `max_plans`, that many chosen by a search.

    The first of the `grounds` is the site. A second is the same on other cells, to see what the grid decides.
    """
    tried = min(zoning.count, max_plans)
    if tried * repeats > MAX_RUNS:
        raise LimitError(
            f"{tried:,} plans x {repeats:,} repeats is past the limit of {MAX_RUNS:,} runs. "
            "Lower --repeats or --max-plans."
        )
    seeds, shared, ground = repeat_seeds(seed, repeats), (grounds, rules), grounds[0]
    agreement: dict[str, float] = dict.fromkeys(MEASURES, np.nan)
    with Workers(run_job, shared, scheduler=scheduler, count=workers) as pool:
        score = Scorer(zoning, shared, 0, seeds, pool)
        if zoning.count <= max_plans:
            plans = list(zoning.every_plan())
        else:
            found = search(zoning, lambda some: goals.costs(score(some).mean(axis=1)), max_plans, seed)
            plans = sorted({*found, *marks.values()})
        scores = score(plans)
        if len(grounds) > 1:
            distinct = list({zoning.grouping(plan): plan for plan in plans}.values())
            some = [
                distinct[k]
                for k in np.random.default_rng([seed, 6]).permutation(len(distinct))[:_REGROWN_PLANS]
            ]
            # The other grid may hold too few houses to score, which is no fault of the user's.
            with suppress(InputError):
                here, there = (
                    by(some).mean(axis=1).T for by in (score, Scorer(zoning, shared, 1, seeds, pool))
                )
                agreement = dict(zip(MEASURES, map(statistics.correlation, here, there), strict=True))
    mixing = zoning.mixing(np.array(plans), ground.roads.nodes[ground.roads.centres])
    study = Study(zoning, goals, plans, scores, seeds, mixing, marks, agreement)
    _warn_of_doubts(study, max_plans)
    return study


def _warn_of_doubts(study: Study, max_plans: int) -> None:
    if not study.exhaustive:
        progress.warn(
            f"There are more plans than --max-plans ({max_plans:,}), so a genetic search (NSGA-II) chose "
            "which to score. Better ones may exist, and ranks are only among those scored."
        )
    if len(study.seeds) == 1:
        progress.warn("One repeat cannot tell a good plan from a lucky one. Give --repeats 5 or more.")
    for measure in study.noisy if study.front_verdict else ():
        signal = study.signal(measure)
        if np.isnan(signal):
            progress.warn(f"All plans score alike in {measure}. Choose other --objectives.")
        elif not statistics.is_noise(study.scores[study.distinct, :, MEASURES.index(measure)]):
            progress.warn(
                f"On slightly smaller cells the plans rank differently in {measure} (correlation "
                f"{study.agreement[measure]:.2f}), so the Pareto front is unsure. Choose other --objectives."
            )
        else:
            progress.warn(
                f"About {1 - signal:.0%} of the variance between plans in {measure} is chance, so the Pareto "
                "front is unsure. Raise --repeats, or choose other --objectives."
            )
