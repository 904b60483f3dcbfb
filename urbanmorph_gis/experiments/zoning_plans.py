"""The ways of giving activities to centres."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.raimbault.ground import check_activity_count, first_seen_numbers
from urbanmorph_gis.generators.raimbault.roads import shortest_tree

Plan = tuple[int, ...]
"""For each free centre, the position of its activity among the choices."""

SEPARATOR = "|"


@dataclass(frozen=True)
class Zoning:
    """Every plan leaves the fixed centres alone, and uses each of the choices somewhere.

    Attributes:
        given: Each centre's activity today, or None.
        fixed: The activities whose centres stay as they are.
        choices: The activities to share out among the others.

    >>> zoning = Zoning(("0", "1", "2", "2"), ("0",), ("1", "2"))
    >>> zoning.count, [zoning.name(plan) for plan in zoning.every_plan()]
    (6, ['112', '121', '122', '211', '212', '221'])
    """

    given: tuple[str | None, ...]
    fixed: tuple[str, ...]
    choices: tuple[str, ...]

    def __post_init__(self) -> None:
        known = ", ".join(sorted({name for name in self.given if name})) or "none"
        if absent := [name for name in self.fixed if name not in self.given]:
            raise InputError(
                f"No centre has the activity {absent[0]!r}. Give --fixed-activity one of: {known}."
            )
        if not self.free:
            raise InputError("Every centre is fixed. Leave at least one activity out of --fixed-activity.")
        if len(self.choices) < 2:
            raise InputError("There is only one activity to give. List two or more with --activities.")
        if len(self.required) > len(self.free):
            raise InputError(
                f"{len(self.free)} free centres cannot hold {len(self.required)} activities. "
                "Give fewer --activities."
            )
        if any(SEPARATOR in name for name in self.choices):
            raise InputError(
                f"An activity's name cannot hold {SEPARATOR!r}, which parts them in a plan. Rename it."
            )
        check_activity_count(len({*self.fixed, *self.choices}))

    @cached_property
    def free(self) -> list[int]:
        """The centres that a plan decides."""
        return [centre for centre, name in enumerate(self.given) if name not in self.fixed]

    @cached_property
    def required(self) -> frozenset[int]:
        """The choices that no fixed centre offers already."""
        return frozenset(choice for choice, name in enumerate(self.choices) if name not in self.fixed)

    @property
    def count(self) -> int:
        """How many plans there are, by inclusion and exclusion."""
        needed, choices, free = len(self.required), len(self.choices), len(self.free)
        return sum((-1) ** k * math.comb(needed, k) * (choices - k) ** free for k in range(needed + 1))

    def every_plan(self, start: Plan = ()) -> Iterator[Plan]:
        """The plans that begin with `start`, in the order of their names."""
        if len(self.required.difference(start)) > len(self.free) - len(start):
            return
        if len(start) == len(self.free):
            yield start
            return
        for choice in range(len(self.choices)):
            yield from self.every_plan((*start, choice))

    def activities(self, plan: Plan) -> list[str | None]:
        """The activity of every centre, fixed or free."""
        names = list(self.given)
        for centre, choice in zip(self.free, plan, strict=True):
            names[centre] = self.choices[choice]
        return names

    def grouping(self, plan: Plan) -> tuple[int, ...]:
        """Which centres share an activity. The model cannot tell apart two plans that agree in this."""
        return tuple(first_seen_numbers(np.array(self.activities(plan))).tolist())

    def name(self, plan: Plan) -> str:
        """The free centres' activities in order; run together if each is one character."""
        return (SEPARATOR if max(map(len, self.choices)) > 1 else "").join(
            self.choices[choice] for choice in plan
        )

    def existing(self) -> Plan | None:
        """Today's plan, if it is one of the plans."""
        return self._plan_of([self.given[centre] for centre in self.free])

    def named(self, name: str) -> Plan:
        """The plan of this name, which may also be written with commas."""
        separator = SEPARATOR if SEPARATOR in name else "," if "," in name else None
        parts = name.split(separator) if separator else [name] if name in self.choices else list(name)
        plan = self._plan_of([part.strip() for part in parts])
        if plan is None:
            raise InputError(
                f"--plan cannot be {name!r}. Give one activity for each of the {len(self.free)} free "
                f"centres in file order, parted by commas, using each of: {', '.join(self.choices)}."
            )
        return plan

    def mixing(self, plans: Ints, places: Floats) -> Floats:
        """For each plan, the share of neighbouring free centres that differ in activity.

        Neighbours are the pairs in the shortest tree through the free centres.
        """
        first, second = shortest_tree(places[self.free]).T
        if not len(first):
            return np.full(len(plans), np.nan)
        return np.asarray((plans[:, first] != plans[:, second]).mean(axis=1))

    def _plan_of(self, names: Sequence[str | None]) -> Plan | None:
        if len(names) != len(self.free) or not set(names) <= set(self.choices):
            return None
        plan = tuple(self.choices.index(name) for name in names)
        return plan if self.required <= set(plan) else None
