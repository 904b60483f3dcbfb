"""Measuring a town before and after a change, from no more origins than need be.

Sums over origins add up, and only an origin within the radius of the change can find other routes.
Those are searched twice. The rest are searched once, and only if their routes pass a street that has changed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from urbanmorph_gis.analysis.movement.overlay import AFTER, BEFORE, Overlay
from urbanmorph_gis.analysis.syntax.angular_measures import AngularRoutes
from urbanmorph_gis.analysis.syntax.metric_measures import MetricRoutes
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.route_measures import Routes, Sums, without_loners
from urbanmorph_gis.arrays import Bools, Floats
from urbanmorph_gis.graph.metres import MetreGraph, Nearest

_ROUNDING = 1e-9
_MARGIN = 1e-3  # metres


@dataclass(frozen=True)
class Change:
    """The columns before and after, for every segment. The metric ones include those weighted by length."""

    angular: Sequence[Sums]
    metric: Sequence[Sums]
    measured: Bools


def difference(before: Floats, after: Floats) -> Floats:
    """`after - before`, and exactly 0 where they differ by rounding alone."""
    return np.where(np.isclose(before, after, rtol=_ROUNDING, atol=_ROUNDING), 0, after - before)


def measure_change(town: Overlay, radii: Sequence[Radius], *, whole: bool) -> Change:
    """Measure both sides. Unless `whole`, what the change cannot reach is left NaN."""
    old, there = town.sides[BEFORE], town.there
    graph = MetreGraph.of(old.ends, old.lines.lengths)

    def metres_from(ends: Bools) -> Floats:
        search = Nearest.of(graph, old.ends[ends[there[BEFORE]]], radius=max(r.value for r in radii))
        return town.spread(BEFORE, np.nan_to_num(search.to_middles(), posinf=np.nan))

    def sums(routes: Sequence[Routes], side: int, radius: Radius, origins: Bools) -> Sums:
        found = routes[side].sums(radius.value, np.flatnonzero(origins[there[side]]))
        return {name: town.spread(side, values, 0) for name, values in found.items()}

    kinds: list[Sequence[Routes]] = [
        [AngularRoutes(segments) for segments in town.sides],
        [MetricRoutes(segments, weights=segments.lines.lengths) for segments in town.sides],
    ]
    to_change = metres_from(town.altered_ends)
    near = {radius: (to_change <= radius.value + _MARGIN) | ~town.kept for radius in radii}
    twice = {
        (kind, radius): [sums(routes, side, radius, near[radius]) for side in (BEFORE, AFTER)]
        for kind, routes in enumerate(kinds)
        for radius in radii
    }
    rerouted = [difference(before["choice"], after["choice"]) != 0 for before, after in twice.values()]
    measured = np.logical_or.reduce([*near.values(), *rerouted]) | whole
    to_measured = np.where(measured, 0, metres_from(np.column_stack([measured, measured])))

    columns: list[list[Sums]] = [[{}, {}] for _ in kinds]
    for (kind, radius), parts in twice.items():
        rest = sums(kinds[kind], BEFORE, radius, (to_measured <= radius.value + _MARGIN) & ~near[radius])
        for side, (routes, part) in enumerate(zip(kinds[kind], parts, strict=True)):
            found = routes.measures(
                {name: (values + rest[name])[there[side]] for name, values in part.items()}
            )
            for name, values in without_loners(found, routes.segments).items():
                columns[kind][side][f"{name}_{radius.name}"] = np.where(
                    measured, town.spread(side, values), np.nan
                )
    return Change(columns[0], columns[1], measured)
