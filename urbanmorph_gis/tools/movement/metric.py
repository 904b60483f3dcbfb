"""The `metric` tool."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Unpack

from urbanmorph_gis.analysis.syntax.metric_measures import MetricRoutes
from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.experiments.workers import searching_on
from urbanmorph_gis.maps.segments import STUBS, FromAxial, KeepSegments, SegmentOptions, Stubs, read_segments
from urbanmorph_gis.maps.starts import StepFrom, StepWhere
from urbanmorph_gis.results.line_measures import UNLINKS_LAYER, NoChoice, SampleSize, Weight
from urbanmorph_gis.results.segments import SEGMENT_FIGURES, SEGMENT_RADII, segment_analysis
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Lines, Scheduler, Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Metric segment analysis",
    layers=[Layer("segments", "line", "Segments", colour_by="harmonic_"), UNLINKS_LAYER],
    figures=SEGMENT_FIGURES,
    shown="source ways simplify radii weight step_from keep_segments no_choice",
)
def metric(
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
    whole_segments: Annotated[bool, Option(label="Count only whole segments", advanced=True)] = False,
    sample: SampleSize = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    **reading: Unpack[SegmentOptions],
) -> Result:
    """Measure the closeness, straightness and choice of street segments, along the shortest routes.

    Distances run from the middle of one segment to the middle of another. Harmonic closeness is high where
    many segments are a short walk away; straightness is near 1 where walks need no detour; choice is high
    where many routes pass. Segments are made as for `angular`, and marked in `cut_short` where the radius
    reaches the map's edge. On a whole city, give metric radii or --sample.

    Args:
        source: Street centre lines, or axial lines with --from-axial.
        radii: How many metres out to count, along the route, such as n,800. Radius n is the whole map.
        whole_segments: A radius must reach a segment's far end, as in depthmapX, and not just its middle.

    Examples:
        >>> import geopandas, shapely
        >>> street = shapely.linestrings([[[0, 0], [100, 0]], [[100, 0], [300, 0]], [[300, 0], [400, 0]]])
        >>> metric(geopandas.GeoSeries(street), keep_segments=True).segments.mean_depth_n.tolist()
        [225.0, 150.0, 225.0]
    """
    metres = parse_radii(radii, steps=False)
    with searching_on(scheduler):
        given = read_segments(
            source, reading, keep_segments=keep_segments, from_axial=from_axial, stubs=stubs
        )
        found = segment_analysis(
            given,
            metres,
            routing=partial(MetricRoutes, whole_segments=whole_segments),
            weight=weight,
            choice=not no_choice,
            starts=given.starts(step_from, step_where),
            sample=sample,
            seed=seed,
        )
    return Result(found.summary, layers=found.layers())
