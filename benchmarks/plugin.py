"""Angular on the sample town in the QGIS desktop, against the first release from git's history."""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import released, report
from tests.qgis_plugin.harness import CHECKOUT, environment, program


def time_runs(checkout: Path, python: Path, folder: Path) -> list[dict[str, float]]:
    """The seconds and the rows of each run in one sitting, with the kernels compiled beforehand."""
    streets = CHECKOUT / "data" / "helsinki" / "streets.shp"
    variables = environment(folder, engine=str(python))
    warm_up = [str(python), "-I", "-m", "urbanmorph_gis", "angular", str(streets)]
    subprocess.run(warm_up, check=True, capture_output=True, cwd=folder)
    variables |= {"QT_QPA_PLATFORM": "xcb", "QGIS_PLUGINPATH": str(checkout), "SAMPLE_STREETS": str(streets)}
    clicks = Path(__file__).with_name("plugin_clicks.py")
    desktop = [program("qgis.bin", "qgis"), "--nologo", "--noversioncheck", "--code", clicks]
    screen = [program("xvfb-run"), "--auto-servernum"]
    subprocess.run([*screen, *desktop], env=variables, cwd=folder, check=True, timeout=600)
    return list(json.loads((folder / "runs.json").read_text(encoding="utf-8")))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        before = time_runs(*released(folder), folder / "before")
        now = time_runs(CHECKOUT, Path(sys.executable), folder / "now")
    assert len({run["rows"] for run in before + now}) == 1 and now[0]["rows"] > 0
    theirs, ours = (statistics.median(run["seconds"] for run in runs[1:]) for runs in (before, now))
    detail = f"{ours:.2f} s against {theirs:.2f} s"
    report("A later Angular, Run to layer, times the release", theirs / ours, at_least=3, detail=detail)
    report("The second, seconds", now[1]["seconds"], at_most=1)
    report("The first, which starts the engine, seconds", now[0]["seconds"])


if __name__ == "__main__":
    main()
