"""Of the streets that Courtat's settlements could build at some trial sites, the best for a layout.

His settlers choose by a potential and build their shortest links. Here the two links that are built must make
one street, with room for plots beside it.
"""

import math
from typing import NamedTuple

import numpy as np

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.generators.courtat.crossroads import is_by_junction
from urbanmorph_gis.generators.courtat.neighbours import MOST_NEIGHBOURS
from urbanmorph_gis.generators.courtat.squaring import in_line
from urbanmorph_gis.generators.courtat.town import (
    AT_VERTEX,
    DEGREE,
    LENGTH,
    ON_SEGMENT,
    Linking,
    Town,
    X,
    Y,
    landing,
    plan_links,
)
from urbanmorph_gis.generators.infill.ground import BESIDE_ENTRY
from urbanmorph_gis.generators.linework.index import (
    UNIT_X,
    UNIT_Y,
    ZERO,
    first_across,
    harmonics,
    nearest_distance,
)
from urbanmorph_gis.generators.linework.land import Walls, is_buildable
from urbanmorph_gis.generators.linework.plane import Segment, angle_to, distance
from urbanmorph_gis.kernels import kernel

# Columns of a table of trials, after X and Y: the town's grain, a cost to add, and 1 to stand in line.
GRAIN_COS, GRAIN_SIN, HANDICAP, SQUARE = range(2, 6)

_SHARPEST_BEND = math.radians(105)
_SHORTEST_LINK = 6.0
_SAMPLES = 6
_AS_GOOD = 1e-6  # a street is offered from both ends, and rounding must not choose between them


class Taste(NamedTuple):
    """Lengths are metres. The rest are costs, of which 1 is a plain blemish."""

    width: float
    least_width: float
    shortest: float
    shortest_dead_end: float
    dead_end: float
    crossroads: float
    bend: float


@kernel
def best_street(
    town: Town, walls: Walls, rules: Linking, taste: Taste, trials: Floats, entry: Floats, best: Floats
) -> tuple[float, float, float, int]:
    """The least cost, its site, and the number of its links, which are left in `best`.

    An `entry` that is not empty is a point at which the street must start.
    """
    links = np.empty((MOST_NEIGHBOURS + 2, 5))
    found = (math.inf, 0.0, 0.0, 0)
    for trial in range(len(trials)):
        x, y = trials[trial, X], trials[trial, Y]
        if not is_buildable(walls, x, y) or nearest_distance(town.streets, x, y, 0.0) < _SHORTEST_LINK:
            continue
        count = plan_links(town, walls, rules, x, y, links)
        if count and trials[trial, SQUARE]:
            x, y = in_line(town, x, y, links, count)
            if not is_buildable(walls, x, y) or nearest_distance(town.streets, x, y, 0.0) < _SHORTEST_LINK:
                continue
            count = plan_links(town, walls, rules, x, y, links)
        first, last = 0, count
        if len(entry):
            exact = Linking(rules.max_length, 0.0, rules.clearance, rules.sharpest)
            if not _link_to(town, walls, exact, (x, y, entry[X], entry[Y]), ZERO - 1, links[count]):
                continue
            first, last = count, count + 1
        for one in range(first, last):
            # The row after the links is the way straight on, and a link paired with itself is a dead end.
            ahead = _straight_on(town, walls, rules, x, y, links[one], links[last])
            for other in range(last + ahead):
                limit = found[0] - trials[trial, HANDICAP] - _AS_GOOD
                cost = _cost(
                    town, rules, taste, x, y, links[one], links[other], one == other, trials[trial], limit
                )
                if cost < limit:
                    found = (cost + trials[trial, HANDICAP], x, y, 1 + (one != other))
                    for column in range(5):
                        best[0, column], best[1, column] = links[one, column], links[other, column]
    return found


