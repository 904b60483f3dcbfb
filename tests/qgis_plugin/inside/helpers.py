"""Small layers, and running algorithms as a user's script would."""

import os
from contextlib import contextmanager
from pathlib import Path

import processing
from qgis import core

SAMPLE = Path(__file__).resolve().parents[3] / "data" / "helsinki"
TEMPORARY = "TEMPORARY_OUTPUT"
EAST, NORTH = 500_000, 5_500_000


class Log(core.QgsProcessingFeedback):
    """Keeps what an algorithm says."""

    def __init__(self):
        super().__init__()
        self.notes, self.warnings, self.errors, self.stages, self.percentages = [], [], [], [], []
        self.progressChanged.connect(self.percentages.append)

    def pushInfo(self, message):
        self.notes.append(message)

    def pushWarning(self, message):
        self.warnings.append(message)

    def reportError(self, message, fatal=False):
        self.errors.append(message)

    def setProgressText(self, text):
        self.stages.append(text)


def algorithm(name):
    return core.QgsApplication.processingRegistry().algorithmById(f"urbanmorph:{name}")


def run(name, log=None, **parameters):
    """Run an algorithm, with a temporary main output unless one is given."""
    main = {"OUTPUT": TEMPORARY} if algorithm(name).parameterDefinition("OUTPUT") else {}
    return processing.run(f"urbanmorph:{name}", {**main, **parameters}, feedback=log or Log())


def run_and_load(name, **parameters):
    """Run an algorithm as its dialog does, and return the layers that it adds to the project, by name."""
    before = set(core.QgsProject.instance().mapLayers())
    processing.runAndLoadResults(f"urbanmorph:{name}", {"OUTPUT": TEMPORARY, **parameters}, feedback=Log())
    return {
        layer.name(): layer
        for key, layer in core.QgsProject.instance().mapLayers().items()
        if key not in before
    }


def refusal(name, **parameters):
    """The message with which an algorithm fails."""
    try:
        run(name, **parameters)
    except core.QgsProcessingException as error:
        assert "Traceback" not in str(error), error
        return str(error)
    raise AssertionError(f"{name} did not fail")


def line(*points):
    return core.QgsGeometry.fromPolylineXY([core.QgsPointXY(EAST + x, NORTH + y) for x, y in points])


def feature(layer, geometry, values):
    made = core.QgsFeature(layer.fields())
    made.setGeometry(geometry)
    made.setAttributes(list(values))
    return made


def in_project(layer):
    assert layer.isValid()
    return core.QgsProject.instance().addMapLayer(layer)


def memory_layer(fields, rows, kind="LineString", name="drawn"):
    """A layer in the project, from "name:type" texts or QgsFields, and rows of (geometry, *values)."""
    described = "".join(f"&field={field}" for field in fields if isinstance(field, str))
    layer = core.QgsVectorLayer(f"{kind}?crs=EPSG:32631{described}", name, "memory")
    layer.dataProvider().addAttributes([field for field in fields if not isinstance(field, str)])
    layer.updateFields()
    assert layer.dataProvider().addFeatures([feature(layer, shape, values) for shape, *values in rows])[0]
    return in_project(layer)


def comb(name="comb"):
    """A spine of 400 m, with teeth of 10, 20 and 40 m: any choice of them has its own total length."""
    teeth = [(line((100 * n, 0), (100 * n, 5 * 2**n)), f"tooth {n}") for n in (1, 2, 3)]
    return memory_layer(["name:string"], [(line((0, 0), (400, 0)), "spine"), *teeth], name=name)


def saved(layer, path, table=None):
    """Write a layer to a file, or add it to a GeoPackage as `table`."""
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = core.QgsVectorFileWriter.driverForExtension(path.suffix)
    options.layerName = table or path.stem
    if path.exists():
        options.actionOnExistingFile = core.QgsVectorFileWriter.CreateOrOverwriteLayer
    context = core.QgsCoordinateTransformContext()
    assert core.QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)[0] == 0
    return f"{path}|layername={table}" if table else str(path)


def column(layer, name):
    return [None if row[name] == core.NULL else row[name] for row in layer.getFeatures()]


def drawn(layer, order="$id"):
    """The colour that each row is drawn in, in this order. Fails if a row is not drawn."""
    renderer, context = layer.renderer().clone(), core.QgsRenderContext()
    context.expressionContext().appendScopes(core.QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    renderer.startRender(context, layer.fields())
    colours = []
    for row in layer.getFeatures(core.QgsFeatureRequest().addOrderBy(order)):
        context.expressionContext().setFeature(row)
        colours.append(renderer.symbolForFeature(row, context).color())
    renderer.stopRender(context)
    return colours


def legend(layer):
    return [item.label() for item in layer.renderer().legendSymbolItems()]


@contextmanager
def variables(**changes):
    """Change the environment for a while. None removes a variable."""
    before = dict(os.environ)
    for name, value in changes.items():
        os.environ.pop(name, None) if value is None else os.environ.update({name: str(value)})
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
