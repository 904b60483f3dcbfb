"""A town before and after a change, on one set of segments.

Both are cut wherever either has a junction, so that a new junction alone changes no measure.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.movement.cutting import Cut
from urbanmorph_gis.analysis.syntax.polylines import Polylines
from urbanmorph_gis.analysis.syntax.segmenting import segments_from_network
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Bools, Floats, Ints, xy

BEFORE, AFTER = 0, 1


@dataclass(frozen=True)
class Overlay:
    """Segments, with their junctions before and after.

    Attributes:
        ends: (2, n, 2). -1 where a segment is not there.
        rows: The row that each comes from: of the town before or, if it is added, of the proposal.
    """

    lines: Polylines
    ends: Ints
    rows: Ints

    @cached_property
    def there(self) -> Bools:
        """(2, n): which segments are there before, and which after."""
        return np.asarray(self.ends[:, :, 0] >= 0)

    @property
    def kept(self) -> Bools:
        """Which segments are there throughout."""
        return np.asarray(self.there.all(axis=0))

    @cached_property
    def sides(self) -> list[Segments]:
        """The segments that are there before, and after."""
        return [
            Segments.of_rows(self.lines.chosen(there), ends[there], self.rows[there])
            for there, ends in zip(self.there, self.ends, strict=True)
        ]

    @cached_property
    def altered_ends(self) -> Bools:
        """(n, 2): the ends at which other segments meet than before, and those of what comes or goes."""
        _, meeting, alike = np.unique(_junction_pairs(self.ends), return_inverse=True, return_counts=True)
        degrees = _degrees(self.ends)
        same = (degrees[BEFORE] == alike[meeting]) & (degrees[AFTER] == alike[meeting])
        return np.asarray(~same.reshape(-1, 2))

    def spread(self, side: int, values: Floats | Ints | Bools, absent: float = np.nan) -> Floats:
        """The values of one side's segments, with one for every segment."""
        full = np.full(len(self.lines), absent, np.float64)
        full[self.there[side]] = values
        return full


def overlay(before: Segments, after: Segments, tolerance: float) -> Overlay:
    """Match the stretches that lie within `tolerance` of each other. They keep the shape they had before."""
    maps = before, after
    same = _identical(before.lines, after.lines)
    left = [np.bincount(own, minlength=len(one.lines)) == 0 for one, own in zip(maps, same, strict=True)]
    cuts = [
        _cut_by(one, own, other.lines.tips[theirs].reshape(-1, 2), tolerance)
        for one, own, other, theirs in zip(maps, left, maps[::-1], left[::-1], strict=True)
    ]
    old, new = (_pieces(one.lines, cut) for one, cut in zip(maps, cuts, strict=True))
    rest = [own[cut.parent] for own, cut in zip(left, cuts, strict=True)]
    ours, theirs, reverse = _twins(old.chosen(rest[BEFORE]), new.chosen(rest[AFTER]), tolerance)
    first, second = (
        np.append(np.flatnonzero(own)[twins], np.searchsorted(cut.parent, whole))
        for own, twins, cut, whole in zip(rest, (ours, theirs), cuts, same, strict=True)
    )
    reverse = np.append(reverse, np.zeros(len(same[BEFORE]), bool))
    added = np.bincount(second, minlength=len(new)) == 0
    ends = np.full((2, len(old) + added.sum(), 2), -1)
    ends[BEFORE, : len(old)], ends[AFTER, len(old) :] = cuts[BEFORE].ends, cuts[AFTER].ends[added]
    ends[AFTER, first] = np.where(reverse[:, None], cuts[AFTER].ends[second, ::-1], cuts[AFTER].ends[second])
    rows = [one.sources.main_rows[cut.parent] for one, cut in zip(maps, cuts, strict=True)]
    return _merged(old.followed_by(new.chosen(added)), ends, np.append(rows[BEFORE], rows[AFTER][added]))


def _identical(one: Polylines, other: Polylines) -> tuple[Ints, Ints]:
    """The lines of each that are in both to the last bit. Most are, and need no cutting or search."""
    keys = [
        np.column_stack([lines.tips.reshape(-1, 4), lines.coords[lines.offsets[:-1] + 1], lines.lengths])
        for lines in (one, other)
    ]
    prints = [(key * np.sqrt([2, 3, 5, 7, 11, 13, 17])).sum(axis=1) for key in keys]
    _, first, second = np.intersect1d(prints[0], prints[1], return_indices=True)
    equal = (keys[0][first] == keys[1][second]).all(axis=1)
    return first[equal], second[equal]


