"""The `angular` tool."""

from collections.abc import Sequence
from typing import Unpack

from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.experiments.workers import searching_on
from urbanmorph_gis.maps.segments import (
    STUBS,
    FromAxial,
    KeepSegments,
    SegmentOptions,
    Stubs,
    read_segments,
)
from urbanmorph_gis.maps.starts import StepFrom, StepWhere
from urbanmorph_gis.results.line_measures import UNLINKS_LAYER, NoChoice, SampleSize, Weight
from urbanmorph_gis.results.segments import SEGMENT_FIGURES, SEGMENT_RADII, SEGMENTS_LAYER, segment_analysis
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import Lines, Scheduler, Seed
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Angular segment analysis",
    layers=[SEGMENTS_LAYER, UNLINKS_LAYER],
    figures=SEGMENT_FIGURES,
    shown="source ways simplify radii weight from_axial keep_segments no_choice crossings",
)
def angular(
    source: Lines,
    *,
    radii: Sequence[str | float] = SEGMENT_RADII,
    keep_segments: KeepSegments = False,
    from_axial: FromAxial = False,
    stubs: Stubs = STUBS,
    weight: Weight = None,
    no_choice: NoChoice = False,
    step_from: StepFrom = None,
    step_where: StepWhere = None,
    sample: SampleSize = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    **reading: Unpack[SegmentOptions],
) -> Result:
    """Measure the integration and choice of street segments, along the routes that turn least.

    A right angle is one unit of depth, whether at a junction or along a curve. Integration and NAIN are high
    where the other segments are few turns away; choice and NACH are high where many routes pass.
    Centre lines are cleaned, and then run from junction to junction. Radius n takes time in proportion to
    the square of the map: on a whole city, give metric radii or --sample. Segments whose radius reaches the
    map's edge are marked in `cut_short`, and drawn faint.

    Args:
        source: Street centre lines, or axial lines with --from-axial.
        radii: How many metres out to count, along the route, such as n,800. Radius n is the whole map.

    Examples:
        >>> from urbanmorph_gis import sample_path
        >>> segments = angular(sample_path(), radii=[400]).segments
        >>> [name.removesuffix("_400") for name in segments if name.endswith("_400")]
        ['node_count', 'total_depth', 'integration', 'nain', 'choice', 'nach', 'cut_short']
    """
    metres = parse_radii(radii, steps=False)
    with searching_on(scheduler):
        given = read_segments(
            source, reading, keep_segments=keep_segments, from_axial=from_axial, stubs=stubs
        )
        starts = given.starts(step_from, step_where)
        found = segment_analysis(
            given, metres, weight=weight, choice=not no_choice, starts=starts, sample=sample, seed=seed
        )
    return Result(found.summary, layers=found.layers())
