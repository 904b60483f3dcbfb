"""A segment map: lines that meet only at their ends, and the input rows they come from."""

from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from urbanmorph_gis.analysis.syntax.faults import by_size
from urbanmorph_gis.analysis.syntax.polylines import Polylines
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.network.model import linked_groups


@dataclass(frozen=True)
class Sources:
    """Segment `segment[i]` holds `length[i]` metres of input row `row[i]`."""

    segment: Ints
    row: Ints
    length: Floats

    @classmethod
    def one_each(cls, rows: Ints, lines: Polylines) -> "Sources":
        """For segments that each come from one row."""
        return cls(np.arange(len(rows)), rows, lines.lengths)

    @cached_property
    def main_rows(self) -> Ints:
        """The row that gives each segment its longest part."""
        length, longest = self.length.round(6), np.zeros(self.segment.max() + 1)
        np.maximum.at(longest, self.segment, length)
        main, rows = length == longest[self.segment], np.full(len(longest), self.row.max())
        np.minimum.at(rows, self.segment[main], self.row[main])
        return rows

    def joined(self, other: "Sources") -> "Sources":
        """These and `other` together."""
        return Sources(*(np.concatenate(pair) for pair in zip(astuple(self), astuple(other), strict=True)))

    def share_out(self, amounts: Floats) -> Floats:
        """Divide each row's amount among its segments by length."""
        share = self.length / np.bincount(self.row, self.length)[self.row]
        return np.bincount(self.segment, amounts[self.row] * share).astype(np.float64)


@dataclass(frozen=True)
class Segments:
    """What angular analysis runs on."""

    lines: Polylines
    directions: Floats
    """A vector along each straight piece. One cut from a longer line takes that line's, which is exact."""
    ends: Ints
    """The junctions at the start and the end of each segment."""
    sources: Sources

    @classmethod
    def of_rows(cls, lines: Polylines, ends: Ints, rows: Ints) -> "Segments":
        """Whole lines, which each come from one row."""
        return cls(lines, lines.steps, ends, Sources.one_each(rows, lines))

    @cached_property
    def order(self) -> Ints:
        """The segments by place."""
        return self.lines.by_place()

    @cached_property
    def component(self) -> Ints:
        """Each segment's connected part, 0 being the largest."""
        labels = linked_groups(int(self.ends.max()) + 1, *self.ends.T)[self.ends[:, 0]]
        return by_size(np.unique(labels, return_inverse=True)[1], self.order)

    @property
    def connectivity(self) -> Ints:
        """How many ends of other segments each one meets."""
        degree = np.bincount(self.ends.ravel())[self.ends]
        return np.asarray(degree[:, 0] + degree[:, 1] * (self.ends[:, 0] != self.ends[:, 1]) - 2)
