import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import AWKWARD, ORIGIN, disguised, lines, placed

ROAD = [(0, 0), (100, 0)]


def shape(result):
    """Edges, nodes and separate parts."""
    return tuple(result.summary[key] for key in ("edges", "nodes", "components"))


def outline(result):
    return sorted(shapely.to_wkt(shapely.normalize(result.edges.geometry.array), rounding_precision=4))


def scribble(seed):
    """Lines between lattice points, each a little off: overlaps, near misses and crossings everywhere."""
    random = np.random.default_rng(seed)
    paths = [random.integers(0, 6, (random.integers(2, 5), 2)) * 10.0 for _ in range(25)]
    return lines(*[path + random.choice([0, 1e-9, 0.04]) * random.normal(size=path.shape) for path in paths])


@pytest.mark.parametrize(
    ("paths", "expected", "problems"),
    [
        ([[(0, 0), (50, 0), (100, 0)], [(50, -9), (50, 0), (50, 9)]], (4, 5, 1), {"split": 2}),
        ([ROAD, [(50, 0), (50, 9)]], (3, 4, 1), {"split": 1}),
        ([ROAD, [(50, 0.06), (50, 9)]], (3, 4, 1), {"snapped": 1, "split": 1}),
        ([ROAD, [(50, -0.06), (50, 9)]], (3, 4, 1), {"snapped": 1, "split": 1}),
        ([ROAD, [(50, 0.11), (50, 9)]], (2, 4, 2), {"near_miss": 1}),
        ([ROAD, [(100 + 1e-9, 0), (100, 9)]], (2, 3, 1), {}),
        ([ROAD, [(100.05, 0), (100, 9)]], (2, 3, 1), {"snapped": 1}),
        ([ROAD, [(50, -9), (50, 0)], [(50, 0), (50, 9)]], (4, 5, 1), {"split": 1}),
        ([ROAD, [(50, -9), (50, -0.03)], [(50.01, 0.04), (50, 9)]], (4, 5, 1), {"snapped": 3, "split": 1}),
        ([ROAD, [(50, -9), (50, 9)]], (2, 4, 2), {}),
        ([ROAD, [(50, -9), (50, 0), (50, 9)]], (2, 4, 2), {}),
        ([ROAD, [(50, -9), (50, 0.05)], [(50, 0.05), (50, 9)]], (3, 5, 2), {}),
        ([ROAD, ROAD[::-1]], (1, 2, 1), {"duplicate": 1}),
        ([ROAD, [(100, 0), (30, 0), (0, 0)]], (1, 2, 1), {"duplicate": 1}),
        ([ROAD, [(60, 0), (150, 0)]], (2, 3, 1), {"duplicate": 1}),
        ([ROAD, [(7, 7), (7, 7)]], (1, 2, 1), {"zero_length": 1}),
        ([[(0, 0), (0, 0), (100, 0)]], (1, 2, 1), {"repeated_vertex": 1}),
        ([[(0, 0), (100, 0), (100, 50), (50, 50), (50, 0)]], (2, 2, 1), {"split": 1}),
        ([[(0, 0), (100, 0), (100, 50), (0, 0)]], (1, 1, 1), {}),
        ([[(x, 0) for x in np.arange(0, 5, 0.02)]], (1, 2, 1), {}),
    ],
    ids=[
        *("shared vertex", "end on a line", "undershoot", "overshoot", "too far", "gap of 1e-9", "near ends"),
        *(
            "two ends on a line",
            "two ends near a line",
            "bridge",
            "bridge with a vertex",
            "bridge split nearby",
        ),
        *("reversed twin", "twin with another vertex", "overlap", "point", "stutter", "end on its own line"),
        *("ring", "dense vertices"),
    ],
)
def test_cases_worked_by_hand(paths, expected, problems):
    result = ug.clean(lines(*paths))
    assert shape(result) == expected
    assert result.summary["problems"] == problems


def test_a_near_miss_moves_the_end_and_leaves_the_through_line_straight():
    result = ug.clean(lines(ROAD, [(50, 0.06), (50, 9)], name=["through", "side"]))
    assert result.edges.name.tolist() == ["through", "through", "side"]
    assert result.edges.source_row.tolist() == [0, 0, 1]
    assert result.edges.length_m.tolist() == pytest.approx([50, 50, 9])
    snapped = result.problems.query("problem == 'snapped'").iloc[0]
    assert (snapped.source_row, snapped.metres) == (1, pytest.approx(0.06))


