"""Everything that a release offered still answers. Each folder here is a release, made by `record.py`."""

import json
import math
import shutil
from pathlib import Path

import pandas as pd
import pytest

import urbanmorph_gis as ug
from tests.qgis_plugin.conftest import qgis  # noqa: F401
from tests.released.offered import CALLS, SWEEP, names_in, signatures

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/tools.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_bytes())


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.report.figures.image_bytes", lambda figure: b"")


def test_the_first_release_is_here_and_the_next_record_will_call_every_tool():
    assert "38e1bbf" in [release.name for release in RELEASES]
    tools = {tool["name"].replace("-", "_") for tool in ug.catalogue()["tools"]}
    assert {label.split()[0] for label in CALLS} == tools


@each_release
def test_every_tool_keeps_its_options_layers_and_figures(release, command):
    tools = {tool["name"]: tool for tool in ug.catalogue()["tools"]}
    for name, old in recorded(release, "tools").items():
        new, usage = tools[name], command(name, "--help").out.split()
        layers = [[layer["name"], layer["geometry"]] for layer in new["layers"]]
        assert new["output"] == old["output"], name
        assert [layer for layer in old["layers"] if layer not in layers] == [], name
        assert old["layers"][:1] in ([], layers[:1]), name
        assert set(old["figures"]) <= set(new["figures"]), name
        parameters = {one["name"]: one for one in new["parameters"]}
        for before in old["parameters"]:
            assert narrowed(before, parameters.pop(before["name"])) == [], (name, before["name"])
            assert before["positional"] or "--" + before["name"].replace("_", "-") in usage
        assert [one for one in parameters.values() if one["required"] or one["positional"]] == [], name


def narrowed(old, new):
    """The ways in which a parameter takes less than it did, or means something else."""
    kept = {
        "default": old.get("default") == new.get("default"),
        "positional": old["positional"] == new["positional"],
        "required": old["required"] >= new["required"],
        "kind": (old["kind"], old.get("item_kind")) == (new["kind"], new.get("item_kind")),
        "choices": old.get("choices", []) == new.get("choices", [])[: len(old.get("choices", []))],
        "maximum": old.get("maximum", math.inf) <= new.get("maximum", math.inf),
        **{key: old.get(key, -math.inf) >= new.get(key, -math.inf) for key in ("minimum", "above")},
        **{key: set(old.get(key, [])) <= set(new.get(key, [])) for key in ("geometry", "extensions")},
    }
    return [key for key, same in kept.items() if not same]


@each_release
def test_every_signature_takes_what_it_took(release):
    now = signatures()
    for name, arguments in recorded(release, "signatures").items():
        assert set(arguments) - set(now[name]) == set(), name


@pytest.mark.parametrize("label", sorted({label for one in RELEASES for label in recorded(one, "names")}))
def test_results_keep_their_layers_columns_bands_and_keys(label, tmp_path):
    promised = {name for release in RELEASES for name in recorded(release, "names").get(label, [])}
    assert promised - set(names_in(CALLS[label](tmp_path))) == set()


@each_release
def test_qgis_keeps_every_algorithm_parameter_and_output(release, qgis, tmp_path):  # noqa: F811
    now = qgis.call("released", "algorithms", tmp_path)
    for name, old in recorded(release, "qgis").items():
        assert old["outputs"].items() <= now[name]["outputs"].items(), name
        parameters = dict(now[name]["parameters"])
        for key, before in old["parameters"].items():
            after = parameters.pop(key)
            assert (after["type"], after["default"]) == (before["type"], before["default"]), (name, key)
            assert after["choices"][: len(before["choices"])] == before["choices"], (name, key)
            assert after["needed"] <= before["needed"], (name, key)
        assert [key for key, added in parameters.items() if added["needed"]] == [], name


@each_release
def test_a_history_file_grows_all_its_phases(release):
    grown = ug.grow_streets(history=release / "history.toml")
    assert (
        grown.settlements.phase.value_counts().sort_index().tolist() == recorded(release, "history")["phases"]
    )
    assert grown.summary["warnings"] == []


@each_release
def test_a_half_finished_sweep_resumes_to_the_unbroken_table(release, tmp_path):
    folder = shutil.copytree(release / "sweep", tmp_path / "sweep")
    ug.sweep(**SWEEP, workers=1, output=folder, resume=True)
    stored, resumed = ((one / "finished.jsonl").read_bytes() for one in (release / "sweep", folder))
    assert resumed.startswith(stored) and resumed.count(b"\n") == 2 * stored.count(b"\n")
    unbroken = pd.read_csv(release / "sweep_runs.csv")
    # The cell programs now draw squarely, so the runs that were missing are today's, from the same seeds.
    ug.sweep(**SWEEP, workers=1, output=tmp_path / "today")
    today, kept = pd.read_csv(tmp_path / "today/runs.csv")[unbroken.columns], stored.count(b"\n")
    assert today.seed.tolist() == unbroken.seed.tolist()
    expected = pd.concat([unbroken[:kept], today[kept:]])
    pd.testing.assert_frame_equal(pd.read_csv(folder / "runs.csv")[unbroken.columns], expected)
