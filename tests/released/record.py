"""Add this commit to the releases whose promises are tested: `python -m tests.released.record`."""

import json
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import urbanmorph_gis as ug
from tests.qgis_plugin.harness import CHECKOUT, Qgis
from tests.released.offered import CALLS, SWEEP, names_in, signatures

# How an option is worded, and where a dialog shows it, may change.
WORDING = ("help", "label", "advanced", "unit")


def record(folder, scratch):
    def keep(name, entries):
        rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / name).write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")

    keep("tools.json", {tool["name"]: _promised(tool) for tool in ug.catalogue()["tools"]})
    keep("signatures.json", signatures())
    keep("names.json", {label: names_in(call(scratch)) for label, call in CALLS.items()})
    qgis = Qgis(scratch)
    keep("qgis.json", qgis.call("released", "algorithms", scratch))
    qgis.close()

    shutil.copyfile(CHECKOUT / "examples/courtat_figure_13.toml", folder / "history.toml")
    grown = ug.grow_streets(history=folder / "history.toml")
    keep("history.json", {"phases": grown.settlements.phase.value_counts().sort_index().tolist()})

    ug.sweep(**SWEEP, workers=1, output=scratch / "sweep")
    shutil.copyfile(scratch / "sweep/runs.csv", folder / "sweep_runs.csv")
    (folder / "sweep").mkdir()
    shutil.copyfile(scratch / "sweep/sweep.json", folder / "sweep/sweep.json")
    runs = (scratch / "sweep/finished.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "sweep/finished.jsonl").write_bytes(b"".join(runs[: len(runs) // 2]))


def _promised(tool):
    return {
        "output": tool["output"],
        "layers": [[layer["name"], layer["geometry"]] for layer in tool["layers"]],
        "figures": list(tool["figures"]),
        "parameters": [{key: one[key] for key in one if key not in WORDING} for one in tool["parameters"]],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ug.UrbanmorphWarning)
    commit = subprocess.check_output(["git", "rev-parse", "--short=7", "HEAD"], cwd=CHECKOUT, text=True)
    with tempfile.TemporaryDirectory() as scratch:
        made = Path(scratch, "record")
        made.mkdir()
        record(made, Path(scratch))
        print(shutil.copytree(made, Path(__file__).with_name(commit.strip())))
