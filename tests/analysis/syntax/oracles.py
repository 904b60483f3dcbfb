"""Space syntax the slow, obvious way. Nothing here is shared with the package."""

import itertools
import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pandas as pd


def axial_measures(lines, radius):
    graph = nx.empty_graph(len(lines))
    graph.add_edges_from(
        pair for pair in itertools.combinations(graph, 2) if lines[pair[0]].intersects(lines[pair[1]])
    )
    choice, rows = np.zeros(len(lines)), []
    for origin in graph:
        depths = nx.single_source_shortest_path_length(graph, origin, cutoff=radius)
        for target in depths:
            paths = list(nx.all_shortest_paths(graph, origin, target))
            for path in paths:
                choice[path[1:-1]] += 1 / len(paths)
        n, total = len(depths), sum(depths.values())
        row = {"connectivity": graph.degree[origin], "node_count": n}
        if n > 1:
            row["control"] = sum(1 / graph.degree[other] for other in graph[origin])
            row["controllability"] = graph.degree[origin] / (len(nx.ego_graph(graph, origin, 2)) - 1)
            row |= {"total_depth": total, "mean_depth": total / (n - 1)}
        if n > 2:
            row["ra"] = 2 * (row["mean_depth"] - 1) / (n - 2)
            row["rra"] = row["ra"] * (n - 1) * (n - 2) / (2 * (n * (math.log2((n + 2) / 3) - 1) + 1))
            row["integration"] = 1 / row["rra"] if row["rra"] else math.nan
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.assign(choice=np.where(table.connectivity > 0, choice, np.nan))


def _turning(points):
    steps = np.diff([complex(*point) for point in points])
    return float(np.abs(np.angle(steps[1:] / steps[:-1])).sum() / (math.pi / 2))


def directed_segments(lines):
    points = {(row, way): list(line.coords)[::way] for row, line in enumerate(lines) for way in (1, -1)}
    graph = nx.empty_graph(points, nx.DiGraph)
    for (a, first), (b, second) in itertools.permutations(points.items(), 2):
        if a[0] != b[0] and math.dist(first[-1], second[0]) < 1e-6:
            angle = _turning(first[-2:] + second[1:2]) + (_turning(first) + _turning(second)) / 2
            graph.add_edge(a, b, cost=np.array([angle, (lines[a[0]].length + lines[b[0]].length) / 2]))
    return graph


def _rank(cost):
    return round(cost[0], 7), round(cost[1], 5)


def best_routes(graph, origin, radius):
    """Dijkstra's method, carrying every tied route whole."""
    waiting = {(origin, way): (np.zeros(2), [[origin]]) for way in (1, -1)}
    done = {}
    while waiting:
        state = min(waiting, key=lambda state: _rank(waiting[state][0]))
        cost, routes = done[state] = waiting.pop(state)
        for following, link in graph[state].items():
            further, longer = cost + link["cost"], [[*route, following[0]] for route in routes]
            if following in done or further[1] > radius + 1e-7:
                continue
            if following not in waiting or _rank(further) < _rank(waiting[following][0]):
                waiting[following] = further, longer
            elif _rank(further) == _rank(waiting[following][0]):
                waiting[following][1].extend(longer)
    return done


def angular_measures(lines, radius, weights):
    graph = directed_segments(lines)
    sums = defaultdict(lambda: np.zeros(len(lines)))
    for origin in range(len(lines)):
        arrivals = defaultdict(list)
        for (target, _), arrival in best_routes(graph, origin, radius).items():
            arrivals[target].append(arrival)
        for target, ways in arrivals.items():
            best = min((cost for cost, _ in ways), key=_rank)
            routes = [route for cost, tied in ways if _rank(cost) == _rank(best) for route in tied]
            sums["node_count"][origin] += 1
            sums["total_depth"][origin] += best[0]
            sums["total_weight"][origin] += weights[target]
            sums["weighted_depth"][origin] += best[0] * weights[target]
            for route in routes:
                sums["choice"][route[1:-1]] += 1 / len(routes)
                sums["weighted_choice"][route[1:-1]] += weights[origin] * weights[target] / len(routes)
    table = pd.DataFrame(sums)
    table.loc[table.node_count == 1, ["total_depth", "weighted_depth"]] = np.nan
    table.loc[
        [not graph[row, 1] and not graph[row, -1] for row in table.index], ["choice", "weighted_choice"]
    ] = np.nan
    return table.assign(
        integration=table.node_count**2 / table.total_depth.where(table.total_depth > 1e-7),
        weighted_integration=table.total_weight**2 / table.weighted_depth.where(table.weighted_depth > 1e-7),
        nain=table.node_count**1.2 / (table.total_depth + 2),
        nach=np.log(table.choice + 1) / np.log(table.total_depth + 3),
    )
