from collections import Counter
from itertools import combinations

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from PIL import Image
from scipy.stats import chisquare

import urbanmorph_gis as um
from tests.support import AWKWARD, grid, lines, placed, random_town
from tests.tools.growing import (
    BOUNDARY,
    LAKES,
    assert_joined_and_planar,
    assert_kept,
    assert_on_land,
    labelled,
)
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.linework.land import Land
from urbanmorph_gis.generators.marshall.growth import first_route, grow
from urbanmorph_gis.generators.marshall.programs import PROGRAMS
from urbanmorph_gis.network.cleaning import clean_lines

MOVES = {
    "t-tree": {"branch"},
    "t-cell": {"branch", "link"},
    "x-tree": {"branch", "spoke"},
    "x-cell": {"branch", "spoke", "link"},
}
MEASURES = ["continuity", "connectivity", "depth"]


def grown_from_one_route(program, routes, seed):
    network = clean_lines(shapely.linestrings(first_route(routes, 100).reshape(1, 2, 2))).network
    rng = np.random.default_rng(seed)
    return grow(network, np.zeros(1, int), PROGRAMS[program], routes - 1, Land.of(), rng, length=100)


def measures_of_moves(moves):
    """Continuity, connectivity and depth, from the moves alone."""
    junctions = []
    for route, move in enumerate(moves, 1):
        if move.kind == "spoke":
            junctions[move.first].append(route)
        else:
            junctions += [[host, route] for host in move[1:] if host >= 0]
    graph = nx.MultiGraph([pair for routes in junctions for pair in combinations(routes, 2)])
    through, depth = Counter(routes[0] for routes in junctions), nx.shortest_path_length(graph, 0)
    return [[1 + through[route], graph.degree[route], 1 + depth[route]] for route in range(len(moves) + 1)]


@pytest.mark.parametrize("program", MOVES)
@pytest.mark.parametrize(("routes", "seed"), [(6, 0), (40, 1), (300, 2)])
def test_measuring_the_drawing_gives_back_the_structure_that_was_generated(program, routes, seed):
    result = um.grow_routes(program=program, routes=routes, seed=seed)
    generated = measures_of_moves(grown_from_one_route(program, routes, seed).moves)
    assert result.routes[MEASURES].to_numpy().tolist() == generated
    measured = um.netgram(result.routes, crs="none")
    assert sorted(measured.routes[MEASURES].to_numpy().tolist()) == sorted(generated)
    assert measured.summary["relative_depth"] == result.summary["relative_depth"]
    assert result.summary["warnings"] == []
    assert_joined_and_planar(result.routes)
    if routes > 6:
        assert set(result.routes["move"][1:]) == MOVES[program]
        assert (result.summary["x_ratio"] > 0, result.summary["meshedness"] > 0) == (
            "x" in program[0],
            "cell" in program,
        )


def test_each_route_names_the_routes_that_it_ends_on():
    layer = um.grow_routes(program="x-cell", routes=60).routes
    for column, end in (("from_step", 0), ("to_step", -1)):
        rows = layer[layer[column].notna()]
        hosts = layer.geometry.to_numpy()[rows[column].to_numpy(int)]
        assert shapely.intersects(shapely.get_point(rows.geometry.to_numpy(), end), hosts).all()
    assert layer["to_step"].notna().tolist() == (layer["move"] == "link").fillna(False).tolist()


def test_drawing_does_not_bend_the_t_tree_s_probabilities():
    counts = Counter(tuple(grown_from_one_route("t-tree", 5, seed).moves) for seed in range(360))
    assert len(counts) == 24
    assert chisquare(list(counts.values())).pvalue > 0.01
    # In a large tree whose parents are chosen evenly, half the routes have no branch.
    parents = grown_from_one_route("t-tree", 1000, 0).hosts[:, 0]
    assert len(set(parents)) / 1000 == pytest.approx(0.5, abs=0.03)


def test_a_seed_repeats():
    one, again, other = (um.grow_routes(program="x-cell", routes=30, seed=seed) for seed in (4, 4, 5))
    assert_geodataframe_equal(one.routes, again.routes)
    assert one.summary["length_m"] != other.summary["length_m"]


