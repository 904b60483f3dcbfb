import numpy as np
import pytest
import shapely

from tests.oracles.plain_street_growth import PlainTown
from urbanmorph_gis.generators.courtat.growth import grow
from urbanmorph_gis.generators.courtat.history import History, Phase
from urbanmorph_gis.generators.courtat.town import Linking, plan_links, town_from
from urbanmorph_gis.generators.linework.land import Land
from urbanmorph_gis.network.cleaning import clean_lines

ROOM = [(-40, -10), (20, -10), (20, 30), (-40, 30), (-40, -10)]


def link_ends(*paths, exclude=None, max_length=np.inf, junction_radius=3.0):
    """Where a settlement at 0, 0 could build to, nearest first."""
    town = town_from(
        clean_lines(np.array([shapely.LineString(path) for path in paths])).network.geometries(), 10
    )
    walls, links = Land.of(None, exclude and np.array([exclude])).walls(), np.empty((8, 5))
    count = plan_links(town, walls, Linking(float(max_length), junction_radius, 0.2), 0.0, 0.0, links)
    return [tuple(end) for end in links[:count, :2].round(6).tolist()]


def test_in_a_room_it_links_to_each_wall_and_to_nothing_behind_them():
    assert link_ends(ROOM, [(-90, 50), (90, 50)]) == [(0, -10), (20, 0), (0, 30), (-40, 0)]


def test_maximum_length():
    assert link_ends(ROOM, max_length=25) == [(0, -10), (20, 0)]


def test_a_point_nearer_to_both_ends_removes_a_link():
    dead_end = [(10, 10), (10, 12)]
    assert link_ends(dead_end, [(30, -5), (30, 5)]) == [(10, 10)]
    assert link_ends(dead_end, [(-30, -5), (-30, 5)]) == [(10, 10), (-30, 0)]


def test_a_point_that_is_itself_removed_still_removes_others():
    stubs = [[(x, y), (1.1 * x, 1.1 * y)] for x, y in [(10, 0), (10, 17), (-10, 30)]]
    assert link_ends(*stubs) == [(10, 0)]
    assert link_ends(stubs[0], stubs[2]) == [(10, 0), (-10, 30)]


def test_a_hidden_point_removes_nothing():
    behind_a_wall = {"exclude": shapely.box(4, 4, 6, 6)}
    assert link_ends([(10, 10), (10, 12)], [(30, -5), (30, 5)], **behind_a_wall) == [(30, 0)]


@pytest.mark.parametrize(("x", "radius", "end"), [(2, 3.0, 2), (4, 3.0, 0), (2, 0.0, 0), (0.15, 0.0, 0.15)])
def test_a_link_near_a_junction_ends_at_it(x, radius, end):
    assert link_ends([(-50, 20), (50, 20)], [(x, 20), (x, 60)], junction_radius=radius) == [(end, 20)]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sprawl": 0.1, "sprawl_factor": 5},
        {"organisation": 0, "construction": 1},
        {"window": 400, "organisation": 0.99, "construction": 0.3},
        {"max_length": 25, "junction_radius": 0.45},
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_with_the_exact_field_it_grows_the_same_town_as_plain_numpy(options, seed):
    phase, start = Phase(settlements=120, **options), shapely.linestrings([[(-10, 0), (10, 0)]])
    network = clean_lines(start).network
    town = grow(network, History((phase,)), Land.of(), np.random.default_rng(seed), opening=0).layout(start)
    plain = PlainTown(10)
    plain.grow(phase, np.random.default_rng(seed))

    def middles(corners):
        return sorted(corners.reshape(-1, 2, 2).mean(axis=1).round(5).tolist())

    edges = np.concatenate([town.existing.geometries, town.added])
    np.testing.assert_allclose(middles(shapely.get_coordinates(edges)), middles(plain.segments), atol=1e-4)
