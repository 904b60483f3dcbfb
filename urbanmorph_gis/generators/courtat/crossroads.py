"""Streets that carry straight on across the one that they reach. The paper has none, and so grows no grid.

An end that is to carry on waits, in `Town.waiting`, until a street lies ahead. It then has one try.
"""

import numpy as np

from urbanmorph_gis.generators.courtat.town import (
    DEGREE,
    MOST_PER_STEP,
    WAITING,
    Linking,
    Town,
    build,
    landing,
)
from urbanmorph_gis.generators.linework.index import (
    SEGMENTS,
    UNIT_X,
    UNIT_Y,
    ZERO,
    first_across,
    near,
    nearest_distance,
)
from urbanmorph_gis.generators.linework.land import Walls, is_buildable
from urbanmorph_gis.generators.linework.plane import (
    TOUCHING,
    Segment,
    crosses,
    distance,
    distance_to,
    forks,
    segment_at,
    trimmed,
)
from urbanmorph_gis.kernels import kernel

# Columns of `Town.waiting`: a segment, its end (0 or 1), and how many segments there were at the last look.
_SEGMENT, _END, _SEEN = range(3)
# In spacings: how far ahead an end looks, and how near it may then come to another street or a junction.
_REACH, _ROOM = 6.0, 0.6


@kernel
def carry_on(
    town: Town,
    walls: Walls,
    rules: Linking,
    spacing: float,
    askew: float,
    first: int,
    chances: tuple[float, float],
    rng: np.random.Generator,
) -> None:
    """Finish the step whose links begin at segment `first`. `chances` are for a link's start and its end."""
    streets, waiting, counts = town.streets, town.waiting, town.streets.counts
    for segment in range(first, counts[SEGMENTS]):
        for end in range(2):
            _wait(town, segment, end, rng.random() < chances[end])
    row = 0
    while row < town.counts[WAITING] and counts[SEGMENTS] < first + MOST_PER_STEP:
        segment, end, seen = waiting[row, _SEGMENT], waiting[row, _END], waiting[row, _SEEN]
        start, reach = town.ends[segment, end], (2 * end - 1) * min(_REACH * spacing, rules.max_length)
        x, y = town.points[start, 0], town.points[start, 1]
        ray = (
            x,
            y,
            x + reach * streets.segments[segment, UNIT_X],
            y + reach * streets.segments[segment, UNIT_Y],
        )
        changed = seen == 0
        while not changed and seen < counts[SEGMENTS]:
            changed = crosses(ray, segment_at(streets.segments, seen))
            seen += 1
        waiting[row, _SEEN] = counts[SEGMENTS]
        if not (changed and _has_tried(town, walls, rules, _ROOM * spacing, askew, start, ray)):
            row += 1
            continue
        if counts[SEGMENTS] > waiting[row, _SEEN]:
            _wait(town, counts[SEGMENTS] - 1, ZERO + 1, rng.random() < chances[1])
        town.counts[WAITING] -= 1
        for column in range(3):
            waiting[row, column] = waiting[town.counts[WAITING], column]


@kernel
def _wait(town: Town, segment: int, end: int, wanted: bool) -> None:
    for column, value in enumerate((segment, end, ZERO)):
        town.waiting[town.counts[WAITING], column] = value
    town.counts[WAITING] += wanted


@kernel
def _has_tried(
    town: Town, walls: Walls, rules: Linking, room: float, askew: float, start: int, ray: Segment
) -> bool:
    """Carry on from the vertex `start` if there is room. False if no street lies ahead yet."""
    streets, x, y = town.streets, ray[0], ray[1]
    if _leaves_sharply(town, ray, rules.sharpest):
        return True
    ahead = trimmed(ray, 100 * TOUCHING, 0.0)
    host, share = first_across(streets, ahead)
    end_x, end_y = ahead[0] + share * (ahead[2] - ahead[0]), ahead[1] + share * (ahead[3] - ahead[1])
    # A dead end or a corner that is straight ahead is met, though the ray may not cross its street.
    for place in range(2 * near(streets, (x, y, end_x, end_y), rules.clearance, ZERO)):
        row = streets.found[place // 2]
        tip_x, tip_y = streets.segments[row, 2 * (place % 2)], streets.segments[row, 2 * (place % 2) + 1]
        if (
            room < distance(x, y, tip_x, tip_y)
            and distance_to((x, y, end_x, end_y), tip_x, tip_y) < rules.clearance
        ):
            host, end_x, end_y = row, tip_x, tip_y
    length = distance(x, y, end_x, end_y)
    if host < 0 or length < room:
        return host >= 0
    gentle = Linking(
        rules.max_length, min(rules.junction_radius, length * askew), rules.clearance, rules.sharpest
    )
    vertex, usable = landing(town, walls, gentle, (x, y, end_x, end_y), 1.0)
    if vertex >= 0:
        end_x, end_y = town.points[vertex, 0], town.points[vertex, 1]
    usable &= is_buildable(walls, (x + end_x) / 2, (y + end_y) / 2)  # it may start on the land's very edge
    beside = nearest_distance(streets, (x + end_x) / 2, (y + end_y) / 2, 0.0)
    if (
        usable
        and beside >= min(room, 0.4 * length)
        and (vertex >= 0 or not is_by_junction(town, end_x, end_y, room))
    ):
        build(town, start, end_x, end_y, host, vertex)
    return True


@kernel
def _leaves_sharply(town: Town, ray: Segment, sharpest: float) -> bool:
    streets, x, y = town.streets, ray[0], ray[1]
    for place in range(near(streets, (x, y, x, y), TOUCHING, ZERO)):
        segment = segment_at(streets.segments, streets.found[place])
        if distance_to(segment, x, y) <= TOUCHING and forks(ray, segment, sharpest):
            return True
    return False


@kernel
def is_by_junction(town: Town, x: float, y: float, radius: float) -> bool:
    for place in range(2 * near(town.streets, (x, y, x, y), radius, ZERO)):
        vertex = town.ends[town.streets.found[place // 2], place % 2]
        if (
            town.facts[vertex, DEGREE] >= 3
            and distance(x, y, town.points[vertex, 0], town.points[vertex, 1]) < radius
        ):
            return True
    return False
