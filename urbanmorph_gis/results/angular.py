"""Angular analysis of a segment map."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.angular_measures import angular_measures
from urbanmorph_gis.analysis.syntax.map_edge import metres_to_rim
from urbanmorph_gis.analysis.syntax.polylines import NOISE
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import error_summary
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.maps.segments import SegmentMap
from urbanmorph_gis.results.line_measures import LineMeasures, requested_sample, unlink_layers, unlink_summary
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.result import plain

SEGMENTS_LAYER = Layer("segments", "line", "Segments", colour_by="nain_")
ANGULAR_RADII = ("n", 800)
_SLOW_FROM = 20_000  # segments


@dataclass(frozen=True)
class AngularAnalysis(LineMeasures):
    """`rows` gives each segment's row in the result."""

    map: SegmentMap
    rows: Ints

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        given, sources = self.map, self.map.segments.sources
        fields = {**self.over_rows(self.rows, given.faults.size), "problem": given.faults.labels()}
        if given.rows_kept:
            return {"segments": given.features.with_columns(fields)}
        layer = given.inputs.layer(
            self.lines.geometries(),
            "line",
            {"source_row": sources.main_rows, **fields},
            fields_of=(given.features, sources.main_rows),
        )
        return {"segments": layer, **(unlink_layers(given.axial) if given.axial else {})}


def angular_analysis(
    segment_map: SegmentMap,
    radii: Sequence[Radius],
    *,
    weight: str | None = None,
    choice: bool = True,
    sample: int | None = None,
    seed: int = 0,
) -> AngularAnalysis:
    """Measure the segments."""
    features, faults = segment_map.features, segment_map.faults
    segments, axial = segment_map.segments, segment_map.axial
    lines, component, sources = segments.lines, segments.component, segments.sources
    weights = None if weight is None else _weights(segment_map, weight)
    drawn = requested_sample(sample, seed, radii, component, slow_from=_SLOW_FROM)
    rows = sources.row if segment_map.rows_kept else np.arange(len(lines))
    faults.add_islands(rows, component, "segments")
    if axial is None and len(faults.rows["isolated"]) > max(2, len(lines) / 3):
        progress.warn("Many lines meet no other. If this is an axial map, pass --from-axial.")

    measures = angular_measures(segments, radii, choice=choice, weights=weights, sample=drawn)
    metric = [radius for radius in radii if radius.name != "n"]
    to_rim = metres_to_rim(segments) if metric else np.empty(0)
    cut_short = {radius.name: (to_rim <= radius.value + NOISE).astype(np.int64) for radius in metric}
    measures |= {f"cut_short_{name}": marks.astype(float) for name, marks in cut_short.items()}
    columns: dict[str, Floats | Ints] = {
        "length_m": lines.lengths,
        "component": component,
        "connectivity": segments.connectivity,
    }
    summary = {
        "segments": len(lines),
        "components": component.max() + 1,
        "length_m": lines.lengths.sum(),
        "radii": [radius.name for radius in radii],
        "cut_short": {name: marks.sum() for name, marks in cut_short.items()},
        **({"unlinks": unlink_summary(axial)} if axial else {}),
        **({"sampling": error_summary(measures, drawn)} if drawn else {}),
        "problems": faults.counts(),
        "input": {**features.counts(), "used": np.count_nonzero(np.bincount(sources.row))},
    }
    return AngularAnalysis(lines, {**columns, **measures}, plain(summary), segment_map, rows)


def _weights(given: SegmentMap, weight: str) -> Floats:
    features, segments = given.features, given.segments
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
    # A row that was dropped whole may have been left blank for that reason.
    return given.amount_sources().share_out(np.where(np.isfinite(amounts) & (amounts > 0), amounts, 0))
