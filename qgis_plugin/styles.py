"""Dressing a layer in its style. The library writes those of vector layers, as it does for GeoPackages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from .catalogue import library_module
from .staging import tables_of

# The name of a style that shows no measure.
_DEFAULT = "default"
_MEASURE = "urbanmorph/measure"


@dataclass(frozen=True)
class VectorStyle:
    """A layer's styles as QML, by name. The first is the one to show."""

    named: Mapping[str, str]
    crs: str | None

    def apply(self, layer: Any) -> None:
        """Style the layer, and put the measure that it shows in its name."""
        # QGIS reads a GeoPackage with no CRS as degrees, and a scratch layer's CRS is of the run's thread.
        layer.setCrs(core.QgsCoordinateReferenceSystem(self.crs or ""))
        if not (layer.isSpatial() and self.named):
            return
        (shown, qml), *others = self.named.items()
        document, styles = QDomDocument(), layer.styleManager()
        document.setContent(qml)
        styles.reset()
        layer.importNamedStyle(document)
        styles.renameStyle(styles.currentStyle(), shown)
        for name, qml in others:
            styles.addStyle(name, core.QgsMapLayerStyle(qml))
        _name_after(layer, shown)
        styles.currentStyleChanged.connect(lambda name: _name_after(layer, name))

    def store(self, file: Path, table: str) -> None:
        """Keep the styles with a file that has just been written, if its format allows."""
        if self.named and file.suffix.lower() == ".gpkg":
            library_module("io/style_table").store_styles(file, {table or tables_of(file)[0]: self.named})
        elif self.named and file.suffix.lower() == ".shp":
            file.with_suffix(".qml").write_text(next(iter(self.named.values())), encoding="utf-8")


def _name_after(layer: Any, style: str) -> None:
    measure = "" if style == _DEFAULT else f": {style}"
    layer.setName(layer.name().removesuffix(layer.customProperty(_MEASURE, "")) + measure)
    layer.setCustomProperty(_MEASURE, measure)


@dataclass(frozen=True)
class RasterStyle:
    """Colours the first band by its `palette` of (value, label, colour), or as its `qml` says."""

    palette: Sequence[Sequence[Any]]
    qml: str

    def apply(self, layer: Any) -> None:
        """Style the layer."""
        entry = core.QgsPalettedRasterRenderer.Class
        if classes := [entry(value, QColor(colour), label) for value, label, colour in self.palette]:
            layer.setRenderer(core.QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
        elif self.qml:
            document = QDomDocument()
            document.setContent(self.qml)
            layer.importNamedStyle(document)

    def store(self, file: Path) -> None:
        """Keep the style beside a GeoTIFF that has just been written."""
        layer = core.QgsRasterLayer(str(file))
        self.apply(layer)
        layer.saveNamedStyle(str(file.with_suffix(".qml")))
