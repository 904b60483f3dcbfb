"""Least-angle searches over directed segments.

A state is a segment with a direction of travel. Angles are whole numbers, so routes that turn equally tie
exactly; then the shorter wins, and what is still tied is shared.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.graph.batches import Indices, Part, list_new, searches_per_chunk
from urbanmorph_gis.graph.choice import MOST_ROUTES, ONE_ROUTE
from urbanmorph_gis.graph.heap import ENTRY, SAME_METRES, Index, Records, pop, push
from urbanmorph_gis.graph.hierarchy import ARC
from urbanmorph_gis.graph.route_sums import in_turn, route_sums
from urbanmorph_gis.graph.turn_sweeps import Shortcuts, sweeper
from urbanmorph_gis.kernels import inline_kernel, kernel

RIGHT_ANGLE = 720_720 * 1280
"""Angle units in 90 degrees. It divides by 2 to 16, so the angles of regular plans are whole."""

_OF_ROUTES = ("node_count", "total_depth", "total_weight", "weighted_depth")
_UNREACHED = 2**62
_STATE = np.dtype(
    [
        *((name, np.uint32) for name in ("segment", "reverse", "first_next", "stop_next", "enter", "leave")),
        ("half_bend", np.int64),
        ("half_length", np.float64),
    ]
)
_LABEL = np.dtype(
    [
        ("angle", np.int64),
        ("metres", np.float64),
        ("routes", np.float64),
        ("onward", np.float64),
        ("weighted_onward", np.float64),
        ("before", np.uint32),
        ("tied", np.uint32),
    ]
)


@dataclass(frozen=True)
class TurnGraph:
    """Directed segments, numbered so that those leaving one junction are consecutive."""

    states: Records
    forward: Indices
    """Each segment's state from its first end to its second."""
    transitions: int

    @classmethod
    def of(cls, ends: Ints, headings: Ints, bends: Ints, lengths: Floats) -> "TurnGraph":
        """Build from each segment's two junctions, its heading away from each, its own turning and length.

        Searches are quickest when segments and junctions that lie close have close numbers.
        """
        junction = ends.ravel()
        end_of = np.argsort(junction, kind="stable")
        state_of = np.empty_like(end_of)
        state_of[end_of] = np.arange(len(end_of))
        degree = np.bincount(junction)
        stop = np.cumsum(degree)
        segment, far_end = end_of // 2, end_of ^ 1
        states = np.empty(len(end_of), _STATE)
        states["segment"], states["reverse"] = segment, state_of[far_end]
        states["first_next"], states["stop_next"] = (
            (stop - degree)[junction[far_end]],
            stop[junction[far_end]],
        )
        states["enter"] = headings.ravel()[end_of] % (4 * RIGHT_ANGLE)
        states["leave"] = (headings.ravel()[far_end] + 2 * RIGHT_ANGLE) % (4 * RIGHT_ANGLE)
        # Costs are kept doubled, so that half a bend is whole.
        states["half_bend"], states["half_length"] = bends[segment], lengths[segment] / 2
        return cls(states, state_of[::2].astype(np.uint32), int(np.sum(degree * (degree - 1))))

    def arcs(self) -> Records:
        """Every step from one segment to another, as `Hierarchy.of` takes them."""
        states = self.states
        ways = states["stop_next"].astype(np.int64) - states["first_next"]
        tail = np.repeat(np.arange(len(states)), ways)
        head = np.arange(len(tail)) + np.repeat(states["stop_next"] - np.cumsum(ways), ways)
        once = states["segment"][tail] < states["segment"][head]
        tail, head = tail[once], head[once]
        here, there = states[tail], states[head]
        arcs = np.ones(len(tail), ARC)
        arcs["angle"], arcs["metres"] = _turning(here, there), here["half_length"] + there["half_length"]
        number = 2 * states["segment"] + (self.forward[states["segment"]] != np.arange(len(states)))
        arcs = arcs.repeat(2)
        arcs["tail"] = np.column_stack([number[tail], number[head] ^ 1]).ravel()
        arcs["head"] = np.column_stack([number[head], number[tail] ^ 1]).ravel()
        return arcs

    def scratch(self, starts: int) -> tuple[Records, Records]:
        """The labels and the heap for a search from so many segments."""
        labels = np.zeros(len(self.states), _LABEL)
        labels["angle"] = _UNREACHED
        return labels, np.empty(self.transitions + 2 * starts + 2, ENTRY)


