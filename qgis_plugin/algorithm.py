"""A Processing algorithm made from a tool's entry in the catalogue."""

from __future__ import annotations

import html
import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis import core

from .base import Algorithm
from .call import Call
from .catalogue import Tool
from .destinations import destination_definitions, output_definitions
from .dialog import make_dialog
from .engine import Refused
from .parameters import help_of, input_definitions, label_of
from .pickers import with_pickers
from .run import Run
from .showing import Showing


class ToolAlgorithm(Algorithm):
    """Runs one of the library's tools."""

    def __init__(self, tool: Tool) -> None:
        super().__init__(tool.name, tool.title, tool.group)
        self._declared, self._tool = tool, with_pickers(tool)
        self._showing: Showing | None = None

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self._declared)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return make_dialog(self.create(), parent)

    def shortDescription(self) -> str:
        return help_of(self._tool, self._tool.description.partition("\n")[0])

    def shortHelpString(self) -> str:
        tool = self._tool
        paragraphs = [help_of(tool, paragraph) for paragraph in tool.description.split("\n\n")]
        in_order = sorted(tool.parameters, key=lambda one: one.advanced)
        options = [f"<b>{html.escape(label_of(one))}</b>: {help_of(tool, one.help)}" for one in in_order]
        return "\n".join([*paragraphs, *options])

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in [*input_definitions(self._tool), *destination_definitions(self._tool)]:
            self.addParameter(definition)
        for output in output_definitions(self._tool):
            self.addOutput(output)

    def validateInputCrs(self, parameters: dict[str, Any], context: Any) -> bool:
        return True  # the library brings its inputs into one CRS

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """Check only that nothing is missing. The library says far better what is wrong with a value."""
        for parameter in self._tool.parameters:
            if parameter.required and parameters.get(parameter.key) in (None, "", []):
                return False, f"{label_of(parameter)} ({parameter.key}) is missing."
        for definition in self.destinationParameterDefinitions():
            if not definition.checkValueIsAcceptable(parameters.get(definition.name()), context):
                return False, f"Say where to put {definition.name()}, or give TEMPORARY_OUTPUT."
        return True, ""

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        known = [definition.name() for definition in self.parameterDefinitions()]
        if unknown := sorted(set(parameters) - set(known)):
            feedback.pushWarning(f"Ignored: {', '.join(unknown)}. This tool takes {', '.join(known)}.")
        # A CRS that QGIS first made in a thread loses its definition when the thread ends, yet stays cached.
        core.QgsCoordinateReferenceSystem.invalidateCache()
        scratch = Path(tempfile.mkdtemp(prefix="urbanmorph-", dir=core.QgsProcessingUtils.tempFolder()))
        try:
            run = Run(self._tool, Call(self, parameters, context, feedback, scratch))
            outputs = run.outputs()
        except Refused as refusal:  # QGIS shows a traceback for any class but its own
            raise core.QgsProcessingException(str(refusal)) from None
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        self._showing = run.showing
        return outputs

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        if self._showing is not None:
            core.QgsCoordinateReferenceSystem.invalidateCache()  # so that the layers get one that lasts
            self._showing.prepare(context)
        return {}
