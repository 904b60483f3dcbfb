"""Sight lines: casting them from wall to wall and, on cells, turning them until they are long."""

import math

import numpy as np

from urbanmorph_gis.analysis.axial.mesh import Mesh
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.kernels import bare_kernel, inner_kernel, kernel

# A line is a row: its ends x0, y0, x1, y1, then these.
FIRST = 4  # the triangle in which it starts
WORTH = 5  # its length, or 0 for no line
COLUMNS = 6
OFF_CENTRE = 0.01  # on cells, what a line that joins no two cell centres is worth beside one that does
DICE = 1 << 14  # random numbers in the table that the kernels draw from
_END_GAP = 0.002  # of the usual width


@inner_kernel
def way_out(points: Floats, corners: Ints, triangle: int, x: float, y: float, dx: float, dy: float) -> int:
    """The side by which a line through (x, y) leaves a triangle, or -1 if it misses."""
    a, b, c = corners[triangle, 0], corners[triangle, 1], corners[triangle, 2]
    left_a = dx * (points[a, 1] - y) > dy * (points[a, 0] - x)
    left_b = dx * (points[b, 1] - y) > dy * (points[b, 0] - x)
    left_c = dx * (points[c, 1] - y) > dy * (points[c, 0] - x)
    if left_b and not left_a:
        return 0
    if left_c and not left_b:
        return 1
    return 2 if left_a and not left_c else -1


@inner_kernel
def distance_to(points: Floats, a: int, b: int, x: float, y: float, dx: float, dy: float) -> float:
    """How far a line runs from (x, y) before it meets the side from point `a` to point `b`."""
    ex, ey = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    return float(((points[a, 0] - x) * ey - (points[a, 1] - y) * ex) / (dx * ey - dy * ex))


@inner_kernel
def _reach(
    mesh: Mesh, triangle: int, x: float, y: float, dx: float, dy: float, care: float
) -> tuple[float, int]:
    """How far a ray runs, and its last triangle: -1 if it passes within `care` clearances of a corner."""
    points, corners = mesh.points, mesh.corners
    while True:
        side = way_out(points, corners, triangle, x, y, dx, dy)
        if side < 0:
            return 0.0, -1
        a, b = corners[triangle, side], corners[triangle, (side + 1) % 3]
        right = dy * (points[a, 0] - x) - dx * (points[a, 1] - y)
        left = dx * (points[b, 1] - y) - dy * (points[b, 0] - x)
        if right < care * mesh.clearance[a] or left < care * mesh.clearance[b]:
            return 0.0, -1
        if mesh.beyond[triangle, side] < 0:
            break
        triangle = mesh.beyond[triangle, side]
    wall = distance_to(points, a, b, x, y, dx, dy)
    # Stop just short of the wall, so that rounding never puts the end inside a building.
    back = max(way_out(points, corners, triangle, x, y, -dx, -dy), 0)
    entry = distance_to(points, corners[triangle, back], corners[triangle, (back + 1) % 3], x, y, dx, dy)
    return wall - min(_END_GAP * mesh.width, (wall - entry) / 4), triangle


@inner_kernel
def cast(
    mesh: Mesh, first: int, last: int, x: float, y: float, dx: float, dy: float, care: float, line: Floats
) -> None:
    """Write to `line` the sight line through (x, y). It is known to be clear from `first` to `last`."""
    line[WORTH] = 0.0
    ahead, last = _reach(mesh, last, x, y, dx, dy, care)
    if last < 0:
        return
    behind, first = _reach(mesh, first, x, y, -dx, -dy, care)
    if first >= 0:
        line[0], line[1], line[2], line[3] = x - behind * dx, y - behind * dy, x + ahead * dx, y + ahead * dy
        line[FIRST], line[WORTH] = first, ahead + behind


@inner_kernel
def _cast(
    mesh: Mesh, triangle: int, x: float, y: float, qx: float, qy: float, care: float, line: Floats
) -> None:
    """Write to `line` the sight line through a triangle that passes (x, y) and (qx, qy)."""
    line[WORTH] = 0.0
    span = math.sqrt((qx - x) ** 2 + (qy - y) ** 2)
    if span > 0:
        cast(mesh, triangle, triangle, x, y, (qx - x) / span, (qy - y) / span, care, line)


