"""Radii as users type them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from urbanmorph_gis.errors import InputError


class Radius(NamedTuple):
    """A radius and the name it gives to columns. Radius n is infinite."""

    name: str
    value: float


def reach_words(name: str) -> str:
    """How far a radius in metres reaches, as a sentence has it."""
    return "over the whole map" if name == "n" else f"within {name} m"


def parse_radii(radii: Iterable[str | float], *, steps: bool) -> list[Radius]:
    """Read radii in steps or in metres, keeping their order and dropping repeats.

    >>> parse_radii(["N", 800.0, "800", 62.5], steps=False)
    [Radius(name='n', value=inf), Radius(name='800', value=800.0), Radius(name='62.5', value=62.5)]
    """
    parsed: dict[str, Radius] = {}
    for radius in radii:
        text = str(radius).strip().lower()
        try:
            value = math.inf if text == "n" else float(text)
        except ValueError:
            value = math.nan
        if text != "n" and not (0 < value < math.inf and (value.is_integer() or not steps)):
            kind, example = ("whole number of steps", "n,3") if steps else ("number of metres", "n,800")
            raise InputError(
                f"The radius '{radius}' is neither n nor a positive {kind}. Give radii like {example}."
            )
        name = "n" if text == "n" else f"{value:.15g}"
        parsed[name] = Radius(name, value)
    if not parsed:
        raise InputError("No radius was given. Give at least one, such as n.")
    return list(parsed.values())
