"""Agreement with depthmapX's own output. Run with -s to see the figures."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from tests.analysis.syntax import oracles
from urbanmorph_gis import InputError, angular, syntax


def beside(layer, path, key):
    return layer.merge(pd.read_csv(path), on=key, suffixes=("", "_theirs"), validate="one_to_one")


def compare_segments(both, radius, count, depth, choice):
    error = (both[f"total_depth_{radius}"] / both[depth] - 1).abs()
    ours = both[f"choice_{radius}"]
    figures = {
        "equal counts": (both[f"node_count_{radius}"] == both[count]).mean(),
        "median depth error": error.median(),
        "99% depth error": error.quantile(0.99),
        "worst depth error": error.max(),
        "choice r": ours.corr(both[choice]),
        "choice rank r": ours.corr(both[choice], method="spearman"),
        "their choice sum": both[choice].sum() / ours.sum(),
    }
    print(f"\nradius {radius}:", ", ".join(f"{name} {value:.4f}" for name, value in figures.items()))
    return figures


def test_london_axial(reference):
    result = syntax(
        reference / "london/axial.gpkg", unlinks=reference / "london/unlinks.gpkg", radii="n,2,4,6"
    )
    both = beside(result.axial, reference / "london/axial_depthmapx.csv", "axid")
    assert len(both) == 1915
    assert result.summary["unlinks"] == {"applied": 2, "unmatched": 0}
    assert (both.connectivity == both.CONN).all()
    np.testing.assert_allclose(both[["control", "controllability"]], both[["control_theirs", "CONTR"]], 1e-6)
    for radius, suffix in (("n", ""), (2, "r2"), (4, "r4"), (6, "r6")):
        assert (both[f"node_count_{radius}"] == both[f"NC{suffix}"]).all()
        assert (both[f"total_depth_{radius}"] == both[f"TD{suffix}"]).all()
        error = np.abs((both[f"integration_{radius}"] - both[f"INThh{suffix}"]).to_numpy()).max()
        ours, theirs = both[f"choice_{radius}"], both[f"CH{suffix}"]
        print(
            f"\nradius {radius}: integration {error:.1e}, choice {ours.sum():,.0f}, r {ours.corr(theirs):.4f}"
        )
        assert error < 1e-5
        assert ours.sum() == pytest.approx(theirs.sum(), abs=1e-3)
        assert ours.corr(theirs) > 0.99


def test_barnsbury_segments(reference):
    layer = angular(reference / "barnsbury/segments.gpkg", keep_segments=True, radii="n,400,800").segments
    both = beside(layer, reference / "barnsbury/segments_depthmapx.csv", "Ref")
    assert (both.connectivity == both.Connectivity).all()
    for radius, suffix in (("n", ""), (400, " R400 metric"), (800, " R800 metric")):
        names = (f"T1024 {name}{suffix}" for name in ("Node Count", "Total Depth", "Choice"))
        figures = compare_segments(both, radius, *names)
        assert figures["worst depth error" if radius == "n" else "median depth error"] < 0.003
        assert figures["choice r"] > 0.98


def test_rounded_turns_explain_the_differences_at_a_metric_radius(reference):
    segments = gpd.read_file(reference / "barnsbury/segments.gpkg")
    both = beside(segments, reference / "barnsbury/segments_depthmapx.csv", "Ref")
    graph = oracles.directed_segments(list(both.geometry))
    for *_, cost in graph.edges(data="cost"):
        cost[0] = np.floor(cost[0] * 256.5 + 1e-6) / 256
    totals = []
    for origin in both.index:
        # Nearest first, so reversed the lesser of a segment's two directions is the one kept.
        arrivals = reversed(oracles.best_routes(graph, origin, 800).items())
        totals.append(sum({target: cost[0] for (target, _), (cost, _) in arrivals}.values()))
    equal = np.isclose(totals, both["T1024 Total Depth R800 metric"], rtol=1e-4)
    print(f"\nwith rounded turns, {equal.sum()} of {len(equal)} depths are equal")
    assert equal.all()


def test_barnsbury_axial_map_gives_the_same_segments(reference):
    cut = angular(reference / "barnsbury/axial.gpkg", from_axial=True, radii="n").segments
    given = angular(reference / "barnsbury/segments.gpkg", keep_segments=True, radii="n").segments
    assert len(cut) == len(given) == 183
    match = cut.centroid.sindex.nearest(given.centroid)[1]
    for name in ("length_m", "total_depth_n", "choice_n"):
        np.testing.assert_allclose(cut[name].iloc[match], given[name], atol=1e-5)


def test_london_centre_lines(reference):
    path = reference / "london/centre_lines.gpkg"
    layer = angular(path, keep_segments=True, radii="n,400,800,2000").segments
    both = beside(layer, reference / "london/centre_lines_depthmapx.csv", "segid")
    for radius, suffix in (("n", ""), (400, "r400m"), (800, "r800m"), (2000, "r2000m")):
        figures = compare_segments(both, radius, f"NC{suffix}", f"TD{suffix}", f"CH{suffix}")
        assert figures["worst depth error" if radius == "n" else "median depth error"] < 0.025
        assert figures["choice rank r"] > 0.95
    np.testing.assert_allclose(both.nain_n, both.NAIN, rtol=0.025)
    assert both.nach_n.corr(both.NACH) > 0.95


def test_planted_faults_are_reported(reference):
    result = syntax(reference / "london/axial_with_errors.shp")
    assert result.summary["problems"] == {"invalid": 1, "bent": 1, "duplicate": 1, "isolated": 1, "island": 4}
    assert len(result.axial) == 1918
    unmeasured = result.axial.problem.str.contains("invalid|isolated", na=False)
    assert result.axial.integration_n[unmeasured].isna().all()


def test_centre_lines_are_not_taken_for_an_axial_map(reference):
    with pytest.raises(InputError, match=r"curved.*`angular`.*`axial`"):
        syntax(reference / "amiens/centre.gpkg")
    warnings = syntax(reference / "london/centre_lines.gpkg", radii=[3]).summary["warnings"]
    assert any("end to end" in message and "`angular`" in message for message in warnings)


def test_longitude_and_latitude_give_the_same_depths(reference):
    town = gpd.read_file(reference / "barnsbury/axial.gpkg")
    assert syntax(town.to_crs(4326)).axial.total_depth_n.equals(syntax(town).axial.total_depth_n)
