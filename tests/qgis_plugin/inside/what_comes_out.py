"""Results arrive whole, named and styled, and chain into other algorithms."""

import json

import processing
from helpers import (
    SAMPLE,
    TEMPORARY,
    Log,
    column,
    comb,
    drawn,
    in_project,
    legend,
    line,
    memory_layer,
    refusal,
    run,
    run_and_load,
    saved,
)
from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor


def _runs_blue_to_red(colours):
    return colours[0].blue() > 2 * colours[0].red() and colours[-1].red() > 2 * colours[-1].blue()


def _ladder():
    """Lines of many different depths."""
    steps = [line((10 * n - 1, 10 * n), (10 * n + 11, 10 * n)) for n in range(15)]
    steps += [line((10 * n + 10, 10 * n - 1), (10 * n + 10, 10 * n + 11)) for n in range(15)]
    return [(shape, 0.0) for shape in steps]


def check_integration_and_choice_run_blue_to_red_and_undefined_rows_are_drawn(folder):
    # The input's own integration_9 must not be taken for the result.
    source = memory_layer(["integration_9:double"], [*_ladder(), (line((500, 0), (600, 0)), 0.0)])
    layer = run_and_load("syntax", INPUT=source, RADII="n,3")["Axial lines: integration, radius n"]
    *measured, undefined = drawn(layer, "integration_n")
    assert _runs_blue_to_red(measured) and undefined.saturation() == 0
    assert layer.styleManager().setCurrentStyle("choice, radius n")
    assert layer.name() == "Axial lines: choice, radius n" and legend(layer)[0].startswith("Choice Rn: ")
    assert _runs_blue_to_red(drawn(layer, "choice_n")[1:-1])


def check_a_shapefile_keeps_its_styling(folder):
    path = folder / "axial.shp"
    source = memory_layer(["längd:double"], _ladder())
    (loaded,) = run_and_load("syntax", INPUT=source, RADII=[4, 8], OUTPUT=str(path)).values()
    for layer in (loaded, core.QgsVectorLayer(str(path))):
        assert {"längd", "int_4", "int_8"} <= set(layer.fields().names())
        assert layer.fields().field("conn").typeName().startswith("Integer")
        assert layer.renderer().classAttribute() == "int_4"
        assert _runs_blue_to_red(drawn(layer, "int_4"))


def check_streets_are_coloured_by_topological_distance(folder):
    layer = run("streets", INPUT=comb())["OUTPUT"]
    assert layer.name() == "Streets: turns from the centre"
    assert _runs_blue_to_red(drawn(layer, "topo_distance")[::-1])


def check_islands_are_grey_and_take_no_class(folder):
    for name in ("angular", "streets", "netgram"):
        layer = run(name, INPUT=str(SAMPLE / "streets.shp"))["OUTPUT"]
        is_grey = [colour.saturation() == 0 for colour in drawn(layer)]
        assert is_grey == [part != 0 for part in column(layer, "component")] and any(is_grey), name
        assert "Island, apart from the network" in legend(layer)


def check_segments_that_the_edge_cuts_short_are_faint(folder):
    for output in (TEMPORARY, str(folder / "a.gpkg"), str(folder / "a.shp")):
        (layer,) = run_and_load(
            "angular", INPUT=str(SAMPLE / "streets.shp"), RADII="100", OUTPUT=output
        ).values()
        marks = "cut_100" if output.endswith("shp") else "cut_short_100"
        assert "Faint: cut short by the map's edge" in legend(layer)
        darkest = []
        for mark in (0, 1):
            # The longest alone, so that no others lie over it.
            longest = max(
                (row for row in layer.getFeatures() if row[marks] == mark), key=lambda row: row["length_m"]
            )
            alone = layer.materialize(core.QgsFeatureRequest(longest.id()))
            alone.setRenderer(layer.renderer().clone())
            darkest.append(_greatest_opacity(alone))
        assert darkest[0] > 0.9 and 0.2 < darkest[1] < 0.4, darkest


def _greatest_opacity(layer):
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setExtent(layer.extent().buffered(10))
    settings.setOutputSize(QSize(60, 60))
    settings.setOutputDpi(300)
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return max(image.pixelColor(x, y).alphaF() for x in range(60) for y in range(60))


def check_growth_has_a_class_for_what_existed(folder):
    layer = run("growstreets", STREETS=comb(), SETTLEMENTS=30)["OUTPUT"]
    assert legend(layer)[0] == "Existing" and legend(layer)[1].startswith("Step: 1 to ")
    assert [colour.saturation() == 0 for colour in drawn(layer)] == [
        step == 0 for step in column(layer, "step")
    ]


def check_empty_layers_stay_out_and_the_rest_share_a_group(folder):
    others = {f"OUTPUT_{name}": TEMPORARY for name in ("NODES", "CROSSINGS")}
    assert sorted(run_and_load("clean", INPUT=comb(), **others)) == ["Edges", "Nodes"]
    group = core.QgsProject.instance().layerTreeRoot().findGroup("Clean a street network: comb")
    assert [node.name() for node in group.children()] == ["Nodes", "Edges"]
    assert legend(group.children()[0].layer()) == ["Degree: 1", "Degree: 3"]


