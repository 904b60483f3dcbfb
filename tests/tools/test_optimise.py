import geopandas as gpd
import pandas as pd
import pytest
import shapely

from tests.support import grid, placed
from urbanmorph_gis import InputError, LimitError, grow_district, optimise
from urbanmorph_gis.experiments.zoning_runs import MEASURES

PLACES = shapely.points([(0, 0), (300, 20), (580, 310), (310, 600), (20, 420)])
CENTRES = placed(PLACES, activity=[0, 1, 1, 2, 2], name=list("ABCDE"))
SITE = {"streets": grid(3, 300), "centres": CENTRES}
QUICK = {**SITE, "fixed_activity": [0], "repeats": 3, "steps": 4, "workers": 1}


@pytest.fixture(scope="module")
def found():
    return optimise(**QUICK, plan="1212")


def test_the_table_sums_up_the_runs(found):
    plans, runs = found.plans.set_index("plan"), found.runs.groupby("plan")
    assert (len(plans), len(found.runs), found.runs.seed.nunique()) == (14, 42, 3)
    for measure in ("accessibility", "segregation"):
        assert plans[measure].to_numpy() == pytest.approx(runs[measure].mean())
        assert plans[f"{measure}_se"].to_numpy() == pytest.approx(runs[measure].sem())
    assert (list(plans.index[plans.existing]), list(plans.index[plans.named])) == (["1122"], ["1212"])
    named = plans.loc["1212"]
    beaten_by = ((plans.accessibility < named.accessibility) & (plans.segregation < named.segregation)).sum()
    assert (found.summary["named"]["beaten_by"], named.pareto) == (beaten_by, beaten_by == 0)


@pytest.mark.parametrize("plan", ["1212", "2121"])
def test_grow_district_repeats_any_run(found, plan):
    run = found.runs[found.runs.plan == plan].iloc[1]
    site = {**SITE, "centres": CENTRES.assign(activity=list("0" + plan))}
    alone = grow_district(**site, weights=[0.7, 0, 0, 1], steps=4, cells_per_step=20, seed=run.seed).summary
    assert [alone[name] for name in MEASURES] == [run[name] for name in MEASURES]


def test_the_layers_hold_the_best_and_the_marked_plans(found):
    best = found.summary["best"]["plan"]
    assert set(found.buildings.plan) == set(found.streets.plan) >= {best, "1122", "1212"}
    centres = found.centres[found.centres.plan == best]
    assert ("".join(centres.activity), "".join(centres.name)) == ("0" + best, "ABCDE")


def test_the_objectives_can_be_changed(found):
    plans = optimise(**QUICK, segregation="maximise", accessibility="metres").plans
    assert plans.segregation.equals(found.plans.segregation)
    assert plans.pareto[plans.segregation.idxmax()] and plans.pareto[plans.accessibility_m.idxmin()]
    assert found.plans.pareto[found.plans.segregation.idxmin()]
    assert not plans.pareto.equals(found.plans.pareto)


def test_other_objectives_make_the_front_and_the_report_says_what_is_noise():
    result = optimise(**QUICK, objectives="walk_m,excess_segregation")
    costs = result.plans[["walk_m", "excess_segregation"]].to_numpy()
    beaten = ((costs[:, None] >= costs).all(axis=2) & (costs[:, None] > costs).any(axis=2)).any(axis=1)
    assert result.plans.pareto.tolist() == (~beaten).tolist()
    existing = result.summary["existing"]
    assert existing["ranks"]["walk_m"] == (costs[:, 0] < existing["walk_m"]).sum() + 1
    assert result.summary["front"] == "partly noise"
    assert "The front is partly noise: in excess segregation" in result.report


def test_plans_that_all_grow_alike_have_no_real_front():
    result = optimise(**QUICK, weights=[1, 1, 1, 0], objectives="density,segregation")
    assert result.summary["front"] == "noise" and "Do not choose a plan" in result.report


def test_a_cluster_gives_the_same_plans(found, cluster):
    cluster.add_worker()
    remote = optimise(**{**QUICK, "workers": None}, plan="1212", scheduler=cluster.address)
    pd.testing.assert_frame_equal(remote.plans, found.plans, check_exact=True)


def test_past_the_limit_a_search_takes_over(found):
    result = optimise(**QUICK, max_plans=4)
    assert not result.summary["exhaustive"] and result.plans.existing.sum() == 1
    assert len(result.plans) <= 5 and any("NSGA-II" in warning for warning in result.summary["warnings"])
    assert set(result.plans.segregation) <= set(found.plans.segregation)


def test_zones_with_odd_names_and_one_repeat(tmp_path):
    zones = placed(shapely.buffer(PLACES[:3], 60), activity=["<b>$x^$", "=1+1", "=1+1"])
    result = optimise(centres=zones, repeats=1, steps=2, workers=1)
    result.write(tmp_path / "out")
    plans = pd.read_csv(tmp_path / "out" / "plans.csv")
    assert plans[["accessibility_se", "segregation_se", "pareto_share"]].isna().all(axis=None)
    assert not plans.plan.str.startswith("=").any() and "<b>" not in result.report
    assert result.summary["mixed_plans"]["accessibility"] is None
    assert gpd.read_file(tmp_path / "out" / "result.gpkg", layer="zones").area.min() > 11_000


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"fixed_activity": [7]}, InputError, "one of: 0, 1, 2"),
        ({"fixed_activity": [0, 1, 2]}, InputError, "Every centre is fixed"),
        ({"fixed_activity": [0, 1]}, InputError, "`activities`"),
        ({"activities": list("abcde")}, InputError, "4 free centres cannot hold 5"),
        ({"objectives": "walk_m,walk_m"}, InputError, "two different measures"),
        ({"plan": "121"}, InputError, "`plan`"),
        ({"steps": 1, "cells_per_step": 1}, InputError, "Too few houses"),
        ({"activities": list("abcd"), "fixed_activity": None, "repeats": 10_000}, LimitError, "`repeats`"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, error, words):
    with pytest.raises(error, match=words):
        optimise(**{**QUICK, **options})


def test_massy_has_510_plans_and_twins_score_alike(command, reference, tmp_path):
    files = ["--streets", reference / "massy/roads.shp", "--centres", reference / "massy/centres.shp"]
    options = "--crs none --snap 1.5 --crossings join --fixed-activity 0 --repeats 5 --workers 2"
    summary = command("optimise", *files, *options.split(), "-o", tmp_path / "massy", "--json").summary
    plans = pd.read_csv(tmp_path / "massy" / "plans.csv", dtype={"plan": str}).set_index("plan")
    assert summary["plans"] == len(plans) == 510 and "121222112" in plans.index
    twins = plans.loc[plans.index.str.translate(str.maketrans("12", "21"))]
    scores = ["accessibility", "segregation", "pareto", "pareto_share"]
    assert (plans[scores].to_numpy() == twins[scores].to_numpy()).all()
    assert summary["mixed_plans"]["accessibility_m"] == "better" and summary["front"] == "noise"
    assert (tmp_path / "massy" / "report.html").read_text().count("<img") >= 5
