"""A Processing algorithm made from a tool's entry in the catalogue."""

from __future__ import annotations

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis import core

from .base import Algorithm
from .call import Call
from .catalogue import Tool
from .destinations import OUTPUT, destination_definitions, output_definitions
from .engine import Refused
from .parameters import PLAIN_UNITS, input_definitions, label_of, rich_text
from .run import Delivered, Run
from .styles import RasterStyle, Styler


class ToolAlgorithm(Algorithm):
    """Runs one of the library's tools."""

    def __init__(self, tool: Tool) -> None:
        super().__init__(tool.name, tool.title, tool.group)
        self._tool = tool
        self._delivered: list[Delivered] = []

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self._tool)

    def shortDescription(self) -> str:
        return self._tool.description.partition("\n")[0]

    def shortHelpString(self) -> str:
        paragraphs = [rich_text(paragraph) for paragraph in self._tool.description.split("\n\n")]
        options = [
            f"<b>{rich_text(label_of(one))}</b>: {rich_text(one.help)}" for one in self._tool.parameters
        ]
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
                return False, f"{label_of(parameter)} ({parameter.key}) is missing. {parameter.help}"
        for definition in self.destinationParameterDefinitions():
            if not definition.checkValueIsAcceptable(parameters.get(definition.name()), context):
                return False, f"Say where to put {definition.name()}, or give TEMPORARY_OUTPUT."
        return True, ""

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        known = [definition.name() for definition in self.parameterDefinitions()]
        if unknown := sorted(set(parameters) - set(known)):
            feedback.pushWarning(f"Ignored: {', '.join(unknown)}. This tool takes {', '.join(known)}.")
        scratch = Path(tempfile.mkdtemp(prefix="urbanmorph-", dir=core.QgsProcessingUtils.tempFolder()))
        try:
            run = Run(self._tool, Call(self, parameters, context, feedback, scratch))
            outputs = run.outputs()
        except Refused as refusal:
            raise core.QgsProcessingException(f"{refusal}{self._in_our_words(str(refusal))}") from None
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        self._delivered = run.delivered
        # Whoever loads the main output wants what came with it.
        if context.willLoadLayerOnCompletion(str(outputs.get(OUTPUT))):
            for label, path in run.extras.items():
                details = core.QgsProcessingContext.LayerDetails(label, context.project())
                details.forceName = True
                context.addLayerToLoadOnCompletion(str(path), details)
        return outputs

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        for position, layer in enumerate(self._delivered):
            _present(layer, -position, context)
        return {}

    def _in_our_words(self, message: str) -> str:
        """Where to find, in the dialog, the options that a message names as a shell would."""
        keys = [flag.upper().replace("-", "_") for flag in re.findall(r"(?<![\w-])--([a-z][a-z-]*)", message)]
        flags = {key: "--" + key.lower().replace("_", "-") for key in keys}
        if "CRS" in flags and "none" in message:
            flags[PLAIN_UNITS] = "--crs none"
        found = [(flag, self.parameterDefinition(key)) for key, flag in flags.items()]
        hints = [f"{flag} is '{definition.description()}'" for flag, definition in found if definition]
        return f"\nIn QGIS, {'; '.join(hints)}." if hints else ""


def _present(delivered: Delivered, height: int, context: Any) -> None:
    """See that a layer is styled, whether QGIS loads it now, a script takes it, or it is opened later."""
    identifier, style = delivered.identifier, delivered.style
    if context.willLoadLayerOnCompletion(identifier):
        details = context.layerToLoadOnCompletionDetails(identifier)
        details.setPostProcessor(Styler(style))
        if hasattr(details, "layerSortKey"):
            details.layerSortKey = height
    elif layer := context.temporaryLayerStore().mapLayer(identifier):
        layer.setName(delivered.label)
        style.apply(layer)
    if delivered.place.ending in (".shp", ".tif", ".tiff"):
        layer = (core.QgsRasterLayer if isinstance(style, RasterStyle) else core.QgsVectorLayer)(identifier)
        style.apply(layer)
        layer.saveNamedStyle(str(Path(identifier).with_suffix(".qml")))
