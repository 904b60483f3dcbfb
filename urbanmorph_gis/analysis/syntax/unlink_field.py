"""Unlinks kept in the lines' own field, so that the layer alone knows its bridges.

"line 12, 203 m: 17 at 41; 18 at 120;" says that this is line 12, that it was 203 m long, and that it passes
line 17 at 41 m from its start and line 18 at 120 m. Nothing in it depends on the CRS or on the order of rows.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import shapely

from urbanmorph_gis.analysis.syntax.contacts import Contacts, Unlinks
from urbanmorph_gis.arrays import Geometries, Ints

UNLINKS_FIELD = "unlinks"
_HEAD = re.compile(r"line (\d+), (\d+\.?\d*) m:")
_PASS = re.compile(r"(\d+) at (\d+\.?\d*);")


@dataclass(frozen=True)
class Passes:
    """What one line's field says."""

    number: int
    length: float
    distances: dict[int, float]

    def allow(self, line: shapely.LineString, crossing: shapely.Point, other: int, reach: float) -> bool:
        """Whether `other` still crosses where it did. The line may have been reversed, cut or extended."""
        if other not in self.distances:
            return True
        along = line.project(crossing)
        moved = min(abs(self.distances[other] - at) for at in (along, line.length - along))
        return bool(moved <= reach + abs(line.length - self.length))


def parse_passes(value: Any) -> Passes | None:
    """None for a value that is not ours."""
    head = _HEAD.match(value) if isinstance(value, str) else None
    if head is None:
        return None
    return Passes(int(head[1]), float(head[2]), {int(n): float(at) for n, at in _PASS.findall(value)})


def field_values(lines: Geometries, pairs: Ints) -> list[str | None]:
    """The field for these lines, of which each of `pairs` is unlinked. Lines are numbered from 1."""
    partners = defaultdict(set)
    for first, second in pairs.tolist():
        partners[first].add(second)
        partners[second].add(first)
    values: list[str | None] = [None] * len(lines)
    for own, others in partners.items():
        # A shapefile cuts long text short. What goes first is then held by a line with room for it.
        ordered = sorted(others, key=lambda other: (-len(partners[other]), other))
        line = lines[own]
        passes = [
            f"{other + 1} at {_short(line.project(_crossing(line, lines[other])))};" for other in ordered
        ]
        values[own] = " ".join([f"line {own + 1}, {_short(line.length)} m:", *passes])
    return values


def apply_passes(
    lines: Geometries, contacts: Contacts, passes: Sequence[Passes | None], reach: float
) -> tuple[Contacts, Unlinks, Geometries]:
    """Part the lines that their fields name, and give a point for each unlink.

    One whose other line is gone has nothing to part. One whose lines no longer cross there is unmatched.
    """
    numbered = defaultdict(list)
    for line, said in enumerate(passes):
        if said:
            numbered[said.number].append((line, said))
    named = {tuple(sorted((said.number, other))) for said in passes if said for other in said.distances}
    keys = contacts.pair_keys
    meeting = set(keys[np.isin(contacts.lines, [i for i, said in enumerate(passes) if said]).all(axis=1)])
    parted: list[list[int]] = []
    points = []
    for one, other in sorted(named):
        # A line that was split or copied leaves several with its number.
        candidates, before = list(product(numbered[one], numbered[other])), len(parted)
        for (a, said_a), (b, said_b) in candidates:
            if min(a, b) << 32 | max(a, b) in meeting:
                place = _crossing(lines[a], lines[b])
                if said_a.allow(lines[a], place, other, reach) and said_b.allow(lines[b], place, one, reach):
                    parted.append(sorted((a, b)))
                    points.append(place)
        if candidates and len(parted) == before:
            parted.append([-1, -1])
            points.append(_old_place(lines, *candidates[0]))
    pairs = np.array(parted, np.int64).reshape(-1, 2)
    outcome = Unlinks(pairs, np.where(pairs[:, 0] < 0, np.nan, 0.0), np.zeros(len(pairs), bool))
    kept = contacts.where(~np.isin(keys, pairs[:, 0] << 32 | pairs[:, 1]))
    return kept, outcome, np.array(points, dtype=object)


def _old_place(lines: Geometries, first: tuple[int, Passes], second: tuple[int, Passes]) -> shapely.Point:
    """Where the unlink was, going by the line whose length has changed less."""
    known = [
        (abs(lines[line].length - said.length), line, said.distances[other.number])
        for (line, said), (_, other) in ((first, second), (second, first))
        if other.number in said.distances
    ]
    _, line, distance = min(known, default=(0, first[0], 0))
    return lines[line].interpolate(distance)


def _crossing(line: shapely.LineString, other: shapely.LineString) -> shapely.Point:
    return shapely.get_point(shapely.shortest_line(line, other), 0)


def _short(metres: float) -> str:
    return f"{metres:.0f}" if metres >= 10 else f"{round(metres, 2):g}"
