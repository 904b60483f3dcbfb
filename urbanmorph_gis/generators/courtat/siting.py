"""Where the next settlement goes: the lowest potential among random sites (Eqs. 20 to 22)."""

import math
from typing import NamedTuple

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.generators.courtat.field import attraction, well
from urbanmorph_gis.generators.courtat.neighbours import MOST_NEIGHBOURS
from urbanmorph_gis.generators.courtat.town import BENDS, VERTICES, Linking, Town, plan_links, settle
from urbanmorph_gis.generators.linework.index import ROOT, ZERO, has_room, nearest_distance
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


class Siting(NamedTuple):
    """One phase's rules, in metres."""

    limits: Bounds
    moving: bool
    tube: float
    sprawl_tube: float
    sprawl: float
    effort: float
    """Eq. 22 without the area and the vertices: -ln(1 - Pe) / (3 pi e^2)."""
    construction: float
    opening: float
    linking: Linking


@kernel
def window(town: Town, rules: Siting, tube: float) -> Bounds:
    """Where sites are drawn. Land too far from every street to be linked is left out."""
    west, south, east, north = segment_at(town.streets.nodes, town.streets.counts[ROOT])
    margin = min(MARGIN * tube if rules.moving else math.inf, rules.linking.max_length)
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
        if tally[DRAWS] > enough or not has_room(town.streets, MOST_NEIGHBOURS):
            return done
        x, y, count = 0.0, 0.0, 0
        wanted = rng.random() < rules.sprawl
        if wanted and not tally[CRAMPED]:
            x, y, count = _site(town, walls, rules, rules.sprawl_tube, rng, links, tally)
        sprawled = count > 0
        if not sprawled:
            x, y, count = _site(town, walls, rules, rules.tube, rng, links, tally)
        if count == 0:
            tally[FULL] = 1
            return done
        tally[CRAMPED] += wanted and not sprawled
        built = ZERO + 1
        for _ in range(count - 1):
            built += rng.random() < rules.construction
        settle(town, x, y, links, built, sprawled)
    return most


@kernel
def _site(
    town: Town, walls: Walls, rules: Siting, tube: float, rng: np.random.Generator, links: Floats, tally: Ints
) -> tuple[float, float, int]:
    """Choose a site and plan its links. Their number is 0 if there is no room."""
    west, south, east, north = window(town, rules, tube)
    if west >= east or south >= north:
        return 0.0, 0.0, 0
    wanted = rules.effort * (east - west) * (north - south) / (town.counts[VERTICES] - town.counts[BENDS])
    tally[CAPPED] += wanted > MOST_CANDIDATES
    draws = max(math.ceil(min(wanted, float(MOST_CANDIDATES))), 1)
    sites = np.empty((draws, 3))
    spent = 0
    while spent < PATIENCE:
        tally[DRAWS] += draws
        free = ZERO
        for _ in range(draws):
            x, y = west + (east - west) * rng.random(), south + (north - south) * rng.random()
            nearest = nearest_distance(town.streets, x, y, tube)
            if tube <= nearest <= rules.linking.max_length and is_buildable(walls, x, y):
                pull = attraction(town.streets, x, y, rules.opening) if draws > 1 else 1.0
                sites[free, 0], sites[free, 1], sites[free, 2] = x, y, well(nearest, tube) * pull
                free += 1
        if free:
            best, count = _best_linked(town, walls, rules.linking, sites, free, links)
            if count:
                return sites[best, 0], sites[best, 1], count
        # None would do, so take the next that does.
        spent += _COST_OF_NO_LINK if free else 1
        draws = 1
    return 0.0, 0.0, 0


@kernel
def _best_linked(
    town: Town, walls: Walls, rules: Linking, sites: Floats, free: int, links: Floats
) -> tuple[int, int]:
    """The site of lowest potential that can reach a street, and the number of its links."""
    best = 0
    for row in range(free):
        if sites[row, 2] < sites[best, 2]:
            best = row
    count = plan_links(town, walls, rules, sites[best, 0], sites[best, 1], links)
    if count or free == 1:
        return best, count
    lowest = math.inf
    for row in range(free):
        if sites[row, 2] < lowest and plan_links(town, walls, rules, sites[row, 0], sites[row, 1], links):
            best, lowest = row, sites[row, 2]
    return best, plan_links(town, walls, rules, sites[best, 0], sites[best, 1], links)
