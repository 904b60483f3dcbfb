"""A town while it grows, and the choice and laying of a new settlement's streets.

A segment is never cut during growth: neither the field nor the nearest points depend on where junctions fall.
A junction only records the segment that it lies on, and the cuts are made once, at the end.
"""

from typing import NamedTuple

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.generators.courtat import neighbours
from urbanmorph_gis.generators.linework import index as tree
from urbanmorph_gis.generators.linework.index import ZERO, Index, at_least, near
from urbanmorph_gis.generators.linework.land import Walls, segments_of, typical_length, wall_across
from urbanmorph_gis.generators.linework.plane import (
    TOUCHING,
    Segment,
    crosses,
    distance,
    distance_to,
    gap_between,
    segment_at,
    trimmed,
)
from urbanmorph_gis.kernels import kernel
from urbanmorph_gis.network.model import Network

# Columns of `Town.facts`. HOST is the segment that a vertex was made on, or -1.
DEGREE, HOST, SPRAWLED = range(3)
# The column of `Town.ends` after the two vertices.
STEP = 2
# Places in `Town.counts`. BENDS are vertices of the starting map that only trace a curve.
VERTICES, BENDS, SETTLEMENTS = range(3)
# Columns of a table of links: where each ends, its length, and the segment or else the vertex that is there.
X, Y, LENGTH, ON_SEGMENT, AT_VERTEX = range(5)

# A new street keeps its clearance up to this many clearances from its end: no fork is under 14 degrees.
_APPROACH = 4.0


class Town(NamedTuple):
    streets: Index
    points: Floats
    facts: Ints
    ends: Ints
    """For each segment. A new one runs from its settlement."""
    counts: Ints


class Linking(NamedTuple):
    """What a new street must respect, in metres."""

    max_length: float
    junction_radius: float
    clearance: float


def town_from(network: Network, spacing: float) -> Town:
    segments, _ = segments_of(network.geometries())
    points, vertex, degree = np.unique(
        segments.reshape(-1, 2), axis=0, return_inverse=True, return_counts=True
    )
    facts = np.zeros((len(points), 3), np.int64)
    facts[:, DEGREE], facts[:, HOST] = degree, -1
    ends = np.zeros((len(segments), 3), np.int64)
    ends[:, :STEP] = vertex.reshape(-1, 2)
    bends = min(int((degree == 2).sum()), len(points) - 2)
    streets = tree.index_of(segments, min(6 * spacing, 8 * typical_length(segments)))
    return Town(streets, points, facts, ends, np.array([len(points), bends, 0], np.int64))


def with_room(town: Town, settlements: int) -> Town:
    """The same town with room for so many more settlements, unless the index runs out of nodes first."""
    streets = tree.with_room(town.streets, settlements * neighbours.MOST_NEIGHBOURS)
    vertices = town.counts[VERTICES] + settlements * (neighbours.MOST_NEIGHBOURS + 1)
    return town._replace(
        streets=streets,
        points=at_least(town.points, vertices),
        facts=at_least(town.facts, vertices),
        ends=at_least(town.ends, len(streets.segments)),
    )


@kernel
def plan_links(town: Town, walls: Walls, rules: Linking, x: float, y: float, links: Floats) -> int:
    """Fill `links` with the streets that a settlement at x, y could have, shortest first. Return how many."""
    table = np.empty((neighbours.MOST_NEIGHBOURS, 4))
    count = 0
    for row in range(neighbours.relative_neighbours(town.streets, walls, x, y, rules.max_length, table)):
        end_x, end_y = table[row, neighbours.X], table[row, neighbours.Y]
        vertex, usable = _landing(town, walls, rules, (x, y, end_x, end_y))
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
    return count


@kernel
def _landing(town: Town, walls: Walls, rules: Linking, link: Segment) -> tuple[int, bool]:
    """The vertex at which a link should end (-1 for where it is aimed), and whether it can be built.

    A link aimed between vertices goes to the nearest visible junction within the junction radius. Failing
    that, it goes to any vertex within the clearance, which leaves no sliver of street between the two.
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
        if rank < best_rank and _is_clear(streets, walls, rules, moved, stop):
            best, best_rank = vertex, rank
    return best, best >= 0 or (not crowded and _is_clear(streets, walls, rules, link, stop))


@kernel
def _is_clear(streets: Index, walls: Walls, rules: Linking, link: Segment, start: int) -> bool:
    """Whether a link is short enough, crosses nothing, and grazes nothing that it could be snapped to."""
    if distance(*link) > rules.max_length or wall_across(walls, trimmed(link, 0.0, TOUCHING)) >= 0:
        return False
    segments, found = streets.segments, streets.found
    body = trimmed(link, 0.0, _APPROACH * rules.clearance)
    for place in range(start, near(streets, link, rules.clearance, start)):
        segment = segment_at(segments, found[place])
        if crosses(link, segment) and distance_to(segment, link[2], link[3]) > TOUCHING:
            return False
        if gap_between(body, segment) < rules.clearance:
            return False
    return True


@kernel
def settle(town: Town, x: float, y: float, links: Floats, count: int, sprawled: bool) -> None:
    """Add a settlement and the first `count` of its links."""
    town.counts[SETTLEMENTS] += 1
    site = _new_vertex(town, x, y, -1)
    town.facts[site, DEGREE], town.facts[site, SPRAWLED] = count, sprawled
    for row in range(count):
        vertex = int(links[row, AT_VERTEX])
        if vertex < 0:
            vertex = _new_vertex(town, links[row, X], links[row, Y], int(links[row, ON_SEGMENT]))
        town.facts[vertex, DEGREE] += 1
        segment = tree.insert(town.streets, (x, y, links[row, X], links[row, Y]))
        for column, value in enumerate((site, vertex, town.counts[SETTLEMENTS])):
            town.ends[segment, column] = value


@kernel
def _new_vertex(town: Town, x: float, y: float, host: int) -> int:
    vertex = town.counts[VERTICES]
    town.counts[VERTICES] += 1
    town.points[vertex, 0], town.points[vertex, 1] = x, y
    town.facts[vertex, DEGREE], town.facts[vertex, HOST] = 2, host
    return int(vertex)
