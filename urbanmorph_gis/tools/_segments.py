"""Segment maps with their inputs, and the result of angular analysis on one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.angular_measures import angular_measures
from urbanmorph_gis.analysis.syntax.faults import Faults
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import error_summary
from urbanmorph_gis.analysis.syntax.segmenting import (
    segments_from_axial,
    segments_from_network,
    segments_from_rows,
)
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.errors import InputError, concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools._streets import StreetMap
from urbanmorph_gis.tools._syntax import AxialInput, requested_sample, row_geometries, spread_over_rows


@dataclass(frozen=True)
class SegmentMap:
    """Segments, and what is needed to give them back. `faults` has a row for each row of the result."""

    inputs: Inputs
    features: Features
    segments: Segments
    faults: Faults
    rows_kept: bool = False
    axial: AxialInput | None = None


def row_segments(inputs: Inputs, features: Features, snap: float) -> SegmentMap:
    """Each input row as one segment."""
    with concerning(features.name):
        segments, faults = segments_from_rows(row_geometries(features), snap)
    return SegmentMap(inputs, features, segments, faults, rows_kept=True)


def axial_segments(inputs: Inputs, given: AxialInput, stubs: float) -> SegmentMap:
    """An axial map cut where its lines meet, without the stubs under `stubs` percent."""
    segments = segments_from_axial(given.map, stubs / 100)
    return SegmentMap(
        inputs, given.features, segments, given.map.faults.at(segments.sources.row), axial=given
    )


def street_segments(town: StreetMap) -> SegmentMap:
    """A clean network's streets from junction to junction."""
    segments = segments_from_network(replace(town.network, source=town.rows))
    absorbed = np.setdiff1d(segments.sources.row, segments.sources.main_rows)
    if len(absorbed) and len(town.features.table.columns) > 1:
        progress.warn(
            f"Rows merged into a longer row that they continue, whose fields the segment keeps: "
            f"{len(absorbed):,}. Pass --keep-segments to get one segment for each row."
        )
    return SegmentMap(town.inputs, town.features, segments, Faults(len(segments.lines)))


def angular_result(
    segment_map: SegmentMap,
    radii: Sequence[Radius],
    *,
    weight: str | None = None,
    choice: bool = True,
    sample: int | None = None,
    seed: int = 0,
) -> Result:
    """Measure the segments."""
    inputs, features, faults = segment_map.inputs, segment_map.features, segment_map.faults
    segments, axial = segment_map.segments, segment_map.axial
    lines, component, sources = segments.lines, segments.component, segments.sources
    weights = None if weight is None else _weights(features, segments, weight)
    drawn = requested_sample(sample, seed, radii, component, slow_from=20_000)
    rows = sources.row if segment_map.rows_kept else np.arange(len(lines))
    faults.add_islands(rows, component, "segments")
    if axial is None and len(faults.rows["isolated"]) > max(2, len(lines) / 3):
        progress.warn("Many lines meet no other. If this is an axial map, pass --from-axial.")

    measures = angular_measures(segments, radii, choice=choice, weights=weights, sample=drawn)
    columns: dict[str, Any] = {
        "length_m": lines.lengths,
        "component": component,
        "connectivity": segments.connectivity,
    }
    fields = {**spread_over_rows({**columns, **measures}, rows, faults.size), "problem": faults.labels()}
    if segment_map.rows_kept:
        layer = features.with_columns(fields)
    else:
        fields = {"source_row": sources.main_rows, **fields}
        layer = inputs.layer(lines.geometries(), "line", fields, fields_of=(features, sources.main_rows))
    return Result(
        {
            "segments": len(lines),
            "components": component.max() + 1,
            "length_m": lines.lengths.sum(),
            "radii": [radius.name for radius in radii],
            **({"unlinks": axial.unlink_summary()} if axial else {}),
            **({"sampling": error_summary(measures, drawn)} if drawn else {}),
            "problems": faults.counts(),
            "input": {**features.counts(), "used": np.count_nonzero(np.bincount(sources.row))},
        },
        layers={"segments": layer, **(axial.unlink_layers(inputs) if axial else {})},
    )


def _weights(features: Features, segments: Segments, weight: str) -> Floats:
    if weight == "length":
        return segments.lines.lengths
    values = features.field(weight, "--weight")
    amounts = np.zeros(len(features.table))
    if values.dtype.kind in "mM":
        values = values.astype("string")
    amounts[features.rows] = pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)
    used = np.unique(segments.sources.row)
    bad = used[~(np.isfinite(amounts[used]) & (amounts[used] >= 0))]
    if len(bad):
        raise InputError(
            f"{features.name}: the field {weight!r} is empty, negative or not a number in {len(bad):,} rows, "
            f"first in row {bad[0]} (counting from 0). Fill them in; 0 gives a row no weight."
        )
    return segments.sources.share_out(amounts)
