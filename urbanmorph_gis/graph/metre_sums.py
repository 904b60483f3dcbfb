"""Sums over many shortest routes: between the middles of edges, and from places to origins."""

from collections.abc import Callable
from functools import partial

import numpy as np

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.graph.batches import Indices, Part, Tally, Workspaces, list_new, searches_per_chunk
from urbanmorph_gis.graph.choice import MOST_ROUTES
from urbanmorph_gis.graph.heap import SAME_METRES, Records
from urbanmorph_gis.graph.metres import MetreGraph, settle
from urbanmorph_gis.graph.route_sums import in_turn, route_sums
from urbanmorph_gis.kernels import kernel, parallel_chunks

_OF_ROUTES = (
    *("node_count", "total_depth", "harmonic", "straightness"),
    *("total_weight", "weighted_depth", "weighted_harmonic"),
)


def shortest_route_sums(
    graph: MetreGraph,
    middles: Floats,
    radius: float,
    origins: Ints,
    *,
    at_destinations: bool,
    choice: bool,
    weights: Floats,
    counted_at: float,
) -> dict[str, Floats]:
    """The `route_sums` of the shortest routes from the middles of `origins` to those within `radius`.

    An edge is within it if the share `counted_at` of its length is. `straightness` is a sum, not a mean.
    """
    return route_sums(
        partial(_searcher, rules=(radius + SAME_METRES, counted_at, choice), at_destinations=at_destinations),
        (graph, middles, weights),
        origins,
        _OF_ROUTES,
        segments=len(weights),
        at_destinations=at_destinations,
        chunk=searches_per_chunk(len(weights), radius),
        label="Shortest routes",
        radius=radius,
    )


def _searcher(
    graph: MetreGraph,
    middles: Floats,
    weights: Floats,
    *,
    rules: tuple[float, float, bool],
    at_destinations: bool,
) -> Callable[[Indices], Part]:
    return in_turn(
        partial(
            _between_middles, graph.first, graph.arcs, graph.ends, graph.lengths, middles, weights, *rules
        ),
        lambda: (*graph.scratch(2), np.empty(len(weights) + 1, np.uint32)),
        _OF_ROUTES,
        segments=len(weights),
        at_destinations=at_destinations,
    )


@kernel
def _between_middles(
    first: Indices,
    arcs: Records,
    ends: Indices,
    lengths: Floats,
    middles: Floats,
    weights: Floats,
    radius: float,
    counted_at: float,
    choice: bool,
    sources: Indices,
    labels: Records,
    heap: Records,
    order: Indices,
    reached: Indices,
    own: Floats,
    sums: Floats,
    is_listed: Bools,
    listed: Indices,
) -> int:
    at_destinations, length, starts = sums.shape[1] > 2, 0, np.empty(2)
    for row, source in enumerate(sources):
        starts[:] = lengths[source] / 2
        settled = settle(first, arcs, ends[source], starts, radius, labels, heap, order)
        x, y, mine = middles[source, 0], middles[source, 1], weights[source]
        reached[0], count, weight = source, 1, mine
        depth = harmonic = straightness = weighted_depth = weighted_harmonic = 0.0
        if at_destinations:
            sums[source, 2] += 1
            sums[source, 6] += mine
        # Farthest first: every route that goes on from a node has then been shared back to it.
        for node in order[:settled][::-1]:
            label, onward, weighted_onward = labels[node], 0.0, 0.0
            if choice and label["routes"] > MOST_ROUTES:
                return -1
            for arc in arcs[first[node] : first[node + np.uint32(1)]]:
                edge, other = arc["end"] >> np.uint32(1), labels[arc["head"]]
                gap = other["metres"] - label["metres"]
                if (gap < -SAME_METRES) | (edge == source):
                    continue
                if label["metres"] + arc["length"] * counted_at > radius:
                    continue
                both, theirs = gap <= SAME_METRES, weights[edge]
                if not (both and arc["end"] & 1):
                    metres = label["metres"] + arc["length"] / 2
                    inverse = 1 / metres
                    direct = np.sqrt((middles[edge, 0] - x) ** 2 + (middles[edge, 1] - y) ** 2) * inverse
                    reached[np.uint64(count)] = edge
                    count, depth, harmonic = count + 1, depth + metres, harmonic + inverse
                    straightness += direct
                    weight += theirs
                    weighted_depth += theirs * metres
                    weighted_harmonic += theirs * inverse
                    if at_destinations:
                        for at, part in enumerate((1.0, metres, inverse, direct, mine, mine * metres)):
                            sums[edge, 2 + at] += part
                        sums[edge, 8] += mine * inverse
                if choice:
                    share = 1 / (label["routes"] + both * other["routes"])
                    onward, weighted_onward = onward + share, weighted_onward + share * theirs
                    if abs(gap - arc["length"]) <= SAME_METRES:
                        onward += other["onward"]
                        weighted_onward += other["weighted_onward"]
                        sums[edge, 0] += label["routes"] * other["onward"]
                        sums[edge, 1] += label["routes"] * other["weighted_onward"] * mine
            label["onward"], label["weighted_onward"] = onward, weighted_onward
        for node in order[:settled]:
            labels[node]["metres"] = np.inf
        found = float(count), depth, harmonic, straightness, weight, weighted_depth, weighted_harmonic
        for at, part in enumerate(found):
            own[row, at] = part
        length = list_new(reached[:count], is_listed, listed, length)
    return length


