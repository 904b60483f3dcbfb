"""Least-angle routes with no radius, from several origins at a time, by sweeps over a hierarchy.

A sweep visits the states in the same order whatever the origin. Choice is counted on the shortcuts, and
handed down to the segments that they stand for once for each chunk of origins.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from urbanmorph_gis.arrays import Bools, Floats
from urbanmorph_gis.graph.batches import Indices, Part, Workspaces, aligned_zeros
from urbanmorph_gis.graph.choice import MOST_ROUTES, ONE_ROUTE, too_many_ties
from urbanmorph_gis.graph.heap import SAME_METRES, Records
from urbanmorph_gis.graph.hierarchy import Hierarchy, renumbered
from urbanmorph_gis.graph.vectors import WIDTH, each, load, some, store, total, where
from urbanmorph_gis.kernels import inner_kernel, kernel

_ANGLE, _METRES, _ROUTES, _ONWARD = range(4)
_UP, _DOWN = 0, 1
Label = tuple[Any, Any, Any]
"""Vectors of the least angle, the metres and the number of tied routes."""


@dataclass(frozen=True)
class Shortcuts:
    """A hierarchy, with the arcs by which routes leave their origins."""

    hierarchy: Hierarchy
    steps: Records
    first_step: Indices
    """Where each segment's steps start."""

    @classmethod
    def of(cls, segments: int, arcs: Records, origins: int) -> "Shortcuts | None":
        """As `Hierarchy.of`."""
        hierarchy = Hierarchy.of(segments, arcs, origins)
        if hierarchy is None:
            return None
        steps = renumbered(arcs, hierarchy.position)
        steps = steps[np.argsort(steps["tail"], kind="stable")]
        return cls(
            hierarchy, steps, np.searchsorted(steps["tail"], 2 * np.arange(segments + 1)).astype(np.uint32)
        )

    def chunk(self, origins: int) -> int:
        """Enough of so many origins to make handing down cheap, but few enough to share them among cores."""
        return WIDTH * min(origins // 256 + 1, max(8, 1_000_000 // len(self.first_step)))


def sweeper(
    graph: Shortcuts, weights: Floats, *, at_destinations: bool, choice: bool
) -> Callable[[Indices], Part]:
    """The work for a chunk of origins, with the columns of `least_angle_sums`."""
    n, arcs, first, position = (
        len(weights),
        graph.hierarchy.arcs,
        graph.hierarchy.first,
        graph.hierarchy.position,
    )
    segments = np.argsort(position).astype(np.uint32)
    weightings = [np.ones(n)] if (weights == 1).all() else [np.ones(n), weights[segments]]
    plain_and_weighted = [0, len(weightings) - 1]

    def make() -> tuple[Floats, Floats, Bools]:
        labels, climbed = (
            aligned_zeros(2 * n, columns * WIDTH, np.float64).reshape(-1, columns, WIDTH)
            for columns in (4, 3)
        )
        return labels, climbed, np.zeros(2 * n, np.bool_)

    spaces = Workspaces(make)

    def work(origins: Indices) -> Part:
        flows, passing = np.zeros((len(weightings), len(arcs), 2)), np.zeros((len(weightings), n))
        arriving = np.zeros((len(weightings), n * at_destinations, 2))
        own = np.zeros((-(-len(origins) // WIDTH), len(weightings), 1, 2, WIDTH))
        with spaces.borrowed() as (labels, climbed, marked):
            for batch, found in enumerate(own):
                sources = position[origins[batch * WIDTH : (batch + 1) * WIDTH]]
                _label(arcs, first, graph.steps, graph.first_step, sources, labels, climbed, marked)
                for kind, weighting in enumerate(weightings):
                    mine = np.zeros((1, 1, WIDTH))
                    mine[0, 0, : len(sources)] = weighting[sources]
                    routes = _arrive(weighting, mine, labels, found[kind], arriving[kind])
                    if choice:
                        if routes > MOST_ROUTES:
                            raise too_many_ties()
                        _share_back(arcs, first, mine, labels, climbed, marked, flows[kind])
        for kind in range(len(weightings) * choice):
            _hand_down(arcs, graph.hierarchy.triangles, flows[kind], passing[kind])
        if not np.isfinite(passing).all():
            raise too_many_ties()
        sums = passing[plain_and_weighted].T
        if at_destinations:
            sums = np.hstack([sums, *arriving[plain_and_weighted]])
        by_origin = np.moveaxis(own[:, plain_and_weighted], -1, 1).reshape(-1, 4)[: len(origins)]
        return Part(segments, np.ascontiguousarray(sums), by_origin)

    return work


@kernel
def _label(
    arcs: Records,
    first: Indices,
    steps: Records,
    first_step: Indices,
    sources: Indices,
    labels: Floats,
    climbed: Floats,
    marked: Bools,
) -> None:
    """Label every state.

    Those that are climbed to are `marked`; `climbed` lists their labels on the way.
    """
    for state in range(len(marked)):
        marked[state] = False
    for lane in range(len(sources)):
        _write(climbed, 0, _unreached())
        climbed[0, _ANGLE, lane], climbed[0, _ROUTES, lane] = 0.0, ONE_ROUTE
        for at in range(first_step[sources[lane]], first_step[sources[lane] + 1]):
            _climb(_read(climbed, 0), steps[at], labels, marked)
    count = 0
    for state in range(len(marked)):
        if marked[state]:
            label = _read(labels, state)
            _write(climbed, count, label)
            count += 1
            for at in range(first[state], first[state + 1]):
                _climb(label, arcs[at], labels, marked)
    for state in range(len(marked) - 1, -1, -1):
        label = _read(labels, state) if marked[state] else _unreached()
        for at in range(first[state ^ 1], first[(state ^ 1) + 1]):
            label = _best(label, _read(labels, arcs[at]["head"] ^ 1), arcs[at])
        _write(labels, state, label)
    # An origin counts as reached, but by no route.
    for lane in range(len(sources)):
        for side in range(2):
            for column in range(_ONWARD):
                labels[2 * sources[lane] + side, column, lane] = 0.0


@kernel
def _arrive(weights: Floats, mine: Floats, labels: Floats, own: Floats, arriving: Floats) -> float:
    """Sum weights and depths, and share each destination among its routes. Return the count of routes."""
    weight = depth = all_routes = each(0.0)
    for segment in range(len(weights)):
        angle, metres, routes = _read(labels, 2 * segment)
        other_angle, other_metres, other_routes = _read(labels, 2 * segment + 1)
        all_routes = all_routes + routes + other_routes
        level, gap = angle == other_angle, metres - other_metres
        routes = where((angle < other_angle) | (level & (gap <= SAME_METRES)), routes, 0.0)
        other_routes = where((angle > other_angle) | (level & (gap >= -SAME_METRES)), other_routes, 0.0)
        share = each(weights[segment]) / (routes + other_routes)
        store(labels, 2 * segment, _ONWARD, where(routes > 0.0, share, 0.0))
        store(labels, 2 * segment + 1, _ONWARD, where(other_routes > 0.0, share, 0.0))
        angle = where(angle < other_angle, angle, other_angle)
        reached, angle = where(angle < np.inf, 1.0, 0.0), where(angle < np.inf, angle, 0.0)
        weight, depth = weight + reached * weights[segment], depth + angle * weights[segment]
        if len(arriving):
            arriving[segment, 0] += total(reached * load(mine, 0, 0))
            arriving[segment, 1] += total(angle * load(mine, 0, 0))
    store(own, 0, 0, weight)
    store(own, 0, 1, depth)
    return float(total(all_routes))


@kernel
def _share_back(
    arcs: Records, first: Indices, mine: Floats, labels: Floats, climbed: Floats, marked: Bools, flows: Floats
) -> None:
    """Add to `flows` what each one of an arc's routes carries, climbing and descending."""
    weights, count = load(mine, 0, 0), 0
    for state in range(len(marked)):
        count += marked[state]
        label, onward = _read(labels, state), load(labels, state, _ONWARD)
        if not some(onward > 0.0):
            continue
        for at in range(first[state ^ 1], first[(state ^ 1) + 1]):
            tail = arcs[at]["head"] ^ 1
            if not some(load(labels, tail, _ANGLE) + arcs[at]["angle"] == label[_ANGLE]):
                continue
            before = _read(labels, tail)
            carried = where(_leads_best(before, arcs[at], label), onward, 0.0)
            flows[at, _DOWN] += total(carried * before[_ROUTES] * weights)
            store(labels, tail, _ONWARD, load(labels, tail, _ONWARD) + carried * arcs[at]["routes"])
    for state in range(len(marked) - 1, -1, -1):
        if marked[state]:
            count -= 1
            before, onward = _read(climbed, count), load(labels, state, _ONWARD)
            for at in range(first[state], first[state + 1]):
                head = arcs[at]["head"]
                best = _leads_best(before, arcs[at], _read(labels, head))
                carried = where(best, load(labels, head, _ONWARD), 0.0)
                flows[at, _UP] += total(carried * before[_ROUTES] * weights)
                onward = onward + carried * arcs[at]["routes"]
            store(labels, state, _ONWARD, onward)


@kernel
def _hand_down(arcs: Records, triangles: Indices, flows: Floats, passing: Floats) -> None:
    """Credit each arc's flow to the segment that it leaves, and each shortcut's to those that it skips."""
    for at in range(len(arcs)):
        passing[arcs[at]["tail"] >> 1] += flows[at, _UP] * arcs[at]["routes"]
        passing[arcs[at]["head"] >> 1] += flows[at, _DOWN] * arcs[at]["routes"]
        flows[at, _UP] += flows[at, _DOWN]
    for at in range(len(triangles)):
        flow, one, other = flows[triangles[at, 0], _UP], triangles[at, 1], triangles[at, 2]
        flows[one, _UP] += flow * arcs[other]["routes"]
        flows[other, _UP] += flow * arcs[one]["routes"]
        passing[arcs[one]["tail"] >> 1] += flow * arcs[one]["routes"] * arcs[other]["routes"]


@inner_kernel
def _unreached() -> Label:
    return each(np.inf), each(0.0), each(0.0)


@inner_kernel
def _read(labels: Floats, state: int) -> Label:
    return load(labels, state, _ANGLE), load(labels, state, _METRES), load(labels, state, _ROUTES)


@inner_kernel
def _write(labels: Floats, state: int, label: Label) -> None:
    store(labels, state, _ANGLE, label[0])
    store(labels, state, _METRES, label[1])
    store(labels, state, _ROUTES, label[2])


@inner_kernel
def _climb(label: Label, arc: np.void, labels: Floats, marked: Bools) -> None:
    known = _read(labels, arc["head"]) if marked[arc["head"]] else _unreached()
    marked[arc["head"]] = True
    _write(labels, arc["head"], _best(known, label, arc))


@inner_kernel
def _best(known: Label, before: Label, arc: np.void) -> Label:
    """The better of a known label and the way by `arc`. Tied routes add up."""
    angle, metres, routes = before[0] + arc["angle"], before[1] + arc["metres"], before[2] * arc["routes"]
    level, gap = angle == known[0], metres - known[1]
    better = (angle < known[0]) | (level & (gap < -SAME_METRES))
    tied = known[2] + where(level & (gap <= SAME_METRES), routes, 0.0)
    return where(better, angle, known[0]), where(better, metres, known[1]), where(better, routes, tied)


@inner_kernel
def _leads_best(before: Label, arc: np.void, label: Label) -> Any:
    return (before[0] + arc["angle"] == label[0]) & (before[1] + arc["metres"] - label[1] <= SAME_METRES)
