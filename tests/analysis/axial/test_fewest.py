import numpy as np
import pytest
import shapely

from tests.analysis.axial import soundness
from tests.analysis.axial.soundness import as_lines, faults
from urbanmorph_gis.analysis.axial import mesh
from urbanmorph_gis.analysis.axial.cells import axial_lines_on_cells, space_of_cells
from urbanmorph_gis.analysis.axial.fewest import fewest_lines
from urbanmorph_gis.analysis.axial.open_space import from_open
from urbanmorph_gis.errors import LimitError

SITE = shapely.box(0, 0, 100, 100)


def drawn(space, **options):
    return as_lines(fewest_lines(from_open(np.array([space])), **options).ends)


def among_posts(seed):
    centres = np.random.default_rng(seed).uniform(3, 97, (30, 2))
    return SITE.difference(shapely.union_all(shapely.box(*(centres - 0.7).T, *(centres + 0.7).T)))


def corridor(*points):
    return shapely.LineString(points).buffer(2, cap_style="square", join_style="mitre")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("plan", [soundness.scattered_plan, soundness.street_plan, among_posts])
def test_maps_of_random_plans_are_sound(plan, seed):
    parts = from_open(np.array([plan(seed)]))
    lines = as_lines(fewest_lines(parts).ends)
    assert faults(shapely.multipolygons(parts), lines) == []
    assert shapely.within(lines, plan(seed)).all()


@pytest.mark.parametrize("seed", range(8))
def test_maps_of_random_cells_are_sound(seed):
    mask = soundness.random_cells(seed)
    assert faults(soundness.cells_as_space(mask), as_lines(axial_lines_on_cells(mask))) == []


def test_the_checks_notice_each_fault():
    ring = SITE.difference(shapely.box(10, 10, 90, 90))
    sides = [[1, 5, 99, 5], [95, 1, 95, 99], [1, 95, 99, 95], [5, 1, 5, 99]]
    assert faults(ring, as_lines(sides)) == []
    assert faults(ring, as_lines(sides[:3])) == ["misses a ring"]
    assert "leaves open space" in faults(ring, as_lines([*sides, [2, 2, 98, 98]]))
    assert "is in pieces" in faults(ring, as_lines(sides[::2]))
    assert "is out of view" in faults(ring, as_lines(sides[:1]))
    assert "can spare line 4" in faults(ring, as_lines([*sides, [1, 7, 99, 7]]))


@pytest.mark.parametrize(
    ("space", "count"),
    [
        (SITE, 1),
        (shapely.Polygon([(0, 0), (10, 0), (3, 7)]), 1),
        (SITE.difference(shapely.box(4, 4, 96, 96)), 4),
        # The two end arms are in full view of the middle three.
        (corridor((0, 0), (50, 0), (50, 50), (100, 50), (100, 100), (150, 100)), 3),
        # Eight tangents to the inner circle meet at radius 51.96, and seven at 53.3.
        (shapely.Point(0, 0).buffer(52, 64).difference(shapely.Point(0, 0).buffer(48, 64)), 8),
    ],
)
def test_counts_worked_by_hand(space, count):
    assert count <= len(drawn(space)) <= count + (count > 4)


def test_a_line_is_as_long_as_its_room_allows():
    [line] = drawn(shapely.box(0, 0, 40, 30))
    assert line.length == pytest.approx(50, rel=0.01)


def test_a_line_threads_a_street_that_leaves_it_only_centimetres():
    # Forty teeth, from each side in turn, stop 5 cm short of the street's middle.
    along, side = 20 + 25 * np.arange(40), (-1.0) ** np.arange(40)
    teeth = shapely.box(along, 0.05 * side, along + 2, 6 * side)
    street = shapely.box(0, -5, 1020, 5).difference(shapely.union_all(teeth))
    [line] = drawn(street, coverage=100)
    assert line.length > 1019 and street.contains(line)


def test_a_map_of_round_blocks_is_sound():
    blocks = shapely.buffer(shapely.points(np.random.default_rng(0).uniform(0, 100, (14, 2))), 9, quad_segs=5)
    space = SITE.difference(shapely.union_all(blocks))
    assert faults(shapely.multipolygons(from_open(np.array([space]))), drawn(space), count=5000) == []


