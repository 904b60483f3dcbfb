"""A town's history: phases of growth, each with its own parameters, and the TOML text that lists them."""

import dataclasses
import difflib
import math
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.errors import InputError, LimitError

VERSION = 1
MOST_SETTLEMENTS = 200_000
LONGEST = 1e6
"""Metres that no length among the parameters may pass."""

_SHARE = (lambda value: 0 <= value <= 1, "from 0 to 1")
_LENGTH = (lambda value: 0.01 <= value <= LONGEST, f"from 0.01 to {LONGEST:,.0f} metres")
_ALLOWED: dict[str, tuple[Callable[[float], bool], str]] = {
    "settlements": (lambda value: value >= 0 and value % 1 == 0, "a whole number, 0 or more"),
    "organisation": _SHARE,
    "construction": _SHARE,
    "spacing": _LENGTH,
    "window": _LENGTH,
    "sprawl": _SHARE,
    "sprawl_factor": (lambda value: 1 <= value <= 1000, "from 1 to 1,000"),
    "max_length": _LENGTH,
    "junction_radius": (lambda value: 0 <= value <= 10, "from 0 to 10"),
    "crossroads": _SHARE,
    "squareness": _SHARE,
    "tolerance": (lambda value: 0.01 <= value <= 100, "from 0.01 to 100"),
    "influence": (lambda value: 0 < value <= 1e9, "above 0 and at most 1e9"),
}
# TOML has no null, so these words stand for it.
_UNSET = {"window": "moving", "max_length": "unlimited"}


@dataclass(frozen=True)
class Phase:
    """A run of settlements under one set of parameters. The tool's options of the same names explain them."""

    settlements: int = 200
    organisation: float = 0.8
    construction: float = 0.7
    spacing: float = 10.0
    window: float | None = None
    sprawl: float = 0.0
    sprawl_factor: float = 10.0
    max_length: float | None = None
    junction_radius: float = 0.3
    tolerance: float = 0.3
    influence: float = 10.0
    crossroads: float = 0.0
    squareness: float = 0.0

    def __post_init__(self) -> None:
        for name, (allowed, wording) in _ALLOWED.items():
            value = getattr(self, name)
            if not (value is None and name in _UNSET) and not (_is_number(value) and allowed(value)):
                raise InputError(f"{name} must be {wording}, not {value!r}.")
        if self.max_length is not None and self.max_length <= self.spacing:
            raise InputError(
                f"A settlement stands at least {self.spacing:g} m from every street, so it cannot be linked "
                f"within {self.max_length:g} m. Raise `max_length`, or lower spacing."
            )


@dataclass(frozen=True)
class History:
    phases: tuple[Phase, ...]
    start: Floats | None = None
    """The (n, 4) first streets, in metres from the town's middle."""

    def __post_init__(self) -> None:
        if self.settlements > MOST_SETTLEMENTS:
            raise LimitError(
                f"{self.settlements:,} settlements is past the limit of {MOST_SETTLEMENTS:,}. Ask for fewer."
            )

    @property
    def settlements(self) -> int:
        return sum(int(phase.settlements) for phase in self.phases)

    @property
    def first_streets(self) -> Floats:
        """Those given, or else the paper's one segment: twice the spacing long."""
        half = self.phases[0].spacing
        return np.array([[-half, 0.0, half, 0.0]]) if self.start is None else self.start


def parse_history(text: str, defaults: Phase) -> History:
    """Read a history. What a phase leaves out comes from the phase before, and at first from `defaults`.

    >>> text = "version = 1\\n[[phase]]\\nsettlements = 5\\nspacing = 20\\n[[phase]]\\nsettlements = 9"
    >>> [(phase.settlements, phase.spacing) for phase in parse_history(text, Phase()).phases]
    [(5, 20), (9, 20)]
    """
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"It is not valid TOML: {error}. Start from a copy of an example history.") from None
    version = document.get("version")
    if version is None:
        raise InputError(f"It has no version. Make `version = {VERSION}` its first line.")
    if not _is_number(version) or version != VERSION:
        raise InputError(
            f"Its version is {version!r}; this release reads version {VERSION}. Update urbanmorph."
        )
    _refuse_unknown(document, ("version", "start", "phase"))
    tables = document.get("phase")
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise InputError("It lists no phases. Begin each with a line `[[phase]]`.")
    phases = [defaults]
    for number, table in enumerate(tables, 1):
        try:
            phases.append(_phase(table, phases[-1]))
        except InputError as error:
            raise InputError(f"Phase {number}: {error}") from None
    return History(tuple(phases[1:]), _start(document["start"]) if "start" in document else None)


def _phase(table: Mapping[str, Any], before: Phase) -> Phase:
    _refuse_unknown(table, _ALLOWED)
    if "settlements" not in table:
        raise InputError("say how long it lasts, with a line such as `settlements = 100`.")
    changes: dict[str, Any] = {
        key: None if value == _UNSET.get(key) else value for key, value in table.items()
    }
    return dataclasses.replace(before, **changes)


def _refuse_unknown(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            close = difflib.get_close_matches(key, known, 1)
            remedy = f"Did you mean {close[0]}?" if close else f"The keys here are {', '.join(known)}."
            raise InputError(f"{key!r} is not a known key. {remedy}")


def _start(rows: Any) -> Floats:
    def is_segment(row: Any) -> bool:
        if not (isinstance(row, list) and len(row) == 4):
            return False
        return all(_is_number(value) and abs(value) <= LONGEST for value in row) and row[:2] != row[2:]

    if not (isinstance(rows, list) and rows and all(map(is_segment, rows))):
        raise InputError(
            "start must list streets as [x1, y1, x2, y2], each with two different ends, in metres from the "
            "town's middle: for instance `start = [[-100, 0, 100, 0]]`."
        )
    return np.array(rows, np.float64)


def _is_number(value: Any) -> bool:
    if isinstance(value, bool):
        return False
    return isinstance(value, int | np.integer) or (
        isinstance(value, float | np.floating) and math.isfinite(value)
    )
