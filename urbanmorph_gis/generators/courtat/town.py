"""A town while it grows, and the choice and laying of a new settlement's streets.

A segment is never cut during growth: neither the field nor the nearest points depend on where junctions fall.
A junction only records the segment that it lies on, and the cuts are made once, at the end.
"""

from typing import NamedTuple

import numpy as np

from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.generators.courtat import neighbours
from urbanmorph_gis.generators.linework import index as tree
from urbanmorph_gis.generators.linework.index import ZERO, Index, at_least, near
from urbanmorph_gis.generators.linework.land import Walls, segments_of, typical_length, wall_across
from urbanmorph_gis.generators.linework.plane import (
    TOUCHING,
    Segment,
    angle_to,
    crosses,
    distance,
    distance_to,
    forks,
    gap_between,
    segment_at,
    trimmed,
)
from urbanmorph_gis.kernels import kernel

# Columns of `Town.facts`. HOST is the segment that a vertex was made on, or -1. SETTLED is 1 at a settlement.
DEGREE, HOST, SPRAWLED, SETTLED = range(4)
# The column of `Town.ends` after the two vertices.
STEP = 2
# Places in `Town.counts`. BENDS are vertices of the starting map that only trace a curve.
VERTICES, BENDS, SETTLEMENTS, WAITING = range(4)
# Columns of a table of links: where each ends, its length, and the segment or else the vertex that is there.
X, Y, LENGTH, ON_SEGMENT, AT_VERTEX = range(5)

# A new street keeps its clearance up to this many clearances from its end: no fork is under 14 degrees.
_APPROACH = 4.0

MOST_PER_STEP = 2 * neighbours.MOST_NEIGHBOURS
"""A settlement's links, and as many streets again that are carried on."""


class Town(NamedTuple):
    streets: Index
    points: Floats
    facts: Ints
    ends: Ints
    """For each segment. A link runs from its settlement."""
    waiting: Ints
    """The ends that will carry on when a street lies ahead: see `crossroads`."""
    counts: Ints


class Linking(NamedTuple):
    """What a new street must respect, in metres."""

    max_length: float
    junction_radius: float
    clearance: float
    sharpest: float = 0.0
    """The least angle, in radians, between a link and another street at either of its ends."""


def town_from(lines: Geometries, spacing: float) -> Town:
    segments, _ = segments_of(lines)
    points, vertex, degree = np.unique(
        segments.reshape(-1, 2), axis=0, return_inverse=True, return_counts=True
    )
    facts = np.zeros((len(points), 4), np.int64)
    facts[:, DEGREE], facts[:, HOST] = degree, -1
    ends = np.zeros((len(segments), 3), np.int64)
    ends[:, :STEP] = vertex.reshape(-1, 2)
    bends = min(int((degree == 2).sum()), len(points) - 2)
    streets = tree.index_of(segments, min(6 * spacing, 8 * typical_length(segments)))
    counts = np.array([len(points), bends, 0, 0], np.int64)
    return Town(streets, points, facts, ends, np.empty((0, 3), np.int64), counts)


def with_room(town: Town, settlements: int) -> Town:
    """The same town with room for so many more settlements, unless the index runs out of nodes first."""
    streets = tree.with_room(town.streets, settlements * MOST_PER_STEP)
    vertices = town.counts[VERTICES] + settlements * (MOST_PER_STEP + 1)
    return town._replace(
        streets=streets,
        points=at_least(town.points, vertices),
        facts=at_least(town.facts, vertices),
        ends=at_least(town.ends, len(streets.segments)),
        waiting=at_least(town.waiting, town.counts[WAITING] + 2 * settlements * MOST_PER_STEP),
    )


@kernel
def plan_links(town: Town, walls: Walls, rules: Linking, x: float, y: float, links: Floats) -> int:
    """Fill `links` with the streets that a settlement at x, y could have, shortest first. Return how many."""
    table = np.empty((neighbours.MOST_NEIGHBOURS, 4))
    count = 0
    for row in range(neighbours.relative_neighbours(town.streets, walls, x, y, rules.max_length, table)):
        end_x, end_y = table[row, neighbours.X], table[row, neighbours.Y]
        vertex, usable = landing(town, walls, rules, (x, y, end_x, end_y), 0.0)
        if vertex >= 0:
            end_x, end_y = town.points[vertex, 0], town.points[vertex, 1]
            for earlier in range(count):
                usable &= links[earlier, AT_VERTEX] != vertex
        if not usable:
            continue
        length, place = distance(x, y, end_x, end_y), count
        while place and links[place - 1, LENGTH] > length:
            for column in range(links.shape[1]):
                links[place, column] = links[place - 1, column]
            place -= 1
        for column, value in enumerate((end_x, end_y, length, table[row, neighbours.SEGMENT], float(vertex))):
            links[place, column] = value
        count += 1
    return _well_apart(x, y, links, count, rules.sharpest)


