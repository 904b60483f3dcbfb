"""Walks along the streets from origins to places. The way to the street counts at both ends."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urbanmorph_gis.analysis.movement.cutting import Cut
from urbanmorph_gis.analysis.movement.joining import Joins, join_points
from urbanmorph_gis.analysis.syntax.polylines import NOISE, Polylines
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.graph.heap import SAME_METRES
from urbanmorph_gis.graph.metre_sums import sums_of_places
from urbanmorph_gis.graph.metres import MetreGraph, Nearest


@dataclass(frozen=True)
class Walks:
    """`place` numbers the place of each of the `entrances`, and ascends."""

    segments: Segments
    origins: Joins
    entrances: Joins
    place: Ints

    @classmethod
    def from_middles(cls, segments: Segments, entrances: Floats, place: Ints | None = None) -> "Walks":
        """From every segment to these points. By default, each is a place of its own."""
        place = np.arange(len(entrances)) if place is None else place
        return cls(segments, Joins.at_middles(segments), join_points(segments, entrances), place)

    @cached_property
    def cut(self) -> Cut:
        """The segments, cut at every origin and then at every entrance."""
        both = self.origins, self.entrances
        segment, along = np.concatenate([j.segment for j in both]), np.concatenate([j.along for j in both])
        return Cut.of(self.segments.ends, self.segments.lines.lengths, segment, along)

    @cached_property
    def nearest(self) -> Nearest:
        """From every node of `cut` to the nearest entrance."""
        graph = MetreGraph.of(self.cut.ends, self.cut.stop - self.cut.start)
        return Nearest.of(graph, self._nodes[1], self.entrances.access)

    @cached_property
    def metres(self) -> Floats:
        """Each origin's walk to its nearest place; infinite if there is no way."""
        return np.asarray(self.nearest.metres[self._nodes[0]] + self.origins.access)

    @cached_property
    def nearest_place(self) -> Ints:
        """Each origin's nearest place, or -1. Of several as near, the first."""
        return self.place_of(self._nodes[0])

    def place_of(self, nodes: Ints) -> Ints:
        """The place that is nearest to each of these nodes of `cut`, or -1."""
        return np.asarray(np.append(self.place, -1)[self.nearest.seed[nodes]])

    def covered(self, radius: float) -> Bools:
        """Which origins have a place within `radius`."""
        return np.asarray(self.metres <= radius + SAME_METRES)

    def sums(self, amounts: Floats, radii: Floats, halves: Floats) -> Floats:
        """As `sums_of_places`."""
        origins, entrances = zip(self._nodes, (self.origins.access, self.entrances.access), strict=True)
        return sums_of_places(self.nearest.graph, origins, entrances, self.place, amounts, radii, halves)

    def flows(self, weights: Floats, radius: float) -> Floats:
        """The weight that passes each segment's busiest point, if origins walk to a place within `radius`."""
        loads = np.bincount(self._nodes[0], weights * self.covered(radius), self.nearest.graph.size)
        first = np.flatnonzero(np.diff(self.cut.parent, prepend=-1))
        return np.asarray(np.maximum.reduceat(self.nearest.flows(loads), first).round(9))

    def streets_within(self, radius: float) -> tuple[Polylines, Ints]:
        """The stretches of street within `radius` of a place, and the nearest place to each."""
        cut, lengths = self.cut, self.nearest.graph.lengths
        back, forth = np.minimum(self.nearest.metres, 2 * radius)[cut.ends].T
        parting = np.clip((forth - back + lengths) / 2, 0, lengths)
        start = np.column_stack([cut.start, cut.stop - np.minimum(radius - forth, lengths - parting)]).ravel()
        stop = np.column_stack([cut.start + np.minimum(radius - back, parting), cut.stop]).ravel()
        held = stop - start > NOISE
        start, stop = start[held], stop[held]
        segment, place = cut.parent.repeat(2)[held], self.place_of(cut.ends.ravel()[held])
        fresh = (np.diff(segment, prepend=-1) != 0) | (np.diff(place, prepend=-1) != 0)
        fresh[1:] |= start[1:] > stop[:-1] + 2 * NOISE
        stretches = self.segments.lines.between(segment[fresh], start[fresh], stop[np.roll(fresh, -1)])
        return stretches, place[fresh]

    @cached_property
    def _nodes(self) -> list[Ints]:
        return np.split(self.cut.nodes, [len(self.origins.segment)])
