"""Whether a new route fits among those already drawn, and how much room it has."""

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.generators.linework.index import ZERO, Index, first_across, near, nearest_distance
from urbanmorph_gis.generators.linework.land import Walls, is_buildable, wall_across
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

# What an end rests on, when it is not a route's number.
CORNER, JUNCTION, NOTHING = -3, -2, -1

# A route keeps its gap up to this many gaps from a junction, so no fork is under 30 degrees.
_APPROACH = 2.0
_SHORTEST = 5.0
# A dead end takes no more than this share of the way to whatever lies ahead.
_SHARE_AHEAD = 0.65


@kernel
def rate(
    index: Index,
    walls: Walls,
    route: Ints,
    margins: Floats,
    trials: Floats,
    first: int,
    second: int,
    gap: float,
    snap: float,
) -> Floats:
    """The room round each trial segment, or 0 if it does not fit. Dead ends are shortened to fit.

    The trials' ends rest on `first` and `second`. For each segment of the index, `route` is its route, and
    `margins` how far a new junction must stay from each of its ends.
    """
    room = np.zeros(len(trials))
    for trial in range(len(trials)):
        line = segment_at(trials, trial)
        if second == NOTHING:
            line = _shortened(index, walls, line)
            trials[trial, 2], trials[trial, 3] = line[2], line[3]
        ax, ay, bx, by = line
        length, mid_x, mid_y = distance(*line), (ax + bx) / 2, (ay + by) / 2
        if length < _SHORTEST * gap or not _is_clear(index, walls, line, second >= 0, gap, snap):
            continue
        least = min(length, 2 * nearest_distance(index, mid_x, mid_y, 0.0))
        if first >= 0:
            least = min(least, 2 * _elbow_room(index, route, margins, ax, ay, first, gap, length))
        if second >= 0:
            least = min(least, 2 * _elbow_room(index, route, margins, bx, by, second, gap, length))
        if is_buildable(walls, mid_x, mid_y):
            room[trial] = least
    return room


@kernel
def _shortened(index: Index, walls: Walls, line: Segment) -> Segment:
    ax, ay, bx, by = line
    ahead = trimmed(
        (ax, ay, ax + (bx - ax) / _SHARE_AHEAD, ay + (by - ay) / _SHARE_AHEAD), 100 * TOUCHING, 0.0
    )
    share = min(first_across(index, ahead)[1], first_across(walls.edges, ahead)[1])
    return ax, ay, ax + share * (bx - ax), ay + share * (by - ay)


@kernel
def _is_clear(index: Index, walls: Walls, line: Segment, joined_twice: bool, gap: float, snap: float) -> bool:
    inner = trimmed(line, 100 * TOUCHING, 100 * TOUCHING)
    body = trimmed(line, _APPROACH * gap, _APPROACH * gap * joined_twice)
    for place in range(near(index, line, gap, ZERO)):
        segment = segment_at(index.segments, index.found[place])
        if crosses(inner, segment) or gap_between(body, segment) < gap:
            return False
        # An arm too short to reach the body must not lie along the route, or snapping would merge them.
        for end in range(2):
            x, y = segment[2 * end], segment[2 * end + 1]
            from_tip = min(distance(x, y, line[0], line[1]), distance(x, y, line[2], line[3]))
            needed = max(min(from_tip / _APPROACH, gap), 2 * snap)
            if from_tip > 100 * TOUCHING and distance_to(line, x, y) < needed:
                return False
    return wall_across(walls, inner) < 0


@kernel
def _elbow_room(
    index: Index, route: Ints, margins: Floats, x: float, y: float, host: int, gap: float, enough: float
) -> float:
    """The distance from a new junction to the nearest other route or junction, or 0 if it is too little."""
    least = enough
    for place in range(near(index, (x, y, x, y), enough, ZERO)):
        row = index.found[place]
        segment = segment_at(index.segments, row)
        if route[row] != host:
            least = min(least, distance_to(segment, x, y))
        for end in range(2):
            if distance(x, y, segment[2 * end], segment[2 * end + 1]) < margins[row, end]:
                return 0.0
    return least if least >= gap else 0.0
