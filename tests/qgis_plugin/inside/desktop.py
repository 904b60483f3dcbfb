"""Run by the QGIS desktop: install the plugin from its zip, then run a tool from its dialog."""

import gc
import os
import sys

from qgis import core
from qgis.PyQt import QtWidgets
from qgis.utils import iface, unloadPlugin

sys.path.append(os.environ["INSIDE"])
from desktop_helpers import FOLDER, bare_window, in_desktop, pause, run_dialog, screenshot, wait
from one_sitting import sit


def run_batch(streets):
    """Clean the map in batch mode, once for each of two snap distances, and count the edges."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    clean = core.QgsApplication.processingRegistry().createAlgorithmById("urbanmorph:clean")
    dialog = BatchAlgorithmDialog(clean, parent=iface.mainWindow())
    panel, outputs = dialog.mainWidget(), {snap: str(FOLDER / f"batch{snap}.gpkg") for snap in (0, 9)}
    panel.addRow()
    context = core.QgsProcessingContext()
    context.setProject(core.QgsProject.instance())
    for row, (snap, output) in enumerate(outputs.items()):
        for key, value in {"INPUT": streets.id(), "SNAP": snap}.items():
            panel.wrappers[row][panel.parameter_to_column[key]].setParameterValue(value, context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(output)
    dialog.show()
    dialog.runButton().click()
    wait(dialog.runButton().isEnabled)
    dialog.close()
    return [core.QgsVectorLayer(output).featureCount() for output in outputs.values()]


def show_toolbox(window):
    toolbox = window.findChild(QtWidgets.QDockWidget, "ProcessingToolbox")
    toolbox.show()
    toolbox.searchBox.setText("morphology")
    bare_window("Layers", "ProcessingToolbox")


def set_up_when_offered(streets):
    """Run a tool with no engine, take the offer of one, and then use it. Return the dialogs' logs."""
    logs = {}
    tool, logs["before"] = run_dialog("angular", {})
    assert iface.messageBar().currentItem().text() == "Urbanmorph needs its engine."
    iface.messageBar().clearWidgets()
    QtWidgets.QApplication.setActiveWindow(tool)  # as a window manager would
    for _ in range(2):
        tool.runButton().click()
        wait(lambda: tool.feedback is None)
    pause(0.5)
    QtWidgets.QApplication.primaryScreen().grabWindow(0).save(str(FOLDER / "offer.png"))
    gc.collect()
    shown = [widget for widget in QtWidgets.QApplication.allWidgets() if widget.isVisible()]
    (offer,) = [one for one in shown if isinstance(one, QtWidgets.QPushButton) and "Set up" in one.text()]
    assert offer.window() is tool and len(tool.messageBar().items()) == 1
    offer.click()
    windows = QtWidgets.QApplication.topLevelWidgets()
    (dialog,) = [one for one in windows if one.isVisible() and "Set up engine" in one.windowTitle()]
    dialog.runButton().click()
    wait(lambda: dialog.feedback is None)
    logs["setup"] = dialog.findChild(QtWidgets.QTextEdit, "txtLog").toPlainText()
    dialog.close()
    tool.close()
    before = set(core.QgsProject.instance().mapLayers())
    for name, parameters in {"checksetup": {}, "analyse": {"INPUT": streets}}.items():
        dialog, logs[name] = run_dialog(name, parameters)
        dialog.close()
    core.QgsProject.instance().removeMapLayers(list(set(core.QgsProject.instance().mapLayers()) - before))
    return logs


def drive():
    import pyplugin_installer

    window = iface.mainWindow()
    window.setGeometry(0, 0, 1600, 860)
    pyplugin_installer.instance().installFromZipFile(os.environ["PLUGIN_ZIP"])
    provider = core.QgsApplication.processingRegistry().providerById("urbanmorph")
    findings = {"algorithms": sorted(algorithm.name() for algorithm in provider.algorithms())}
    streets = iface.addVectorLayer(os.environ["SAMPLE_STREETS"], "Helsinki", "ogr")
    core.QgsProject.instance().setCrs(streets.crs())
    if "URBANMORPH_PYTHON" not in os.environ:
        findings |= set_up_when_offered(streets)
    tool = "angular" if "URBANMORPH_PYTHON" in os.environ else "clean"
    dialog, findings["log"] = run_dialog(tool, {"INPUT": streets})
    layers = core.QgsProject.instance().mapLayers().values()
    findings["layers"] = {layer.name(): [layer.featureCount(), layer.renderer().type()] for layer in layers}

    core.QgsProject.instance().layerTreeRoot().findLayer(streets).setItemVisibilityChecked(False)
    core.QgsProject.instance().layerTreeRoot().findLayers()[0].setExpanded(True)
    show_toolbox(window)
    iface.messageBar().clearWidgets()
    dialog.showParameters()
    dialog.setGeometry(665, 40, 620, 770)
    dialog.findChild(QtWidgets.QSplitter).setSizes([400, 220])
    pause(1)
    extent = streets.extent().buffered(20)
    extent.setXMaximum(extent.xMaximum() + 1.7 * extent.width())
    iface.mapCanvas().setExtent(extent)
    screenshot("desktop")
    dialog.close()

    if "URBANMORPH_PYTHON" in os.environ:
        findings["batch"] = run_batch(streets)
        core.QgsProject.instance().removeMapLayers([layer.id() for layer in layers if layer is not streets])
        sit(streets)
    unloadPlugin("urbanmorph")
    findings["unloaded"] = core.QgsApplication.processingRegistry().providerById("urbanmorph") is None
    return findings


in_desktop(drive)
