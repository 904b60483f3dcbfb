"""Run by the QGIS desktop for scripts/draw_guide.py: each step of the guide, with a picture of it."""

import json
import os
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt import QtGui, QtWidgets
from qgis.utils import iface

sys.path.append(os.environ["INSIDE"])
from desktop_helpers import FOLDER, bare_window, in_desktop, pause, run_dialog, screenshot

SAMPLE = Path(core.QgsApplication.qgisSettingsDirPath(), "python/plugins/urbanmorph/library/data/helsinki")


def take(name, tool, arguments, labels):
    project, parameters = core.QgsProject.instance(), {}
    project.clear()
    for key, value in arguments.items():
        if str(value).endswith((".shp", ".dxf")):
            value = project.addMapLayer(core.QgsVectorLayer(str(SAMPLE / value), Path(value).stem, "ogr"))
            symbol = core.QgsSymbol.defaultSymbol(value.geometryType())
            symbol.setColor(QtGui.QColor("#e0e0e0" if value.name() in ("buildings", "site") else "#777"))
            value.setRenderer(core.QgsSingleSymbolRenderer(symbol))
        parameters["INPUT" if key == "source" else key.upper()] = value
    given = set(project.mapLayers())
    dialog, log = run_dialog(tool, parameters)
    made = [node for node in project.layerTreeRoot().findLayers() if node.layerId() not in given]
    main = next(node for label in labels for node in made if node.name().startswith(label))
    for node in project.layerTreeRoot().findLayers():
        node.setExpanded(node is main)
    bare_window("Layers")
    dialog.showParameters()
    dialog.setGeometry(940, 22, 660, 735)
    dialog.findChild(QtWidgets.QSplitter).setSizes([420, 0])
    pause(1)
    canvas = iface.mapCanvas()
    extent = main.layer().extent()
    extent.scale(1.03)
    extent.setXMaximum(extent.xMaximum() + 1.03 * max(extent.width(), 0.85 * extent.height()))
    canvas.setExtent(extent)
    screenshot(name)
    dialog.close()
    return log


def drive():
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(os.environ["PLUGIN_ZIP"])
    dialog, log = run_dialog("setupengine", {})
    assert "The engine is ready." in log, log
    dialog.close()
    iface.mainWindow().setGeometry(0, 0, 1600, 780)
    return {name: take(name, *step) for name, step in json.loads((FOLDER / "steps.json").read_text()).items()}


in_desktop(drive)
