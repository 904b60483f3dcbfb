"""Where the next settlement goes: the lowest potential among random sites (Eqs. 20 to 22)."""

import math
from typing import NamedTuple

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.generators.courtat.crossroads import carry_on
from urbanmorph_gis.generators.courtat.field import attraction, well
from urbanmorph_gis.generators.courtat.neighbours import MOST_NEIGHBOURS
from urbanmorph_gis.generators.courtat.squaring import in_line, square_links
from urbanmorph_gis.generators.courtat.town import (
    BENDS,
    MOST_PER_STEP,
    VERTICES,
    Linking,
    Town,
    plan_links,
    settle,
)
from urbanmorph_gis.generators.linework.index import ROOT, SEGMENTS, ZERO, has_room, nearest_distance
from urbanmorph_gis.generators.linework.land import Walls, is_buildable
from urbanmorph_gis.generators.linework.plane import segment_at
from urbanmorph_gis.kernels import kernel
from urbanmorph_gis.raster.grid import Bounds

MOST_CANDIDATES = 100_000
PATIENCE = 50_000
"""After so many refused sites in a row, the window is taken to be full."""
MARGIN = 4.0
"""A moving window reaches this many tube radii past the streets, to where their pull is strongest."""

# Places in a phase's tally: sites drawn; settlements that wanted more than MOST_CANDIDATES; those that should
# have sprawled and had no room; and 1 once the window is full.
DRAWS, CAPPED, CRAMPED, FULL = range(4)

_DRAWS_PER_CALL = 100_000
# A site that can reach no street takes far longer to refuse than one in the tube, and counts for more.
_COST_OF_NO_LINK = 20


class Settler(NamedTuple):
    """The room that one kind of settlement needs, and how it links."""

    tube: float
    linking: Linking


class Siting(NamedTuple):
    """One phase's rules, in metres."""

    limits: Bounds
    moving: bool
    usual: Settler
    sprawling: Settler
    sprawl: float
    effort: float
    """Eq. 22 without the area and the vertices: -ln(1 - Pe) / (3 pi e^2)."""
    construction: float
    crossroads: float
    squareness: float
    askew: float
    """The radians by which a street may miss being square, or straight on, and still count."""
    opening: float


@kernel
def window(town: Town, rules: Siting, kind: Settler) -> Bounds:
    """Where sites are drawn. Land too far from every street to be linked is left out."""
    west, south, east, north = segment_at(town.streets.nodes, town.streets.counts[ROOT])
    margin = min(MARGIN * kind.tube if rules.moving else math.inf, kind.linking.max_length)
    limits = rules.limits
    return (
        max(west - margin, limits[0]),
        max(south - margin, limits[1]),
        min(east + margin, limits[2]),
        min(north + margin, limits[3]),
    )


@kernel
def settle_some(
    town: Town, walls: Walls, rules: Siting, rng: np.random.Generator, most: int, tally: Ints
) -> int:
    """Add up to `most` settlements and return how many. It stops early so that Ctrl-C is heard."""
    links = np.empty((MOST_NEIGHBOURS, 5))
    enough = tally[DRAWS] + _DRAWS_PER_CALL
    for done in range(most):
        if tally[DRAWS] > enough or not has_room(town.streets, MOST_PER_STEP):
            return done
        x, y, count = 0.0, 0.0, 0
        wanted = rng.random() < rules.sprawl
        askew = rules.askew if rules.squareness > 0 and rng.random() < rules.squareness else math.inf
        if wanted and not tally[CRAMPED]:
            x, y, count = _site(town, walls, rules, rules.sprawling, askew, rng, links, tally)
        sprawled = count > 0
        if not sprawled:
            x, y, count = _site(town, walls, rules, rules.usual, askew, rng, links, tally)
        if count == 0:
            tally[FULL] = 1
            return done
        tally[CRAMPED] += wanted and not sprawled
        built = ZERO + 1
        for _ in range(count - 1):
            built += rng.random() < rules.construction
        first = town.streets.counts[SEGMENTS]
        settle(town, x, y, links, built, sprawled)
        if rules.crossroads > 0:
            chances = (rules.crossroads * rules.construction, rules.crossroads)
            carry_on(town, walls, rules.usual.linking, rules.usual.tube, rules.askew, first, chances, rng)
    return most


@kernel
def _site(
    town: Town,
    walls: Walls,
    rules: Siting,
    kind: Settler,
    askew: float,
    rng: np.random.Generator,
    links: Floats,
    tally: Ints,
) -> tuple[float, float, int]:
    """Choose a site and plan its links. Their number is 0 if there is no room."""
    west, south, east, north = window(town, rules, kind)
    if west >= east or south >= north:
        return 0.0, 0.0, 0
    wanted = rules.effort * (east - west) * (north - south) / (town.counts[VERTICES] - town.counts[BENDS])
    tally[CAPPED] += wanted > MOST_CANDIDATES
    draws = max(math.ceil(min(wanted, float(MOST_CANDIDATES))), 1)
    sites = np.empty((draws, 3))
    spent, tube = 0, kind.tube
    while spent < PATIENCE:
        tally[DRAWS] += draws
        free = ZERO
        for _ in range(draws):
            x, y = west + (east - west) * rng.random(), south + (north - south) * rng.random()
            nearest = nearest_distance(town.streets, x, y, tube)
            if tube <= nearest <= kind.linking.max_length and is_buildable(walls, x, y):
                pull = attraction(town.streets, x, y, rules.opening) if draws > 1 else 1.0
                sites[free, 0], sites[free, 1], sites[free, 2] = x, y, well(nearest, tube) * pull
                free += 1
        if free:
            x, y, count = _best_linked(town, walls, kind, askew, sites, free, links)
            if count:
                return x, y, count
        # None would do, so take the next that does.
        spent += _COST_OF_NO_LINK if free else 1
        draws = 1
    return 0.0, 0.0, 0


@kernel
def _best_linked(
    town: Town, walls: Walls, kind: Settler, askew: float, sites: Floats, free: int, links: Floats
) -> tuple[float, float, int]:
    """The site of lowest potential that can reach a street, and the number of its links."""
    best = 0
    for row in range(free):
        if sites[row, 2] < sites[best, 2]:
            best = row
    x, y, count = _planned(town, walls, kind, askew, sites[best, 0], sites[best, 1], links)
    if count or free == 1:
        return x, y, count
    lowest = math.inf
    for row in range(free):
        if (
            sites[row, 2] < lowest
            and _planned(town, walls, kind, askew, sites[row, 0], sites[row, 1], links)[2]
        ):
            best, lowest = row, sites[row, 2]
    return _planned(town, walls, kind, askew, sites[best, 0], sites[best, 1], links)


@kernel
def _planned(
    town: Town, walls: Walls, kind: Settler, askew: float, x: float, y: float, links: Floats
) -> tuple[float, float, int]:
    """Where a settlement that chose x, y would stand, and the number of its links."""
    count = plan_links(town, walls, kind.linking, x, y, links)
    if count == 0 or askew == math.inf:
        return x, y, count
    x, y = in_line(town, x, y, links, count)
    if nearest_distance(town.streets, x, y, kind.tube) < kind.tube or not is_buildable(walls, x, y):
        return x, y, 0
    return x, y, square_links(town, askew, x, y, links, plan_links(town, walls, kind.linking, x, y, links))
