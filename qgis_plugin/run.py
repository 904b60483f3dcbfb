"""Running a tool: inputs out to the engine, and its results back."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .call import Call
from .catalogue import LAYER_KINDS, Tool, key_of
from .delivery import Delivery
from .destinations import OUTPUT, OVERWRITE, REPORT, Place, check_places, sinks_of
from .engine import find_engine
from .inputs import inputs_of, rectangle_input
from .open_layers import open_at, released
from .options import input_crs, option_values
from .parameters import folded_names, labels_of
from .placing import take_place
from .showing import Showing


class Run:
    """One run of a tool. Nothing but a results folder is written to until the engine has succeeded."""

    def __init__(self, tool: Tool, call: Call) -> None:
        self._tool, self._call = tool, call
        self._engine = find_engine()
        given = {parameter: inputs_of(parameter, call) for parameter in tool.of_kind(*LAYER_KINDS)}
        first = next((several[0] for several in given.values() if several), None)
        for extent in tool.of_kind("extent"):
            if call.value(extent.key) is not None:
                area = tool.parameter(extent.stands_for)
                crs = input_crs(tool, call, first and first.crs)
                given[area] = [rectangle_input(extent, area, given[area], crs, call)]
        self._inputs = {parameter: several for parameter, several in given.items() if several}
        self._every_input = [one for several in self._inputs.values() for one in several]
        self._read = [one.place for one in self._every_input]
        self._read += [Place(Path(path)) for one in tool.of_kind("file") if (path := call.value(one.key))]
        self._delivery = Delivery(tool, call, self._every_input, self._read)
        self._folder, self._in_folder = self._delivery.folder, self._delivery.in_folder
        named = f": {first.layer.name()}" if first and first.layer else ""
        # A folder's layers are separate views of a town, but a layout's streets and plots are one drawing.
        only_first = tool.output == "folder" and tool.name != "layout"
        self.showing = Showing(tool.title + named, only_first=only_first)

    def outputs(self) -> dict[str, Any]:
        """Run the engine, and return Processing's outputs."""
        call = self._call
        self._check()
        request = self._request()
        with released(open_at(self._in_folder, call), call.scratch):
            result = self._engine.ask(request, call.feedback)
        call.feedback.setProgressText("Writing the results")
        outputs, self.showing.delivered = self._delivery.deliver(result)
        self.showing.zoom = request["place"] is not None
        if self._folder:
            report = Path(self._folder, "report.html")
            outputs.update({OUTPUT: self._folder, REPORT: str(report) if report.exists() else None})
        for name, label in self._tool.figures.items():
            value = outputs[key_of(name)] = _figure(result["summary"], name)
            if isinstance(value, (int, float)):
                call.feedback.pushInfo(
                    f"{label}: {value:,.6g}" if abs(value) < 1e6 else f"{label}: {value:,.0f}"
                )
        return outputs

    def _check(self) -> None:
        call, inputs = self._call, self._every_input
        for name in ("layer", "encoding"):
            if call.value(key_of(name)) and inputs and all(one.exported for one in inputs):
                label = self._tool.parameter(name).label
                call.feedback.pushWarning(
                    f"'{label}' is for files, and does not apply to layers open in QGIS."
                )
        check_places([*self._delivery.places, *self._in_folder], self._read)
        open_at(self._delivery.places, call)

    def _request(self) -> dict[str, Any]:
        tool, call, inputs = self._tool, self._call, self._every_input
        arguments = option_values(tool, call, inputs[0].crs if inputs else None, list(self._inputs))
        place = take_place(tool, arguments, call, on_a_map=bool(inputs))
        return {
            "action": "run",
            "tool": tool.name,
            "arguments": {**arguments, **self._delivery.saved_files()},
            "inputs": {
                parameter.argument: [one.request for one in given]
                if parameter.kind == "maps"
                else given[0].request
                for parameter, given in self._inputs.items()
            },
            "place": place,
            "labels": labels_of(tool),
            "folded": folded_names(tool),
            "layers": {sinks_of(tool)[key].name: at.ending for key, at in self._delivery.sinks.items()},
            "folder": self._folder,
            "overwrite": call.ticked(OVERWRITE),
            "scratch": str(call.scratch),
        }


def _figure(summary: dict[str, Any], name: str) -> Any:
    value: Any = summary
    for part in name.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    return value
