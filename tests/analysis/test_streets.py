import itertools
import math

import networkx as nx
import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

import urbanmorph_gis as ug
from tests.support import AWKWARD, disguised, grid, lines, random_town
from urbanmorph_gis.analysis.streets.length_fit import fit_lengths

FORK = lines([(-100, 0), (0, 0)], [(0, 0), (100, 5)], [(0, 0), (100, -20)])


def slow_streets(layer, angle):
    """Streets as sets of rows, and the graph of those that meet, for straight edges."""
    at_node = {}
    for row, line in enumerate(layer.geometry):
        for here, there in (line.coords, line.coords[::-1]):
            at_node.setdefault(here, []).append((row, np.subtract(there, here) / line.length))
    joined = nx.empty_graph(len(layer))
    for arms in at_node.values():
        for (one, u), (other, v) in itertools.combinations(arms, 2):
            if len(arms) == 2 or -u @ v >= math.cos(math.radians(angle)):
                joined.add_edge(one, other)
    street = {row: frozenset(rows) for rows in nx.connected_components(joined) for row in rows}
    meets = nx.empty_graph(set(street.values()))
    for arms in at_node.values():
        meets.add_edges_from(itertools.combinations({street[row] for row, _ in arms}, 2))
    return meets


@pytest.mark.parametrize("seed", range(6))
def test_streets_and_distances_equal_a_slow_oracle(seed):
    town = random_town(seed)
    result, meets = ug.streets(town, angle=25), slow_streets(town, 25)
    rows = result.edges.groupby("street_id").source_row.agg(frozenset)
    assert set(rows) == set(meets)
    length = {street: town.length[list(street)].sum() for street in meets}
    depth = dict(nx.all_pairs_shortest_path_length(meets))
    weighted = {s: np.average(list(d.values()), weights=[length[t] for t in d]) for s, d in depth.items()}
    for street, found in zip(rows, result.streets.itertuples(), strict=True):
        centre = min(depth[street], key=weighted.get)
        assert found.length_m == pytest.approx(length[street]) == found.geometry.length
        assert found.mean_topo_distance == pytest.approx(np.mean(list(depth[street].values())))
        assert found.weighted_topo_distance == pytest.approx(weighted[street])
        assert found.topo_distance == depth[street][centre]
    largest = max(nx.connected_components(meets), key=lambda part: sum(map(length.get, part)))
    assert result.summary["topo_diameter"] == nx.diameter(meets.subgraph(largest))
    assert result.summary["topo_radius"] == max(depth[min(largest, key=weighted.get)].values())


def test_a_grid_worked_by_hand():
    summary = ug.streets(grid(4)).summary
    # The four outer streets meet at corners of degree 2, and so form one ring.
    assert summary["streets"] == 5
    assert summary["degree_histogram"] == {"2": 4, "3": 8, "4": 4}
    assert summary["organic_ratio"] == pytest.approx(8 / 12)
    assert summary["meshedness"] == pytest.approx(2 * 9 / (2 * 12 - 5))
    assert summary["anisotropy"] == pytest.approx(1)
    assert (summary["topo_radius"], summary["topo_diameter"]) == (1, 2)
    assert summary["topo_efficiency"] == pytest.approx(2)


def test_closure_merges_a_fork_and_pairs_takes_its_straighter_arm():
    assert ug.streets(FORK).edges.street_id.tolist() == [0, 0, 0]
    assert ug.streets(FORK, join="pairs").edges.street_id.tolist() == [0, 0, 1]
    assert ug.streets(FORK, angle=2).summary["streets"] == 3


def test_deflection_is_measured_next_to_the_junction():
    hook = lines([(-100, 0), (0, 0)], [(0, 0), (5, 0), (5, 100)], [(0, 0), (0, -50)])
    assert ug.streets(hook).edges.street_id.tolist() == [0, 0, 1]


def test_a_circle_is_isotropic():
    angles = np.radians(np.arange(0.25, 361, 0.5))[:721]
    circle = lines(np.column_stack([np.cos(angles), np.sin(angles)]) * 500)
    assert ug.streets(circle).summary["anisotropy"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("join", ["closure", "pairs"])
@pytest.mark.parametrize("town", [random_town(1), random_town(2), grid(5)])
def test_order_direction_and_rotation_change_nothing(town, join):
    plain, turned = ug.streets(town, join=join), ug.streets(disguised(town, 3, angle=34), join=join)
    for key in (
        "streets",
        "length_m",
        "organic_ratio",
        "meshedness",
        "anisotropy",
        "topo_radius",
        "length_fit",
    ):
        assert turned.summary[key] == (plain.summary[key] and pytest.approx(plain.summary[key], rel=1e-4))
    assert sorted(turned.streets.topo_distance) == sorted(plain.streets.topo_distance)


def test_undefined_figures_are_null():
    line, ring = ug.streets(AWKWARD["one line"]), ug.streets(AWKWARD["lone ring"])
    assert [line.summary[key] for key in ("meshedness", "length_fit", "topo_efficiency")] == [None] * 3
    assert line.streets.efficiency.isna().all()
    assert ring.summary["organic_ratio"] is None


def test_the_length_fit_agrees_with_scikit_learn():
    random = np.random.default_rng(0)
    logs = np.concatenate([random.normal(2.2, 0.3, 900), random.normal(4.3, 1.2, 2100)])
    ours = fit_lengths(np.exp(logs))
    theirs = GaussianMixture(2, tol=1e-9, max_iter=1000, means_init=[[2], [5]], random_state=0).fit(
        logs[:, None]
    )
    assert [ours.mean_short, ours.mean_long] == pytest.approx(theirs.means_.ravel(), abs=0.005)
    assert [ours.sigma_short, ours.sigma_long] == pytest.approx(theirs.covariances_.ravel() ** 0.5, abs=0.005)
    assert ours.weight_short == pytest.approx(0.3, abs=0.03)
    three_peaks = np.exp(random.normal(np.repeat([2, 4, 6], 500), 0.1))
    assert ours.residual < 0.1 < 0.4 < fit_lengths(three_peaks).residual


@pytest.mark.parametrize(
    ("name", "kilometres", "organic", "meshedness", "anisotropy", "streets"),
    [
        ("amiens/centre.gpkg", 22.3, 0.802, 0.395, 0.90, 128),
        ("rennes/streets.geojson", 551, 0.871, 0.333, 0.80, 1973),
    ],
)
def test_the_checked_values(
    reference, monkeypatch, name, kilometres, organic, meshedness, anisotropy, streets
):
    # The check counts twice the stretches that Rennes stores twice, under a millimetre apart.
    monkeypatch.setattr("urbanmorph_gis.network.repairs.join_overlaps", lambda work, *_, **__: work)
    summary = ug.streets(reference / name, snap=0).summary
    assert summary["length_m"] / 1000 == pytest.approx(kilometres, rel=0.002)
    assert summary["organic_ratio"] == pytest.approx(organic, abs=0.0005)
    assert summary["meshedness"] == pytest.approx(meshedness, abs=0.0005)
    assert summary["anisotropy"] == pytest.approx(anisotropy, abs=0.005)
    assert summary["streets"] == streets
