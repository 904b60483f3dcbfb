"""A tool's parameters as Processing's definitions, which give the dialog its widgets."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import Any

from qgis import core

from . import compat
from .catalogue import Parameter, Tool, key_of, library_module

# The library has no need of this, but a CRS picker has no "none".
PLAIN_UNITS = "PLAIN_UNITS"
OWN_LABELS = {
    "plain_units": "Plain drawing units, with no CRS",
    "overwrite": "Replace earlier results in the folder",
    "output": "Folder for the report and results",
}
_LONGEST_LABEL = 45
_LARGEST_INTEGER = 2**31 - 1


def input_definitions(tool: Tool) -> Iterator[Any]:
    """The definitions of all that a tool takes, except the files it saves."""
    for parameter in tool.parameters:
        if parameter.kind == "save":
            continue
        yield described(_definition(parameter), help_of(tool, parameter.help), advanced=parameter.advanced)
        if parameter.kind in ("map", "maps"):  # these pickers have no such box of their own
            is_main = parameter.key == "INPUT"
            label = "Selected features only" if is_main else f"{parameter.label}: selected features only"
            box = core.QgsProcessingParameterBoolean(selection_key(parameter), label, False)
            yield described(box, "Use only the features that are selected.", advanced=not is_main)
        if parameter.name == "crs":
            box = core.QgsProcessingParameterBoolean(PLAIN_UNITS, OWN_LABELS["plain_units"], False)
            yield described(box, "Ignore any CRS, and take one unit as a metre.", advanced=True)


def selection_key(parameter: Parameter) -> str:
    """The name of the box that limits an input to its selection."""
    return f"{parameter.key}_SELECTED"


def described(definition: Any, help_text: str, *, advanced: bool = False) -> Any:
    """A definition with its tooltip, folded away if it is `advanced`."""
    definition.setHelp(help_text)
    if advanced:
        definition.setFlags(definition.flags() | compat.ADVANCED)
    return definition


def help_of(tool: Tool, text: str) -> str:
    """A paragraph of the library's help as HTML, in the dialog's words."""
    text = library_module("wording").DialogWording(tool.name, labels_of(tool))(" ".join(text.split()))
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(text, quote=False))


def labels_of(tool: Tool) -> dict[str, str]:
    """What a message calls each option."""
    return {**OWN_LABELS, **{one.name: one.label for one in tool.parameters}, "source": "Input layer"}


def folded_names(tool: Tool) -> list[str]:
    """The options that are under Advanced."""
    return ["plain_units", *(one.name for one in tool.parameters if one.advanced)]


def label_of(parameter: Parameter) -> str:
    """What the dialog calls a parameter."""
    if parameter.label == "Source":
        opening = re.split(r"[.:;](?:\s|$)", parameter.help)[0]
        is_whole = len(opening) <= _LONGEST_LABEL and "`" not in opening and ";" not in parameter.help
        return opening if is_whole else "Input layer"
    remarks = [parameter.unit] if parameter.unit and not _is_distance(parameter) else []
    if parameter.kind == "list" and not parameter.choices:
        remarks.append("separated by commas")
    if parameter.kind == "assignments":
        remarks.append(f"one {'Field' if parameter.name == 'where' else 'Option'}=value a line")
    return f"{parameter.label} ({', '.join(remarks)})" if remarks else parameter.label


def file_filter(parameter: Parameter) -> str:
    """The kinds of file that a parameter takes, as Qt's file dialogs want them."""
    return ";;".join(f"{end.upper()} files (*.{end})" for end in parameter.extensions) or "All files (*.*)"


def _is_distance(parameter: Parameter) -> bool:
    return parameter.kind == "number" and parameter.unit == "m"


def _definition(parameter: Parameter) -> Any:
    named, kind, default = (parameter.key, label_of(parameter)), parameter.kind, parameter.default
    optional = not parameter.required and default in (None, [])
    geometry = [compat.SOURCE_TYPES[name] for name in parameter.geometry or ["any"]]
    if kind == "boolean":
        return core.QgsProcessingParameterBoolean(*named, bool(default))
    if kind in ("integer", "number"):
        return _number(parameter, optional)
    if parameter.choices:
        # By name, so that saved models still mean the same when a choice is added.
        many, options = kind == "list", [str(choice) for choice in parameter.choices]
        chosen = None if default is None else [str(one) for one in default] if many else str(default)
        return core.QgsProcessingParameterEnum(*named, options, many, chosen, optional, True)
    if kind == "point":
        return core.QgsProcessingParameterPoint(*named, as_text(default), optional)
    if kind == "extent":
        return core.QgsProcessingParameterExtent(*named, optional=True)
    if kind == "field":
        return core.QgsProcessingParameterField(*named, default, key_of(parameter.parent), optional=optional)
    if kind == "crs":
        return core.QgsProcessingParameterCrs(*named, default, optional)
    if kind == "vector":
        return core.QgsProcessingParameterFeatureSource(*named, geometry, optional=optional)
    if kind == "raster":
        return core.QgsProcessingParameterRasterLayer(*named, optional=optional)
    if kind == "map":
        return core.QgsProcessingParameterMapLayer(
            *named, optional=optional, types=[*geometry, compat.SOURCE_TYPES["raster"]]
        )
    if kind == "maps":
        layer_type = geometry[0] if len(geometry) == 1 else compat.SOURCE_TYPES["any"]
        return core.QgsProcessingParameterMultipleLayers(*named, layer_type, optional=optional)
    if kind == "file":
        return core.QgsProcessingParameterFile(*named, optional=optional, fileFilter=file_filter(parameter))
    if kind == "folder":
        return core.QgsProcessingParameterFile(*named, compat.FOLDER, optional=optional)
    return core.QgsProcessingParameterString(*named, as_text(default), kind == "assignments", optional)


def _number(parameter: Parameter, optional: bool) -> Any:
    named, whole = (parameter.key, label_of(parameter)), parameter.kind == "integer"
    if _is_distance(parameter):
        # With no parent layer, the widget converts from whatever unit is picked to metres.
        number = core.QgsProcessingParameterDistance(*named, parameter.default, optional=optional)
        number.setDefaultUnit(compat.METRES)
    else:
        number_type = compat.NUMBER_TYPES[parameter.kind]
        number = core.QgsProcessingParameterNumber(*named, number_type, parameter.default, optional)
    if parameter.minimum is not None:
        number.setMinimum(parameter.minimum)
    elif parameter.above is not None:
        number.setMinimum(parameter.above + whole)
    if parameter.maximum is not None:
        number.setMaximum(min(parameter.maximum, _LARGEST_INTEGER) if whole else parameter.maximum)
    if not whole:
        needed = len(f"{parameter.default or 0:.12f}".rstrip("0").partition(".")[2])
        number.setMetadata({"widget_wrapper": {"decimals": max(needed, 3 if _is_distance(parameter) else 4)}})
    return number


def as_text(default: Any) -> str | None:
    """A default as it stands in a text box."""
    if isinstance(default, list):
        return ",".join(str(one).removesuffix(".0") for one in default) or None
    return None if default is None else str(default)
