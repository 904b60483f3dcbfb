import json
import re
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from tests.experiments.chores import wait_for
from tests.support import grid, random_town
from urbanmorph_gis import (
    InputError,
    LimitError,
    OutputError,
    axial,
    grow_buildings,
    grow_district,
    grow_potential,
    grow_routes,
    grow_streets,
    grow_trails,
    progress,
    rasterise,
    sweep,
)
from urbanmorph_gis.toolkit.declaration import Tool

STORED = Path(__file__).parents[1] / "experiments" / "sweep_format_1"
SMALL = {"vary": {"program": "t-tree,x-cell", "routes": [4, 6]}, "repeats": 2, "seed": 7}


def routes(**options):
    return sweep("grow-routes", **{**SMALL, "workers": 1, **options})


def saved_runs(folder):
    path = folder / "finished.jsonl"
    return path.read_bytes().count(b"\n") if path.exists() else 0


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.tools.experiment.sweep.sweep_report", lambda *_: "")


def test_each_row_is_what_the_generator_gives_for_its_options_and_seed(no_report):
    result = routes()
    runs = result.runs
    assert list(zip(runs.program, runs.routes, strict=True)) == [
        (program, count) for program in ("t-tree", "x-cell") for count in (4, 6) for _ in range(2)
    ]
    assert runs.seed.is_unique
    for row in runs.to_dict("records"):
        alone = grow_routes(program=row["program"], routes=row["routes"], seed=row["seed"]).summary
        assert (row["result.routes"], row["length_m"]) == (alone["routes"], alone["length_m"])
    first, second = runs.length_m[-2:]
    last = result.settings.iloc[-1]
    assert (last.length_m, last.length_m_se) == pytest.approx(((first + second) / 2, abs(first - second) / 2))
    assert set(runs.seed).isdisjoint(routes(seed=8).runs.seed)


def test_a_killed_sweep_on_two_workers_resumes_to_the_table_of_an_unbroken_one(command, tmp_path, no_report):
    options = [
        "sweep",
        "grow-routes",
        "--vary",
        "program=t-tree,x-cell",
        "--set",
        "routes=8",
        "--repeats",
        "15",
    ]
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    assert command(*options, "--workers", 1, "-o", whole, "--json").summary["runs"] == 30
    with subprocess.Popen(
        [sys.executable, "-m", "urbanmorph_gis", *options, "--workers", "2", "-o", broken]
    ) as run:
        try:
            wait_for(lambda: saved_runs(broken) >= 3)
        finally:
            run.kill()
    with (broken / "finished.jsonl").open("ab") as journal:
        journal.write(b'{"run": 29, "se')
    assert "--resume" in command(*options, "-o", broken).err
    assert command(*options, "--workers", 1, "-o", broken, "--resume", "--json").summary["warnings"] == []
    assert saved_runs(broken) == 30
    for name in ("runs.csv", "settings.csv"):
        assert (broken / name).read_bytes() == (whole / name).read_bytes()


def test_ctrl_c_keeps_the_finished_runs_and_no_table(tmp_path, no_report):
    class Interrupter(progress.Listener):
        def progress(self, label, done, total):
            if label == "Running grow-routes" and done == 3:
                raise KeyboardInterrupt

    routes(output=tmp_path, seed=1)
    with progress.listening(Interrupter()), pytest.raises(KeyboardInterrupt):
        routes(output=tmp_path, overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["finished.jsonl", "sweep.json"]
    assert saved_runs(tmp_path) == 3
    pd.testing.assert_frame_equal(routes(output=tmp_path, resume=True).runs, routes().runs)


def test_a_folder_of_format_1_still_resumes(tmp_path, no_report):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    stored = [json.loads(line) for line in (STORED / "finished.jsonl").read_text().splitlines()]
    runs = routes(output=folder, resume=True).runs
    assert (len(stored), saved_runs(folder)) == (3, 8)
    assert runs.seed.tolist() == routes().runs.seed.tolist()
    assert [runs.length_m[old["run"]] for old in stored] == [old["figures"]["length_m"] for old in stored]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 8}, "`seed` was 7 and is now 8"),
        ({"repeats": 3}, "`repeats` was 2"),
        ({"vary": {**SMALL["vary"], "routes": [4, 7]}}, r"`vary` routes was \[4, 6\]"),
        ({"vary": dict(reversed(SMALL["vary"].items()))}, "order of `vary`"),
        ({"set": {"length": 50}}, "`set` length was not given"),
        ({"target": grid()}, "`target` was not given"),
    ],
)
def test_resuming_refuses_changed_settings(tmp_path, change, words):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    with pytest.raises(InputError, match=words):
        routes(output=folder, resume=True, **change)
    assert saved_runs(folder) == 3