@kernel
def _link_to(town: Town, walls: Walls, rules: Linking, line: Segment, host: int, link: Floats) -> bool:
    vertex, usable = landing(town, walls, rules, line, 0.0)
    x, y = (town.points[vertex, X], town.points[vertex, Y]) if vertex >= 0 else (line[2], line[3])
    for column, value in enumerate((x, y, distance(line[0], line[1], x, y), float(host), float(vertex))):
        link[column] = value
    return usable and (host >= 0 or vertex >= 0)


@kernel
def _straight_on(
    town: Town, walls: Walls, rules: Linking, x: float, y: float, back: Floats, link: Floats
) -> bool:
    scale = rules.max_length / back[LENGTH]
    dx, dy = (x - back[X]) * scale, (y - back[Y]) * scale
    host, share = first_across(town.streets, (x, y, x + dx, y + dy))
    return host >= 0 and _link_to(town, walls, rules, (x, y, x + share * dx, y + share * dy), host, link)


@kernel
def _cost(
    town: Town,
    rules: Linking,
    taste: Taste,
    x: float,
    y: float,
    one: Floats,
    other: Floats,
    dead_end: bool,
    trial: Floats,
    limit: float,
) -> float:
    """Infinite if the street breaks a rule. The count may stop at `limit`."""
    length = one[LENGTH] + (0.0 if dead_end else other[LENGTH])
    bend = 0.0 if dead_end else math.pi - angle_to((x, y, one[X], one[Y]), other[X], other[Y])
    if bend > _SHARPEST_BEND or length < (taste.shortest_dead_end if dead_end else taste.shortest):
        return math.inf
    cost = taste.dead_end if dead_end else taste.bend * min(2 * bend, 1 + 3 * abs(bend - math.pi / 2))
    cost -= 0.6 * math.log(min(length / taste.width, 3.0))
    for link in (one, other):
        vertex, host = int(link[AT_VERTEX]), int(link[ON_SEGMENT])
        unit_x, unit_y = (link[X] - x) / link[LENGTH], (link[Y] - y) / link[LENGTH]
        cos, sin, _, _ = harmonics(unit_x, unit_y)
        cost += (
            math.hypot(trial[GRAIN_COS], trial[GRAIN_SIN]) - cos * trial[GRAIN_COS] - sin * trial[GRAIN_SIN]
        ) / 2
        if host < 0:
            continue
        degree = town.facts[vertex, DEGREE] if vertex >= 0 else 2
        if degree > 3 or (degree < 3 and is_by_junction(town, link[X], link[Y], rules.junction_radius)):
            return math.inf
        # Two streets that end side by side are not to be tied off with a hairpin.
        cost += 10 * (degree == 1) * max(1 - length / taste.width, 0) * (bend > math.pi / 6)
        along = unit_x * town.streets.segments[host, UNIT_X] + unit_y * town.streets.segments[host, UNIT_Y]
        cost += 4 * along**2 * (1 - along**2) + taste.crossroads * (degree == 3)
    for sample in range(_SAMPLES):
        if cost >= limit:
            break
        gone = length * (sample + 1) / (_SAMPLES + (not dead_end))
        link = one if dead_end or gone <= one[LENGTH] else other
        share = abs(gone - one[LENGTH]) / link[LENGTH]
        to_end = min(gone - BESIDE_ENTRY * (one[ON_SEGMENT] < 0), math.inf if dead_end else length - gone)
        cost += _crowding(town, taste, (x, y, link[X], link[Y]), share, to_end) / _SAMPLES
    return cost


@kernel
def _crowding(town: Town, taste: Taste, link: Segment, share: float, to_end: float) -> float:
    """How much too narrow the blocks would be, beside a point that lies `to_end` from a junction."""
    dx, dy = link[2] - link[0], link[3] - link[1]
    x, y = link[0] + share * dx, link[1] + share * dy
    if nearest_distance(town.streets, x, y, 0.0) < min(taste.least_width, 0.7 * to_end):
        return math.inf
    cost, scale = 0.0, taste.width / distance(*link)
    for side in (-scale, scale):
        cost += 4 * (1 - first_across(town.streets, (x, y, x - side * dy, y + side * dx))[1]) ** 1.5
    return cost
