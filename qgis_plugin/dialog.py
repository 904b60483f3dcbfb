"""Processing's own dialog, with the two things that its definitions cannot say."""

from __future__ import annotations

from typing import Any

from . import compat
from .pickers import VARIED, generators


def make_dialog(algorithm: Any, parent: Any) -> Any:
    """The dialog, or None to let QGIS make its usual one."""
    try:
        # It exists only where the Processing plugin does, and is no promised part of QGIS.
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None
    dialog = AlgorithmDialog(algorithm, parent=parent)
    panel = dialog.mainWidget()
    # QGIS shows every destination, advanced or not.
    for definition in algorithm.destinationParameterDefinitions():
        if definition.flags() & compat.ADVANCED:
            wrapper = panel.wrappers[definition.name()]
            panel.addParameterLabel(definition, wrapper.wrappedLabel())
            panel.addParameterWidget(definition, wrapper.wrappedWidget())
    if "GENERATOR" in panel.wrappers:
        boxes = [panel.wrappers[option.upper()].wrappedWidget() for option, _ in VARIED]
        _follow_generator(panel.wrappers["GENERATOR"].wrappedWidget(), boxes)
    return dialog


def _follow_generator(chosen: Any, boxes: list[Any]) -> None:
    """List the generators by their titles, and offer to vary only what the chosen one takes."""
    every = generators()
    for row, tool in enumerate(every):
        chosen.setItemText(row, tool.title)
    chosen.setCurrentIndex(max(0, chosen.currentIndex()))

    def follow() -> None:
        labels = [one.label for one in every[chosen.currentIndex()].parameters]
        for box in boxes:
            for row in range(1, box.count()):  # the first is "not selected"
                box.view().setRowHidden(row, box.itemText(row) not in labels)

    chosen.currentIndexChanged.connect(follow)
    follow()
