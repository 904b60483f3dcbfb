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
from urbanmorph_gis.analysis.syntax.segments import Segments, Sources
from urbanmorph_gis.arrays import Ints
from urbanmorph_gis.errors import concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.maps.axial import AxialMap
from urbanmorph_gis.maps.levels import read_levels
from urbanmorph_gis.maps.streets import StreetMap, StreetOptions
from urbanmorph_gis.maps.ways import chosen_ways
from urbanmorph_gis.network.stand_ins import stand_ins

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
    town: StreetMap | None = None
    of_edge: Ints | None = None

    def amount_sources(self) -> Sources:
        """Where each row's amount goes: what cleaning dropped hands its share to the segment that stays."""
        if self.town is None or self.of_edge is None:
            return self.segments.sources
        edge, line, length = stand_ins(self.town.cleaned)
        return self.segments.sources.joined(Sources(self.of_edge[edge], self.features.rows[line], length))


def row_segments(inputs: Inputs, features: Features, options: StreetOptions) -> SegmentMap:
    """Each input row as one segment."""
    features = chosen_ways(features, options)
    if levels := read_levels(features, inputs.frame, options["levels"]):
        levels = levels.of(np.searchsorted(features.rows, np.arange(len(features.table))))
    with concerning(features.name):
        segments, faults = segments_from_rows(features.by_row(), options["snap"], levels)
    return SegmentMap(inputs, features, segments, faults, rows_kept=True)


def axial_segments(given: AxialMap, stubs: float) -> SegmentMap:
    """An axial map cut where its lines meet, without the stubs under `stubs` percent."""
    segments = segments_from_axial(given.linked, stubs / 100)
    return SegmentMap(
        given.inputs, given.features, segments, given.linked.faults.at(segments.sources.row), axial=given
    )


def street_segments(town: StreetMap) -> SegmentMap:
    """A clean network's streets from junction to junction."""
    segments, of_edge = segments_from_network(replace(town.network, source=town.rows))
    absorbed = np.setdiff1d(segments.sources.row, segments.sources.main_rows)
    if len(absorbed) and len(town.features.table.columns) > 1:
        progress.warn(
            f"Rows merged into a longer row that they continue, whose fields the segment keeps: "
            f"{len(absorbed):,}. Pass --keep-segments to get one segment for each row."
        )
    return SegmentMap(
        town.inputs, town.features, segments, Faults(len(segments.lines)), town=town, of_edge=of_edge
    )
