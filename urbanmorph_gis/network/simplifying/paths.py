"""Straight pieces strung into paths: from junction to junction, or on through junctions as strokes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints, Places
from urbanmorph_gis.network.junctions import pairs_sharing
from urbanmorph_gis.network.runs import passing_pairs, runs

_SHARPEST = np.radians(35)
_SIGHT = 25.0  # metres over which an arm's direction is judged


@dataclass(frozen=True)
class Paths:
    """`halves` lists every piece once, path after path, and `path` numbers the path of each."""

    ends: Ints
    halves: Ints
    path: Ints

    @property
    def of_piece(self) -> Ints:
        """Each piece's path."""
        return self.path[np.argsort(self.halves)]

    @cached_property
    def bounds(self) -> Ints:
        """Where each path begins in `halves`, and then their number."""
        return np.append(np.flatnonzero(np.diff(self.path, prepend=-1)), len(self.path))

    @cached_property
    def vertices(self) -> Ints:
        """The vertices of the paths, in order."""
        tail = self.ends.ravel()
        return np.insert(tail[self.halves], self.bounds[1:], tail[self.halves[self.bounds[1:] - 1] ^ 1])

    @cached_property
    def tips(self) -> Ints:
        """The (n, 2) positions in `vertices` of each path's first and last."""
        return np.column_stack([self.bounds[:-1], self.bounds[1:]]) + np.arange(len(self.bounds) - 1)[:, None]

    @property
    def of_vertex(self) -> Ints:
        """For each of `vertices`, its path."""
        return np.repeat(np.arange(len(self.tips)), np.diff(self.bounds) + 1)

    def lengths(self, places: Places) -> Floats:
        """The length of each path, rounded so that noise breaks no tie."""
        return np.asarray(np.diff(self.travelled(places)[self.tips]).ravel().round(3))

    def travelled(self, places: Places) -> Floats:
        """For each of `vertices`, a distance that grows along its path."""
        steps = np.abs(np.diff(places[self.vertices], prepend=0))
        steps[self.tips[:, 0]] = 1
        return np.cumsum(steps)


def links(ends: Ints, label: Ints | None = None) -> Paths:
    """Paths that stop at junctions, and where the pieces' `label` changes."""
    pairs = passing_pairs(ends)
    if label is not None:
        pairs = pairs[label[pairs[:, 0] >> 1] == label[pairs[:, 1] >> 1]]
    return Paths(ends, *runs(len(ends), pairs))


def strokes(places: Places, between: Paths, rank: Ints) -> Paths:
    """The links `between` junctions, carried on where they turn least, the higher ranks first."""
    ends, tips, travelled = between.ends, between.tips, between.travelled(places)
    ahead = np.clip(travelled[tips] + [_SIGHT, -_SIGHT], travelled[tips[:, :1]], travelled[tips[:, 1:]])
    heading = (np.interp(ahead, travelled, places[between.vertices]) - places[between.vertices[tips]]).ravel()
    arms = np.column_stack(
        [between.halves[between.bounds[:-1]], between.halves[between.bounds[1:] - 1] ^ 1]
    ).ravel()
    vertex = ends.ravel()[arms]
    pairs = np.column_stack(pairs_sharing(vertex))
    turn = np.abs(np.angle(-heading[pairs[:, 0]] * heading[pairs[:, 1]].conj()))
    order = np.lexsort((turn.round(5), -rank[arms[pairs] >> 1].min(axis=1)))
    pairs = pairs[order[(turn[order] < _SHARPEST) & (np.bincount(ends.ravel())[vertex[pairs[order, 0]]] > 2)]]
    joined, taken = [passing_pairs(ends)], np.zeros(len(arms), bool)
    while len(pairs):
        best = pairs[np.unique(vertex[pairs[:, 0]], return_index=True)[1]]
        joined.append(arms[best])
        taken[best] = True
        pairs = pairs[~taken[pairs].any(axis=1)]
    return Paths(ends, *runs(len(ends), np.concatenate(joined)))
