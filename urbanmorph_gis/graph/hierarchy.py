"""A contraction hierarchy of directed segments that keeps count of tied routes.

Segments are taken out one by one, and shortcuts stand in for the best routes through each. Every best route
then climbs that order and descends it in just one way, so a search needs no queue.

Segment `s` has the states `2 * s` and `2 * s + 1`, so `state ^ 1` is a state's reverse. Each arc has a
mirror, of the same cost, from the reverse of its head to the reverse of its tail. No best route uses a
segment twice.
"""

from dataclasses import dataclass

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Ints
from urbanmorph_gis.graph.batches import Indices
from urbanmorph_gis.graph.heap import ENTRY, SAME_METRES, Index, Records, pop, push
from urbanmorph_gis.kernels import inner_kernel, kernel

ARC = np.dtype(
    [
        ("tail", np.uint32),
        ("head", np.uint32),
        *((name, np.float64) for name in ("angle", "metres", "routes")),
    ]
)
"""So many tied routes from one state to another. Angles are whole numbers."""

_LINKED_ARC = np.dtype([*ARC.descr, ("next", np.uint32), ("since", np.uint32)])
"""`next` is another arc from the same tail. Triangles before `since` are of routes that were then beaten."""
_STATE = np.dtype(
    [
        ("angle", np.float64),
        ("metres", np.float64),
        *((name, np.uint32) for name in ("arc", "search", "wanted", "level", "after")),
    ]
)
"""A search's label, and the first `arc` out. Beneath it lie `level` layers, and no segment past `after`."""
_END = 2**32 - 1
_ARCS, _TRIANGLES, _QUEUED, _SEARCHES, _STEPS = range(5)
_ROOM = 8
"""Arcs for each one given. Towns need 2 to 4."""
_STEPS_AT_ONCE = 5_000_000
_MOST_TIED = 2.0**500
_MOST_SETTLED = 200
"""A search for a better route gives up after so many states. That only leaves a needless shortcut."""


