"""The tools described as plain data, for the QGIS plugin and other programs."""

from dataclasses import asdict
from typing import Any

from urbanmorph_gis import __version__
from urbanmorph_gis.toolkit.declaration import Tool, find_tool, tool_names
from urbanmorph_gis.toolkit.labels import label_for
from urbanmorph_gis.toolkit.parameters import Parameter
from urbanmorph_gis.toolkit.result import plain

FORMAT_VERSION = 1


def catalogue() -> dict[str, Any]:
    """Every tool, with its parameters, layers and figures, fit for JSON."""
    described = [_describe_tool(find_tool(name)) for name in tool_names()]
    return {"format": FORMAT_VERSION, "version": __version__, "tools": plain(described)}


def _describe_tool(tool: Tool) -> dict[str, Any]:
    return {
        "name": tool.name,
        "title": tool.title,
        "group": tool.group,
        "description": tool.description,
        "output": tool.output,
        "parameters": [_describe_parameter(parameter) for parameter in tool.parameters],
        "layers": [asdict(layer) for layer in tool.layers],
        "figures": tool.figures,
    }


def _describe_parameter(parameter: Parameter) -> dict[str, Any]:
    option = parameter.option
    described = {
        **asdict(option),
        **{name: value for name, value in vars(parameter).items() if name != "option"},
        "label": option.label or label_for(parameter.name),
        "parent": option.parent if parameter.kind == "field" else None,
        "item_kind": parameter.item_kind if parameter.kind == "list" else None,
    }
    return {key: value for key, value in described.items() if value not in (None, "", ())}
