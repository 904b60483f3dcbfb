"""The columns of a visibility graph, by depthmapX's conventions. Undefined values are NaN."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any, Literal

import numpy as np
from scipy.special import gammaln, xlogy

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.axial_measures import depth_measures, ratio
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import Sample, estimate
from urbanmorph_gis.analysis.visibility.depths import BATCH, added, depth_counts, step_depth, triangle_counts
from urbanmorph_gis.analysis.visibility.fill import Fill
from urbanmorph_gis.analysis.visibility.lines import (
    add_lines_through,
    cost_sums,
    least_costs,
    leg_table,
    sum_over_neighbours,
)
from urbanmorph_gis.analysis.visibility.sight import GROUP, Sight, sight_of
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.kernels import parallel_chunks
from urbanmorph_gis.spreading import Search

Measure = Literal[
    "clustering",
    "control",
    "controllability",
    "through-vision",
    "isovist",
    "metric",
    "angular",
    "moments",
    "integrations",
    "all",
]
Columns = dict[str, Floats]
_LINKS_IN_A_CHUNK = 30_000_000


@dataclass(frozen=True)
class VisibilityGraph:
    """Filled cells and what they see."""

    fill: Fill
    sight: Sight
    degree: Ints

    @classmethod
    def of(cls, fill: Fill, reach: float) -> "VisibilityGraph":
        """Link the cells that see each other within `reach` metres."""
        return cls(fill, *sight_of(fill.lattice, fill.clustered(GROUP), reach / fill.lattice.cell))

    def depths(self, radii: Sequence[Radius], measures: Collection[str], sample: Sample | None) -> Columns:
        """Depth, integration and entropy at each radius, then the measures of a cell's neighbours."""
        n = len(self.degree)
        exact = [int(min(radius.value, n)) for radius in radii if radius.name != "n" or sample is None]
        deepest = max([*exact, 2 if "controllability" in measures else 0])
        counts = self._counts(self._order, deepest) if deepest else np.ones((1, n), np.int32)
        columns: Columns = {}
        for radius in radii:
            if radius.name == "n" and sample is not None:
                found = self._sampled(sample, "integrations" in measures)
            else:
                within = counts[: int(min(radius.value, n)) + 1]
                count, total = within.sum(axis=0, dtype=float), _total_depth(within)
                found = _of_depths(within, count, total, "integrations" in measures)
            columns |= {f"{name}_{radius.name}": values for name, values in found.items()}
        return columns | self._local(measures, counts[2:3].sum(axis=0))

    def through_vision(self) -> Floats:
        """How many sight lines, counted each way, pass through each cell."""
        lattice, size = self.fill.lattice, self._chunk(50 * self.degree.mean())
        search = _search(partial(_lines_through, shape=lattice.shape), size, "Through vision")
        return np.asarray(2 * search.run(np.arange(len(lattice), dtype=np.int64), self.sight), float)

    def mean_cost(self, kind: str, sample: Sample | None) -> Columns:
        """The `metric` or `angular` mean depth. As in depthmapX, the mean counts the cell itself."""
        angular, component = kind == "angular", self.fill.component
        legs, turning = leg_table(self.fill.lattice.shape, angular=angular), self._turning
        scale = (1 if angular else self.fill.lattice.cell) / self._node_count
        scale[self._node_count == 1] = np.nan

        size = self._chunk(self.degree[turning].sum())
        search = _search(partial(cost_sums, angular=angular), size, f"{kind.capitalize()} depth")

        def sums_from(origins: Ints) -> Columns:
            own, arriving = search.run(origins, self.sight, turning, legs)
            return {kind: np.where(self._node_count > sample.origins, arriving, own) if sample else own}

        if sample is None:
            return {f"{kind}_mean_depth": sums_from(np.arange(len(component), dtype=np.int64))[kind] * scale}
        sums, errors = estimate(sums_from, component, self._order, sample)
        return {f"{kind}_mean_depth": sums[kind] * scale, f"{kind}_mean_depth_se": errors[kind] * scale}

    def steps_from(self, starts: Ints, kinds: Collection[str]) -> Columns:
        """The depth from the nearest of `starts` in steps, and of each of the `kinds` metric and angular."""
        with progress.task("Step depth", 1 + len(kinds)) as advance:
            depth, lattice = step_depth(self.sight, starts), self.fill.lattice
            columns = {"step_depth": np.where(depth < 0, np.nan, depth)}
            for kind in kinds:
                advance(1)
                angular = kind == "angular"
                legs = leg_table(lattice.shape, angular=angular)
                costs = least_costs(self.sight, self._turning, legs, starts, angular=angular)
                columns[f"{kind}_step_depth"] = costs * (1 if angular else lattice.cell)
        return columns

    @cached_property
    def _order(self) -> Ints:
        return self.fill.clustered(BATCH)

    @cached_property
    def _turning(self) -> Bools:
        return self.fill.lattice.by_walls()

    @cached_property
    def _node_count(self) -> Floats:
        return np.bincount(self.fill.component)[self.fill.component].astype(float)

    @staticmethod
    def _chunk(links: float) -> int:
        return int(np.clip(_LINKS_IN_A_CHUNK / (links + 1), 1, 256))

    def _counts(self, origins: Ints, deepest: int) -> Ints:
        search = _search(
            partial(depth_counts, deepest=deepest), BATCH, "Summing depths", partial(reduce, added)
        )
        return np.asarray(search.run(origins, self.sight))

    def _sampled(self, sample: Sample, integrations: bool) -> Columns:
        pooled = np.zeros((1, len(self.degree)), np.int32)

        def sums_from(origins: Ints) -> Columns:
            nonlocal pooled
            counts = self._counts(origins, len(self.degree))
            total, pooled = _total_depth(counts), added(pooled, counts)
            return {"total": total}

        sums, errors = estimate(sums_from, self.fill.component, self._order, sample)
        count = self._node_count
        # Whatever was drawn, every cell that is not in sight is at least two steps away.
        total = np.maximum(sums["total"], 2 * (count - 1) - self.degree)
        error = ratio(errors["total"], count - 1)
        return _of_depths(pooled, count, total, integrations) | {"mean_depth_se": error}

    def _local(self, measures: Collection[str], two_away: Ints) -> Columns:
        n, k, cell = len(self.degree), self.degree.astype(float), self.fill.lattice.cell
        found = {}
        if {"clustering", "controllability"} & set(measures):
            pairs, seen_twice = _search(triangle_counts, BATCH, "Clustering").run(self._order, self.sight)
            found["clustering"] = ratio(pairs, k * (k - 1))
            found["controllability"] = k / (1 + two_away + seen_twice)
        sums = np.zeros((3, n))
        if {"control", "moments"} & set(measures):

            def add(start: int, stop: int) -> None:
                sum_over_neighbours(self.sight, self.degree, start, stop, sums)

            list(parallel_chunks(add, n, self._chunk(k.mean()), "Control"))
            found["control"] = sums[0]
        columns = {name: np.where(k < 2, np.nan, found[name]) for name in sorted(found) if name in measures}
        if "moments" in measures:
            columns |= {"first_moment": sums[1] * cell, "second_moment": sums[2] * cell**2}
        return columns


