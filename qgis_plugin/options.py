"""The values of a tool's options, from Processing's forms to the library's, which checks them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException

from . import compat
from .call import Call
from .catalogue import LAYER_KINDS, Parameter, Tool
from .parameters import PLAIN_UNITS, as_text
from .sweeps import settle_sweep


def crs_text(crs: Any) -> str | None:
    """A CRS in a form that means the same outside QGIS."""
    if not crs.isValid():
        return None
    return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(compat.WKT2) or crs.authid())


def input_crs(tool: Tool, call: Call, first: Any) -> Any:
    """The CRS that the inputs count as being in. `first` is that of the first, or None if there is none."""
    if _in_plain_units(call):
        return QgsCoordinateReferenceSystem()
    return call.read("Crs", "CRS") if tool.of_kind("crs") and call.value("CRS") is not None else first


def _in_plain_units(call: Call) -> bool:
    stated = call.value("CRS")
    return call.ticked(PLAIN_UNITS) or (isinstance(stated, str) and stated.strip().lower() == "none")


def option_values(tool: Tool, call: Call, first_crs: Any, layers: Sequence[Parameter]) -> dict[str, Any]:
    """The options that were given beside `layers`, the first of which is in `first_crs`."""
    values: dict[str, Any] = {"crs": "none"} if _in_plain_units(call) else {}
    crs = input_crs(tool, call, first_crs)
    if crs is None:
        # A town grown from nothing lies where the user clicked, in the CRS of that click.
        clicked = [one.key for one in tool.of_kind("point") if has_crs(call.value(one.key))]
        crs = call.read("PointCrs", clicked[0]) if clicked else QgsCoordinateReferenceSystem()
        if crs.isValid() and tool.of_kind("crs"):
            values["crs"] = crs_text(crs)
    for parameter in tool.parameters:
        given = call.value(parameter.key)
        is_option = parameter.kind not in (*LAYER_KINDS, "save", "extent")
        if given is not None and is_option and parameter.argument not in values:
            values[parameter.argument] = _value(parameter, given, call, crs)
    for option in tool.parameters:
        if pickers := [
            one for one in tool.parameters if one.stands_for == option.name and one.kind != "extent"
        ]:
            _apply_pickers(option, pickers, values, call)
    if "generator" in values:
        settle_sweep(tool, values, layers)
    return values


def _apply_pickers(
    option: Parameter, pickers: Sequence[Parameter], values: dict[str, Any], call: Call
) -> None:
    """Give an option the value of whichever of its fields has been changed."""
    presets, typed = dict(option.presets), values.get(option.name)
    changed = {} if typed is None or _is_default(typed, option) else {option.label: typed}
    for picker in pickers:
        picked = values.pop(picker.name, None)
        if picker.kind == "boolean":
            picked = picker.label if call.ticked(picker.key) else None
        if picked is None or picked == picker.default:
            continue
        if picker.kind != "field" and picked not in presets:
            names = "; ".join(presets)
            raise QgsProcessingException(f"'{picker.label}' cannot be {picked!r}. Use one of: {names}.")
        changed[picker.label] = picked if picker.kind == "field" else presets[picked]
    if len(changed) > 1:
        first, second, *_ = changed
        raise QgsProcessingException(f"Change '{first}' or '{second}', not both.")
    for value in changed.values():
        values[option.name] = value


def _is_default(typed: Any, option: Parameter) -> bool:
    return re.sub(r"\s|\.0+\b", "", str(typed)) == as_text(option.default)


def _value(parameter: Parameter, given: Any, call: Call, crs: Any) -> Any:
    if parameter.kind == "crs":
        # Text that QGIS does not know goes on, for the library to read or refuse.
        return crs_text(call.read("Crs", parameter.key)) or (given if isinstance(given, str) else None)
    if parameter.kind == "point":
        return _point(parameter, given, call, crs)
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
        return [line for line in re.split(r"\n|;(?=\s*[\w.-]+\s*!?=)", text) if line.strip()]
    if parameter.kind in ("boolean", "integer", "number") and isinstance(given, int):
        return given
    return str(given)


def _choice(parameter: Parameter, given: Any) -> Any:
    """Scripts for QGIS often pick by position. That is allowed where no choice is itself a number."""
    names, text = [str(choice) for choice in parameter.choices], str(given).strip()
    by_position = text.isdecimal() and int(text) < len(names) and not any(map(str.isdecimal, names))
    return names[int(text)] if by_position else text


def _point(parameter: Parameter, given: Any, call: Call, crs: Any) -> Any:
    if isinstance(given, (list, tuple)):
        return list(given)
    if not call.algorithm.parameterDefinition(parameter.key).checkValueIsAcceptable(given):
        raise QgsProcessingException(
            f"'{parameter.label}' cannot be {given!r}. Give X,Y or click on the map."
        )
    # A point with no CRS of its own is in the input's coordinates, not the project's.
    target = crs if has_crs(given) else QgsCoordinateReferenceSystem()
    point = call.read("Point", parameter.key, target)
    return [point.x(), point.y()]


def has_crs(given: Any) -> bool:
    """Whether a point or a rectangle says what CRS it is in."""
    return "[" in given if isinstance(given, str) else hasattr(given, "crs")
