"""Choosing which plans to score when there are too many to score them all: NSGA-II, from pymoo."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ux import UniformCrossover

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.experiments.zoning_plans import Plan, Zoning

_LARGEST_POPULATION = 100
_FEWEST_GENERATIONS = 10


class _Reassign(Mutation):  # type: ignore[misc]
    """Gives about one centre in each plan another activity. Activities have no order, so any is as likely."""

    def __init__(self, choices: int, random: np.random.Generator) -> None:
        super().__init__()
        self.choices, self.random = choices, random

    def _do(self, problem: Any, plans: Ints, **_: Any) -> Ints:
        changed = self.random.random(plans.shape) < 1 / plans.shape[1]
        shifts = self.random.integers(1, self.choices, plans.shape)
        return np.where(changed, (plans + shifts) % self.choices, plans)


class _UseEveryActivity(Repair):  # type: ignore[misc]
    """Gives each missing activity to a centre whose own can be spared."""

    def __init__(self, zoning: Zoning, random: np.random.Generator) -> None:
        super().__init__()
        self.required, self.random = sorted(zoning.required), random

    def _do(self, problem: Any, plans: Ints, **_: Any) -> Ints:
        plans = plans.astype(np.int64)
        for plan in plans:
            for missing in sorted(set(self.required).difference(plan.tolist())):
                spare = (np.bincount(plan)[plan] > 1) | ~np.isin(plan, self.required)
                plan[self.random.choice(np.flatnonzero(spare))] = missing
        return plans


class _OnlyNew(DuplicateElimination):  # type: ignore[misc]
    """Refuses a plan that the model cannot tell from one proposed before."""

    def __init__(self, zoning: Zoning) -> None:
        super().__init__()
        self.zoning = zoning
        self.scored: set[tuple[int, ...]] = set()

    def _do(self, plans: Any, others: Any, repeated: Any) -> Any:
        if others is not None and others[0].F.size:
            return repeated  # The population is among those scored.
        seen = set() if others is None else {self.zoning.grouping(other.X) for other in others}
        for position, plan in enumerate(plans):
            grouping = self.zoning.grouping(plan.X)
            repeated[position] = grouping in seen or grouping in self.scored
            seen.add(grouping)
        return repeated


def search(zoning: Zoning, costs: Callable[[Sequence[Plan]], Floats], budget: int, seed: int) -> list[Plan]:
    """Try up to `budget` plans, breeding from those whose two `costs` are low. Gives all that were tried."""
    random = np.random.default_rng([seed, 4])
    size = int(np.clip(budget // _FEWEST_GENERATIONS, 4, _LARGEST_POPULATION))
    choices, only_new = len(zoning.choices), _OnlyNew(zoning)
    algorithm = NSGA2(
        pop_size=size,
        sampling=random.integers(0, choices, (size, len(zoning.free))),
        crossover=UniformCrossover(),
        mutation=_Reassign(choices, random),
        repair=_UseEveryActivity(zoning, random),
        eliminate_duplicates=only_new,
    )
    problem = Problem(n_var=len(zoning.free), n_obj=2, xl=0, xu=choices - 1, vtype=int)
    algorithm.setup(problem, termination=("n_gen", budget), seed=int(random.integers(2**31)))
    tried: list[Plan] = []
    with progress.task("Searching", budget) as advance:
        # No offspring means that every plan near the best has been tried.
        while len(tried) < budget and (offspring := algorithm.ask()) is not None:
            offspring = offspring[: budget - len(tried)]
            plans = [tuple(plan) for plan in offspring.get("X").tolist()]
            offspring.set("F", costs(plans))
            algorithm.tell(infills=offspring)
            only_new.scored.update(map(zoning.grouping, plans))
            tried += plans
            advance(len(plans))
    return tried
