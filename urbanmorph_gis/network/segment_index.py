"""Finding which straight segments pass near a point, or cross each other, through a grid of buckets."""

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.kernels import inline_kernel, kernel

_LOW_HALF = 0xFFFFFFFF


class SegmentIndex:
    """Segments run from `points[first]` to `points[second]`. Each is filed in every cell within `reach`."""

    def __init__(self, points: Floats, first: Ints, second: Ints, reach: float) -> None:
        self._points = points - points.min(axis=0)
        self._first, self._second, self._reach = first, second, reach
        lengths = np.hypot(*(points[second] - points[first]).T)
        self._cell = max(2 * float(lengths.mean()), 8 * reach)
        arguments = (self._points, first, second, self._cell, reach)
        entries = np.empty(_file_segments(*arguments, np.empty(0, np.int64)), np.int64)
        _file_segments(*arguments, entries)
        entries.sort()
        self._entries = entries

    def near(self, vertices: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        """Each of `vertices` with each segment in reach that does not end at it.

        Gives the vertex, the segment, how far along it the nearest point lies (0 to 1), and the distance.
        """
        found = _near(
            self._points, self._first, self._second, self._entries, self._cell, self._reach, vertices
        )
        return found[:, 0].astype(np.int64), found[:, 1].astype(np.int64), found[:, 2], found[:, 3]

    def crossings(self, slack: float) -> tuple[Ints, Floats]:
        """Pairs of segments that cross, or touch within `slack`, and share no vertex.

        Gives the (k, 2) segments, and how far along each the crossing lies.
        """
        found = _crossings(self._points, self._first, self._second, self._entries, slack)
        pairs = found[:, :2].astype(np.int64)
        _, once = np.unique(pairs[:, 0] * len(self._first) + pairs[:, 1], return_index=True)
        return pairs[once], found[once, 2:]


@inline_kernel
def _bucket(column: int, row: int) -> int:
    # Far-apart cells may share a bucket, which only adds candidates.
    return (column * 46349 + row) & 0x7FFFFFFF


@kernel
def _file_segments(
    points: Floats, first: Ints, second: Ints, cell: float, reach: float, entries: Ints
) -> int:
    """Count the (bucket, segment) entries, and store them if there is room."""
    count = 0
    for segment in range(len(first)):
        left, right = first[segment], second[segment]
        if points[left, 0] > points[right, 0]:
            left, right = right, left
        x, y = points[left, 0], points[left, 1]
        dx, dy = points[right, 0] - x, points[right, 1] - y
        for column in range(int((x - reach) // cell), int((x + dx + reach) // cell) + 1):
            enter, leave = 0.0, 1.0
            if dx > 0:
                enter = max(0.0, (column * cell - reach - x) / dx)
                leave = min(1.0, ((column + 1) * cell + reach - x) / dx)
            low, high = y + min(enter * dy, leave * dy), y + max(enter * dy, leave * dy)
            for row in range(int((low - reach) // cell), int((high + reach) // cell) + 1):
                if len(entries):
                    entries[count] = _bucket(column, row) << 32 | segment
                count += 1
    return count


@kernel
def _append(rows: Floats, count: int, a: float, b: float, c: float, d: float) -> Floats:
    if count == len(rows):
        rows = np.concatenate((rows, rows))
    rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = a, b, c, d
    return rows


@kernel
def _near(
    points: Floats, first: Ints, second: Ints, entries: Ints, cell: float, reach: float, vertices: Ints
) -> Floats:
    found, count = np.empty((64, 4)), np.int64(0)
    for vertex in vertices:
        x, y = points[vertex, 0], points[vertex, 1]
        bucket = _bucket(int(x // cell), int(y // cell))
        for entry in range(np.searchsorted(entries, bucket << 32), len(entries)):
            if entries[entry] >> 32 != bucket:
                break
            segment = entries[entry] & _LOW_HALF
            a, b = first[segment], second[segment]
            dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
            px, py = x - points[a, 0], y - points[a, 1]
            if vertex in (a, b) or dx * dx + dy * dy == 0:
                continue
            along = min(1.0, max(0.0, (px * dx + py * dy) / (dx * dx + dy * dy)))
            squared = (px - along * dx) ** 2 + (py - along * dy) ** 2
            if squared <= reach * reach:
                found = _append(found, int(count), vertex, segment, along, np.sqrt(squared))
                count += 1
    return found[:count]


@kernel
def _crossings(points: Floats, first: Ints, second: Ints, entries: Ints, slack: float) -> Floats:
    found, count = np.empty((64, 4)), np.int64(0)
    for entry in range(len(entries)):
        one = entries[entry] & _LOW_HALF
        a, b = first[one], second[one]
        dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
        length = np.sqrt(dx * dx + dy * dy)
        for later in range(entry + 1, len(entries)):
            if entries[later] >> 32 != entries[entry] >> 32:
                break
            other = entries[later] & _LOW_HALF
            c, d = first[other], second[other]
            if c in (a, b) or d in (a, b):
                continue
            # How far the other segment's two ends lie to the left of this one.
            cx, cy = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
            ex, ey = points[d, 0] - points[a, 0], points[d, 1] - points[a, 1]
            side_c, side_d = (dx * cy - dy * cx) / length, (dx * ey - dy * ex) / length
            if min(side_c, side_d) > slack or max(side_c, side_d) < -slack or abs(side_c - side_d) <= slack:
                continue
            across = min(1.0, max(0.0, side_c / (side_c - side_d)))
            along = ((cx + across * (ex - cx)) * dx + (cy + across * (ey - cy)) * dy) / length
            if -slack <= along <= length + slack:
                found = _append(found, int(count), one, other, min(1.0, max(0.0, along / length)), across)
                count += 1
    return found[:count]
