"""Growing in the manner of a real town: a first guess at the parameters, which trials on the site correct."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets.manner import Figures, Manner, faces_of, median_block
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.generators.courtat import town as towns
from urbanmorph_gis.generators.courtat.growth import Growth
from urbanmorph_gis.generators.courtat.history import Phase
from urbanmorph_gis.generators.linework.index import LENGTH, SEGMENTS, UNIT_X
from urbanmorph_gis.generators.linework.land import Land
from urbanmorph_gis.network.model import Network

FITTED = ("spacing", "construction", "crossroads", "squareness", "junction_radius", "max_length")
CLOSE_SHARE, CLOSE_FACTOR = 0.05, 1.4
"""Two towns are alike if organic ratio and meshedness are this near, and blocks within this factor."""

_NEAR_ENOUGH = 0.25  # of those limits
_MOST_TRIALS, _FEWEST_TRIALS = 60, 3
_SEGMENTS_IN_ALL_TRIALS = 150_000
_COST_OF_FULL_LAND = 5  # trials: it takes long to be sure that no site is left
_LONGEST = 5.0  # spacings
_RADIUS = 0.5
# Among large blocks no spacing gives small ones at once, and the search must not chase that.
_MOST_SHRINKING = 1.3
_OVERSHOOT, _AT_THE_EDGE, _FRAME = 1e-4, 2.0, 1e7  # metres


@dataclass(frozen=True)
class Fit:
    """The nearest of the trials. `misses` are its gaps, as shares of the widest that still count as alike."""

    phase: Phase
    growth: Growth
    added: Figures
    misses: Floats

    @property
    def is_alike(self) -> bool:
        return bool(self.misses.max() <= 1)


def phase_like(target: Manner, base: Phase, held: Mapping[str, float] | None = None) -> Phase:
    """`base` with the `FITTED` parameters, other than those `held`, that should give this manner."""
    return _phase(_first_guess(target), target, base, held or {})


def fit(
    target: Manner,
    base: Phase,
    held: Mapping[str, float],
    start: Network | None,
    land: Land,
    grow: Callable[[Phase], Growth],
) -> Fit:
    """Correct `phase_like` by trials. `grow` makes one: from the streets `start`, or from nothing."""
    knobs = _first_guess(target)
    lowest, highest = [0, -0.2, knobs[2] - math.log(_MOST_SHRINKING)], [1, 1, knobs[2] + math.log(2)]
    before, errors = _Before(start, land), {}
    fits: list[Fit] = []
    size = (len(start.coords) if start else 0) + 3 * base.settlements + 1
    trials, spent = min(max(_SEGMENTS_IN_ALL_TRIALS // size, _FEWEST_TRIALS), _MOST_TRIALS), 0
    with progress.task("Growing trial towns", trials) as advance:
        for trial in range(trials):
            phase = _phase(knobs, target, base, held)
            if phase not in errors:
                growth = grow(phase)
                added, whole_median = before.added(growth.town)
                errors[phase], misses = _errors(added, target)
                misses = np.append(misses, _straying(whole_median, before.median, target.block_area_m2))
                fits.append(Fit(phase, growth, added, misses))
                fits = [min(fits, key=lambda one: (not one.is_alike, (one.misses**2).sum()))]
                spent += _COST_OF_FULL_LAND if growth.full else 1
                if (
                    misses.max() <= _NEAR_ENOUGH
                    or (spent >= _MOST_TRIALS and fits[0].is_alike)
                    or spent >= 2 * _MOST_TRIALS
                ):
                    break
            organic, meshed, scale = errors[phase]
            # Crossroads also close blocks, so construction answers only for the meshedness that they leave.
            step = np.array([-2 * (meshed + organic / 2), 1.2 * organic, -scale])
            knobs = np.clip(knobs + step * max(0.8**trial, 0.25), lowest, highest)
            advance(1)
    return fits[0]


def _first_guess(target: Manner) -> Floats:
    """Construction, crossroads and the log of the spacing, as found in towns of 200 settlements."""
    organic = 0.9 if target.organic_ratio is None else target.organic_ratio
    meshed = 0.35 if target.meshedness is None else target.meshedness
    crossroads = float(np.interp(organic, [0.2, 0.4, 0.7, 0.85, 0.93, 0.97], [1, 0.8, 0.5, 0.22, 0, -0.2]))
    construction = float(np.clip(2.2 * (meshed - 0.6 * (0.93 - organic)) - 0.25, min(meshed, 0.1), 1))
    if target.block_area_m2 is None:
        spacing = target.link_length_m / 2.6
    else:
        spacing = math.sqrt(target.block_area_m2) / np.interp(crossroads, [0, 0.5, 1], [3.2, 2.5, 1.25])
    return np.array([construction, crossroads, math.log(spacing)])


def _phase(knobs: Floats, target: Manner, base: Phase, held: Mapping[str, float]) -> Phase:
    """Values are rounded, to be typed. Crossroads below 0 stand for a smaller junction radius."""
    construction, crossroads, scale = knobs.tolist()
    spacing = held.get("spacing") or float(
        f"{min(math.exp(scale), held.get('max_length', math.inf) / 2):.3g}"
    )
    found = {
        "spacing": spacing,
        "construction": round(construction, 3),
        "crossroads": round(max(crossroads, 0.0), 3),
        "squareness": round(
            max(float(np.interp(target.grid_order, [0.3, 0.6, 0.95], [0.7, 0.85, 1])), crossroads), 2
        ),
        "junction_radius": round(_RADIUS + 2 * min(crossroads, 0.0), 2),
        "max_length": round(_LONGEST * spacing, 3),
    }
    return replace(base, **{**found, **held})


def _errors(added: Figures, target: Manner) -> tuple[Floats, Floats]:
    """The gaps in organic ratio, meshedness and the log of the scale, and the `misses`."""
    organic, meshed, area, link = added.gaps(target).values()
    if link is None:  # nothing was built, so the spacing left no room
        return np.array([0, 0, 0.2]), np.full(3, math.inf)
    scale = math.log(link) if area is None else math.log(area) / 2
    errors = np.array([organic or 0, meshed or 0, scale])
    lacks_blocks = area is None and target.block_area_m2 is not None
    limits = [CLOSE_SHARE, CLOSE_SHARE, math.log(CLOSE_FACTOR) / 2]
    return errors, np.abs(errors) / limits + [0, 0, 2 * lacks_blocks]


def _straying(now: float | None, before: float | None, target: float | None) -> float:
    """The miss of the whole town's median block, which should lie between its old one and the target's."""
    if not (now and before and target):
        return 0.0
    return abs(math.log(now / sorted((before, target, now))[1], CLOSE_FACTOR))


class _Before:
    """The starting streets, ready to tell quickly what a trial added to them."""

    def __init__(self, start: Network | None, land: Land) -> None:
        self._edge = land.area.boundary if land.bounded else shapely.LineString()
        shapely.prepare(self._edge)
        self._lines = np.empty(0, object) if start is None else start.geometries()
        self._faces = np.empty(0, object)
        if start is not None:
            # The frame makes a face of the land outside.
            frame = (
                shapely.box(*shapely.total_bounds(self._lines)).buffer(_FRAME, join_style="mitre").boundary
            )
            self._faces = faces_of(np.append(self._lines, frame))
            shapely.prepare(self._faces)
        self._areas = shapely.area(self._faces)
        self._areas[self._areas > _FRAME**2] = np.nan
        self.median = median_block(self._areas[~np.isnan(self._areas)])
        self._line_tree, self._face_tree = shapely.STRtree(self._lines), shapely.STRtree(self._faces)

    def added(self, town: towns.Town) -> tuple[Figures, float | None]:
        """What was added, and the whole town's median block.

        Junctions and circuits count by how many more there are, and blocks if a new street made them.
        """
        ends = town.ends[: town.streets.counts[SEGMENTS]]
        new = (ends[:, towns.STEP] > 0) | (not len(self._lines))
        if not ends[:, towns.STEP].any():
            return Figures(None, None, None, None), self.median
        degree = town.facts[: town.counts[towns.VERTICES], towns.DEGREE]
        old = np.bincount(ends[~new, :2].ravel())
        # A street that was cut off at the land's edge was no dead end, so joining it earns nothing.
        joined = np.flatnonzero((old == 1) & (degree[: len(old)] > 1))
        old[joined] += shapely.dwithin(self._edge, shapely.points(town.points[joined]), _AT_THE_EDGE)
        nodes, organic, arms, spare = _tally(degree) - _tally(old[old > 0])
        segments = town.streets.segments[: len(ends)][new]
        areas, cut = self._new_blocks(segments)
        length, area = float(segments[:, LENGTH].sum()), median_block(areas)
        areas = np.concatenate([areas, np.delete(self._areas, cut)])
        whole = median_block(areas[~np.isnan(areas)])
        if nodes < 3:
            return Figures(None, None, area, length / len(segments)), whole
        circuits = spare / 2 + (not len(self._lines))
        most = nodes - 2.5 * (not len(self._lines))
        return Figures(float(organic / nodes), float(circuits / most), area, float(2 * length / arms)), whole

    def _new_blocks(self, segments: Floats) -> tuple[Floats, Ints]:
        """Their areas, and the old faces that they were cut from."""
        # Each street runs a hair past its ends, so that rounding leaves no block open.
        tips = segments[:, :4].reshape(-1, 2, 2) + _OVERSHOOT * segments[:, None, UNIT_X:LENGTH] * [[-1], [1]]
        lines = shapely.linestrings(tips)
        if not len(self._lines):
            return np.asarray(shapely.area(faces_of(lines))), np.empty(0, np.int64)
        middles = shapely.points(tips.mean(axis=1))
        near = np.unique(self._face_tree.query(middles)[1])
        near = near[np.unique(shapely.STRtree(middles).query(self._faces[near], "intersects")[0])]
        entered = self._faces[near]
        around = self._lines[np.unique(self._line_tree.query(entered, "intersects")[1])]
        faces = faces_of(np.concatenate([around, lines]))
        host, face = shapely.STRtree(shapely.point_on_surface(faces)).query(entered, "intersects")
        areas = shapely.area(faces[face])
        is_new = areas < 0.999 * shapely.area(entered[host])
        return areas[is_new], np.setdiff1d(near, near[host[~is_new]])


def _tally(degree: Ints) -> Ints:
    """Of the nodes other than bends: their number, those of degree 1 or 3, their arms, and arms past 2."""
    degree = degree[degree != 2]
    return np.array([len(degree), np.isin(degree, (1, 3)).sum(), degree.sum(), (degree - 2).sum()])
