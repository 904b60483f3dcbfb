"""Every structure that one of Marshall's programs can make, with a drawing of each type."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.generators.linework.joining import led_through, touching
from urbanmorph_gis.generators.marshall.programs import Program, StructureType, enumerate_types
from urbanmorph_gis.generators.marshall.sketch import sketch

# Each drawing is scaled to fit a square of this many route lengths, with one length between squares.
_SQUARE = 4


@dataclass(frozen=True)
class Family:
    """`lines` and `columns` hold all the routes. Each type fills a `square` round one of the `middles`."""

    name: str
    types: pd.DataFrame
    outcomes: pd.DataFrame
    lines: Geometries
    columns: dict[str, Any]
    middles: Floats
    square: float


def family_of(program: Program, routes: int, length: float) -> Family:
    """Enumerate a generation. The drawings stand in rows, in the order of the types."""
    kinds = enumerate_types(program, routes)
    outcomes = sum(len(kind.outcomes) for kind in kinds)
    measures = [kind.example.measures() for kind in kinds]
    types = [
        {
            "type": number,
            "frequency": len(kind.outcomes),
            "share": len(kind.outcomes) / outcomes,
            "probability": float(kind.probability),
            "moves": str(kind.example),
            **measured.figures(),
        }
        for number, (kind, measured) in enumerate(zip(kinds, measures, strict=True), 1)
    ]
    lines, middles = _laid_out(kinds, length)
    columns: dict[str, Any] = {
        **{
            key: np.repeat([kind[key] for kind in types], routes)
            for key in ("type", "frequency", "probability")
        },
        "step": np.tile(np.arange(routes), len(kinds)),
        **{
            name: np.concatenate([vars(measured)[name] for measured in measures])
            for name in vars(measures[0])
        },
    }
    listed = [
        (number, str(structure), float(chance))
        for number, kind in enumerate(kinds, 1)
        for structure, chance in kind.outcomes
    ]
    table = pd.DataFrame(listed, columns=["type", "moves", "probability"])
    name = f"{program.name.capitalize()}, {routes} routes"
    return Family(name, pd.DataFrame(types), table, lines, columns, middles, _SQUARE * length)


def _laid_out(kinds: list[StructureType], length: float) -> tuple[Geometries, Floats]:
    """All the types' routes, with a vertex at every junction, and the middle of each type's square."""
    row, column = np.divmod(np.arange(len(kinds)), math.ceil(math.sqrt(len(kinds))))
    middles = np.column_stack([column, -row]) * (_SQUARE + 1.0) * length
    drawn = np.array(
        [sketch(kinds[start].example) for start, _ in progress.chunks(len(kinds), 1, "Drawing the types")]
    ).reshape(len(kinds), -1, 2)
    low, high = drawn.min(axis=1, keepdims=True), drawn.max(axis=1, keepdims=True)
    tips = (drawn - (low + high) / 2) / (high - low).max(axis=2, keepdims=True) * _SQUARE * length
    tips += middles[:, None]
    lines = shapely.linestrings(tips.reshape(-1, 2, 2))
    return led_through(lines, *touching(lines, tips.reshape(-1, 2))), middles