@kernel
def _well_apart(x: float, y: float, links: Floats, count: int, sharpest: float) -> int:
    """Drop each link that leaves at too sharp an angle from a shorter one. Return how many are left."""
    kept = 0
    for row in range(count):
        link, apart = (x, y, links[row, X], links[row, Y]), True
        for earlier in range(kept):
            apart &= angle_to(link, links[earlier, X], links[earlier, Y]) >= sharpest
        for column in range(links.shape[1]):
            links[kept, column] = links[row, column]
        kept += apart
    return kept


@kernel
def landing(town: Town, walls: Walls, rules: Linking, link: Segment, lead: float) -> tuple[int, bool]:
    """The vertex at which a link should end (-1 for where it is aimed), and whether it can be built.

    A link aimed between vertices goes to the nearest visible junction within the junction radius. Failing
    that, it goes to any vertex within the clearance, which leaves no sliver of street between the two.
    `lead` is 1 if the link starts on a street, and otherwise 0.
    """
    x, y, end_x, end_y = link
    streets, points = town.streets, town.points
    radius = max(rules.junction_radius, rules.clearance)
    best, best_rank, crowded = -1, np.inf, False
    stop = near(streets, (end_x, end_y, end_x, end_y), radius, ZERO)
    for place in range(2 * stop):
        vertex = town.ends[streets.found[place // 2], place % 2]
        moved = (x, y, points[vertex, 0], points[vertex, 1])
        shift = distance(end_x, end_y, moved[2], moved[3])
        is_junction = town.facts[vertex, DEGREE] >= 3
        if shift > (radius if is_junction else rules.clearance):
            continue
        crowded |= shift <= rules.clearance
        rank = shift if is_junction or shift <= TOUCHING else shift + radius
        if rank < best_rank and _is_clear(streets, walls, rules, moved, lead, stop):
            best, best_rank = vertex, rank
    return best, best >= 0 or (not crowded and _is_clear(streets, walls, rules, link, lead, stop))


@kernel
def _is_clear(streets: Index, walls: Walls, rules: Linking, link: Segment, lead: float, start: int) -> bool:
    """Whether a link is short enough, crosses nothing, and grazes nothing that it could be snapped to."""
    if distance(*link) > rules.max_length or wall_across(walls, trimmed(link, 0.0, TOUCHING)) >= 0:
        return False
    segments, found = streets.segments, streets.found
    body = trimmed(link, lead * _APPROACH * rules.clearance, _APPROACH * rules.clearance)
    inner = trimmed(link, lead * 100 * TOUCHING, 0.0)
    for place in range(start, near(streets, link, rules.clearance, start)):
        segment = segment_at(segments, found[place])
        if distance_to(segment, link[2], link[3]) <= TOUCHING:
            if forks((link[2], link[3], link[0], link[1]), segment, rules.sharpest):
                return False
        elif crosses(inner, segment):
            return False
        if gap_between(body, segment) < rules.clearance:
            return False
    return True


@kernel
def settle(town: Town, x: float, y: float, links: Floats, count: int, sprawled: bool) -> None:
    """Add a settlement and the first `count` of its links."""
    town.counts[SETTLEMENTS] += 1
    site = _new_vertex(town, x, y, ZERO - 1)
    town.facts[site, DEGREE], town.facts[site, SPRAWLED], town.facts[site, SETTLED] = 0, sprawled, 1
    for row in range(count):
        build(
            town, site, links[row, X], links[row, Y], int(links[row, ON_SEGMENT]), int(links[row, AT_VERTEX])
        )


@kernel
def build(town: Town, start: int, x: float, y: float, host: int, vertex: int) -> None:
    """Lay a street from the vertex `start` to x, y: `vertex` or, if that is -1, a new one on `host`."""
    if vertex < 0:
        vertex = _new_vertex(town, x, y, host)
    town.facts[start, DEGREE] += 1
    town.facts[vertex, DEGREE] += 1
    segment = tree.insert(town.streets, (town.points[start, 0], town.points[start, 1], x, y))
    for column, value in enumerate((start, vertex, town.counts[SETTLEMENTS])):
        town.ends[segment, column] = value


@kernel
def _new_vertex(town: Town, x: float, y: float, host: int) -> int:
    vertex = town.counts[VERTICES]
    town.counts[VERTICES] += 1
    town.points[vertex, 0], town.points[vertex, 1] = x, y
    town.facts[vertex, DEGREE], town.facts[vertex, HOST] = 2, host
    return int(vertex)
