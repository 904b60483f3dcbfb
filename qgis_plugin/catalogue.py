"""The library's tools, from its catalogue."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

PLUGIN_FOLDER = Path(__file__).resolve().parent
# The zip carries the library inside the plugin; in a checkout it is the folder above.
LIBRARY_FOLDER = PLUGIN_FOLDER / "library" if (PLUGIN_FOLDER / "library").is_dir() else PLUGIN_FOLDER.parent
LAYER_KINDS = ("vector", "raster", "map", "maps")


def key_of(name: str) -> str:
    """What Processing calls one of the library's options or figures."""
    return "INPUT" if name == "source" else name.upper().replace(".", "_")


@dataclass(frozen=True, eq=False)
class Parameter:
    """One argument of a tool."""

    name: str
    kind: str
    label: str
    help: str
    required: bool
    advanced: bool
    default: Any = None
    choices: Sequence[Any] = ()
    geometry: Sequence[str] = ()
    extensions: Sequence[str] = ()
    unit: str = ""
    parent: str = ""
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None

    @property
    def key(self) -> str:
        """The name in Processing."""
        return key_of(self.name)


@dataclass(frozen=True)
class Layer:
    """A layer that a tool can return, and how to colour it."""

    name: str
    geometry: str
    label: str
    colour_by: str = ""
    ramp: str = ""


@dataclass(frozen=True)
class Tool:
    """A tool. `parameters` leaves out those that Processing's own destinations stand for."""

    name: str
    title: str
    group: str
    description: str
    output: str
    parameters: Sequence[Parameter]
    layers: Sequence[Layer]
    figures: dict[str, str]

    def of_kind(self, *kinds: str) -> list[Parameter]:
        """The parameters of these kinds."""
        return [parameter for parameter in self.parameters if parameter.kind in kinds]


@cache
def shipped() -> dict[str, Any]:
    """The catalogue as plain data."""
    return dict(json.loads((LIBRARY_FOLDER / "urbanmorph_gis" / "catalogue.json").read_bytes()))


def tools() -> list[Tool]:
    """Every tool."""
    return [_tool(described) for described in shipped()["tools"]]


def _tool(described: dict[str, Any]) -> Tool:
    own = [one for one in described["parameters"] if one["name"] not in ("output", "overwrite")]
    # The library takes any generator's name as text; a dialog can list them.
    generators = [tool["name"] for tool in shipped()["tools"] if tool["group"] == "Grow"]
    own = [
        {**one, "kind": "choice", "choices": generators} if one["name"] == "generator" else one for one in own
    ]
    parts = {
        "parameters": [Parameter(**_known(Parameter, one)) for one in own],
        "layers": [Layer(**_known(Layer, one)) for one in described["layers"]],
    }
    return Tool(**_known(Tool, {**described, **parts}))


def _known(record: type, described: dict[str, Any]) -> dict[str, Any]:
    return {field.name: described[field.name] for field in fields(record) if field.name in described}