@pytest.mark.parametrize(("text", "words"), [('{"format": 2}', "format 2.*Upgrade"), ("[", "damaged")])
def test_resuming_refuses_a_folder_it_cannot_read(tmp_path, text, words):
    (tmp_path / "sweep.json").write_text(text)
    with pytest.raises(InputError, match=words):
        routes(output=tmp_path, resume=True)


def test_a_damaged_run_is_made_again(tmp_path, no_report):
    whole = routes(output=tmp_path).runs
    journal = tmp_path / "finished.jsonl"
    journal.write_bytes(b"\0" * 40 + journal.read_bytes()[40:])
    resumed = routes(output=tmp_path, resume=True)
    pd.testing.assert_frame_equal(resumed.runs, whole)
    assert "1 damaged" in resumed.summary["warnings"][0]


def test_files_are_known_by_their_content_and_named_as_given(tmp_path, no_report):
    town, folder = tmp_path / "town.shp", tmp_path / "out"
    grid().set_crs(None, allow_override=True).to_file(town)
    options = {"vary": {"streets": f"none,{town}"}, "set": {"routes": 3}, "repeats": 1, "output": folder}
    runs = routes(**options).runs
    assert runs.length_m[1] == pytest.approx(2400 + runs.added_length_m[1])
    assert runs.warnings[1].startswith(f"{town} has no CRS")
    routes(**options, resume=True)
    town.with_suffix(".prj").write_text(grid().crs.to_wkt())
    with pytest.raises(InputError, match="the data of `vary` streets has changed"):
        routes(**options, resume=True)


def test_layers_in_memory_can_be_varied(tmp_path, no_report):
    options = {"set": {"routes": 3}, "repeats": 1, "output": tmp_path}
    runs = routes(vary={"streets": [grid(2), grid(3)]}, **options).runs
    assert list(runs.streets) == ["input 1", "input 2"]
    assert list(runs.length_m - runs.added_length_m) == pytest.approx([400, 1200])
    with pytest.raises(InputError, match="has changed"):
        routes(vary={"streets": [grid(2), grid(4)]}, **options, resume=True)


@pytest.mark.parametrize(
    "given",
    [
        {"vary": {"origin": "10:5,20:5"}},
        {"vary": {"origin": "10,5;20,5"}},
        {"vary": {"origin": [(10, 5), (20, 5)]}},
        {"vary": {"origin.1": "10,20"}, "set": {"origin": "0,5"}},
    ],
)
def test_lists_vary_whole_or_by_item(given, monkeypatch, no_report):
    seen, run = [], Tool.run

    def spy(tool, arguments):
        seen.append(list(arguments.get("origin", ())))
        return run(tool, arguments)

    monkeypatch.setattr(Tool, "run", spy)
    routes(**given, repeats=1)
    assert seen[1:] == [[10, 5], [20, 5]]


