"""Clicking through the QGIS desktop."""

import faulthandler
import json
import os
import time
import traceback
from pathlib import Path

import processing
from qgis.PyQt import QtCore, QtWidgets
from qgis.utils import iface

FOLDER = Path(os.environ["FINDINGS"])
SECONDS_ALLOWED = 1500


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


def bare_window(*docks):
    """Show these panels alone, and no toolbar."""
    window = iface.mainWindow()
    for dock in window.findChildren(QtWidgets.QDockWidget):
        dock.setVisible(dock.objectName() in docks)
    window.resizeDocks([window.findChild(QtWidgets.QDockWidget, "Layers")], [290], QtCore.Qt.Horizontal)
    for toolbar in window.findChildren(QtWidgets.QToolBar):
        if toolbar.parent() is window:
            toolbar.hide()


def in_desktop(drive):
    """Call `drive` once QGIS has started, write what it finds, and quit."""

    def main():
        faulthandler.dump_traceback_later(SECONDS_ALLOWED, exit=True)
        try:
            findings = drive()
        except Exception:
            findings = {"failure": traceback.format_exc()}
        (FOLDER / "findings.json").write_text(json.dumps(findings))
        os._exit(0)

    QtCore.QTimer.singleShot(0, main)
