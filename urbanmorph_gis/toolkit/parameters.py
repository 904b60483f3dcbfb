"""A tool's parameters, and the checking of values from all three doors."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from urbanmorph_gis.errors import InputError, LimitError

Geometry = Literal["point", "line", "polygon"]
Kind = Literal[
    "boolean",
    "integer",
    "number",
    "text",
    "choice",
    "list",  # values separated by commas
    "assignments",  # NAME=VALUE, repeatable
    "point",
    "field",
    "crs",
    "vector",
    "raster",
    "map",  # a vector layer or a raster
    "maps",  # several vector layers
    "file",  # another file to read
    "save",  # a file to write beside the main output
    "folder",
]
INPUT_KINDS = ("vector", "raster", "map", "maps", "file")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Option:
    """What an argument's type leaves unsaid. Use it in `Annotated`; `default` is for a group's options.

    A dialog offers `presets`, which are (name, value), as a choice; QGIS allows no comma in a name. `parent`
    names the layer whose field this is or, for text, may be.
    """

    kind: Kind | None = None
    help: str = ""
    label: str = ""
    geometry: Sequence[Geometry] = ()
    unit: str = ""
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    advanced: bool = False
    default: Any = None
    parent: str = ""
    extensions: Sequence[str] = ()
    presets: Sequence[tuple[str, Any]] = ()


@dataclass(frozen=True, kw_only=True)
class Parameter(Option):
    """One argument of a tool, as the catalogue lists it."""

    name: str
    kind: Kind
    required: bool
    positional: bool
    choices: Sequence[Any] = ()
    item_kind: Kind | None = None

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

    def _scalar(self, value: Any, kind: Kind | None) -> Any:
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
        if self.minimum is not None and number < self.minimum:
            raise InputError(f"{self.flag} cannot be {value}. Give at least {self.minimum:,.12g}.")
        if self.above is not None and number <= self.above:
            raise InputError(f"{self.flag} cannot be {value}. Give more than {self.above:,.12g}.")
        if self.maximum is not None and number > self.maximum:
            raise LimitError(f"{self.flag} cannot be {value}. The limit is {self.maximum:,.12g}.")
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
        if path.suffix.lower().lstrip(".") not in self.extensions:
            endings = " or ".join(f".{extension}" for extension in self.extensions)
            raise InputError(f"{self.flag} cannot be {value}. Give a file name that ends in {endings}.")
        return path


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return list(value) if isinstance(value, Iterable) else [value]
