import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.oracles.surveys import agreement, measured, slivers
from tests.support import AWKWARD, ORIGIN, disguised, grid, lines, placed, random_town

pytestmark = pytest.mark.filterwarnings("ignore::urbanmorph_gis.UrbanmorphWarning")

MARKS = [0, 200, 400, 600, 800]
CROSS = [[(-200, 0), (200, 0)], [(0, -200), (0, 200)]]
# Two carriageways 12 m apart, which fork from one road and join it again.
DUAL = [
    [(-100, 0), (0, 0)],
    [(0, 0), (30, 6), (200, 6), (370, 6), (400, 0)],
    [(400, 0), (370, -6), (200, -6), (30, -6), (0, 0)],
    [(400, 0), (500, 0)],
]
ROAD = [(-100, 0), (500, 0)]


def circle(radius, centre=(0, 0)):
    turn = np.radians(np.arange(0, 361, 30))
    return (np.column_stack([np.cos(turn), np.sin(turn)]) * radius + centre).round(6)


def simple(layer, **options):
    return ug.clean(layer, simplify=True, **options)


def check(result, paths, junctions, within=0.01):
    """The result is these `paths`, and has junctions of these degrees."""
    wanted = lines(*paths).union_all()
    assert shapely.hausdorff_distance(result.edges.union_all(), wanted, densify=0.1) <= within
    assert result.summary["length_m"] == pytest.approx(wanted.length, abs=2 * within)
    assert sorted(result.nodes.degree[result.nodes.degree > 2]) == junctions


def town():
    """A grid with a dual carriageway along y = 200, a roundabout at (400, 600) and a flyover."""
    paths = [[(x, y) for x in MARKS] for y in (0, 194, 206, 400, 800)]
    paths += [[(x, y) for y in (0, 194, 206, 400, 600, 800)] for x in MARKS if x != 400]
    paths += [
        circle(15, (400, 600)),
        [(0, 600), (200, 600), (385, 600)],
        [(415, 600), (600, 600), (800, 600)],
        [(400, 615), (400, 800)],
    ]
    paths += [[(400, 0), (400, 194), (400, 206), (400, 400), (400, 585)], [(700, 400), (700, 800)]]
    return lines(*paths, name=[f"street {number}" for number in range(len(paths))])


def test_a_dual_carriageway_becomes_its_middle_line_and_side_streets_reach_it():
    result = simple(lines(*DUAL, [(200, 6), (200, 100)]))
    check(result, [ROAD, [(200, 0), (200, 100)]], [3])


def test_carriageways_that_leave_the_map_become_one():
    result = simple(lines([(-100, 0), (0, 0)], [(0, 0), (30, 6), (500, 6)], [(0, 0), (30, -6), (500, -6)]))
    check(result, [ROAD], [])


@pytest.mark.parametrize(("kind", "parts"), [("motorway", 1), ("residential", 2)])
def test_lines_that_never_meet_are_twins_only_on_a_main_road(kind, parts):
    result = simple(lines([(0, 7), (500, 7)], [(0, -7), (500, -7)], highway=[kind] * 2))
    assert (result.summary["components"], result.summary["length_m"]) == (parts, pytest.approx(500 * parts))


@pytest.mark.parametrize("crossings", [(), (0,), (0, 150, 400)])
def test_a_pavement_joins_its_road_which_stays_put_and_keeps_its_fields(crossings):
    paths = [ROAD, [(0, 8), (400, 8)], [(250, 8), (250, 90)], *([(x, 0), (x, 8)] for x in crossings)]
    result = simple(lines(*paths, highway=["residential"] + ["footway"] * (len(paths) - 1)))
    check(result, [ROAD, [(250, 0), (250, 90)]], [3])
    assert result.edges.source_row.tolist() == [0, 0, 2]
    assert result.edges.highway.tolist() == ["residential", "residential", "footway"]
    merged = result.problems[result.problems.problem == "merged"]
    assert merged.metres[merged.source_row == 1].sum() == pytest.approx(400)


def test_without_classes_two_pavements_and_their_road_become_the_middle_line():
    paths = [
        ROAD,
        *([(0, y), (400, y)] for y in (-8, 8)),
        *([(x, -8), (x, 0), (x, 8)] for x in (0, 200, 400)),
    ]
    check(simple(lines(*paths)), [ROAD], [], within=0.5)


