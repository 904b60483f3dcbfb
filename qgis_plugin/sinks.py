"""Copying a layer that the engine wrote to the destination that the user chose."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis import core

from . import compat
from .call import Call
from .catalogue import Layer
from .destinations import Place
from .fields import from_text, travels_as_text

_DBF_INT32_WIDTH = 9
_DBF_INT64_WIDTH = 18
_DBF_DOUBLE_WIDTH = 24
_DBF_MOST_DECIMALS = 15


def copy_layer(
    key: str,
    declared: Layer,
    made: dict[str, Any],
    place: Place,
    staged: Path | None,
    carried: Sequence[Any],
    call: Call,
) -> str:
    """Fill the sink `key` and return its identifier. `made` starts with exported fields `carried`.

    A file is written at `staged` for now.
    """
    layer = core.QgsVectorLayer(made["path"], declared.label, "ogr")
    restored = {
        number: field
        for number, field in enumerate(carried)
        # Few files can hold bare times or lists, so those stay text there.
        if travels_as_text(field) and (place.file is None or field.type() == compat.DATE_TIME)
    }
    fields = _fields(layer, made["stored_fields"], restored, place)
    shape = compat.WKB_TYPES[declared.geometry]
    shape = core.QgsWkbTypes.multiType(shape) if made["multi"] else shape
    shape = core.QgsWkbTypes.addZ(shape) if made["z"] else shape
    crs = core.QgsCoordinateReferenceSystem(made["crs"] or "")
    parameters = {**call.parameters, key: _destination(call.value(key), place, staged)}
    sink, identifier = call.algorithm.parameterAsSink(
        parameters, key, call.context, fields, shape, crs, createOptions={"fileEncoding": "UTF-8"}
    )
    if sink is None:
        raise core.QgsProcessingException(call.algorithm.invalidSinkError(parameters, key))
    if staged is not None and place.file is not None:
        identifier = place.file.as_posix() + "".join(identifier.partition("|")[1:])
    try:
        rows = _fill(sink, layer, fields, shape, restored, call)
        whole = rows == made["rows"] and sink.flushBuffer()
        cause = sink.lastError()
    finally:
        del sink  # closes the file
    if not whole:
        raise core.QgsProcessingException(
            f"{declared.label}: writing to {identifier} failed after {rows:,} of {made['rows']:,} rows "
            f"({cause}). Check the free space, or choose a GeoPackage."
        )
    if not crs.isValid() and (held := call.context.temporaryLayerStore().mapLayer(identifier)):
        held.setCrs(crs)  # QGIS would call it longitude and latitude
    return str(identifier)


def _destination(given: Any, place: Place, staged: Path | None) -> Any:
    if staged is None:
        return given or "TEMPORARY_OUTPUT"
    moved = core.QgsProcessingOutputLayerDefinition(place.at(staged))
    moved.createOptions = getattr(given, "createOptions", {})
    return moved


def _fields(layer: Any, names: Sequence[str], restored: dict[int, Any], place: Place) -> Any:
    fields = core.QgsFields()
    for number, name in enumerate(names):
        position = layer.fields().indexOf(f"f{number}")
        field = core.QgsField(restored.get(number, layer.fields().at(position)))
        field.setName(name)
        if place.ending == ".shp" and field.isNumeric():
            ends = [abs(end) for end in layer.minimumAndMaximumValue(position) if not compat.is_null(end)]
            _fit_to_shapefile(field, len(f"-{max(ends, default=0):.0f}"))
        fields.append(field)
    return fields


def _fit_to_shapefile(field: Any, digits: int) -> None:
    """A shapefile tells its number types apart by width, and cuts a value that is too wide."""
    if field.type() == compat.DOUBLE:
        field.setLength(_DBF_DOUBLE_WIDTH)
        field.setPrecision(max(1, min(_DBF_MOST_DECIMALS, _DBF_DOUBLE_WIDTH - digits - 1)))
    else:
        field.setLength(max(digits, _DBF_INT32_WIDTH if field.type() == compat.INT32 else _DBF_INT64_WIDTH))


def _fill(sink: Any, layer: Any, fields: Any, shape: Any, restored: dict[int, Any], call: Call) -> int:
    family, multi = core.QgsWkbTypes.geometryType(shape), core.QgsWkbTypes.isMultiType(shape)
    rows = strays = 0
    for feature in layer.getFeatures():
        call.stop_if_cancelled()
        values = feature.attributes()[1:]  # the first is the GeoPackage's key
        for number, field in restored.items():
            values[number] = from_text(values[number], field)
        copy, geometry = core.QgsFeature(fields), feature.geometry()
        copy.setAttributes(values)
        if geometry.type() == family:
            if multi:
                geometry.convertToMultiType()
            copy.setGeometry(geometry)
        elif not geometry.isEmpty():
            strays += 1
        if not sink.addFeature(copy, compat.FAST_INSERT):
            break
        rows += 1
    if strays:
        call.feedback.pushWarning(
            f"{layer.name()}: {strays:,} rows keep their fields but not their geometry, "
            "as a layer in QGIS holds only one kind."
        )
    return rows
