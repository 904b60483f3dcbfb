"""The values of a tool's options, from Processing's forms to the library's, which checks them."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException

from . import compat
from .call import Call
from .catalogue import LAYER_KINDS, Parameter, Tool
from .parameters import PLAIN_UNITS


def crs_text(crs: Any) -> str | None:
    """A CRS in a form that means the same outside QGIS."""
    if not crs.isValid():
        return None
    return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(compat.WKT2))


def option_values(tool: Tool, call: Call, input_crs: Any) -> dict[str, Any]:
    """The options that were given. `input_crs` is that of the first input layer, or None if there is none."""
    values: dict[str, Any] = {}
    stated = call.value("CRS")
    if call.ticked(PLAIN_UNITS) or (isinstance(stated, str) and stated.strip().lower() == "none"):
        input_crs, values["crs"] = QgsCoordinateReferenceSystem(), "none"
    elif tool.of_kind("crs") and stated is not None:
        input_crs = call.read("Crs", "CRS")
    elif input_crs is None:
        # A town grown from nothing lies where the user clicked, in the CRS of that click.
        clicked = [one.key for one in tool.of_kind("point") if _has_crs(call.value(one.key))]
        input_crs = call.read("PointCrs", clicked[0]) if clicked else QgsCoordinateReferenceSystem()
        if input_crs.isValid() and tool.of_kind("crs"):
            values["crs"] = crs_text(input_crs)
    for parameter in tool.parameters:
        given = call.value(parameter.key)
        if (
            given is not None
            and parameter.kind not in (*LAYER_KINDS, "save")
            and parameter.name not in values
        ):
            values[parameter.name] = _value(parameter, given, call, input_crs)
    return values


def _value(parameter: Parameter, given: Any, call: Call, input_crs: Any) -> Any:
    if parameter.kind == "crs":
        # Text that QGIS does not know goes on, for the library to read or refuse.
        return crs_text(call.read("Crs", parameter.key)) or (given if isinstance(given, str) else None)
    if parameter.kind == "point":
        return _point(parameter, given, call, input_crs)
    if parameter.kind == "choice":
        return _choice(parameter, given)
    if parameter.kind == "list":
        items = given if isinstance(given, (list, tuple)) else str(given).split(",")
        return ",".join(str(_choice(parameter, item)) for item in items)
    if parameter.kind == "assignments":
        if isinstance(given, dict):
            return given
        text = "\n".join(map(str, given)) if isinstance(given, list) else str(given)
        # Batch mode has one line to a cell, so a semicolon also separates.
        return [line for line in re.split(r"\n|;(?=\s*[\w.-]+\s*=)", text) if line.strip()]
    if parameter.kind in ("boolean", "integer", "number") and isinstance(given, int):
        return given
    return str(given)


def _choice(parameter: Parameter, given: Any) -> Any:
    """Scripts for QGIS often pick by position. That is allowed where no choice is itself a number."""
    names, text = [str(choice) for choice in parameter.choices], str(given).strip()
    by_position = text.isdecimal() and int(text) < len(names) and not any(map(str.isdecimal, names))
    return names[int(text)] if by_position else text


def _point(parameter: Parameter, given: Any, call: Call, input_crs: Any) -> Any:
    if isinstance(given, (list, tuple)):
        return list(given)
    if not call.algorithm.parameterDefinition(parameter.key).checkValueIsAcceptable(given):
        raise QgsProcessingException(f"{parameter.key} cannot be {given!r}. Give X,Y or click on the map.")
    # A point with no CRS of its own is in the input's coordinates, not the project's.
    target = input_crs if _has_crs(given) else QgsCoordinateReferenceSystem()
    point = call.read("Point", parameter.key, target)
    return [point.x(), point.y()]


def _has_crs(point: Any) -> bool:
    return "[" in point if isinstance(point, str) else hasattr(point, "crs")
