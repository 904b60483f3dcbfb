"""Isovists: their outlines, and measures that take an arc as an arc."""

import math

import numpy as np
import shapely

from urbanmorph_gis.analysis.visibility.space import Space
from urbanmorph_gis.analysis.visibility.views import views
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.kernels import kernel, parallel_chunks

_CHUNK = 256
_ARC_STEP = math.radians(0.5)
_WALL, _OPEN, _ARC = 0.0, 1.0, 2.0


def isovists(
    space: Space,
    eyes: Floats,
    triangles: Ints,
    reach: float = math.inf,
    *,
    directions: Floats | None = None,
    field_of_view: float = 360.0,
    outlines: bool = False,
) -> tuple[dict[str, Floats], Geometries]:
    """The measures of each eye's view and, with `outlines`, its polygon. Angles are degrees from east."""
    span = math.radians(field_of_view)
    rights = np.radians(np.zeros(len(eyes)) if directions is None else directions) - span / 2

    def work(start: int, stop: int) -> tuple[Floats, Geometries]:
        first, wedges = views(space, eyes[start:stop], triangles[start:stop], reach)
        corners, sums = np.empty((4 * len(wedges) + 9 * (stop - start), 3)), np.zeros((stop - start, 7))
        ends = np.zeros(stop - start + 1, np.int64)
        _trace(first, wedges, rights[start:stop], span, float(reach), corners, ends)
        _measure(corners, ends, sums)
        if span >= math.tau:  # A wall of no thickness, seen end on, is not part of the outline.
            sums[:, 5] = np.minimum(sums[:, 5], np.minimum.reduceat(np.hypot(*wedges.T[:2]), first[:-1]))
        return sums, _polygons(corners, ends, eyes[start:stop]) if outlines else np.empty(0, object)

    chunks = parallel_chunks(work, len(eyes), _CHUNK, "Drawing isovists")
    sums, shapes = zip((np.empty((0, 7)), np.empty(0, object)), *chunks, strict=True)
    area, perimeter, occlusivity, east, north, nearest, farthest = np.concatenate(sums).T
    drift = np.hypot(east, north) / area
    angle = np.degrees(np.arctan2(north, east)).round(9) % 360
    return {
        "area_m2": area,
        "perimeter_m": perimeter,
        "occlusivity_m": np.where(occlusivity > 1e-9 * perimeter, occlusivity, 0.0),
        "compactness": 4 * math.pi * area / perimeter**2,
        "drift_m": np.where(drift > 1e-9 * farthest, drift, 0.0),
        "drift_angle": np.where(drift > 1e-9 * farthest, angle, np.nan),
        "min_radial_m": nearest,
        "max_radial_m": farthest,
    }, np.concatenate(shapes)


def _polygons(corners: Floats, ends: Ints, eyes: Floats) -> Geometries:
    points, kind = corners[: ends[-1], :2] @ np.array([1, 1j]), corners[: ends[-1], 2]
    # An outline's last side is never an arc, so the next row is the arc's other end.
    arcs = np.flatnonzero(kind == _ARC)
    turn = np.zeros(len(points))
    turn[arcs] = np.abs(np.angle(points[arcs + 1] * points[arcs].conj()))
    pieces = np.maximum(np.ceil(turn / _ARC_STEP - 1e-6), 1).astype(np.int64)
    side = np.repeat(np.arange(len(points)), pieces)
    step = np.arange(len(side)) - (np.cumsum(pieces) - pieces)[side]
    points = points[side] * np.exp(1j * step * (turn / pieces)[side])
    owner = np.searchsorted(ends, side, "right") - 1
    rings = shapely.linearrings(np.column_stack([points.real, points.imag]) + eyes[owner], indices=owner)
    return np.asarray(shapely.polygons(rings))


@kernel
def _add(corners: Floats, count: int, begun: int, x: float, y: float, kind: float) -> int:
    """Add a corner, with the kind of side that leaves it. One that repeats the last takes its place."""
    if count > begun:
        apart = abs(corners[count - 1, 0] - x) + abs(corners[count - 1, 1] - y)
        count -= apart <= 1e-11 * (abs(x) + abs(y))
    corners[count, 0], corners[count, 1], corners[count, 2] = x, y, kind
    return count + 1


