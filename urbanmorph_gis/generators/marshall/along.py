"""Places along a route, and the ways in which a link could join two. A route is (n, 4) segments in order."""

import math

import numpy as np

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.generators.linework.plane import Segment, distance, distance_to, segment_at
from urbanmorph_gis.kernels import kernel

_SQUARE_ENOUGH = math.sin(math.radians(70))
_STEP = 1e-4  # metres, over which a direction is taken
_FROM_ENDS = 0.02  # of a route's length


@kernel
def steps_at(route: Floats, alongs: Floats) -> Floats:
    """For each distance along the route: x, y, and a short step onward."""
    steps = np.empty((len(alongs), 4))
    for row in range(len(alongs)):
        x, y = _point_at(route, alongs[row])
        ahead_x, ahead_y = _point_at(route, alongs[row] + _STEP)
        steps[row, 0], steps[row, 1], steps[row, 2], steps[row, 3] = x, y, ahead_x - x, ahead_y - y
    return steps


@kernel
def located(route: Floats, x: float, y: float) -> tuple[float, float]:
    """How far along the route it comes nearest to x, y, and how near."""
    along, least, gone = 0.0, math.inf, 0.0
    for row in range(len(route)):
        ax, ay, bx, by = segment = segment_at(route, row)
        length, away = distance(ax, ay, bx, by), distance_to(segment, x, y)
        if away < least:
            share = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2)
            along, least = gone + min(max(share, 0.0), 1.0) * length, away
        gone += length
    return along, least


@kernel
def links_between(
    short: Floats, long: Floats, long_length: float, alongs: Floats, slides: Floats, reach: float, back: float
) -> tuple[Floats, Floats]:
    """The links from `alongs` of one route that are square with both: straight ones, and those with a corner.

    Their rows are the x, y of each point. A corner's link lands to one side of the nearest point, by `slides`
    times the gap. A straight one needs the long route to run straight for `back` metres before it.
    """
    straight, cornered = np.empty((len(alongs), 4)), np.empty((len(alongs), 6))
    straights = corners = 0
    low, high = _FROM_ENDS * long_length, (1 - _FROM_ENDS) * long_length
    for trial in range(len(alongs)):
        x, y, out_x, out_y = _normal_at(short, alongs[trial])
        opposite, gap = located(long, x, y)

        across = min(max(opposite, low), high)
        end_x, end_y, in_x, in_y = _normal_at(long, across)
        _, _, before_x, before_y = _normal_at(long, across - back)
        dx, dy = end_x - x, end_y - y
        size, squareness = math.hypot(dx, dy), min(abs(dx * out_x + dy * out_y), abs(dx * in_x + dy * in_y))
        # The nearest point is often a bend, where a junction would cut the route in two.
        if (
            abs(in_x * before_y - in_y * before_x) <= 0.01
            and squareness > _SQUARE_ENOUGH * size
            and size <= reach
        ):
            for column, value in enumerate((x, y, end_x, end_y)):
                straight[straights, column] = value
            straights += 1

        aside = min(max(opposite + slides[trial] * min(gap, reach / 2), low), high)
        end_x, end_y, in_x, in_y = _normal_at(long, aside)
        turn = out_x * in_y - out_y * in_x
        out = ((end_x - x) * in_y - (end_y - y) * in_x) / turn
        corner_x, corner_y = x + out_x * out, y + out_y * out
        size = math.hypot(corner_x - x, corner_y - y) + math.hypot(corner_x - end_x, corner_y - end_y)
        if abs(turn) > _SQUARE_ENOUGH and size <= reach:
            for column, value in enumerate((x, y, corner_x, corner_y, end_x, end_y)):
                cornered[corners, column] = value
            corners += 1
    return straight[:straights], cornered[:corners]


@kernel
def _point_at(route: Floats, along: float) -> tuple[float, float]:
    gone = 0.0
    for row in range(len(route)):
        ax, ay, bx, by = segment_at(route, row)
        length = distance(ax, ay, bx, by)
        if gone + length > along:
            share = (along - gone) / length
            return ax + (bx - ax) * share, ay + (by - ay) * share
        gone += length
    return route[-1, 2], route[-1, 3]


@kernel
def _normal_at(route: Floats, along: float) -> Segment:
    """The x, y so far along the route, and the unit vector to its left."""
    x, y = _point_at(route, along)
    ahead_x, ahead_y = _point_at(route, along + _STEP)
    size = max(distance(x, y, ahead_x, ahead_y), 1e-12)
    return x, y, (y - ahead_y) / size, (ahead_x - x) / size
