"""Building an engine: a Python, the library and its packages, proved by running the tools."""

from __future__ import annotations

import os
import re
import shutil
import sys
from pathlib import Path

from .catalogue import LIBRARY_FOLDER
from .conversation import Crashed, Unfit, converse, standby
from .engine_folders import ENVIRONMENT, TESTED_VERSIONS, replacement
from .interpreters import OLDEST_PYTHON, installed_pythons, own_python, python_in
from .processes import python_command
from .shared_libraries import lend_cpp_runtime, lend_from_osgeo4w
from .steps import Failed, Steps
from .uv import get_uv, this_processor

SUPPLIED_PYTHON = "3.12"
EXTRAS = ("osm", "simplify", "cluster")
_CHOSEN_VERSIONS = "versions.txt"
_NO_SOLUTION = 1  # uv's exit code; for a fault, such as no connection, it is 2
_VERSION_TEST = (
    f"import sys\nif sys.version_info < {OLDEST_PYTHON}: sys.exit('it is version ' + sys.version.split()[0])"
)
# The parts of Python that rest on other libraries, which an environment can lose.
_LIBRARY_TEST = "import bz2, ctypes, hashlib, lzma, pyexpat, sqlite3, ssl, zlib"
_ADVICE = (
    "Check the free space, the internet connection, and the proxy in Settings > Options > Network. "
    "Then run this again."
)


class _Unsuitable(Exception):
    """This Python will not do, though another might."""


def set_up(home: Path, named: Path | None, steps: Steps) -> Path:
    """Replace the engine by a new one, on the `named` Python or the best to be had. Return its Python."""
    with replacement(home) as folder:
        python = _install(folder, named, steps)
        _prove(python, steps)
    return python


def _prove(python: Path, steps: Steps) -> None:
    """Run the tools, which also compiles their kernels."""
    steps.announce("Compiling the tools, which takes a few minutes", 35)
    try:
        answer = converse(python, {"action": "rehearse"}, steps.feedback, steps.cancelled, bar=(35, 100))
        fault = answer.get("message")
    except (Unfit, Crashed) as failure:
        fault = str(failure)
    finally:
        standby.dismiss()  # Windows cannot delete an engine that is running, be it the old or the new
    if fault:
        raise Failed(
            "The new engine cannot run the tools, and is not kept. Run this again, naming another Python "
            f"under the advanced parameters.\n{fault}"
        )


def _install(folder: Path, named: Path | None, steps: Steps) -> Path:
    prefix = Path(sys.base_prefix)
    installed = [named] if named else installed_pythons(sys.platform, prefix, os.environ)
    try:
        if named:  # before any download
            _check_version(named, folder, steps)
    except _Unsuitable as fault:
        raise _no_python([f"{named}: {fault}"]) from None
    tools = folder / "tools"
    tools.mkdir()
    steps.announce("Getting uv, the installer", 2)
    uv = get_uv(own_python(prefix), installed, tools, steps)
    # The cache is this set-up's own, so that nothing damaged passes from one engine to the next.
    places = {"UV_CACHE_DIR": str(tools / "cache"), "UV_PYTHON_INSTALL_DIR": str(folder / "python")}
    builder = _Builder(folder, steps, uv.program, {**uv.variables, **places})
    python = builder.first_environment([*([] if named else [None]), *installed])
    builder.install(python)
    shutil.rmtree(tools, ignore_errors=True)
    return python


def versions_in(file: Path) -> set[str]:
    """Each `name==version` of a list of requirements."""
    return set(re.findall(r"^[\w.-]+==[^\s;]+", file.read_text(encoding="utf-8"), re.MULTILINE))


