"""How high each line runs, and parting the lines that pass over each other at a shared vertex."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.network.change_log import ChangeLog
from urbanmorph_gis.network.linework import NOISE, Linework
from urbanmorph_gis.network.segment_index import SegmentIndex

STOREY = 5.0
"""Metres that one numbered level stands for."""
# Less leaves no headroom. More is a stand-in for an unknown height, such as -1000.
_LEAST_CLEARANCE, _MOST_CLEARANCE = 2.5, 100.0
_ALONG_ARM = 0.05
_LEAST_SHIFT = 0.2
_SEVERAL_BRIDGES = 5


@dataclass(frozen=True)
class Levels:
    """Line i runs at height `flat[i]`, unless `profiles[i]` is that line with heights. NaN is unknown.

    `guessed` names the fields, as --levels takes them, if they only tag whole lines and nobody chose them.
    """

    source: str
    flat: Floats
    profiles: Geometries
    guessed: str | None = None

    def of(self, lines: Ints) -> "Levels":
        """For pieces of these lines. -1 is a new line, on the ground if that is known."""
        ground = np.nan if np.isnan(self.flat).any() else 0.0
        return replace(
            self,
            flat=np.append(self.flat, ground)[lines],
            profiles=np.append(self.profiles, np.array([None]))[lines],
        )

    def at(self, lines: Ints, places: Floats) -> Floats:
        """The height of each of `lines` where it is nearest to its place."""
        heights, profiles = self.flat[lines], self.profiles[lines]
        sloping = ~shapely.is_missing(profiles)
        along = shapely.line_locate_point(profiles[sloping], shapely.points(places[sloping]))
        heights[sloping] = shapely.get_z(shapely.line_interpolate_point(profiles[sloping], along))
        return heights

    def apart(self, pairs: Ints, places: Floats) -> Bools:
        """Whether one line of each of the (n, 2) pairs passes over the other at its place."""
        return _clear(self.at(pairs[:, 0], places) - self.at(pairs[:, 1], places))


def warn_of_levels(levels: Levels, places: int) -> None:
    """Say what kept lines apart, if anything did."""
    if places:
        progress.warn(
            f"Places where lines pass over each other, going by {levels.source}, and are not joined: "
            f"{places:,}. If they are junctions, pass --levels none."
        )


def _clear(difference: Floats) -> Bools:
    return np.asarray((np.abs(difference) >= _LEAST_CLEARANCE) & (np.abs(difference) <= _MOST_CLEARANCE))


def passing_groups(levels: Levels, node: Ints, line: Ints, place: Floats, way: Floats) -> Ints:
    """For arms that leave `node` at `place` along `way`: 0, or the number of a level to part from it.

    Levels are parted only where they cross, each with an arm on either side of the other. A bridge that ends
    at a road has none on the far side, and stays joined.
    """
    groups = np.zeros(len(node), np.int64)
    arms = np.flatnonzero(np.bincount(node)[node] >= 4)
    heading = np.arctan2(way[arms, 1], way[arms, 0])
    arms = arms[np.lexsort((heading, node[arms]))]
    if not len(arms):
        return groups
    step = np.minimum(_ALONG_ARM / np.hypot(*way[arms].T), 0.5)
    heights = levels.at(line[arms], place[arms] + way[arms] * step[:, None])
    starts = np.flatnonzero(np.diff(node[arms], prepend=-1))
    spread = np.fmax.reduceat(heights, starts) - np.fmin.reduceat(heights, starts)
    uneven = spread >= _LEAST_CLEARANCE
    for start, stop in zip(starts[uneven], np.append(starts[1:], len(arms))[uneven], strict=True):
        groups[arms[start:stop]] = _crossing_levels(heights[start:stop])
    return groups


def _crossing_levels(heights: Floats) -> Ints:
    """Group the arms of one node, given in order round it. An arm of no crossing level joins the nearest."""
    known = np.sort(heights[np.isfinite(heights)])
    floors = known[np.diff(known, prepend=-np.inf) >= _LEAST_CLEARANCE]
    level = np.where(np.isfinite(heights), np.searchsorted(floors, heights, side="right") - 1, -1)
    crossing = set()
    for low, high in combinations(range(len(floors)), 2):
        order = level[(level == low) | (level == high)]
        if _clear(floors[high] - floors[low]) and np.count_nonzero(order != np.roll(order, 1)) >= 4:
            crossing |= {low, high}
    if not crossing:
        return np.zeros(len(heights), np.int64)
    kept = np.array(sorted(crossing))
    nearest = np.abs(np.nan_to_num(heights)[:, None] - floors[kept]).argmin(axis=1)
    return np.asarray(np.where(np.isin(level, kept), np.searchsorted(kept, level), nearest))


def means_its_junctions(work: Linework, levels: Levels, doubtful: int) -> bool:
    """Whether a map draws its bridges without a shared vertex, so that `doubtful` ones are junctions.

    OpenStreetMap does, and its ways often keep a bridge's or a tunnel's tag past a true junction.
    """
    if levels.guessed is None:
        return False
    segments, along = SegmentIndex(work.points, work.first, work.second, NOISE).crossings(NOISE)
    bridges = levels.apart(work.line[segments], work.at(segments[:, 0], along[:, 0])).sum()
    return bool(bridges >= max(_SEVERAL_BRIDGES, doubtful))


def warn_of_joined_levels(levels: Levels, places: int) -> None:
    """Count the vertices that `means_its_junctions` left alone."""
    if places:
        progress.warn(
            f"Places where lines on different levels, going by {levels.source}, cross at a shared vertex: "
            f"{places:,}. They are joined, since this map's other bridges share none. To part them, pass "
            f"--levels {levels.guessed}."
        )


def part_levels(work: Linework, log: ChangeLog, snap: float, levels: Levels) -> Linework:
    """Give each level of such a vertex its own, a little way along its own line.

    The result is drawn as any bridge is, so it needs no field or height to be read again.
    """
    tails, heads = np.concatenate([work.first, work.second]), np.concatenate([work.second, work.first])
    lines, way = np.tile(work.line, 2), work.points[heads] - work.points[tails]
    groups = passing_groups(levels, tails, lines, work.points[tails], way)
    arms = np.flatnonzero(np.isin(tails, tails[groups > 0]))
    if not len(arms):
        return work
    top = arms[np.lexsort((lines[arms], -groups[arms], tails[arms]))]
    top = top[np.diff(tails[top], prepend=-1) != 0]
    joined = means_its_junctions(work, levels, len(top))
    log.add("levels_joined" if joined else "parted", lines[top], work.points[tails[top]])
    if joined:
        return work

    _, vertex = np.unique(tails[arms] * (groups.max() + 1) + groups[arms], return_inverse=True)
    length = np.hypot(*way[arms].T)
    longest = np.lexsort((heads[arms], -length.round(4), vertex))
    longest = longest[np.diff(vertex[longest], prepend=-1) != 0]
    share = np.minimum(max(2 * snap, _LEAST_SHIFT) / length[longest], 1 / 3)
    # Moving a junction would bend its other arms, so the lowest stays.
    share[(np.bincount(vertex) > 2) & (groups[arms[longest]] == 0)] = 0
    places = work.points[tails[arms[longest]]] + way[arms[longest]] * share[:, None]
    tails[arms] = len(work.points) + vertex
    first, second = np.split(tails, 2)
    return Linework(np.concatenate([work.points, places]), first, second, work.line)
