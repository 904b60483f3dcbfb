"""Measuring every segment at each radius, whichever routes are taken. Undefined values are NaN."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import Sample, estimate
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Floats, Ints

Sums = dict[str, Floats]


@dataclass(frozen=True)
class Routes(ABC):
    """A way of choosing routes over a segment map. Searches number the segments by place."""

    segments: Segments
    choice: bool = True
    weights: Floats | None = None
    slow_from: ClassVar[int] = 20_000
    """On so many segments, radius n is worth sampling."""

    def sums(self, radius: float, origins: Ints, *, at_destinations: bool = False) -> Sums:
        """Sums over the routes from `origins`. Those of separate origins add up.

        All but choice is credited to a route's origin or, if `at_destinations`, to its other end.
        """
        found = self._search(radius, np.sort(self._place[origins]), at_destinations)
        return {name: values[self._place] for name, values in found.items()}

    @abstractmethod
    def measures(self, sums: Sums) -> Sums:
        """The measures that follow from the sums over all origins."""

    @abstractmethod
    def step_depth(self, starts: Ints) -> Floats:
        """The depth of each segment from the nearest of `starts`."""

    @abstractmethod
    def _search(self, radius: float, origins: Ints, at_destinations: bool) -> Sums: ...

    @cached_property
    def _place(self) -> Ints:
        return np.argsort(self.segments.order)

    @cached_property
    def _ends(self) -> Ints:
        ends = self.segments.ends[self.segments.order].ravel()
        _, met, junction = np.unique(ends, return_index=True, return_inverse=True)
        return np.asarray(np.argsort(np.argsort(met))[junction].reshape(-1, 2))

    @cached_property
    def _weights(self) -> Floats:
        order = self.segments.order
        return np.ones(len(order)) if self.weights is None else np.array(self.weights[order], np.float64)


def route_measures(
    routes: Routes, radii: Sequence[Radius], sample: Sample | None = None, *, check: bool = True
) -> Sums:
    """Return the columns for each radius. With `check`, warn of one that says nothing."""
    segments = routes.segments
    columns: Sums = {}
    component, sizes = segments.component, np.bincount(segments.component)
    for radius in radii:
        errors: Sums = {}
        if radius.name == "n" and sample is not None:
            search = partial(routes.sums, radius.value, at_destinations=True)
            sums, errors = estimate(search, component, segments.order, sample)
            sums["node_count"] = sizes[component].astype(float)
            sums["sampled_weight"] = sums["total_weight"]
            sums["total_weight"] = np.bincount(component, routes.weights)[component].astype(float)
        else:
            sums = routes.sums(radius.value, segments.order)
            if check:
                _check_reach(radius, sums["node_count"][component == 0])
        measures = routes.measures(sums)
        measures |= {
            f"{name}_se": errors[name]
            for name in ("total_depth", "harmonic", "choice")
            if name in errors and name in measures
        }
        columns |= {
            f"{name}_{radius.name}": values for name, values in without_loners(measures, segments).items()
        }
    return columns


def without_loners(measures: Sums, segments: Segments) -> Sums:
    """With nothing but counts for the segments that meet no other."""
    alone = np.bincount(segments.component)[segments.component] == 1
    return {
        name: values if name in ("node_count", "total_weight") else np.where(alone, np.nan, values)
        for name, values in measures.items()
    }


def _check_reach(radius: Radius, counts: Floats) -> None:
    """Warn of a radius that says nothing on the main network, whose node counts are given."""
    if radius.name == "n" or len(counts) < 2:
        return
    if (share := counts.mean() / len(counts)) >= 0.95:
        extent = "the whole map" if share == 1 else f"nearly the whole map ({share:.1%} of all pairs)"
        progress.warn(
            f"The radius {radius.name} m covers {extent}, so it says no more than radius n. "
            "Use a smaller radius or a larger map, and check the map's units."
        )
    elif np.median(counts) == 1:
        progress.warn(
            f"Within the radius {radius.name} m most segments reach no other, and get NULL. "
            "Radii here are metres, not steps: try 400 or 800."
        )