@pytest.mark.parametrize("radius", [8, 25])
def test_a_roundabout_becomes_a_crossroads(radius):
    arms = [[(radius * x, radius * y), (200 * x, 200 * y)] for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
    check(simple(lines(circle(radius), *arms)), CROSS, [4])


@pytest.mark.parametrize(
    ("reach", "fields"), [(15, {}), (30, {}), (45, {"highway": ["primary"] * 2 + ["primary_link"]})]
)
def test_a_slip_road_goes_and_its_roads_stay_straight(reach, fields):
    paths = [[(-200, 0), (0, 0), (200, 0)], [(0, -200), (0, 0), (0, 200)], [(reach, 0), (0, reach)]]
    check(simple(lines(*paths, **fields)), CROSS, [4], within=0.5)


def test_two_dual_carriageways_cross_at_one_junction():
    paths = [[(along, side) for along in (-200, -6, 6, 200)] for side in (-6, 6)]
    check(simple(lines(*paths, *([(y, x) for x, y in path] for path in paths))), CROSS, [4], within=0.5)


@pytest.mark.parametrize(("stagger", "junctions"), [(6, [4]), (20, [3, 3])])
def test_a_slight_stagger_is_one_junction(stagger, junctions):
    paths = [CROSS[0], [(0, 0), (0, 200)], [(stagger, 0), (stagger, -200)]]
    result = simple(lines(*paths))
    check(result, paths, junctions, within=3)
    assert result.edges.distance(shapely.Point(np.add(ORIGIN, (0, 100)))).min() < 2


def test_jitter_is_straightened_through_junctions():
    shaky = [(x, 0.8 * (-1) ** (x // 20) * (0 < x < 400)) for x in range(0, 401, 20)]
    result = simple(lines(shaky, [shaky[10], (200, 100)]))
    check(result, [[(0, 0), (400, 0)], [(200, 0), (200, 100)]], [3])
    assert result.edges.count_coordinates().tolist() == [2, 2, 2]
    assert result.problems.metres[result.problems.problem == "simplified"].max() < 1


def test_a_dual_carriageway_becomes_one_under_a_bridge_which_stays():
    result = simple(lines(*DUAL, [(100, -100), (100, 100)]))
    check(result, [ROAD, [(100, -100), (100, 100)]], [])
    assert result.crossings.get_coordinates().to_numpy() - ORIGIN == pytest.approx(np.array([[100, 0]]))
    assert result.summary["components"] == 2


def test_a_bridge_stays_between_its_ramps_and_gets_an_unlink():
    ramps = [(50, 0), (100, 10), (200, 10), (300, 10), (350, 0)]
    layer = lines(ROAD, [(200, -200), (200, 10), (200, 200)], ramps)
    assert simple(layer).summary["unjoined_crossings"] == 1
    assert ug.axial(layer).summary["unlinks"] == 0
    unlinks = ug.axial(layer, simplify=True).unlinks
    assert unlinks.distance(shapely.Point(np.add(ORIGIN, (200, 0)))).min() < 6


def test_a_viaduct_is_not_merged_with_the_street_beside_it():
    layer = lines(*DUAL, bridge=["no", "yes", "no", "no"])
    assert simple(layer).summary["length_m"] == pytest.approx(layer.length.sum())


@pytest.mark.parametrize(
    "paths",
    [
        [[(0, 0), (300, 0), (306, 6), (300, 12), (0, 12)]],
        [[(-100, 0), (0, 0), (400, 0)], [(0, 0), (400, 45)]],
        [[(0, 0), (200, 0), (200, 25), (0, 25), (0, 0)]],
        [circle(60)],
    ],
    ids=["hairpin", "sharp fork", "narrow block", "circus"],
)
def test_what_only_looks_like_twins_stays(paths):
    check(simple(lines(*paths)), paths, [3] * (len(paths) - 1))


def test_a_town_keeps_its_plain_streets_its_bridge_and_every_row():
    given = town()
    result = simple(given)
    paths = [*([(0, at), (800, at)] for at in MARKS), *([(at, 0), (at, 800)] for at in MARKS)]
    check(result, [*paths, [(700, 400), (700, 800)]], [3] * 14 + [4] * 9)
    assert result.crossings.get_coordinates().to_numpy() - ORIGIN == pytest.approx(np.array([[700, 600]]))
    assert result.edges.name.tolist() == given.name[result.edges.source_row].tolist()
    merged = result.problems.source_row[result.problems.problem == "merged"]
    assert {*result.edges.source_row, *merged} == set(range(len(given)))


def test_an_edge_runs_the_way_that_its_row_was_drawn():
    given = disguised(grid(), 1)
    edges = simple(given).edges
    start, stop = (shapely.get_point(edges.geometry.array, at) for at in (0, -1))
    rows = given.geometry.array[edges.source_row]
    assert (shapely.line_locate_point(rows, start) < shapely.line_locate_point(rows, stop)).all()


def test_a_merged_row_hands_on_its_weight():
    layer = lines(*DUAL, [(500, 0), (500, 100)], [(500, 0), (600, 0)], shops=[0, 3, 4, 0, 1, 1])
    found = ug.angular(layer, simplify=True, weight="shops", radii=["n"]).segments
    like = lines(ROAD, [(500, 0), (500, 100)], [(500, 0), (600, 0)], shops=[7, 1, 1])
    wanted = ug.angular(like, weight="shops", radii=["n"]).segments
    for column in wanted.columns[wanted.columns.str.endswith("_n")]:
        assert sorted(found[column].fillna(0)) == pytest.approx(sorted(wanted[column].fillna(0)))


def test_growth_starts_from_the_simplified_streets():
    grown = ug.grow_streets(streets=town(), simplify=True, settlements=2).streets
    assert grown.length[grown.step == 0].sum() == pytest.approx(8400)


@pytest.mark.parametrize("name", AWKWARD)
def test_a_network_with_nothing_to_simplify_keeps_its_length(name):
    assert simple(AWKWARD[name]).summary["length_m"] == pytest.approx(AWKWARD[name].union_all().length)


@pytest.mark.parametrize("seed", range(12))
def test_no_connection_breaks_in_a_tangle(seed):
    """Tight random maps, with bridges, have long tails tied on. The tails must connect as they did."""
    random = np.random.default_rng(seed)
    knots = random_town(seed, 60).scale(0.15, 0.15, origin=tuple(ORIGIN))
    points = np.unique(knots.get_coordinates().to_numpy() - ORIGIN, axis=0)
    tied = random.choice(points, 16, replace=False)
    far = circle(900)[:8]
    paths = [*(shapely.get_coordinates(knots.array) - ORIGIN).reshape(-1, 2, 2), *tied[8:].reshape(-1, 2, 2)]
    layer = lines(*paths, *zip(tied[:8], far, strict=True))
    layer["highway"] = random.choice(["footway", "residential", "primary"], len(layer))

    def parts(result):
        graph = nx.Graph(result.edges[["node_start", "node_end"]].to_numpy().tolist())
        tips = result.nodes.sindex.nearest(shapely.points(far + ORIGIN), max_distance=0.01)[1]
        assert len(tips) == 8
        return np.array([[nx.has_path(graph, one, other) for one in tips] for other in tips])

    assert (parts(simple(layer)) >= parts(ug.clean(layer))).all()


@pytest.fixture(scope="module")
def helsinki():
    given = gpd.read_file(ug.sample_path())
    return given, simple(given)


def test_the_same_map_in_any_order_gives_the_same_lines(helsinki):
    given, result = helsinki
    assert simple(given).edges.equals(result.edges)
    shuffled = simple(disguised(given, 0)).edges
    assert sorted(shuffled.normalize().to_wkb()) == sorted(result.edges.normalize().to_wkb())


def test_turning_a_map_turns_the_result(helsinki):
    given = helsinki[0].to_crs(helsinki[0].estimate_utm_crs())
    given = placed(given.translate(*-given.total_bounds[:2]), highway=given.highway)
    straight, turned = simple(given).edges, simple(disguised(given, 0, angle=37)).edges
    back = turned.rotate(-37, origin=tuple(ORIGIN))
    assert back.length.sum() == pytest.approx(straight.length.sum(), rel=0.002)
    assert (back.interpolate(0.5, normalized=True).distance(straight.union_all()) < 1).mean() > 0.97


def test_a_real_interchange_keeps_its_bridges_and_loses_its_slivers(reference):
    city = gpd.read_parquet(reference / "large/liege.parquet")
    bridges = ug.clean(city).crossings.geometry
    busiest = bridges[np.bincount(bridges.sindex.query(bridges, "dwithin", distance=500)[0]).argmax()]
    part = city.iloc[city.sindex.query(busiest.buffer(2000))]
    plain, result = ug.clean(part), simple(part)
    assert len(plain.crossings) > 20
    # A bridge slides along its street as the carriageways that it crosses come together.
    assert (plain.crossings.distance(result.crossings.union_all()) < 25).mean() > 0.9
    assert slivers(result.edges) < slivers(plain.edges) / 4
    assert result.summary["components"] <= plain.summary["components"]


def test_two_surveys_of_london_agree(reference):
    official = measured(reference / "london/open_roads.parquet")
    ours = measured(reference / "london/openstreetmap.parquet", ways="streets", simplify=True)
    assert min(agreement(official, ours)) >= 0.91
