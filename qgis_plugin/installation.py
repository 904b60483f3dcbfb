"""The two algorithms that look after the engine: "Set up engine" and "Check setup"."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsProcessingException,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
)
from qgis.PyQt.QtCore import QLockFile

from . import compat
from .base import Algorithm
from .building import set_up
from .catalogue import shipped
from .conversation import standby
from .engine import SETTING_PLACE, Engine, Refused, cancel_button, chosen_engine, find_engine, home
from .interpreters import python_in
from .network import download, proxy_variables
from .steps import Failed, Steps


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
            "Installs the engine that runs every Urbanmorph tool. Click Run: there is nothing to fill in.\n"
            "It needs the internet, a few minutes and up to 1.5 GB. Everything goes in a folder of your QGIS "
            "profile; QGIS itself is not changed.\n"
            "Run it again after you upgrade the plugin, or to mend a broken engine. The engine you have "
            "goes on working until the new one is ready.\n"
            f"To use a Python that already has the library, name it in {SETTING_PLACE} instead."
        )

    def initAlgorithm(self, configuration: Any = None) -> None:
        label = "Python to start from (leave empty to have one supplied)"
        python = QgsProcessingParameterFile("PYTHON", label, optional=True)
        python.setHelp("An installed Python, 3.11 or later.")
        python.setFlags(python.flags() | compat.ADVANCED)
        self.addParameter(python)
        self.addOutput(QgsProcessingOutputString("ENGINE", "The engine's Python"))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        return True, ""  # QGIS would refuse a file with no extension

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        named = self.parameterAsFile(parameters, "PYTHON", context)
        steps = Steps(
            feedback, cancel_button(feedback), proxy_variables(), partial(download, feedback=feedback)
        )
        try:
            with _alone_in(home()):
                python = set_up(home(), python_in(Path(named).absolute()) if named else None, steps)
        except Failed as failure:
            raise QgsProcessingException(str(failure)) from None
        except OSError as error:
            raise QgsProcessingException(
                f"Cannot write in {home()} ({error.strerror}). Check its permissions and the free space."
            ) from None
        if chosen := chosen_engine():
            feedback.pushWarning(
                f"The tools will go on using {chosen.python} until you clear {chosen.chosen_in}."
            )
        feedback.pushInfo("The engine is ready.")
        return {"ENGINE": str(python)}


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Two set-ups at once would delete each other's work."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = QLockFile(str(folder / "set-up.lock"))
    lock.setStaleLockTime(0)  # stale only once its QGIS has gone
    if not lock.tryLock(0) and lock.error() == QLockFile.LockError.LockFailedError:
        raise Failed("The engine is already being set up, here or in another QGIS. Wait for that to finish.")
    try:
        yield
    finally:
        lock.unlock()


class CheckSetup(Algorithm):
    """Reports versions and runs a tool; or the remedy, if the engine is missing, broken or does not match."""

    def __init__(self) -> None:
        super().__init__("checksetup", "Check setup", "Setup")

    def createInstance(self) -> CheckSetup:
        return CheckSetup()

    def shortHelpString(self) -> str:
        return (
            "Lists the versions of QGIS, the plugin, the engine and its main packages in the log, and runs "
            "two tools on a sample town. If the engine is missing, broken or does not match the plugin, "
            "it says what to do."
        )

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.addOutput(QgsProcessingOutputBoolean("READY", "The engine is ready"))
        self.addOutput(QgsProcessingOutputString("PLUGIN_VERSION", "Plugin version"))
        self.addOutput(QgsProcessingOutputString("ENGINE_VERSION", "Engine version"))
        self.addOutput(QgsProcessingOutputString("PROBLEM", "What is wrong, and the remedy"))

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        ours, version, problem = shipped()["version"], "", ""
        feedback.pushInfo(f"QGIS {Qgis.version()}, plugin {ours}")
        standby.dismiss()  # a warm engine has not seen what has become of its files
        try:
            engine = find_engine()
            found = engine.ask({"action": "describe"}, feedback)
            version = found["version"]
            _examine(engine, found, feedback)
        except QgsProcessingException as error:
            problem = str(error)
            feedback.reportError(problem)
        else:
            feedback.pushInfo("The engine is ready.")
        return {"READY": not problem, "PLUGIN_VERSION": ours, "ENGINE_VERSION": version, "PROBLEM": problem}


def _examine(engine: Engine, found: dict[str, Any], feedback: Any) -> None:
    """Log the versions that an engine has given, and raise unless it matches the plugin and works."""
    ours = shipped()
    feedback.pushInfo(f"Engine: urbanmorph_gis {found['version']}, Python {found['python']}, {engine.python}")
    feedback.pushInfo(", ".join(f"{name} {version}" for name, version in found["packages"].items()))
    if found["version"] != ours["version"]:
        raise engine.unfit(f"The plugin is version {ours['version']} but the engine is {found['version']}.")
    if found["tools"] != ours["tools"]:
        raise engine.unfit("The engine's tools differ from those that the plugin lists.")
    try:
        engine.ask({"action": "rehearse", "tools": ["clean", "rasterise"]}, feedback)
    except Refused as refusal:
        raise engine.unfit(f"The engine cannot run a tool: {refusal}") from None