def test_only_slivers_that_lead_nowhere_go_without_a_line():
    halves = SITE.difference(shapely.box(40, 0, 60, 100))
    for end, shut in ((50, True), (60, False)):
        tiled = mesh.triangulate(from_open(np.array([halves.union(shapely.box(40, 50, end, 50.0001))])))
        assert mesh.into_slivers(tiled).any() == shut


def test_a_passage_a_centimetre_wide_gets_its_line():
    space = SITE.difference(shapely.box(10, 10, 50, 90)).difference(shapely.box(50.01, 10, 90, 90))
    lines = drawn(space)
    assert len(lines) == 5
    assert faults(space, lines) == []


def test_coverage_decides_whether_a_small_dead_end_is_drawn():
    dead_ends = [corridor((x, 80), (x, 90), (x + 30, 90)) for x in (100, 400)]
    space = shapely.union_all([shapely.box(0, 0, 500, 80), *dead_ends])
    usual, full = (fewest_lines(from_open(np.array([space])), coverage=share) for share in (99, 100))
    assert (len(usual.ends), len(full.ends), full.in_view) == (1, 3, 1)
    assert usual.in_view == pytest.approx(soundness.shares_in_view(space, as_lines(usual.ends))[0], abs=0.001)


def test_a_seed_repeats_whatever_the_threads(monkeypatch):
    parts = from_open(np.array([soundness.street_plan(1, 60)]))
    maps = []
    for threads, seed in ((1, 0), (3, 0), (1, 1)):
        monkeypatch.setattr("urbanmorph_gis.kernels.thread_count", lambda threads=threads: threads)
        maps.append(fewest_lines(parts, seed=seed).ends)
    assert np.array_equal(maps[0], maps[1])
    assert not np.array_equal(maps[0], maps[2])


def test_one_cell_passages_get_lines_along_their_middles():
    mask = np.zeros((21, 31), bool)
    mask[::10], mask[:, ::10] = True, True
    lines = shapely.normalize(as_lines(axial_lines_on_cells(mask).round(1) + 0.0))
    rows = [[-0.5, row, 30.5, row] for row in (0, 10, 20)]
    columns = [[column, -0.5, column, 20.5] for column in (0, 10, 20, 30)]
    assert set(lines) == set(as_lines(rows + columns))


def test_a_staircase_of_cells_is_one_line():
    assert len(axial_lines_on_cells(np.eye(15, dtype=bool) | np.eye(15, k=1, dtype=bool))) == 1


def test_cells_that_touch_at_a_corner_connect_only_on_request():
    mask = np.eye(6, dtype=bool)
    assert len(space_of_cells(mask)) == 6
    assert len(fewest_lines(space_of_cells(mask, diagonals=True), on_cells=True).ends) == 1


def test_no_open_cell_gives_no_line():
    assert axial_lines_on_cells(np.zeros((3, 3), bool)).shape == (0, 4)


def test_a_plan_past_the_limit_is_refused():
    with pytest.raises(LimitError, match="corners"):
        axial_lines_on_cells(np.indices((800, 800)).sum(axis=0) % 2 == 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_mesh_tiles_the_space_exactly(seed):
    # Few, whole coordinates give many points in line and on one circle, and rings that touch.
    corners = np.random.default_rng(seed).integers(0, 12, (8, 3, 2)) * 8
    solids = shapely.make_valid(shapely.polygons(corners), method="structure", keep_collapsed=False)
    parts = from_open(np.array([SITE.difference(shapely.union_all(solids))]))
    tiled = mesh.triangulate(parts)
    triangles = shapely.polygons(tiled.points[tiled.corners])
    assert shapely.is_ccw(shapely.get_exterior_ring(triangles)).all()
    assert shapely.area(triangles).sum() == pytest.approx(shapely.area(parts).sum())
    assert shapely.union_all(triangles).symmetric_difference(shapely.multipolygons(parts)).area < 1e-3
