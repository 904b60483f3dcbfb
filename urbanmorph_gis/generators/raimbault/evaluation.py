"""The measures of a finished district. One that is undefined is NaN."""

import math
from dataclasses import dataclass

import numpy as np

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.generators.raimbault.access import ACTIVITY, CENTRE, DENSITY, ROAD, TIE, nearest_centres
from urbanmorph_gis.generators.raimbault.growth import District
from urbanmorph_gis.generators.raimbault.residents import Chances, segregation_index, settle

MORAN_BLOCK = 5


@dataclass(frozen=True, eq=False)
class Households:
    """The outcome of the residential model: each house's wealth (NaN if vacant) and rent, and the index."""

    wealth: Floats
    rent: Floats
    segregation: float


def at_houses(district: District, variable: int) -> Floats:
    """One of the four variables for each house; lengths are in cells."""
    roads, values = district.ground.roads, district.access.variables[variable][district.houses]
    unknown = (variable == ROAD and not len(roads.ends)) or (variable >= CENTRE and not len(roads.centres))
    return np.full(len(values), np.nan) if unknown else np.asarray(values)


def density(district: District) -> float:
    """The 3-norm mean, over the houses, of the built share of their neighbourhoods."""
    return _cubic_mean(at_houses(district, DENSITY))


def detours(district: District) -> Floats:
    """For each house, the way to its nearest centre over the straight line to that same centre."""
    ground, by_road = district.ground, at_houses(district, CENTRE)
    if not len(ground.roads.centres):
        return by_road
    rows, columns = district.houses
    x, y = ground.site.grid.to_cells(ground.roads.nodes[nearest_centres(district.access, rows, columns)]).T
    straight = np.hypot(columns + 0.5 - x, rows + 0.5 - y)
    return np.asarray(np.divide(by_road, straight, out=np.ones(len(rows)), where=straight > TIE))


def speed(district: District) -> float:
    """The 3-norm mean of the detours: 1 if every way is straight."""
    return _cubic_mean(detours(district))


def accessibility(district: District) -> tuple[float, float]:
    """The 3-norm mean distance to the activities: as a share of the worst-placed house's, and in metres."""
    distances = at_houses(district, ACTIVITY)
    mean = _cubic_mean(distances)
    return mean / distances.max() if mean > 0 else math.nan, mean * district.ground.site.grid.cell


def walk(district: District) -> float:
    """The plain mean, over houses and activities, of the metres by road to the activity's nearest centre."""
    access, houses = district.access, district.houses
    if not (len(district.ground.roads.centres) and len(district.step)):
        return math.nan
    segment, share = access.nearest[houses], access.along[houses][:, None]
    length = np.hypot(*(access.lines[segment, 2:] - access.lines[segment, :2]).T)[:, None]
    start, end = access.reach[segment, :, 1:].swapaxes(0, 1)
    by_road = np.minimum(start + share * length, end + (1 - share) * length)
    return float((at_houses(district, ROAD).mean() + by_road.mean()) * district.ground.site.grid.cell)


def excess_segregation(found: Households) -> float:
    """How far the index falls short of its mean over all shuffles of the households, as a share of that.

    It is 0 if wealth has no pattern, and rises as like lives beside like. After a shuffle any two households
    are as likely to be neighbours, so the mean needs only the gaps between all pairs.
    """
    wealth = np.sort(found.wealth[~np.isnan(found.wealth)])
    count = len(wealth)
    if count < 2:
        return math.nan
    gap = (wealth * np.arange(1 - count, count, 2)).sum() / math.comb(count, 2)
    return float(1 - found.segregation * 2 * wealth[-1] / gap)


def households(district: District, chances: Chances) -> Households:
    """Run the residential model."""
    rows, columns = district.houses
    if not len(rows):
        return Households(np.empty(0), np.empty(0), math.nan)
    best = district.value.max()
    appeal = district.value[rows, columns] / best if best > 0 else np.ones(len(rows))
    wealth, rent = settle(rows, columns, appeal, chances)
    return Households(wealth, rent, segregation_index(rows, columns, wealth))


def moran(district: District) -> float:
    """Moran's I of the houses per block. Blocks start at the north-west corner; the last may be cut short."""
    inside = district.ground.inside
    counts = np.zeros([-(-side // MORAN_BLOCK) for side in inside.shape], np.int64)
    on_site = np.zeros(counts.shape, bool)
    np.add.at(counts, tuple(axis // MORAN_BLOCK for axis in district.houses), 1)
    on_site[tuple(axis // MORAN_BLOCK for axis in inside.nonzero())] = True
    return morans_i(counts, on_site)


def morans_i(counts: Ints, used: Bools) -> float:
    """Moran's I over the `used` places of a lattice, with weights of 1 / distance between all pairs.

    >>> round(morans_i(np.array([[1, 0, 7]]), np.array([[True, True, False]])), 9)
    -1.0
    """
    if not np.ptp(counts[used]):
        return math.nan
    deviations = (counts - counts[used].mean()) * used
    # A pair's weight depends only on its offset, so the sums over all pairs are autocorrelations.
    padded = [2 * side for side in counts.shape]
    down, across = (np.fft.fftfreq(side, 1 / side) for side in padded)
    distance = np.hypot(down[:, None], across)
    distance[0, 0] = np.inf

    def over_pairs(values: Floats) -> float:
        return float((np.fft.irfft2(np.abs(np.fft.rfft2(values, padded)) ** 2) / distance).sum())

    return float(over_pairs(deviations) / over_pairs(used.astype(float)) / (deviations[used] ** 2).mean())


def _cubic_mean(values: Floats) -> float:
    return float(np.cbrt((values * values * values).mean())) if len(values) else math.nan
