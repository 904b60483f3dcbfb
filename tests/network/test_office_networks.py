"""Networks as offices draw them: overlaps, near misses, stray vertices and duplicates."""

import re

import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import disguised, grid, lines, placed
from urbanmorph_gis.network import cleaning


def size(result):
    return result.summary["edges"], result.summary["components"], round(result.summary["length_m"])


@pytest.mark.parametrize("snap", [0, 0.01, 0.1, 1])
@pytest.mark.parametrize("off", [(0, 0), (0.001, 0), (-0.001, 0.001)])
def test_two_routes_share_a_stretch_though_a_corner_is_a_millimetre_off(snap, off):
    corner = np.add((100, 100), off)
    routes = lines([(0, 0), (100, 0), corner, (0, 100)], [(200, 0), (100, 0), (100, 100), (200, 100)])
    assert size(ug.clean(routes, snap=snap)) == (5, 1, 500)


def test_routes_that_run_centimetres_apart_share_their_stretch_too():
    routes = lines(
        [(0, 0), (100, 0), (100, 100), (0, 100)], [(200, 0), (100.04, 0), (99.97, 100), (200, 100)]
    )
    assert size(ug.clean(routes)) == (5, 1, 500)


def jittered_routes(seed):
    """Bus routes over one grid, each digitised on its own. Also the length of street that they use."""
    random = np.random.default_rng(seed)
    jitter = 10 ** random.uniform(-5, -0.5)
    paths, used = [], set()
    for _ in range(random.integers(3, 12)):
        moves = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])[random.integers(0, 4, 10)]
        corners = np.cumsum([(0, 0), *moves], axis=0)
        used |= {tuple(step) for step in corners[1:] + corners[:-1]}
        path = shapely.segmentize(shapely.LineString(corners * 100.0), random.uniform(15, 150))
        points = shapely.get_coordinates(path)
        paths.append(points + random.uniform(-jitter, jitter, points.shape))
    return lines(*paths), jitter, 100 * len(used)


@pytest.mark.parametrize("crossings", ["bridge", "join"])
@pytest.mark.parametrize("seed", range(20))
def test_jittered_overlaps_settle_lose_no_stretch_and_are_the_same_twice(seed, crossings):
    routes, jitter, length = jittered_routes(seed)
    once = ug.clean(routes, crossings=crossings)
    assert "tangled" not in once.summary["problems"]
    drawn = shapely.points(shapely.get_coordinates(routes.segmentize(5)))
    assert shapely.distance(drawn, once.edges.union_all()).max() < 0.3
    if jitter < 0.02:
        assert once.summary["length_m"] == pytest.approx(length, rel=1e-3)
    for again in (ug.clean(routes, crossings=crossings), ug.clean(once.edges, crossings=crossings)):
        assert again.edges.geom_equals_exact(once.edges, 1e-9).all()


def test_a_knot_that_does_not_settle_is_marked_and_the_map_is_kept(monkeypatch):
    monkeypatch.setattr(cleaning, "_MOST_ROUNDS", 1)
    found = ug.clean(lines([(0, 0), (100, 0)], [(50, 40), (50, 0.05)]))
    assert size(found) == (3, 1, 140)
    assert found.summary["problems"]["tangled"] == 3


def ladder(gap):
    rungs = [[(x, 0), (x, 50 - gap)] for x in range(40, 400, 40)]
    return lines([(0, 0), (400, 0), (400, 50), (0, 50), (0, 0)], *rungs)


@pytest.mark.parametrize("gap", [0.11, 0.3, 0.5, 1.7])
def test_ends_that_stop_short_are_counted_placed_and_joined_by_the_snap_named(gap):
    found = ug.clean(disguised(ladder(gap), 1, angle=33))
    missed = found.problems[found.problems.problem == "near_miss"]
    assert missed.metres.tolist() == pytest.approx([gap] * 9)
    assert missed.within(found.nodes[found.nodes.degree == 1].buffer(1e-6).union_all()).all()
    (snap,) = re.findall(r": 9\. .*`snap=([\d.]+)`\.$", "\n".join(found.summary["warnings"]))
    joined = ug.clean(ladder(gap), snap=float(snap))
    assert joined.nodes.degree.min() > 1
    assert not joined.summary["warnings"]


