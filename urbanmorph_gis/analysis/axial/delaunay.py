"""Constrained Delaunay triangulation of points with whole coordinates.

GEOS's takes quadratic time in the number of holes, and Qhull has no constraints and loses points in the
slivers between real buildings. Here left and right are decided in exact integers, so the result is always a
triangulation, however thin its triangles.
"""

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Ints
from urbanmorph_gis.kernels import inline_kernel, kernel

BITS = 27  # coordinates lie in [0, 2**BITS], so that products fit in 64 bits
_CHUNK = 100_000


def constrained_delaunay(points: Ints, walls: Ints) -> tuple[Ints, Ints, Bools]:
    """Triangulate distinct points so that each wall (a pair of them) is a side.

    Returns each triangle's corners, anticlockwise; the side facing each of its sides; and which sides have
    a wall running along them in their own direction. Side `3 * triangle + k` starts at corner `k`. Three
    far points, numbered after the given ones, enclose the rest.
    """
    count = len(points)
    points = np.vstack([points, np.array([[-1, -1], [5, -1], [-1, 5]]) << BITS])
    tail, twin = np.zeros(3 * (2 * count + 1), np.int64), np.full(3 * (2 * count + 1), -1, np.int64)
    tail[:3] = count + np.arange(3)
    leaving = np.zeros(count + 3, np.int64)
    scratch = np.empty(len(tail), np.int64)
    order = _insertion_order(points[:count])
    for start, stop in progress.chunks(count, _CHUNK, "Meshing the open space"):
        _insert(points, order, start, stop, tail, twin, leaving, scratch)
    walled = np.zeros(len(tail), np.bool_)
    if not _constrain(points, walls, tail, twin, leaving, scratch, walled):
        raise ValueError("Walls must meet only at their ends.")
    return tail.reshape(-1, 3), twin.reshape(-1, 3), walled.reshape(-1, 3)


