"""What a sweep will run: the grid of settings, and each run's place and seed."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.experiments.parcels import Parcel, pack
from urbanmorph_gis.toolkit.catalogue import describe, descriptions
from urbanmorph_gis.toolkit.description import Description
from urbanmorph_gis.toolkit.parameters import INPUT_KINDS, Parameter
from urbanmorph_gis.toolkit.result import plain

MOST_RUNS = 200_000
_LIST_KINDS = ("list", "point")


@dataclass(frozen=True)
class Plan:
    """A checked sweep. Settings are numbered with the last varied option changing fastest.

    A key of `varied` or `fixed` is an option's name or, like `weights.2`, one item of a list, from 1.
    """

    generator: str
    varied: dict[str, list[Any]]
    fixed: dict[str, Any]
    repeats: int
    seed: int

    @property
    def settings(self) -> int:
        return math.prod(map(len, self.varied.values()))

    @property
    def runs(self) -> int:
        return self.settings * self.repeats

    @property
    def parcels(self) -> list[Parcel]:
        """The inputs, varied or fixed."""
        values = [*self.fixed.values(), *chain.from_iterable(self.varied.values())]
        return [value for value in values if isinstance(value, Parcel)]

    def values(self, setting: int) -> dict[str, Any]:
        """The varied options at one setting."""
        chosen = {}
        for name, values in reversed(self.varied.items()):
            setting, position = divmod(setting, len(values))
            chosen[name] = values[position]
        return {name: chosen[name] for name in self.varied}

    def seed_of(self, run: int) -> int:
        """A run's seed. Stored sweeps depend on this formula.

        >>> [Plan("grow-routes", {}, {}, repeats=2, seed=0).seed_of(run) for run in (0, 1)]
        [1932821012, 1932821013]
        """
        setting, repeat = divmod(run, self.repeats)
        start = hashlib.sha256(f"{self.seed},{setting}".encode()).digest()[:4]
        return (int.from_bytes(start, "big") + repeat) % 2**31

    def options(self, setting: int) -> dict[str, Any]:
        """The generator's options at one setting, with single items put into their lists."""
        given = {**self.fixed, **self.values(setting)}
        options = {name: value for name, value in given.items() if "." not in name}
        for key, value in given.items():
            name, _, item = key.partition(".")
            if item:
                options[name] = list(options.get(name) or _parameters(describe(self.generator))[name].default)
                options[name][int(item) - 1] = value
        return options

    def identity(self) -> dict[str, Any]:
        """Everything that decides the runs' results, fit for JSON."""
        return {
            "generator": self.generator,
            "vary": [[name, list(map(_stored, values))] for name, values in self.varied.items()],
            "set": {name: _stored(value) for name, value in self.fixed.items()},
            "repeats": self.repeats,
            "seed": self.seed,
        }


def find_generator(name: str) -> Description:
    """The tool of this name, which must be one that grows something."""
    names = [tool.name for tool in descriptions().values() if tool.group == "Grow"]
    if str(name).replace("_", "-") in names:
        return describe(name)
    raise InputError(f"{name!r} is not a generator. Use one of: {', '.join(names)}.")


def make_plan(
    tool: Description, vary: Mapping[str, Any], fixed: Mapping[str, Any], repeats: int, seed: int
) -> Plan:
    """Check every name and value, and read every file, before anything is run."""
    if both := [name for name in vary if name in fixed]:
        raise InputError(f"{both[0]} is in both --vary and --set. Give it to one of them.")
    plan = Plan(
        tool.name,
        {key: _values(_parameter(tool, key), key, given) for key, given in vary.items()},
        {key: _value(_parameter(tool, key), key, given, "in memory") for key, given in fixed.items()},
        repeats,
        seed,
    )
    if plan.runs > MOST_RUNS:
        raise LimitError(
            f"{plan.settings:,} settings with {repeats:,} repeats make {plan.runs:,} runs; the limit is "
            f"{MOST_RUNS:,}. Use fewer values or repeats, or several sweeps."
        )
    _check_items(plan, tool)
    tool.parse(plan.options(0))
    return plan


def as_cell(value: Any) -> Any:
    """An option's value as a table holds it.

    >>> as_cell([1.0, 0.5]), as_cell(3)
    ('1,0.5', 3)
    """
    if isinstance(value, list | tuple):
        return ",".join(str(item).removesuffix(".0") for item in value)
    if isinstance(value, Parcel):
        return value.label
    return value if value is None or isinstance(value, int | float | str) else str(value)


def _stored(value: Any) -> Any:
    if isinstance(value, Parcel):
        return value.digest
    return plain(value) if isinstance(value, list | tuple | Mapping) else as_cell(value)


def _parameters(tool: Description) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in tool.parameters}


def _parameter(tool: Description, key: str) -> Parameter:
    name, dot, item = key.partition(".")
    if name == "seed":
        raise InputError("A sweep gives each run a seed of its own. Use --seed and --repeats instead.")
    every = _parameters(tool)
    usable = [n for n, p in every.items() if p.kind != "save" and n not in ("seed", "overwrite", "output")]
    if name in every and name not in usable:
        raise InputError(
            f"A sweep keeps each run's figures, not its files, so it takes no {name}. "
            f"Run {tool.name} with the settings and seed of a row of runs.csv."
        )
    if name not in every:
        raise InputError(f"{tool.name} has no option {name!r}. It takes: {', '.join(usable)}.")
    if dot and not (every[name].kind in _LIST_KINDS and item.isdecimal() and item[0] != "0"):
        raise InputError(f"{key} is not an item of a list. Items are numbered from 1, as in weights.1.")
    return every[name]


def _values(parameter: Parameter, key: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        given = [text.strip() for text in given.split(";" if ";" in given else ",") if text.strip()]
    elif not isinstance(given, Iterable) or hasattr(given, "geometry"):
        given = [given]
    values = [_value(parameter, key, item, f"input {place}") for place, item in enumerate(given, start=1)]
    if not values:
        raise InputError(f"--vary gives {key} no values. Write {key}=A,B,C.")
    cells = list(map(as_cell, values))
    if len(set(cells)) < len(cells):
        raise InputError(f"--vary gives {key} the same value twice. Use --repeats to run a setting again.")
    return values


def _value(parameter: Parameter, key: str, given: Any, label: str) -> Any:
    if "." in key:
        items = parameter.parse([given]) if parameter.kind == "list" else parameter.parse([given, given])
        return items[0]
    left_out = given is None or (isinstance(given, str) and given == "none")
    if parameter.kind in INPUT_KINDS:
        return None if left_out else pack(given, label)
    if left_out and parameter.default is None and parameter.kind in ("number", "integer"):
        return None
    if parameter.kind in _LIST_KINDS and isinstance(given, str):
        given = given.replace(":", ",")
    return parameter.parse(given)


def _check_items(plan: Plan, tool: Description) -> None:
    for key in (*plan.varied, *plan.fixed):
        name, _, item = key.partition(".")
        if item:
            lists = plan.varied.get(name) or [plan.fixed.get(name) or _parameters(tool)[name].default]
            if (length := min(len(whole or ()) for whole in lists)) < int(item):
                raise InputError(f"There is no {key}: {name} has {length} items. Give it with --set first.")
