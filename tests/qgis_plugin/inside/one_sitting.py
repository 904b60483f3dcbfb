"""One running desktop, used as a planner would: several tools in a row, reruns, and a project reopened."""

import json

from desktop_helpers import FOLDER, pause, run_dialog, screenshot, wait
from helpers import column, drawn, legend, line, memory_layer
from qgis import core
from qgis.PyQt import QtCore, QtWidgets
from qgis.utils import iface

project = core.QgsProject.instance()


def run(name, **parameters):
    """Run a tool from its dialog. Returns the layers that it adds, top first."""
    before = set(project.mapLayers())
    for key, value in parameters.items():
        if key.startswith("OUTPUT") and name != "analyse":
            parameters[key] = core.QgsProcessingOutputLayerDefinition(str(value), project)
    dialog, log = run_dialog(name, parameters)
    dialog.close()
    assert "Execution completed" in log and "Traceback" not in log and "not correctly" not in log, log
    return [node.layer() for node in project.layerTreeRoot().findLayers() if node.layerId() not in before]


def node_of(layer):
    return project.layerTreeRoot().findLayer(layer)


def let_the_threads_end():
    """QGIS ends a thread that has been idle for 30 s, and the CRSs made in it go with it."""
    manager = core.QgsApplication.taskManager()
    pool = manager.threadPool() if hasattr(manager, "threadPool") else QtCore.QThreadPool.globalInstance()
    pause(0.1)
    pool.waitForDone()


def results_keep_their_crs(streets):
    # Only a CRS that no layer of the project has is first made in the run's thread.
    elsewhere = FOLDER / "elsewhere.gpkg"
    for source, code in ((streets, 32635), (str(elsewhere), 3879)):
        for number in (1, 2):
            path = FOLDER / f"clean {code} {number}.gpkg"
            layers = run("clean", INPUT=source, OUTPUT=path)
            let_the_threads_end()
            for layer in (*layers, core.QgsVectorLayer(str(path))):
                assert f'"{code}"' in layer.crs().toWkt(), (layer.name(), code, number)
            project.layerTreeRoot().removeChildNode(node_of(layers[0]).parent())


def rerun_into_an_open_file(streets, destination):
    (layer,) = run("angular", INPUT=streets, RADII="400", OUTPUT=destination)
    assert layer.name().endswith(": NAIN, radius 400"), layer.name()
    assert run("angular", INPUT=streets, RADII="800", OUTPUT=destination) == []
    assert layer.name().endswith(": NAIN, radius 800") and "400" not in layer.name(), layer.name()
    assert "nain_800" in layer.fields().names() and "nain_400" not in layer.fields().names()
    assert legend(layer)[0].startswith("NAIN R800: ") and len(drawn(layer)) == layer.featureCount() > 100
    return layer


def analyse_loads_one_group(streets):
    layers = run("analyse", INPUT=streets, OUTPUT=str(FOLDER / "analysis"))
    (group,) = {node_of(layer).parent() for layer in layers}
    assert group.name() == "Analyse a town: Helsinki" and group.parent() == project.layerTreeRoot()
    assert [node_of(layer).isVisible() for layer in layers] == [True] + [False] * (len(layers) - 1)
    assert all(layer.featureCount() for layer in layers)
    names = [layer.name().partition(":")[0] for layer in layers]
    assert names[:5] == ["Streets", "Axial lines", "Segments", "Routes", "Blocks"], names
    screenshot("analyse")

    # The layers are the folder's own, so they follow it when it is replaced.
    axial, count = layers[1], layers[1].featureCount()
    streets.setName("The centre")
    assert run("analyse", INPUT=streets, WIDTH=40, OVERWRITE=True, OUTPUT=str(FOLDER / "analysis")) == []
    assert 0 < len(drawn(axial)) == axial.featureCount() < count
    assert group.name() == "Analyse a town: The centre"
    group.setItemVisibilityChecked(False)
    group.setExpanded(False)
    return layers


def a_sweep_is_picked():
    import processing

    dialog = processing.createAlgorithmDialog("urbanmorph:sweep")
    dialog.show()
    boxes = {key: one.wrappedWidget() for key, one in dialog.mainWidget().wrappers.items()}
    assert boxes["GENERATOR"].currentText()
    boxes["GENERATOR"].setCurrentText("Grow routes (Marshall)")
    options = boxes["VARY_OPTION"]
    assert options.view().isRowHidden(options.findText("Organisation"))
    options.setCurrentText("Routes")
    boxes["VARY_VALUES"].setText("3,5")
    boxes["WORKERS"].setValue(1)
    dialog.runButton().click()
    wait(lambda: dialog.feedback is None)
    (table,) = project.mapLayersByName("Table of results")
    assert column(table, "routes") == [3, 5]
    dialog.close()


def an_axial_layer_knows_its_bridges():
    """A ring of four streets, and a fifth that leaves one side and passes over the opposite one."""
    ring = [(0, 0), (100, 0), (200, 0), (200, 200), (0, 200), (0, 0)]
    source = memory_layer([], [(line(*ring),), (line((100, 0), (100, 400)),)])
    lines = next(layer for layer in run("axial", INPUT=source) if layer.name().startswith("Axial lines"))
    measured = run("syntax", INPUT=lines)[-1]
    # As a junction, the bridge would give 2, 2, 2, 3, 3.
    assert sorted(column(measured, "connectivity")) == [1, 2, 2, 2, 3]
    project.removeMapLayer(source)


