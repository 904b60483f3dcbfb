"""The names of the rules and of the sun's positions, apart from the kernels so that help needs no numba."""

from typing import Literal

Rule = Literal[
    "centre-of-gravity",
    "distance-to-road",
    "free-space",
    "adjoining-free-space",
    "access-space",
    "adjoining-access-space",
    "sun-position",
]
Sun = Literal["north", "south", "equator"]
