"""`analyse` on the sample town, the whole process, against the first release."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.harness import released, report, seconds
from urbanmorph_gis import sample_path


def main() -> None:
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
        theirs, ours = (
            seconds(partial(run, [str(python), "-m", "urbanmorph_gis", "analyse", *town]), 5)
            for python in (released(Path(folder))[1], sys.executable)
        )
    report("analyse, times the release", theirs / ours, at_least=2, detail=f"{ours:.2f} s, {theirs:.2f} s")


if __name__ == "__main__":
    main()