def towns_grow_in_view(streets):
    canvas = iface.mapCanvas()
    for code, name, options in (
        ("EPSG:3857", "growstreets", {"SETTLEMENTS": 60}),
        ("EPSG:4326", "growpotential", {"STEPS": 50}),
        ("EPSG:32635", "growdistrict", {"STEPS": 3}),
    ):
        project.setCrs(core.QgsCoordinateReferenceSystem(code))
        canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(streets, streets.extent()))
        middle = canvas.center()
        layers = run(name, **options)
        kinds = [one.geometryType() for one in layers if isinstance(one, core.QgsVectorLayer)]
        assert kinds == sorted(kinds), name  # points over lines over polygons
        extent = core.QgsRectangle()
        extent.setMinimal()
        for layer in (one for one in layers if one.isSpatial()):
            assert layer.crs().authid() == code, (layer.name(), layer.crs().toWkt())
            extent.combineExtentWith(layer.extent())
        assert extent.center().distance(middle) < extent.width() / 100, name
        main = next(
            one for one in layers if one.name() in ("Built cells", "New buildings") or one is layers[-1]
        )
        assert canvas.extent().contains(main.extent()), name
        screenshot(name)
        project.layerTreeRoot().removeChildNode(node_of(layers[0]).parent())


def a_new_project_shows_its_town():
    iface.newProject(False)
    layers = run("growstreets", SETTLEMENTS=30)
    pause(0.3)
    town = iface.mapCanvas().mapSettings().layerExtentToOutputExtent(layers[-1], layers[-1].extent())
    view = iface.mapCanvas().extent()
    assert view.contains(town.center()) and 0.2 < town.height() / view.height() < 2, (view, town)


def dialogs_are_short_and_open_ready_to_run():
    import processing

    for algorithm in core.QgsApplication.processingRegistry().providerById("urbanmorph").algorithms():
        dialog = processing.createAlgorithmDialog(algorithm.id())
        advanced = dialog.findChild(QtWidgets.QGroupBox, "grpAdvanced")
        wrappers = dialog.mainWidget().wrappers
        in_sight = [key for key, one in wrappers.items() if not advanced.isAncestorOf(one.wrappedWidget())]
        assert len(in_sight) <= 12, (algorithm.id(), in_sight)
        for key, one in wrappers.items():
            definition = algorithm.parameterDefinition(key)
            if definition.type() not in ("source", "layer", "raster", "multilayer", "field"):
                assert definition.checkValueIsAcceptable(one.parameterValue()), (algorithm.id(), key)
        if algorithm.name() in ("analyse", "axial", "growstreets", "sweep"):
            dialog.show()
            dialog.resize(760, 840)
            pause(0.1)
            dialog.grab().save(str(FOLDER / f"dialog {algorithm.name()}.png"))
        dialog.close()
        dialog.deleteLater()


def state_of(layer):
    return [
        layer.name(),
        layer.crs().authid(),
        legend(layer),
        layer.styleManager().styles(),
        len(drawn(layer)),
    ]


def the_project_reopens(layers):
    before = {layer.id(): state_of(layer) for layer in layers}
    assert project.write(str(FOLDER / "town.qgz"))
    project.clear()
    assert project.read(str(FOLDER / "town.qgz"))
    assert json.dumps({key: state_of(project.mapLayer(key)) for key in before}) == json.dumps(before)
    return [project.mapLayer(key) for key in before]


def a_layout_shows_its_streets_over_its_plots(streets):
    layers = run("layout", INPUT=streets, SITE=streets.source().replace("streets.shp", "site.shp"), OPTIONS=1)
    shown = [layer.name().partition(":")[0] for layer in layers if node_of(layer).isVisible()]
    assert shown == ["Streets of the best option", "Plots"], shown
    project.layerTreeRoot().removeChildNode(node_of(layers[0]).parent())


def sit(streets):
    results_keep_their_crs(streets)
    table = f"ogr:dbname='{FOLDER / 'elsewhere.gpkg'}' table=\"segments\" (geom)"
    saved = [rerun_into_an_open_file(streets, to) for to in (FOLDER / "a.gpkg", FOLDER / "a.shp", table)]
    for layer in saved:
        node_of(layer).setItemVisibilityChecked(False)
    saved += analyse_loads_one_group(streets)
    a_layout_shows_its_streets_over_its_plots(streets)
    towns_grow_in_view(streets)
    streets, reopened, *_ = the_project_reopens([streets, *saved])
    assert run("angular", INPUT=streets, RADII="200", OUTPUT=FOLDER / "a.gpkg") == []
    assert reopened.name().endswith(": NAIN, radius 200") and "800" not in reopened.name()
    an_axial_layer_knows_its_bridges()
    a_sweep_is_picked()
    a_new_project_shows_its_town()
    dialogs_are_short_and_open_ready_to_run()
