"""Where a tool's results can go: Processing's definitions, and the places chosen in one run."""

from __future__ import annotations

import os
import re
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core

from . import compat
from .call import Call
from .catalogue import Layer, Tool, key_of
from .parameters import OWN_LABELS, described, file_filter, help_of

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
        label = "Grown cells" if tool.group == "Grow" else "Raster plan"
        yield core.QgsProcessingParameterRasterDestination(OUTPUT, label)
    elif tool.output == "folder":
        box = core.QgsProcessingParameterBoolean(OVERWRITE, OWN_LABELS["overwrite"], False)
        yield described(box, "Without this, a folder that already holds results is left as it is.")
        yield core.QgsProcessingParameterFolderDestination(OUTPUT, OWN_LABELS["output"])
    # The main output and one more are in sight. A folder holds its tool's layers anyway.
    in_sight = {"vector": 2, "raster": 1}.get(tool.output, 0)
    for position, (key, layer) in enumerate(sinks_of(tool).items()):
        geometry = compat.SOURCE_TYPES[layer.geometry]
        sink = core.QgsProcessingParameterFeatureSink(key, layer.label, geometry, optional=key != OUTPUT)
        yield described(sink, "", advanced=position >= in_sight)
    for parameter in tool.of_kind("save"):
        file = _optional_file(parameter.key, parameter.label, file_filter(parameter))
        yield described(file, help_of(tool, parameter.help), advanced=parameter.advanced)
    if tool.output != "folder":
        summary = _optional_file(summary_key(tool), "Summary", "JSON files (*.json)")
        yield described(summary, "Every figure and warning, as JSON.", advanced=tool.output != "figures")


def output_definitions(tool: Tool) -> Iterator[Any]:
    """The outputs that need no destination: the figures and the report."""
    for name, label in tool.figures.items():
        yield core.QgsProcessingOutputNumber(key_of(name), label)
    if tool.report:
        yield core.QgsProcessingOutputHtml(REPORT, f"{tool.title}: report")


def _optional_file(key: str, label: str, kinds: str) -> Any:
    return core.QgsProcessingParameterFileDestination(key, label, kinds, optional=True, createByDefault=False)


@dataclass(frozen=True)
class Place:
    """A file, or one table of a GeoPackage. Memory and databases have no `file`. Rows may be `appended`."""

    file: Path | None
    table: str = ""
    appended: bool = False

    @property
    def ending(self) -> str:
        """The file's extension, in lower case."""
        return self.file.suffix.lower() if self.file else ""

    def replaces(self, other: Place) -> bool:
        """Whether writing here would destroy `other`."""
        if self.file is None or other.file is None or not _same_file(self.file, other.file):
            return False
        return not (self.table and other.table) or self.table.lower() == other.table.lower()

    def is_shown_by(self, layer: Place) -> bool:
        """Whether a layer from there shows what is written here, rather than another table of the file."""
        if not self.replaces(layer) or self.file is None:
            return False
        return layer.table.lower() == (self.table or self.file.stem).lower() or not (
            self.table or layer.table
        )

    def at(self, file: Path) -> str:
        """The destination in Processing of the same table in another file."""
        if not self.table:
            return str(file)
        uri = core.QgsDataSourceUri()
        uri.setDatabase(file.as_posix())
        uri.setDataSource("", self.table, "geom")
        return f"ogr:{uri.uri()}"


def place_of(layer: Any) -> Place:
    """Where a layer is stored."""
    parts = core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Place(Path(parts["path"]) if parts.get("path") else None, str(parts.get("layerName") or ""))


def without_loading(parameters: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters with no destination asking to be loaded, and those that did."""
    kind, plain = core.QgsProcessingOutputLayerDefinition, dict(parameters)
    wanted = {key: one for key, one in parameters.items() if isinstance(one, kind) and one.destinationProject}
    for key, given in wanted.items():
        plain[key] = kind(given)
        plain[key].destinationProject = None
    return plain, {key: kind(given) for key, given in wanted.items()}


def sink_place(key: str, call: Call) -> Place | None:
    """Where a layer is to go; None if it is not wanted."""
    given, appended = call.value(key), False
    if isinstance(given, core.QgsProcessingOutputLayerDefinition):
        given, appended = call.resolved(given.sink), given.useRemapping()
    if given is None:
        return Place(None) if key == OUTPUT else None
    text = str(given)
    if table := _GEOPACKAGE_TABLE.match(text):
        return Place(
            Path(re.sub(r"\\(.)", r"\1", table["file"])), re.sub(r"\\(.)", r"\1", table["table"]), appended
        )
    if text == "TEMPORARY_OUTPUT" or re.match(r"\w{2,}:", text):
        return Place(None)
    name, _, layer = text.partition("|layername=") if appended else (text, "", "")
    path = Path(name)
    return Place(path if path.suffix else path.with_suffix(".gpkg"), layer, appended)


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


def _same_file(one: Path, other: Path) -> bool:
    """Names cannot tell, where letter case is ignored. But some network drives number every file 0."""
    with suppress(OSError):
        if one.stat().st_ino:
            return one.samefile(other)
    names = [os.path.normcase(os.path.realpath(path)) for path in (one, other)]
    return len({name.casefold() if sys.platform == "darwin" else name for name in names}) == 1


def _can_write_in(folder: Path) -> bool:
    """Only trying can tell: `os.access` ignores the access lists of Windows."""
    nearest = next((parent for parent in (folder, *folder.parents) if os.access(parent, os.F_OK)), folder)
    trial = nearest / f".urbanmorph-{uuid.uuid4().hex[:8]}"
    try:
        trial.mkdir()
    except OSError:
        return False
    with suppress(OSError):
        trial.rmdir()
    return True
