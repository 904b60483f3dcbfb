"""Courtat's growth in plain numpy, with no index and no approximation: every site against every segment.

It is the baseline of the benchmark and the oracle of the tests. It draws the same random numbers in the same
order as the compiled model, so with the exact field the two grow the same town. It knows no excluded land.
"""

import math

import numpy as np

from urbanmorph_gis.arrays import Bools, Floats
from urbanmorph_gis.generators.courtat.history import Phase

_TINY = 1e-6


def exact_integral(segments: Floats, points: Floats) -> tuple[Floats, Floats]:
    """For each point, the integral of Eq. 16 and the distance to the nearest of the (n, 4) segments."""
    run = segments[:, 2:] - segments[:, :2]
    length = np.hypot(*run.T)
    unit_x, unit_y = run.T / length
    dx, dy = points[:, :1] - segments[:, 0], points[:, 1:] - segments[:, 1]
    along, across = dx * unit_x + dy * unit_y, np.abs(dy * unit_x - dx * unit_y)
    base = np.sqrt(across)
    halves = [np.sign(part) * (np.sqrt(np.abs(part) + across) - base) for part in (along, length - along)]
    squared = (along - along.clip(0, length)) ** 2 + across**2
    return 2 * (halves[0] + halves[1]).sum(axis=1), np.sqrt(squared.min(axis=1))


def _nearest_points(segments: Floats, point: Floats) -> Floats:
    run = segments[:, 2:] - segments[:, :2]
    share = ((point - segments[:, :2]) * run).sum(axis=1) / (run * run).sum(axis=1)
    nearest: Floats = segments[:, :2] + share.clip(0, 1)[:, None] * run
    return nearest


def _is_visible(segments: Floats, site: Floats, target: Floats) -> bool:
    sight, run, offset = target - site, segments[:, 2:] - segments[:, :2], segments[:, :2] - site
    with np.errstate(divide="ignore", invalid="ignore"):
        turn = sight[0] * run[:, 1] - sight[1] * run[:, 0]
        on_sight = (offset[:, 0] * run[:, 1] - offset[:, 1] * run[:, 0]) / turn
        on_segment = (offset[:, 0] * sight[1] - offset[:, 1] * sight[0]) / turn
    return not ((on_sight > 0) & (on_sight < 1 - _TINY) & (on_segment >= 0) & (on_segment <= 1)).any()


class PlainTown:
    """Vertices, and edges that are cut at every junction."""

    def __init__(self, half: float) -> None:
        self.points = np.array([[-half, 0.0], [half, 0.0]])
        self.edges = np.array([[0, 1]])

    @property
    def segments(self) -> Floats:
        return np.asarray(self.points[self.edges]).reshape(-1, 4)

    def grow(self, phase: Phase, rng: np.random.Generator) -> None:
        for _ in range(phase.settlements):
            tube = phase.spacing * (phase.sprawl_factor if rng.random() < phase.sprawl else 1)
            site = self._site(phase, tube, rng)
            targets = self._targets(site, phase)
            built = 1 + int((rng.random(len(targets) - 1) < phase.construction).sum())
            self._link(site, targets[:built])

    def _site(self, phase: Phase, tube: float, rng: np.random.Generator) -> Floats:
        longest = phase.max_length or math.inf
        half, margin = (phase.window / 2, longest) if phase.window else (math.inf, min(4 * tube, longest))
        low = np.maximum(self.points.min(axis=0) - margin, -half)
        high = np.minimum(self.points.max(axis=0) + margin, half)
        minima_area = 3 * len(self.points) * math.pi * (phase.tolerance * phase.spacing) ** 2
        draws = max(math.ceil(-math.log1p(-phase.organisation) * np.prod(high - low) / minima_area), 1)
        segments = self.segments
        while True:
            sites = low + (high - low) * rng.random((draws, 2))
            integral, nearest = exact_integral(segments, sites)
            free = (nearest >= tube) & (nearest <= longest)
            if free.any():
                potential = (math.sqrt(tube) / nearest - 1 / np.sqrt(nearest)) * integral
                return np.asarray(sites[free][potential[free].argmin()])
            draws = 1

    def _local_minima(self, site: Floats) -> Floats:
        """Feet of perpendiculars, and vertices that are the nearest point of all their edges."""
        nearest = _nearest_points(self.segments, site)
        at_end: Bools = np.abs(self.points[self.edges] - nearest[:, None]).sum(axis=2) < _TINY**2 * 1e3
        beaten = np.zeros(len(self.points), bool)
        beaten[self.edges[~at_end]] = True
        return np.vstack([nearest[~at_end.any(axis=1)], self.points[~beaten]])

    def _targets(self, site: Floats, phase: Phase) -> list[Floats]:
        segments, longest = self.segments, phase.max_length or math.inf
        minima = self._local_minima(site)
        away = np.hypot(*(minima - site).T)
        order = np.argsort(away)
        minima, away = minima[order], away[order]
        # Nearest first, so that sight lines are tested only where they can matter.
        waiting, targets = away <= longest, []
        while waiting.any():
            row = int(waiting.argmax())
            waiting[row] = False
            if not _is_visible(segments, site, minima[row]):
                continue
            apart = np.hypot(*(minima - minima[row]).T)
            waiting &= apart >= away
            rivals = minima[:row][apart[:row] < away[row]]
            if not any(_is_visible(segments, site, rival) for rival in rivals):
                targets += self._landings(segments, site, minima[row], phase)[:1]
        return sorted(targets, key=lambda target: math.dist(target, site))

    def _landings(self, segments: Floats, site: Floats, target: Floats, phase: Phase) -> list[Floats]:
        """Where a street aimed at `target` may end, best first."""
        clearance = phase.spacing / 50
        shift = np.hypot(*(self.points - target).T)
        is_preferred = (np.bincount(self.edges.ravel()) >= 3) | (shift <= _TINY)
        radius = np.where(is_preferred, max(phase.junction_radius * phase.spacing, clearance), clearance)
        close = np.flatnonzero(shift <= radius)
        ends = list(self.points[close[np.lexsort((shift[close], ~is_preferred[close]))]])
        if shift.min() > clearance:
            ends.append(target)

        def is_clear(end: Floats) -> bool:
            length = math.dist(site, end)
            short_end = end + (site - end) * 4 * clearance / length
            body = np.concatenate([site, short_end])[None]
            gaps = (
                _nearest_points(body, self.points) - self.points,
                _nearest_points(segments, short_end) - short_end,
            )
            grazes = min(np.hypot(*gap.T).min() for gap in gaps) < clearance
            return (
                length <= (phase.max_length or math.inf) and not grazes and _is_visible(segments, site, end)
            )

        return [end for end in ends if is_clear(end)]

    def _link(self, site: Floats, targets: list[Floats]) -> None:
        settlement = len(self.points)
        self.points = np.vstack([self.points, site])
        for target in targets:
            shift = np.abs(self.points - target).sum(axis=1)
            vertex = int(shift.argmin())
            if shift[vertex] > _TINY:
                edge = np.abs(_nearest_points(self.segments, target) - target).sum(axis=1).argmin()
                vertex = len(self.points)
                self.points = np.vstack([self.points, target])
                self.edges = np.vstack([self.edges, [vertex, self.edges[edge, 1]]])
                self.edges[edge, 1] = vertex
            self.edges = np.vstack([self.edges, [settlement, vertex]])
