"""The two algorithms that look after the engine: "Set up engine" and "Check setup"."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsProcessingException,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
)

from . import compat
from .base import Algorithm
from .catalogue import PLUGIN_FOLDER, shipped
from .engine import SETTING_PLACE, Engine, chosen_engine, find_engine, private_environment, ready_mark, watch
from .interpreters import OLDEST_PYTHON, base_pythons, python_in

_EXTRAS = "[osm,simplify,cluster]"
_PIP_LINES_EXPECTED = 250
_FITNESS_TEST = (
    "import sys\n"
    f"if sys.version_info < {OLDEST_PYTHON}: sys.exit('it is version ' + sys.version.split()[0])\n"
    "import ensurepip, ssl, venv"
)


class SetUpEngine(Algorithm):
    """Installs the library and its dependencies in a private environment."""

    def __init__(self) -> None:
        super().__init__("setupengine", "Set up engine", "Setup")

    def createInstance(self) -> SetUpEngine:
        return SetUpEngine()

    def flags(self) -> Any:
        return super().flags() | compat.NOT_FOR_MODELS

    def shortHelpString(self) -> str:
        return (
            "Installs the engine that runs every Urbanmorph tool. Run it once, and again after you upgrade "
            "the plugin.\n"
            "It needs the internet, Python 3.11 or later, a few minutes and about 1 GB. Everything goes in "
            "a folder of your QGIS profile; QGIS's own Python is not changed.\n"
            f"To use a Python that already has urbanmorph_gis, name it in {SETTING_PLACE} instead."
        )

    def initAlgorithm(self, configuration: Any = None) -> None:
        label = "Python to start from (leave empty to have one found)"
        python = QgsProcessingParameterFile("PYTHON", label, optional=True)
        python.setHelp("Python 3.11 or later. Naming one makes the environment afresh.")
        self.addParameter(python)
        self.addOutput(QgsProcessingOutputString("ENGINE", "The engine's Python"))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        return True, ""  # QGIS would refuse a file with no extension

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        source = _library_source()
        named = self.parameterAsFile(parameters, "PYTHON", context)
        folder = private_environment()
        if named or not ready_mark().exists() or _fault(python_in(folder), feedback):
            found = base_pythons(sys.platform, Path(sys.base_prefix), os.environ)
            _make_environment([python_in(Path(named))] if named else found, folder, feedback)
        engine = Engine(python_in(folder))
        _install(engine.python, source, feedback)
        feedback.setProgressText("Checking the engine")
        if problem := _examine(engine, feedback)[1]:
            raise QgsProcessingException(problem)
        ready_mark().touch()
        if chosen := chosen_engine():
            feedback.pushWarning(
                f"The tools will go on using {chosen.python} until you clear {chosen.chosen_in}."
            )
        feedback.pushInfo("The engine is ready.")
        return {"ENGINE": str(engine.python)}


class CheckSetup(Algorithm):
    """Reports versions, and the remedy if the engine is missing or does not match."""

    def __init__(self) -> None:
        super().__init__("checksetup", "Check setup", "Setup")

    def createInstance(self) -> CheckSetup:
        return CheckSetup()

    def shortHelpString(self) -> str:
        return (
            "Lists the versions of QGIS, the plugin, the engine and its main packages in the log. "
            "If the engine is missing or does not match the plugin, it says what to do."
        )

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.addOutput(QgsProcessingOutputBoolean("READY", "The engine is ready"))
        self.addOutput(QgsProcessingOutputString("PLUGIN_VERSION", "Plugin version"))
        self.addOutput(QgsProcessingOutputString("ENGINE_VERSION", "Engine version"))
        self.addOutput(QgsProcessingOutputString("PROBLEM", "What is wrong, and the remedy"))

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        ours = shipped()["version"]
        feedback.pushInfo(f"QGIS {Qgis.version()}, plugin {ours}")
        try:
            version, problem = _examine(find_engine(), feedback)
        except QgsProcessingException as error:
            version, problem = "", str(error)
        if problem:
            feedback.reportError(problem)
        else:
            feedback.pushInfo("The engine is ready.")
        return {"READY": not problem, "PLUGIN_VERSION": ours, "ENGINE_VERSION": version, "PROBLEM": problem}


def _examine(engine: Engine, feedback: Any) -> tuple[str, str]:
    """Log an engine's versions. Return the library's, and what is wrong if anything is."""
    found, ours = engine.ask({"action": "describe"}, feedback), shipped()
    feedback.pushInfo(f"Engine: urbanmorph_gis {found['version']}, Python {found['python']}, {engine.python}")
    feedback.pushInfo(", ".join(f"{name} {version}" for name, version in found["packages"].items()))
    if found["broken"]:
        problem = " ".join(f"{name} cannot be loaded ({why})." for name, why in found["broken"].items())
    elif found["version"] != ours["version"]:
        problem = f"The plugin is version {ours['version']} but the engine is {found['version']}."
    elif found["tools"] != ours["tools"]:
        problem = "The engine's tools differ from those that the plugin lists."
    else:
        return found["version"], ""
    return found["version"], f"{problem} {engine.remedy}"


def _library_source() -> Path:
    """The zip carries the library inside the plugin; in a checkout it is the folder above."""
    for folder in (PLUGIN_FOLDER / "library", PLUGIN_FOLDER.parent):
        if (folder / "pyproject.toml").is_file() and (folder / "urbanmorph_gis").is_dir():
            return folder
    raise QgsProcessingException(
        "This copy of the plugin lacks the library's source. Install the plugin from its zip, "
        f"or name a Python that has urbanmorph_gis in {SETTING_PLACE}."
    )


def _attempt(python: Path, arguments: list[str], feedback: Any) -> str:
    """Run a Python, and return why it failed, or nothing."""
    said: list[str] = []
    try:
        ended = watch(python, arguments, said.append, feedback)
    except OSError as error:
        return str(error.strerror)
    last_words = (ended.errors or "\n".join(said)).strip().rpartition("\n")[2]
    return (last_words or f"exit code {ended.code}") if ended.code else ""


def _fault(python: Path, feedback: Any) -> str:
    return _attempt(python, ["-c", _FITNESS_TEST], feedback)


def _make_environment(candidates: list[Path], folder: Path, feedback: Any) -> None:
    feedback.setProgressText(f"Making an environment in {folder}")
    faults = []
    for python in candidates:
        fault = "it is the engine's own" if folder in python.parents else _fault(python, feedback)
        fault = fault or _attempt(python, ["-m", "venv", "--clear", str(folder)], feedback)
        if not fault:
            feedback.pushInfo(f"Started from {python}")
            return
        faults.append(f"\n{python}: {fault}")
    raise QgsProcessingException(
        "Found no Python 3.11 or later that can make an environment. Install one from python.org (on Debian "
        "or Ubuntu, the package python3-venv) and run this again, naming it if it is not found."
        + "".join(faults)
    )


def _install(python: Path, source: Path, feedback: Any) -> None:
    feedback.setProgressText("Downloading and installing the library's dependencies")
    lines = 0

    def show(line: str) -> None:
        nonlocal lines
        lines += 1
        feedback.pushConsoleInfo(line)
        feedback.setProgress(5 + 90 * lines / (lines + _PIP_LINES_EXPECTED))

    pip = [
        "-u",
        "-m",
        "pip",
        "install",
        "--no-input",
        "--prefer-binary",
        "--no-compile",
        "--progress-bar=off",
    ]
    if watch(python, [*pip, f"{source}{_EXTRAS}"], show, feedback).code == 0:
        return
    ended = watch(python, [*pip, str(source)], show, feedback)
    if ended.code:
        raise QgsProcessingException(
            "The installation failed. Check the internet connection and the free space, then run this again. "
            f"Behind a proxy, set HTTPS_PROXY in Settings > Options > System.\n{ended.errors}"
        )
    feedback.pushWarning(
        "The optional packages (osmnx, neatnet, dask) failed to install. Tools that need them say so."
    )
