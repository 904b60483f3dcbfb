"""A layer's legend as QML, the style format of QGIS."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

FADED = 0.35
"""The opacity of a value that is not to be trusted."""
_GEOMETRY_CODES = {"point": 0, "line": 1, "polygon": 2}
_SYMBOLS = {
    "point": ("marker", "SimpleMarker"),
    "line": ("line", "SimpleLine"),
    "polygon": ("fill", "SimpleFill"),
}


@dataclass(frozen=True)
class Entry:
    """A row of a legend: the features in a range (low, high), or of one value; "" stands for any other.

    `weight` runs from 0 to 1, and makes lines thicker.
    """

    label: str
    matches: tuple[float, float] | str
    colour: str
    weight: float = 0.3


def quoted(field: str) -> str:
    """A field's name in an expression."""
    return '"' + field.replace('"', '""') + '"'


def single(geometry: str, colour: str) -> str:
    """Every feature alike. Polygons are faint, as they are the ground for other layers."""
    symbols = _tag("symbols", _symbol(geometry, Entry("", "", colour), 0, opacity=0.3))
    return _document(geometry, _tag("renderer-v2", symbols, type="singleSymbol"))


def categorised(geometry: str, field: str, entries: Sequence[Entry]) -> str:
    """A colour for each value of a field."""
    rows = [
        _tag("category", value=entry.matches, label=entry.label, symbol=number, render="true")
        for number, entry in enumerate(entries)
    ]
    parts = [_tag("categories", *rows), _symbols(geometry, entries)]
    return _document(geometry, _tag("renderer-v2", *parts, type="categorizedSymbol", attr=field))


def graduated(
    geometry: str,
    expression: str,
    entries: Sequence[Entry],
    ramp: Sequence[str],
    *,
    lowest_on_top: bool,
    faded_by: str | None = None,
    square: tuple[float, str] | None = None,
) -> str:
    """A colour for each range of a field or an expression. The `ramp` serves if the user classifies anew.

    Features with 1 in the field `faded_by` are faint. Points may be drawn as a `square`: its side and unit.
    """
    rows = [
        _tag("range", lower=e.matches[0], upper=e.matches[1], label=e.label, symbol=number, render="true")
        for number, e in enumerate(entries)
    ]
    stops = [f"{number / (len(ramp) - 1)};{_rgba(colour)}" for number, colour in enumerate(ramp)]
    ends = _options(color1=_rgba(ramp[0]), color2=_rgba(ramp[-1]), stops=":".join(stops[1:-1]))
    order = _tag("orderByClause", html.escape(expression), asc=int(not lowest_on_top), nullsFirst=1)
    parts = [
        _tag("ranges", *rows),
        _symbols(geometry, entries, faded_by, square),
        _tag("colorramp", ends, type="gradient", name="[source]"),
        _tag("classificationMethod", id="Quantile"),
        _tag("orderby", order),
    ]
    settings = {"type": "graduatedSymbol", "graduatedMethod": "GraduatedColor", "enableorderby": 1}
    return _document(geometry, _tag("renderer-v2", *parts, attr=expression, **settings))


def banded(entries: Sequence[Entry]) -> str:
    """A colour for each range of a raster's first band. The ranges ascend, and the last has no top."""
    tops = [*(entry.matches[1] for entry in entries[:-1]), "inf"]
    items = [
        _tag("item", value=top, label=entry.label, color=entry.colour, alpha=255)
        for top, entry in zip(tops, entries, strict=True)
    ]
    shader = _tag("rastershader", _tag("colorrampshader", *items, colorRampType="DISCRETE"))
    limits = {"classificationMin": entries[0].matches[0], "classificationMax": entries[-1].matches[1]}
    renderer = _tag("rasterrenderer", shader, type="singlebandpseudocolor", band=1, opacity=1, **limits)
    return _tag("qgis", _tag("pipe", renderer), version="3.22.0", styleCategories="Symbology")


def _document(geometry: str, renderer: str) -> str:
    kind = _tag("layerGeometryType", str(_GEOMETRY_CODES[geometry]))
    return _tag("qgis", renderer, kind, version="3.22.0", styleCategories="Symbology")


def _symbols(
    geometry: str,
    entries: Sequence[Entry],
    faded_by: str | None = None,
    square: tuple[float, str] | None = None,
) -> str:
    fading = "" if faded_by is None else _opacity(f"if({quoted(faded_by)} = 1, {100 * FADED:g}, 100)")
    return _tag(
        "symbols",
        *(_symbol(geometry, one, number, fading, square=square) for number, one in enumerate(entries)),
    )


def _opacity(percent: str) -> str:
    """A symbol's opacity, worked out for each feature by an expression."""
    settings = [("active", "bool", "true"), ("expression", "QString", percent), ("type", "int", 3)]
    rows = [_tag("Option", name=name, type=kind, value=value) for name, kind, value in settings]
    properties = _tag(
        "Option", _tag("Option", *rows, type="Map", name="alpha"), type="Map", name="properties"
    )
    return _tag("data_defined_properties", _tag("Option", properties, type="Map"))


def _symbol(
    geometry: str,
    entry: Entry,
    number: int,
    fading: str = "",
    opacity: float = 0.85,
    square: tuple[float, str] | None = None,
) -> str:
    colour, white = _rgba(entry.colour), _rgba("#ffffff")
    options = {
        "point": _options(name="circle", color=colour, size=1.6, outline_color=white),
        "line": _options(line_color=colour, line_width=f"{0.3 + 0.5 * entry.weight:.2f}", capstyle="round"),
        "polygon": _options(color=colour, outline_color=white, outline_width=0.1),
    }
    if square:
        # The hairline leaves no seam between neighbours.
        edge = {"outline_color": colour, "outline_width": 0}
        options["point"] = _options(name="square", color=colour, size=square[0], size_unit=square[1], **edge)
    kind, drawn_by = _SYMBOLS[geometry]
    layer = _tag("layer", options[geometry], enabled=1, **{"class": drawn_by})
    return _tag(
        "symbol", fading, layer, type=kind, name=number, alpha=opacity if geometry == "polygon" else 1
    )


def _options(**values: object) -> str:
    rows = [_tag("Option", type="QString", name=name, value=value) for name, value in values.items()]
    return _tag("Option", *rows, type="Map")


def _rgba(colour: str) -> str:
    return ",".join(map(str, bytes.fromhex(f"{colour[1:]}ff")))


def _tag(tag: str, /, *children: str, **attributes: object) -> str:
    settings = "".join(f' {name}="{html.escape(str(value))}"' for name, value in attributes.items())
    return f"<{tag}{settings}>{''.join(children)}</{tag}>"
