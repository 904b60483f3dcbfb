"""Streets or an axial map as segments, which meet only at their ends."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import geopandas as gpd
import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.faults import Faults
from urbanmorph_gis.analysis.syntax.segmenting import (
    segments_from_axial,
    segments_from_network,
    segments_from_rows,
)
from urbanmorph_gis.analysis.syntax.segments import Segments, Sources
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.maps.axial import AxialMap, AxialOptions, read_axial
from urbanmorph_gis.maps.columns import over_rows
from urbanmorph_gis.maps.files import read_main
from urbanmorph_gis.maps.levels import read_levels
from urbanmorph_gis.maps.starts import step_starts
from urbanmorph_gis.maps.streets import StreetMap, StreetOptions, read_streets
from urbanmorph_gis.maps.ways import chosen_ways
from urbanmorph_gis.network.stand_ins import stand_ins
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.signatures import defaults

STUBS = 25.0
_OF_CENTRE_LINES = ("ways", "simplify", "snap", "crossings", "levels")
_OF_AXIAL_LINES = ("stubs", "gap", "unlink_distance")
KeepSegments = Annotated[
    bool, Option(help="Take each row as one segment: nothing is split, merged or dropped.")
]
FromAxial = Annotated[
    bool, Option(help="The input is an axial map, to be cut into segments where its lines meet.")
]
Stubs = Annotated[
    float,
    Option(
        help="With --from-axial, remove end pieces shorter than this share of their axial line.",
        unit="%",
        minimum=0,
        maximum=100,
    ),
]


class SegmentOptions(StreetOptions, AxialOptions, total=False):
    pass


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

    @property
    def rows(self) -> Ints:
        """Each segment's row in the result."""
        return self.segments.sources.row if self.rows_kept else np.arange(len(self.segments.lines))

    def counts(self) -> dict[str, int]:
        """What became of the input's rows."""
        return {
            **self.features.counts(),
            "used": int(np.count_nonzero(np.bincount(self.segments.sources.row))),
        }

    def weights(self, field: str | None, option: str) -> Floats:
        """Each segment's share of the rows' amounts, or its length, or with no field 1."""
        sources = self.segments.sources
        if field in (None, "length"):
            return self.segments.lines.lengths if field else np.ones(len(self.segments.lines))
        # A row that was dropped whole may have been left blank for that reason.
        amounts = self.features.amounts(str(field), option, np.unique(sources.row))
        if self.town is not None and self.of_edge is not None:
            # What cleaning dropped hands its share to the segment that stays.
            edge, line, length = stand_ins(self.town.cleaned)
            sources = sources.joined(Sources(self.of_edge[edge], self.features.rows[line], length))
        return sources.share_out(amounts)

    def starts(self, at: Source | None, where: str | None) -> list[int]:
        """The segments that step depth is counted from."""
        return step_starts(self.inputs, self.features, self.segments.lines, self.segments.sources, at, where)

    def layer(self, columns: Mapping[str, Any], of_segments: Faults | None = None) -> gpd.GeoDataFrame:
        """The input's fields, a value of each column for each segment, and the problems, with any further."""
        faults, main_rows = self.faults, self.segments.sources.main_rows
        if of_segments is not None:
            further = {kind: self.rows[some] for kind, some in of_segments.rows.items()}
            faults = Faults(faults.size, faults.rows | further)
        fields = {**over_rows(columns, self.rows, faults.size), "problem": faults.labels()}
        if self.rows_kept:
            return self.features.with_columns(fields)
        fields = {"source_row": main_rows, **fields}
        return self.inputs.layer(self._shapes, "line", fields, fields_of=(self.features, main_rows))

    @cached_property
    def _shapes(self) -> Geometries:
        return self.segments.lines.geometries()


def read_segments(
    source: Source, reading: SegmentOptions, *, keep_segments: bool, from_axial: bool, stubs: float
) -> SegmentMap:
    """Read centre lines or an axial map."""
    if keep_segments and from_axial:
        raise InputError("--keep-segments keeps each row whole, and --from-axial cuts them. Leave one out.")
    if reading["unlinks"] is not None and not from_axial:
        raise InputError(
            "--unlinks is for axial maps: add --from-axial. Centre lines that cross without a shared vertex "
            "are already apart."
        )
    given, usual = {**reading, "stubs": stubs}, {**defaults(SegmentOptions), "stubs": STUBS}
    for option in _OF_CENTRE_LINES if from_axial else _OF_AXIAL_LINES:
        if given[option] != usual[option]:
            progress.warn(
                f"--{option.replace('_', '-')} has no effect {'with' if from_axial else 'without'} "
                "--from-axial. Axial lines take --gap, --stubs and --unlinks; centre lines take --snap."
            )
    if from_axial:
        return axial_segments(read_axial(source, reading), stubs)
    return read_street_segments(source, reading, keep_segments=keep_segments)


def read_street_segments(source: Source, reading: StreetOptions, *, keep_segments: bool) -> SegmentMap:
    """Read centre lines."""
    if not keep_segments:
        return street_segments(read_streets(source, reading))
    if reading["crossings"] == "join" or reading["simplify"]:
        other = "--simplify merges" if reading["simplify"] else "--crossings join cuts"
        raise InputError(f"--keep-segments keeps each row whole, and {other} them. Leave one out.")
    return _row_segments(*read_main(source, reading, "line"), reading)


def _row_segments(inputs: Inputs, features: Features, options: StreetOptions) -> SegmentMap:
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
