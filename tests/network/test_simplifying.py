import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import AWKWARD, grid, lines

MARKS = [0, 200, 400, 600, 800]


def town():
    """A grid with a dual carriageway along y = 200, a roundabout at (400, 600) and a flyover."""
    paths = [[(x, y) for x in MARKS] for y in (0, 194, 206, 400, 800)]
    paths += [[(x, y) for y in (0, 194, 206, 400, 600, 800)] for x in MARKS if x != 400]
    turn = np.radians(np.arange(0, 361, 30))
    paths.append((np.column_stack([np.cos(turn), np.sin(turn)]) * 15 + (400, 600)).round(6))
    paths += [
        [(0, 600), (200, 600), (385, 600)],
        [(415, 600), (600, 600), (800, 600)],
        [(400, 615), (400, 800)],
    ]
    paths += [[(400, 0), (400, 194), (400, 206), (400, 400), (400, 585)], [(700, 400), (700, 800)]]
    return lines(*paths, name=[f"street {number}" for number in range(len(paths))])


def test_a_dual_carriageway_and_a_roundabout_go_and_the_bridge_stays():
    plain, simple = ug.clean(town()), ug.clean(town(), simplify=True)
    assert plain.summary["length_m"] - simple.summary["length_m"] == pytest.approx(800 + 93 - 60, abs=40)
    assert simple.summary["components"] == 1
    assert simple.crossings.geom_equals_exact(plain.crossings.geometry, 1e-6).tolist() == [True]
    assert simple.nodes.distance(plain.crossings.geometry[0]).min() > 50
    assert set(pd.concat([simple.edges.source_row, simple.problems.source_row])) == set(range(len(town())))


def test_the_bridges_of_a_real_interchange_are_kept(reference):
    city = gpd.read_parquet(reference / "large/liege.parquet")
    bridges = ug.clean(city).crossings.geometry
    busiest = bridges[np.bincount(bridges.sindex.query(bridges, "dwithin", distance=500)[0]).argmax()]
    part = city[city.intersects(busiest.buffer(900))]
    plain, simple = ug.clean(part), ug.clean(part, simplify=True)
    assert len(plain.crossings) > 20
    assert shapely.distance(plain.crossings.geometry.array, simple.crossings.union_all()).max() < 3
    assert simple.summary["length_m"] < plain.summary["length_m"]
    assert simple.summary["components"] == plain.summary["components"]


@pytest.mark.parametrize("name", AWKWARD)
def test_a_network_with_nothing_to_simplify_keeps_its_length(name):
    simple = ug.clean(AWKWARD[name], simplify=True)
    assert simple.summary["length_m"] == pytest.approx(AWKWARD[name].union_all().length)


def test_a_grid_of_equal_blocks_is_left_as_it_is():
    assert ug.clean(grid(5), simplify=True).summary["length_m"] == pytest.approx(4000)