def test_a_run_of_tiny_lines_does_not_collapse_to_a_point():
    result = ug.clean(lines(*[[(x, 0), (x + 0.0625, 0)] for x in np.arange(0, 10, 0.0625)]))
    assert result.summary["length_m"] == pytest.approx(10, abs=0.2)
    assert result.summary["components"] == 1


def test_ends_that_differ_only_in_height_meet():
    raised = [
        shapely.LineString(np.add(path, [*ORIGIN, 0]))
        for path in ([(0, 0, 1), (9, 0, 2)], [(9, 0, 7), (9, 9, 7)])
    ]
    result = ug.clean(lines(ROAD, ROAD).set_geometry(raised, crs=32631))
    assert shape(result) == (2, 3, 1)
    assert result.summary["length_m"] == pytest.approx(18)


def test_many_unjoined_crossings_name_the_option_that_joins_them():
    lattice = lines(*[[(-5, y), (25, y)] for y in (0, 10, 20)], *[[(x, -5), (x, 25)] for x in (0, 10, 20)])
    assert '`crossings="join"`' in ug.clean(lattice).summary["warnings"][0]
    joined = ug.clean(lattice, crossings="join")
    assert shape(joined) == (24, 21, 1)
    assert joined.summary["problems"]["crossing_joined"] == 9
    assert joined.summary["warnings"] == []


@pytest.mark.parametrize("seed", range(5))
def test_joining_crossings_matches_noding_by_geos(seed):
    drawn = placed(shapely.linestrings(np.random.default_rng(seed).uniform(0, 500, (30, 3, 2))))
    noded = shapely.get_parts(shapely.node(shapely.multilinestrings(drawn.geometry.array)))
    result = ug.clean(drawn, crossings="join", snap=0)
    assert sorted(result.edges.length_m) == pytest.approx(sorted(shapely.length(noded)), abs=1e-5)


@pytest.mark.parametrize("crossings", ["bridge", "join"])
@pytest.mark.parametrize("seed", range(15))
def test_cleaning_twice_equals_cleaning_once_and_loses_nothing(seed, crossings):
    drawn = scribble(seed)
    once = ug.clean(drawn, crossings=crossings)
    twice = ug.clean(once.edges, crossings=crossings)
    assert outline(twice) == outline(once)
    assert twice.summary["problems"] == {}
    assert set(once.edges.source_row) | set(once.problems.source_row) == set(range(len(drawn)))
    stations = shapely.points(drawn[drawn.length > 1].segmentize(5).get_coordinates())
    assert shapely.distance(stations, shapely.multilinestrings(once.edges.geometry.array)).max() < 0.3


@pytest.mark.parametrize("seed", range(5))
def test_row_order_and_direction_change_nothing(seed):
    random = np.random.default_rng(seed)
    town = shapely.get_parts(
        shapely.delaunay_triangles(shapely.multipoints(random.random((30, 2)) * 500), only_edges=True)
    )
    drawn = placed(shapely.transform(town, lambda xy: xy + random.uniform(-0.03, 0.03, xy.shape)))
    result = ug.clean(drawn)
    assert shape(result) == (len(town), 30, 1)
    assert outline(ug.clean(disguised(drawn, seed))) == outline(result)


@pytest.mark.parametrize("name", AWKWARD)
def test_degrees_add_up_on_awkward_networks(name):
    result = ug.clean(AWKWARD[name])
    assert result.nodes.degree.sum() == 2 * len(result.edges)
    assert result.summary["length_m"] == pytest.approx(AWKWARD[name].union_all().length)


def test_a_map_smaller_than_the_snapping_distance_is_refused():
    with pytest.raises(ug.InputError, match="smaller `snap`"):
        ug.clean(lines([(0, 0), (0.01, 0)]))


def test_the_bridges_of_liege_stay_bridges(reference):
    liege = reference / "large/liege.parquet"
    assert (
        ug.clean(liege).summary["unjoined_crossings"] == ug.clean(liege, snap=0).summary["unjoined_crossings"]
    )


@pytest.mark.parametrize("crs", ["EPSG:32631", "EPSG:4326"])
def test_a_stretch_shared_without_a_shared_vertex_counts_once(crs):
    both = lines(ROAD, [(20, 50), (20, 0), (60, 0), (60, 50)]).to_crs(crs)
    result = ug.clean(both)
    assert shape(result) == (5, 6, 1)
    assert result.summary["length_m"] == pytest.approx(200, rel=1e-3)
    assert shape(ug.clean(both.assign(osm_level=[0, 1]))) == (2, 4, 2)
