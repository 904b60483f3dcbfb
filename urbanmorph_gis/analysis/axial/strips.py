"""Straight strips of street: finding the longest, and giving each piece of street to one of them."""

import math
from typing import NamedTuple

import numpy as np

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.kernels import kernel

_LONGEST_PATH = 8000  # vertices
_ALONG = math.cos(math.radians(30))  # a strip ends on a piece that runs along it, not round a corner
_BACKWARDS = -0.2  # cosine of the sharpest jog that a strip may take
_SHARED_WIDTHS = 3  # how far a strip may run along streets that already have a line


class Pieces(NamedTuple):
    """Streets cut into short straight pieces."""

    points: Floats
    ends: Ints  # (pieces, 2) points
    drawn: Bools  # per point: a vertex of the input, as opposed to a cut in a straight stretch
    first_at: Ints  # per point: its range in `at`
    at: Ints  # the pieces that meet at each point
    first_beside: Ints  # per piece: its range in `beside`
    beside: Ints  # the parallel pieces within the width of each piece
    width: float


class Cover(NamedTuple):
    """The lines so far. There is room for two lines per piece."""

    owner: Ints  # per piece: its line, or -1
    promise: Floats  # per piece: the gain of the last strip found along it
    lines: Floats  # rows of x, y, dx, dy, and the least and greatest distance along
    counters: Ints  # lines so far; searches so far
    visited: Ints  # per point: the last search that reached it


@kernel
def _narrowed(
    xy: Floats, count: int, x: float, y: float, width: float, low: float, high: float
) -> tuple[float, float]:
    """The slopes at which a strip holds (x, y) as well as the first `count` points. None if low > high."""
    for i in range(count):
        run, rise = x - xy[i, 0], y - xy[i, 1]
        if run < 0:
            run, rise = -run, -rise
        run = max(run, 1e-12 * width)
        low, high = max(low, (rise - width) / run), min(high, (rise + width) / run)
    return low, high


@kernel
def _grow(
    pieces: Pieces, cover: Cover, seed: int, path: Ints, work: Floats, route: Ints
) -> tuple[int, float]:
    """Write to `path` the pieces of the strip through `seed` that gains most; return their number and gain.

    The gain is the length of street that has no line yet. The search is depth first, straightest turn
    first, forwards and then backwards. A row of `work` holds a vertex's x and y in the seed's frame, the
    range of slopes, the gain, the distance run on shared street, and the x and y of the best path so far.
    A row of `route` holds the vertex and the piece that led to it.
    """
    points, ends, width = pieces.points, pieces.ends, pieces.width
    ox, oy = points[ends[seed, 0], 0], points[ends[seed, 0], 1]
    ux, uy = points[ends[seed, 1], 0] - ox, points[ends[seed, 1], 1] - oy
    length = math.sqrt(ux * ux + uy * uy)
    ux, uy = ux / length, uy / length
    cover.counters[1] += 1
    search = cover.visited[ends[seed, 0]] = cover.visited[ends[seed, 1]] = cover.counters[1]
    path[0], count, far_x, far_y = seed, 1, 0.0, 0.0
    work[0, 0], work[0, 1], work[1, 0], work[1, 1], route[1, 0] = 0.0, 0.0, length, 0.0, ends[seed, 1]
    low, high, gain = -1.0, 1.0, length
    for sense in (1.0, -1.0):
        base = top = settled = count
        work[top, 2], work[top, 3], work[top, 4], work[top, 5] = low, high, gain, 0.0
        while top >= base:
            here, best, best_cosine, onward = route[top, 0], -1, _BACKWARDS, -1
            for slot in range(pieces.first_at[here], pieces.first_at[here + 1]):
                piece = pieces.at[slot]
                there = ends[piece, 0] + ends[piece, 1] - here
                dx, dy = points[there, 0] - points[here, 0], points[there, 1] - points[here, 1]
                cosine = sense * (dx * ux + dy * uy) / math.sqrt(dx * dx + dy * dy)
                if cover.visited[there] != search and cosine > best_cosine:
                    best, best_cosine, onward = piece, cosine, there
            if best < 0 or top + 2 >= len(work):
                top, settled = top - 1, min(settled, top - 1)
                continue
            cover.visited[onward] = search
            px, py = points[onward, 0] - ox, points[onward, 1] - oy
            x, y = px * ux + py * uy, py * ux - px * uy
            new_low, new_high = _narrowed(work, top + 1, x, y, width, work[top, 2], work[top, 3])
            dx, dy = x - work[top, 0], y - work[top, 1]
            free = cover.owner[best] < 0
            shared = 0.0 if free else work[top, 5] + abs(dx)
            if new_low > new_high or shared > _SHARED_WIDTHS * width:
                continue
            top += 1
            work[top, 0], work[top, 1], work[top, 2], work[top, 3] = x, y, new_low, new_high
            work[top, 4], work[top, 5] = work[top - 1, 4] + (sense * dx if free else 0.0), shared
            route[top, 0], route[top, 1] = onward, best
            cx, cy = x - far_x, y - far_y
            along = dx * cx + dy * cy > _ALONG * math.sqrt((dx * dx + dy * dy) * (cx * cx + cy * cy))
            if along and work[top, 4] > gain and _may_end(pieces, cover, onward):
                for step in range(settled, top):
                    path[step] = route[step + 1, 1]
                    work[step + 1, 6], work[step + 1, 7] = work[step + 1, 0], work[step + 1, 1]
                count, settled, low, high, gain = top, top, new_low, new_high, work[top, 4]
        # Turn round: the best path becomes the fixed part, and the seed's tail the growing tip.
        for step in range(base + 1, count + 1):
            work[step, 0], work[step, 1] = work[step, 6], work[step, 7]
        far_x, far_y = work[count, 0], work[count, 1]
        work[0, 0], work[0, 1], work[count, 0], work[count, 1] = far_x, far_y, 0.0, 0.0
        route[count, 0] = ends[seed, 0]
    return count, gain


