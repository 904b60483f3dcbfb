"""The library's tools, from its catalogue."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

PLUGIN_FOLDER = Path(__file__).resolve().parent
# The zip carries the library inside the plugin; in a checkout it is the folder above.
LIBRARY_FOLDER = PLUGIN_FOLDER / "library" if (PLUGIN_FOLDER / "library").is_dir() else PLUGIN_FOLDER.parent
_PACKAGE = LIBRARY_FOLDER / "urbanmorph_gis"
LAYER_KINDS = ("vector", "raster", "map", "maps")


def key_of(name: str) -> str:
    """What Processing calls one of the library's options or figures."""
    return "INPUT" if name == "source" else name.upper().replace(".", "_")


@dataclass(frozen=True, eq=False)
class Parameter:
    """One field of a dialog.

    Attributes:
        presets: Values with a name, as (name, value).
        picker: The library has no such option; `stands_for` is the one that it fills in, if any.
        into: The library's option of NAME=VALUE pairs that this is one of.
    """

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
    presets: Sequence[tuple[str, Any]] = ()
    picker: bool = False
    stands_for: str = ""
    into: str = ""

    @property
    def argument(self) -> str:
        """The name in a request to the engine."""
        return f"{self.into}.{self.name}" if self.into else self.name

    @property
    def key(self) -> str:
        """The name in Processing."""
        return key_of(self.name)


@dataclass(frozen=True)
class Layer:
    """A layer that a tool can return."""

    name: str
    geometry: str
    label: str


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
    report: bool

    def of_kind(self, *kinds: str) -> list[Parameter]:
        """The parameters of these kinds."""
        return [parameter for parameter in self.parameters if parameter.kind in kinds]

    def parameter(self, name: str) -> Parameter:
        """The parameter of this name."""
        return next(parameter for parameter in self.parameters if parameter.name == name)


@cache
def shipped() -> dict[str, Any]:
    """The catalogue as plain data."""
    return dict(json.loads((_PACKAGE / "catalogue.json").read_bytes()))


@cache
def library_module(name: str) -> Any:
    """One of the library's files that need only Python, so that the plugin has no copy of its own."""
    spec = spec_from_file_location(f"{__package__}.{Path(name).name}_of_library", _PACKAGE / f"{name}.py")
    if spec is None or spec.loader is None:
        raise ImportError(f"The plugin's {name}.py cannot be loaded. Install the plugin again.")
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def tools() -> list[Tool]:
    """Every tool."""
    return [_tool(described) for described in shipped()["tools"]]


def _tool(described: dict[str, Any]) -> Tool:
    shown = {name: position for position, name in enumerate(described["shown"])}
    own = [one for one in described["parameters"] if one["name"] not in ("output", "overwrite")]
    own.sort(key=lambda one: shown.get(one["name"], len(shown)))
    own = [{**one, "advanced": one["name"] not in shown} for one in own]
    parts = {
        "parameters": [Parameter(**_known(Parameter, one)) for one in own],
        "layers": [Layer(**_known(Layer, one)) for one in described["layers"]],
    }
    return Tool(**_known(Tool, {**described, **parts}))


def _known(record: type, described: dict[str, Any]) -> dict[str, Any]:
    return {field.name: described[field.name] for field in fields(record) if field.name in described}
