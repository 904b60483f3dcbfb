"""Growing and scoring zoning plans, many at a time."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.experiments.workers import Workers
from urbanmorph_gis.experiments.zoning_plans import Plan, Zoning
from urbanmorph_gis.generators.raimbault import evaluation
from urbanmorph_gis.generators.raimbault.ground import Ground
from urbanmorph_gis.generators.raimbault.growth import District, Rules, draw_priorities, grow
from urbanmorph_gis.generators.raimbault.residents import Chances, draw_chances

Measure = Literal[
    "accessibility", "accessibility_m", "segregation", "walk_m", "excess_segregation", "density", "speed"
]
MEASURES: tuple[Measure, ...] = get_args(Measure)
# About a fifth of a second, counted in cells valued; a house costs as much as `_HOUSE_WORK` of those.
_WORK_A_JOB = 20_000_000
_HOUSE_WORK = 1000

Grouping = tuple[int, ...]
Job = tuple[Sequence[Grouping], int, int]
"""The groupings, the seed, and which of the grounds."""


def repeat_seeds(seed: int, repeats: int) -> list[int]:
    """One seed for each repeat, shared by all the plans. More repeats keep the earlier seeds."""
    return [int(state) >> 1 for state in np.random.SeedSequence(seed).generate_state(repeats)]


def run_job(shared: tuple[Sequence[Ground], Rules], job: Job) -> Floats:
    """The MEASURES of each grouping, all with the same random numbers."""
    (grounds, rules), (groupings, seed, which) = shared, job
    ground = grounds[which]
    priorities, chances = draw_priorities(ground, seed), draw_chances(rules.most_houses(ground), seed)
    districts = (grow(ground, ground.zoned(np.array(groups)), rules, priorities) for groups in groupings)
    scores = np.array([_measures(town, chances) for town in districts])
    if np.isnan(scores).any():
        raise InputError(
            "Too few houses are built to score a plan. Raise --steps or --cells-per-step or, if the site is "
            "full, use a smaller --cell."
        )
    return scores


def _measures(town: District, chances: Chances) -> tuple[float, ...]:
    households = evaluation.households(town, chances)
    return (
        *evaluation.accessibility(town),
        households.segregation,
        evaluation.walk(town),
        evaluation.excess_segregation(households),
        evaluation.density(town),
        evaluation.speed(town),
    )


class Scorer:
    """Scores plans on the workers, and remembers them. Plans with one grouping share their runs."""

    def __init__(
        self,
        zoning: Zoning,
        shared: tuple[Sequence[Ground], Rules],
        which: int,
        seeds: Sequence[int],
        workers: Workers[Job, Floats],
    ) -> None:
        self._zoning, self._which, self._seeds, self._workers = zoning, which, seeds, workers
        ground, rules = shared[0][which], shared[1]
        updates = rules.steps * (rules.cells_per_step if rules.one_by_one else 1)
        work = updates * ground.site.grid.size + _HOUSE_WORK * rules.most_houses(ground)
        self._batch = max(_WORK_A_JOB // work, 1)
        self._scores: dict[Grouping, Floats] = {}

    def __call__(self, plans: Sequence[Plan]) -> Floats:
        """(plans, repeats, MEASURES)."""
        groupings = [self._zoning.grouping(plan) for plan in plans]
        new = [grouping for grouping in dict.fromkeys(groupings) if grouping not in self._scores]
        if new:
            batches = [new[start : start + self._batch] for start in range(0, len(new), self._batch)]
            jobs = [(batch, seed, self._which) for seed in self._seeds for batch in batches]
            scores = np.vstack(self._workers.map(jobs, "Growing the plans"))
            by_plan = scores.reshape(len(self._seeds), len(new), len(MEASURES)).swapaxes(0, 1)
            self._scores.update(zip(new, by_plan, strict=True))
        return np.array([self._scores[grouping] for grouping in groupings])
