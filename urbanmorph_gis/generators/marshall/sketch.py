"""A clear drawing of a small structure in straight lines, found by hill climbing.

Three numbers from 0 to 1 place each route. The search lowers a cost that is high for crossings, near misses,
sharp angles and stubs. Route 0 runs from (0, 0) to (1, 0) and is the longest, as a datum should be.
"""

import math

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.generators.linework.plane import crosses, distance, end_gap, segment_at
from urbanmorph_gis.generators.marshall.programs import Structure
from urbanmorph_gis.kernels import kernel

_BRIDGE = 500.0
_FAULT = 5000.0
_STEPS = 1500
_RESTARTS = 3000
_LEAST_GAP = 0.03
_LONGEST = 0.95
_SHARPEST = math.cos(math.radians(15))
# Two routes that end at one junction must not look like one that runs through it.
_STRAIGHTEST = -math.cos(math.radians(6))


def sketch(structure: Structure) -> Floats:
    """The (routes, 4) segments of a structure. One that straight lines cannot draw flat is given a bridge."""
    ends = np.full((structure.routes, 2), -1)
    meets = np.full((structure.routes, structure.routes), -1)
    for junction, routes in enumerate(structure.junctions):
        meets[np.ix_(routes, routes)] = junction
        for route in routes[1:]:
            ends[route, int(ends[route, 0] >= 0)] = junction
    hosts = np.array([routes[0] for routes in structure.junctions], np.int64)
    rng = np.random.default_rng(0)
    segments = np.empty((structure.routes, 4))
    lowest, best = math.inf, segments
    for restart in range(_RESTARTS):
        cost = _climb(ends, hosts, meets, rng.random((_STEPS + structure.routes, 3)), segments)
        if cost < lowest:
            lowest, best = cost, segments.copy()
        if restart and lowest < _BRIDGE:
            break
    return best


@kernel
def _climb(ends: Ints, hosts: Ints, meets: Ints, draws: Floats, segments: Floats) -> float:
    routes = len(ends)
    places = draws[:routes]
    spots = np.empty((len(hosts), 2))
    lowest = math.inf
    for step in range(routes, len(draws)):
        route, column = int(draws[step, 0] * routes), step % 3
        before = places[route, column]
        places[route, column] = (before + (draws[step, 1] - 0.5) * draws[step, 2] ** 2) % 1.0
        _place(ends, hosts, places, spots, segments)
        cost = _cost(ends, hosts, meets, segments)
        if cost <= lowest:
            lowest = cost
        else:
            places[route, column] = before
    _place(ends, hosts, places, spots, segments)
    return lowest


@kernel
def _place(ends: Ints, hosts: Ints, places: Floats, spots: Floats, segments: Floats) -> None:
    segments[0, 0], segments[0, 1], segments[0, 2], segments[0, 3] = 0.0, 0.0, 1.0, 0.0
    made = 0
    for route in range(1, len(ends)):
        for end in range(2):
            junction = ends[route, end]
            if junction < 0:
                ax, ay, bx, by = segment_at(segments, hosts[ends[route, 0]])
                if _is_first_at(ends, route):
                    turn = math.copysign(math.pi / 2, places[route, 1] - 0.5)
                else:
                    turn = 2 * math.pi * places[route, 1]
                heading, length = math.atan2(by - ay, bx - ax) + turn, 0.15 + 0.4 * places[route, 2]
                segments[route, 2] = segments[route, 0] + length * math.cos(heading)
                segments[route, 3] = segments[route, 1] + length * math.sin(heading)
                continue
            if junction == made:
                ax, ay, bx, by = segment_at(segments, hosts[junction])
                share = 0.12 + 0.73 * places[route, end]
                spots[made, 0], spots[made, 1] = ax + share * (bx - ax), ay + share * (by - ay)
                made += 1
            segments[route, 2 * end], segments[route, 2 * end + 1] = spots[junction, 0], spots[junction, 1]


@kernel
def _is_first_at(ends: Ints, route: int) -> bool:
    earlier = 0
    while ends[earlier, 0] != ends[route, 0] and ends[earlier, 1] != ends[route, 0]:
        earlier += 1
    return earlier == route


@kernel
def _cost(ends: Ints, hosts: Ints, meets: Ints, segments: Floats) -> float:
    total = 0.0
    for one in range(1, len(ends)):
        line = segment_at(segments, one)
        length = distance(*line)
        total += _crowding(length / 2) + _FAULT * (length > _LONGEST)
        for other in range(one):
            beside = segment_at(segments, other)
            junction = meets[one, other]
            if junction < 0:
                total += _crowding(end_gap(line, beside)) + _BRIDGE * crosses(line, beside)
                continue
            dot = (line[2] - line[0]) * (beside[2] - beside[0]) + (line[3] - line[1]) * (
                beside[3] - beside[1]
            )
            cosine = dot / (length * distance(*beside))
            if hosts[junction] == other:
                cosine = abs(cosine)
            elif (ends[one, 0] == junction) != (ends[other, 0] == junction):
                cosine = -cosine  # one of them is drawn towards the junction
            total += 0.3 / (1.01 - cosine) + _FAULT * (not _STRAIGHTEST < cosine < _SHARPEST)
    return total


@kernel
def _crowding(gap: float) -> float:
    return (0.1 / max(gap, _LEAST_GAP)) ** 2 + _FAULT * (gap < _LEAST_GAP)
