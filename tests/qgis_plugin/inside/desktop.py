"""Run by the QGIS desktop: install the plugin from its zip, then run a tool from its dialog."""

import faulthandler
import json
import os
import time
import traceback
from pathlib import Path

from qgis import core
from qgis.PyQt import QtCore, QtWidgets
from qgis.utils import iface

FOLDER = Path(os.environ["FINDINGS"])
SECONDS_ALLOWED = 1500


def wait(condition):
    loop = QtCore.QEventLoop()
    while not condition():
        QtCore.QTimer.singleShot(100, loop.quit)
        loop.exec()


def pause(seconds):
    end = time.monotonic() + seconds
    wait(lambda: time.monotonic() > end)


def run_dialog(name, parameters):
    """Open an algorithm's dialog, click Run, and return the dialog and its log once it is over."""
    import processing

    dialog = processing.createAlgorithmDialog(f"urbanmorph:{name}", parameters)
    dialog.show()
    dialog.runButton().click()
    wait(lambda: dialog.feedback is None)
    return dialog, dialog.findChild(QtWidgets.QTextEdit, "txtLog").toPlainText()


def show_toolbox(window):
    toolbox = window.findChild(QtWidgets.QDockWidget, "ProcessingToolbox")
    toolbox.show()
    toolbox.searchBox.setText("morphology")
    for dock in window.findChildren(QtWidgets.QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", "ProcessingToolbox"))
    for toolbar in window.findChildren(QtWidgets.QToolBar):
        if toolbar.parent() is window:
            toolbar.hide()


def drive():
    import pyplugin_installer

    window = iface.mainWindow()
    window.setGeometry(0, 0, 1600, 860)
    pyplugin_installer.instance().installFromZipFile(os.environ["PLUGIN_ZIP"])
    provider = core.QgsApplication.processingRegistry().providerById("urbanmorph")
    findings = {"algorithms": sorted(algorithm.name() for algorithm in provider.algorithms())}
    streets = iface.addVectorLayer(os.environ["SAMPLE_STREETS"], "Helsinki", "ogr")
    if "URBANMORPH_PYTHON" not in os.environ:
        for key, name in {"before": "angular", "setup": "setupengine", "check": "checksetup"}.items():
            dialog, findings[key] = run_dialog(name, {})
            dialog.close()
    tool = "angular" if "URBANMORPH_PYTHON" in os.environ else "clean"
    dialog, findings["log"] = run_dialog(tool, {"INPUT": streets})
    layers = core.QgsProject.instance().mapLayers().values()
    findings["layers"] = {layer.name(): [layer.featureCount(), layer.renderer().type()] for layer in layers}

    core.QgsProject.instance().layerTreeRoot().findLayer(streets).setItemVisibilityChecked(False)
    show_toolbox(window)
    iface.messageBar().clearWidgets()
    dialog.showParameters()
    dialog.setGeometry(800, 70, 560, 720)
    dialog.findChild(QtWidgets.QSplitter).setSizes([370, 190])
    pause(1)
    extent = streets.extent()
    extent.setXMaximum(extent.xMaximum() + 1.1 * extent.width())
    iface.mapCanvas().setExtent(extent)
    iface.mapCanvas().refresh()
    pause(1)
    wait(lambda: not iface.mapCanvas().isDrawing())
    QtWidgets.QApplication.primaryScreen().grabWindow(0).save(str(FOLDER / "desktop.png"))

    import qgis.utils

    qgis.utils.unloadPlugin("urbanmorph")
    findings["unloaded"] = core.QgsApplication.processingRegistry().providerById("urbanmorph") is None
    return findings


def main():
    faulthandler.dump_traceback_later(SECONDS_ALLOWED, exit=True)
    try:
        findings = drive()
    except Exception:
        findings = {"failure": traceback.format_exc()}
    (FOLDER / "findings.json").write_text(json.dumps(findings))
    os._exit(0)


QtCore.QTimer.singleShot(0, main)