@dataclass(frozen=True)
class Hierarchy:
    """Segments are renumbered so that each comes before those that it was linked to when taken out."""

    position: Indices
    """The new number of each segment."""
    arcs: Records
    """Those that climb, in order of their tails. Their mirrors are those that descend."""
    first: Indices
    """Where each state's arcs start."""
    triangles: Indices
    """Rows of a shortcut and two arcs, out of the segment that it skips, that it stands for. Latest first."""

    @classmethod
    def of(cls, segments: int, given: Records, origins: int) -> "Hierarchy | None":
        """Contract a graph whose arcs `a` and `a ^ 1` are mirrors.

        Give up, as on a perfect grid, at about a sixth of the cost of plain searches from so many `origins`.
        """
        room = _ROOM * len(given) + 1000
        arcs, triangles = np.zeros(room, _LINKED_ARC), np.empty((room, 3), np.uint32)
        arcs[list(ARC.fields or ())][: len(given)] = given
        states = np.zeros(2 * segments, _STATE)
        states["arc"], states["after"] = _END, np.arange(2 * segments) // 2
        queue, heap = np.zeros(segments + 1, ENTRY), np.empty(room + 2, ENTRY)
        queue["state"] = queue["metres"] = 2 * np.arange(segments + 1)
        counts = np.array([len(given), 0, segments, 0, 0], np.int64)
        with progress.task("Finding shortcuts", segments) as advance:
            while left := int(counts[_QUEUED]):
                fits = _contract(arcs, states, triangles, queue, heap, counts, _MOST_SETTLED)
                if not fits or (counts[_QUEUED] and 2 * counts[_STEPS] > origins * len(given)):
                    return None
                advance(left - int(counts[_QUEUED]))
        made = triangles[: counts[_TRIANGLES]]
        made = made[(np.arange(len(made)) >= arcs["since"][made[:, 0]]) & (made[:, 1] != _END)]
        return cls._ordered(states[::2], arcs[: counts[_ARCS]], made[::-1])

    @classmethod
    def _ordered(cls, segments: Records, linked: Records, triangles: Indices) -> "Hierarchy":
        # A segment comes straight after those beneath it, so that a sweep finds them in the cache.
        position = np.argsort(np.lexsort((segments["level"], segments["after"]))).astype(np.uint32)
        arcs = renumbered(linked[list(ARC.fields or ())].astype(ARC), position)
        climbing = np.flatnonzero(arcs["tail"] < arcs["head"])
        order = np.argsort(arcs["tail"][climbing], kind="stable")
        arcs = arcs[climbing[order]]
        first = np.searchsorted(arcs["tail"], np.arange(2 * len(segments) + 1)).astype(np.uint32)
        return cls(position, arcs, first, np.argsort(order).astype(np.uint32)[triangles // 2])


def renumbered(arcs: Records, position: Indices) -> Records:
    """The arcs, with each segment at its `position`."""
    moved = arcs.copy()
    for end in ("tail", "head"):
        moved[end] = 2 * position[arcs[end] // 2] + arcs[end] % 2
    return moved


@kernel
def _contract(
    arcs: Records,
    states: Records,
    triangles: Indices,
    queue: Records,
    heap: Records,
    counts: Ints,
    patience: int,
) -> bool:
    """Take out segments for a while, those first that need the fewest shortcuts. False if out of room."""
    if counts[_STEPS] == 0:
        for given in range(counts[_ARCS]):
            _link(arcs, states, given, arcs[given]["tail"], arcs[given]["head"])
    pause = counts[_STEPS] + _STEPS_AT_ONCE
    while counts[_QUEUED] and counts[_STEPS] < pause:
        state = np.int64(queue[0]["state"])
        counts[_QUEUED] = pop(queue, counts[_QUEUED])
        ways_on, ways_in = _degree(arcs, states, state), _degree(arcs, states, state ^ 1)
        first = stop = counts[_TRIANGLES]
        counts[_STEPS] += 1 + ways_on * ways_in
        if max(first, counts[_ARCS]) + 2 * ways_on * ways_in > len(arcs):
            return False
        if ways_on < ways_in:
            state ^= 1
        back = states[state ^ 1]["arc"]
        while back != _END:
            stop = _list_needed(arcs, states, heap, counts, patience, back ^ 1, triangles, stop)
            back = arcs[back]["next"]
        # Shortcuts made for each arc removed, and a little for depth, which spreads the work over the map.
        cost = 4000 * (stop - first) // (1 + ways_on + ways_in) + 300 * states[state]["level"]
        if counts[_QUEUED] and cost > queue[0]["angle"] + 300:
            counts[_QUEUED] = push(queue, counts[_QUEUED], cost, float(state), np.uint64(state))
            continue
        for side in range(2):
            _unlink(arcs, states, state ^ side)
        for at in range(first, stop):
            if _add_shortcut(arcs, states, triangles, counts, at) > _MOST_TIED:
                return False
        counts[_TRIANGLES] = stop
    return True


@inner_kernel
def _list_needed(
    arcs: Records,
    states: Records,
    heap: Records,
    counts: Ints,
    patience: int,
    entry: int,
    triangles: Indices,
    stop: int,
) -> int:
    """List each way on from the arc `entry` that a short search cannot beat. Return the list's new end."""
    into = arcs[entry]
    counts[_SEARCHES] += 1
    search, farthest = counts[_SEARCHES], -1.0
    arc = states[into["head"]]["arc"]
    while arc != _END:
        step, there = arcs[arc], states[arcs[arc]["head"]]
        there["angle"], there["metres"] = into["angle"] + step["angle"], into["metres"] + step["metres"]
        there["search"], there["wanted"] = search, step["head"] >> 1 != into["tail"] >> 1
        farthest, arc = max(farthest, there["angle"] if there["wanted"] else -1.0), step["next"]
    start = states[into["tail"]]
    start["angle"], start["metres"], start["search"], start["wanted"] = 0.0, 0.0, search, 0
    size, settled = push(heap, 0, 0, 0.0, np.uint64(into["tail"])), 0
    while size and heap[0]["angle"] <= farthest and settled < patience:
        here, metres = states[heap[0]["state"]], heap[0]["metres"]
        size = pop(heap, size)
        if metres != here["metres"]:
            continue
        settled, arc = settled + 1, here["arc"]
        while arc != _END:
            step, there = arcs[arc], states[arcs[arc]["head"]]
            angle, metres, arc = here["angle"] + step["angle"], here["metres"] + step["metres"], step["next"]
            counts[_STEPS] += 1
            known = there["search"] == search
            if (
                angle > farthest
                or step["head"] == into["head"]
                or (known and not _beats(angle, metres, there["angle"], there["metres"]))
            ):
                continue
            was_farthest = known and there["wanted"] == 1 and there["angle"] == farthest
            there["angle"], there["metres"], there["search"], there["wanted"] = angle, metres, search, 0
            size = push(heap, size, int(angle), metres, np.uint64(step["head"]))
            if was_farthest:
                farthest = _farthest_wanted(arcs, states, into["head"])
    arc = states[into["head"]]["arc"]
    while arc != _END:
        triangles[stop, 1], triangles[stop, 2] = entry, arc
        stop, arc = stop + states[arcs[arc]["head"]]["wanted"], arcs[arc]["next"]
    return stop


@inner_kernel
def _farthest_wanted(arcs: Records, states: Records, state: Index) -> float:
    farthest, arc = -1.0, states[state]["arc"]
    while arc != _END:
        there = states[arcs[arc]["head"]]
        farthest, arc = max(farthest, there["angle"] if there["wanted"] else -1.0), arcs[arc]["next"]
    return farthest


@inner_kernel
def _add_shortcut(arcs: Records, states: Records, triangles: Indices, counts: Ints, at: int) -> float:
    """Join the two arcs of a triangle, as a new arc or as part of an old one. Return its count of routes."""
    into, onward = arcs[triangles[at, 1]], arcs[triangles[at, 2]]
    angle, metres = into["angle"] + onward["angle"], into["metres"] + onward["metres"]
    arc = states[into["tail"]]["arc"]
    while arc != _END and arcs[arc]["head"] != onward["head"]:
        arc = arcs[arc]["next"]
    new = arc == _END
    if new:
        arc = counts[_ARCS]
        counts[_ARCS] += 2
        _link(arcs, states, arc, into["tail"], onward["head"])
        _link(arcs, states, arc + 1, np.uint32(onward["head"] ^ 1), np.uint32(into["tail"] ^ 1))
    triangles[at, 0] = arc
    # The way through the segment's other state may have been added since this one was listed.
    if not new and _beats(arcs[arc]["angle"], arcs[arc]["metres"], angle, metres):
        triangles[at, 1] = _END
        return 0.0
    for side in range(2):
        shortcut = arcs[arc ^ side]
        if new or _beats(angle, metres, shortcut["angle"], shortcut["metres"]):
            shortcut["angle"], shortcut["metres"], shortcut["routes"], shortcut["since"] = (
                angle,
                metres,
                0.0,
                at,
            )
        shortcut["routes"] += into["routes"] * onward["routes"]
    return float(arcs[arc]["routes"])


@inner_kernel
def _degree(arcs: Records, states: Records, state: Index) -> int:
    count, arc = 0, states[state]["arc"]
    while arc != _END:
        count, arc = count + 1, arcs[arc]["next"]
    return count


@inner_kernel
def _link(arcs: Records, states: Records, arc: int, tail: Index, head: Index) -> None:
    arcs[arc]["tail"], arcs[arc]["head"], arcs[arc]["next"] = tail, head, states[tail]["arc"]
    states[tail]["arc"] = arc


@inner_kernel
def _unlink(arcs: Records, states: Records, state: Index) -> None:
    """Remove the mirrors of a state's arcs, and raise their segments above it."""
    arc = states[state]["arc"]
    while arc != _END:
        mirror, other = arcs[arc ^ 1], states[arcs[arc]["head"] ^ 1]
        twin = states[arcs[arc]["head"]]
        other["level"] = twin["level"] = max(other["level"], states[state]["level"] + 1)
        other["after"] = twin["after"] = max(other["after"], states[state]["after"])
        before = other["arc"]
        if before == arc ^ 1:
            other["arc"] = mirror["next"]
        else:
            while arcs[before]["next"] != arc ^ 1:
                before = arcs[before]["next"]
            arcs[before]["next"] = mirror["next"]
        arc = arcs[arc]["next"]


@inner_kernel
def _beats(angle: float, metres: float, other_angle: float, other_metres: float) -> bool:
    return (angle < other_angle) | ((angle == other_angle) & (metres < other_metres - SAME_METRES))
