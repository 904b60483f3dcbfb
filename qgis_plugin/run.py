"""Running a tool: inputs out to the engine, and its results back to their destinations."""

from __future__ import annotations

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core

from .call import Call
from .catalogue import LAYER_KINDS, Tool, key_of
from .destinations import (
    OUTPUT,
    OVERWRITE,
    REPORT,
    Place,
    check_places,
    sink_place,
    sinks_of,
    summary_key,
)
from .engine import find_engine
from .fields import carried
from .inputs import inputs_of
from .options import option_values
from .sinks import copy_layer
from .styles import RasterStyle, VectorStyle, vector_style


@dataclass(frozen=True)
class Delivered:
    """A layer at its destination, waiting to be styled in the main thread."""

    identifier: str
    label: str
    place: Place
    style: VectorStyle | RasterStyle


class Run:
    """One run of a tool. Nothing but a results folder is written to until the engine has succeeded."""

    def __init__(self, tool: Tool, call: Call) -> None:
        self.delivered: list[Delivered] = []
        self.extras: dict[str, Path] = {}
        self._tool, self._call = tool, call
        self._engine = find_engine()
        self._inputs = {parameter: inputs_of(parameter, call) for parameter in tool.of_kind(*LAYER_KINDS)}
        self._every_input = [one for several in self._inputs.values() for one in several]
        self._read = [one.place for one in self._every_input]
        self._read += [Place(Path(path)) for one in tool.of_kind("file") if (path := call.value(one.key))]
        self._sinks = {key: place for key in sinks_of(tool) if (place := sink_place(key, call))}
        self._files = self._chosen_files()
        self._folder = call.read("FileOutput", OUTPUT) if tool.output == "folder" else None

    def outputs(self) -> dict[str, Any]:
        """Run the engine, and return Processing's outputs."""
        self._check()
        result = self._engine.ask(self._request(), self._call.feedback)
        self._call.feedback.setProgressText("Writing the results")
        written: list[Place] = []
        try:
            outputs = {**self._deliver_layers(result, written), **self._deliver_files(result, written)}
            outputs.update(self._deliver_extras(result, written))
        except BaseException:
            self.delivered.clear()
            for place in written:
                _remove(place)
            raise
        if self._folder:
            report = Path(self._folder, "report.html")
            outputs.update({OUTPUT: self._folder, REPORT: str(report) if report.exists() else None})
        for name, label in self._tool.figures.items():
            value = outputs[key_of(name)] = _figure(result["summary"], name)
            if isinstance(value, (int, float)):
                self._call.feedback.pushInfo(
                    f"{label}: {value:,.6g}" if abs(value) < 1e6 else f"{label}: {value:,.0f}"
                )
        return outputs

    def _chosen_files(self) -> dict[str, Path]:
        tool, call = self._tool, self._call
        keys = [parameter.key for parameter in tool.of_kind("save")]
        keys += [] if tool.output == "folder" else [summary_key(tool)]
        files = {key: call.read("FileOutput", key) for key in keys if call.value(key) is not None}
        if tool.output == "raster":
            files[OUTPUT] = call.read("OutputLayer", OUTPUT)
            if Path(files[OUTPUT]).suffix.lower() not in (".tif", ".tiff"):
                raise core.QgsProcessingException(
                    f"{files[OUTPUT]}: this is a GeoTIFF. End the name in .tif."
                )
        return {key: Path(file) for key, file in files.items() if file}

    def _check(self) -> None:
        call, inputs = self._call, self._every_input
        for key in ("LAYER", "ENCODING"):
            if call.value(key) and inputs and all(one.exported for one in inputs):
                call.feedback.pushWarning(f"{key} is for files, and does not apply to layers open in QGIS.")
        chosen = [*self._sinks.values(), *map(Place, self._files.values())]
        if self._folder:
            chosen += [Place(Path(self._folder, name)) for name in ("result.gpkg", "result.tif")]
        check_places(chosen, self._read)

    def _request(self) -> dict[str, Any]:
        tool, call = self._tool, self._call
        arguments = option_values(tool, call, self._every_input[0].crs if self._every_input else None)
        for parameter in tool.of_kind("save"):
            if parameter.key in self._files:
                arguments[parameter.name] = str(self._staged(parameter.key))
        return {
            "action": "run",
            "tool": tool.name,
            "arguments": arguments,
            "inputs": {
                parameter.name: [one.request for one in given]
                if parameter.kind == "maps"
                else given[0].request
                for parameter, given in self._inputs.items()
                if given
            },
            "layers": {sinks_of(tool)[key].name: place.ending for key, place in self._sinks.items()},
            "folder": self._folder,
            "overwrite": call.ticked(OVERWRITE),
            "scratch": str(call.scratch),
        }

    def _staged(self, key: str) -> Path:
        return self._call.scratch / f"saved_{key.lower()}{self._files[key].suffix}"

    def _deliver_layers(self, result: dict[str, Any], written: list[Place]) -> dict[str, Any]:
        outputs: dict[str, Any] = {}
        for key, place in self._sinks.items():
            declared = sinks_of(self._tool)[key]
            made = result["layers"].get(declared.name)
            if made is None:
                if key == OUTPUT or place.file:
                    self._call.feedback.pushWarning(f"{declared.label}: these options give no such layer.")
                continue
            origin = max(
                self._every_input, key=lambda one: len(carried(one.fields, made["fields"])), default=None
            )
            kept = carried(origin.fields, made["fields"]) if origin else []
            written.append(place)
            outputs[key] = copy_layer(
                key, declared, made, place, kept if origin and origin.exported else [], self._call
            )
            style = vector_style(declared, made, len(kept))
            self.delivered.append(Delivered(outputs[key], declared.label, place, style))
        return outputs

    def _deliver_files(self, result: dict[str, Any], written: list[Place]) -> dict[str, Any]:
        outputs = {}
        for key, path in self._files.items():
            staged = self._staged(key)
            is_raster = key == OUTPUT and self._tool.output == "raster"
            if is_raster and result["raster"]:
                staged = self._call.scratch / result["raster"]["file"]
                label = self._call.algorithm.parameterDefinition(OUTPUT).description()
                style = RasterStyle(result["raster"]["palette"])
                self.delivered.append(Delivered(path.as_posix(), label, Place(path), style))
            elif key == summary_key(self._tool):
                staged.write_text(
                    json.dumps(result["summary"], indent=2, ensure_ascii=False), encoding="utf-8"
                )
            if not staged.exists():
                self._call.feedback.pushWarning(f"{path} is not written: these options give nothing for it.")
                continue
            _put(staged, path)
            written.append(Place(path))
            outputs[key] = path.as_posix()
        return outputs

    def _deliver_extras(self, result: dict[str, Any], written: list[Place]) -> dict[str, Any]:
        """Tables and the like, which only some options give, go beside the main output as in a shell."""
        names, outputs = list(result["extras"]), {}
        if result["raster"] and self._tool.output != "raster":
            names.append(result["raster"]["file"])
        main = self._files.get(OUTPUT) or self._sinks.get(OUTPUT, Place(None)).file
        for name in names:
            temporary = core.QgsProcessingUtils.generateTempFilename
            path = main.with_name(f"{main.stem}_{name}") if main else Path(temporary(name))
            check_places([Place(path)], [*self._read, *written])
            _put(self._call.scratch / name, path)
            written.append(Place(path))
            self._call.feedback.pushInfo(f"Also wrote {path}")
            outputs[key_of(name)] = path.as_posix()
            if path.suffix != ".html":
                self.extras[Path(name).stem.capitalize()] = path
        return outputs


def _figure(summary: dict[str, Any], name: str) -> Any:
    value: Any = summary
    for part in name.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    return value


def _put(staged: Path, path: Path) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(staged, partial)
        partial.replace(path)
        for stale in (".aux.xml", ".ovr"):
            path.with_name(path.name + stale).unlink(missing_ok=True)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise core.QgsProcessingException(
            f"{path}: cannot write there ({error.strerror}). Choose another folder, or close the file."
        ) from None


def _remove(place: Place) -> None:
    """Take away a file that a failed run began. A table shares its GeoPackage with others, so that stays."""
    if place.file is not None and not place.table:
        if place.ending == ".shp":
            core.QgsVectorFileWriter.deleteShapeFile(str(place.file))
        with suppress(OSError):
            place.file.unlink()
