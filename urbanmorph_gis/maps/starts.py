"""The lines that step depth is counted from."""

from typing import Annotated

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.polylines import Polylines
from urbanmorph_gis.analysis.syntax.segments import Sources
from urbanmorph_gis.arrays import Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.maps.places import places_of
from urbanmorph_gis.toolkit.parameters import Option

StepFrom = Annotated[
    Source | None,
    Option(
        "vector",
        geometry=("point", "line"),
        help="Adds `step_depth`, counted from these lines, or from the lines nearest these points.",
    ),
]
StepWhere = Annotated[
    str | None,
    Option(
        help="Adds `step_depth`, counted from the rows with these values of a field, such as id=4,17.",
        advanced=True,
    ),
]
_FAR_METRES = 50
_ON_LINE = 0.01  # metres


def step_starts(
    inputs: Inputs,
    features: Features,
    lines: Polylines,
    sources: Sources,
    at: Source | None,
    where: str | None,
) -> list[int]:
    """Those of the `lines` that --step-from and --step-where choose."""
    starts = [] if at is None else _lines_at(inputs, lines, at)
    return starts + ([] if where is None else _lines_where(features, sources, where))


def _lines_at(inputs: Inputs, lines: Polylines, source: Source) -> list[int]:
    places, shapes = places_of(inputs.read(source, "point", "line")), lines.geometries()
    (_, nearest), distances = shapely.STRtree(shapes).query_nearest(
        shapely.points(places.points), return_distance=True
    )
    if distances.max() > _FAR_METRES:
        progress.warn(
            f"{places.features.name} has a feature {distances.max():,.0f} m from the nearest line, "
            "from which step depth is counted all the same."
        )
    if places.features.kind == "line":
        # One street may have been cut into many segments.
        strips = shapely.buffer(places.features.geometries, _ON_LINE)
        nearest = np.union1d(nearest, shapely.STRtree(shapes).query(strips, "contains")[1])
    return sorted(nearest)


def _lines_where(features: Features, sources: Sources, where: str) -> list[int]:
    name, equals, text = where.partition("=")
    if not equals:
        raise InputError(f"--step-where cannot be {where!r}. Give FIELD=VALUE, or FIELD=A,B for several.")
    values = features.field(name.strip(), "--step-where").iloc[np.searchsorted(features.rows, sources.row)]
    chosen = np.zeros(len(values), bool)
    for wanted in (item.strip() for item in text.split(",")):
        if values.dtype.kind in "iuf":
            matches = values == pd.to_numeric(wanted, errors="coerce")
        else:
            matches = values.astype("string") == wanted
        if not matches.any():
            raise InputError(
                f"{features.name} has no valid line whose {name} is {wanted!r}. Check --step-where."
            )
        chosen |= matches.to_numpy(bool, na_value=False)
    started: Ints = np.unique(sources.segment[chosen])
    return list(started)
