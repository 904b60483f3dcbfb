"""Finding the engine, which is the library in a Python of its own, and asking it to do something."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException, QgsSettings
from qgis.PyQt.QtCore import QCoreApplication, QThread

from .catalogue import LIBRARY_FOLDER
from .conversation import Crashed, Unfit, converse
from .engine_folders import ENVIRONMENT, fits_plugin, newest
from .interpreters import python_in
from .network import proxy_variables
from .offer import offer

SETTING = "URBANMORPH_PYTHON"
SETTING_PLACE = "Settings > Options > Processing > Providers > Urbanmorph"
SET_UP = "In the Processing Toolbox, double-click Urbanmorph > Setup > Set up engine, then click Run."


class Refused(QgsProcessingException):  # type: ignore[misc]
    """The library's own account of what the user must put right."""


def home() -> Path:
    """Where "Set up engine" installs."""
    return Path(QgsApplication.qgisSettingsDirPath(), "urbanmorph")


@dataclass(frozen=True)
class Engine:
    """A Python that should hold the library. `chosen_in` names the setting that points to it, if any."""

    python: Path
    chosen_in: str = ""

    def unfit(self, problem: str) -> Exception:
        """The error for this engine being broken or of the wrong version, with the remedy."""
        if not self.chosen_in:
            return _needs_set_up(problem)
        error: Exception = QgsProcessingException(
            f"{problem} Install the urbanmorph_gis of {LIBRARY_FOLDER} in that Python or point "
            f"{self.chosen_in} at another. Or clear that, and let the plugin install its own. {SET_UP}"
        )
        return error

    def ask(self, request: dict[str, Any], feedback: Any) -> dict[str, Any]:
        """Send a request, pass on what the engine says meanwhile, and return its result."""
        # Finding the proxy can take seconds, and only one tool goes online.
        variables = proxy_variables() if request.get("tool") == "fetch" else {}
        try:
            answer = converse(self.python, request, feedback, cancel_button(feedback), variables)
        except Unfit as fault:
            raise self.unfit(str(fault)) from None
        except Crashed as crash:
            raise QgsProcessingException(
                f"The engine stopped unexpectedly ({crash.how}). If memory ran out, try a smaller area. "
                f"If every tool does this, run Urbanmorph > Setup > Set up engine.\n{crash.errors}".strip()
            ) from None
        if answer["type"] == "error":
            raise Refused(answer["message"])
        return answer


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
    engine = chosen_engine() or _private_engine()
    if not engine.python.is_file():
        raise engine.unfit(f"There is no Python at {engine.python}.")
    return engine


def _private_engine() -> Engine:
    folder = newest(home())
    if folder is None:
        raise _needs_set_up("The Urbanmorph engine is not set up yet.")
    if not fits_plugin(folder):
        raise _needs_set_up("The Urbanmorph engine was set up by another version of the plugin.")
    return Engine(python_in(folder / ENVIRONMENT))


def _needs_set_up(problem: str) -> Exception:
    offer.wanted.emit()
    error: Exception = QgsProcessingException(f"{problem} {SET_UP}")
    return error


def cancel_button(feedback: Any) -> Callable[[], bool]:
    """A function that tells whether the user has cancelled, to call often while waiting."""
    application = QCoreApplication.instance()
    in_main_thread = QThread.currentThread() == application.thread()

    def cancelled() -> bool:
        # Batch mode runs in the main thread, where a click on Cancel would otherwise never arrive.
        if in_main_thread:
            application.processEvents()
        return bool(feedback.isCanceled())

    return cancelled