class _Builder:
    """uv, at work in one folder. Its arguments are relative to that, as it splits some of them at spaces."""

    def __init__(self, folder: Path, steps: Steps, program: Path, variables: dict[str, str]) -> None:
        self._folder, self._steps, self._program = folder, steps, program
        # The system's certificates include those of an employer's proxy.
        self._variables = {"UV_SYSTEM_CERTS": "true", **variables}

    def first_environment(self, candidates: list[Path | None]) -> Path:
        """Make an environment from the first Python that will do. None stands for one that uv supplies."""
        self._steps.announce("Getting a Python", 8)
        faults = []
        for base in candidates:
            name = base or f"Python {SUPPLIED_PYTHON} from uv"
            try:
                python = self._environment(base)
                self._choose_versions(python)
            except _Unsuitable as fault:
                faults.append(f"{name}: {fault}")
                self._steps.feedback.pushInfo(f"Cannot use {faults[-1]}")
                for part in (ENVIRONMENT, "python"):
                    shutil.rmtree(self._folder / part, ignore_errors=True)
            else:
                self._steps.feedback.pushInfo(f"Using {name}")
                return python
        raise _no_python(faults)

    def install(self, python: Path) -> None:
        """Install the chosen versions, and the library."""
        self._steps.announce("Downloading and installing the packages", 15)
        install = ["pip", "install", f"--python={python}", "--no-deps"]
        try:
            self._uv(*install, "--only-binary=:all:", "-r", _CHOSEN_VERSIONS, show=True)
            self._uv(*install, LIBRARY_FOLDER.as_uri(), show=True)
        except Failed as failure:
            raise Failed(f"The packages could not be installed. {_ADVICE}\n{failure}") from None
        lend_cpp_runtime(self._folder / ENVIRONMENT)

    def _uv(self, *arguments: str, show: bool = False) -> None:
        command = [str(self._program), "--color=never", "--no-progress", *arguments]
        self._steps.run(command, self._folder, self._variables, show=show)

    def _environment(self, base: Path | None) -> Path:
        if base:
            _check_version(base, self._folder, self._steps)
            source = [f"--python={base}", "--no-python-downloads"]
        else:
            system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux")
            source = [f"--python=cpython-{SUPPLIED_PYTHON}-{system}-{this_processor()}", "--managed-python"]
        try:
            self._uv("venv", "--no-project", *source, ENVIRONMENT)
            if base:
                lend_from_osgeo4w(base, self._folder / ENVIRONMENT)
            python = python_in(self._folder / ENVIRONMENT)
            self._steps.run(python_command(python, "-c", _LIBRARY_TEST), self._folder)
        except Failed as failure:
            raise _Unsuitable(_in_a_line(failure)) from None
        return python

    def _choose_versions(self, python: Path) -> None:
        """uv keeps the versions already in its output, except those that have no build for this computer."""
        chosen = self._folder / _CHOSEN_VERSIONS
        shutil.copyfile(TESTED_VERSIONS, chosen)
        wanted = [str(LIBRARY_FOLDER / "pyproject.toml"), *(f"--extra={extra}" for extra in EXTRAS)]
        options = ["--quiet", "--only-binary=:all:", f"--python={python}", "-o", _CHOSEN_VERSIONS]
        try:
            self._uv("pip", "compile", *wanted, *options)
        except Failed as failure:
            if failure.code == _NO_SOLUTION:
                raise _Unsuitable(_in_a_line(failure)) from None
            raise Failed(f"The packages could not be listed. {_ADVICE}\n{failure}") from None
        if others := sorted(versions_in(chosen) - versions_in(TESTED_VERSIONS)):
            self._steps.feedback.pushWarning(
                f"Some of the tested versions are not to be had for this computer. Using {', '.join(others)}."
            )


def _check_version(python: Path, folder: Path, steps: Steps) -> None:
    if folder.parent in python.parents:
        raise _Unsuitable("it is the engine's own, and is about to be replaced")
    try:
        steps.run(python_command(python, "-c", _VERSION_TEST), folder)
    except Failed as failure:
        raise _Unsuitable(_in_a_line(failure)) from None


def _in_a_line(failure: Failed) -> str:
    text = str(failure)
    return text.rpartition("\n")[2] if 'File "' in text else " ".join(text.split())  # of a traceback, the end


def _no_python(faults: list[str]) -> Failed:
    return Failed(
        "Found no Python 3.11 or later that can run the engine. Check the internet connection, and the proxy "
        "in Settings > Options > Network; or install Python from python.org. Then run this again.\n"
        + "\n".join(faults)
    )
