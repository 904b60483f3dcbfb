"""The button that offers "Set up engine" when a tool finds no engine that works."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot
from qgis.PyQt.QtWidgets import QApplication, QPushButton

_TITLE = "Set up engine"


class Offer(QObject):  # type: ignore[misc]
    """Any thread may emit `wanted`. Outside the desktop there is no `iface`, and nothing happens."""

    wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.iface: Any = None
        self.wanted.connect(self._show)

    @pyqtSlot()  # type: ignore[untyped-decorator]
    def _show(self) -> None:
        if self.iface is None:
            return
        # The tool's dialog is where the user is looking, and may hide the main window's bar.
        bar = getattr(QApplication.activeWindow(), "messageBar", self.iface.messageBar)()
        for shown in bar.items():  # each row of a batch asks again
            if shown.objectName() == _TITLE:
                bar.popWidget(shown)
        message = bar.createMessage("Urbanmorph needs its engine.")
        message.setObjectName(_TITLE)
        button = QPushButton(_TITLE)
        button.clicked.connect(self._accept)  # not a lambda: Python would collect that, and QGIS crash
        message.layout().addWidget(button)
        bar.pushWidget(message, Qgis.MessageLevel.Warning, 0)

    @pyqtSlot()  # type: ignore[untyped-decorator]
    def _accept(self) -> None:
        import processing  # a standalone script may lack it

        self.sender().parent().dismiss()
        self._dialog = processing.createAlgorithmDialog("urbanmorph:setupengine", {})
        self._dialog.show()


offer = Offer()
