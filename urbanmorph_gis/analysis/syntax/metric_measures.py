"""The measures of a segment map by shortest distance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urbanmorph_gis.analysis.syntax.axial_measures import ratio
from urbanmorph_gis.analysis.syntax.route_measures import Routes, Sums
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.graph.metre_sums import shortest_route_sums
from urbanmorph_gis.graph.metres import MetreGraph, Nearest


@dataclass(frozen=True)
class MetricRoutes(Routes):
    """The shortest routes.

    With `whole_segments`, a radius must hold all of a segment, not just its middle.
    """

    whole_segments: bool = False

    def measures(self, sums: Sums) -> Sums:
        others = sums["node_count"] - 1
        depth = np.where(others > 0, sums["total_depth"], np.nan)
        measures = {
            "node_count": sums["node_count"],
            "total_depth": depth,
            "mean_depth": ratio(depth, others),
            "closeness": ratio(others, depth),
            "harmonic": sums["harmonic"],
            "straightness": ratio(sums["straightness"], others),
        }
        if self.choice:
            measures["choice"] = sums["choice"].round(9)
        if self.weights is not None:
            measures["total_weight"] = sums["total_weight"]
            # A sample that happens to be heavy overstates every weighted sum alike.
            total = sums["total_weight"]
            scale = ratio(total, sums["sampled_weight"]) if "sampled_weight" in sums else 1
            measures["weighted_depth"] = np.where(others > 0, scale * sums["weighted_depth"], np.nan)
            measures["weighted_mean_depth"] = ratio(measures["weighted_depth"], total - self.weights)
            measures["weighted_harmonic"] = scale * sums["weighted_harmonic"]
            if self.choice:
                measures["weighted_choice"] = sums["weighted_choice"]
        return measures

    def step_depth(self, starts: Ints) -> Floats:
        graph, chosen = self._graph, self._place[starts]
        depth = Nearest.of(
            graph, self._ends[chosen].ravel(), graph.lengths[chosen].repeat(2) / 2
        ).to_middles()
        depth[chosen] = 0
        return np.where(np.isfinite(depth), depth, np.nan)[self._place]

    def _search(self, radius: float, origins: Ints, at_destinations: bool) -> Sums:
        return shortest_route_sums(
            self._graph,
            self.segments.lines.middles[self.segments.order],
            radius,
            origins,
            at_destinations=at_destinations,
            choice=self.choice,
            weights=self._weights,
            counted_at=1.0 if self.whole_segments else 0.5,
        )

    @cached_property
    def _graph(self) -> MetreGraph:
        return MetreGraph.of(self._ends, self.segments.lines.lengths[self.segments.order])
