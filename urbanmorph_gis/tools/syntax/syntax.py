"""The `syntax` tool."""

from collections.abc import Sequence
from typing import Unpack

from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.analysis.syntax.segments import Sources
from urbanmorph_gis.experiments.workers import searching_on
from urbanmorph_gis.maps.axial import AxialOptions, read_axial
from urbanmorph_gis.maps.starts import StepFrom, StepWhere, step_starts
from urbanmorph_gis.results.line_measures import UNLINKS_LAYER, NoChoice, SampleSize
from urbanmorph_gis.results.syntax import AXIAL_LAYER, AXIAL_RADII, axial_analysis
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import Lines, Scheduler, Seed
from urbanmorph_gis.toolkit.result import Result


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
    step_from: StepFrom = None,
    step_where: StepWhere = None,
    sample: SampleSize = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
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

    Examples:
        >>> import geopandas, shapely
        >>> comb = shapely.linestrings([[[0, 0], [90, 0]], [[20, -5], [20, 50]], [[70, -5], [70, 50]]])
        >>> syntax(geopandas.GeoSeries(comb), crs="none").axial.total_depth_n.tolist()
        [2.0, 3.0, 3.0]
    """
    steps = parse_radii(radii, steps=True)
    with searching_on(scheduler):
        axial = read_axial(source, reading)
        lines = axial.linked.lines
        sources = Sources.one_each(axial.linked.rows, lines)
        starts = step_starts(axial.inputs, axial.features, lines, sources, step_from, step_where)
        found = axial_analysis(axial, steps, choice=not no_choice, starts=starts, sample=sample, seed=seed)
    return Result(found.summary, layers=found.layers())
