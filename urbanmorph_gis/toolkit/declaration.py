"""The `@tool` decorator: one declaration behind the function, the command and the QGIS algorithm."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ParamSpec

from urbanmorph_gis import progress
from urbanmorph_gis.io.locations import local_path
from urbanmorph_gis.toolkit.description import GROUPS, Description, Layer, OutputKind
from urbanmorph_gis.toolkit.options import FilePath
from urbanmorph_gis.toolkit.parameters import INPUT_KINDS
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.toolkit.saving import check_destinations, save
from urbanmorph_gis.toolkit.signatures import parameters_of, spelt_out
from urbanmorph_gis.wording import PythonWording, texts_in

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Tool(Description):
    """A tool that is loaded, and can run."""

    function: Callable[..., Result]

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
        check_destinations(self.saved_as, target, list(extras.values()), inputs, overwrite=overwrite)
        with progress.collected_warnings() as warnings:
            result = self.function(**values)
            result._declare(self.saved_as, self.layers, inputs, warnings)
            files = {path: result.files[name] for name, path in extras.items() if name in result.files}
            if target or files:
                save(result, self.saved_as, target, files, inputs, overwrite=overwrite, declared=self.layers)
        return result

    def _input_paths(self, values: Mapping[str, Any]) -> list[Path]:
        sources = []
        for parameter in self.parameters:
            if parameter.kind in INPUT_KINDS:
                value = values[parameter.name]
                value = list(value.values()) if isinstance(value, Mapping) else value
                sources += list(value) if isinstance(value, list | tuple) else [value]
        return [path.absolute() for source in sources if (path := local_path(source))]


def tool(
    title: str,
    *,
    output: OutputKind = "vector",
    layers: Sequence[Layer] = (),
    figures: Mapping[str, str] | None = None,
    shown: str = "",
    report: bool = False,
    raster_too: bool = False,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Declare a function as a tool, in the group that its folder stands for.

    `layers` lists the main layer first. `figures` labels the summary's numbers; a dot in a key reaches
    into a section. `shown` names, in order, the options that a dialog shows outside Advanced; without it,
    those are all that are not `advanced`. `report` says that it makes one, as a folder tool does.
    With `raster_too`, the output of a vector tool may be a GeoTIFF.
    """

    def declare(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        name, group = function.__name__.replace("_", "-"), GROUPS[function.__module__.split(".")[-2]]
        text = re.split(r"(?m)^(?:Args:|Examples?:|Returns:|>>>)", inspect.getdoc(function) or "")[0].strip()
        parameters = parameters_of(function)
        in_sight = shown.split() or [one.name for one in parameters if not one.advanced]
        declared = Tool(
            name,
            title,
            group,
            text,
            output,
            parameters,
            layers,
            figures or {},
            in_sight,
            report or output == "folder",
            raster_too,
            function,
        )
        signature = spelt_out(function)

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            arguments = signature.bind(*args, **kwargs).arguments
            with progress.worded(PythonWording(name, texts_in(arguments))):
                return declared.run(arguments)

        vars(call).update(__signature__=signature, tool=declared)
        return call

    return declare
