"""A spatial index of segments that takes one more at any time, anywhere in the plane.

It is a loose quadtree. A segment sits in the smallest square that holds its midpoint and is no smaller than
the segment. Each node keeps the box round everything below it, and sums that describe it from afar.
"""

import math
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.generators.linework.plane import (
    TOUCHING,
    Segment,
    crosses,
    distance,
    distance_to,
    segment_at,
    side_of,
)
from urbanmorph_gis.kernels import inline_kernel, kernel

# Columns of `segments`, after its two ends.
UNIT_X, UNIT_Y, LENGTH = 4, 5, 6
# Columns of `nodes`: the box; the square; length, and length times position and times harmonics of direction.
WEST, SOUTH, EAST, NORTH, MID_X, MID_Y, HALF, MASS, MASS_X, MASS_Y, COS_4, SIN_4, COS_8, SIN_8 = range(14)
# The column of `links` after the four children: the node's first segment.
FIRST = 4
# Places in `counts`.
SEGMENTS, NODES, ROOT = range(3)

ZERO = cast(int, np.int64(0))
"""Numba compiles a kernel once more for a literal 0, but not for this."""

# No path from root to leaf is longer: the squares of 64 levels span any map.
_DEEPEST = 64


class Index(NamedTuple):
    segments: Floats
    following: Ints
    """The next segment in the same node, or -1."""
    nodes: Floats
    links: Ints
    counts: Ints
    found: Ints
    """Where `near` leaves its answer. It has room for two answers, so one search can run inside another."""
    stack: Ints
    leaf: float
    """The side of the smallest square."""


def index_of(segments: Floats, leaf: float) -> Index:
    """Index (n, 4) segments, none of zero length. They keep their row numbers."""
    index = Index(
        np.empty((0, 7)),
        np.empty(0, np.int64),
        np.empty((0, 14)),
        np.empty((0, 5), np.int64),
        np.array([0, 0, -1], np.int64),
        np.empty(0, np.int64),
        np.empty(4 * _DEEPEST, np.int64),
        float(leaf),
    )
    return extended(index, segments)


def extended(index: Index, segments: Floats) -> Index:
    """Add (n, 4) segments. Use only the index returned from then on."""
    segments = np.ascontiguousarray(segments, np.float64)
    while True:
        index = with_room(index, len(segments))
        segments = segments[_insert_while_room(index, segments) :]
        if not len(segments):
            return index


def for_one_thread(index: Index) -> Index:
    """The same index with its own room for searches."""
    return index._replace(found=np.empty_like(index.found), stack=np.empty_like(index.stack))


def with_room(index: Index, more: int) -> Index:
    """The same index with room for `more` segments, and nodes enough for a few of them at the least."""
    segments = index.counts[SEGMENTS] + more + 1
    nodes = index.counts[NODES] + more + 32 * _DEEPEST
    return index._replace(
        segments=at_least(index.segments, segments),
        following=at_least(index.following, segments),
        found=at_least(index.found, 2 * segments),
        nodes=at_least(index.nodes, nodes),
        links=at_least(index.links, nodes),
    )


