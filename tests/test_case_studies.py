"""Each case study, with local files in place of the download."""

import json
import runpy
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest


@pytest.fixture
def study(tmp_path, capsys):
    def run(name, *words):
        script = Path(__file__).parents[1] / "examples/case_studies" / f"{name}.py"
        runpy.run_path(str(script))["main"]([str(word) for word in (tmp_path / "out", *words)])
        return [line.split() for line in capsys.readouterr().out.splitlines()]

    return run


def test_gassin_with_rouen_under_its_own_name(study, reference, tmp_path):
    header, lines, alpha, z_alpha = study(
        "gassin", "--buildings", reference / "rouen_centre/buildings.shp", "--name", "Rouen"
    )
    assert header == ["Rouen", "Gassin,", "published"]
    assert (lines[2], alpha[2], z_alpha[2]) == ("43", "1.824", "1.327")
    assert float(alpha[1]) > float(z_alpha[1]) > 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "axial.gpkg",
        "plan.tif",
        "rank_order.png",
    ]


def test_amiens(study, reference, tmp_path):
    rows = study("amiens", "--streets", reference / "amiens/centre.gpkg", "--settlements", 40)
    assert [row[1] for row in rows[1:4]] == ["0.8", "0.4", "0.9"]
    assert (tmp_path / "out/growth.gif").read_bytes().startswith(b"GIF")


def test_massy(study, reference, tmp_path):
    files = ["--streets", reference / "massy/roads.shp", "--centres", reference / "massy/centres.shp"]
    rows = study("massy", *files, "--author-files", "--repeats", 1)
    assert rows[0][:2] == ["510", "plans"]
    assert len(rows) - 2 == pd.read_csv(tmp_path / "out/plans.csv").pareto.sum()


def test_massy_on_the_communes_streets_keeps_inside_its_boundary(study, reference, tmp_path):
    streets = reference / "massy/commune_streets.gpkg"
    rows = study("massy", "--streets", streets, "--objectives", "walk_m,excess_segregation", "--repeats", 2)
    summary = json.loads((tmp_path / "out/summary.json").read_bytes())
    assert rows[0][-2:] == ["partly", "noise:"] and summary["plans"] == 510
    assert summary["grid_agreement"]["walk_m"] > 0.7 and summary["grid_agreement"]["accessibility"] < 0.5
    assert summary["mixed_plans"]["walk_m"] == "better"
    script = runpy.run_path(str(Path(__file__).parents[1] / "examples/case_studies/massy.py"))
    outline = script["trial_layout"](gpd.read_file(streets))["boundary"].geometry[0]
    assert gpd.read_file(tmp_path / "out/result.gpkg", layer="buildings").centroid.within(outline).all()
