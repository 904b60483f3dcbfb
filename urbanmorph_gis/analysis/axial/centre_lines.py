"""Axial lines from centre lines: the longest straight strips first, then joined where the streets join."""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree

from urbanmorph_gis import progress, ties
from urbanmorph_gis.analysis.axial.junctions import Joined, join
from urbanmorph_gis.analysis.axial.strips import Cover, Pieces, take_strips
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.network.junctions import pairs_sharing
from urbanmorph_gis.network.model import Network, linked_groups
from urbanmorph_gis.network.simplifying.paths import links, strokes

_PARALLEL = math.cos(math.radians(12))
_MOST_CUTS = 2_000_000
_STEP = 0.93  # strips within this ratio of each other in gain are taken in no special order
_CHUNK = 50_000
_RAMP_WIDTH = 0.25


def axial_lines_on_streets(network: Network, width: float, *, ramps: bool = False) -> Joined:
    """Return few and long straight lines that follow the streets within a strip `width` wide.

    With `ramps`, one that joins the two levels of a bridge has its own line, however near to them it runs.
    """
    points, ends, drawn = _cut(network, width)
    bridges = _bridges(points, ends)
    numbers = np.arange(len(ends))
    at = _lists(ends.ravel(), np.repeat(numbers, 2), len(points))
    twins = _twins(points, ends, bridges, width)
    beside = _lists(twins.ravel(), twins[:, ::-1].ravel(), len(ends))
    pieces = Pieces(points, ends, drawn, *at, *beside, float(width))
    cover = _cover(pieces)
    if ramps and len(bridges):
        freed = _ramps(points, ends, cover.owner, bridges)
        cover.owner[freed], cover.promise[freed] = -1, np.inf
        alone = pieces._replace(first_beside=np.zeros_like(pieces.first_beside), width=_RAMP_WIDTH * width)
        take_strips(alone, cover, freed, 0.0)
    part = linked_groups(len(points), ends[:, 0], ends[:, 1])[ends[:, 0]]
    parts = int(part.max()) + 1
    if merged := parts - 1 - int(linked_groups(parts + len(ends), part, parts + cover.owner)[:parts].max()):
        progress.warn(
            f"Separate parts of the network that run within {width:g} m of another, and now share a line "
            f"with it: {merged:,}. A smaller --width keeps them apart."
        )
    lines = cover.lines[: cover.counters[0]]
    return join(lines, points, ends, cover.owner, bridges, width)


def _cut(network: Network, width: float) -> tuple[Floats, Ints, Bools]:
    """Cut the streets into pieces no longer than the width, numbered by place and not by row order."""
    edges = shapely.normalize(network.geometries())
    edges = np.where(shapely.is_closed(edges), network.geometries(), shapely.simplify(edges, width / 100))
    longest = max(width, network.lengths.sum() / _MOST_CUTS, network.lengths.max() / 2000)
    coords, edge = shapely.get_coordinates(edges, return_index=True)
    places, vertex = np.unique(coords[:, 0] + 1j * coords[:, 1], return_inverse=True)
    stretches = np.column_stack([vertex[:-1], vertex[1:]])[edge[:-1] == edge[1:]]
    tails, heads = np.divmod(np.unique(stretches.min(axis=1) << 32 | stretches.max(axis=1)), 1 << 32)

    parts = np.ceil(np.abs(places[heads] - places[tails]) / longest).astype(np.int64)
    stretch = np.repeat(np.arange(len(parts)), parts)
    step = np.arange(len(stretch)) - (np.cumsum(parts) - parts)[stretch]
    cuts = (places[tails][stretch] + (places[heads] - places[tails])[stretch] * step / parts[stretch])[
        step > 0
    ]
    starts = np.where(step > 0, len(places) + np.cumsum(step > 0) - 1, tails[stretch])
    stops = np.where(step == parts[stretch] - 1, heads[stretch], np.roll(starts, -1))
    every = np.r_[places, cuts]
    return (
        np.column_stack([every.real, every.imag]),
        np.column_stack([starts, stops]),
        np.arange(len(every)) < len(places),
    )


def _near_pairs(points: Floats, ends: Ints, reach: float) -> Ints:
    """Pairs of pieces with no point in common whose middles are within `reach`."""
    pairs = ties.in_order(KDTree(points[ends].mean(axis=1)).query_pairs(reach, output_type="ndarray").T).T
    first, second = ends[pairs[:, 0]], ends[pairs[:, 1]]
    return np.asarray(pairs[~((first == second) | (first == second[:, ::-1])).any(axis=1)], np.int64)