def assert_grows_from(given, count, **options):
    result = um.grow_routes(streets=given, program="x-cell", routes=count, **options)
    assert_kept(result.routes, given)
    assert_joined_and_planar(result.routes)
    assert len(result.routes) >= len(given) + count == len(given) + result.summary["added_routes"]
    before, after = (um.netgram(layer).routes for layer in (given, result.routes))
    lengths = [*before["length_m"], *result.routes[result.routes["step"] > 0].length]
    assert sorted(after["length_m"]) == pytest.approx(sorted(lengths), abs=0.3)
    return result


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_maps_keep_their_routes(name):
    assert_grows_from(labelled(AWKWARD[name]), 15, length=40)


@pytest.mark.parametrize("seed", range(3))
def test_irregular_junctions_keep_their_through_routes(seed):
    assert_grows_from(labelled(random_town(seed)), 150)


def test_amiens(reference):
    assert_grows_from(labelled(reference / "amiens/centre.gpkg"), 200)


def test_new_routes_keep_to_the_land():
    # Where both streets of a crossroads are dead straight, a spoke can change which runs through.
    marks = range(0, 400, 100)
    rows = [[(x, y + 3 * (x % 200 > 0)) for x in marks] for y in marks]
    result = assert_grows_from(
        labelled(lines(*rows, *zip(*rows, strict=True))), 150, boundary=BOUNDARY, exclude=LAKES
    )
    assert_on_land(result.routes, BOUNDARY, LAKES)


def test_the_first_route_shrinks_to_fit_the_land():
    result = um.grow_routes(boundary=BOUNDARY, exclude=LAKES, routes=150)
    assert result.summary["routes"] == 150
    assert_on_land(result.routes.assign(step=1), BOUNDARY, LAKES)


def test_full_land_ends_the_run_with_a_message():
    result = um.grow_routes(streets=grid(2), boundary=placed([shapely.box(0, 0, 100, 100)]), routes=500)
    assert (
        f"no room for more routes after {result.summary['added_routes']} of 500"
        in result.summary["warnings"][0]
    )


def test_the_command_enumerates_table_1_and_draws_the_family(command, tmp_path):
    family, plot = tmp_path / "family.gpkg", tmp_path / "family.png"
    summary = command(
        "grow-routes", "--routes", 5, "--enumerate", "--plot", plot, "-o", family, "--json"
    ).summary
    types = pd.DataFrame(summary["types"]).set_index("moves")
    assert summary["outcomes"] == 24
    assert sorted(100 * types["probability"]) == pytest.approx([4, 4, 4, 4, 12.5, 12.5, 17, 17, 25], abs=0.5)
    netgram = ["relative_continuity", "relative_connectivity", "relative_depth"]
    assert (26 * types.loc["R1 R1 R1 R1", netgram]).tolist() == pytest.approx([9, 8, 9])
    assert (32 * types.loc["R1 R2 R3 R4", netgram]).tolist() == pytest.approx([9, 8, 15])
    assert pd.read_csv(tmp_path / "family_outcomes.csv")["moves"].nunique() == 24
    drawn = gpd.read_file(family)
    assert um.netgram(drawn, crs="none").summary["components"] == drawn["type"].nunique() == 9
    assert Image.open(plot).width > 500


@pytest.mark.parametrize("routes", [1, 2])
def test_the_first_generations(routes, tmp_path):
    assert um.grow_routes(routes=routes, enumerate=True, plot=tmp_path / "one.svg").summary["outcomes"] == 1
    assert um.grow_routes(routes=routes, animation=tmp_path / "one.gif").summary["routes"] == routes


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"enumerate": True, "routes": 10}, LimitError, "up to 9 routes"),
        ({"enumerate": True, "routes": 7, "program": "x-cell"}, LimitError, "up to 6 routes"),
        ({"enumerate": True, "streets": grid()}, InputError, "takes no `streets`"),
        ({"plot": "family.png"}, InputError, "Add `enumerate=True`"),
        ({"routes": 5001}, LimitError, "5,000"),
        ({"length": 2}, InputError, "`length=5` or more"),
    ],
)
def test_what_cannot_work_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        um.grow_routes(**options)


@pytest.mark.parametrize("stub", [0.12, 0.4])
def test_a_new_route_does_not_swallow_a_tiny_dead_end(stub):
    marks = range(100, 3000, 100)
    comb = lines([(0, 0), *((x, 0) for x in marks), (3000, 0)], *[[(x, 0), (x, stub)] for x in marks])
    summary = um.grow_routes(streets=comb, program="x-tree", routes=60).summary
    assert (summary["routes"], summary["warnings"][1:]) == (1 + len(marks) + 60, [])
