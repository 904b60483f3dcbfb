"""Streets or an axial map as segments, which meet only at their ends."""

from dataclasses import dataclass, replace

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.faults import Faults
from urbanmorph_gis.analysis.syntax.segmenting import (
    segments_from_axial,
    segments_from_network,
    segments_from_rows,
)
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.errors import concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.maps.axial import AxialMap
from urbanmorph_gis.maps.streets import StreetMap

STUBS = 25.0


@dataclass(frozen=True)
class SegmentMap:
    """Segments, and what is needed to give them back. `faults` has a row for each row of the result."""

    inputs: Inputs
    features: Features
    segments: Segments
    faults: Faults
    rows_kept: bool = False
    axial: AxialMap | None = None


def row_segments(inputs: Inputs, features: Features, snap: float) -> SegmentMap:
    """Each input row as one segment."""
    with concerning(features.name):
        segments, faults = segments_from_rows(features.by_row(), snap)
    return SegmentMap(inputs, features, segments, faults, rows_kept=True)


def axial_segments(given: AxialMap, stubs: float) -> SegmentMap:
    """An axial map cut where its lines meet, without the stubs under `stubs` percent."""
    segments = segments_from_axial(given.linked, stubs / 100)
    return SegmentMap(
        given.inputs, given.features, segments, given.linked.faults.at(segments.sources.row), axial=given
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
