"""How results are drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis import core
from qgis.PyQt.QtGui import QColor

from . import compat
from .catalogue import Layer

_BLUE_TO_RED = ("#2846b4", "#2b9fd8", "#4fbf8f", "#e3cf34", "#f58a2a", "#d7191c")
_RAMPS = {
    "blue-red": _BLUE_TO_RED,
    "red-blue": _BLUE_TO_RED[::-1],
    "growth": ("#440154", "#3b528b", "#21918c", "#5ec962", "#e5d51f"),
}
_CATEGORY_COLOURS = (
    *("#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee"),
    *("#aa3377", "#ee7733", "#009988", "#332288", "#994455"),
)
_PLAIN, _UNDEFINED = "#44546a", "#b4b4b4"
_CLASSES = 10
_MOST_CATEGORIES = 50
# Each of these gets a style of its own, to pick from the layer's Styles menu.
_SYNTAX_MEASURES = ("integration_", "choice_", "nain_", "nach_")


@dataclass(frozen=True)
class VectorStyle:
    """Colours a layer by the first of `fields`, a map from the library's names to those in the layer."""

    declared: Layer
    fields: dict[str, str]
    has_crs: bool

    def apply(self, layer: Any) -> None:
        """Style the layer."""
        if not self.has_crs:
            layer.setCrs(
                core.QgsCoordinateReferenceSystem()
            )  # QGIS reads a GeoPackage without one as degrees
        if not layer.isSpatial():
            return
        if not self.fields:
            layer.setRenderer(core.QgsSingleSymbolRenderer(self._symbol(QColor(_PLAIN), faint=True)))
            return
        styles = layer.styleManager()
        unnamed = styles.currentStyle()
        for position, (name, stored) in reversed(list(enumerate(self.fields.items()))):
            layer.setRenderer(self._renderer(layer, stored, "blue-red" if position else self.declared.ramp))
            if position:
                styles.addStyleFromLayer(name)
            else:
                styles.renameStyle(unnamed, name)

    def _symbol(self, colour: Any, *, faint: bool = False, weight: float = 0.3) -> Any:
        if self.declared.geometry == "line":
            symbol = core.QgsLineSymbol.createSimple(
                {"width": f"{0.3 + 0.5 * weight:.2f}", "capstyle": "round"}
            )
        elif self.declared.geometry == "point":
            symbol = core.QgsMarkerSymbol.createSimple({"size": "1.6", "outline_color": "white"})
        else:
            symbol = core.QgsFillSymbol.createSimple({"outline_color": "white", "outline_width": "0.1"})
            symbol.setOpacity(0.3 if faint else 0.85)  # QGIS may stack these above the lines
        symbol.setColor(colour)
        return symbol

    def _renderer(self, layer: Any, field: str, ramp: str) -> Any:
        position = layer.fields().lookupField(field)
        request = core.QgsFeatureRequest().setFlags(compat.NO_GEOMETRY).setSubsetOfAttributes([position])
        every = [feature.attribute(position) for feature in layer.getFeatures(request)]
        values = sorted(value for value in every if not compat.is_null(value))
        gaps = len(values) < len(every)
        numeric = bool(values) and layer.fields().at(position).isNumeric()
        if numeric and (ramp != "categories" or len(set(values)) > _MOST_CATEGORIES):
            return self._graduated(field, values, ramp, gaps=gaps)
        distinct = list(dict.fromkeys(values))
        categories = [
            core.QgsRendererCategory(value, self._symbol(_category_colour(n)), str(value).replace("_", " "))
            for n, value in enumerate(distinct[:_MOST_CATEGORIES])
        ]
        if gaps or not 0 < len(distinct) <= _MOST_CATEGORIES:
            categories.append(core.QgsRendererCategory(None, self._symbol(QColor(_UNDEFINED)), "other"))
        return core.QgsCategorizedSymbolRenderer(field, categories)

    def _graduated(self, field: str, values: Sequence[float], ramp: str, *, gaps: bool) -> Any:
        colours, classes, ranges = _ramp(ramp), _classes(values), []
        for number, (low, high, label) in enumerate(classes):
            share = number / (len(classes) - 1) if len(classes) > 1 else 0.5
            weight = {"blue-red": share, "red-blue": 1 - share}.get(ramp, 0.3)
            ranges.append(
                core.QgsRendererRange(low, high, self._symbol(colours.color(share), weight=weight), label)
            )
        column = core.QgsExpression.quotedColumnRef(field)
        if gaps:
            # QGIS would not draw these rows at all.
            spare = round(values[0]) - 2
            field = f"coalesce({column}, {spare})"
            ranges.append(core.QgsRendererRange(spare, spare, self._symbol(QColor(_UNDEFINED)), "undefined"))
        renderer = core.QgsGraduatedSymbolRenderer(field, ranges)
        renderer.setSourceColorRamp(colours)
        red_on_top = core.QgsFeatureRequest.OrderByClause(column, ramp != "red-blue", True)
        renderer.setOrderBy(core.QgsFeatureRequest.OrderBy([red_on_top]))
        renderer.setOrderByEnabled(True)
        return renderer


