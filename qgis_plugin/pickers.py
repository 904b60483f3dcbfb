"""Fields that a dialog has beside a tool's own options, so that nothing need be typed that can be picked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from .catalogue import LAYER_KINDS, Parameter, Tool, tools

_PICKED_KINDS = (*LAYER_KINDS, "file", "field", "point")
_VARIED_KINDS = ("boolean", "integer", "number", "choice", "list")
_IN_VIEW = "With no input layer and no point, the town grows in the middle of the canvas."
# Each pair is the option to vary and its values.
VARIED = (("vary_option", "vary_values"), ("vary_option_2", "vary_values_2"))


def generators() -> list[Tool]:
    """The tools that grow something."""
    return [tool for tool in tools() if tool.group == "Grow"]


def with_pickers(tool: Tool) -> Tool:
    """The tool with its parameters as a dialog has them: with the pickers, and its layers first."""
    own = list(tool.parameters)
    names = [one.name for one in own]
    if "generator" in names:
        own = _sweep_fields(own)
    if tool.group == "Grow":
        own = [replace(one, help=f"{one.help} {_IN_VIEW}") if one.name == "origin" else one for one in own]
        if "origin" not in names:
            own.append(_picker("origin", "point", "Origin", f"The middle of a town from nothing. {_IN_VIEW}"))
    fields = [field for parameter in own for field in _with_companions(parameter, names)]
    layers = {one.name for one in fields if one.kind in LAYER_KINDS}
    # A field's picker stays below its layer's.
    fields.sort(key=lambda one: not ({one.name, one.stands_for} & layers or _is_plain_field(one)))
    return replace(tool, parameters=fields)


def _is_plain_field(parameter: Parameter) -> bool:
    return parameter.kind == "field" and not parameter.picker


def _picker(name: str, kind: str, label: str, hint: str, **more: object) -> Parameter:
    return replace(Parameter(name, kind, label, hint, required=False, advanced=False, picker=True), **more)  # type: ignore[arg-type]


def _with_companions(parameter: Parameter, names: Sequence[str]) -> Iterator[Parameter]:
    name, label, presets = parameter.name, parameter.label, parameter.presets
    beside = {"stands_for": name, "advanced": parameter.advanced}
    # The option itself stays, under Advanced, for values with no name and for saved models.
    if parameter.kind == "text" and parameter.parent in names:
        field = {**beside, "parent": parameter.parent}
        yield _picker(f"{name}_field", "field", f"{label} by a field", parameter.help, **field)
        for title, word in presets:
            yield _picker(f"{name}_{word}", "boolean", title, "In place of a field.", default=False, **beside)
        hint = f"In place of '{label} by a field': the same, as text."
        yield replace(parameter, label=f"{label}, typed", help=hint, advanced=True)
    elif presets:
        typed = f"{label} as {'numbers' if parameter.kind == 'list' else 'a number'}"
        usual = next((title for title, value in presets if value == parameter.default), None)
        hint = f"For one that is not listed, leave this as it is and change '{typed}' under Advanced."
        choices = [title for title, _ in presets]
        yield _picker(f"{name}_preset", "choice", label, hint, choices=choices, default=usual, **beside)
        yield replace(parameter, label=typed, advanced=True)
    else:
        yield parameter
    if name == "boundary":
        hint = f"A rectangle drawn on the map, the canvas or a layer's extent, in place of '{label}'."
        # A tool with no main input has a box for each of its layers, and no room for one more.
        beside["advanced"] = parameter.advanced or "source" not in names
        yield _picker("extent", "extent", f"Or a rectangle as {label.lower()}", hint, **beside)


def _sweep_fields(own: Sequence[Parameter]) -> list[Parameter]:
    """A sweep borrows the generators' layers and places, and lists their other options."""
    taken, every = {one.name for one in own}, generators()
    theirs = [one for tool in every for one in tool.parameters if one.name not in taken]
    borrowed = []
    for name in dict.fromkeys(one.name for one in theirs if one.kind in _PICKED_KINDS):
        same = [one for one in theirs if one.name == name]
        widest = max(same, key=lambda one: (one.kind == "map", len(one.geometry)))
        hint = "Given to the generator in every run. Its own dialog explains it."
        folded = len(same) < len(every) or name == "boundary"
        borrowed.append(replace(widest, help=hint, into="set", advanced=folded))
    labels = sorted({one.label for one in theirs if one.kind in _VARIED_KINDS})
    varied = []
    for (option, values), which in zip(VARIED, ("Option", "Second option")):
        hint = "An option of the generator. With two, every pair of their values is run."
        varied.append(_picker(option, "choice", f"{which} to vary", hint, choices=labels))
        hint = "Separated by commas, such as 0,0.5,1. Join the items of a list with colons: 1:0:0:0,0:1:0:0."
        varied.append(_picker(values, "text", f"Values of the {which.lower()}", hint))
    fields = borrowed
    for one in own:
        if one.name == "generator":  # the library takes any name as text
            choices = [tool.name for tool in every]
            fields += [replace(one, kind="choice", choices=choices, help="The tool to run."), *varied]
        elif one.kind == "assignments":
            example = "Organisation=0,0.5,1" if one.name == "vary" else "Settlements=200"
            hint = f"The generator's options as its dialog calls them, such as {example}."
            fields.append(replace(one, help=hint, advanced=True))
        else:
            fields.append(one)
    return fields
