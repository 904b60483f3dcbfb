"""Run by the QGIS desktop for `plugin.py`: click Run in Angular's dialog, and time the wait for its layer."""

import json
import os
import time
import traceback
from pathlib import Path

import processing
from qgis import core, utils
from qgis.PyQt import QtCore

RUNS = 6


def time_run(streets: core.QgsVectorLayer) -> dict[str, float]:
    project = core.QgsProject.instance()
    dialog = processing.createAlgorithmDialog("urbanmorph:angular", {"INPUT": streets})
    dialog.show()
    core.QgsApplication.processEvents()
    loop = QtCore.QEventLoop()
    dialog.algorithmFinished.connect(loop.quit)
    start = time.perf_counter()
    dialog.runButton().click()
    loop.exec()
    seconds = time.perf_counter() - start
    dialog.close()
    results = [layer for layer in project.mapLayers().values() if layer is not streets]
    rows = max(layer.featureCount() for layer in results)
    project.removeMapLayers([layer.id() for layer in results])
    return {"seconds": seconds, "rows": rows}


def main() -> None:
    try:
        utils.loadPlugin("qgis_plugin")
        utils.startPlugin("qgis_plugin")
        streets = utils.iface.addVectorLayer(os.environ["SAMPLE_STREETS"], "Helsinki", "ogr")
        Path("runs.json").write_text(json.dumps([time_run(streets) for _ in range(RUNS)]), encoding="utf-8")
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


QtCore.QTimer.singleShot(0, main)