def _pieces(lines: Polylines, cut: Cut) -> Polylines:
    return lines if len(cut.parent) == len(lines) else lines.between(cut.parent, cut.start, cut.stop)


def _twins(one: Polylines, other: Polylines, tolerance: float) -> tuple[Ints, Ints, Bools]:
    """The lines of each that are the same, and whether they run opposite ways."""
    if not (len(one) and len(other)):
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, bool)
    keys = _keys(one), _keys(other)
    tree = scipy.spatial.cKDTree(keys[1], balanced_tree=False, compact_nodes=False)
    gaps, second = tree.query(keys[0], distance_upper_bound=4 * tolerance)
    first = np.flatnonzero(np.isfinite(gaps))
    first = first[np.argsort(gaps[first], kind="stable")]
    second = second[first]
    ours, theirs = _marks(one)[first], _marks(other)[second]
    ahead, back = (np.abs(ours - marks).max(axis=1) for marks in (theirs, theirs[:, ::-1]))
    longer = np.abs(one.lengths[first] - other.lengths[second])
    same = np.flatnonzero((np.minimum(ahead, back) <= 1.5 * tolerance) & (longer <= 2 * tolerance))
    same = same[np.unique(second[same], return_index=True)[1]]
    return first[same], second[same], (back < ahead)[same]


def _keys(lines: Polylines) -> Floats:
    """Where each line is and how it lies, whichever way it runs."""
    chord = (lines.tips[:, 1] - lines.tips[:, 0]).view(complex)[:, 0]
    return np.hstack(
        [lines.middles, lines.tips.mean(axis=1), xy(np.abs(chord) * np.exp(2j * np.angle(chord)) / 4)]
    )


def _marks(lines: Polylines) -> Floats:
    """The ends of each line and the points a quarter of the way from them, as complex numbers."""
    quarters = [lines.at(np.arange(len(lines)), lines.lengths * share) for share in (0.25, 0.75)]
    return np.asarray(np.stack([lines.tips[:, 0], *quarters, lines.tips[:, 1]], axis=1).view(complex)[..., 0])


def _cut_by(segments: Segments, chosen: Bools, points: Floats, tolerance: float) -> Cut:
    """Cut the `chosen` segments at the points that lie on them."""
    shapes, marks = segments.lines.chosen(chosen).geometries(), shapely.points(points)
    mark, line = ties.in_order(shapely.STRtree(shapes).query(marks, "dwithin", tolerance))
    along = shapely.line_locate_point(shapes[line], marks[mark])
    return Cut.of(segments.ends, segments.lines.lengths, np.flatnonzero(chosen)[line], along, tolerance / 4)


def _merged(lines: Polylines, ends: Ints, rows: Ints) -> Overlay:
    """Undo the cuts that are no junction either before or after."""
    _, first, meeting, alike = np.unique(
        _junction_pairs(ends), return_index=True, return_inverse=True, return_counts=True
    )
    passing = (alike[meeting] == 2) & (_degrees(ends) <= 2).all(axis=0)
    if not passing.any():
        return Overlay(lines, ends, rows)
    # Every other end is a node by itself, which tells afterwards where each run began and ended.
    nodes = np.where(passing, first[meeting], np.arange(len(meeting))).reshape(-1, 2)
    runs, _ = segments_from_network(lines.network(nodes, rows))
    return Overlay(runs.lines, ends.reshape(2, -1)[:, runs.ends], runs.sources.main_rows)


def _junction_pairs(ends: Ints) -> Ints:
    """For each end, one number for its junctions before and after."""
    return np.asarray(((ends[BEFORE] + 1) * (ends.max() + 2) + ends[AFTER] + 1).ravel())


def _degrees(ends: Ints) -> Ints:
    """For each end: how many meet there before, and after. 0 where it is not there."""
    return np.array([np.bincount(side + 1)[side + 1] * (side >= 0) for side in ends.reshape(2, -1)])
