"""Taking what the engine wrote to the destinations that the user chose."""

from __future__ import annotations

import json
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis import core

from .call import Call
from .catalogue import Tool, key_of
from .destinations import (
    OUTPUT,
    REPORT,
    Place,
    check_places,
    place_of,
    sink_place,
    sinks_of,
    summary_key,
    without_loading,
)
from .fields import carried
from .inputs import Input
from .main_thread import in_main_thread
from .open_layers import open_at, released
from .showing import Delivered
from .sinks import copy_layer
from .staging import Staging, cannot_write
from .styles import RasterStyle, VectorStyle


class Delivery:
    """The destinations of one run. None of their files changes until all that goes to them is whole."""

    def __init__(self, tool: Tool, call: Call, inputs: Sequence[Input], read: Sequence[Place]) -> None:
        """`read` has the places of everything that the run reads."""
        self._tool, self._inputs, self._read = tool, inputs, read
        # Left to itself, Processing would load the staged files, empty layers, and those of a failed run.
        parameters, self._wanted = without_loading(call.parameters)
        self._call = call = replace(call, parameters=parameters)
        self.sinks = {key: place for key in sinks_of(tool) if (place := sink_place(key, call))}
        self._files = self._chosen_files()
        self.folder: str | None = call.read("FileOutput", OUTPUT) if tool.output == "folder" else None
        names = ("result.gpkg", "result.tif") if self.folder else ()
        self.in_folder = [Place(Path(str(self.folder), name)) for name in names]
        self._staging = Staging()
        self._delivered: list[tuple[Delivered, Place]] = []

    @property
    def places(self) -> list[Place]:
        """Everywhere that is known to be written to."""
        return [*self.sinks.values(), *map(Place, self._files.values())]

    def saved_files(self) -> dict[str, str]:
        """Where the engine is to put the files that options ask for."""
        saved = [one for one in self._tool.of_kind("save") if one.key in self._files]
        return {one.name: str(self._in_scratch(one.key)) for one in saved}

    def deliver(self, result: dict[str, Any]) -> tuple[dict[str, Any], list[Delivered]]:
        """Write everything. Returns Processing's outputs, and the layers to show, the main one first."""
        try:
            outputs = {**self._put_files(result), **self._put_layers(result), **self._put_extras(result)}
            self._call.stop_if_cancelled()
            layers = open_at(self._staging.places, self._call)
            shown = [(one.id(), place_of(one)) for one in (*layers, *open_at(self.in_folder, self._call))]
            with released(layers, self._call.scratch):
                self._staging.commit()
        finally:
            self._staging.discard()
        for one, place in self._delivered:
            one.open_as = [identifier for identifier, at in shown if place.is_shown_by(at)]
        if shown:
            in_main_thread(lambda: self._refresh([identifier for identifier, _ in shown]))
        return outputs, [one for one, _ in self._delivered]

    def _refresh(self, identifiers: Sequence[str]) -> None:
        project = self._call.context.project()
        core.QgsCoordinateReferenceSystem.invalidateCache()  # see `ToolAlgorithm.work`
        for layer in filter(None, map(project.mapLayer, identifiers)):
            if not layer.isValid():
                self._call.feedback.pushWarning(f"{layer.name()} was in a file that this run has replaced.")
            elif (one := next((it for it, _ in self._delivered if layer.id() in it.open_as), None)) is None:
                layer.loadDefaultStyle()
            elif one.style:
                one.style.apply(layer)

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

    def _in_scratch(self, key: str) -> Path:
        return self._call.scratch / f"saved_{key.lower()}{self._files[key].suffix}"

    def _put_layers(self, result: dict[str, Any]) -> dict[str, Any]:
        outputs: dict[str, Any] = {}
        for key, place in self.sinks.items():
            declared, feedback = sinks_of(self._tool)[key], self._call.feedback
            made = result["layers"].get(declared.name)
            if made is None:
                if key == OUTPUT or place.file:
                    feedback.pushWarning(f"{declared.label}: these options give no such layer.")
                continue
            declared = replace(declared, geometry=made.get("geometry", declared.geometry))
            origin = max(self._inputs, key=lambda one: len(carried(one.fields, made["fields"])), default=None)
            kept = carried(origin.fields, made["fields"]) if origin and origin.exported else []
            staged = self._staging.path_for(place) if place.file and not place.appended else None
            if self._loads_from_folder(key):
                place = replace(self.in_folder[0], table=declared.name)
                outputs[key] = f"{Path(str(place.file)).as_posix()}|layername={declared.name}"
            else:
                outputs[key] = copy_layer(key, declared, made, place, staged, kept, self._call)
            style = VectorStyle(made["styles"], made["crs"])
            if staged is not None:
                try:
                    style.store(staged, place.table)
                except OSError as error:
                    raise cannot_write(place.file or staged, error.strerror or str(error)) from None
            if not made["rows"] and key in self._wanted:
                feedback.pushInfo(f"{declared.label}: there are none, so no layer is added to the map.")
            wanted = self._wanted.get(key) if made["rows"] else None
            one = Delivered(key, outputs[key], declared.label, declared.geometry, style, wanted)
            self._delivered.append((one, place))
        return outputs

    def _loads_from_folder(self, key: str) -> bool:
        """A scratch copy of what the folder holds would be empty when the project is next opened."""
        if not self.folder or key not in self._wanted or sinks_of(self._tool)[key].geometry == "table":
            return False
        return str(self._call.resolved(self._wanted[key].sink)).startswith(("TEMPORARY_OUTPUT", "memory:"))

    def _put_files(self, result: dict[str, Any]) -> dict[str, Any]:
        outputs, scratch = {}, self._call.scratch
        for key, path in self._files.items():
            raster = result["raster"] if key == OUTPUT and self._tool.output == "raster" else None
            source = scratch / raster["file"] if raster else self._in_scratch(key)
            if key == summary_key(self._tool):
                text = json.dumps(result["summary"], indent=2, ensure_ascii=False)
                source.write_text(text, encoding="utf-8")
            if not source.exists():
                self._call.feedback.pushWarning(f"{path} is not written: these options give nothing for it.")
                continue
            staged, outputs[key] = self._put(source, path), path.as_posix()
            if raster:
                style = RasterStyle(raster["palette"], raster["style"])
                style.store(staged)
                label = self._call.algorithm.parameterDefinition(OUTPUT).description()
                one = Delivered(key, outputs[key], label, "raster", style, self._wanted.get(key))
                self._delivered.append((one, Place(path)))
        return outputs

    def _put_extras(self, result: dict[str, Any]) -> dict[str, Any]:
        """Tables and the like, which only some options give, go beside the main output as in a shell."""
        names, outputs = list(result["extras"]), {}
        if result["raster"] and self._tool.output != "raster":
            names.append(result["raster"]["file"])
        main = self._files.get(OUTPUT) or self.sinks.get(OUTPUT, Place(None)).file
        # Whoever loads the main output wants what came with it.
        wanted = self._wanted.get(OUTPUT)
        wanted = wanted and core.QgsProcessingOutputLayerDefinition("", wanted.destinationProject)
        for name in names:
            temporary = core.QgsProcessingUtils.generateTempFilename
            path = main.with_name(f"{main.stem}_{name}") if main else Path(temporary(name))
            check_places([Place(path)], [*self._read, *self._staging.places])
            staged, style = self._put(self._call.scratch / name, path), None
            if path.suffix == ".tif" and result["raster"]["style"]:
                style = RasterStyle(result["raster"]["palette"], result["raster"]["style"])
                style.store(staged)
            self._call.feedback.pushInfo(f"Also writing {path}")
            outputs[REPORT if path.suffix == ".html" else key_of(name)] = path.as_posix()
            if kind := {".csv": "table", ".tif": "raster"}.get(path.suffix):
                one = Delivered(
                    key_of(name), path.as_posix(), Path(name).stem.capitalize(), kind, style, wanted
                )
                self._delivered.append((one, Place(path)))
        return outputs

    def _put(self, source: Path, path: Path) -> Path:
        try:
            return Path(shutil.copyfile(source, self._staging.path_for(Place(path))))
        except OSError as error:
            raise cannot_write(path, error.strerror) from None
