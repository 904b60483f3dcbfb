"""Reading a tool's parameters from its annotations and its docstring."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, cast, get_args, get_origin

from urbanmorph_gis.toolkit.labels import label_for
from urbanmorph_gis.toolkit.parameters import Kind, Option, Parameter

Group = TypeVar("Group")
_PLAIN_KINDS: dict[Any, Kind] = {
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "text",
    Literal: "choice",
    Sequence: "list",
    Mapping: "assignments",
}


def spelt_out(function: Callable[..., object]) -> inspect.Signature:
    """A function's signature, with `**options: Unpack[Group]` as one keyword for each of the group's."""
    signature = inspect.signature(function)
    arguments = list(signature.parameters.values())
    if arguments[-1].kind is inspect.Parameter.VAR_KEYWORD:
        arguments += _keywords(*get_args(arguments.pop().annotation))
    return signature.replace(parameters=arguments)


def defaults(group: type[Group], **given: object) -> Group:
    """A group's options as a tool is handed them: these, and the defaults of the rest."""
    return cast(
        Group, {keyword.name: given.get(keyword.name, keyword.default) for keyword in _keywords(group)}
    )


def _keywords(group: type) -> list[inspect.Parameter]:
    options = {name: _unwrap(hint)[1] for name, hint in group.__annotations__.items()}
    return [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=option.default,
            annotation=group.__annotations__[name],
        )
        for name, option in sorted(options.items(), key=lambda item: item[1].advanced)
    ]


def parameters_of(function: Callable[..., object]) -> list[Parameter]:
    """Help under `Args:` in the docstring outranks that of an `Option`."""
    documented = _argument_help(inspect.getdoc(function) or "")
    return [_parameter(argument, documented) for argument in spelt_out(function).parameters.values()]


def _parameter(argument: inspect.Parameter, documented: dict[str, str]) -> Parameter:
    hint, option = _unwrap(argument.annotation)
    origin = get_origin(hint) or hint
    required = argument.default is argument.empty
    text = documented.get(argument.name) or option.help
    if not text:
        raise TypeError(f"Describe {argument.name!r} under 'Args:' in the tool's docstring.")
    item = get_args(hint)[0] if origin is Sequence else None
    listed = hint if origin is Literal else item if get_origin(item) is Literal else None
    kind = option.kind or _PLAIN_KINDS[origin]
    settled: dict[str, Any] = {
        "kind": kind,
        "help": text,
        "label": option.label or label_for(argument.name),
        "default": None if required else argument.default,
        "parent": option.parent or ("source" if kind == "field" else ""),
    }
    return Parameter(
        **vars(option) | settled,
        name=argument.name,
        required=required,
        positional=argument.kind is not argument.KEYWORD_ONLY,
        choices=get_args(listed),
        item_kind=None if kind != "list" else "choice" if listed else _PLAIN_KINDS.get(item, "text"),
    )


def _unwrap(hint: Any) -> tuple[Any, Option]:
    """Strip `Annotated` and `| None` from a type. Of a union, the first member stands for the rest."""
    option = None
    while get_origin(hint) in (Annotated, Union, UnionType):
        if get_origin(hint) is Annotated:
            option = option or get_args(hint)[-1]
        hint = next(member for member in get_args(hint) if member is not NoneType)
    return hint, option or Option()


def _argument_help(docstring: str) -> dict[str, str]:
    block = re.search(r"^Args:\n((?: +.*\n?)+)", docstring, re.MULTILINE)
    entries = re.findall(r"^ {4}(\w+): (.*(?:\n {5,}.*)*)", block[1] if block else "", re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in entries}
