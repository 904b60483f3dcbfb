"""A network of short straight pieces that knows its faces, and can be edited in place."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from urbanmorph_gis.arrays import Ints, Places


class Rank(IntEnum):
    """Of two lines that become one, the higher stays where it is."""

    PATH = 0
    SERVICE = 1
    SLIP = 2
    STREET = 3
    MAIN = 4
    MOTORWAY = 5


class Piece(NamedTuple):
    """What a straight piece stands for. Of pieces that become one, the greatest gives its fields."""

    rank: int
    lines: int  # how many it has replaced
    stroke_length: float
    stroke: int  # its street, as far as that runs on without a sharp turn at a junction
    origin: int  # the piece as it was drawn
    height: float
    bridges: frozenset[int]  # crossing k is k on one of its lines and ~k on the other


@dataclass
class Mesh:
    """Piece p has two halves: 2p runs forwards, and 2p + 1 back. Points are complex numbers.

    A face is what one walks round by always turning left. A bridge shares no vertex with what it crosses, so
    it divides no face. The order of the halves round a vertex is carried through every edit, and never
    measured again, so faces stay whole however the points move.
    """

    places: list[complex]
    around: list[list[int]]  # per vertex: the halves that leave it, anticlockwise
    slack: list[float]  # per vertex: how far it may move to straighten a street
    drift: list[float]  # per vertex: how far anything that it replaced has come
    tail: list[int]  # per half: its first vertex
    onward: list[int]  # per half: the next one round the face on its left
    pieces: list[Piece]
    alive: list[bool]  # per piece

    @classmethod
    def of(cls, places: Places, ends: Ints, pieces: list[Piece]) -> "Mesh":
        """From the (n, 2) vertices of the pieces."""
        tail = ends.ravel()
        order = np.lexsort((np.angle(places[ends[:, ::-1].ravel()] - places[tail]), tail))
        bounds = np.searchsorted(tail[order], np.arange(len(places) + 1))
        before = np.roll(order, 1)
        before[bounds[:-1]] = order[bounds[1:] - 1]
        onward = np.empty(len(tail), np.int64)
        onward[order ^ 1] = before
        halves, still = order.tolist(), [0.0] * len(places)
        around = [
            halves[start:stop] for start, stop in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True)
        ]
        return cls(
            places.tolist(),
            around,
            still,
            still[:],
            tail.tolist(),
            onward.tolist(),
            pieces,
            [True] * len(ends),
        )

    def face(self, half: int) -> list[int]:
        """The halves round the face that `half` borders, or used to. Empty if the face has gone."""
        seen = set()
        while not self.alive[half >> 1]:
            if half in seen:
                return []
            seen.add(half)
            half = self.onward[half]
        walk = [half]
        while (half := self.onward[half]) != walk[0]:
            walk.append(half)
        return walk

    def start(self, half: int) -> complex:
        """Where a half begins."""
        return self.places[self.tail[half]]

    def vector(self, half: int) -> complex:
        """From a half's start to its end."""
        return self.places[self.tail[half ^ 1]] - self.places[self.tail[half]]

    def before(self, half: int) -> int:
        """The half that leads to this one round its face."""
        around = self.around[self.tail[half]]
        return around[(around.index(half) + 1) % len(around)] ^ 1

    def arms(self, ring: list[int]) -> list[list[int]]:
        """For the first vertex of each half of a face, the halves that lead away from the face."""
        found = []
        for half in ring:
            around = self.around[self.tail[half]]
            at = around.index(half)
            found.append((around[at + 1 :] + around[:at])[1:])
        return found

    def rank_at(self, vertex: int) -> int:
        """The highest rank among the pieces at a vertex."""
        return max(self.pieces[half >> 1].rank for half in self.around[vertex])

    def add_piece(self, piece: Piece) -> int:
        """Its forward half, which is yet to be attached."""
        self.pieces.append(piece)
        self.alive.append(True)
        self.tail += (-1, -1)
        self.onward += (-1, -1)
        return len(self.tail) - 2

    def add_vertex(self, place: complex, halves: list[int], slack: float, drift: float) -> None:
        """A vertex that takes these halves over."""
        self.places.append(place)
        self.slack.append(slack)
        self.drift.append(drift)
        self.around.append([])
        self.attach(len(self.places) - 1, halves)

    def attach(self, vertex: int, halves: list[int]) -> None:
        """Make these, anticlockwise, the halves that leave a vertex."""
        self.around[vertex] = halves
        for at, half in enumerate(halves):
            self.tail[half] = vertex
            self.onward[half ^ 1] = halves[at - 1]

    def remove(self, halves: list[int]) -> None:
        """Take pieces out. Their vertices must be replaced, or attached again."""
        for half in halves:
            self.alive[half >> 1] = False

    def detach(self, halves: list[int]) -> None:
        """Take out the pieces of which both halves are given, and leave their vertices."""
        self.remove(halves)
        for vertex in {self.tail[half] for half in halves}:
            self.attach(vertex, [half for half in self.around[vertex] if self.alive[half >> 1]])

    def split(self, half: int, share: float) -> None:
        """End a half at this share of its length, and make a new piece of the rest."""
        place, head = self.start(half) + share * self.vector(half), self.tail[half ^ 1]
        rest = self.add_piece(self.pieces[half >> 1])
        self.attach(head, [rest ^ 1 if one == half ^ 1 else one for one in self.around[head]])
        self.add_vertex(place, [half ^ 1, rest], 0.0, 0.0)

    def join(self, arriving: int, leaving: int, piece: Piece) -> int:
        """Add a piece across a face, and return its half, which leads from `arriving` on to `leaving`."""
        new = self.add_piece(piece)
        for half, beside, after in ((new, arriving ^ 1, 0), (new ^ 1, leaving, 1)):
            vertex = self.tail[beside]
            at = self.around[vertex].index(beside) + after
            self.attach(vertex, [*self.around[vertex][:at], half, *self.around[vertex][at:]])
        return new

    def arrays(self) -> tuple[Places, Ints, Ints]:
        """All places, the numbers of the pieces that are left, and their (n, 2) vertices."""
        left = np.flatnonzero(self.alive)
        return np.array(self.places), left, np.array(self.tail).reshape(-1, 2)[left]
