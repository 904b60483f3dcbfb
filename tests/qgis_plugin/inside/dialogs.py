"""Every dialog is short, has pickers, and speaks in its own words."""

import csv
import json
import re
from pathlib import Path

import processing
from helpers import EAST, NORTH, TEMPORARY, Log, algorithm, column, comb, line, memory_layer, refusal, run
from qgis import core

from qgis_plugin import compat
from qgis_plugin.catalogue import shipped, tools

MOST_FIELDS = 12
LAYER_TYPES = ("source", "layer", "raster", "multilayer")


def _algorithms():
    return [algorithm(tool.name.replace("-", "")) for tool in tools()]


def check_at_most_twelve_fields_are_in_sight_with_layers_first_and_outputs_last(folder):
    """If a tool fails here, name its main options in `@tool(shown=...)`."""
    for made in _algorithms():
        in_sight = [one for one in made.parameterDefinitions() if not one.flags() & compat.ADVANCED]
        assert len(in_sight) <= MOST_FIELDS, (made.id(), [one.name() for one in in_sight])
        ranks = [
            2 if one.isDestination() else 0 if one.type() in LAYER_TYPES else 1
            for one in in_sight
            # These belong to the layer above them.
            if one.type() not in ("field", "extent") and not one.name().endswith("_SELECTED")
        ]
        assert ranks == sorted(ranks), made.id()
    for tool in shipped()["tools"]:
        needed = {one["name"] for one in tool["parameters"] if one["required"]}
        assert needed <= set(tool["shown"]) <= {one["name"] for one in tool["parameters"]}, tool["name"]


def check_qgis_accepts_every_choice_that_is_offered(folder):
    """It takes a comma in a name for two choices, and then the dialog will not run."""
    for made in _algorithms():
        for box in (one for one in made.parameterDefinitions() if one.type() == "enum"):
            assert [name for name in box.options() if not box.checkValueIsAcceptable(name)] == [], made.id()


def check_no_help_has_a_flag_or_a_python_name(folder):
    names = {one["name"] for tool in shipped()["tools"] for one in (tool, *tool["parameters"])}
    compounds = [name for name in names if re.search("[-_]", name)]
    foreign = re.compile(rf"--\w|(?<!\S)-o\b|`|\b(?:{'|'.join(compounds)})\b|GeoDataFrame")
    for made, tool in zip(_algorithms(), tools(), strict=True):
        texts = [made.shortHelpString(), made.shortDescription()]
        texts += [text for one in made.parameterDefinitions() for text in (one.description(), one.help())]
        # A band or a field may be called what an option is, but no option of the tool may stand in code.
        own = {one.name for one in tool.parameters if one.kind not in ("vector", "map")}
        for text in texts:
            assert not foreign.findall(re.sub(r"<code>\w+</code>", "", text)), (made.id(), text)
            assert not own & set(re.findall(r"(?:[Ww]ith|[Gg]ive|or|get) <code>(\w+)</code>", text)), text


def check_a_warning_names_options_as_the_dialog_does(folder):
    log = Log()
    crossing = [(line((0, 10 * n), (50, 10 * n)),) for n in (1, 2, 3)] + [(line((20, 0), (20, 50)),)]
    run("clean", log, INPUT=memory_layer([], crossing, name="my --snap map"))
    assert any("set 'Where lines cross without a shared vertex' to join" in one for one in log.warnings)
    assert any(one.startswith("my --snap map") for one in log.warnings + log.notes)


def check_named_choices_give_their_numbers(folder):
    def built(**options):
        layer = run("growdistrict", STEPS=2, SIZE=20, **options)["OUTPUT"]
        return [row.geometry().asWkt() for row in layer.getFeatures()]

    untouched = {"WEIGHTS": "1,1,1,1", "WEIGHTS_PRESET": "All four alike"}
    named = built(**untouched | {"WEIGHTS_PRESET": "Near a centre"})
    assert named == built(**untouched | {"WEIGHTS": "0,0,1,0"}) != built(**untouched)
    assert "not both" in refusal("growdistrict", WEIGHTS="0,1,0,0", WEIGHTS_PRESET="Near a centre")
    summary = folder / "summary.json"
    options = {"COUNT": 5, "NO_AXIAL": True, "SUMMARY": str(summary)}
    run("growbuildings", RULE_SET=8, RULE_SET_PRESET="2: Free spaces + sun", **options)
    assert json.loads(summary.read_text())["rules"][2:] == ["adjoining-free-space", "sun-position"]


