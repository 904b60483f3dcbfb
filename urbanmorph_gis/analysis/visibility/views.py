"""What can be seen from a point: a fan of wedges, found by spreading from triangle to triangle."""

import numpy as np

from urbanmorph_gis.analysis.visibility.space import Space
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.kernels import kernel

_USUAL_WEDGES = 1024


def views(space: Space, eyes: Floats, triangles: Ints, reach: float) -> tuple[Ints, Floats]:
    """The view from eye `i` is `wedges[first[i]:first[i + 1]]`, anticlockwise. Returns `first, wedges`.

    A wedge is three points, measured from the eye: the corner that its right side grazes, and the right and
    left ends of the wall that it sees. Its left side is the next wedge's right. Past `reach`, a wedge may
    end short of its wall.
    """
    first, size = np.zeros(len(eyes) + 1, np.int64), _USUAL_WEDGES * len(eyes)
    stack = np.empty((len(space.points) + 3, 3), np.int64)
    while True:
        wedges = np.empty((size, 6))
        _spread(*space, np.ascontiguousarray(eyes), triangles, float(reach), stack, first, wedges)
        if first[-1] <= size:
            return first, wedges[: first[-1]]
        size = first[-1]


@kernel
def _meeting(dx: float, dy: float, ax: float, ay: float, bx: float, by: float) -> tuple[float, float]:
    """Where the ray through d meets the wall from a to b; exactly a, if the ray passes through it."""
    before, after = ax * dy - ay * dx, bx * dy - by * dx
    share = min(max(before / (before - after), 0.0), 1.0) if before != after else 0.0
    return ax + share * (bx - ax), ay + share * (by - ay)


@kernel
def _spread(
    points: Floats,
    tail: Ints,
    twin: Ints,
    touch: float,
    eyes: Floats,
    triangles: Ints,
    reach: float,
    stack: Ints,
    first: Ints,
    wedges: Floats,
) -> None:
    """A cone is the side it leaves by and the corners that bound it. Wedges without room are counted."""
    count = 0
    for eye in range(len(eyes)):
        x, y, base = eyes[eye, 0], eyes[eye, 1], 3 * triangles[eye]
        for k in range(3):
            stack[2 - k, 0], stack[2 - k, 1] = base + k, tail[base + k]
            stack[2 - k, 2] = tail[base + (k + 1) % 3]
        waiting = 3
        while waiting:
            waiting -= 1
            side, right, left = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
            rx, ry = points[right, 0] - x, points[right, 1] - y
            lx, ly = points[left, 0] - x, points[left, 1] - y
            a, b = tail[side], tail[side - 2 if side % 3 == 2 else side + 1]
            ax, ay, bx, by = points[a, 0] - x, points[a, 1] - y, points[b, 0] - x, points[b, 1] - y
            while twin[side] >= 0:
                if min(ax * ax + ay * ay, bx * bx + by * by) > reach * reach:
                    dx, dy = bx - ax, by - ay
                    foot = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0.0), 1.0)
                    if (ax + foot * dx) ** 2 + (ay + foot * dy) ** 2 > reach * reach:
                        break
                entry = twin[side]
                k = entry % 3
                on_right, on_left = entry - 2 if k == 2 else entry + 1, entry + 2 if k == 0 else entry - 1
                apex = tail[on_left]
                cx, cy = points[apex, 0] - x, points[apex, 1] - y
                # A corner in line with a nearer one splits nothing, so that no wedge is without width.
                least = touch * (abs(cx) + abs(cy))
                past_right, past_left = rx * cy - ry * cx > least, cx * ly - cy * lx > least
                if past_right and past_left:
                    stack[waiting, 0], stack[waiting, 1], stack[waiting, 2] = on_left, apex, left
                    waiting += 1
                    left, lx, ly = apex, cx, cy
                if past_right or (not past_left and rx * cx + ry * cy < 0):
                    side, bx, by = on_right, cx, cy
                else:
                    side, ax, ay = on_left, cx, cy
            if count < len(wedges):
                wedges[count, 0], wedges[count, 1] = rx, ry
                wedges[count, 2], wedges[count, 3] = _meeting(rx, ry, ax, ay, bx, by)
                wedges[count, 4], wedges[count, 5] = _meeting(lx, ly, bx, by, ax, ay)
            count += 1
        first[eye + 1] = count
