"""The `syntax` tool."""

from collections.abc import Sequence
from typing import Annotated, Unpack

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.axial import AxialMap, AxialOptions, read_axial
from urbanmorph_gis.maps.places import read_places
from urbanmorph_gis.results.line_measures import UNLINKS_LAYER, NoChoice, SampleSize
from urbanmorph_gis.results.syntax import AXIAL_LAYER, AXIAL_RADII, axial_analysis
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import Lines, Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

_FAR_METRES = 50


@tool(
    "Axial analysis",
    layers=[AXIAL_LAYER, UNLINKS_LAYER],
    figures={
        "lines": "Lines measured",
        "components": "Separate parts",
        "intelligibility": "Intelligibility (R²)",
        "synergy": "Synergy (R²)",
        "unlinks.applied": "Unlinks applied",
        "unlinks.unmatched": "Unlinks unmatched",
    },
    shown="source unlinks step_from radii no_choice",
)
def syntax(
    source: Lines,
    *,
    radii: Sequence[str | float] = AXIAL_RADII,
    no_choice: NoChoice = False,
    step_from: Annotated[Source | None, Option("vector", geometry=("point", "line"))] = None,
    step_where: Annotated[str | None, Option(advanced=True)] = None,
    sample: SampleSize = None,
    seed: Seed = 0,
    **reading: Unpack[AxialOptions],
) -> Result:
    """Measure the connectivity, integration and choice of axial lines, as depthmapX defines them.

    Lines that touch or cross are one step apart. Integration is high where the other lines are few steps
    away; choice is high where many shortest routes pass. Every row comes back with its fields. What cannot
    be measured is NULL, and the `problem` field marks invalid, duplicate, tiny and cut-off lines.
    For street centre lines use `angular`, or draw their axial map with `axial`.

    Args:
        source: Axial lines.
        radii: How many steps out to count, such as n,3. Radius n is the whole map.
        step_from: Adds `step_depth`, counted from these lines, or from the lines nearest these points.
        step_where: Adds `step_depth`, counted from the rows with these values of a field, such as id=4,17.

    Examples:
        >>> import geopandas, shapely
        >>> comb = shapely.linestrings([[[0, 0], [90, 0]], [[20, -5], [20, 50]], [[70, -5], [70, 50]]])
        >>> syntax(geopandas.GeoSeries(comb), crs="none").axial.total_depth_n.tolist()
        [2.0, 3.0, 3.0]
    """
    steps = parse_radii(radii, steps=True)
    axial = read_axial(source, reading)
    starts = [] if step_from is None else _lines_at(axial, step_from)
    starts += [] if step_where is None else _lines_where(axial, step_where)
    found = axial_analysis(axial, steps, choice=not no_choice, starts=starts, sample=sample, seed=seed)
    return Result(found.summary, layers=found.layers())


def _lines_at(axial: AxialMap, source: Source) -> list[int]:
    places = read_places(axial.inputs, source, "point", "line")
    tree = shapely.STRtree(axial.linked.lines.geometries())
    (_, nearest), distances = tree.query_nearest(shapely.points(places.points), return_distance=True)
    if distances.max() > _FAR_METRES:
        progress.warn(
            f"{places.features.name} has a feature {distances.max():,.0f} m from the nearest axial line, "
            "from which step depth is counted all the same."
        )
    return sorted(nearest)


def _lines_where(axial: AxialMap, where: str) -> list[int]:
    name, equals, text = where.partition("=")
    if not equals:
        raise InputError(f"--step-where cannot be {where!r}. Give FIELD=VALUE, or FIELD=A,B for several.")
    features = axial.features
    first_part = np.searchsorted(features.rows, axial.linked.rows)
    values = features.field(name.strip(), "--step-where").iloc[first_part]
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
    return list(np.flatnonzero(chosen))
