"""Where a tool's results can go: Processing's definitions, and the places chosen in one run."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core

from . import compat
from .call import Call
from .catalogue import Layer, Tool, key_of
from .parameters import described, file_filter

OUTPUT = "OUTPUT"
OVERWRITE = "OVERWRITE"
REPORT = "REPORT"
_TABLE = Layer("table", "table", "Table of results")
_GEOPACKAGE_TABLE = re.compile(
    r"ogr:dbname='(?P<file>(?:[^'\\]|\\.)*)' table=\"(?P<table>(?:[^\"\\]|\\.)*)\""
)


def sinks_of(tool: Tool) -> dict[str, Layer]:
    """The tool's layers by their names in Processing, where a bare NODES could clash with an option."""
    layers = [*tool.layers, _TABLE] if tool.output == "folder" and tool.group == "Experiment" else tool.layers
    main = layers[0] if tool.output == "vector" and layers else None
    return {OUTPUT if layer is main else f"{OUTPUT}_{layer.name.upper()}": layer for layer in layers}


def summary_key(tool: Tool) -> str:
    """The name of the destination for the summary as JSON."""
    return OUTPUT if tool.output == "figures" else "SUMMARY"


def destination_definitions(tool: Tool) -> Iterator[Any]:
    """The definitions of everything that a tool can write."""
    if tool.output == "raster":
        yield core.QgsProcessingParameterRasterDestination(OUTPUT, _raster_label(tool))
    elif tool.output == "folder":
        box = core.QgsProcessingParameterBoolean(OVERWRITE, "Replace earlier results in the folder", False)
        yield described(box, "Without this, a folder that already holds results is left as it is.")
        yield core.QgsProcessingParameterFolderDestination(OUTPUT, "Folder for the report and results")
    for key, layer in sinks_of(tool).items():
        geometry = compat.SOURCE_TYPES[layer.geometry]
        yield core.QgsProcessingParameterFeatureSink(key, layer.label, geometry, optional=key != OUTPUT)
    for parameter in tool.of_kind("save"):
        yield described(
            _optional_file(parameter.key, parameter.label, file_filter(parameter)), parameter.help
        )
    if tool.output != "folder":
        summary = _optional_file(summary_key(tool), "Summary", "JSON files (*.json)")
        yield described(summary, "Every figure and warning, as JSON.", advanced=tool.output != "figures")


def output_definitions(tool: Tool) -> Iterator[Any]:
    """The outputs that need no destination: the figures and the report."""
    for name, label in tool.figures.items():
        yield core.QgsProcessingOutputNumber(key_of(name), label)
    if tool.output == "folder":
        yield core.QgsProcessingOutputHtml(REPORT, f"{tool.title}: report")


def _raster_label(tool: Tool) -> str:
    return f"{tool.name.replace('-', ' ').capitalize()} result"


def _optional_file(key: str, label: str, kinds: str) -> Any:
    return core.QgsProcessingParameterFileDestination(key, label, kinds, optional=True, createByDefault=False)


@dataclass(frozen=True)
class Place:
    """A file, or one table of a GeoPackage. Memory and databases have no `file`."""

    file: Path | None
    table: str = ""

    @property
    def ending(self) -> str:
        """The file's extension, in lower case."""
        return self.file.suffix.lower() if self.file else ""

    def replaces(self, other: Place) -> bool:
        """Whether writing here would destroy `other`."""
        if self.file is None or other.file is None or self.file.resolve() != other.file.resolve():
            return False
        return not (self.table and other.table) or self.table.lower() == other.table.lower()


def sink_place(key: str, call: Call) -> Place | None:
    """Where a layer is to go; None if it is not wanted."""
    given = call.value(key)
    if isinstance(given, core.QgsProcessingOutputLayerDefinition):
        given = call.resolved(given.sink)
    if given is None:
        return Place(None) if key == OUTPUT else None
    text = str(given)
    if table := _GEOPACKAGE_TABLE.match(text):
        return Place(Path(re.sub(r"\\(.)", r"\1", table["file"])), table["table"])
    if text == "TEMPORARY_OUTPUT" or re.match(r"\w{2,}:", text):
        return Place(None)
    path = Path(text)
    return Place(path if path.suffix else path.with_suffix(".gpkg"))


def check_places(outputs: Sequence[Place], inputs: Sequence[Place]) -> None:
    """Refuse, before the work is done, an output that cannot be written, or would destroy something."""
    for position, place in enumerate(outputs):
        if any(place.replaces(source) for source in inputs):
            problem = "is an input, and inputs are never written to. Use another name."
        elif any(place.replaces(other) for other in outputs[:position]):
            problem = "is given for two outputs. Give each its own file, or its own table of a GeoPackage."
        elif place.file and not _can_write_in(place.file.absolute().parent):
            problem = "is in a folder that cannot be written to. Choose another."
        else:
            continue
        raise core.QgsProcessingException(f"{place.file} {problem}")


def _can_write_in(folder: Path) -> bool:
    nearest = next((parent for parent in (folder, *folder.parents) if os.access(parent, os.F_OK)), None)
    return nearest is not None and nearest.is_dir() and os.access(nearest, os.W_OK)
