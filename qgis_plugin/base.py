"""What all our algorithms share."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtGui import QIcon

from .catalogue import PLUGIN_FOLDER
from .processes import Cancelled

ICON = str(PLUGIN_FOLDER / "icon.svg")


class Algorithm(QgsProcessingAlgorithm):  # type: ignore[misc]
    """An algorithm with our icon, whose work may be cancelled at any point."""

    def __init__(self, name: str, title: str, group: str) -> None:
        super().__init__()
        self._name, self._title, self._group = name, title, group

    def name(self) -> str:
        return self._name.replace("-", "")

    def displayName(self) -> str:
        return self._title

    def group(self) -> str:
        return self._group

    def groupId(self) -> str:
        return self._group.lower().replace(" ", "")

    def tags(self) -> list[str]:
        return [self._name, *self._name.split("-"), "urban", "morphology"]

    def icon(self) -> Any:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        try:
            results = self.work(parameters, context, feedback)
        except Cancelled:
            feedback.pushInfo("Cancelled.")
            return {}
        feedback.setProgress(100)
        return results

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        """Do the job and return the outputs, or raise `Cancelled`."""
        raise NotImplementedError
