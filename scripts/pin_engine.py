"""Record the versions installed here as those that "Set up engine" installs.

Usage: python -m scripts.pin_engine    (in the environment that has passed the tests)
"""

import os
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from qgis_plugin.building import EXTRAS, SUPPLIED_PYTHON
from qgis_plugin.catalogue import LIBRARY_FOLDER
from qgis_plugin.engine_folders import TESTED_VERSIONS

HEADING = "# The versions that the engine gets. Made by `python -m scripts.pin_engine`.\n"
PLATFORMS = ("windows", "aarch64-apple-darwin", "x86_64-manylinux_2_28", "aarch64-manylinux_2_28")


def resolve(preferred: str, *options: str) -> str:
    """The library's requirements, at the `preferred` versions where those have wheels."""
    wanted = [str(LIBRARY_FOLDER / "pyproject.toml"), *(f"--extra={extra}" for extra in EXTRAS)]
    plain = ["--quiet", "--no-header", "--no-annotate", "--no-python-downloads", "--only-binary=:all:"]
    with tempfile.TemporaryDirectory() as folder:
        listed = Path(folder, "versions.txt")
        listed.write_text(preferred, encoding="utf-8")
        command = [sys.executable, "-m", "uv", "pip", "compile", *wanted, *plain, *options, "-o", str(listed)]
        subprocess.run(command, check=True, env={"MACOSX_DEPLOYMENT_TARGET": "15.0", **os.environ})
        return listed.read_text(encoding="utf-8")


def main() -> None:
    """Write the list, if every system has builds of all that is in it."""
    installed = "".join(f"{one.name}=={one.version}\n" for one in metadata.distributions())
    pins = resolve(installed, "--universal", "--fork-strategy=fewest", "--python-version=3.11")
    for platform in PLATFORMS:
        chosen = resolve(pins, f"--python-platform={platform}", f"--python-version={SUPPLIED_PYTHON}").split()
        if others := sorted(set(chosen) - set(pins.split())):
            sys.exit(f"{platform} would get {', '.join(others)}. Test with versions that it has builds of.")
    TESTED_VERSIONS.write_text(HEADING + pins, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