def least_angles(graph: TurnGraph, starts: Ints) -> Floats:
    """Each segment's depth in right angles from the nearest of `starts`, or NaN."""
    labels, heap = graph.scratch(len(starts))
    _settle(
        graph.states, graph.forward[np.unique(starts)], np.inf, labels, heap, np.empty(len(labels), np.uint32)
    )
    angles = np.minimum(labels["angle"], labels["angle"][graph.states["reverse"]])[graph.forward]
    return np.where(angles < _UNREACHED, angles / (2 * RIGHT_ANGLE), np.nan)


def least_angle_sums(
    graph: TurnGraph | Shortcuts,
    radius: float,
    origins: Ints,
    *,
    at_destinations: bool,
    choice: bool,
    weights: Floats,
) -> dict[str, Floats]:
    """The `route_sums` of the least-angle routes from `origins`, up to `radius` metres between midpoints.

    Depths are in right angles. Without a radius they are the same both ways. `Shortcuts` know no radius.
    """
    n = len(weights)
    if isinstance(graph, Shortcuts):
        prepare, chunk = partial(sweeper), graph.chunk(len(origins))
    else:
        prepare, chunk = partial(_searcher, radius=float(radius)), searches_per_chunk(n, radius)
    sums = route_sums(
        partial(prepare, at_destinations=at_destinations, choice=choice),
        (graph, weights),
        origins,
        _OF_ROUTES,
        segments=n,
        at_destinations=at_destinations,
        chunk=chunk,
        label="Least-angle routes",
        radius=radius,
    )
    return sums | {name: sums[name] / (2 * RIGHT_ANGLE) for name in ("total_depth", "weighted_depth")}


def _searcher(
    graph: TurnGraph, weights: Floats, *, radius: float, at_destinations: bool, choice: bool
) -> Callable[[Indices], Part]:
    return in_turn(
        partial(_search_chunk, graph.states, graph.forward, weights, radius, choice),
        lambda: (*graph.scratch(1), np.empty((2, len(graph.states)), np.uint32)),
        _OF_ROUTES,
        segments=len(weights),
        at_destinations=at_destinations,
    )


@kernel
def _search_chunk(
    states: Records,
    forward: Indices,
    weights: Floats,
    radius: float,
    choice: bool,
    sources: Indices,
    labels: Records,
    heap: Records,
    lists: Indices,
    own: Floats,
    sums: Floats,
    is_listed: Bools,
    listed: Indices,
) -> int:
    order, reached = lists[0], lists[1]
    at_destinations = sums.shape[1] > 2
    length = 0
    for row, source in enumerate(sources):
        settled = _settle(states, forward[source : source + 1], radius + SAME_METRES, labels, heap, order)
        count, depth, weight, weighted_depth = 0, 0.0, 0.0, 0.0
        # Last settled first: every route that goes on from a state has then been shared back to it.
        for back in range(settled):
            state = order[np.uint64(settled - 1 - back)]
            label, segment = labels[state], states[state]["segment"]
            other = labels[states[state]["reverse"]]
            gap = label["metres"] - other["metres"]
            level = label["angle"] == other["angle"]
            both = level & (abs(gap) <= SAME_METRES)
            ends_here = both | (label["angle"] < other["angle"]) | (level & (gap < 0))
            counted = ends_here & ((not both) | (state < states[state]["reverse"]))
            angle = float(label["angle"]) * counted
            reached[np.uint64(count)] = segment
            count += counted
            depth += angle
            weight += weights[segment] * counted
            weighted_depth += weights[segment] * angle
            if at_destinations:
                sums[segment, 2] += counted
                sums[segment, 3] += angle
                sums[segment, 4] += weights[source] * counted
                sums[segment, 5] += weights[source] * angle
            if choice and segment != source:
                if label["routes"] > MOST_ROUTES:
                    return -1
                sums[segment, 0] += label["routes"] * label["onward"]
                sums[segment, 1] += label["routes"] * label["weighted_onward"] * weights[source]
                share = ends_here / (label["routes"] + both * other["routes"])
                onward = label["onward"] + share
                weighted_onward = label["weighted_onward"] + share * weights[segment]
                if label["tied"]:
                    _share_among_ties(states, labels, state, onward, weighted_onward)
                else:
                    labels[label["before"]]["onward"] += onward
                    labels[label["before"]]["weighted_onward"] += weighted_onward
        for at in range(settled):
            labels[order[at]]["angle"] = _UNREACHED
        own[row, 0], own[row, 1], own[row, 2], own[row, 3] = count, depth, weight, weighted_depth
        length = list_new(reached[:count], is_listed, listed, length)
    return length


