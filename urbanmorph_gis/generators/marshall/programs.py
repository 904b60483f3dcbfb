"""The four programs, the moves that they allow, and every structure that those moves can reach.

Routes are numbered from 0 in the order of their making, and so are junctions. Route 0 is the datum.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.routes.structure import RouteStructure
from urbanmorph_gis.errors import LimitError


class Move(NamedTuple):
    """A branch ends on route `first`, a spoke at junction `first`, a link on routes `first` and `second`."""

    kind: Literal["branch", "spoke", "link"]
    first: int
    second: int = -1

    def __str__(self) -> str:
        """As users see it, with numbers from 1: R2, J1 or R1-R3."""
        if self.kind == "link":
            return f"R{self.first + 1}-R{self.second + 1}"
        return f"{'R' if self.kind == 'branch' else 'J'}{self.first + 1}"


@dataclass(frozen=True)
class Program:
    name: str
    spokes: bool
    links: bool
    last_generation: int
    """The most routes whose outcomes are listed."""


PROGRAMS = {
    program.name: program
    for program in (
        Program("t-tree", spokes=False, links=False, last_generation=9),
        Program("t-cell", spokes=False, links=True, last_generation=6),
        Program("x-tree", spokes=True, links=False, last_generation=7),
        Program("x-cell", spokes=True, links=True, last_generation=6),
    )
}


@dataclass(frozen=True)
class Structure:
    """The routes that a sequence of moves makes. Where junctions fall along a route is no part of it."""

    moves: tuple[Move, ...] = ()
    junctions: tuple[tuple[int, ...], ...] = ()
    """For each, the route that runs through it and then those that end there."""

    @property
    def routes(self) -> int:
        return len(self.moves) + 1

    def __str__(self) -> str:
        return " ".join(map(str, self.moves))

    def measures(self) -> RouteStructure:
        through = np.array([routes[0] for routes in self.junctions], np.int64)
        meetings = [pair for routes in self.junctions for pair in combinations(routes, 2)]
        first, second = np.array(meetings, np.int64).reshape(-1, 2).T
        return RouteStructure.of(1 + np.bincount(through, minlength=self.routes), first, second, [0])

    def allowed(self, program: Program) -> list[Move]:
        moves = [Move("branch", route) for route in range(self.routes)]
        if program.spokes:
            moves += [Move("spoke", junction) for junction in range(len(self.junctions))]
        if program.links:
            moves += [Move("link", *pair) for pair in combinations(range(self.routes), 2)]
        return moves

    def after(self, move: Move) -> "Structure":
        junctions = list(self.junctions)
        if move.kind == "spoke":
            junctions[move.first] += (self.routes,)
        else:
            junctions += [(host, self.routes) for host in (move.first, move.second) if host >= 0]
        return Structure((*self.moves, move), tuple(junctions))


@dataclass
class StructureType:
    """The outcomes that differ only in how their routes are numbered, each with its probability."""

    outcomes: list[tuple[Structure, Fraction]] = field(default_factory=list)

    @property
    def example(self) -> Structure:
        return self.outcomes[0][0]

    @property
    def probability(self) -> Fraction:
        return sum((chance for _, chance in self.outcomes), Fraction())


def enumerate_types(program: Program, routes: int) -> list[StructureType]:
    """Every outcome with so many routes, by type, in the order in which the types first come up.

    >>> [len(kind.outcomes) for kind in enumerate_types(PROGRAMS["t-tree"], 4)]
    [1, 3, 1, 1]
    """
    if routes > program.last_generation:
        raise LimitError(
            f"The {program.name} program is enumerated up to {program.last_generation} routes, not "
            f"{routes:,}: outcomes multiply with each one. Ask for fewer --routes, or leave out --enumerate "
            "to grow one outcome at random."
        )
    types: dict[Hashable, StructureType] = {}
    colours: dict[Hashable, int] = {}
    outcomes = list(_outcomes(program, Structure(), routes, 1))
    for start, stop in progress.chunks(len(outcomes), 1000, "Sorting outcomes into types"):
        for structure, odds in outcomes[start:stop]:
            kind = types.setdefault(_signature(structure, colours), StructureType())
            kind.outcomes.append((structure, Fraction(1, odds)))
    return list(types.values())


def _outcomes(
    program: Program, structure: Structure, routes: int, odds: int
) -> Iterator[tuple[Structure, int]]:
    if structure.routes == routes:
        yield structure, odds
        return
    moves = structure.allowed(program)
    for move in moves:
        yield from _outcomes(program, structure.after(move), routes, odds * len(moves))


def _signature(structure: Structure, known: dict[Hashable, int]) -> Hashable:
    """Colour each route by its neighbours' colours until that tells no more routes apart.

    This is not a proof of isomorphism for any graph, but it is exact for every structure within the limits.
    """
    colours, distinct = [-1] + [-2] * len(structure.moves), -math.inf
    while len(set(colours)) > distinct:
        distinct = len(set(colours))
        seen: list[list[tuple[bool, int, list[int]]]] = [[] for _ in colours]
        for through, *ending in structure.junctions:
            ends = sorted([colours[route] for route in ending])
            for route in (through, *ending):
                seen[route].append((route == through, colours[through], ends))
        colours = [
            known.setdefault((own, *[(runs, host, *ends) for runs, host, ends in sorted(met)]), len(known))
            for own, met in zip(colours, seen, strict=True)
        ]
    return tuple(sorted(colours))
