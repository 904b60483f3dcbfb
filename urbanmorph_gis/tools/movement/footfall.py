"""The `footfall` tool."""

from collections.abc import Sequence
from typing import Annotated, Unpack

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.movement.predictors import street_predictors, whole_streets
from urbanmorph_gis.analysis.syntax.angular_measures import AngularRoutes
from urbanmorph_gis.analysis.syntax.metric_measures import MetricRoutes
from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.analysis.syntax.route_measures import route_measures
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.columns import as_given
from urbanmorph_gis.maps.counts import COUNT_FIELD, COUNTS, read_counts
from urbanmorph_gis.maps.segments import STUBS, FromAxial, KeepSegments, SegmentOptions, Stubs, read_segments
from urbanmorph_gis.maps.trip_ends import OptionalDestinations, PlaceWeight, read_destinations
from urbanmorph_gis.report.footfall import footfall_sections
from urbanmorph_gis.report.page import render
from urbanmorph_gis.results.footfall import fit_footfall, footfall_radii, of_places
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Lines, Seed
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Predict footfall",
    layers=[
        Layer("segments", "line", "Predicted footfall", colour_by="predicted"),
        Layer("counts", "any", "Counts", colour_by="log_error", ramp="change"),
    ],
    figures={
        "counts": "Counts used",
        "r2": "R² of the fit",
        "r2_held_out": "R² on held-out gates",
        "r2_held_out_areas": "R² on held-out areas",
    },
    shown="source counts field to weight ways simplify from_axial",
    report=True,
)
def footfall(
    source: Lines,
    *,
    counts: Annotated[Source, COUNTS],
    field: Annotated[str, COUNT_FIELD],
    to: OptionalDestinations = None,
    weight: PlaceWeight = None,
    radii: Sequence[str | float] | None = None,
    keep_segments: KeepSegments = False,
    from_axial: FromAxial = False,
    stubs: Stubs = STUBS,
    seed: Seed = 0,
    **reading: Unpack[SegmentOptions],
) -> Result:
    """Predict how busy every street is, from counts of people on some of them.

    The counts are fitted to angular and metric measures at several radii, to the places nearby, and to each
    other. Every segment gets a prediction with a 95% interval. Trust the R² on held-out gates for streets
    among the counted ones, and that on held-out areas for streets elsewhere; both are of log(1 + count).
    Streets unlike any that were counted are marked in `unlike_counted`, and drawn faint. It needs counts on
    at least 20 segments.

    Args:
        source: Street centre lines, or axial lines with --from-axial.
        radii: The radii to measure at. By default 400, 800 and 2000 m, and n on up to 15,000 segments.
    """
    with progress.collected_warnings() as warnings:
        chosen = None if radii is None else parse_radii(radii, steps=False)
        given = read_segments(
            source, reading, keep_segments=keep_segments, from_axial=from_axial, stubs=stubs
        )
        inputs, segments = given.inputs, given.segments
        observed, places = read_counts(inputs, counts, field, segments), read_destinations(inputs, to, weight)
        given.faults.add_islands(given.rows, segments.component, "segments", null=False)
        metres = chosen or footfall_radii(segments)
        angular, metric = (
            route_measures(kind(segments), metres, check=bool(chosen))
            for kind in (AngularRoutes, MetricRoutes)
        )
        street = whole_streets(segments)
        predictors = street_predictors(segments, street, angular, metric, metres) + of_places(
            segments, places
        )
        found = fit_footfall(segments, observed, predictors, street, seed)
        matched = np.where(observed.segment < 0, np.nan, given.rows[observed.segment])
        of_counts = {"segment_row": matched, **found.count_columns()}
        layers = {
            "segments": given.layer({"length_m": segments.lines.lengths, **found.columns}),
            "counts": as_given(
                inputs, observed.features, of_counts, np.arange(len(matched)), observed.faults
            ),
        }
    summary = {
        "segments": len(segments.lines),
        **found.summary,
        "radii": [radius.name for radius in metres],
        "problems": {"segments": given.faults.counts(), "counts": observed.faults.counts()},
        "input": given.counts(),
    }
    report = render("Predicted footfall", footfall_sections(found, given), warnings=warnings)
    return Result(summary, layers=layers, report=report)
