"""Names that moved between QGIS 3.22 and 4. Each is looked up at its new place first."""

from __future__ import annotations

from functools import reduce
from typing import Any

from qgis import core
from qgis.PyQt import QtCore


def _find(*places: str) -> Any:
    for place in places:
        try:
            return reduce(getattr, place.split("."), core)
        except AttributeError:
            continue
    raise ImportError(f"This version of QGIS has none of {', '.join(places)}.")


def _source_type(name: str) -> Any:
    return _find(f"Qgis.ProcessingSourceType.{name}", f"QgsProcessing.SourceType.Type{name}")


def _field_type(new: str, old: str) -> Any:
    if core.Qgis.QGIS_VERSION_INT >= 33800:
        return getattr(QtCore.QMetaType.Type, new)
    return getattr(QtCore.QVariant.Type, old)


SOURCE_TYPES = {
    "point": _source_type("VectorPoint"),
    "line": _source_type("VectorLine"),
    "polygon": _source_type("VectorPolygon"),
    "any": _source_type("VectorAnyGeometry"),
    "table": _source_type("Vector"),
    "raster": _source_type("Raster"),
}
WKB_TYPES = {
    kind: _find(f"Qgis.WkbType.{name}", f"QgsWkbTypes.Type.{name}")
    for kind, name in {
        "point": "Point",
        "line": "LineString",
        "polygon": "Polygon",
        "table": "NoGeometry",
    }.items()
}
NUMBER_TYPES = {
    kind: _find(f"Qgis.ProcessingNumberParameterType.{name}", f"QgsProcessingParameterNumber.Type.{name}")
    for kind, name in {"integer": "Integer", "number": "Double"}.items()
}
ADVANCED = _find(
    "Qgis.ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.Flag.FlagAdvanced"
)
FOLDER = _find("Qgis.ProcessingFileParameterBehavior.Folder", "QgsProcessingParameterFile.Behavior.Folder")
METRES = _find("Qgis.DistanceUnit.Meters", "QgsUnitTypes.DistanceUnit.DistanceMeters")
NOT_FOR_MODELS = _find(
    "Qgis.ProcessingAlgorithmFlag.HideFromModeler", "QgsProcessingAlgorithm.Flag.FlagHideFromModeler"
)
KEEP_INVALID_GEOMETRY = _find(
    "Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks",
)
FAST_INSERT = _find("QgsFeatureSink.Flag.FastInsert")
RASTER_WRITTEN = _find("Qgis.RasterFileWriterResult.Success", "QgsRasterFileWriter.WriterError.NoError")
VECTOR_WRITTEN = _find("QgsVectorFileWriter.WriterError.NoError")
WKT2 = _find("Qgis.CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED")

DIRECT = QtCore.Qt.ConnectionType.DirectConnection
TEXT = _field_type("QString", "String")
INT32 = _field_type("Int", "Int")
DOUBLE = _field_type("Double", "Double")
TIME = _field_type("QTime", "Time")
DATE_TIME = _field_type("QDateTime", "DateTime")
COLLECTIONS = (
    _field_type("QVariantList", "List"),
    _field_type("QStringList", "StringList"),
    _field_type("QVariantMap", "Map"),
)


def is_null(value: Any) -> bool:
    """Whether a value is NULL, which Qt 5 gives as an empty QVariant and Qt 6 as None."""
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())
