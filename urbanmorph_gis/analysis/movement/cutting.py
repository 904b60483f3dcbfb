"""Cutting segments, so that chosen points on them become nodes."""

from dataclasses import dataclass

import numpy as np

from urbanmorph_gis.analysis.syntax.polylines import NOISE
from urbanmorph_gis.arrays import Floats, Ints


@dataclass(frozen=True)
class Cut:
    """Piece i runs along segment `parent[i]` from `start[i]` to `stop[i]` metres, in order along each.

    `ends` are its nodes: the segments' own keep their numbers. `nodes` has the node at each cut.
    """

    parent: Ints
    start: Floats
    stop: Floats
    ends: Ints
    nodes: Ints

    @classmethod
    def of(
        cls, ends: Ints, lengths: Floats, segment: Ints, along: Floats, least: float = 10 * NOISE
    ) -> "Cut":
        """Cut each `segment` so many metres `along`.

        Cuts within `least` of an end, or of each other, merge.
        """
        nodes = np.where(along <= lengths[segment] / 2, ends[segment, 0], ends[segment, 1])
        inner = np.flatnonzero((along > least) & (along < lengths[segment] - least))
        inner = inner[np.lexsort((along[inner], segment[inner]))]
        fresh = (np.diff(segment[inner], prepend=-1) != 0) | (np.diff(along[inner], prepend=0) > least)
        nodes[inner] = ends.max() + np.cumsum(fresh)
        made = inner[fresh]
        parent = np.repeat(np.arange(len(ends)), 1 + np.bincount(segment[made], minlength=len(ends)))
        start, stop, piece_ends = np.zeros(len(parent)), lengths[parent], ends[parent]
        before = segment[made] + np.arange(len(made))
        stop[before] = start[before + 1] = along[made]
        piece_ends[before, 1] = piece_ends[before + 1, 0] = nodes[made]
        return cls(parent, start, stop, piece_ends, nodes)