def check_a_weight_is_picked(folder):
    rows = [(line((0, 0), (100, 0)), 3.0), (line((100, 0), (100, 50)), 4.0)]
    layer = memory_layer(["length:double", "homes:double"], [(shape, 1.0, homes) for shape, homes in rows])
    for options, total in (({"WEIGHT_FIELD": "homes"}, 7), ({"WEIGHT_LENGTH": True}, 150)):
        result = run("angular", INPUT=layer, RADII="n", KEEP_SEGMENTS=True, **options)["OUTPUT"]
        assert [round(value) for value in column(result, "total_weight_n")] == [total] * 2
    assert "not both" in refusal("angular", INPUT=layer, WEIGHT_FIELD="homes", WEIGHT_LENGTH=True)


def check_fields_left_alone_are_not_said_to_have_no_effect(folder):
    for from_axial in (False, True):
        run("angular", log := Log(), INPUT=comb(), FROM_AXIAL=from_axial, RADII="n")
        assert not [message for message in log.warnings if "no effect" in message]


def check_a_rectangle_serves_as_the_boundary(folder):
    crs, degrees = (core.QgsCoordinateReferenceSystem(code) for code in ("EPSG:32631", "EPSG:4326"))
    box = core.QgsRectangle(EAST, NORTH - 50, EAST + 150, NORTH + 50)
    drawn = core.QgsCoordinateTransform(crs, degrees, core.QgsProject.instance()).transformBoundingBox(box)
    axial = run("axial", INPUT=comb(), EXTENT=core.QgsReferencedRectangle(drawn, degrees))["OUTPUT"]
    assert abs(axial.extent().xMaximum() - box.xMaximum()) < 5


def check_a_click_chooses_a_room_in_a_plan_of_walls(folder):
    """Two closed rooms, of 10 by 6 m and of 4 by 6 m."""
    walls = [(line((0, 0), (14, 0), (14, 6), (0, 6), (0, 0)),), (line((10, 0), (10, 6)),)]
    layer = memory_layer([], walls)
    to_degrees = core.QgsCoordinateTransform(
        layer.crs(), core.QgsCoordinateReferenceSystem("EPSG:4326"), core.QgsProject.instance()
    )
    for x, width in ((5, 10), (12, 4)):
        click = core.QgsReferencedPointXY(
            to_degrees.transform(EAST + x, NORTH + 3), to_degrees.destinationCrs()
        )
        made = run("axial", INPUT=layer, LINES="walls", START=click, OUTPUT_OPEN_SPACE=TEMPORARY)
        assert abs(made["OUTPUT_OPEN_SPACE"].extent().width() - width) < 0.3


def check_a_town_of_cells_lies_where_the_user_clicked_at_its_true_size(folder):
    raster = core.QgsRasterLayer(run("growpotential", STEPS=5, ORIGIN="0,8400000 [EPSG:3857]")["OUTPUT"])
    assert raster.crs().authid() == "EPSG:3857" and raster.extent().center().distance(0, 8_400_000) < 1
    # At 60 degrees north, Mercator doubles every length.
    assert abs(raster.rasterUnitsPerPixelX() - 20) < 0.1


def _runs(outputs):
    with Path(outputs["OUTPUT"], "runs.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def check_a_sweep_takes_picked_options_and_layers_and_the_dialogs_spelling(folder):
    picked = {"VARY_OPTION": "Settlements", "VARY_VALUES": "2,4", "STREETS": comb(), "WORKERS": 1}
    typed = {"VARY": "Organisation=0,1", "SET": "Longest new street=90"}
    runs = _runs(run("sweep", GENERATOR="grow-streets", OUTPUT=str(folder / "sweep"), **picked, **typed))
    found = [(int(row["settlements"]), float(row["organisation"])) for row in runs]
    assert found == [(2, 0), (2, 1), (4, 0), (4, 1)]
    assert all(float(row["length_m"]) > 470 for row in runs)
    message = refusal("sweep", GENERATOR="grow-routes", VARY="Organisation=0,1")
    assert "Grow routes (Marshall) has no option 'Organisation'" in message and "Program" in message
    assert "go together" in refusal("sweep", GENERATOR="grow-routes", VARY_OPTION="Routes")


def check_a_model_saved_with_the_first_release_runs(folder):
    model = core.QgsProcessingModelAlgorithm()
    assert model.fromFile(str(Path(__file__).parents[2] / "released/38e1bbf/model.model3"))
    outputs = {one.name(): TEMPORARY for one in model.destinationParameterDefinitions()}
    results = processing.run(model, {"map": comb(), **outputs}, feedback=Log())
    assert results["clean:out"].featureCount() == 8  # the nodes
    assert round(max(column(results["angular:out"], "total_weight_400"))) == 470
    assert results["growbuildings:out"].featureCount() == 25
    assert results["growdistrict:out"].featureCount() == 20
    assert column(results["sweep:out"], "routes") == [3, 5]
    assert results["analyse:out"].featureCount() == 4  # the axial lines
