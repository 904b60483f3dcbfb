"""The algorithms as the toolbox and their dialogs show them."""

from pathlib import Path

from helpers import Log, algorithm, in_project, run
from qgis import core, gui

from qgis_plugin.catalogue import tools


def run_case(folder, name, options, layers):
    """Run an algorithm on `layers`, opened in QGIS, with each result going to a file in `folder`."""
    log, parameters = Log(), dict(options)
    for key, paths in layers.items():
        opened = [_opened(Path(path)) for path in paths]
        parameters[key] = opened if len(opened) > 1 else opened[0]
    for definition in algorithm(name).destinationParameterDefinitions():
        key = definition.name()
        ending = {"sink": ".gpkg", "rasterDestination": ".tif", "folderDestination": ""}.get(
            definition.type()
        )
        if ending is not None or key in ("OUTPUT", "SUMMARY"):
            parameters[key] = str(folder / (key + (".json" if ending is None else ending)))
    outputs = run(name, log, **parameters)
    assert not [warning for warning in log.warnings if warning.startswith("Ignored")]
    return {key: None if value == core.NULL else value for key, value in outputs.items()}


def _opened(path):
    return in_project(
        (core.QgsRasterLayer if path.suffix == ".tif" else core.QgsVectorLayer)(str(path), path.stem)
    )


def check_every_tool_is_listed_with_help_and_distinct_names(folder):
    for tool in tools():
        made = algorithm(tool.name.replace("-", ""))
        assert made.displayName() == tool.title and made.group() == tool.group and not made.icon().isNull()
        assert len(made.shortHelpString()) > 100
        for parameter in tool.parameters:
            assert made.parameterDefinition(parameter.key).help(), (tool.name, parameter.key)
        numbers = [output for output in made.outputDefinitions() if output.type() == "outputNumber"]
        assert len(numbers) == len(tool.figures), tool.name
        sinks = [one for one in made.parameterDefinitions() if one.type() == "sink"]
        assert len(sinks) >= len(tool.layers), tool.name
        assert made.hasHtmlOutputs() == (tool.output == "folder" or tool.name == "footfall"), tool.name


def check_widgets_suit_their_values(folder):
    netgram = algorithm("netgram").parameterDefinition
    assert netgram("INPUT").dataTypes() == [core.QgsProcessing.TypeVectorLine]
    assert netgram("ZONES").dataTypes() == [core.QgsProcessing.TypeVectorPolygon]
    assert netgram("ROUTE_FIELD").parentLayerParameterName() == "INPUT"
    assert netgram("SNAP").defaultUnit() == core.QgsUnitTypes.DistanceMeters
    assert netgram("SNAP").flags() & core.QgsProcessingParameterDefinition.FlagAdvanced
    assert netgram("CROSSINGS").options() == ["bridge", "join"]
    assert "grow-streets" in algorithm("sweep").parameterDefinition("GENERATOR").options()


def check_an_untouched_dialog_gives_the_librarys_defaults(folder):
    """A widget can round a default, or turn "not set" into a value."""
    context = core.QgsProcessingContext()
    for tool in tools():
        for parameter in tool.parameters:
            if parameter.required or parameter.kind == "save":
                continue
            definition = algorithm(tool.name.replace("-", "")).parameterDefinition(parameter.key)
            registry = gui.QgsGui.processingGuiRegistry()
            wrapper = registry.createParameterWidgetWrapper(definition, gui.QgsProcessingGui.Standard)
            widget = wrapper.createWrappedWidget(context)
            shown = wrapper.parameterValue()
            widget.deleteLater()
            expected = parameter.default
            if parameter.choices and expected is not None:
                expected = [str(one) for one in expected] if parameter.kind == "list" else str(expected)
            elif parameter.kind in ("list", "point") and expected:
                shown = [text if text.isalpha() else float(text) for text in shown.split(",")]
            assert (shown or None) == (expected or None), (tool.name, parameter.key, shown)
            assert shown != 0 or expected is not None, (tool.name, parameter.key)
