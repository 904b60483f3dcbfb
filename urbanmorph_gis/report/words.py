"""Small pieces of a report's sentences."""

from collections.abc import Sequence


def graded(value: float, *scale: str | float) -> str:
    """The words for a value, from words that have their limits between them.

    >>> graded(0.5, "poor", 0.3, "fair", 0.6, "good")
    'fair'
    """
    return str(scale[2 * sum(value >= float(limit) for limit in scale[1::2])])


def in_a_row(items: Sequence[str]) -> str:
    """A list as a sentence has it.

    >>> in_a_row(["a"]), in_a_row(["a", "b", "c"])
    ('a', 'a, b and c')
    """
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def length_words(metres: float) -> str:
    """In metres or kilometres."""
    return f"{metres / 1000:,.1f} km" if metres >= 2000 else f"{metres:,.0f} m"


def radius_words(name: str, unit: str = "m") -> str:
    """A radius as a menu has it."""
    return "whole map" if name == "n" else f"{name} {unit}"