def _insertion_order(points: Ints) -> Ints:
    """Random rounds of doubling size keep flips few; snaking through each round keeps the walks short."""
    size = np.log2(1 + np.random.default_rng(0).permutation(len(points))).astype(np.int64)
    band = points[:, 1] >> (BITS - size // 2)
    return np.lexsort((np.where(band % 2, -points[:, 0], points[:, 0]), band, size))


@inline_kernel
def _after(side: int) -> int:
    return side - 2 if side % 3 == 2 else side + 1


@inline_kernel
def _before(side: int) -> int:
    return side + 2 if side % 3 == 0 else side - 1


@kernel
def _turn(points: Ints, a: int, b: int, c: int) -> int:
    """1 if `c` is left of the way from `a` to `b`, -1 if right, 0 if in line."""
    left = (points[b, 0] - points[a, 0]) * (points[c, 1] - points[a, 1])
    right = (points[b, 1] - points[a, 1]) * (points[c, 0] - points[a, 0])
    return int(left > right) - int(left < right)


@kernel
def _can_flip(points: Ints, tail: Ints, twin: Ints, side: int, only_to_improve: bool) -> bool:
    if twin[side] < 0:
        return False
    a, b, c, d = tail[side], tail[_after(side)], tail[_before(side)], tail[_before(twin[side])]
    if _turn(points, c, a, d) <= 0 or _turn(points, c, d, b) <= 0:
        return False
    if not only_to_improve or _turn(points, a, b, c) == 0:
        return True
    ax, ay = float(points[a, 0] - points[d, 0]), float(points[a, 1] - points[d, 1])
    bx, by = float(points[b, 0] - points[d, 0]), float(points[b, 1] - points[d, 1])
    cx, cy = float(points[c, 0] - points[d, 0]), float(points[c, 1] - points[d, 1])
    aa, bb, cc = ax * ax + ay * ay, bx * bx + by * by, cx * cx + cy * cy
    in_circle = aa * (bx * cy - by * cx) + bb * (cx * ay - cy * ax) + cc * (ax * by - ay * bx)
    # Only a gain beyond rounding error counts, or four points on a circle could be flipped for ever.
    return bool(in_circle > 1e-14 * (aa * (bb * cc) ** 0.5 + bb * (aa * cc) ** 0.5 + cc * (aa * bb) ** 0.5))


@kernel
def _set(tail: Ints, twin: Ints, leaving: Ints, side: int, point: int, facing: int) -> None:
    tail[side], twin[side], leaving[point] = point, facing, side
    if facing >= 0:
        twin[facing] = side


@kernel
def _flip(tail: Ints, twin: Ints, leaving: Ints, side: int) -> None:
    """Triangles abc and bad become dbc and cad. `side` (ab) becomes db, and its twin ca."""
    other = twin[side]
    ca, db = _before(side), _before(other)
    a, b, c, d, beyond_ca, beyond_db = tail[side], tail[other], tail[ca], tail[db], twin[ca], twin[db]
    _set(tail, twin, leaving, side, d, beyond_db)
    _set(tail, twin, leaving, other, c, beyond_ca)
    twin[ca], twin[db], leaving[a], leaving[b] = db, ca, _after(other), _after(side)


@kernel
def _insert(
    points: Ints, order: Ints, start: int, stop: int, tail: Ints, twin: Ints, leaving: Ints, stack: Ints
) -> None:
    for done in range(start, stop):
        point = order[done]
        side, passed = leaving[order[done - 1]] if done else 0, 0
        while passed < 3:
            if _turn(points, tail[side], tail[_after(side)], point) < 0:
                side, passed = twin[side], 0
            side, passed = _after(side), passed + 1
        bases = (side, 6 * done + 3, 6 * done + 6)
        corners = (tail[side], tail[_after(side)], tail[_before(side)])
        facing = (twin[side], twin[_after(side)], twin[_before(side)])
        for k in range(3):
            _set(tail, twin, leaving, bases[k], corners[k], facing[k])
            _set(tail, twin, leaving, _after(bases[k]), corners[(k + 1) % 3], _before(bases[(k + 1) % 3]))
            _set(tail, twin, leaving, _before(bases[k]), point, _after(bases[(k + 2) % 3]))
            stack[k] = bases[k]
        waiting = 3
        while waiting:
            side = stack[waiting - 1]
            if _can_flip(points, tail, twin, side, True):
                stack[waiting] = _after(twin[side])
                _flip(tail, twin, leaving, side)
                waiting += 1
            else:
                waiting -= 1


@kernel
def _side_towards(points: Ints, tail: Ints, twin: Ints, leaving: Ints, a: int, b: int) -> int:
    """The side from `a` that points at `b`, or else the one just clockwise of that direction."""
    side = leaving[a]
    while _turn(points, a, tail[_after(side)], b) < 0 or _turn(points, a, tail[_before(side)], b) >= 0:
        side = twin[_before(side)]
    return int(side)


@inline_kernel
def _name(a: int, b: int) -> int:
    """A side by its ends, the lower first: one cannot turn full circle round the three far points."""
    return min(a, b) << 32 | max(a, b)


@kernel
def _constrain(
    points: Ints, walls: Ints, tail: Ints, twin: Ints, leaving: Ints, queue: Ints, walled: Bools
) -> bool:
    """Flip away the sides that cross each wall (Sloan's method), then make the rest Delaunay again."""
    for wall in range(len(walls)):
        a, b = walls[wall, 0], walls[wall, 1]
        side = _after(_side_towards(points, tail, twin, leaving, a, b))
        head, end, apex = 0, 0, tail[side]
        while apex != b:
            if _turn(points, a, b, apex) == 0:
                return False
            queue[end] = _name(tail[side], tail[_after(side)])
            end += 1
            apex = tail[_before(twin[side])]
            side = _after(twin[side]) if _turn(points, a, b, apex) > 0 else _before(twin[side])
        while head < end:
            crossing = queue[head % len(queue)]
            head += 1
            side = _side_towards(points, tail, twin, leaving, crossing >> 32, crossing & 0xFFFFFFFF)
            if _can_flip(points, tail, twin, side, False):
                c, d = tail[_before(side)], tail[_before(twin[side])]
                _flip(tail, twin, leaving, side)
                if _turn(points, a, b, c) * _turn(points, a, b, d) >= 0:
                    continue
                crossing = _name(c, d)
            queue[end % len(queue)] = crossing
            end += 1
    for wall in range(len(walls)):
        side = _side_towards(points, tail, twin, leaving, walls[wall, 0], walls[wall, 1])
        if tail[_after(side)] != walls[wall, 1]:
            return False
        walled[side] = True
    settled = False
    while not settled:
        settled = True
        for side in range(len(tail)):
            other = twin[side]
            if (
                side < other
                and not (walled[side] or walled[other])
                and _can_flip(points, tail, twin, side, True)
            ):
                walled[side], walled[other] = walled[_before(other)], walled[_before(side)]
                walled[_before(side)] = walled[_before(other)] = settled = False
                _flip(tail, twin, leaving, side)
    return True