@kernel
def _settle(
    states: Records, origins: Indices, radius: float, labels: Records, heap: Records, order: Indices
) -> int:
    """Label the states within `radius`; list them in `order`, each after those it is reached from."""
    size = settled = 0
    for origin in origins:
        for start in (np.uint64(origin), np.uint64(states[origin]["reverse"])):
            _relabel(labels[start], 0, 0.0, ONE_ROUTE, start)
            size = push(heap, size, 0, 0.0, start)
    while size:
        state = heap[0]["state"]
        current = heap[0]["angle"] == labels[state]["angle"] and heap[0]["metres"] == labels[state]["metres"]
        size = pop(heap, size)
        while current:
            order[np.uint64(settled)] = state
            settled += 1
            here, label = states[state], labels[state]
            if label["tied"]:
                label["routes"] = _tied_routes(states, labels, state)
            current = False
            for following in range(np.uint64(here["first_next"]), np.uint64(here["stop_next"])):
                there, known = states[following], labels[following]
                metres = label["metres"] + here["half_length"] + there["half_length"]
                angle = label["angle"] + _cost(here, there)
                if (following == here["reverse"]) | (metres > radius) | (angle > known["angle"]):
                    continue
                if angle == known["angle"] and metres >= known["metres"] - SAME_METRES:
                    known["tied"] |= metres <= known["metres"] + SAME_METRES
                    continue
                _relabel(known, angle, metres, label["routes"], state)
                if here["stop_next"] - here["first_next"] == 2:
                    # There is no other way in, so the label is final and need not queue.
                    state, current = following, True
                    break
                size = push(heap, size, angle, metres, following)
    return settled


@inline_kernel
def _relabel(label: np.void, angle: int, metres: float, routes: float, before: Index) -> None:
    label["angle"], label["metres"], label["routes"], label["before"] = angle, metres, routes, before
    label["onward"] = label["weighted_onward"] = 0.0
    label["tied"] = 0


def _turning(here: Any, there: Any) -> Any:
    """Twice the turning from the middle of one state to that of the next. It takes arrays of them too."""
    short_of_u_turn = abs(abs(np.int64(here["leave"]) - np.int64(there["enter"])) - 2 * RIGHT_ANGLE)
    return here["half_bend"] + 2 * (2 * RIGHT_ANGLE - short_of_u_turn) + there["half_bend"]


_cost = inline_kernel(_turning)


@kernel
def _leads_best(states: Records, labels: Records, before: Index, state: Index) -> bool:
    """Whether a best route to `state` comes straight from `before`."""
    here, there = states[before], states[state]
    metres = labels[before]["metres"] + here["half_length"] + there["half_length"]
    return bool(
        here["reverse"] != state
        and labels[before]["angle"] + _cost(here, there) == labels[state]["angle"]
        and abs(metres - labels[state]["metres"]) <= SAME_METRES
    )


@kernel
def _tied_routes(states: Records, labels: Records, state: Index) -> float:
    back, routes = states[states[state]["reverse"]], 0.0
    for leaving in range(back["first_next"], back["stop_next"]):
        before = states[leaving]["reverse"]
        if _leads_best(states, labels, before, np.uint32(state)):
            routes += labels[before]["routes"]
    return routes


@kernel
def _share_among_ties(states: Records, labels: Records, state: Index, onward: float, weighted: float) -> None:
    back = states[states[state]["reverse"]]
    for leaving in range(back["first_next"], back["stop_next"]):
        before = states[leaving]["reverse"]
        if _leads_best(states, labels, before, state):
            labels[before]["onward"] += onward
            labels[before]["weighted_onward"] += weighted
