"""The options that a sweep hands to its generator, named as the generator's own dialog names them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessingException

from .catalogue import Parameter, Tool
from .parameters import label_of
from .pickers import VARIED, generators


def settle_sweep(tool: Tool, values: dict[str, Any], layers: Sequence[Parameter]) -> None:
    """Turn what was picked and typed into the library's `vary` and `set`. `layers` are the inputs given."""
    wanted = str(values.get("generator")).replace("_", "-")
    generator = next((one for one in generators() if one.name == wanted), None)
    picked = [f"{option}={listed}" for option, listed in _pairs(tool, values)]
    if generator is None:
        return  # the library lists them
    for parameter in tool.parameters:
        if parameter.into and (parameter in layers or parameter.argument in values):
            _name_in(generator, parameter.label)
    for name, lines in (("vary", picked), ("set", [])):
        typed = values.get(name, [])
        if isinstance(typed, dict):
            pairs = [line.split("=", 1) for line in lines] + list(typed.items())
            values[name] = {_name_in(generator, option): value for option, value in pairs}
        elif lines or typed:
            parts = [line.partition("=") for line in [*lines, *typed]]
            values[name] = [f"{_name_in(generator, a)}={c}" if equals else a for a, equals, c in parts]


def _pairs(tool: Tool, values: dict[str, Any]) -> list[tuple[str, str]]:
    pairs = []
    for names in VARIED:
        option, listed = (values.pop(name, None) for name in names)
        if (option is None) != (listed is None):
            first, second = (tool.parameter(name).label for name in names)
            raise QgsProcessingException(f"'{first}' and '{second}' go together. Give both, or neither.")
        if option is not None:
            pairs.append((option, listed))
    return pairs


def _name_in(generator: Tool, text: str) -> str:
    """The library's name for an option, with the number of a list's item if it has one."""
    typed, item = re.fullmatch(r"(?s)(.*?)(\.\d+)?\s*", str(text)).groups("")  # type: ignore[union-attr]
    for spelling in (lambda one: one.name, lambda one: one.label, label_of):
        for parameter in generator.parameters:
            if _bare(spelling(parameter)) == _bare(typed):
                return f"{parameter.name}{item}"
    usable = [one.label for one in generator.parameters if one.kind != "save" and one.name != "seed"]
    raise QgsProcessingException(
        f"{generator.title} has no option '{typed.strip()}'. Clear it, or use one of: {'; '.join(usable)}."
    )


def _bare(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text).strip().casefold()
