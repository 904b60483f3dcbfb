"""Fitting a hand-drawn proposal to the streets: what it joins, and what it rubs out."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import shapely
from shapely.ops import substring

from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints

Meets = Callable[[int, Ints, Floats], Bools]
"""Whether a new line may meet these streets at these places."""

_AT_JUNCTION = 2.0  # metres
_ROUNDS = 4
# A line to remove is tried at each of these distances from the streets, until it lies along some.
_TRACING_ERRORS = (0.3, 2.0, 5.0, 10.0)
_SLACK = 5.0  # metres of a street's end that go with it


class Sketch:
    """New `lines` among `streets`. `moved` has how far each end was taken to join something."""

    def __init__(self, lines: Geometries, streets: Geometries, meets: Meets, snap: float) -> None:
        self.lines, self.moved = lines.copy(), np.zeros((len(lines), 2))
        self._streets, self._meets, self._snap = streets, meets, snap
        self._tree = shapely.STRtree(streets)

    def join_loose_ends(self, within: float) -> None:
        """Take each loose end to the street, or failing that the new line, that it nearly touches."""
        # Moving one line can loosen another that ended on it.
        for _ in range(_ROUNDS):
            others, before = shapely.STRtree(self.lines), self.moved.copy()
            for line, side in np.ndindex(self.moved.shape):
                shape: shapely.LineString = self.lines[line] if side else shapely.reverse(self.lines[line])
                tip = shapely.get_point(shape, -1)
                near = np.setdiff1d(others.query(tip, "dwithin", 2 * within), line)
                # A short dead end must not fold back on to the street that it leaves.
                target = self._target(line, tip, self.lines[near], min(within, shape.length / 2))
                if target is not None and not shape.is_closed:
                    kept = substring(
                        shape, 0, max(shape.project(target), shape.length - 2 * within, shape.length / 2)
                    )
                    shape = shapely.linestrings([*kept.coords[:-1], *target.coords])
                    self.lines[line] = shape if side else shapely.reverse(shape)
                    self.moved[line, side] += tip.distance(target)
            if (self.moved == before).all():
                break

    def _target(
        self, line: int, tip: shapely.Point, others: Geometries, within: float
    ) -> shapely.Point | None:
        streets = np.sort(self._tree.query(tip, "dwithin", within))
        if (shapely.distance(tip, np.append(self._streets[streets], others)) <= self._snap).any():
            return None
        streets = streets[
            self._meets(line, streets, shapely.get_coordinates([tip]).repeat(len(streets), axis=0))
        ]
        candidates = self._streets[streets] if len(streets) else others[shapely.dwithin(tip, others, within)]
        if not len(candidates):
            return None
        nearest = candidates[shapely.distance(tip, candidates).argmin()]
        return _or_junction(nearest, nearest.interpolate(nearest.project(tip)))

    def cut_at_crossings(self) -> tuple[Geometries, Ints, int]:
        """The lines in pieces that end where they cross a street; each one's line; and how many do so."""
        pieces, owners = [], []
        for line, shape in enumerate(self.lines):
            streets = np.sort(self._tree.query(shape, "intersects"))
            points, street = shapely.get_parts(
                shapely.intersection(shape, self._streets[streets]), return_index=True
            )
            crossing = shapely.get_type_id(points) == shapely.GeometryType.POINT
            points, street = points[crossing], streets[street[crossing]]
            joined = self._meets(line, street, shapely.get_coordinates(points))
            marks = {
                _or_junction(self._streets[one], at)
                for one, at in zip(street[joined], points[joined], strict=True)
            }
            stops = sorted((shape.project(mark), mark.coords[0]) for mark in marks)
            stops = [stop for stop in stops if self._snap < stop[0] < shape.length - self._snap]
            for (start, first), (stop, last) in pairwise(
                [(0, shape.coords[0]), *stops, (shape.length, shape.coords[-1])]
            ):
                pieces.append(shapely.linestrings([first, *substring(shape, start, stop).coords[1:-1], last]))
                owners.append(line)
        return np.array(pieces, dtype=object), np.array(owners), len(pieces) - len(self.lines)


def _or_junction(street: shapely.LineString, point: shapely.Point) -> shapely.Point:
    """The street's end, if the point is so near that a junction of its own would be a slip."""
    end = min((shapely.get_point(street, side) for side in (0, -1)), key=point.distance)
    return end if point.distance(end) <= _AT_JUNCTION else point


def stretches_along(line: shapely.LineString, streets: shapely.STRtree) -> list[tuple[int, float, float]]:
    """The streets that a line was copied from or traced over, each with the metres it starts and stops at."""
    best: list[tuple[int, float, float]] = []
    for error in _TRACING_ERRORS:
        strip = line.buffer(error, cap_style="flat")
        near = np.sort(streets.query(strip, "intersects"))
        parts, owner = shapely.get_parts(
            shapely.intersection(streets.geometries[near], strip), return_index=True
        )
        found = [
            (int(street), *stretch)
            for street, part in zip(near[owner], parts, strict=True)
            if part.length and (stretch := _stretch(line, error, streets.geometries[street], part))
        ]
        best = max(best, found, key=length_of)
        if length_of(best) >= 0.9 * line.length:
            break
    return best


def length_of(stretches: list[tuple[int, float, float]]) -> float:
    """The metres in what `stretches_along` found."""
    return sum(stop - start for _, start, stop in stretches)


def _stretch(
    line: shapely.LineString, error: float, street: shapely.LineString, part: shapely.LineString
) -> tuple[float, float] | None:
    """The part of a street that lies by the line, unless it only crosses the line or forks from it."""
    half, step = part.length / 2, min(part.length / 4, 1.0)
    behind, middle, ahead = shapely.line_interpolate_point(part, [half - step, half, half + step])
    if abs(line.project(ahead) - line.project(behind)) < 1.4 * step:
        return None
    bounds, tips = street.project(middle) + np.array([-half, half]), shapely.get_point(line, [0, -1])
    left = np.abs(bounds - [0, street.length])
    to_end = left <= (_SLACK if part.length > street.length / 2 else 1e-6)
    at_tip = shapely.dwithin(shapely.line_interpolate_point(street, bounds)[:, None], tips, 1.01 * error).any(
        axis=1
    )
    if not (to_end.all() or ((to_end | at_tip).all() and part.length > min(_SLACK, line.length / 2))):
        return None
    start, stop = np.where(to_end, [0, street.length], bounds)
    return float(start), float(stop)