@kernel
def _along(angle: float, ax: float, ay: float, dx: float, dy: float) -> float:
    """How far along the wall from a, in lengths of d, the ray at this angle meets it."""
    x, y = math.cos(angle), math.sin(angle)
    return min(max((ax * y - ay * x) / (x * dy - y * dx), 0.0), 1.0)


@kernel
def _trace(
    first: Ints, wedges: Floats, rights: Floats, span: float, reach: float, corners: Floats, ends: Ints
) -> None:
    """Cut each view to the angle `span` left of `rights`, and to the circle of `reach`."""
    count, whole = 0, span >= math.tau
    for eye in range(len(rights)):
        begun, size = count, first[eye + 1] - first[eye]
        angle = (math.atan2(wedges[first[eye], 3], wedges[first[eye], 2]) - rights[eye]) % math.tau - math.tau
        if not whole:
            count = _add(corners, count, begun, 0.0, 0.0, _OPEN)
        for turn in range(size if whole else 2 * size):
            wedge = first[eye] + turn % size
            ax, ay, bx, by = wedges[wedge, 2], wedges[wedge, 3], wedges[wedge, 4], wedges[wedge, 5]
            dx, dy, low, high = bx - ax, by - ay, 0.0, 1.0
            if not whole:
                before, angle = angle, angle + math.atan2(abs(ax * by - ay * bx), ax * bx + ay * by)
                if angle <= 1e-12 or before >= span - 1e-12:
                    continue
                low = _along(rights[eye], ax, ay, dx, dy) if before < 0 else low
                high = _along(rights[eye] + span, ax, ay, dx, dy) if angle > span else high
            # The wall is within reach from `enters` to `leaves`.
            square = dx * dx + dy * dy
            foot, inside = -(ax * dx + ay * dy) / square, reach * reach - (ax * dy - ay * dx) ** 2 / square
            half = math.sqrt(inside / square) if inside > 0 else 0.0
            enters, leaves = max(low, foot - half), min(high, foot + half)
            if not (inside > 0 and enters < leaves):
                enters = leaves = low
            for share, kind in ((low, _ARC), (enters, _WALL), (leaves, _ARC), (high, _OPEN)):
                x, y = ax + share * dx, ay + share * dy
                scale = min(reach / math.sqrt(x * x + y * y), 1.0)
                count = _add(corners, count, begun, x * scale, y * scale, kind)
        if whole:  # So that the outline closes on its first corner, and not a hair beside it.
            count = _add(corners, count, begun, corners[begun, 0], corners[begun, 1], _OPEN)
        ends[eye + 1] = count


@kernel
def _measure(corners: Floats, ends: Ints, sums: Floats) -> None:
    """Area, perimeter, open length, the area's two moments, and the least and greatest radius."""
    for eye in range(len(sums)):
        total = sums[eye]
        total[5] = np.inf
        for at in range(ends[eye], ends[eye + 1]):
            after = at + 1 if at + 1 < ends[eye + 1] else ends[eye]
            ax, ay, bx, by = corners[at, 0], corners[at, 1], corners[after, 0], corners[after, 1]
            dx, dy, cross, radius = bx - ax, by - ay, ax * by - ay * bx, math.sqrt(ax * ax + ay * ay)
            length, nearest = math.sqrt(dx * dx + dy * dy), radius
            if corners[at, 2] == _ARC:
                length = radius * math.atan2(abs(cross), ax * bx + ay * by)
                area, east, north = radius * length / 2, radius**2 * dy / 3, -(radius**2) * dx / 3
            else:
                area, east, north = cross / 2, cross * (ax + bx) / 6, cross * (ay + by) / 6
                if 0 < -(ax * dx + ay * dy) < length * length:
                    nearest = abs(cross) / length
            total[0] += area
            total[1] += length
            total[2] += length * (corners[at, 2] == _OPEN)
            total[3] += east
            total[4] += north
            total[5], total[6] = min(total[5], nearest), max(total[6], radius)