def at_least(array: NDArray[Any], rows: int) -> NDArray[Any]:
    """The array itself if it has so many rows, or else a copy with half as many again to spare."""
    if len(array) >= rows:
        return array
    larger = np.zeros((rows * 3 // 2, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


@kernel
def has_room(index: Index, more: int) -> bool:
    if index.counts[SEGMENTS] + more > len(index.segments):
        return False
    return bool(index.counts[NODES] + 2 * _DEEPEST * more <= len(index.nodes))


@kernel
def _insert_while_room(index: Index, segments: Floats) -> int:
    for row in range(len(segments)):
        if not has_room(index, 1):
            return row
        insert(index, segment_at(segments, row))
    return len(segments)


@kernel
def insert(index: Index, segment: Segment) -> int:
    """Add a segment and return its row. Ask `has_room` first."""
    segments, nodes, links, counts = index.segments, index.nodes, index.links, index.counts
    ax, ay, bx, by = segment
    row = counts[SEGMENTS]
    counts[SEGMENTS] += 1
    length = distance(ax, ay, bx, by)
    unit_x, unit_y = (bx - ax) / length, (by - ay) / length
    for column, value in enumerate((ax, ay, bx, by, unit_x, unit_y, length)):
        segments[row, column] = value
    x, y = (ax + bx) / 2, (ay + by) / 2
    size = max(max(abs(bx - ax), abs(by - ay)), index.leaf)
    cos_4, sin_4, cos_8, sin_8 = harmonics(unit_x, unit_y)

    node = _root_over(nodes, links, counts, x, y, size, index.leaf)
    while True:
        nodes[node, WEST] = min(nodes[node, WEST], min(ax, bx))
        nodes[node, SOUTH] = min(nodes[node, SOUTH], min(ay, by))
        nodes[node, EAST] = max(nodes[node, EAST], max(ax, bx))
        nodes[node, NORTH] = max(nodes[node, NORTH], max(ay, by))
        for column, value in enumerate((1.0, x, y, cos_4, sin_4, cos_8, sin_8)):
            nodes[node, MASS + column] += length * value
        half = nodes[node, HALF]
        if half < size:
            break
        quarter = _quarter(nodes, node, x, y)
        if links[node, quarter] < 0:
            mid_x = nodes[node, MID_X] + half * (quarter % 2 - 0.5)
            mid_y = nodes[node, MID_Y] + half * (quarter // 2 - 0.5)
            links[node, quarter] = _new_node(nodes, links, counts, mid_x, mid_y, half / 2)
        node = links[node, quarter]
    index.following[row] = links[node, FIRST]
    links[node, FIRST] = row
    return int(row)


@kernel
def harmonics(unit_x: float, unit_y: float) -> tuple[float, float, float, float]:
    """The cosine and sine of four times, then of eight times, the angle of a unit vector."""
    cos_2, sin_2 = unit_x * unit_x - unit_y * unit_y, 2 * unit_x * unit_y
    cos_4, sin_4 = cos_2 * cos_2 - sin_2 * sin_2, 2 * cos_2 * sin_2
    return cos_4, sin_4, cos_4 * cos_4 - sin_4 * sin_4, 2 * cos_4 * sin_4


@kernel
def _new_node(nodes: Floats, links: Ints, counts: Ints, x: float, y: float, half: float) -> int:
    node = counts[NODES]
    counts[NODES] += 1
    for column, value in enumerate((math.inf, math.inf, -math.inf, -math.inf, x, y, half)):
        nodes[node, column] = value
    for column in range(FIRST + 1):
        links[node, column] = -1
    return int(node)


@kernel
def _root_over(nodes: Floats, links: Ints, counts: Ints, x: float, y: float, size: float, leaf: float) -> int:
    """Double the root square until it holds x, y and is at least `size` across."""
    if counts[ROOT] < 0:
        counts[ROOT] = _new_node(nodes, links, counts, x, y, leaf / 2)
    while True:
        old = counts[ROOT]
        mid_x, mid_y, half = nodes[old, MID_X], nodes[old, MID_Y], nodes[old, HALF]
        if max(max(abs(x - mid_x), abs(y - mid_y)), size / 2) <= half:
            return int(old)
        new_x, new_y = mid_x + math.copysign(half, x - mid_x), mid_y + math.copysign(half, y - mid_y)
        root = counts[ROOT] = _new_node(nodes, links, counts, new_x, new_y, 2 * half)
        for column in range(nodes.shape[1]):
            if not MID_X <= column <= HALF:
                nodes[root, column] = nodes[old, column]
        links[root, _quarter(nodes, root, mid_x, mid_y)] = old


@kernel
def _quarter(nodes: Floats, node: int, x: float, y: float) -> int:
    return int(x > nodes[node, MID_X]) + 2 * int(y > nodes[node, MID_Y])


@kernel
def start_walk(stack: Ints, counts: Ints) -> int:
    """Put the root, if there is one, on the stack. Return the stack's height."""
    stack[0] = counts[ROOT]
    return int(counts[ROOT] >= 0)


@kernel
def push_children(nodes: Floats, links: Ints, stack: Ints, height: int, node: int, x: float, y: float) -> int:
    """Stack a node's children, the one nearest x, y on top. Return the stack's height."""
    own = _quarter(nodes, node, x, y)
    for flip in range(3, -1, -1):
        child = links[node, own ^ flip]
        stack[height] = child
        height += child >= 0
    return height


@kernel
def box_distance_squared(nodes: Floats, node: int, x: float, y: float) -> float:
    dx = max(max(nodes[node, WEST] - x, x - nodes[node, EAST]), 0.0)
    dy = max(max(nodes[node, SOUTH] - y, y - nodes[node, NORTH]), 0.0)
    return float(dx * dx + dy * dy)


@inline_kernel
def _box_is_near(nodes: Floats, node: int, line: Segment, radius: float, length: float) -> bool:
    ax, ay, bx, by = line
    west, south, east, north = segment_at(nodes, node)
    if min(ax, bx) - radius > east or max(ax, bx) + radius < west:
        return False
    if min(ay, by) - radius > north or max(ay, by) + radius < south:
        return False
    reach = (abs(by - ay) * (east - west) + abs(bx - ax) * (north - south)) / 2
    return abs(side_of(line, (west + east) / 2, (south + north) / 2)) <= reach + radius * length


@kernel
def near(index: Index, line: Segment, radius: float, start: int) -> int:
    """List in `found`, from `start` on, every segment within `radius` of a line, and a few more.

    Return where the list stops. The line may be a point.
    """
    nodes, links, stack, found, following = (
        index.nodes,
        index.links,
        index.stack,
        index.found,
        index.following,
    )
    length = distance(*line)
    stop, height = start, start_walk(stack, index.counts)
    while height:
        height -= 1
        node = stack[height]
        if _box_is_near(nodes, node, line, radius, length):
            row = links[node, FIRST]
            while row >= 0:
                found[stop] = row
                stop += 1
                row = following[row]
            height = push_children(nodes, links, stack, height, node, line[0], line[1])
    return stop


@kernel
def first_across(index: Index, line: Segment) -> tuple[int, float]:
    """The first segment that a line crosses, or -1, and the share of the line that comes before it."""
    first, share = -1, 1.0
    for place in range(near(index, line, TOUCHING, ZERO)):
        segment = segment_at(index.segments, index.found[place])
        if crosses(line, segment):
            before, after = side_of(segment, line[0], line[1]), side_of(segment, line[2], line[3])
            if before / (before - after) < share:
                first, share = index.found[place], before / (before - after)
    return first, share


@kernel
def nearest_distance(index: Index, x: float, y: float, too_near: float) -> float:
    """The distance to the nearest segment. The search ends early at any that is under `too_near`."""
    segments, nodes, links, stack = index.segments, index.nodes, index.links, index.stack
    least, height = math.inf, start_walk(stack, index.counts)
    while height and least >= too_near:
        height -= 1
        node = stack[height]
        if box_distance_squared(nodes, node, x, y) < least * least:
            row = links[node, FIRST]
            while row >= 0:
                least = min(least, distance_to(segment_at(segments, row), x, y))
                row = index.following[row]
            height = push_children(nodes, links, stack, height, node, x, y)
    return least
