"""`analyse` on the sample town, the whole process, against the first release; and its report on Liège."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.harness import reference, released, report, seconds
from tests.report.browsing import chromium, opened
from urbanmorph_gis import analyse, sample_path

# The least that the analyses need, with the collector off as the command line has it.
_LIBRARIES = """import gc, os; gc.disable()
import geopandas, pyogrio, scipy.spatial, numba.core.registry as kernels
kernels.cpu_target.target_context.refresh(); os._exit(0)"""
_PANNING = """async () => {
    const start = performance.now();
    for (let frame = 0; frame < 100; frame++) {
        const key = frame % 2 ? "ArrowLeft" : "ArrowRight";
        document.querySelector(".canvas").dispatchEvent(new KeyboardEvent("keydown", { key }));
        await new Promise(requestAnimationFrame);
    }
    return 100_000 / (performance.now() - start);
}"""


def against_the_release() -> None:
    with tempfile.TemporaryDirectory() as folder:
        town = [
            str(sample_path()),
            "--buildings",
            str(sample_path("buildings.shp")),
            "-o",
            "out",
            "--overwrite",
        ]
        run = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
        commands = [
            [str(python), "-m", "urbanmorph_gis", "analyse", *town]
            for python in (released(Path(folder))[1], sys.executable)
        ] + [[sys.executable, "-c", _LIBRARIES]]
        # In turns, so that a machine whose speed drifts favours none of them.
        rounds = [[seconds(partial(run, command)) for command in commands] for _ in range(7)]
    theirs, ours, loading = map(min, zip(*rounds, strict=True))
    report("analyse, times the release", theirs / ours, at_least=2, detail=f"{ours:.2f} s, {theirs:.2f} s")
    report("The same, if it only loaded its libraries", theirs / loading, detail=f"{loading:.2f} s")


def report_of_liege() -> None:
    """In headless Chromium, with no graphics card."""
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        analyse(reference("large/liege.parquet")).write(folder)
        path = Path(folder, "report.html")
        report("The report of Liège, megabytes", path.stat().st_size / 1e6, at_most=15)
        with opened(browser, path) as page:
            report("Frames a second, while its map moves", page.evaluate(_PANNING), at_least=30)


if __name__ == "__main__":
    against_the_release()
    report_of_liege()
