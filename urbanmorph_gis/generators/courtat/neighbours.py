"""The visible, locally nearest points of the streets in a site's relative neighbourhood (Eqs. 17 to 19).

One walk of the index keeps the points that no other kept point beats. It skips every box that a kept point
beats whole, or that lies in the shadow of a segment already found in the way. Skipped and beaten points can
still beat others, so each point that is left is then checked against everything in its lune.
"""

import numpy as np

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.generators.linework import index as tree
from urbanmorph_gis.generators.linework.index import ZERO, Index, near
from urbanmorph_gis.generators.linework.land import Walls, wall_across
from urbanmorph_gis.generators.linework.plane import (
    TOUCHING,
    Segment,
    crosses,
    distance,
    distance_to,
    nearest_on,
    segment_at,
    trimmed,
)
from urbanmorph_gis.kernels import kernel

MOST_NEIGHBOURS = 8
"""Relative neighbours are 60 degrees or more apart, so there are six at most, exact ties aside."""

# Columns of a table of neighbours. SEGMENT is the row of a segment that the point lies on.
X, Y, DISTANCE, SEGMENT = range(4)

_MOST_SCREENS = 32
_LUNE_RADIUS = 0.87  # The lune of two points 1 apart lies within sqrt(3) / 2 of their midpoint.
_VISIBLE, _NOT_NEAREST = -1, -2


@kernel
def relative_neighbours(streets: Index, walls: Walls, x: float, y: float, reach: float, table: Floats) -> int:
    """Fill `table` with the neighbours of x, y within `reach`, in no order, and return their number."""
    count = _unbeaten(streets, walls, x, y, reach, table)
    kept = 0
    for row in range(count):
        if count == 1 or _lune_is_empty(streets, walls, (x, y, table[row, X], table[row, Y])):
            _copy_row(table, row, kept)
            kept += 1
    return kept


@kernel
def _unbeaten(streets: Index, walls: Walls, x: float, y: float, reach: float, table: Floats) -> int:
    segments, nodes, links = streets.segments, streets.nodes, streets.links
    stack = np.empty_like(streets.stack)  # the searches for sight lines use the index's own
    screens = np.empty((_MOST_SCREENS, 4))
    count = screened = ZERO
    height = tree.start_walk(stack, streets.counts)
    while height:
        height -= 1
        node = stack[height]
        box, away = segment_at(nodes, node), np.sqrt(tree.box_distance_squared(nodes, node, x, y))
        if (
            away > reach
            or _is_beaten(table, count, x, y, box, away)
            or _is_hidden(screens, screened, x, y, box)
        ):
            continue
        row = links[node, tree.FIRST]
        while row >= 0:
            near_x, near_y = nearest_on(segment_at(segments, row), x, y)
            spot, away = (near_x, near_y, near_x, near_y), distance(x, y, near_x, near_y)
            if not (
                away > reach
                or _is_beaten(table, count, x, y, spot, away)
                or _is_hidden(screens, screened, x, y, spot)
            ):
                verdict, screen = _look(streets, walls, (x, y, near_x, near_y), ZERO)
                if verdict == _VISIBLE:
                    count = _keep(table, count, near_x, near_y, away, row)
                elif verdict != _NOT_NEAREST:
                    for column in range(4):
                        screens[screened % _MOST_SCREENS, column] = screen[column]
                    screened += 1
            row = streets.following[row]
        height = tree.push_children(nodes, links, stack, height, node, x, y)
    return count


@kernel
def _is_beaten(table: Floats, count: int, x: float, y: float, box: Segment, away: float) -> bool:
    """Whether one kept point is nearer both to x, y and to all of a box than the two are to each other."""
    west, south, east, north = box
    for row in range(count):
        dx, dy, length = table[row, X] - x, table[row, Y] - y, table[row, DISTANCE]
        least_along = dx * ((west if dx > 0 else east) - x) + dy * ((south if dy > 0 else north) - y)
        if length < away + TOUCHING and 2 * least_along > length * length:
            return True
    return False


@kernel
def _is_hidden(screens: Floats, screened: int, x: float, y: float, box: Segment) -> bool:
    """Whether one screen hides all of a box. A shadow is convex, so the corners settle it."""
    for row in range(min(screened, _MOST_SCREENS)):
        screen = segment_at(screens, row)
        corner = 0
        while corner < 4:
            corner_x, corner_y = box[2 * (corner % 2)], box[1 + 2 * (corner // 2)]
            if not crosses((x, y, corner_x, corner_y), screen):
                break
            if distance_to(screen, corner_x, corner_y) < 1000 * TOUCHING:
                break  # it may be on the screen, not behind it
            corner += 1
        if corner == 4:
            return True
    return False


@kernel
def _look(streets: Index, walls: Walls, sight: Segment, start: int) -> tuple[int, Segment]:
    """Judge the far end of a sight line: _VISIBLE, _NOT_NEAREST, or else hidden by the segment returned."""
    x, y, end_x, end_y = sight
    segments, found = streets.segments, streets.found
    for place in range(start, near(streets, sight, TOUCHING, start)):
        segment = segment_at(segments, found[place])
        if distance_to(segment, end_x, end_y) <= TOUCHING:
            near_x, near_y = nearest_on(segment, x, y)
            if distance(near_x, near_y, end_x, end_y) > 2 * TOUCHING:
                return _NOT_NEAREST, segment
        elif crosses(sight, segment):
            return 0, segment
    wall = wall_across(walls, trimmed(sight, 0.0, TOUCHING))
    if wall >= 0:
        return 0, segment_at(walls.edges.segments, wall)
    return _VISIBLE, sight


@kernel
def _keep(table: Floats, count: int, x: float, y: float, away: float, segment: int) -> int:
    """Add a point to the table in place of those it beats."""
    kept = ZERO
    for row in range(count):
        if max(away, distance(x, y, table[row, X], table[row, Y])) >= table[row, DISTANCE]:
            _copy_row(table, row, kept)
            kept += 1
    kept = min(kept, MOST_NEIGHBOURS - 1)
    for column, value in enumerate((x, y, away, float(segment))):
        table[kept, column] = value
    return kept + 1


@kernel
def _copy_row(table: Floats, source: int, target: int) -> None:
    for column in range(4):
        table[target, column] = table[source, column]


@kernel
def _lune_is_empty(streets: Index, walls: Walls, sight: Segment) -> bool:
    x, y, end_x, end_y = sight
    segments, found = streets.segments, streets.found
    length, mid_x, mid_y = distance(*sight), (x + end_x) / 2, (y + end_y) / 2
    stop = near(streets, (mid_x, mid_y, mid_x, mid_y), _LUNE_RADIUS * length, ZERO)
    for place in range(stop):
        near_x, near_y = nearest_on(segment_at(segments, found[place]), x, y)
        farther = max(distance(x, y, near_x, near_y), distance(end_x, end_y, near_x, near_y))
        if farther < length - TOUCHING and _look(streets, walls, (x, y, near_x, near_y), stop)[0] == _VISIBLE:
            return False
    return True