def _bridges(points: Floats, ends: Ints) -> Ints:
    """Pairs of pieces that cross without meeting."""
    places = points[ends] @ np.array([1, 1j])
    along = places[:, 1] - places[:, 0]
    pairs = _near_pairs(points, ends, float(np.abs(along).max()) * 1.001)
    crossing = np.ones(len(pairs), bool)
    for this, other in (pairs.T, pairs.T[::-1]):
        sides = ((places[other] - places[this, :1]) / along[this, None]).imag
        crossing &= (
            (sides.min(axis=1) <= 1e-9) & (sides.max(axis=1) >= -1e-9) & (np.ptp(sides, axis=1) > 1e-6)
        )
    return np.asarray(pairs[crossing])


def _twins(points: Floats, ends: Ints, bridges: Ints, width: float) -> Ints:
    """Pairs of pieces that run side by side within the width, on streets that do not bridge each other."""
    places = points[ends] @ np.array([1, 1j])
    along, middles = places[:, 1] - places[:, 0], places.mean(axis=1)
    length = np.abs(along)
    pairs = _near_pairs(points, ends, math.hypot(width, length.max()))
    this, other = pairs.T
    apart = (middles[other] - middles[this]) / (along / length)[this]
    pairs = pairs[
        (np.abs((along[other] / along[this]).real) * length[this] > _PARALLEL * length[other])
        & (np.abs(apart.imag) <= width * (1 + 1e-6))
        & (np.abs(apart.real) < 0.49 * (length[this] + length[other]))
    ]
    passed = np.flatnonzero(np.bincount(ends.ravel())[ends.ravel()] == 2)
    street = linked_groups(len(ends) + len(points), passed // 2, len(ends) + ends.ravel()[passed])
    key = np.array([len(street), 1])
    return np.asarray(pairs[~np.isin(np.sort(street[pairs]) @ key, np.sort(street[bridges]) @ key)])


def _ramps(points: Floats, ends: Ints, owner: Ints, bridges: Ints) -> Ints:
    """The pieces by which the line of one level of a bridge meets that of the other, off its own street."""
    between = links(ends)
    link, stroke = (
        between.of_piece,
        strokes(points @ np.array([1, 1j]), between, np.zeros(len(ends), np.int64)).of_piece,
    )
    tail = ends.ravel()
    meeting = np.column_stack(pairs_sharing(tail)) // 2
    this, other = np.vstack([meeting, meeting[:, ::-1]]).T
    level, crossed = np.vstack([bridges, bridges[:, ::-1]]).T
    joins = np.isin(owner[this] << 32 | owner[other], owner[level] << 32 | owner[crossed])
    joins &= owner[this] != owner[other]
    joins &= ~np.isin(stroke[this] << 32 | owner[other], stroke[level] << 32 | owner[crossed])
    freed = np.isin(link << 32 | owner, (link << 32 | owner)[this[joins]])
    # No line may be left without a piece.
    return np.flatnonzero(freed & np.isin(owner, owner[~freed]))


def _lists(keys: Ints, values: Ints, count: int) -> tuple[Ints, Ints]:
    """Group values by key: where each key's values start, and the values."""
    return np.r_[0, np.cumsum(np.bincount(keys, minlength=count))], values[np.lexsort((values, keys))]


def _cover(pieces: Pieces) -> Cover:
    count = len(pieces.ends)
    cover = Cover(
        np.full(count, -1, np.int64),
        np.full(count, np.inf),
        np.empty((2 * count, 6)),
        np.zeros(2, np.int64),
        np.zeros(len(pieces.points), np.int64),
    )
    # Long stretches give the truest directions, so they are tried first.
    length = np.hypot(*(pieces.points[pieces.ends[:, 1]] - pieces.points[pieces.ends[:, 0]]).T)
    seeds = np.lexsort((-length, pieces.drawn[pieces.ends].sum(axis=1)))
    least_gain = math.inf
    with progress.task("Fitting lines to the streets", count) as advance:
        while len(seeds):
            for start in range(0, len(seeds), _CHUNK):
                take_strips(pieces, cover, seeds[start : start + _CHUNK], least_gain)
            left = seeds[cover.owner[seeds] < 0]
            advance(len(seeds) - len(left))
            seeds, least_gain = left, _STEP * min(least_gain, cover.promise[left].max(initial=0))
    return cover
