"""Finding the engine, which is the library in a Python of its own, and asking it to do something."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException, QgsSettings
from qgis.PyQt.QtCore import QCoreApplication, QThread

from .catalogue import shipped
from .interpreters import python_in
from .processes import Ended, run_python

PROTOCOL = 1
SETTING = "URBANMORPH_PYTHON"
SETTING_PLACE = "Settings > Options > Processing > Providers > Urbanmorph"
SET_UP = "In the Processing Toolbox, double-click Urbanmorph > Setup > Set up engine, then click Run."
# The engine's part of the progress bar; exporting comes before it and copying results after.
_BAR_START, _BAR_END = 3, 95


class Refused(QgsProcessingException):  # type: ignore[misc]
    """The library's own account of what the user must put right."""


def private_environment() -> Path:
    """Where "Set up engine" installs."""
    return Path(QgsApplication.qgisSettingsDirPath(), "urbanmorph", "engine")


def ready_mark() -> Path:
    """A file that is there once the private environment is whole."""
    return private_environment() / "ready"


@dataclass(frozen=True)
class Engine:
    """A Python that should hold the library. `chosen_in` names the setting that points to it, if any."""

    python: Path
    chosen_in: str = ""

    @property
    def remedy(self) -> str:
        """What to do when this engine is broken or of the wrong version."""
        if not self.chosen_in:
            return SET_UP
        return (
            f"Install urbanmorph_gis {shipped()['version']} in that Python or point {self.chosen_in} "
            f"at another. Or clear that, and let the plugin install its own. {SET_UP}"
        )

    def ask(self, request: dict[str, Any], feedback: Any) -> dict[str, Any]:
        """Send a request, pass on what the engine says meanwhile, and return its result."""
        conversation = _Conversation(feedback)
        line = json.dumps({"protocol": PROTOCOL, "version": shipped()["version"], **request})
        try:
            ended = watch(self.python, ["-m", "urbanmorph_gis.cli.engine"], conversation.hear, feedback, line)
        except OSError as error:
            cause = error.strerror
            raise QgsProcessingException(
                f"{self.python} cannot be started ({cause}). {self.remedy}"
            ) from None
        if conversation.last is None:
            raise QgsProcessingException(self._failure(ended))
        if conversation.last["type"] == "error":
            raise Refused(conversation.last["message"])
        return conversation.last

    def _failure(self, ended: Ended) -> str:
        last_line = ended.errors.rpartition("\n")[2]
        if "No module named 'urbanmorph_gis'" in last_line:
            return f"urbanmorph_gis is not installed in {self.python}. {self.remedy}"
        if "No module named" in last_line or last_line.startswith("ImportError"):
            return f"The engine in {self.python} is incomplete ({last_line}). {self.remedy}"
        how = f"signal {-ended.code}" if ended.code < 0 else f"exit code {ended.code}"
        return (
            f"The engine stopped unexpectedly ({how}). If memory ran out, try a smaller area. "
            f"Otherwise run Urbanmorph > Setup > Check setup.\n{ended.errors}"
        ).strip()


def chosen_engine() -> Engine | None:
    """The Python that the user named, in the environment or else in the provider's setting."""
    places = {
        f"the environment variable {SETTING}": os.environ.get(SETTING),
        f"the setting in {SETTING_PLACE}": QgsSettings().value(f"Processing/Configuration/{SETTING}"),
    }
    for place, value in places.items():
        if value and str(value).strip():
            return Engine(python_in(Path(str(value).strip().strip('"')).expanduser()), place)
    return None


def find_engine() -> Engine:
    """The engine to use, or an error that says what to click."""
    engine = chosen_engine()
    if engine is None and not ready_mark().exists():
        raise QgsProcessingException(
            f"The Urbanmorph engine is not set up yet. {SET_UP} "
            f"Or name a Python that has urbanmorph_gis in {SETTING_PLACE}."
        )
    engine = engine or Engine(python_in(private_environment()))
    if not engine.python.is_file():
        raise QgsProcessingException(f"There is no Python at {engine.python}. {engine.remedy}")
    return engine


def watch(
    python: Path, arguments: Sequence[str], on_line: Callable[[str], None], feedback: Any, request: str = ""
) -> Ended:
    """Run a Python until it ends or the user cancels."""
    application = QCoreApplication.instance()
    in_main_thread = QThread.currentThread() == application.thread()

    def cancelled() -> bool:
        # Batch mode runs in the main thread, where a click on Cancel would otherwise never arrive.
        if in_main_thread:
            application.processEvents()
        return bool(feedback.isCanceled())

    return run_python(python, arguments, on_line, cancelled, request)


class _Conversation:
    """Shows the engine's events, and keeps the last: its result or error."""

    def __init__(self, feedback: Any) -> None:
        self.last: dict[str, Any] | None = None
        self._feedback = feedback
        self._labels: set[str] = set()

    def hear(self, line: str) -> None:
        try:
            event = json.loads(line)
            kind = event["type"]
        except (ValueError, TypeError, KeyError):
            self._feedback.pushConsoleInfo(line)  # printed as Python started, by a wrapper for instance
            return
        if kind == "progress":
            self._feedback.setProgress(_BAR_START + (_BAR_END - _BAR_START) * event["share"])
            if event["label"] not in self._labels:
                self._labels.add(event["label"])
                self._feedback.setProgressText(event["label"])
        elif kind == "note":
            self._feedback.pushInfo(event["message"])
        elif kind == "warning":
            self._feedback.pushWarning(event["message"])
        elif kind in ("result", "error"):
            self.last = event
