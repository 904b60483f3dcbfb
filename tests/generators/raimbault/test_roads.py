import networkx as nx
import numpy as np
import pytest
import shapely

from tests.support import disguised, random_town
from urbanmorph_gis import progress
from urbanmorph_gis.generators.raimbault.roads import connect, shortest_tree
from urbanmorph_gis.network.cleaning import clean_lines


def network(lines):
    return clean_lines(np.array(lines, dtype=object)).network


def test_a_centre_is_linked_at_right_angles_to_the_nearest_street():
    roads = connect(network(shapely.linestrings([[[0, 0], [100, 0]]])), np.array([[30.0, 40], [90, 0]]))
    assert roads.links.tolist() == [[[30, 0], [30, 40]]]
    assert roads.to_nearest(np.array([0]))[0][roads.centres].tolist() == [0, 100]


@pytest.mark.parametrize("seed", range(6))
def test_separate_parts_are_joined_by_the_least_length(seed):
    random = np.random.default_rng(seed)
    corners = np.argwhere(random.random((6, 6)) < 0.6)[:, None] * 100.0
    lines = shapely.linestrings(corners + random.uniform(0, 90, (len(corners), 2, 2)))
    with progress.collected_warnings() as warnings:
        roads = connect(network(lines), shapely.get_coordinates(lines)[:1])
    tree = nx.minimum_spanning_tree(nx.from_numpy_array(shapely.distance(lines[:, None], lines)))
    assert shapely.length(shapely.linestrings(roads.links)).sum() == pytest.approx(tree.size("weight"))
    assert np.isfinite(roads.to_nearest(np.array([0]))[0]).all()
    assert any(f"{len(lines)} separate parts" in warning for warning in warnings)


def test_parts_that_only_cross_are_joined_there():
    cross = shapely.linestrings([[[0, 0], [100, 0]], [[50, -50], [50, 50]]])
    roads = connect(network(cross), np.array([[0.0, 0], [50, 50]]))
    assert roads.to_nearest(np.array([0]))[0][roads.centres[1]] == pytest.approx(100)


def test_the_order_and_direction_of_the_streets_change_nothing():
    town = random_town(3)
    centres = town.total_bounds.reshape(2, 2)
    first, second = (connect(network(layer.geometry), centres) for layer in (town, disguised(town, 1)))
    assert np.array_equal(first.segments, second.segments)


def test_points_in_one_place_stay_in_the_tree():
    assert len(shortest_tree(np.array([[0.0, 0], [0, 0], [5, 0]]))) == 2
    assert len(connect(None, np.zeros((2, 2))).ends) == 1