def test_a_failed_run_is_a_row_and_the_report_stays_text(tmp_path, monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.report.sweep._MOST_PLOTTED", 2)
    bad = tmp_path / "$&b;$.geojson"
    bad.write_text("not a map")
    vary = {"streets": [None, bad], "routes": [3, 5]}
    result = routes(vary=vary, output=tmp_path / "out", target=random_town(0))
    runs = pd.read_csv(tmp_path / "out/runs.csv")
    assert list(runs.status) == ["ok"] * 4 + ["failed"] * 4
    assert runs.error[4].startswith(str(bad))
    assert runs.length_m.isna().tolist() == runs.target_distance.isna().tolist() == [False] * 4 + [True] * 4
    assert result.settings["rank"].isna().tolist() == [False, False, True, True]
    assert result.summary["failed"] == 4
    assert any(text.startswith("4 of 8 runs failed") for text in result.summary["warnings"])
    assert "<img" in result.report
    assert "&amp;b;" in result.report and "&b;" not in result.report


def test_a_sweep_in_which_all_fail_leaves_the_folder_as_it_was(tmp_path, no_report):
    routes(output=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=r"Every run .* failed"):
        routes(vary={"routes": [50, 60]}, set={"enumerate": True}, output=tmp_path, overwrite=True)
    with pytest.raises(OutputError, match="`resume=True`"):
        routes(output=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("construction", [0, 0.3, 1])
def test_the_target_finds_the_setting_that_grew_it(construction, no_report):
    town = grow_streets(settlements=60, construction=construction, seed=99)
    options = {"vary": {"construction": [0, 0.3, 1]}, "set": {"settlements": 60}, "repeats": 2, "workers": 1}
    result = sweep("grow-streets", **options, target=town.streets)
    assert result.summary["best"] == {"construction": construction}


def test_the_target_gives_its_scale_and_names_the_option_that_changes_nothing(no_report):
    town = grow_streets(settlements=80, spacing=20, seed=99).streets
    options = {"set": {"settlements": 80}, "repeats": 3, "workers": 1, "target": town}
    summary = sweep("grow-streets", vary={"spacing": [10, 20, 40], "influence": [1, 9]}, **options).summary
    assert summary["target"]["plausible"] == {"spacing": [20], "influence": [1, 9]}
    assert summary["target"]["undetermined"] == ["influence"]
    assert "does not determine influence" in summary["warnings"][-1]
    assert (
        "To match its scale"
        in sweep("grow-streets", vary={"spacing": [5]}, **options).summary["warnings"][-1]
    )


def test_runs_stored_without_the_measures_of_scale_are_ranked_on_the_rest(tmp_path, no_report):
    town, journal = grow_routes(routes=6).routes, tmp_path / "finished.jsonl"
    routes(target=town, output=tmp_path)
    journal.write_text(re.sub(r', "block_area_m2".*?}', "}", journal.read_text()))
    summary = routes(target=town, output=tmp_path, resume=True).summary
    assert list(summary["target"]["measures"]) == [
        "organic_ratio",
        "meshedness",
        "relative_connectivity",
        "complexity",
    ]
    assert any("were not measured for link_length_m" in warning for warning in summary["warnings"])
    with pytest.raises(InputError, match="`overwrite=True`"):
        routes(target=town, output=tmp_path, resume=True, measures=["link_length_m"])


def test_a_finished_sweep_can_be_ranked_again_on_other_measures(tmp_path, no_report):
    town = grow_routes(routes=6).routes
    routes(target=town, output=tmp_path)
    result = routes(target=town, output=tmp_path, resume=True, measures=["routes"])
    assert list(result.settings.target_distance) == pytest.approx([2 / 6, 0, 2 / 6, 0])
    assert saved_runs(tmp_path) == 8


def test_buildings_are_ranked_on_the_axial_map_of_the_target(no_report):
    town = random_town(3)
    result = sweep("grow-buildings", vary={"count": [60]}, target=town, measures=["z_alpha"], workers=1)
    ours, theirs = (
        grow_buildings(count=60, seed=result.runs.seed[0]).summary["z_alpha"],
        axial(town).summary["z_alpha"],
    )
    assert result.summary["target"]["distance"] == pytest.approx(abs(ours - theirs) / max(ours, theirs))


def test_a_district_is_ranked_on_its_buildings_and_no_weights_fail(no_report, tmp_path):
    town = grow_district(weights=[0, 0, 1, 0], seed=99)
    town.write(tmp_path / "town.gpkg")
    vary = {"weights": "1:0:0:0,0:0:1:0,0:0:0:0"}
    result = sweep("grow-district", vary=vary, repeats=2, target=tmp_path / "town.gpkg", workers=1)
    assert result.summary["target"]["measures"] == pytest.approx(
        {k: town.summary[k] for k in ("density", "moran")}
    )
    assert result.summary["best"] == {"weights": "0,0,1,0"}
    assert list(result.settings.failed) == [0, 0, 2]
    coarse = sweep("grow-district", vary={"cell": [10, 20]}, target=town.buildings, workers=1)
    assert any("different scales" in text for text in coarse.summary["warnings"])


def test_a_pattern_of_cells_is_measured_as_the_runs_are(no_report):
    town = grow_potential(steps=150, seed=99)
    built = replace(
        town.raster, bands=(town.raster.bands[:1] > 0).astype("uint8"), names=("built",), nodata=None
    )
    result = sweep("grow-potential", vary={"steps": [20, 150, 600]}, target=built, workers=1)
    assert result.summary["target"]["measures"] == {k: town.summary[k] for k in ("entropy", "box_dimension")}
    assert result.summary["best"] == {"steps": 150}


def test_trails_are_compared_with_trails_or_streets(no_report):
    town = grow_trails(size=60, steps=200, seed=99)
    options = {"vary": {"steps": [10, 200]}, "set": {"size": 60}, "workers": 1}
    result = sweep("grow-trails", target=town.raster, **options)
    assert result.summary["target"]["measures"] == {k: town.summary[k] for k in ("entropy", "box_dimension")}
    assert result.summary["best"] == {"steps": 200}
    streets = sweep("grow-trails", target=rasterise(grid(), cell=10, width=10).raster, **options)
    assert streets.summary["target"]["measures"]["box_dimension"] < 1.5
    with pytest.raises(InputError, match="shows no buildings"):
        sweep("grow-potential", target=town.raster, **options)


@pytest.mark.parametrize("generator", ["grow-trails", "grow-potential"])
def test_a_generator_that_grows_no_streets_meets_a_target_of_lines_as_cells(generator, no_report):
    result = sweep(generator, set={"size": 40, "steps": 100}, target=grid(), workers=1)
    assert list(result.summary["target"]["measures"]) == ["entropy", "box_dimension"]
    assert result.runs["measured.entropy"].tolist() == result.runs.entropy.tolist()


def test_paths_are_measured_without_the_streets_that_they_grew_among(no_report):
    options = {"streets": grid(), "size": 40, "steps": 1000}
    run = sweep("grow-paths", set=options, target=grid(), workers=1).runs.iloc[0]
    assert run["measured.length_m"] == pytest.approx(run.length_m, rel=0.01)


def test_a_limit_can_be_varied_against_none(no_report):
    runs = sweep("grow-streets", vary="window=none,30", set={"settlements": 20}, workers=1).runs
    assert (runs.window.isna().tolist(), runs.full.tolist()) == ([True, False], [False, True])


def test_the_update_type_matters_where_density_has_weight():
    difference = runpy.run_path(Path(__file__).parents[2] / "examples/district_update_type.py")["difference"]
    assert difference((0, 0, 1, 0), seed=0)["share"] < 0.2 < difference((1, 0, 1, 0), seed=0)["share"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": {"rutes": [1]}}, "no option 'rutes'. It takes: program"),
        ({"vary": {"routes": "4,many"}}, "whole number"),
        ({"vary": {"routes": "4,4.0"}}, "same value twice"),
        ({"vary": {"routes": ""}}, "no values"),
        ({"vary": {"seed": [1, 2]}}, "`repeats`"),
        ({"vary": {"routes.1": [1]}}, "not an item of a list"),
        ({"vary": {"origin.3": [1]}, "set": {"origin": "0,0"}}, "origin has 2 items"),
        ({"set": {"routes": 3}}, "both `vary` and `set`"),
        ({"set": {"animation": "a.gif"}}, "not its files"),
        ({"set": {"streets": "absent.shp"}}, "absent.shp: no such file"),
        ({"resume": True}, "`output`"),
        ({"measures": ["meshedness"]}, "`target`"),
        ({"target": grid(), "measures": ["beauty"]}, "Choose from: streets"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "`workers`"),
    ],
)
def test_bad_input_is_refused_before_any_run(options, words):
    with pytest.raises(InputError, match=words):
        routes(**options)


def test_only_generators_and_only_so_many_runs():
    with pytest.raises(InputError, match=r"not a generator.*grow-streets"):
        sweep("clean")
    with pytest.raises(LimitError, match="4,000,000 runs"):
        routes(repeats=10**6)
