"""Shortest routes by networkx, one search at a time. Lines must meet only at their ends."""

from collections import Counter, defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import shapely

_WHOLE = 10**6  # lengths are whole micrometres, so that routes can tie


def street_graph(lines, stops):
    """A node at each junction, and for each of `stops`: a name, and its line and the metres along it."""
    on_line, graph = defaultdict(list), nx.Graph()
    for name, (line, along) in stops.items():
        on_line[line].append((along, name))
    for number, line in enumerate(lines):
        first, last = (tuple(np.round(line.coords[end], 4)) for end in (0, -1))
        # Two more nodes keep loops and twin lines apart.
        extra = [(line.length * share, ("via", number, share)) for share in (0.3, 0.7)]
        chain = [(0, first), *sorted(on_line[number] + extra, key=lambda stop: stop[0]), (line.length, last)]
        for (start, one), (stop, other) in pairwise(chain):
            graph.add_edge(
                one,
                other,
                metres=stop - start,
                whole=round(stop * _WHOLE) - round(start * _WHOLE),
                line=number,
            )
    return graph


def metric_measures(lines, radius, weights):
    graph = street_graph(lines, {number: (number, line.length / 2) for number, line in enumerate(lines)})
    middles, rows = shapely.line_interpolate_point(lines, 0.5, normalized=True), []
    choice, weighted_choice = Counter(), Counter()
    for origin in range(len(lines)):
        reached = nx.single_source_dijkstra_path_length(graph, origin, cutoff=radius + 1e-7, weight="metres")
        metres = {other: far for other, far in reached.items() if isinstance(other, int) and other != origin}
        for other in metres:
            routes = list(nx.all_shortest_paths(graph, origin, other, weight="whole"))
            for passed in (node for route in routes for node in route[1:-1] if isinstance(node, int)):
                choice[passed] += 1 / len(routes)
                weighted_choice[passed] += weights[origin] * weights[other] / len(routes)
        far, theirs = np.array(list(metres.values())), weights[list(metres)]
        rows.append(
            {
                "node_count": len(far) + 1,
                "total_depth": far.sum(),
                "mean_depth": far.mean(),
                "closeness": 1 / far.mean(),
                "harmonic": (1 / far).sum(),
                "straightness": (shapely.distance(middles[origin], middles[list(metres)]) / far).mean(),
                "total_weight": theirs.sum() + weights[origin],
                "weighted_mean_depth": np.average(far, weights=theirs),
                "weighted_harmonic": (theirs / far).sum(),
            }
            if metres
            else {"node_count": 1}
        )
    passing = {"choice": choice, "weighted_choice": weighted_choice}
    return pd.DataFrame(rows).assign(
        **{name: [sums[row] for row in range(len(rows))] for name, sums in passing.items()}
    )


def walks(lines, origins, places):
    """The metres from each origin to each place, the walk to the street of each origin, and the graph."""
    stops, access = {}, {}
    for kind, points in (("origin", origins), ("place", places)):
        for number, point in enumerate(points):
            line = int(shapely.distance(point, lines).argmin())
            stops[kind, number], access[kind, number] = (
                (line, lines[line].project(point)),
                point.distance(lines[line]),
            )
    graph, metres = street_graph(lines, stops), np.empty((len(origins), len(places)))
    to_street = np.array([access["origin", number] for number in range(len(origins))])
    for place in range(len(places)):
        reached = nx.single_source_dijkstra_path_length(graph, ("place", place), weight="metres")
        along = [reached.get(("origin", number), np.inf) for number in range(len(origins))]
        metres[:, place] = to_street + along + access["place", place]
    return metres, to_street, graph
