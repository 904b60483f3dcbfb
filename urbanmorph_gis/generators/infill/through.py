"""Streets that run right through the site, from one entry to another."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.generators.infill.curves import curved
from urbanmorph_gis.generators.infill.ground import BESIDE_ENTRY, JUNCTION_GAP, SHARPEST, Ground

# Degrees of turning that a street will make to reach a partner: if it is a lane, and if it is a main street.
_LANE_TURNS, _MAIN_TURNS = 18.0, 65.0
_STRAIGHT = 5.0  # degrees
_MOST_SWERVE = 60.0
_SHORTEST = 9.0
# As shares of its length: how far a street bows out to pass an obstacle.
_BOWS = (0, 0.05, -0.05, 0.1, -0.1, 0.17, -0.17, 0.25, -0.25)
_PARTNERS = 3
_MOST_CUT = 6.0


@dataclass(frozen=True)
class Through:
    """A way from one entry to another. One whose `strain` is under 1 is likely to be built."""

    entries: tuple[int, int]
    line: shapely.LineString
    samples: Floats
    strain: float


def through_ways(ground: Ground) -> list[Through]:
    """All that could be built on the site as it stands."""
    entries = ground.entries
    points, headings = entries.points @ [1, 1j], entries.headings @ [1, 1j]
    chords = points[None] - points[:, None]
    leaving = np.degrees(np.angle(chords * headings[:, None].conj()))
    arriving = -leaving.T
    # An S bend is less likely than an arc that turns as much.
    turns = 0.6 * np.abs(leaving + arriving) + np.abs(leaving - arriving)
    importance = np.sqrt(entries.importance[:, None] * entries.importance)
    strain = (turns / (_LANE_TURNS + (_MAIN_TURNS - _LANE_TURNS) * importance)).round(6)
    swerve = np.maximum(np.abs(leaving), np.abs(arriving))
    strain[(swerve > _MOST_SWERVE) | (np.abs(chords) < _SHORTEST)] = np.inf
    rank = np.argsort(np.argsort(strain, axis=1, kind="stable"), axis=1)
    streets = shapely.multilinestrings(ground.lines)
    junctions = ground.streets.nodes[ground.streets.degree != 2]
    ways = []
    for one, other in np.argwhere(np.triu((strain < 2) & (np.minimum(rank, rank.T) < _PARTNERS))).tolist():
        pair = [one, other]
        for line, bow in _drawings(points[pair], headings[pair], swerve[one, other] < _STRAIGHT):
            if shapely.covers(ground.land, line):
                samples = shapely.get_coordinates(shapely.segmentize(line, 10))
                way = Through(
                    (one, other),
                    line,
                    samples,
                    strain[one, other] - importance[one, other] / 3 + 2 * abs(bow),
                )
                if _crossings(way, streets, junctions, ground.least_width) is not None:
                    ways.append(way)
                    break
    return ways


def choose_through(ways: list[Through], ground: Ground, rng: np.random.Generator) -> list[Through]:
    """Those of one option: the easiest first, while they keep clear of each other."""
    strains = np.array([way.strain for way in ways]) + rng.normal(0, 0.3, len(ways))
    chosen: list[Through] = []
    junctions = ground.entries.points
    for way in (ways[at] for at in np.argsort(strains, kind="stable") if strains[at] < 1):
        if any(set(way.entries) & set(other.entries) for other in chosen):
            continue
        if chosen:
            # Only streets that plainly belong together may use up the length that the site is to have.
            if sum(other.line.length for other in chosen) > (0.7 + 0.3 * (way.strain < 0)) * ground.wanted_m:
                continue
            others = shapely.multilinestrings([other.line for other in chosen])
            crossings = _crossings(way, others, junctions, max(ground.least_width, 0.6 * ground.block_width))
            if crossings is None:
                continue
            junctions = np.vstack([junctions, crossings])
        chosen.append(way)
    return chosen


def _drawings(ends: Floats, headings: Floats, straight: bool) -> Iterator[tuple[shapely.LineString, float]]:
    """Lines that leave both ends as the streets there point, the least bowed first."""
    chord = ends[1] - ends[0]
    across = (headings[0].conjugate() * headings[1]).imag
    to_corner = (chord.conjugate() * headings[::-1]).imag / across if abs(across) > 0.01 else np.zeros(2)
    bends = ends + headings * abs(chord) / 4
    if straight:
        inner = np.empty(0)
    elif to_corner.min() > abs(chord) / 6:
        inner = ends[:1] + headings[0] * to_corner[0]
    else:
        inner = bends
    for bow in _BOWS:
        if bow:
            inner = np.insert(
                ends + headings * abs(chord) / 8,
                1,
                bends + 1j * bow * chord + chord * np.array([0.08, -0.08]),
            )
        yield curved(np.concatenate([ends[:1], inner, ends[1:]]), _MOST_CUT), bow


def _crossings(way: Through, others: shapely.Geometry, junctions: Floats, room: float) -> Floats | None:
    """Where it crosses the others.

    None if it does so sharply or by a junction, or runs within `room` of one.
    """
    ends = way.samples[[0, -1]] @ [1, 1j]
    met = shapely.get_coordinates(shapely.intersection(way.line, others))
    met = met[np.abs((met @ [1, 1j])[:, None] - ends).min(axis=1) > 1e-3]
    if (np.abs((met @ [1, 1j])[:, None] - junctions @ [1, 1j]) < JUNCTION_GAP).any():
        return None
    to_meeting = np.abs((way.samples @ [1, 1j])[:, None] - np.append(ends, met @ [1, 1j]))
    to_meeting[:, :2] -= BESIDE_ENTRY
    to_meeting = to_meeting.min(axis=1)
    gaps = shapely.distance(shapely.points(way.samples), others)
    return met if (gaps >= np.minimum(room, math.sin(SHARPEST) * to_meeting - 0.1)).all() else None
