"""What `grow-routes --enumerate` returns: the types, a drawing of each, and the table of outcomes."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.generators.linework.joining import led_through, touching
from urbanmorph_gis.generators.marshall.programs import Program, StructureType, enumerate_types
from urbanmorph_gis.generators.marshall.sketch import sketch
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.toolkit.options import FilePath
from urbanmorph_gis.toolkit.result import Result

# Each drawing is scaled to fit a square of this many route lengths, with one length between squares.
_SQUARE = 4


def family_result(program: Program, routes: int, length: float, plot: FilePath | None) -> Result:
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
    result = Result(
        {"routes": routes, "outcomes": outcomes, "distinct_types": len(types), "types": types},
        layers={"routes": Inputs().layer(lines, "line", columns)},
        tables={
            "types": pd.DataFrame(types),
            "outcomes": pd.DataFrame(listed, columns=["type", "moves", "probability"]),
        },
    )
    if plot is not None:
        from urbanmorph_gis.report.figures import plot_file
        from urbanmorph_gis.report.route_family import family_figure

        title = f"{program.name.capitalize()}, {routes} routes: {outcomes:,} outcomes of {len(types):,} types"
        figure = family_figure(result, middles, _SQUARE * length, title)
        result.files["plot"] = plot_file(figure, plot)
    return result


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
