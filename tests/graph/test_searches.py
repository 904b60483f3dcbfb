import networkx as nx
import numpy as np
import pytest

from urbanmorph_gis import LimitError
from urbanmorph_gis.graph.choice import choice_within
from urbanmorph_gis.graph.csr import Graph, components
from urbanmorph_gis.graph.depths import all_pairs, depths_within, step_depth

GRAPHS = {
    "sparse, in many parts": nx.gnm_random_graph(700, 640, seed=1),
    "dense": nx.gnm_random_graph(70, 900, seed=2),
    "lattice": nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 14)),
    "long path": nx.path_graph(150),
    "star": nx.star_graph(80),
    "no links": nx.empty_graph(3),
}
every_graph = pytest.mark.parametrize("network", GRAPHS.values(), ids=GRAPHS)


def as_graph(network):
    return Graph.from_pairs(len(network), *np.array(network.edges, dtype=int).reshape(-1, 2).T)


def depth_table(network):
    table = np.full((len(network),) * 2, -1)
    for origin, depths in nx.all_pairs_shortest_path_length(network):
        table[origin, list(depths)] = list(depths.values())
    return table


@every_graph
def test_depths_equal_networkx(network):
    graph, table = as_graph(network), depth_table(network)
    weights = np.random.default_rng(0).random(len(network))
    depths = all_pairs(graph, weights)
    assert (depths.count == (table >= 0).sum(axis=1)).all()
    assert (depths.total == table.clip(0).sum(axis=1)).all()
    assert (depths.eccentricity == table.max(axis=1)).all()
    assert depths.weighted_total == pytest.approx(table.clip(0) @ weights)
    labels = components(graph)
    assert ((labels[:, None] == labels) == (table >= 0)).all()
    nearest = np.where(table[:2] < 0, np.inf, table[:2]).min(axis=0)
    assert (step_depth(graph, [0, 1, 1]) == np.where(np.isinf(nearest), -1, nearest)).all()


@every_graph
def test_depths_from_some_origins_within_radii(network):
    origins = np.random.default_rng(1).integers(len(network), size=600)
    table, radii = depth_table(network)[origins], [1, 2, 5, 10**9]
    counts, totals = depths_within(as_graph(network), radii, origins)
    for radius, count, total in zip(radii, counts, totals, strict=True):
        within = (table >= 0) & (table <= radius)
        assert (count == within.sum(axis=0)).all()
        assert (total == (table * within).sum(axis=0)).all()


@every_graph
def test_choice_is_twice_betweenness(network):
    expected = nx.betweenness_centrality(network, normalized=False)
    graph = as_graph(network)
    choice = choice_within(graph, [1, 3, 10**9])
    assert choice[2] == pytest.approx([2 * expected[node] for node in network], abs=1e-9)
    assert not choice[0].any()
    count, total = depths_within(graph, [3])
    assert choice[1].sum() == pytest.approx((total - count + 1).sum())


def diamonds(count, width):
    hubs = np.repeat(np.arange(count) * (width + 1), width)
    middles = hubs + np.tile(np.arange(1, width + 1), count)
    return Graph.from_pairs(count * (width + 1) + 1, [*hubs, *middles], [*middles, *(hubs + width + 1)])


def test_more_tied_routes_than_a_float_holds_are_still_shared():
    choice = choice_within(diamonds(1100, 2), [10**9], np.array([0]))[0]
    assert choice[1] == choice[2] == pytest.approx((3301 - 3) / 2)


def test_ties_past_all_counting_are_refused():
    with pytest.raises(LimitError, match="equally short routes"):
        choice_within(diamonds(1000, 4), [10**9], np.array([0]))


def test_an_empty_graph_and_a_node_out_of_range():
    assert len(all_pairs(Graph.from_pairs(0, [], []), []).total) == 0
    with pytest.raises(IndexError):
        step_depth(Graph.from_pairs(2, [0], [1]), [2])
