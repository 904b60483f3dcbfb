from collections import Counter
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.oracles.plain_walks import walks
from tests.support import AWKWARD, ORIGIN, disguised, grid, lines, placed, random_town

STREET = lines([(0, 0), (1000, 0)])


def points(*places, **fields):
    return placed(shapely.points(places), **fields)


def scattered(seed, count, **fields):
    return points(*np.random.default_rng(seed).uniform(0, 1000, (count, 2)), **fields)


@pytest.mark.parametrize("seed", range(3))
def test_walks_equal_those_of_networkx(seed):
    town, homes, shops = (
        random_town(seed),
        scattered(seed + 10, 60, people=range(60)),
        scattered(seed + 20, 6, size=range(1, 7)),
    )
    result = ug.reach(
        town,
        to=shops,
        origins=homes,
        weight="size",
        origin_weight="people",
        radii=[250, 600],
        keep_segments=True,
    )
    metres, access, graph = walks(*(layer.geometry.to_numpy() for layer in (town, homes, shops)))
    found, nearest = result.origins, metres.min(axis=1)
    has_way = np.isfinite(nearest)
    np.testing.assert_allclose(found.nearest_m, np.where(has_way, nearest, np.nan))
    np.testing.assert_allclose(found.access_m, access)
    assert found.nearest_row[has_way].tolist() == metres.argmin(axis=1)[has_way].tolist()
    for radius in (250, 600):
        within = metres <= radius
        assert found[f"count_{radius}"].tolist() == within.sum(axis=1).tolist()
        np.testing.assert_allclose(found[f"amount_{radius}"], within @ shops["size"])
        np.testing.assert_allclose(
            found[f"gravity_{radius}"], within * 0.25 ** (metres / radius) @ shops["size"]
        )
        covered = np.flatnonzero(nearest <= radius)
        assert result.summary[f"covered_{radius}"] == pytest.approx(covered.sum() / homes.people.sum())
        assert (
            result.places[f"served_{radius}"].tolist()
            == np.bincount(metres.argmin(axis=1)[covered], covered, 6).tolist()
        )
        passing, busiest = Counter(), np.zeros(len(town))
        for home in covered:
            route = nx.dijkstra_path(graph, ("origin", home), ("place", metres[home].argmin()), "metres")
            passing.update({frozenset(step): home for step in pairwise(route)})
        for step, people in passing.items():
            if (edge := graph.edges[tuple(step)])["metres"] > 1e-6:
                busiest[edge["line"]] = max(busiest[edge["line"]], people)
        np.testing.assert_allclose(result.segments[f"flow_{radius}"], busiest)


def test_equally_short_routes_share_the_flow():
    square = ug.clean(grid(2)).edges[["geometry"]]
    found = ug.reach(square, to=points((0, 0)), origins=points((100, 100)), keep_segments=True)
    assert found.segments.flow_400.tolist() == [0.5] * 4


def test_streets_are_cut_at_the_exact_distance_and_where_another_place_is_nearer():
    found = ug.reach(STREET, to=points((200, 30), (600, 0)), radii=[100, 300]).catchment_streets
    spans = sorted(
        (row.radius_m, row.place_row, *(np.array(row.geometry.bounds)[::2] - ORIGIN[0]))
        for row in found.itertuples()
    )
    np.testing.assert_allclose(
        spans, [(100, 0, 130, 270), (100, 1, 500, 700), (300, 0, 0, 385), (300, 1, 385, 900)], atol=1e-6
    )


def test_a_catchment_has_the_shape_worked_on_paper():
    (shape,) = ug.reach(STREET, to=points((500, 0)), radii=[300]).catchments.geometry
    (expected,) = placed(
        [shapely.Polygon([(200, 0), (300, 100), (700, 100), (800, 0), (700, -100), (300, -100)])]
    ).geometry
    assert shape.symmetric_difference(expected).area < 0.005 * expected.area


