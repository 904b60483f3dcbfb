"""Lines as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.network.model import Network

NOISE = 1e-6
"""Metres. Points closer than this are one point."""
_HAIR = 1e-4  # metres


@dataclass(frozen=True)
class Polylines:
    """Line `i` has the vertices `coords[offsets[i]:offsets[i + 1]]`: at least two, none repeated in a row."""

    coords: Floats
    offsets: Ints

    @classmethod
    def of(cls, coords: Floats, line: Ints) -> tuple["Polylines", Ints]:
        """Gather vertices by their ascending `line` numbers; also return the numbers of those with length."""
        moved = np.hypot(*np.diff(coords, axis=0, prepend=np.inf).T) > NOISE
        keep = moved | (np.diff(line, prepend=-1) != 0)
        keep &= np.bincount(line, keep)[line] > 1
        sizes = np.bincount(line[keep])
        kept = np.flatnonzero(sizes)
        return cls(coords[keep], np.concatenate([[0], np.cumsum(sizes[kept])])), kept

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def line(self) -> Ints:
        """The line that each vertex belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    @cached_property
    def pieces(self) -> Ints:
        """The first vertex of each straight piece."""
        return np.flatnonzero(self.line[1:] == self.line[:-1])

    @cached_property
    def steps(self) -> Floats:
        """Each straight piece as a vector."""
        return np.diff(self.coords, axis=0)[self.pieces]

    @cached_property
    def lengths(self) -> Floats:
        """The length of each line."""
        return np.bincount(self.line[self.pieces], np.hypot(*self.steps.T), len(self)).astype(np.float64)

    @cached_property
    def tips(self) -> Floats:
        """The first and last vertex of each line, shaped (lines, 2, 2)."""
        return np.stack([self.coords[self.offsets[:-1]], self.coords[self.offsets[1:] - 1]], axis=1)

    @cached_property
    def middles(self) -> Floats:
        """The point halfway along each line."""
        return self.at(np.arange(len(self)), self.lengths / 2)

    @cached_property
    def travelled(self) -> Floats:
        """How far each vertex is from the first of all, going along one line after another."""
        hops = np.zeros(len(self.coords))
        hops[self.pieces + 1] = np.hypot(*self.steps.T)
        return np.cumsum(hops)

    def at(self, lines: Ints, metres: Floats) -> Floats:
        """The points that lie so many metres along these lines."""
        first, last = self.offsets[lines], self.offsets[lines + 1] - 1
        wanted = self.travelled[first] + metres
        vertex = np.clip(np.searchsorted(self.travelled, wanted) - 1, first, last - 1)
        step = self.coords[vertex + 1] - self.coords[vertex]
        share = (wanted - self.travelled[vertex]) / np.hypot(*step.T)
        points = self.coords[vertex] + np.clip(share, 0, 1)[:, None] * step
        return np.where((metres >= self.lengths[lines] - NOISE)[:, None], self.coords[last], points)

    def between(self, lines: Ints, start: Floats, stop: Floats) -> "Polylines":
        """The stretches of these lines from `start` to `stop` metres along. Each must have some length."""
        before = self.travelled[self.offsets[lines]]
        # A vertex very near a cut would leave a piece too short to have a bearing.
        first = np.searchsorted(self.travelled, before + start + _HAIR)
        inner = np.maximum(np.searchsorted(self.travelled, before + stop - _HAIR) - first, 0)
        offsets = np.append(0, np.cumsum(inner + 2))
        vertices = np.arange(offsets[-1]) + np.repeat(first - 1 - offsets[:-1], inner + 2)
        coords = self.coords.take(vertices, axis=0, mode="clip")
        coords[offsets[:-1]], coords[offsets[1:] - 1] = self.at(lines, start), self.at(lines, stop)
        return Polylines(coords, offsets)

    def followed_by(self, other: "Polylines") -> "Polylines":
        """These lines, and then the `other` ones."""
        offsets = np.append(self.offsets, self.offsets[-1] + other.offsets[1:])
        return Polylines(np.vstack([self.coords, other.coords]), offsets)

    def geometries(self) -> Geometries:
        """The lines as shapely geometries."""
        return np.asarray(shapely.linestrings(self.coords, indices=self.line), dtype=object)

    def network(self, ends: Ints, source: Ints) -> Network:
        """These lines as edges, between the nodes `ends`."""
        nodes = np.zeros((ends.max() + 1, 2))
        nodes[ends] = self.tips
        return Network(nodes, ends, self.coords, self.offsets, source)

    def chosen(self, lines: Bools) -> "Polylines":
        """These lines alone."""
        return Polylines(self.coords[lines[self.line]], np.append(0, np.diff(self.offsets)[lines].cumsum()))

    def within_box(self, box: Sequence[float] | Floats, margin: float = 0) -> Bools:
        """Which lines have a box that comes within `margin` of this one: west, south, east, north."""
        low, high = (side.reduceat(self.coords, self.offsets[:-1]) for side in (np.minimum, np.maximum))
        return np.asarray(((low - margin <= box[2:]) & (high + margin >= box[:2])).all(axis=1))

    def by_place(self) -> Ints:
        """The lines in an order that keeps neighbours together, whatever their row order or direction."""
        return np.lexsort((self.lengths.round(6), place_keys(self.tips.mean(axis=1))))

    def repeats(self) -> Bools:
        """Which lines have the same two ends and the same length as an earlier one, to the millimetre."""
        tips = np.sort(self.tips.round(3) @ np.array([1, 1j]), axis=1)
        # Two arcs between the same ends can be equally long, but then their vertices lie apart.
        centre = np.add.reduceat(self.coords, self.offsets[:-1]) / np.diff(self.offsets)[:, None]
        keys = np.column_stack([tips.real, tips.imag, self.lengths.round(3), centre.round(3)])
        # Sorting by one mixture of the keys brings equal rows together, and is quicker than sorting by all.
        rough = np.argsort((keys * np.sqrt([2, 3, 5, 7, 11, 13, 17])).sum(axis=1), kind="stable")
        repeated = np.zeros(len(self), bool)
        repeated[rough[1:]] = (keys[rough[1:]] == keys[rough[:-1]]).all(axis=1)
        return repeated


_SPREAD_BITS = (
    (16, 0x0000FFFF0000FFFF),
    (8, 0x00FF00FF00FF00FF),
    (4, 0x0F0F0F0F0F0F0F0F),
    (2, 0x3333333333333333),
    (1, 0x5555555555555555),
)


def place_keys(points: Floats) -> Ints:
    """Numbers that are close for points that are close: their places along a space-filling curve."""
    cells = ((points - points.min(axis=0)) / max(np.ptp(points, axis=0).max(), 1) * 2**20).astype(np.int64)
    for shift, mask in _SPREAD_BITS:
        cells = (cells | cells << shift) & mask
    return np.asarray(cells[:, 0] * 2 + cells[:, 1])


def single_lines(geometries: Geometries) -> tuple[Polylines, Ints]:
    """Of lines, multi-lines and Nones, return those that are one line of some length, and their rows.

    A multi-line counts if its parts join end to end.
    """
    lines = np.array(geometries, dtype=object)
    multi = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    lines[multi] = shapely.line_merge(lines[multi])
    lines[multi & (shapely.get_num_geometries(lines) != 1)] = None
    return Polylines.of(*shapely.get_coordinates(lines, return_index=True))
