import networkx as nx
import numpy as np
import pytest
import shapely

from tests import support
from tests.analysis.axial.soundness import as_lines, link_graph
from urbanmorph_gis.analysis.axial.centre_lines import axial_lines_on_streets
from urbanmorph_gis.errors import UrbanmorphWarning
from urbanmorph_gis.network.cleaning import clean_lines

WIDTH = 15


def drawn(*paths, width=WIDTH):
    streets = np.array([shapely.LineString(path) for path in paths], dtype=object)
    joined = axial_lines_on_streets(clean_lines(streets).network, width)
    return as_lines(joined.ends), joined.unlinks


def points_on(lines):
    return shapely.points(shapely.get_coordinates(shapely.segmentize(lines, 5)))


def wandering(layer, seed):
    """Bend every street, keeping its ends."""
    coords, line = shapely.get_coordinates(layer.segmentize(40).to_numpy(), return_index=True)
    inner = (line == np.roll(line, 1)) & (line == np.roll(line, -1))
    coords[inner] += np.random.default_rng(seed).normal(0, 5, (inner.sum(), 2))
    return shapely.linestrings(coords, indices=line)


@pytest.mark.parametrize("seed", range(10))
def test_lines_follow_random_streets_and_connect_as_they_do(seed):
    network = clean_lines(wandering(support.random_town(seed, 60), seed), crossings="join").network
    joined = axial_lines_on_streets(network, WIDTH)
    lines, streets = as_lines(joined.ends), network.geometries()
    assert shapely.distance(points_on(streets), shapely.multilinestrings(lines)).max() <= 1.25 * WIDTH
    assert shapely.distance(points_on(lines), shapely.multilinestrings(streets)).max() <= 2 * WIDTH
    assert nx.number_connected_components(link_graph(lines)) <= network.components.max() + 1
    # Every line crosses another outright, so rounding its ends to a centimetre parts nothing.
    rounded = as_lines(joined.ends.round(2))
    assert nx.number_connected_components(link_graph(rounded)) <= network.components.max() + 1


def test_a_grid_keeps_its_own_lines():
    lines, unlinks = drawn(*(line.coords for line in support.grid(5).geometry))
    assert shapely.length(lines) == pytest.approx([400 + WIDTH] * 10)
    assert (nx.number_of_edges(link_graph(lines)) - 10, len(unlinks)) == (25, 0)


@pytest.mark.parametrize(("bulge", "count"), [(14, 1), (17, 2)])
def test_a_bend_within_the_width_is_one_line(bulge, count):
    lines, _ = drawn([(0, 0), (200, bulge), (400, 0)])
    assert len(lines) == count
    assert nx.is_connected(link_graph(lines))


def test_a_circle_takes_about_the_fewest_lines_that_fit_its_ring():
    # A strip holds an arc of 2 acos(1 - 15 / 200), so no fewer than 9 go round.
    lines, _ = drawn(shapely.Point(0, 0).buffer(200, 64).exterior.coords)
    assert 9 <= len(lines) <= 10
    assert len(shapely.polygonize([shapely.union_all(lines)]).geoms) == 1


def test_a_staggered_crossing_within_the_width_is_one_line():
    lines, _ = drawn([(0, 0), (400, 0)], [(195, 0), (195, 200)], [(205, 0), (205, -200)])
    assert len(lines) == 2


@pytest.mark.parametrize(("apart", "count"), [(6, 3), (12, 3), (15, 3), (30, 4)])
def test_carriageways_within_the_width_are_one_line(apart, count):
    carriageways = [[(0, y), (100, y), (333 + y, y), (500, y), (600, y)] for y in (0, apart)]
    lines, unlinks = drawn(*carriageways, *([(x, -100), (x, 0), (x, apart), (x, 100)] for x in (100, 500)))
    assert (len(lines), len(unlinks)) == (count, 0)
    if count == 3:
        assert shapely.get_coordinates(lines[0])[:, 1] == pytest.approx([apart / 2] * 2)


def test_carriageways_that_part_and_rejoin_are_one_line():
    sides = [[(100, 0), (120, y), (480, y), (500, 0)] for y in (-6, 6)]
    assert len(drawn([(0, 0), (100, 0)], *sides, [(300, -6), (300, 6)], [(500, 0), (600, 0)])[0]) == 1


def test_separate_networks_that_merge_are_reported():
    with pytest.warns(UrbanmorphWarning, match="share a line with it: 1"):
        lines, _ = drawn([(0, 0), (300, 0)], [(0, 10), (300, 10)])
    assert len(lines) == 1


def test_a_small_roundabout_is_a_crossroads():
    ring = shapely.Point(0, 0).buffer(6, 4).exterior.coords
    arms = [[(6 * x, 6 * y), (200 * x, 200 * y)] for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
    lines, unlinks = drawn(ring, *arms)
    assert (len(lines), len(unlinks)) == (2, 0)


@pytest.mark.parametrize("degrees", [90, 30, 8])
def test_a_bridge_at_any_angle_is_an_unlink(degrees):
    tip = 300 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    lines, unlinks = drawn([(-300, 0), (300, 0)], [-tip, tip])
    assert len(lines) == 2
    assert unlinks == pytest.approx(np.zeros((1, 2)), abs=1e-6)


def test_a_bridge_over_two_carriageways_is_one_unlink():
    _, unlinks = drawn([(0, -5), (400, -5)], [(0, 5), (400, 5)], [(200, -99), (200, 99)])
    assert unlinks == pytest.approx(np.array([[200, 0]]), abs=1e-6)


def test_a_bridge_with_a_ramp_close_by_is_still_an_unlink():
    lines, unlinks = drawn([(-200, 0), (40, 0), (200, 0)], [(0, -200), (0, 40), (0, 200)], [(40, 0), (0, 40)])
    assert (len(lines), len(unlinks)) == (3, 1)


def test_a_ramp_within_the_width_joins_the_levels_and_is_reported():
    with pytest.warns(UrbanmorphWarning, match="no unlink.* 1 of 1"):
        lines, unlinks = drawn(
            [(-200, 0), (60, 0), (200, 0)], [(0, -200), (0, 6), (0, 200)], [(60, 0), (0, 6)]
        )
    assert (len(lines), len(unlinks)) == (2, 0)


def test_a_loose_end_keeps_clear_of_a_line_that_it_does_not_meet():
    # The tail past the crossing at y = -7.505 would end 5 mm short of the separate street along y = 0.
    lines, unlinks = drawn([(0, 0), (400, 0)], [(200, -200), (200, -7.505), (400, -207.505)])
    assert (len(lines), len(unlinks)) == (3, 0)
    assert shapely.distance(lines[0], lines[1:]).min() > 0.5


def test_a_dead_end_does_not_reach_the_street_it_stops_short_of():
    lines, unlinks = drawn([(0, 0), (200, 12), (400, 0)], [(200, -200), (200, 9)])
    assert len(unlinks) == int(lines[0].intersects(lines[1]))