def test_catchments_hold_the_origins_that_they_serve():
    town, homes = random_town(5, 80), scattered(1, 3000)
    result = ug.reach(town, to=scattered(2, 5), origins=homes, radii=[300])
    assert result.catchments.is_valid.all()
    inside = gpd.sjoin(homes, result.catchments, "left").place_row.groupby(level=0).first()
    served = result.origins.query("nearest_m <= 300 and access_m <= 100").nearest_row.reindex(homes.index)
    assert served.notna().sum() > 500 and (inside.fillna(-1) != served.fillna(-1)).mean() < 0.015


def test_places_far_apart_get_fine_catchments():
    town = lines([(0, 0), (1000, 0)], [(50_000, 50_000), (51_000, 50_000)])
    found = ug.reach(town, to=points((500, 0), (50_500, 50_000)), radii=[300])
    assert found.catchments.area_m2.tolist() == pytest.approx([100_000] * 2, rel=0.01)


def test_every_origin_comes_back_in_order_and_doubts_are_flagged():
    town = lines([(0, 0), (500, 0)], [(500, 0), (500, 90)], [(500, 0), (900, 0)], [(0, 300), (50, 300)])
    homes = placed(
        [shapely.Point(100, 5), None, shapely.Point(700, -250), shapely.Point(20, 310)], id=list("abcd")
    )
    result = ug.reach(town, to=points((0, 0)), origins=homes.set_axis([7, 5, 3, 1]).to_crs(4326))
    found = result.origins
    assert found.id.tolist() == list("abcd") and found.crs == town.crs
    assert found.problem.fillna("").tolist() == ["", "invalid", "far", "island, no way"]
    assert found.nearest_m.tolist() == pytest.approx([105, np.nan, 950, np.nan], nan_ok=True)
    assert found.count_800.fillna(-1).tolist() == [1, -1, 0, 0] and len(result.summary["warnings"]) >= 4


def test_the_points_of_one_row_are_entrances_of_one_place():
    station = placed([shapely.MultiPoint([(100, 0), (700, 0)])])
    found = ug.reach(STREET, to=station, origins=points((600, 0), (400, 0))).origins
    assert found.nearest_m.tolist() == [100, 300] and found.count_800.tolist() == [1, 1]


def test_without_origins_every_segment_is_one_whatever_the_row_order():
    town, shops = random_town(3), scattered(3, 3)
    first, second = (ug.reach(one, to=shops, origin_weight="length") for one in (town, disguised(town, 2)))
    assert len(first.origins) == len(first.segments) and (first.origins.access_m == 0).all()
    for layer, column in (("origins", "nearest_m"), ("segments", "flow_800"), ("catchments", "area_m2")):
        np.testing.assert_allclose(np.sort(first[layer][column]), np.sort(second[layer][column]), rtol=1e-5)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_networks(name):
    found = ug.reach(AWKWARD[name], to=points((30, -4)), origins=points((10, -3)))
    assert found.origins.nearest_m.tolist() == pytest.approx([27])


def test_a_place_beyond_every_radius_gives_empty_catchments(tmp_path):
    found = ug.reach(STREET, to=points((500, 200)), radii=[100])
    found.write(tmp_path / "reach.gpkg")
    assert found.catchments.empty and found.summary["covered_100"] == 0 and found.places.problem[0] == "far"


def test_residents_and_stations_of_london(reference):
    town = ug.angular(reference / "london/centre_lines.gpkg", radii=[50]).segments[["geometry"]]
    census, stations = (gpd.read_file(reference / f"london/{name}.gpkg") for name in ("census", "stations"))
    census = census.set_geometry(census.representative_point())
    found = ug.reach(town, to=stations, origins=census, origin_weight="residents")
    metres, *_ = walks(
        town.geometry.to_numpy(), census.geometry.to_numpy(), stations.explode().geometry.to_numpy()
    )
    np.testing.assert_allclose(found.origins.nearest_m.fillna(np.inf), metres.min(axis=1))
    assert found.summary["covered_800"] == pytest.approx(
        np.average(metres.min(axis=1) <= 800, weights=census.residents)
    )
