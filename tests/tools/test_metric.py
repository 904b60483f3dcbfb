import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import urbanmorph_gis as ug
from tests.oracles.plain_walks import metric_measures
from tests.support import AWKWARD, disguised, grid, lines, placed, random_town

LOOPS = lines(
    [(0, 0), (100, 0)],
    [(100, 0), (150, 50), (200, 0)],
    [(100, 0), (150, -50), (200, 0)],
    [(200, 0), (300, 0)],
    [(300, 0), (330, 40), (360, 0), (300, 0)],
)


@pytest.mark.parametrize("town", [random_town(1, 14), random_town(2, 14), ug.clean(grid(3)).edges, LOOPS])
def test_the_measures_equal_those_of_networkx(town):
    town = town[["geometry"]].assign(people=np.arange(len(town)) % 4 + 1.0)
    found = ug.metric(town, radii=["n", 300], keep_segments=True, weight="people").segments
    for name, radius in (("n", np.inf), ("300", 300)):
        expected = metric_measures(town.geometry.to_numpy(), radius, town.people.to_numpy())
        met = expected.node_count > 1
        assert found[f"node_count_{name}"].tolist() == expected.node_count.tolist()
        for column in expected:
            np.testing.assert_allclose(
                found[f"{column}_{name}"][met].astype(float), expected[column][met], 1e-7, 1e-7
            )
        assert found[f"mean_depth_{name}"][~met].isna().all()


def test_row_order_direction_and_rotation_change_nothing():
    town = ug.clean(grid(6)).edges[["geometry"]].assign(key=range(60))
    first, second = (
        ug.metric(one, radii=["n", 250], keep_segments=True)
        .segments.set_index("key")
        .sort_index()
        .filter(regex="_(n|250)$")
        for one in (town, disguised(town, 1, angle=31))
    )
    pd.testing.assert_frame_equal(first, second, rtol=1e-7)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_networks_give_no_infinity(name):
    found = ug.metric(AWKWARD[name], step_from=placed([shapely.Point(10, 0)])).segments
    assert not np.isinf(found.select_dtypes("float")).any(axis=None) and found.step_depth.min() == 0


def test_step_depth_is_in_metres_for_metric_and_in_right_angles_for_angular():
    town = lines(
        [(0, 0), (100, 0)],
        [(100, 0), (100, 60)],
        [(100, 60), (200, 160)],
        [(0, 50), (9, 50)],
        id=[1, 2, 3, 4],
    )
    options = {"keep_segments": True, "step_from": placed([shapely.Point(20, 5)])}
    assert ug.metric(town, **options).segments.step_depth.tolist() == pytest.approx(
        [0, 80, 110 + 50 * 2**0.5, np.nan], nan_ok=True
    )
    assert ug.angular(town, **options).segments.step_depth.tolist() == pytest.approx(
        [0, 1, 1.5, np.nan], nan_ok=True
    )
    assert ug.angular(town, step_where="id=3", **options).segments.step_depth[1] == pytest.approx(0.5)


def test_a_chosen_street_starts_from_all_its_segments():
    found = ug.metric(grid(4), step_from=grid(4).iloc[[1]]).segments
    assert found.length_m[found.step_depth == 0].sum() == pytest.approx(300)


def test_a_sample_comes_within_its_stated_error():
    town = random_town(4, 400)
    exact, sampled = (
        ug.metric(town, radii=["n"], weight="length", sample=size).segments for size in (None, 200)
    )
    main = exact.component == 0
    errors = (sampled.total_depth_n - exact.total_depth_n)[main] / sampled.total_depth_se_n[main]
    assert 0.3 < errors.pow(2).mean() < 3
    for name in ("harmonic_n", "straightness_n", "weighted_mean_depth_n", "weighted_harmonic_n", "choice_n"):
        assert sampled[name][main].mean() == pytest.approx(exact[name][main].mean(), rel=0.05)


def test_barnsbury_agrees_with_depthmapx(reference):
    theirs = pd.read_csv(reference / "visibility/barnsbury_segments.csv").set_index("Ref")
    town = gpd.read_file(reference / "visibility/barnsbury_segments.gpkg")
    options = {"keep_segments": True, "step_where": "Ref=60", "radii": ["n", 400], "weight": "length"}
    ours = ug.metric(town, whole_segments=True, **options).segments.set_index("Ref").loc[theirs.index]
    for column, name in {
        "mean_depth_n": "Metric Mean Depth",
        "weighted_mean_depth_n": "Metric Mean Depth [SLW]",
        "mean_depth_400": "Metric Mean Depth R400 metric",
        "step_depth": "Metric Step Depth",
    }.items():
        np.testing.assert_allclose(ours[column], theirs[name], rtol=1e-3)
    assert ours.node_count_400.tolist() == theirs["Metric Total Nodes R400 metric"].tolist()
    assert ours.choice_n.corr(theirs["Metric Choice"], "spearman") >= 0.98
    turns = ug.angular(town, **options).segments.set_index("Ref").step_depth
    assert turns.corr(theirs["Angular Step Depth"], "spearman") >= 0.99