def check_a_raster_has_a_labelled_palette_and_growth_is_coloured_by_step(folder):
    layers = run_and_load("growbuildings", COUNT=30, NO_AXIAL=True, OUTPUT_BUILDINGS=TEMPORARY)
    (raster,) = [layer for layer in layers.values() if isinstance(layer, core.QgsRasterLayer)]
    labels = {entry.value: entry.label.lower() for entry in raster.renderer().classes()}
    assert (labels[1], labels[3]) == ("building", "road")
    colours = drawn(layers["New buildings"], "step")
    assert colours[0].lightness() < colours[-1].lightness()


def check_visibility_gives_square_cells_and_a_raster_in_the_same_colours(folder):
    layers = run_and_load("visibility", INPUT=str(SAMPLE / "buildings.shp"), CELL=20)
    cells, raster = layers["Cells: integration, radius n"], layers["Raster"]
    assert {"connectivity", "entropy, radius 3"} <= set(cells.styleManager().styles())
    shader = raster.renderer().shader()
    middle = cells.getFeature(500)
    red, green, blue = shader.shade(raster.dataProvider().sample(middle.geometry().asPoint(), 1)[0])[1:4]
    assert drawn(cells)[499].getRgb()[:3] == (red, green, blue)
    assert {symbol.size() for symbol in cells.renderer().symbols(core.QgsRenderContext())} == {20}


def check_a_repeated_fid_reaches_a_geopackage_beside_its_input(folder):
    path = folder / "town.gpkg"
    source = in_project(core.QgsVectorLayer(saved(comb(), path, "streets")))
    run("clean", INPUT=source, OUTPUT=f"ogr:dbname='{path}' table=\"edges\" (geom)")
    assert sorted(column(core.QgsVectorLayer(f"{path}|layername=edges"), "fid_1")) == [1, 1, 1, 1, 2, 3, 4]
    assert core.QgsVectorLayer(f"{path}|layername=streets").featureCount() == 4


def check_an_output_may_not_replace_an_input_or_another_output(folder):
    path = saved(comb(), folder / "town.gpkg")
    layer = in_project(core.QgsVectorLayer(path))
    assert "is an input" in refusal("clean", INPUT=layer, OUTPUT=path)
    assert "is an input" in refusal("clean", INPUT=layer, OUTPUT=f"ogr:dbname='{path}' table=\"town\" (geom)")
    both = str(folder / "both.gpkg")
    assert "two outputs" in refusal("clean", INPUT=layer, OUTPUT=both, OUTPUT_NODES=both)
    assert "cannot be written to" in refusal("clean", INPUT=layer, OUTPUT=f"{path}/edges.shp")
    assert "End the name in .tif" in refusal("rasterise", INPUT=layer, OUTPUT=str(folder / "plan.png"))


def check_a_failed_write_leaves_no_output(folder):
    (folder / "taken.json").mkdir()
    outputs = {"OUTPUT": str(folder / "edges.shp"), "SUMMARY": str(folder / "taken.json")}
    assert "cannot write there" in refusal("clean", INPUT=comb(), **outputs)
    assert [path.name for path in folder.iterdir()] == ["taken.json"]


def check_text_stays_text_in_csv_and_the_summary_is_saved(folder):
    source = memory_layer(["name:string"], [(line((0, 0), (9, 0)), "=1+1")])
    run("clean", INPUT=source, OUTPUT=str(folder / "edges.csv"), SUMMARY=str(folder / "summary.json"))
    assert "'=1+1" in (folder / "edges.csv").read_text()
    assert json.loads((folder / "summary.json").read_text())["length_m"] == 9


def check_a_table_that_an_option_adds_is_loaded_too(folder):
    layers = run_and_load("growroutes", ROUTES=4, ENUMERATE=True, OUTPUT=str(folder / "family.gpkg"))
    assert "frequency" in layers["Types"].fields().names() and (folder / "family_types.csv").exists()
    assert not layers["Routes"].crs().isValid()


def check_a_model_chains_layers_and_figures(folder):
    source = core.QgsProcessingModelChildParameterSource
    model = core.QgsProcessingModelAlgorithm("chain")
    model.addModelParameter(
        core.QgsProcessingParameterFeatureSource("map"), core.QgsProcessingModelParameter("map")
    )
    steps = {
        "urbanmorph:clean": {"INPUT": source.fromModelParameter("map")},
        "urbanmorph:streets": {
            "INPUT": source.fromChildOutput("clean", "OUTPUT"),
            "ANGLE": source.fromExpression("6 * 3"),
        },
        "native:fieldcalculator": {
            "INPUT": source.fromChildOutput("streets", "OUTPUT"),
            "FIELD_NAME": source.fromStaticValue("edges_in_all"),
            "FORMULA": source.fromChildOutput("clean", "EDGES"),
        },
    }
    for name, inputs in steps.items():
        child = core.QgsProcessingModelChildAlgorithm(name)
        child.setChildId(name.partition(":")[2])
        for key, value in inputs.items():
            child.addParameterSources(key, [value])
        if name.startswith("native"):
            output = core.QgsProcessingModelOutput("last")
            output.setChildId(child.childId())
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"last": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    results = processing.run(model, {"map": comb(), "fieldcalculator:last": TEMPORARY}, feedback=Log())
    assert column(results["fieldcalculator:last"], "edges_in_all") == [7] * 4


def check_progress_moves_forward_and_names_its_stages(folder):
    log = Log()
    run("angular", log, INPUT=str(SAMPLE / "streets.shp"))
    assert log.percentages == sorted(log.percentages) and log.percentages[-1] == 100
    assert len(set(log.percentages)) > 3 and "Reading" in log.stages