def test_rows_kept_whole_are_checked_for_near_misses_too():
    found = ug.angular(lines([(0, 0), (100, 0)], [(100.4, 0), (200, 0)]), keep_segments=True)
    assert found.summary["problems"]["near miss"] == 2
    assert any("snap=0.5" in warning for warning in found.summary["warnings"])


def test_a_ring_that_does_not_quite_close_is_a_near_miss():
    ring = lines([(0, 0), (100, 0), (100, 100), (0, 100), (0, 0.4)])
    assert ug.clean(ring).summary["problems"] == {"near_miss": 2}


@pytest.mark.parametrize(
    "drawn",
    [
        lines([(0, 0), (100, 0), (200, 0)], [(100, 80), (100, 0), (100, -0.5)]),
        lines([(0, 0), (200, 0)], [(100, 80), (100, 6)]),
        lines([(0, 0), (200, 0)], [(100, 80), (100, 1)], bridge=["yes", None]),
        lines([(0, 0), (199, 0), (199.5, 0), (200, 0)]),
    ],
    ids=["overshoot", "true dead end", "beside a bridge", "own vertices"],
)
def test_what_is_no_near_miss(drawn):
    assert "near_miss" not in ug.clean(drawn).summary["problems"]


@pytest.mark.parametrize("keep_segments", [False, True])
@pytest.mark.parametrize(
    "east",
    [
        [(100, 80), (100, 80.02), (200, 80)],
        [(200, 80), (99.97, 79.95), (100.02, 80.06), (100, 80)],
        [(100, 80), (150, 80), (150, 80.00002), (200, 80)],
    ],
    ids=["hook", "knot", "along the way"],
)
def test_a_stray_vertex_decides_no_angle(east, keep_segments):
    tee = lines([(0, 80), (100, 80)], east, [(100, 80), (100, 0)])
    found = ug.angular(tee, radii=["n"], keep_segments=keep_segments).segments
    assert found.sort_values("total_depth_n").total_depth_n.tolist() == pytest.approx([1, 1, 2], abs=1e-4)
    assert sorted(ug.streets(tee).streets.length_m) == pytest.approx([80, 200])


def test_a_finely_drawn_curve_keeps_its_vertices():
    turn = np.linspace(0, np.pi, 200)
    arc = placed([shapely.linestrings(2 * np.cos(turn), 2 * np.sin(turn))])
    assert ug.clean(arc).edges.count_coordinates().item() > 190


def weights(layer):
    """Each segment's own weight: nothing else is within a radius of one metre."""
    found = ug.angular(layer, weight="trips", radii=[1, "n"]).segments
    found = found.assign(x=found.centroid.x, y=found.centroid.y).sort_values(["x", "y"])
    return found.total_weight_1.tolist(), found.total_weight_n.max()


def test_a_dropped_duplicate_hands_its_weight_to_the_line_that_stays():
    two_way = lines([(0, 0), (200, 0)], [(200, 0), (0, 0)], [(50, 0), (50, 90)], trips=[10, 40, 5])
    assert weights(two_way) == (pytest.approx([12.5, 5, 37.5]), pytest.approx(55))


def test_a_row_that_is_partly_a_duplicate_shares_its_weight_by_length():
    routes = lines([(0, 0), (100, 0), (200, 0)], [(0, 0), (100, 0), (100, 300)], trips=[2, 40])
    assert weights(routes)[0] == pytest.approx([11, 30, 1])


@pytest.mark.parametrize("seed", range(4))
def test_no_weight_is_lost_in_cleaning(seed):
    routes = jittered_routes(seed)[0]
    routes = placed(
        [*(routes.translate(*-routes.total_bounds[:2]).geometry), shapely.LineString([(5, 5)] * 2)]
    )
    trips = np.random.default_rng(seed).uniform(0, 9, len(routes))
    assert weights(routes.assign(trips=trips))[1] == pytest.approx(trips.sum())


def test_a_sound_grid_raises_no_doubt():
    assert ug.clean(grid()).summary["warnings"] == []
