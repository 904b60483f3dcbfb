import momepy
import networkx as nx
import osmnx
import pytest

import urbanmorph_gis as ug
from tests.support import AWKWARD, grid


def test_momepy_reads_our_graph_and_we_read_its():
    cleaned = ug.clean(grid().assign(name="a"))
    ours, theirs = ug.to_networkx(cleaned), momepy.gdf_to_nx(cleaned.edges, integer_labels=False)
    assert nx.utils.edges_equal(ours.edges(), theirs.edges())
    assert momepy.meshedness(ours, radius=None) == pytest.approx(9 / 27)
    assert momepy.nx_to_gdf(ours, points=False).name.tolist() == ["a"] * 24
    assert ug.clean(ug.from_networkx(theirs)).summary["length_m"] == pytest.approx(2400)


def test_osmnx_reads_our_graph_with_lengths_in_metres():
    graph = ug.to_networkx(ug.clean(grid().to_crs(4326)), style="osmnx")
    statistics = osmnx.stats.basic_stats(graph)
    assert statistics["street_segment_count"] == 24
    assert statistics["street_length_total"] == pytest.approx(2400, rel=1e-3)


@pytest.mark.parametrize("style", ["momepy", "osmnx"])
@pytest.mark.parametrize("name", AWKWARD)
def test_a_round_trip_keeps_every_edge_once(name, style):
    edges = ug.clean(AWKWARD[name]).edges
    back = ug.from_networkx(ug.to_networkx(edges, style=style))
    assert sorted(back.length) == sorted(edges.length)
    assert back.crs == edges.crs


def test_edges_without_geometry_run_straight_between_their_nodes():
    assert ug.from_networkx(nx.grid_2d_graph(2, 3)).length.tolist() == [1] * 7
    with pytest.raises(ug.InputError, match="has no place"):
        ug.from_networkx(nx.path_graph(3))