def vector_style(declared: Layer, made: dict[str, Any], carried: int) -> VectorStyle:
    """The style of a layer whose first `carried` fields came from the input, perhaps from an earlier run."""
    names, stored = made["fields"], made["stored_fields"]
    own, wanted = names[carried:], declared.colour_by
    fits = [
        name for name in [*own, *names] if name == wanted or (wanted[-1:] == "_" and name.startswith(wanted))
    ]
    chosen = [*fits[:1], *(name for name in own if fits and name.startswith(_SYNTAX_MEASURES))]
    return VectorStyle(declared, {name: stored[names.index(name)] for name in chosen}, bool(made["crs"]))


@dataclass(frozen=True)
class RasterStyle:
    """Colours the first band: by its `palette` of (value, label, colour) or, with none, along a ramp."""

    palette: Sequence[Sequence[Any]]

    def apply(self, layer: Any) -> None:
        """Style the layer."""
        provider = layer.dataProvider()
        if self.palette:
            entry = core.QgsPalettedRasterRenderer.Class
            classes = [entry(value, QColor(colour), label) for value, label, colour in self.palette]
            layer.setRenderer(core.QgsPalettedRasterRenderer(provider, 1, classes))
            return
        statistics = provider.bandStatistics(1)
        renderer = core.QgsSingleBandPseudoColorRenderer(provider, 1)
        renderer.setClassificationMin(statistics.minimumValue)
        renderer.setClassificationMax(statistics.maximumValue)
        renderer.createShader(_ramp("growth"))
        layer.setRenderer(renderer)


class Styler(core.QgsProcessingLayerPostProcessorInterface):  # type: ignore[misc]
    """Styles a result once QGIS has loaded it."""

    # Without a reference from Python, QGIS would call the base class, which does nothing.
    _kept: set[Styler] = set()  # noqa: RUF012

    def __init__(self, style: VectorStyle | RasterStyle) -> None:
        super().__init__()
        self._style = style
        self._kept.add(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._style.apply(layer)
        layer.triggerRepaint()


def _classes(values: Sequence[float]) -> list[tuple[float, float, str]]:
    """Classes of about equal count over sorted values, or one for each value if they are few."""
    tops = list(dict.fromkeys(values))
    if len(tops) <= _CLASSES:
        return [(low, top, _number(top)) for low, top in zip([tops[0], *tops], tops)]
    tops = list(dict.fromkeys(values[(len(values) - 1) * n // _CLASSES] for n in range(1, _CLASSES + 1)))
    tops = tops if len(tops) > 1 else [max(value for value in values if value < tops[0]), tops[0]]
    return [(low, top, f"{_number(low)} to {_number(top)}") for low, top in zip([values[0], *tops], tops)]


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _ramp(name: str) -> Any:
    colours = [QColor(colour) for colour in _RAMPS.get(name, _BLUE_TO_RED)]
    stops = [core.QgsGradientStop(n / (len(colours) - 1), colour) for n, colour in enumerate(colours)]
    return core.QgsGradientColorRamp(colours[0], colours[-1], False, stops[1:-1])


def _category_colour(number: int) -> Any:
    return QColor(_CATEGORY_COLOURS[number % len(_CATEGORY_COLOURS)])
