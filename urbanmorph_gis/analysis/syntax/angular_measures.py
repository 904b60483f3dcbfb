"""The measures of a segment map by least angle."""

from functools import cached_property, partial

import numpy as np

from urbanmorph_gis.analysis.syntax.axial_measures import ratio
from urbanmorph_gis.analysis.syntax.route_measures import Routes, Sums
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.graph.turn_sweeps import Shortcuts
from urbanmorph_gis.graph.turns import RIGHT_ANGLE, TurnGraph, least_angle_sums, least_angles

SAME_BEARING = 5e-8
"""Radians. Rounding a projected coordinate turns a piece 0.1 m long by about this much."""
MOST_AT_A_JUNCTION = 1000
FEWEST_TO_SWEEP = 1000
"""Origins. Finding a town's shortcuts takes as long as a few hundred plain searches."""
_SWEEPS_A_SEARCH = 20


class AngularRoutes(Routes):
    """The routes that turn least."""

    slow_from = 100_000

    def measures(self, sums: Sums) -> Sums:
        count = sums["node_count"]
        # A segment that reaches no other has no depth to speak of, and the offsets in NAIN would hide that.
        depth = np.where(count > 1, sums["total_depth"], np.nan)
        measures = {
            "node_count": count,
            "total_depth": depth,
            "integration": ratio(count**2, depth),
            "nain": count**1.2 / (depth + 2),
        }
        if self.choice:
            measures["choice"] = sums["choice"].round(9)
            measures["nach"] = np.log(measures["choice"] + 1) / np.log(depth + 3)
        if self.weights is not None:
            measures["total_weight"] = sums["total_weight"]
            measures["weighted_depth"] = np.where(count > 1, sums["weighted_depth"], np.nan)
            measures["weighted_integration"] = ratio(sums["total_weight"] ** 2, sums["weighted_depth"])
            if self.choice:
                measures["weighted_choice"] = sums["weighted_choice"]
        return measures

    def step_depth(self, starts: Ints) -> Floats:
        return least_angles(self._graph, self._place[starts])[self._place]

    def _search(self, radius: float, origins: Ints, at_destinations: bool) -> Sums:
        search = partial(
            least_angle_sums, at_destinations=at_destinations, choice=self.choice, weights=self._weights
        )
        # A sweep passes over the whole map, so on a small island a plain search is quicker.
        n, component = len(self._place), self.segments.component
        swept = np.bincount(component)[component[self.segments.order[origins]]] * _SWEEPS_A_SEARCH >= n
        worthwhile = np.isinf(radius) and swept.sum() >= FEWEST_TO_SWEEP
        shortcuts = Shortcuts.of(n, self._graph.arcs(), int(swept.sum())) if worthwhile else None
        if shortcuts is None:
            return search(self._graph, radius, origins)
        islands = search(self._graph, radius, origins[~swept])
        return {
            name: sums + islands[name] for name, sums in search(shortcuts, radius, origins[swept]).items()
        }

    @cached_property
    def _graph(self) -> TurnGraph:
        return _turn_graph(self.segments, self._ends)


def _turn_graph(segments: Segments, ends_by_place: Ints) -> TurnGraph:
    lines, order = segments.lines, segments.order
    if (busiest := np.bincount(segments.ends.ravel()).max()) > MOST_AT_A_JUNCTION:
        raise LimitError(
            f"{busiest:,} segments meet at one junction; the limit is {MOST_AT_A_JUNCTION:,}. "
            "Check that --snap suits the map's units."
        )
    bearings = whole_bearings(segments.directions)
    line = lines.line[lines.pieces]
    turns = np.abs((np.diff(bearings) + 2 * RIGHT_ANGLE) % (4 * RIGHT_ANGLE) - 2 * RIGHT_ANGLE)
    first = lines.offsets - np.arange(len(lines) + 1)
    bends = np.add.reduceat(np.append(turns * (line[1:] == line[:-1]), 0), first[:-1])
    headings = np.column_stack([bearings[first[:-1]], bearings[first[1:] - 1] + 2 * RIGHT_ANGLE])
    return TurnGraph.of(ends_by_place, headings[order], bends[order], lines.lengths[order])


def whole_bearings(directions: Floats) -> Ints:
    """Bearings in whole angle units, such that pieces drawn parallel or square are exactly so.

    Rounding each alone would let float noise break ties between routes, differently as the map is rotated.
    So bearings are measured from the longest piece, and those that agree but for noise are rounded as one.

    >>> (whole_bearings(np.array([[3, 3], [-1, 1 + 1e-9], [1, 0]])) / RIGHT_ANGLE).tolist()
    [0.0, 1.0, -0.5]
    """
    squares = (directions**2).sum(axis=1)
    angles = np.arctan2(directions[:, 1], directions[:, 0]) / (np.pi / 2)
    longest = angles[squares >= squares.max() * (1 - 1e-9)]
    seam = 0.3719  # Where quarter turns wrap round: far from the angles of any regular plan.
    quarters, within = np.divmod(angles - longest[np.argmin(longest % 1)] + seam, 1)
    order = np.argsort(within)
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(np.diff(within[order], prepend=0) > SAME_BEARING / (np.pi / 2))
    agreed = np.bincount(group, within * squares)[group] / np.bincount(group, squares)[group]
    return np.asarray(quarters * RIGHT_ANGLE + np.rint((agreed - seam) * RIGHT_ANGLE), np.int64)
