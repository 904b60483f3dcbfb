"""Running a program at random, on the ground.

A move is drawn evenly from all that the program allows. Several ways of drawing it are tried and the roomiest
is kept; if none fits, the move is drawn again. New routes meet others well away from existing junctions and
stay shorter than the longest route, so measuring the drawing finds the same routes and datum.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.linework.index import at_least, extended, index_of
from urbanmorph_gis.generators.linework.joining import landed, led_through, tips_of, touching
from urbanmorph_gis.generators.linework.land import Land, segments_of, typical_length
from urbanmorph_gis.generators.marshall.along import links_between, located, steps_at
from urbanmorph_gis.generators.marshall.fitting import CORNER, JUNCTION, NOTHING, rate
from urbanmorph_gis.generators.marshall.programs import Move, Program
from urbanmorph_gis.network.model import Network

_TRIALS = 24
_PATIENCE = 3000
"""After so many moves in a row that do not fit, the land is taken to be full."""
_GAPS_PER_LENGTH = 25
_LINK_REACH = 2.5


class Hand(NamedTuple):
    """How routes are drawn. Angles are in radians."""

    lean: float
    """The most by which a branch misses a right angle. At 0, spokes too are as square as they can be."""
    less_straight: float
    """How much less straight a spoke is with any arm than the route that runs through."""
    least_room: float = 0.0
    """In lengths: a move that has less room is not made."""
    sharpest: float = 0.0
    """A spoke that would leave nearer than this to an arm is not made."""


FREE, SQUARE = Hand(math.radians(8), math.radians(5)), Hand(0.0, math.radians(1.5), 0.3)


@dataclass(frozen=True)
class Grown:
    """New routes in the order of their steps. `hosts` gives the route at each end, or -1 at a dead end."""

    lines: Geometries
    moves: list[Move]
    hosts: Ints
    old_routes: int

    def joined_to(self, lines: Geometries) -> tuple[Geometries, Geometries]:
        """The starting `lines` as drawn, and the new routes, each with a vertex at every new junction."""
        on_new = self.hosts >= self.old_routes
        junctions, once = np.unique(tips_of(self.lines)[on_new], axis=0, return_index=True)
        added = led_through(self.lines, self.hosts[on_new][once] - self.old_routes, junctions)
        added, landings = landed(added, (self.hosts >= 0) & ~on_new, lines)
        return led_through(lines, *touching(lines, landings)), added


@dataclass
class _Junction:
    place: Floats
    host: int
    arms: list[float]
    least_deflection: float
    """What a new arm must make with every arm, so that it is not read as running through."""


def first_route(routes: int, length: float) -> Floats:
    """The segment that a town of so many routes starts from, round 0, 0: long enough to stay the longest."""
    half = 0.65 * length * math.sqrt(routes)
    return np.array([[-half, 0.0, half, 0.0]])


def grow(
    network: Network,
    route_of_edge: Ints,
    program: Program,
    count: int,
    land: Land,
    rng: np.random.Generator,
    *,
    length: float,
    hand: Hand | None = None,
    angle: float = 18.0,
    snap: float = 0.1,
) -> Grown:
    """Add `count` routes, the last of them about `length` long. `angle` is the one that found the routes."""
    hand = hand or (SQUARE if program.links else FREE)
    gap = length / _GAPS_PER_LENGTH
    if gap < 2 * snap:
        raise InputError(
            f"A length of {length:g} m is too short for a snap of {snap:g} m: routes that only pass each "
            f"other would be joined. Use --length {2 * snap * _GAPS_PER_LENGTH:g} or more, or less --snap."
        )
    plan = _Plan(network, route_of_edge, land, hand, gap, math.radians(angle), snap)
    old_routes = len(plan.routes)
    longest = 0.9 * shapely.length(plan.routes).max()
    moves: list[Move] = []
    hosts = np.empty((count, 2), np.int64)
    with progress.task("Growing routes", count) as advance:
        for step in range(count):
            # An early route is longer: the town that will grow from it is larger, by the same rule.
            wanted = length * math.sqrt((old_routes + count) / (old_routes + step + 1))
            placed = plan.place_one(program, min(wanted, longest), min(_LINK_REACH * wanted, longest), rng)
            if placed is None:
                progress.warn(
                    f"There is no room for more routes after {step:,} of {count:,}. Lower --length, or give "
                    "more land."
                )
                break
            hosts[step] = plan.add(*placed)
            moves.append(placed[0])
            advance(1)
    return Grown(np.array(plan.routes[old_routes:], object), moves, hosts[: len(moves)], old_routes)


class _Plan:
    """The routes and junctions so far."""

    def __init__(
        self, network: Network, route: Ints, land: Land, hand: Hand, gap: float, angle: float, snap: float
    ) -> None:
        edges, order = network.geometries(), np.argsort(route, kind="stable")
        segments, edge = segments_of(edges)
        self.routes = list(shapely.multilinestrings(edges[order], indices=route[order]))
        self._boxes, self._lengths = shapely.bounds(self.routes), shapely.length(self.routes).tolist()
        self._pieces = np.split(
            segments[np.argsort(route[edge], kind="stable")], np.cumsum(np.bincount(route[edge]))[:-1]
        )
        self._junctions = _junctions_of(network, route, angle, hand.less_straight)
        self._hand = hand
        self._index = index_of(segments, min(8 * typical_length(segments), 2 * _GAPS_PER_LENGTH * gap))
        self._walls, self._gap, self._snap = land.walls(), gap, float(snap)
        self._route = route[edge].astype(np.int64)
        at_node = np.column_stack([np.diff(edge, prepend=-1), np.diff(edge, append=-1)]) != 0
        self._margins = np.where(network.degree == 2, 2.0 * snap, gap)[network.ends[edge]] * at_node
        self._segments = len(segments)

    def place_one(
        self, program: Program, length: float, reach: float, rng: np.random.Generator
    ) -> tuple[Move, Floats] | None:
        """Draw moves until one fits, and return it with the two or three points of its route."""
        moves = self._random_moves(program, reach, rng)
        for _ in range(_PATIENCE):
            move = next(moves)
            if move.kind == "link":
                points = self._link(move, reach, rng)
            else:
                is_branch = move.kind == "branch"
                trials = (self._branches if is_branch else self._spokes)(move, length, rng)
                room = self._room(trials, move.first if is_branch else JUNCTION, NOTHING)
                points = trials[room.argmax()].reshape(2, 2) if room.any() else None
            if points is not None:
                return move, points
        return None

    def add(self, move: Move, points: Floats) -> tuple[int, int]:
        """Draw a route, and return the routes that its ends rest on."""
        if move.kind == "spoke":
            junction = self._junctions[move.first]
            junction.arms.append(_heading(points[1] - points[0]))
            hosts = junction.host, NOTHING
        else:
            hosts = move.first, move.second
            for host, place, away in zip(hosts, points[[0, -1]], points[[1, -2]], strict=True):
                if host >= 0:
                    (along,) = self._places(host, np.array(located(self._pieces[host], *place)[:1]))[1]
                    arms = [along, along + math.pi, _heading(away - place)]
                    self._junctions.append(_Junction(place, host, arms, self._hand.less_straight))
        number, rows = len(self.routes), slice(self._segments, self._segments + len(points) - 1)
        self.routes.append(shapely.LineString(points))
        self._lengths.append(self.routes[-1].length)
        self._pieces.append(np.hstack([points[:-1], points[1:]]))
        self._segments, self._index = rows.stop, extended(self._index, self._pieces[-1])
        self._boxes = at_least(self._boxes, number + 1)
        self._route, self._margins = at_least(self._route, rows.stop), at_least(self._margins, rows.stop)
        self._boxes[number], self._route[rows], self._margins[rows] = (
            self.routes[-1].bounds,
            number,
            self._gap,
        )
        return hosts

    def _room(self, trials: Floats, first: int, second: int) -> Floats:
        if not len(trials):
            return np.empty(0)
        drawn = self._index, self._walls, self._route, self._margins
        room = rate(*drawn, trials, first, second, self._gap, self._snap)
        if self._hand.lean:
            return room
        # Square drawing makes many ties, which rounding errors must not break.
        room = (room / (_GAPS_PER_LENGTH * self._gap)).round(6)
        return np.where(room >= self._hand.least_room, room, 0.0)

    def _random_moves(self, program: Program, reach: float, rng: np.random.Generator) -> Iterator[Move]:
        """Moves drawn evenly, less the links between routes that are plainly too far apart."""
        routes = len(self.routes)
        singles = routes + program.spokes * len(self._junctions)
        pairs = program.links * routes * (routes - 1) // 2
        while True:
            draws = routes if program.links else 1
            which = rng.integers(singles + pairs, size=draws)
            one = rng.integers(routes, size=draws)
            other = (one + 1 + rng.integers(max(routes - 1, 1), size=draws)) % routes
            first, second = self._boxes[one], self._boxes[other]
            apart = np.maximum(np.maximum(first[:, :2] - second[:, 2:], second[:, :2] - first[:, 2:]), 0)
            for draw in np.flatnonzero((which < singles) | (np.hypot(*apart.T) <= reach)):
                if which[draw] < routes:
                    yield Move("branch", int(which[draw]))
                elif which[draw] < singles:
                    yield Move("spoke", int(which[draw]) - routes)
                else:
                    yield Move("link", *sorted((int(one[draw]), int(other[draw]))))

    def _branches(self, move: Move, length: float, rng: np.random.Generator) -> Floats:
        along, lean = self._lengths[move.first] * rng.triangular(0, 0.5, 1, _TRIALS), self._hand.lean
        turns = rng.choice([-math.pi / 2, math.pi / 2], _TRIALS) + rng.uniform(-lean, lean, _TRIALS)
        starts, headings = self._places(move.first, along)
        return _rays(starts, headings + turns, length * rng.uniform(0.7, 1))

    def _places(self, route: int, along: Floats) -> tuple[Floats, Floats]:
        """The points so far along a route, and its headings there."""
        steps = steps_at(self._pieces[route], along)
        return steps[:, :2], np.arctan2(steps[:, 3], steps[:, 2])

    def _spokes(self, move: Move, length: float, rng: np.random.Generator) -> Floats:
        junction = self._junctions[move.first]
        headings = rng.uniform(0, 2 * math.pi, _TRIALS)
        headings = headings if self._hand.lean else _squarest(junction, headings)
        cosines = np.cos(headings[:, None] - junction.arms)
        turns = -cosines.min(axis=1) < math.cos(junction.least_deflection)
        headings = headings[turns & (cosines.max(axis=1) <= math.cos(self._hand.sharpest))]
        return _rays(np.tile(junction.place, (len(headings), 1)), headings, length * rng.uniform(0.7, 1))

    def _link(self, move: Move, reach: float, rng: np.random.Generator) -> Floats | None:
        """Square with both routes: straight between two that run side by side, or else round one corner."""
        one, other = sorted((move.first, move.second), key=self._lengths.__getitem__)
        along, slides = self._lengths[one] * rng.uniform(0.02, 0.98, _TRIALS), rng.uniform(-2, 2, _TRIALS)
        back = 2 * self._snap + 0.01
        paths, cornered = links_between(
            self._pieces[one], self._pieces[other], self._lengths[other], along, slides, float(reach), back
        )
        room = self._room(paths, one, other)
        if not room.any():
            paths = cornered
            room = self._room(paths.take([0, 1, 2, 3], axis=1), one, CORNER)
            if room.any():
                room = np.minimum(room, self._room(paths.take([4, 5, 2, 3], axis=1), other, CORNER))
        return paths[room.argmax()].reshape(-1, 2)[:: 1 if one == move.first else -1] if room.any() else None


def _squarest(junction: _Junction, lots: Floats) -> Floats:
    """Headings about the middle of the widest gap between arms, in the order of random `lots`."""
    arms = np.sort(np.mod(junction.arms, 2 * math.pi))
    gaps = np.diff(arms, append=arms[0] + 2 * math.pi)
    middles = (arms + gaps / 2)[gaps > 0.9 * gaps.max()]
    aside = 1.01 * junction.least_deflection
    headings = (middles[:, None] + [-aside, 0, aside]).ravel()
    return np.asarray(headings[np.argsort(lots[: len(headings)])])


def _junctions_of(network: Network, route: Ints, angle: float, less_straight: float) -> list[_Junction]:
    ends, headings = network.ends.ravel(), network.headings()
    by_node = np.split(np.argsort(ends, kind="stable"), np.cumsum(network.degree)[:-1])
    junctions = []
    for node in np.flatnonzero(network.degree >= 3):
        arms = headings[by_node[node]]
        cosines = np.cos(arms[:, None] - arms)
        host = route[by_node[node][cosines.min(axis=1).argmin()] // 2]
        deflection = min(math.acos(-cosines.min()), angle)
        junctions.append(_Junction(network.nodes[node], int(host), arms.tolist(), deflection + less_straight))
    return junctions


def _heading(run: Floats) -> float:
    return math.atan2(run[1], run[0])


def _rays(starts: Floats, headings: Floats, length: float) -> Floats:
    return np.hstack([starts, starts + length * np.column_stack([np.cos(headings), np.sin(headings)])])
