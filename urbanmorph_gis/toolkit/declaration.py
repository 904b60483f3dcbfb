"""The `@tool` decorator: one declaration behind the function, the command and the QGIS algorithm."""

import functools
import importlib
import inspect
import pkgutil
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, ParamSpec, get_args

from urbanmorph_gis import progress, tools
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.locations import local_path
from urbanmorph_gis.toolkit.options import FilePath, Geometry
from urbanmorph_gis.toolkit.parameters import INPUT_KINDS, Parameter, parameters_of
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.toolkit.saving import OutputKind, check_destinations, save

Arguments = ParamSpec("Arguments")
Group = Literal["Analyse", "Prepare data", "Space syntax", "Grow", "Experiment"]


@dataclass(frozen=True)
class Layer:
    """A vector layer that a tool can return, and how a map should colour it.

    `colour_by` names a field; one that ends in `_` means the first field that starts so.
    """

    name: str
    geometry: Geometry
    label: str
    colour_by: str = ""
    ramp: Literal["blue-red", "red-blue", "growth", "categories"] = "blue-red"


@dataclass(frozen=True)
class Tool:
    """Everything that is known of a tool without running it."""

    function: Callable[..., Result]
    title: str
    group: Group
    output: OutputKind
    layers: tuple[Layer, ...]
    figures: Mapping[str, str]
    parameters: tuple[Parameter, ...]

    @property
    def name(self) -> str:
        """The name as typed in a shell."""
        return self.function.__name__.replace("_", "-")

    @property
    def description(self) -> str:
        """The docstring up to its first section; the first line can stand alone."""
        docstring = inspect.getdoc(self.function) or ""
        return re.split(r"^(?:Args:|Examples?:|Returns:|>>>)", docstring, flags=re.MULTILINE)[0].strip()

    def parse(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Check the arguments, convert those given as text, and fill in the defaults."""
        names = [parameter.name for parameter in self.parameters]
        if unknown := sorted(set(arguments) - set(names)):
            raise InputError(f"{self.name} has no option {unknown[0]!r}. It takes: {', '.join(names)}.")
        return {p.name: p.parse(arguments.get(p.name)) for p in self.parameters}

    def run(
        self, arguments: Mapping[str, Any], output: FilePath | None = None, *, overwrite: bool = False
    ) -> Result:
        """Run the tool, then write `output` and any files that its options ask for: all or none.

        A tool with an `output` parameter of its own is given the path, and writes there itself.
        """
        values = self.parse(arguments)
        overwrite = overwrite or bool(values.get("overwrite"))
        if "overwrite" in values:
            values["overwrite"] = overwrite
        if "output" in values:
            values["output"], output = output or values["output"], None
        target = None if output is None else Path(output).expanduser()
        inputs = self._input_paths(values)
        extras = {p.name: values[p.name] for p in self.parameters if p.kind == "save" and values[p.name]}
        check_destinations(self.output, target, list(extras.values()), inputs, overwrite=overwrite)
        with progress.collected_warnings() as warnings:
            result = self.function(**values)
            result._declare(self.output, inputs, warnings)
            files = {path: result.files[name] for name, path in extras.items() if name in result.files}
            if target or files:
                save(result, self.output, target, files, inputs, overwrite=overwrite)
        return result

    def _input_paths(self, values: Mapping[str, Any]) -> list[Path]:
        sources = []
        for parameter in self.parameters:
            if parameter.kind in INPUT_KINDS:
                value = values[parameter.name]
                value = list(value.values()) if isinstance(value, Mapping) else value
                sources += list(value) if isinstance(value, list | tuple) else [value]
        return [path.absolute() for source in sources if (path := local_path(source))]


_TOOLS: dict[str, Tool] = {}


def tool(
    title: str,
    *,
    group: Group,
    output: OutputKind = "vector",
    layers: Sequence[Layer] = (),
    figures: Mapping[str, str] | None = None,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Declare a function as a tool.

    `layers` lists the main layer first. `figures` labels the summary's numbers; a dot in a key reaches
    into a section.
    """

    def declare(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        declared = Tool(function, title, group, output, tuple(layers), figures or {}, parameters_of(function))
        _TOOLS[declared.name] = declared
        signature = inspect.signature(function)

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            return declared.run(signature.bind(*args, **kwargs).arguments)

        return call

    return declare


def tool_names() -> list[str]:
    """The name of every tool, as typed in a shell."""
    modules = pkgutil.iter_modules(tools.__path__)
    return sorted(module.name.replace("_", "-") for module in modules if not module.name.startswith("_"))


def find_tool(name: str) -> Tool:
    """The tool of this name, written with hyphens or underscores."""
    name = name.replace("_", "-")
    if name not in tool_names():
        raise InputError(f"There is no tool called {name!r}. The tools are: {', '.join(tool_names())}.")
    importlib.import_module(f"{tools.__name__}.{name.replace('-', '_')}")
    return _TOOLS[name]


def tools_by_group() -> dict[Group, list[Tool]]:
    """Every tool, in the order in which to present them."""
    every = [find_tool(name) for name in tool_names()]
    return {group: [tool for tool in every if tool.group == group] for group in get_args(Group)}
