"""Clicking through the QGIS desktop."""

import os
import time
from pathlib import Path

import processing
from qgis.PyQt import QtCore, QtWidgets
from qgis.utils import iface

FOLDER = Path(os.environ["FINDINGS"])


def wait(condition):
    loop = QtCore.QEventLoop()
    while not condition():
        QtCore.QTimer.singleShot(50, loop.quit)
        loop.exec()


def pause(seconds):
    end = time.monotonic() + seconds
    wait(lambda: time.monotonic() > end)


def run_dialog(name, parameters):
    """Open an algorithm's dialog, click Run, and return the dialog and its log once it is over."""
    dialog = processing.createAlgorithmDialog(f"urbanmorph:{name}", parameters)
    dialog.show()
    dialog.mainWidget().createProcessingParameters()  # raises what Run would only flash up
    dialog.runButton().click()
    wait(lambda: dialog.feedback is None)
    return dialog, dialog.findChild(QtWidgets.QTextEdit, "txtLog").toPlainText()


def screenshot(name):
    iface.messageBar().clearWidgets()
    iface.mapCanvas().refresh()
    pause(0.5)
    wait(lambda: not iface.mapCanvas().isDrawing())
    pause(0.1)
    QtWidgets.QApplication.primaryScreen().grabWindow(0).save(str(FOLDER / f"{name}.png"))