@bare_kernel
def cast_all(mesh: Mesh, triangles: Ints, through: Floats, care: float, lines: Floats) -> None:
    """Cast a line through each triangle and the pair of points in that row of `through`."""
    for i in range(len(triangles)):
        _cast(mesh, triangles[i], through[i, 0], through[i, 1], through[i, 2], through[i, 3], care, lines[i])


@inner_kernel
def _keep_if_longer(points: Floats, a: int, b: int, trial: Floats, best: Floats) -> None:
    """The trial must also pass between the points `a` and `b`."""
    if trial[WORTH] > best[WORTH]:
        dx, dy = trial[2] - trial[0], trial[3] - trial[1]
        left_a = dx * (points[a, 1] - trial[1]) > dy * (points[a, 0] - trial[0])
        left_b = dx * (points[b, 1] - trial[1]) > dy * (points[b, 0] - trial[0])
        if left_a != left_b:
            for column in range(COLUMNS):
                best[column] = trial[column]


@kernel
def _longest(mesh: Mesh, gate: int, turns: int, steps: int, dice: Floats, roll: int, best: Floats) -> None:
    """Find a long line through `gate` (3 x triangle + side): try `turns` directions, then nudge the best.

    The last nudges put it through two cell centres.
    With no turns the nudging starts from the line in `best`, and the first nudge is kept even if shorter.
    """
    points, triangle = mesh.points, gate // 3
    a, b = mesh.corners[triangle, gate % 3], mesh.corners[triangle, (gate + 1) % 3]
    ex, ey = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    trial = np.zeros(COLUMNS)
    best[WORTH] = 0.0
    for turn in range(turns):
        share = 0.2 + 0.6 * dice[(roll + turn + 1) % DICE]
        x, y = points[a, 0] + share * ex, points[a, 1] + share * ey
        angle = math.pi * (turn + dice[roll % DICE]) / turns
        _cast(mesh, triangle, x, y, x + math.cos(angle), y + math.sin(angle), 1.0, trial)
        _keep_if_longer(points, a, b, trial, best)
    if turns and best[WORTH] == 0:
        return
    free = 0.0
    for step in range(steps + steps // 2 + 4):
        roll += 3
        if step == steps:
            free, best[WORTH] = best[WORTH], 0.0
        dx, dy = best[2] - best[0], best[3] - best[1]
        length = math.sqrt(dx * dx + dy * dy)
        dx, dy = dx / length, dy / length
        size = min(max(mesh.width, 0.3 * math.sqrt(ex * ex + ey * ey)), length) * 0.02 ** dice[roll % DICE]
        start, end = size * (2 * dice[(roll + 1) % DICE] - 1), size * (2 * dice[(roll + 2) % DICE] - 1)
        x, y, qx, qy = best[0] - start * dy, best[1] + start * dx, best[2] - end * dy, best[3] + end * dx
        if step >= steps:
            inset = 0.5 + min(2.0, length / 8) * dice[(roll + 3) % DICE]
            x, y = np.rint(x + inset * dx), np.rint(y + inset * dy)
            qx, qy = np.rint(qx - inset * dx), np.rint(qy - inset * dy)
        _cast(mesh, triangle, x, y, qx, qy, 1.0, trial)
        if step < steps or (_holds(trial, x, y) and _holds(trial, qx, qy)):
            _keep_if_longer(points, a, b, trial, best)
    if best[WORTH] == 0:
        best[WORTH] = free * OFF_CENTRE


@inner_kernel
def _holds(line: Floats, x: float, y: float) -> bool:
    return bool((x - line[0]) * (x - line[2]) + (y - line[1]) * (y - line[3]) < 0)


@kernel
def stretch_all(
    mesh: Mesh, gates: Ints, turns: int, steps: int, dice: Floats, rolls: Ints, lines: Floats
) -> None:
    """Find a long line through each gate."""
    for i in range(len(gates)):
        _longest(mesh, gates[i], turns, steps, dice, rolls[i], lines[i])