def sums_of_places(
    graph: MetreGraph,
    origins: tuple[Ints, Floats],
    entrances: tuple[Ints, Floats],
    place: Ints,
    amounts: Floats,
    radii: Floats,
    halves: Floats,
) -> Floats:
    """For each origin and radius: the count, the amount and the decayed amount of the places within it.

    `origins` and `entrances` are nodes, and the metres from each. Entrances come in order of their `place`.
    At each radius, an amount halves every so many metres as `halves` says.
    """
    by_node = np.argsort(origins[0], kind="stable")
    first_origin = np.searchsorted(origins[0][by_node], np.arange(graph.size + 1))
    used, first_entrance = np.unique(place, return_index=True)
    bounds, n = np.append(first_entrance, len(place)).astype(np.int64), len(by_node)
    network = graph.first, graph.arcs, first_origin.astype(np.int64), origins[1][by_node]
    seeds, amounts = (entrances[0].astype(np.uint32), np.array(entrances[1], float)), amounts[used]
    spaces = Workspaces(lambda: (graph.scratch(len(place)), Tally(n, 3 * len(radii))))

    def work(start: int, stop: int) -> Part:
        with spaces.borrowed() as (scratch, tally):
            given = (
                *network,
                *seeds,
                bounds[start : stop + 1],
                amounts[start:stop],
                radii + SAME_METRES,
                halves,
            )
            tally.length = _from_places(*given, *scratch, tally.sums, tally.is_listed, tally.listed)
            return tally.take()

    found = np.zeros((n, 3 * len(radii)))
    size = searches_per_chunk(graph.size, radii.max())
    for reached, sums, _ in parallel_chunks(work, len(used), size, "Places within reach"):
        found[by_node[reached]] += sums
    return found.reshape(n, len(radii), 3)


@kernel
def _from_places(
    first: Indices,
    arcs: Records,
    first_origin: Ints,
    access: Floats,
    seeds: Indices,
    starts: Floats,
    bounds: Ints,
    amounts: Floats,
    radii: Floats,
    halves: Floats,
    labels: Records,
    heap: Records,
    order: Indices,
    sums: Floats,
    is_listed: Bools,
    listed: Indices,
) -> int:
    length, farthest = 0, max(radii)
    for place, amount in enumerate(amounts):
        begin, end = bounds[place], bounds[place + 1]
        settled = settle(first, arcs, seeds[begin:end], starts[begin:end], farthest, labels, heap, order)
        for node in order[:settled]:
            for origin in range(first_origin[node], first_origin[node + 1]):
                metres = labels[node]["metres"] + access[origin]
                for at, radius in enumerate(radii):
                    if metres <= radius:
                        sums[origin, 3 * at] += 1
                        sums[origin, 3 * at + 1] += amount
                        sums[origin, 3 * at + 2] += amount * np.exp2(-metres / halves[at])
                listed[length] = origin
                length += not is_listed[origin]
                is_listed[origin] = True
            labels[node]["metres"] = np.inf
    return length