def _search(
    work: Callable[..., Any], chunk: int, label: str, gather: Callable[[Iterable[Any]], Any] = sum
) -> Search[Any]:
    """For work that needs no preparing, and takes the origins after the shared data."""
    return Search(partial(partial, work), gather, chunk, label)


def _lines_through(sight: Sight, origins: Ints, shape: tuple[int, int]) -> Ints:
    passing = np.zeros(shape, np.int64)
    add_lines_through(sight, origins, passing)
    return passing[sight.places[:, 1], sight.places[:, 0]]


def _total_depth(counts: Ints) -> Floats:
    return sum((depth * row.astype(float) for depth, row in enumerate(counts)), np.zeros(counts.shape[1]))


def _of_depths(counts: Ints, count: Floats, total: Floats, integrations: bool) -> Columns:
    """`counts` has the cells at each depth, or those of a sample."""
    syntax = depth_measures(count, total)
    mean, others = syntax["mean_depth"], counts[1:].sum(axis=0, dtype=float)
    entropy = np.where(others > 0, 0.0, np.nan)
    relativised = entropy.copy()
    for depth in range(1, len(counts)):
        share = ratio(counts[depth].astype(float), others)
        own = xlogy(share, share)
        entropy -= own
        # A Poisson distribution, but for depthmapX's (d + 1)! in place of d!.
        relativised += own - share * (depth * np.log(mean) - mean - gammaln(depth + 2))
    columns = {
        "node_count": count,
        "mean_depth": mean,
        "integration": syntax["integration"],
        "entropy": entropy / math.log(2),
        "relativised_entropy": relativised / math.log(2),
    }
    if integrations:
        pyramid = ratio(2 * (count - np.log2(count) - 1), (count - 1) * (count - 2))
        columns["p_integration"] = ratio(pyramid, syntax["ra"])
        excess = np.log2(np.maximum(total - count + 1, 1))
        columns["teklenburg_integration"] = ratio(np.log2(np.maximum(count - 2, 1) / 2), excess)
    return columns