@kernel
def _may_end(pieces: Pieces, cover: Cover, point: int) -> bool:
    """A strip does not take part of a straight stretch, unless the rest has a line already."""
    slot = pieces.first_at[point]
    return bool(
        pieces.drawn[point] or max(cover.owner[pieces.at[slot]], cover.owner[pieces.at[slot + 1]]) >= 0
    )


@kernel
def _fit(pieces: Pieces, members: Ints, count: int, line: Floats, xy: Floats) -> None:
    """The least-squares line of some pieces, moved just enough to hold them in a strip of the width."""
    points, ends = pieces.points, pieces.ends
    ox, oy = points[ends[members[0], 0], 0], points[ends[members[0], 0], 1]
    total = sx = sy = sxx = sxy = syy = 0.0
    for piece in members[:count]:
        ax, ay = points[ends[piece, 0], 0] - ox, points[ends[piece, 0], 1] - oy
        dx, dy = points[ends[piece, 1], 0] - ox - ax, points[ends[piece, 1], 1] - oy - ay
        length, x, y = math.sqrt(dx * dx + dy * dy), ax + dx / 2, ay + dy / 2
        total, sx, sy = total + length, sx + length * x, sy + length * y
        sxx, syy = sxx + length * (x * x + dx * dx / 12), syy + length * (y * y + dy * dy / 12)
        sxy += length * (x * y + dx * dy / 12)
    angle = math.atan2(2 * (sxy - sx * sy / total), sxx - syy - (sx * sx - sy * sy) / total) / 2
    ox, oy, ux, uy = ox + sx / total, oy + sy / total, math.cos(angle), math.sin(angle)
    for i in range(2 * count):
        px, py = points[ends[members[i // 2], i % 2], 0] - ox, points[ends[members[i // 2], i % 2], 1] - oy
        xy[i, 0], xy[i, 1] = px * ux + py * uy, py * ux - px * uy
    width, low, high = 0.75 * pieces.width, 1.0, -1.0
    while low > high:
        width, low, high = width + pieces.width / 4, -1.0, 1.0
        for i in range(2 * count):
            low, high = _narrowed(xy, i, xy[i, 0], xy[i, 1], width, low, high)
    slope = min(max(0.0, low), high)
    norm = math.sqrt(1 + slope * slope)
    least, most, start, stop = np.inf, -np.inf, np.inf, -np.inf
    for i in range(2 * count):
        offset, along = (xy[i, 1] - slope * xy[i, 0]) / norm, (xy[i, 0] + slope * xy[i, 1]) / norm
        least, most, start, stop = min(least, offset), max(most, offset), min(start, along), max(stop, along)
    shift = min(max(0.0, most - width / 2), least + width / 2)
    ux, uy = (ux - slope * uy) / norm, (uy + slope * ux) / norm
    line[0], line[1], line[2], line[3], line[4], line[5] = (
        ox - shift * uy,
        oy + shift * ux,
        ux,
        uy,
        start,
        stop,
    )


@kernel
def _lies_by(pieces: Pieces, piece: int, line: Floats, reach: float) -> bool:
    """Whether a piece is within `reach` of a line sideways, and no more than half a width past its ends."""
    for point in pieces.ends[piece]:
        px, py = pieces.points[point, 0] - line[0], pieces.points[point, 1] - line[1]
        along = px * line[2] + py * line[3]
        if (
            abs(py * line[2] - px * line[3]) > reach
            or max(line[4] - along, along - line[5]) > pieces.width / 2
        ):
            return False
    return True


@kernel
def _host(pieces: Pieces, cover: Cover, path: Ints, count: int) -> int:
    """A line that the path meets and that can stand for all of it, or -1.

    That is so for a stub within half the width, and for a link or slip road within the whole width.
    """
    hosts, met, last = np.empty(8, np.int64), 0, -1
    reach = pieces.width / 2
    for step in range(2 * count):
        point = pieces.ends[path[step // 2], step % 2]
        for piece in pieces.at[pieces.first_at[point] : pieces.first_at[point + 1]]:
            if cover.owner[piece] >= 0 and met < len(hosts):
                reach = reach if last < 0 or last == point else pieces.width
                hosts[met], met, last = cover.owner[piece], met + 1, point
    for host in hosts[:met]:
        step = 0
        while step < count and _lies_by(pieces, path[step], cover.lines[host], reach):
            step += 1
        if step == count:
            return int(host)
    return -1


@kernel
def take_strips(pieces: Pieces, cover: Cover, seeds: Ints, least_gain: float) -> None:
    """Make a line of each strip through these seeds that gains at least so much street."""
    owner = cover.owner
    path, route = np.empty(2 * _LONGEST_PATH, np.int64), np.empty((_LONGEST_PATH, 2), np.int64)
    work, xy = np.empty((_LONGEST_PATH, 8)), np.empty((2 * len(path), 2))
    for seed in seeds:
        if owner[seed] >= 0 or cover.promise[seed] < least_gain:
            continue
        count, gain = _grow(pieces, cover, seed, path, work, route)
        if gain < least_gain:
            for piece in path[:count]:
                cover.promise[piece] = gain
            continue
        line = _host(pieces, cover, path, count)
        is_new = line < 0
        if is_new:
            line = cover.counters[0]
            cover.counters[0] += 1
            _fit(pieces, path, count, cover.lines[line], xy)
        for piece in path[:count]:
            if owner[piece] < 0:
                owner[piece] = line
        members = count
        for piece in path[: count if is_new else 0]:
            for twin in pieces.beside[pieces.first_beside[piece] : pieces.first_beside[piece + 1]]:
                if (
                    owner[twin] < 0
                    and members < len(path)
                    and _lies_by(pieces, twin, cover.lines[line], 1.25 * pieces.width)
                ):
                    owner[twin], path[members] = line, twin
                    members += 1
        if members > count:
            _fit(pieces, path, members, cover.lines[line], xy)
