"""Input layers as the user sees them, put where the engine can read them."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core

from . import compat
from .call import Call
from .catalogue import Parameter
from .destinations import Place, place_of
from .fields import to_text, travels_as_text
from .options import crs_text, has_crs
from .parameters import label_of, selection_key
from .rasters import raster_file


@dataclass(frozen=True)
class Input:
    """One input: how the engine is to read it, and the layer in QGIS, if QGIS can open it."""

    request: dict[str, Any]
    layer: Any
    selected: bool = False

    @property
    def exported(self) -> bool:
        """Whether the engine gets features from QGIS, rather than a file to read."""
        return bool(self.request["kind"] == "vector")

    @property
    def fields(self) -> Sequence[Any]:
        """Its fields, if it is a vector layer."""
        return list(self.layer.fields()) if isinstance(self.layer, core.QgsVectorLayer) else []

    @property
    def crs(self) -> Any:
        """Its CRS, which is invalid if QGIS does not know it."""
        return core.QgsCoordinateReferenceSystem() if self.layer is None else self.layer.crs()

    @property
    def place(self) -> Place:
        """Where it is stored."""
        if self.layer is None:
            return Place(Path(self.request["path"].partition("|")[0]))
        return place_of(self.layer)


def inputs_of(parameter: Parameter, call: Call) -> list[Input]:
    """The layers given for a parameter: none, one or, for a list of maps, several."""
    given = call.value(parameter.key)
    if given is None:
        return []
    if parameter.kind == "maps" and isinstance(given, str) and not _is_there(Path(given)):
        given = given.split(";")
    several = given if isinstance(given, list) else [given]
    if len(several) > 1 and parameter.kind != "maps":
        raise core.QgsProcessingException(
            f"'{label_of(parameter)}' takes one layer. Merge them, or use batch mode."
        )
    inputs = [_input(parameter, one, call) for one in several]
    if call.ticked(selection_key(parameter)) and not any(one.selected for one in inputs):
        raise _no_selection(f"'{label_of(parameter)}'")
    return inputs


def rectangle_input(
    extent: Parameter, area: Parameter, layers: Sequence[Input], crs: Any, call: Call
) -> Input:
    """The rectangle of `extent` as the layer for `area`, in `crs` or, if that is None, its own."""
    if layers:
        raise core.QgsProcessingException(f"Give '{area.label}' or '{extent.label}', not both.")
    given = call.value(extent.key)
    # Four bare numbers are in the input's coordinates, not the project's.
    is_placed = has_crs(given) or (isinstance(given, str) and given.count(",") != 3)
    unplaced = core.QgsCoordinateReferenceSystem()
    if crs is None:
        crs = call.read("ExtentCrs", extent.key) if is_placed else unplaced
    feature = core.QgsFeature()
    feature.setGeometry(call.read("ExtentGeometry", extent.key, crs if is_placed else unplaced))
    if not feature.geometry().area() > 0:
        raise core.QgsProcessingException(f"'{extent.label}' has no area. Draw it on the map.")
    layer = core.QgsVectorLayer("Polygon", "The rectangle", "memory")
    layer.setCrs(crs)
    layer.dataProvider().addFeatures([feature])
    return _vector(area, layer, None, call)


def _no_selection(name: str) -> Any:
    remedy = "Select some, or untick 'Selected features only'."
    return core.QgsProcessingException(f"{name} has no selected features. {remedy}")


def _input(parameter: Parameter, given: Any, call: Call) -> Input:
    defined = isinstance(given, core.QgsProcessingFeatureSourceDefinition)
    named = given.source if defined else given
    named = call.resolved(named.sink if isinstance(named, core.QgsProcessingOutputLayerDefinition) else named)
    layer = named
    if not isinstance(named, core.QgsMapLayer):
        layer = core.QgsProcessingUtils.mapLayerFromString(str(named), call.context, False)
        plain = not defined and re.fullmatch(r"[^|]+(\|layername=[^|]+)?", str(named))
        file = Path(str(named).partition("|")[0]).expanduser()
        # A file that is not open in QGIS is read by the library, with all its checks, as in a shell.
        if plain and (layer is None or call.value("LAYER") or call.value("ENCODING")) and _is_there(file):
            return _file(parameter, str(named), call)
        layer = layer or core.QgsProcessingUtils.mapLayerFromString(str(named), call.context)
    if isinstance(layer, core.QgsRasterLayer) and layer.isValid():
        return Input({"kind": "file", "path": raster_file(layer, call)}, layer)
    if not (isinstance(layer, core.QgsVectorLayer) and layer.isValid()):
        name = named.name() if isinstance(named, core.QgsMapLayer) else named
        raise core.QgsProcessingException(
            f"{name}: no such file or layer, or QGIS cannot open it. Check '{label_of(parameter)}'."
        )
    return _vector(parameter, layer, given if defined else None, call)


def _is_there(file: Path) -> bool:
    return os.path.exists(file)  # noqa: PTH110 (Path.exists raises on a data source too long to be a path)


def _file(parameter: Parameter, path: str, call: Call) -> Input:
    chosen = call.value("LAYER") if parameter.key == "INPUT" and "|" not in path else None
    source = f"{path}|layername={chosen}" if chosen else path
    layer = core.QgsVectorLayer(source, Path(path).stem, "ogr")
    if not layer.isValid():
        layer = core.QgsRasterLayer(path, Path(path).stem, "gdal")
        if layer.isValid() and parameter.kind != "vector":
            path = raster_file(layer, call)
    return Input({"kind": "file", "path": path}, layer if layer.isValid() else None)


def _vector(parameter: Parameter, layer: Any, definition: Any, call: Call) -> Input:
    if not layer.isSpatial():
        raise core.QgsProcessingException(
            f"{layer.name()} has no geometry that QGIS can draw. Choose a map layer."
        )
    selected = definition is not None and definition.selectedFeaturesOnly
    if selected and not layer.selectedFeatureCount():
        raise _no_selection(layer.name())
    request = core.QgsFeatureRequest()
    if call.ticked(selection_key(parameter)) and layer.selectedFeatureCount():
        selected = True
        request.setFilterFids(layer.selectedFeatureIds())
    if selected:
        request.addOrderBy("$id")  # a selection is a set, whose order changes from one session to the next
    source = call.algorithm.parameterAsSource(
        {parameter.key: definition or layer}, parameter.key, call.context
    )
    # The library repairs or reports invalid geometry; Processing would stop at it, or skip it.
    features = source.getFeatures(request, compat.KEEP_INVALID_GEOMETRY)
    path = Path(tempfile.mkdtemp(dir=call.scratch), "input.gpkg")
    rows = _export(features, source, path, call)
    call.feedback.pushInfo(f"{layer.name()}: {rows:,} {'selected ' if selected else ''}features")
    described = {"name": layer.name(), "fields": source.fields().names(), "crs": crs_text(source.sourceCrs())}
    described["file"] = str(place_of(layer).file or "")
    return Input({"kind": "vector", "path": str(path), **described}, layer, selected)


def _export(features: Any, source: Any, path: Path, call: Call) -> int:
    """Write the features with numbered fields, so that no name (fid, say) means anything to the format."""
    fields = core.QgsFields()
    as_text = [number for number, field in enumerate(source.fields()) if travels_as_text(field)]
    for number, field in enumerate(source.fields()):
        fields.append(core.QgsField(f"f{number}", compat.TEXT if number in as_text else field.type()))
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding, options.layerOptions = "GPKG", "UTF-8", ["SPATIAL_INDEX=NO"]
    writer = core.QgsVectorFileWriter.create(
        str(path), fields, source.wkbType(), source.sourceCrs(), call.context.transformContext(), options
    )
    rows = 0
    try:
        written = writer.hasError() == compat.VECTOR_WRITTEN
        for feature in features if written else ():
            call.stop_if_cancelled()
            for number in as_text:
                feature.setAttribute(number, to_text(feature.attribute(number)))
            if not (written := writer.addFeature(feature)):
                break
            rows += 1
        if not written:
            raise core.QgsProcessingException(
                f"{source.sourceName()} cannot be handed to the engine ({writer.errorMessage()}). "
                "Check its field values, and the free space for temporary files."
            )
    finally:
        del writer  # closes the file
    return rows
