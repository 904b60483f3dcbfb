"""Points and straight segments, for kernels. A segment is a tuple (ax, ay, bx, by)."""

import math

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.kernels import kernel

Segment = tuple[float, float, float, float]

TOUCHING = 1e-6
"""Metres within which two computed points are the same point."""


@kernel
def segment_at(segments: Floats, row: int) -> Segment:
    return segments[row, 0], segments[row, 1], segments[row, 2], segments[row, 3]


@kernel
def distance(ax: float, ay: float, bx: float, by: float) -> float:
    return math.sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))


@kernel
def nearest_on(segment: Segment, x: float, y: float) -> tuple[float, float]:
    """The point of the segment nearest to x, y."""
    ax, ay, bx, by = segment
    along = (x - ax) * (bx - ax) + (y - ay) * (by - ay)
    squared = (bx - ax) * (bx - ax) + (by - ay) * (by - ay)
    if along <= 0:
        return ax, ay
    if along >= squared:
        return bx, by
    return ax + (bx - ax) * along / squared, ay + (by - ay) * along / squared


@kernel
def distance_to(segment: Segment, x: float, y: float) -> float:
    near_x, near_y = nearest_on(segment, x, y)
    return distance(x, y, near_x, near_y)


@kernel
def side_of(segment: Segment, x: float, y: float) -> float:
    """The segment's length times the distance of x, y from its line: positive on the left."""
    ax, ay, bx, by = segment
    return (bx - ax) * (y - ay) - (by - ay) * (x - ax)


@kernel
def crosses(one: Segment, other: Segment) -> bool:
    """A point exactly on a line counts as to its right, so nothing slips between two chained segments."""
    if (side_of(one, other[0], other[1]) > 0) == (side_of(one, other[2], other[3]) > 0):
        return False
    return (side_of(other, one[0], one[1]) > 0) != (side_of(other, one[2], one[3]) > 0)


@kernel
def end_gap(one: Segment, other: Segment) -> float:
    """The least distance from an end of either segment to the other."""
    return min(
        min(distance_to(one, other[0], other[1]), distance_to(one, other[2], other[3])),
        min(distance_to(other, one[0], one[1]), distance_to(other, one[2], one[3])),
    )


@kernel
def gap_between(one: Segment, other: Segment) -> float:
    return 0.0 if crosses(one, other) else end_gap(one, other)


@kernel
def trimmed(segment: Segment, start: float, end: float) -> Segment:
    """The segment with so many metres cut from its start and its end."""
    ax, ay, bx, by = segment
    length = distance(ax, ay, bx, by)
    dx, dy = (bx - ax) / length, (by - ay) / length
    return ax + start * dx, ay + start * dy, bx - end * dx, by - end * dy


@kernel
def angle_to(line: Segment, x: float, y: float) -> float:
    """The angle, from 0 to pi, at the start of a line between it and the way to x, y."""
    ax, ay, bx, by = line
    return math.atan2(abs(side_of(line, x, y)), (bx - ax) * (x - ax) + (by - ay) * (y - ay))


@kernel
def forks(line: Segment, segment: Segment, sharpest: float) -> bool:
    """Whether a line that starts on a segment leaves it at less than the angle `sharpest`."""
    for end in range(2):
        x, y = segment[2 * end], segment[2 * end + 1]
        if distance(line[0], line[1], x, y) > 100 * TOUCHING and angle_to(line, x, y) < sharpest:
            return True
    return False
