"""A tool's parameters: read from its signature, and used to check values from all three doors."""

import inspect
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.toolkit.options import Kind, Option

INPUT_KINDS = ("vector", "raster", "map", "maps", "file")
_PLAIN_KINDS: dict[Any, Kind] = {
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "text",
    Literal: "choice",
    Sequence: "list",
    Mapping: "assignments",
}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One argument of a tool."""

    name: str
    kind: Kind
    help: str
    option: Option
    default: Any
    required: bool
    positional: bool
    choices: tuple[Any, ...] = ()
    item_kind: Kind = "text"

    @property
    def flag(self) -> str:
        """The name as typed in a shell."""
        return self.name.upper() if self.positional else "--" + self.name.replace("_", "-")

    def parse(self, value: Any) -> Any:
        """Check a value, given as itself or as text, and return it in the declared type."""
        if value is None:
            if self.required:
                raise InputError(f"{self.flag} is missing. {self.help}")
            return self.default
        match self.kind:
            case "boolean" | "integer" | "number" | "choice":
                return self._scalar(value, self.kind)
            case "list":
                return [self._scalar(item, self.item_kind) for item in _items(value)]
            case "point":
                return self._point(value)
            case "assignments":
                return self._assignments(value)
            case "save":
                return self._saved_file(value)
        return value

    def _scalar(self, value: Any, kind: Kind) -> Any:
        if kind in ("integer", "number"):
            return self._number(value, whole=kind == "integer")
        if kind == "text":
            return value
        allowed = _TRUTH if kind == "boolean" else {str(choice).lower(): choice for choice in self.choices}
        if str(value).lower() not in allowed:
            raise InputError(f"{self.flag} cannot be {value!r}. Use one of: {', '.join(allowed)}.")
        return allowed[str(value).lower()]

    def _number(self, value: Any, *, whole: bool) -> float:
        try:
            exact = isinstance(value, numbers.Integral) or str(value).isdecimal()
            number = int(value) if exact else float(value)
            valid = math.isfinite(number) and not (whole and number != int(number))
        except (TypeError, ValueError, OverflowError):
            valid = False
        if not valid:
            wanted = "a whole number" if whole else "a number, with a point for decimals"
            raise InputError(f"{self.flag} cannot be {value!r}. Give {wanted}.")
        limits = self.option
        if limits.minimum is not None and number < limits.minimum:
            raise InputError(f"{self.flag} cannot be {value}. Give at least {limits.minimum:,.12g}.")
        if limits.above is not None and number <= limits.above:
            raise InputError(f"{self.flag} cannot be {value}. Give more than {limits.above:,.12g}.")
        if limits.maximum is not None and number > limits.maximum:
            raise LimitError(f"{self.flag} cannot be {value}. The limit is {limits.maximum:,.12g}.")
        return int(number) if whole else float(number)

    def _point(self, value: Any) -> tuple[float, ...]:
        items = [value.x, value.y] if hasattr(value, "x") else _items(value)
        if len(items) != 2:
            raise InputError(f"{self.flag} cannot be {value!r}. Give X,Y in the input's coordinates.")
        return tuple(self._number(item, whole=False) for item in items)

    def _assignments(self, value: Any) -> dict[str, Any]:
        if isinstance(value, Mapping):
            return {str(name).replace("-", "_"): item for name, item in value.items()}
        assignments: dict[str, Any] = {}
        for text in [value] if isinstance(value, str) else value:
            name, equals, item = (part.strip() for part in str(text).partition("="))
            name = name.lstrip("-").replace("-", "_")
            if not (name and equals):
                raise InputError(f"{self.flag} cannot be {text!r}. Give NAME=VALUE.")
            if name in assignments:
                raise InputError(f"{self.flag} names {name} twice. Give it once.")
            assignments[name] = item
        return assignments

    def _saved_file(self, value: Any) -> Path:
        path = Path(value).expanduser()
        if path.suffix.lower().lstrip(".") not in self.option.extensions:
            endings = " or ".join(f".{extension}" for extension in self.option.extensions)
            raise InputError(f"{self.flag} cannot be {value}. Give a file name that ends in {endings}.")
        return path


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return list(value) if isinstance(value, Iterable) else [value]


def parameters_of(function: Callable[..., Any]) -> tuple[Parameter, ...]:
    """Read the parameters from a function's annotations and the `Args:` part of its docstring."""
    documented = _argument_help(inspect.getdoc(function) or "")
    signature = inspect.signature(function, eval_str=True)
    return tuple(_parameter(argument, documented) for argument in signature.parameters.values())


def _parameter(argument: inspect.Parameter, documented: dict[str, str]) -> Parameter:
    hint, option = _unwrap(argument.annotation)
    origin = get_origin(hint) or hint
    required = argument.default is argument.empty
    text = documented.get(argument.name) or option.help
    if not text:
        raise TypeError(f"Describe {argument.name!r} under 'Args:' in the tool's docstring.")
    item = get_args(hint)[0] if origin is Sequence else None
    listed = hint if origin is Literal else item if get_origin(item) is Literal else None
    return Parameter(
        name=argument.name,
        kind=option.kind or _PLAIN_KINDS[origin],
        help=text,
        option=option,
        default=None if required else argument.default,
        required=required,
        positional=argument.kind is not argument.KEYWORD_ONLY,
        choices=get_args(listed),
        item_kind="choice" if listed else _PLAIN_KINDS.get(item, "text"),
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
