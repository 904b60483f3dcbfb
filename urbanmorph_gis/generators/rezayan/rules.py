"""The seven rules, the paper's eight sets of them, and the choice of a building's free space."""

from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from urbanmorph_gis.arrays import Bools, Ints
from urbanmorph_gis.kernels import kernel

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
Land = NDArray[np.uint8]

RULES: tuple[Rule, ...] = get_args(Rule)
GRAVITY, ROAD_DISTANCE, FREE_SPACE, ADJOINING_FREE, ACCESS, ADJOINING_ACCESS, SUN = range(7)
EMPTY, BUILDING, FREE, ROAD, BARRED = range(5)

# The rank of the south, east, west and north sides. Near the equator, opposite sides get the same sun.
SUN_RANKS: dict[Sun, tuple[int, int, int, int]] = {
    "north": (0, 1, 2, 3),
    "south": (3, 1, 2, 0),
    "equator": (1, 0, 0, 1),
}


def rule_set(number: int) -> tuple[Rule, ...]:
    """The rules of a row of the paper's Tables 5 and 6.

    >>> rule_set(2)
    ('centre-of-gravity', 'free-space', 'adjoining-free-space', 'sun-position')
    """
    used = (True, number >= 3, True, True, number >= 5, number >= 7, number % 2 == 0)
    return tuple(rule for rule, on in zip(RULES, used, strict=True) if on)


def switches(rules: Iterable[Rule]) -> Bools:
    """Which of `RULES` are on. The order they were named in does not matter."""
    return np.isin(RULES, list(rules))


# The kernels see the land flattened, with a barred rim; `sides` are the steps to south, east, west and north.


@kernel
def touches(land: Land, cell: int, sides: Ints, use: int) -> bool:
    found = False
    for side in sides:
        found |= land[cell + side] == use
    return found


@kernel
def can_build(land: Land, cell: int, sides: Ints, on: Bools) -> bool:
    """Whether the cell is empty and a building there could have the free space it needs."""
    if land[cell] != EMPTY:
        return False
    if not on[FREE_SPACE]:
        return True
    return touches(land, cell, sides, EMPTY) or (on[ACCESS] and touches(land, cell, sides, ROAD))


@kernel
def free_space_of(land: Land, cell: int, sides: Ints, on: Bools, sun_ranks: Ints, chance: float) -> int:
    """The neighbour that serves a building. The rules narrow the choice in order, until one cell is left."""
    left = _sides_with(land, cell, sides, EMPTY)
    if on[ADJOINING_FREE]:
        left = _narrowed(left, _sides_touching(land, cell, sides, FREE))
    # Adjoining access "alters" access: a free space beside the road is used instead of the road itself.
    roadside = left & _sides_touching(land, cell, sides, ROAD)
    if on[ADJOINING_ACCESS] and roadside.any():
        left = roadside
    elif on[ACCESS] and left.sum() != 1 and touches(land, cell, sides, ROAD):
        left = _sides_with(land, cell, sides, ROAD)
    if on[SUN]:
        left = _narrowed(left, sun_ranks == sun_ranks[left].min())
    return int(cell + sides[left][int(chance * left.sum())])


@kernel
def _sides_with(land: Land, cell: int, sides: Ints, use: int) -> Bools:
    return np.array([land[cell + side] == use for side in sides])


@kernel
def _sides_touching(land: Land, cell: int, sides: Ints, use: int) -> Bools:
    return np.array([land[cell + side] == EMPTY and touches(land, cell + side, sides, use) for side in sides])


@kernel
def _narrowed(left: Bools, liked: Bools) -> Bools:
    """A rule holds only if possible: one that would leave no cell is passed over."""
    return left & liked if (left & liked).any() else left
