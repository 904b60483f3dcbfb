"""Observed counts, each matched to a street."""

from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.movement.joining import join_points
from urbanmorph_gis.analysis.syntax.faults import Faults
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.toolkit.parameters import Option

COUNTS = Option(
    "vector",
    geometry=("point", "line"),
    label="Observed counts",
    help="Where people were counted: points, or gate lines drawn across the street.",
)
COUNT_FIELD = Option(
    "field", parent="counts", label="Field of the counts", help="The field that holds the counts."
)
FEWEST_COUNTED, MOST_COUNTED = 20, 5000
_FAR_METRES = 30


@dataclass(frozen=True)
class Counts:
    """For each row: its value, its `segment` or -1, and its gap from that. `used` are the sound rows."""

    features: Features
    values: Floats
    segment: Ints
    gaps: Floats
    used: Ints
    faults: Faults


def read_counts(inputs: Inputs, source: Source, field: str, segments: Segments) -> Counts:
    """A gate goes to the street that it crosses nearest to its middle, and anything else to the nearest."""
    features = inputs.read(source, "point", "line", prefer="counts")
    values, faults = features.numbers(field, "--field"), Faults(len(features.table))
    rows, shapes = features.whole_rows()
    if features.kind == "line":
        middles = shapely.line_interpolate_point(shapes, 0.5, normalized=True)
    else:
        middles = shapely.centroid(shapes)
    joins = join_points(segments, shapely.get_coordinates(middles))
    segment, gaps = np.full(faults.size, -1), np.full(faults.size, np.nan)
    segment[rows], gaps[rows] = joins.segment, joins.access
    if features.kind == "line":
        gate, crossed = _crossed(shapes, middles, segments)
        segment[rows[gate]], gaps[rows[gate]] = crossed, 0
    faults.rows["invalid"] = np.flatnonzero(segment < 0)
    sound = np.isfinite(values) & (values >= 0)
    faults.add(
        "no count", rows[~sound[rows]], "Counts that are empty, negative or not a number, and are not used"
    )
    far = np.flatnonzero(gaps > _FAR_METRES)
    faults.add("far", far, f"Counts more than {_FAR_METRES} m from any street, which are not used")
    segment[far] = -1
    used = np.flatnonzero(sound & (segment >= 0))
    counted = len(np.unique(segment[used]))
    if counted < FEWEST_COUNTED:
        raise InputError(
            f"{features.name} has too few counts: {len(used):,} can be used, on {counted} segments. A model "
            f"needs counts on at least {FEWEST_COUNTED} segments, and is more use with 50. Count quiet "
            "streets too."
        )
    if counted > MOST_COUNTED:
        raise LimitError(
            f"{features.name} has counts on {counted:,} segments; the limit is {MOST_COUNTED:,}. Use a "
            "random share."
        )
    if not np.ptp(values[used]):
        raise InputError(
            f"{features.name}: every count in {field!r} is the same. Give --field another field."
        )
    return Counts(features, values, segment, gaps, used, faults)


def _crossed(gates: Geometries, middles: Geometries, segments: Segments) -> tuple[Ints, Ints]:
    """The gates that cross a segment, and which."""
    shapes = segments.lines.geometries()[segments.order]
    gate, line = ties.in_order(shapely.STRtree(shapes).query(gates, "intersects"))
    apart = shapely.distance(middles[gate], shapely.intersection(gates[gate], shapes[line]))
    order = np.lexsort((apart.round(6), gate))
    first = order[np.diff(gate[order], prepend=-1) != 0]
    return gate[first], segments.order[line[first]]
