"""Which open points see a line. Each watches one line, and looks for another only when that one goes."""

from typing import NamedTuple

import numpy as np

from urbanmorph_gis.analysis.axial.draft import Draft
from urbanmorph_gis.analysis.axial.mesh import Mesh
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.kernels import bare_kernel, inner_kernel

_MOST_CONES = 1 << 14  # a point that finds no line in this many triangles counts as seeing none


class Watchers(NamedTuple):
    """Points spread evenly over the open space."""

    points: Floats
    triangles: Ints
    first: Ints  # per line: the head of its list of watchers
    following: Ints  # per point: the next in its list
    sees: Ints  # per point: the line it found when it last looked, or -1
    cones: Floats  # scratch: the right and left edges of a view
    gates: Ints  # scratch: the triangle that each view enters, and the one it comes from


def new_watchers(points: Floats, triangles: Ints, lines: int) -> Watchers:
    """Watchers who have not looked yet, for a pool of `lines` lines."""
    first, following, sees = (np.full(size, -1, np.int64) for size in (lines, len(points), len(points)))
    cones, gates = np.empty((_MOST_CONES, 4)), np.empty((_MOST_CONES, 2), np.int64)
    return Watchers(points, triangles, first, following, sees, cones, gates)


@inner_kernel
def _line_in_view(mesh: Mesh, draft: Draft, watchers: Watchers, point: int) -> int:
    """A drawn line that the point sees, or -1. The view spreads through portals, nearest first."""
    x, y = watchers.points[point, 0], watchers.points[point, 1]
    cones, gates, lines = watchers.cones, watchers.gates, draft.lines
    gates[0, 0], gates[0, 1] = watchers.triangles[point], -1
    cone, count = 0, 1
    while cone < count:
        triangle, source = gates[cone, 0], gates[cone, 1]
        rx, ry, lx, ly = cones[cone, 0], cones[cone, 1], cones[cone, 2], cones[cone, 3]
        piece = draft.first_piece[triangle]
        while piece >= 0:
            line = draft.line[piece]
            if draft.drawn[line]:
                if cone == 0:
                    return int(line)
                ox, oy = lines[line, 0] - x, lines[line, 1] - y
                dx, dy = lines[line, 2] - lines[line, 0], lines[line, 3] - lines[line, 1]
                low, high = draft.span[piece, 0], draft.span[piece, 1]
                for inside, rate in (
                    (rx * oy - ry * ox, rx * dy - ry * dx),
                    (ox * ly - oy * lx, dx * ly - dy * lx),
                ):
                    if rate >= 0:
                        low = max(low, -inside / abs(rate))
                    else:
                        high = min(high, -inside / rate)
                if low < high:
                    return int(line)
            piece = draft.next_piece[piece]
        for side in range(3):
            onward = mesh.beyond[triangle, side]
            if onward < 0 or onward == source or count == len(cones):
                continue
            a, b = mesh.corners[triangle, side], mesh.corners[triangle, (side + 1) % 3]
            ax, ay = mesh.points[a, 0] - x, mesh.points[a, 1] - y
            bx, by = mesh.points[b, 0] - x, mesh.points[b, 1] - y
            if cone > 0 and rx * ay < ry * ax:
                ax, ay = rx, ry
            if cone > 0 and bx * ly < by * lx:
                bx, by = lx, ly
            if ax * by > ay * bx:
                cones[count, 0], cones[count, 1], cones[count, 2], cones[count, 3] = ax, ay, bx, by
                gates[count, 0], gates[count, 1] = onward, triangle
                count += 1
        cone += 1
    return -1


@bare_kernel
def look(mesh: Mesh, draft: Draft, watchers: Watchers, start: int, stop: int) -> int:
    """Give each point in a range a line to watch. Returns how many see none."""
    blind = 0
    for point in range(start, stop):
        line = watchers.sees[point] = _line_in_view(mesh, draft, watchers, point)
        if line < 0:
            blind += 1
        else:
            watchers.following[point], watchers.first[line] = watchers.first[line], point
    return blind


@inner_kernel
def left_blind(mesh: Mesh, draft: Draft, watchers: Watchers, line: int, most: int) -> int:
    """How many watchers of a rubbed-out line see no other. Counting stops once past `most`."""
    blind, before, point = 0, -1, watchers.first[line]
    while point >= 0 and blind <= most:
        after = watchers.following[point]
        if watchers.sees[point] < 0 or not draft.drawn[watchers.sees[point]]:
            watchers.sees[point] = _line_in_view(mesh, draft, watchers, point)
        if watchers.sees[point] < 0:
            blind += 1
        if watchers.sees[point] < 0 and before >= 0:  # To the front, so that the next count ends sooner.
            watchers.following[before] = after
            watchers.following[point], watchers.first[line] = watchers.first[line], point
        else:
            before = point
        point = after
    return blind


@inner_kernel
def hand_over(watchers: Watchers, line: int) -> None:
    """Move a line's watchers to the lines that `left_blind` found for them."""
    point, watchers.first[line] = watchers.first[line], -1
    while point >= 0:
        after, seen = watchers.following[point], watchers.sees[point]
        if seen >= 0:
            watchers.following[point], watchers.first[seen] = watchers.first[seen], point
        point = after
