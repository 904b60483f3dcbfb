"""Running a program at random, on the ground.

A move is drawn evenly from all that the program allows. Several ways of drawing it are tried and the roomiest
is kept; if none fits, the move is drawn again. New routes are straight, meet others well away from existing
junctions and stay shorter than the longest route, so measuring the drawing finds the same routes and datum.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.linework.index import at_least, extended, index_of
from urbanmorph_gis.generators.linework.joining import landed, led_through, touching
from urbanmorph_gis.generators.linework.land import Land, segments_of, typical_length
from urbanmorph_gis.generators.marshall.fitting import JUNCTION, NOTHING, rate
from urbanmorph_gis.generators.marshall.programs import Move, Program
from urbanmorph_gis.network.model import Network

_TRIALS = 24
_PATIENCE = 3000
"""After so many moves in a row that do not fit, the land is taken to be full."""
_GAPS_PER_LENGTH = 25
_LINK_REACH = 2.5
_LEAN = math.radians(8)
# A route that ends at a junction is this much less straight with any other than the route that runs through.
_LESS_STRAIGHT = math.radians(5)


@dataclass(frozen=True)
class Grown:
    """New routes in the order of their steps. `hosts` gives the route at each end, or -1 at a dead end."""

    segments: Floats
    moves: list[Move]
    hosts: Ints
    old_routes: int

    def joined_to(self, lines: Geometries) -> tuple[Geometries, Geometries]:
        """The starting `lines` as drawn, and the new routes, each with a vertex at every new junction."""
        tips, on_new = self.segments.reshape(-1, 2, 2), self.hosts >= self.old_routes
        junctions, once = np.unique(tips[on_new], axis=0, return_index=True)
        added = led_through(shapely.linestrings(tips), self.hosts[on_new][once] - self.old_routes, junctions)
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
    angle: float = 18.0,
    snap: float = 0.1,
) -> Grown:
    """Add `count` routes, the last of them about `length` long. `angle` is the one that found the routes."""
    gap = length / _GAPS_PER_LENGTH
    if gap < 2 * snap:
        raise InputError(
            f"A length of {length:g} m is too short for a snap of {snap:g} m: routes that only pass each "
            f"other would be joined. Use --length {2 * snap * _GAPS_PER_LENGTH:g} or more, or less --snap."
        )
    plan = _Plan(network, route_of_edge, land, gap, math.radians(angle), snap)
    old_routes = len(plan.routes)
    longest = 0.9 * shapely.length(plan.routes).max()
    moves: list[Move] = []
    segments, hosts = np.empty((count, 4)), np.empty((count, 2), np.int64)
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
            move, segments[step] = placed
            hosts[step] = plan.add(*placed)
            moves.append(move)
            advance(1)
    return Grown(segments[: len(moves)], moves, hosts[: len(moves)], old_routes)


class _Plan:
    """The routes and junctions so far."""

    def __init__(
        self, network: Network, route: Ints, land: Land, gap: float, angle: float, snap: float
    ) -> None:
        edges, order = network.geometries(), np.argsort(route, kind="stable")
        segments, edge = segments_of(edges)
        self.routes = list(shapely.multilinestrings(edges[order], indices=route[order]))
        self._boxes = shapely.bounds(self.routes)
        self._junctions = _junctions_of(network, route, angle)
        self._index = index_of(segments, min(8 * typical_length(segments), 2 * _GAPS_PER_LENGTH * gap))
        self._walls, self._gap, self._snap = land.walls(), gap, float(snap)
        self._route = route[edge].astype(np.int64)
        at_node = np.column_stack([np.diff(edge, prepend=-1), np.diff(edge, append=-1)]) != 0
        self._margins = np.where(network.degree == 2, 2.0 * snap, gap)[network.ends[edge]] * at_node
        self._segments = len(segments)

    def place_one(
        self, program: Program, length: float, reach: float, rng: np.random.Generator
    ) -> tuple[Move, Floats] | None:
        """Draw moves until one fits, and return it with its segment."""
        moves = self._random_moves(program, reach, rng)
        for _ in range(_PATIENCE):
            move = next(moves)
            if move.kind == "link":
                trials, first, second = self._links(move, reach, rng), move.first, move.second
            elif move.kind == "branch":
                trials, first, second = self._branches(move, length, rng), move.first, NOTHING
            else:
                trials, first, second = self._spokes(move, length, rng), JUNCTION, NOTHING
            drawn = self._index, self._walls, self._route, self._margins
            room = rate(*drawn, trials, first, second, self._gap, self._snap)
            if room.any():
                return move, trials[room.argmax()]
        return None

    def add(self, move: Move, segment: Floats) -> tuple[int, int]:
        """Draw a route, and return the routes that its ends rest on."""
        start, end = segment[:2], segment[2:]
        if move.kind == "spoke":
            junction = self._junctions[move.first]
            junction.arms.append(_heading(end - start))
            hosts = junction.host, NOTHING
        else:
            hosts = move.first, move.second
            for host, place, away in ((move.first, start, end), (move.second, end, start)):
                if host >= 0:
                    line = self.routes[host]
                    (along,) = _headings(line, np.array([line.project(shapely.Point(place))]))
                    arms = [along, along + math.pi, _heading(away - place)]
                    self._junctions.append(_Junction(place, host, arms, _LESS_STRAIGHT))
        number, row = len(self.routes), self._segments
        self.routes.append(shapely.LineString([start, end]))
        self._segments += 1
        self._index = extended(self._index, segment[None])
        self._boxes = at_least(self._boxes, number + 1)
        self._route, self._margins = at_least(self._route, row + 1), at_least(self._margins, row + 1)
        self._boxes[number], self._route[row], self._margins[row] = self.routes[-1].bounds, number, self._gap
        return hosts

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
        line = self.routes[move.first]
        along = line.length * rng.triangular(0, 0.5, 1, _TRIALS)
        turns = rng.choice([-math.pi / 2, math.pi / 2], _TRIALS) + rng.uniform(-_LEAN, _LEAN, _TRIALS)
        return _rays(_points_along(line, along), _headings(line, along) + turns, length * rng.uniform(0.7, 1))

    def _spokes(self, move: Move, length: float, rng: np.random.Generator) -> Floats:
        junction = self._junctions[move.first]
        headings = rng.uniform(0, 2 * math.pi, _TRIALS)
        straightness = -np.cos(headings[:, None] - junction.arms).min(axis=1)
        headings = headings[straightness < math.cos(junction.least_deflection)]
        return _rays(np.tile(junction.place, (len(headings), 1)), headings, length * rng.uniform(0.7, 1))

    def _links(self, move: Move, reach: float, rng: np.random.Generator) -> Floats:
        """From anywhere on the shorter route to somewhere about opposite on the longer."""
        first, second = self.routes[move.first], self.routes[move.second]
        short, long = (first, second) if first.length <= second.length else (second, first)
        starts = shapely.line_interpolate_point(short, short.length * rng.uniform(0.02, 0.98, _TRIALS))
        slide = shapely.distance(starts, long) * rng.uniform(-1.3, 1.3, _TRIALS)
        along = np.clip(
            shapely.line_locate_point(long, starts) + slide, 0.02 * long.length, 0.98 * long.length
        )
        tips = [shapely.get_coordinates(starts), _points_along(long, along)]
        trials = np.hstack(tips if short is first else tips[::-1])
        return np.compress(np.hypot(*(tips[1] - tips[0]).T) <= reach, trials, axis=0)


def _junctions_of(network: Network, route: Ints, angle: float) -> list[_Junction]:
    ends, headings = network.ends.ravel(), network.headings()
    by_node = np.split(np.argsort(ends, kind="stable"), np.cumsum(network.degree)[:-1])
    junctions = []
    for node in np.flatnonzero(network.degree >= 3):
        arms = headings[by_node[node]]
        cosines = np.cos(arms[:, None] - arms)
        host = route[by_node[node][cosines.min(axis=1).argmin()] // 2]
        deflection = min(math.acos(-cosines.min()), angle)
        junctions.append(
            _Junction(network.nodes[node], int(host), arms.tolist(), deflection + _LESS_STRAIGHT)
        )
    return junctions


def _points_along(line: shapely.Geometry, along: Floats) -> Floats:
    return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(line, along)))


def _headings(line: shapely.Geometry, along: Floats) -> Floats:
    run = _points_along(line, along + 1e-4) - _points_along(line, along)
    return np.asarray(np.arctan2(run[:, 1], run[:, 0]))


def _heading(run: Floats) -> float:
    return math.atan2(run[1], run[0])


def _rays(starts: Floats, headings: Floats, length: float) -> Floats:
    return np.hstack([starts, starts + length * np.column_stack([np.cos(headings), np.sin(headings)])])
