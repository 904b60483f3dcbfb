"""A map in the making: a pool of lines, some of them drawn, and where the drawn ones cross.

Each portal has a random 64-bit tag, and the *way* of a path is the XOR of the tags of the portals it
crosses. Two paths between the same places have the same way just when no block lies between them. So a
line can go, with every ring still closed and the map still in one piece, exactly when the lines it joins
can reach each other by the same ways without it.
"""

import math
from typing import NamedTuple

import numpy as np

from urbanmorph_gis.analysis.axial.mesh import Mesh
from urbanmorph_gis.analysis.axial.rays import COLUMNS, FIRST, distance_to, way_out
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.kernels import bare_kernel, inner_kernel

_FIRM = 1e-6  # of the usual width: lines must overshoot each other by this much to count as crossing
_DOUBTFUL = 1e-3  # and a newcomer may not end this near another line
_TABLE = 1 << 15
_LINKS, _STAMP = 0, 1
OTHER, WAY, NEXT = 0, 1, 2


class Draft(NamedTuple):
    """A *piece* is the part of a line in one triangle. Lists are linked, newest first, and end at -1."""

    lines: Floats
    drawn: Bools
    offsets: Ints  # each line's range of pieces
    line: Ints  # per piece
    triangle: Ints  # per piece
    gate: Ints  # per piece: 3 x triangle + the side it leaves by
    portal: Ints  # per piece: the portal it leaves by, or -1 at the line's end
    way: Ints  # per piece: the way to it from the line's start
    span: Floats  # per piece: where it starts and ends, as shares of the line
    first_piece: Ints  # per triangle
    next_piece: Ints
    first_link: Ints  # per line
    links: Ints  # rows of OTHER line, WAY from this line's start to that one's, NEXT link
    crossers: Ints  # per portal: drawn lines through it
    tags: Ints  # per portal
    parting: Bools  # per portal
    width: float
    counters: Ints
    marks: Ints  # scratch, per line: a stamp, a way, and whether it is sought
    queue: Ints  # scratch for the search
    table: Ints


def new_draft(mesh: Mesh, tags: Ints, lines: Floats, *, drawn: bool = True, tries: int = 0) -> Draft:
    """Pool the lines, with room for `tries` times as many more."""
    count = len(lines) * (1 + tries)
    room, links = 8 * len(mesh.corners) + 48 * len(lines) + 16 * count, 36 * count
    while True:
        line, triangle, gate, portal, way, next_piece = np.empty((6, room), np.int64)
        draft = Draft(
            np.vstack([lines, np.zeros((count - len(lines), COLUMNS))]),
            np.zeros(count, np.bool_),
            np.zeros(count + 1, np.int64),
            line,
            triangle,
            gate,
            portal,
            way,
            np.empty((room, 2)),
            np.full(len(mesh.corners), -1, np.int64),
            next_piece,
            np.full(count, -1, np.int64),
            np.empty((links, 3), np.int64),
            np.zeros(len(mesh.parting), np.int64),
            tags,
            mesh.parting,
            mesh.width,
            np.zeros(2, np.int64),
            np.zeros((count, 3), np.int64),
            np.empty((2, _TABLE // 2, 2), np.int64),
            np.zeros((_TABLE, 2), np.int64),
        )
        if _pool_first(mesh, draft, len(lines), drawn) and min(tries, 4) * draft.offsets[len(lines)] < room:
            return draft
        room, links = 4 * room, 4 * links


@bare_kernel
def _pool_first(mesh: Mesh, draft: Draft, count: int, drawn: bool) -> bool:
    """False if there is too little room."""
    for line in range(count):
        if 2 * (draft.counters[_LINKS] + 2 * line) > len(draft.links) or not cut(mesh, draft, line):
            return False
        if drawn:
            set_drawn(draft, line, 1)
            link(draft, line)
    return True


@inner_kernel
def cut(mesh: Mesh, draft: Draft, line: int) -> bool:
    """Cut the newest line into pieces. False if there is no room for them."""
    points, corners, lines = mesh.points, mesh.corners, draft.lines
    x, y = lines[line, 0], lines[line, 1]
    dx, dy = lines[line, 2] - x, lines[line, 3] - y
    triangle, piece, way, share = int(lines[line, FIRST]), draft.offsets[line], 0, 0.0
    while triangle >= 0:
        side = way_out(points, corners, triangle, x, y, dx, dy)
        if side < 0:
            break
        if piece == len(draft.line):
            return False
        a, b = corners[triangle, side], corners[triangle, side + 1 if side < 2 else 0]
        portal = mesh.portals[triangle, side]
        draft.line[piece], draft.triangle[piece], draft.gate[piece] = line, triangle, 3 * triangle + side
        draft.portal[piece], draft.way[piece], draft.span[piece, 0] = portal, way, share
        share = draft.span[piece, 1] = min(distance_to(points, a, b, x, y, dx, dy), 1.0)
        triangle, piece, way = mesh.beyond[triangle, side], piece + 1, way ^ draft.tags[portal]
    draft.offsets[line + 1] = piece
    return True


@inner_kernel
def new_stamp(counters: Ints) -> int:
    """A number that no mark holds yet."""
    counters[_STAMP] += 1
    return int(counters[_STAMP])


@inner_kernel
def set_drawn(draft: Draft, line: int, change: int) -> None:
    """Draw a line (+1) or rub it out (-1). It keeps its links."""
    draft.drawn[line] = change > 0
    for piece in range(draft.offsets[line], draft.offsets[line + 1] - 1):
        draft.crossers[draft.portal[piece]] += change


@inner_kernel
def is_alone(draft: Draft, piece: int) -> bool:
    """Whether no other line leaves by this piece's portal, which a ring must cross."""
    return bool(draft.crossers[draft.portal[piece]] == 1 and draft.parting[draft.portal[piece]])


@inner_kernel
def alone_in_a_street(draft: Draft, line: int) -> bool:
    """Whether this is the only line somewhere between two blocks: the quick proof that it must stay."""
    for piece in range(draft.offsets[line], draft.offsets[line + 1] - 1):  # noqa: SIM110 (numba lacks any)
        if is_alone(draft, piece):
            return True
    return False


@inner_kernel
def link(draft: Draft, line: int) -> bool:
    """Enter a line in its triangles and link it to those it crosses. False if a crossing is doubtful."""
    lines, links, marks, counters = draft.lines, draft.links, draft.marks, draft.counters
    x, y = lines[line, 0], lines[line, 1]
    dx, dy = lines[line, 2] - x, lines[line, 3] - y
    length = math.sqrt(dx * dx + dy * dy)
    stamp, sound = new_stamp(counters), True
    for piece in range(draft.offsets[line], draft.offsets[line + 1]):
        met = draft.first_piece[draft.triangle[piece]]
        draft.next_piece[piece], draft.first_piece[draft.triangle[piece]] = met, piece
        while met >= 0:
            other, way = draft.line[met], draft.way[piece] ^ draft.way[met]
            met = draft.next_piece[met]
            if not draft.drawn[other] or marks[other, 0] == stamp:
                continue
            ox, oy = lines[other, 0] - x, lines[other, 1] - y
            ex, ey = lines[other, 2] - lines[other, 0], lines[other, 3] - lines[other, 1]
            turn = dx * ey - dy * ex
            here, there = (ox * ey - oy * ex) / turn, (ox * dy - oy * dx) / turn
            if not draft.span[piece, 0] - 1e-9 <= here <= draft.span[piece, 1] + 1e-9:
                continue
            marks[other, 0] = stamp
            overshoot = abs(turn) * min(
                min(here, 1 - here) / math.sqrt(ex * ex + ey * ey), min(there, 1 - there) / length
            )
            if abs(overshoot) < _DOUBTFUL * draft.width or counters[_LINKS] + 2 > len(links):
                sound = False
            if overshoot > _FIRM * draft.width and counters[_LINKS] + 2 <= len(links):
                for tail, head in ((line, other), (other, line)):
                    row = counters[_LINKS]
                    links[row, OTHER], links[row, WAY], links[row, NEXT] = head, way, draft.first_link[tail]
                    draft.first_link[tail] = row
                    counters[_LINKS] += 1
    return sound


@inner_kernel
def unlink(draft: Draft, line: int) -> None:
    """Undo the latest `link`."""
    for piece in range(draft.offsets[line], draft.offsets[line + 1]):
        draft.first_piece[draft.triangle[piece]] = draft.next_piece[piece]
    while draft.first_link[line] >= 0:
        row = draft.first_link[line]
        draft.first_link[line] = draft.links[row, NEXT]
        draft.first_link[draft.links[row, OTHER]] = draft.links[row + 1, NEXT]
        draft.counters[_LINKS] -= 2


@inner_kernel
def _reaches(draft: Draft, start: int, way: int, stamp: int, sought: int, detours: int) -> bool:
    """Whether the `sought` marked lines can be reached, each by its marked way, through `detours` others."""
    links, marks, queue, table = draft.links, draft.marks, draft.queue, draft.table
    queue[0, 0, 0], queue[0, 0, 1] = start, way
    near, far, next_far, entered = 1, 0, 0, 1
    while sought > 0:
        if near > 0:
            near -= 1
            line, way = queue[0, near, 0], queue[0, near, 1]
        elif next_far < min(far, detours):
            line, way = queue[1, next_far, 0], queue[1, next_far, 1]
            next_far += 1
        else:
            return False
        row = draft.first_link[line]
        while row >= 0 and entered < queue.shape[1]:
            other, onward = links[row, OTHER], way ^ links[row, WAY]
            row = links[row, NEXT]
            if not draft.drawn[other]:
                continue
            if marks[other, 0] == stamp and marks[other, 1] == onward:
                if marks[other, 2] >= 0:
                    sought -= marks[other, 2]
                    marks[other, 2] = -1
                    queue[0, near, 0], queue[0, near, 1] = other, onward
                    near, entered = near + 1, entered + 1
            elif far < detours:
                key = onward + other * 0x9E3779B1
                slot = key & (_TABLE - 1)
                while table[slot, 0] == stamp and table[slot, 1] != key:
                    slot = (slot + 1) & (_TABLE - 1)
                if table[slot, 0] != stamp:
                    table[slot, 0], table[slot, 1] = stamp, key
                    queue[1, far, 0], queue[1, far, 1] = other, onward
                    far, entered = far + 1, entered + 1
    return True


@inner_kernel
def has_bypass(draft: Draft, line: int, detours: int) -> bool:
    """Whether the lines that a rubbed-out line joined still reach each other, with no block between."""
    marks, stamp = draft.marks, new_stamp(draft.counters)
    # Lines that share a triangle with this one are the likely bypass, so they do not count as detours.
    for piece in range(draft.offsets[line], draft.offsets[line + 1]):
        met = draft.first_piece[draft.triangle[piece]]
        while met >= 0:
            other = draft.line[met]
            marks[other, 0], marks[other, 1], marks[other, 2] = stamp, draft.way[piece] ^ draft.way[met], 0
            met = draft.next_piece[met]
    row, start, joined = draft.first_link[line], -1, 0
    while row >= 0:
        if draft.drawn[draft.links[row, OTHER]]:
            start = draft.links[row, OTHER]
            marks[start, 1], marks[start, 2] = draft.links[row, WAY], 1
            joined += 1
        row = draft.links[row, NEXT]
    if joined < 2:
        return True
    marks[start, 2] = -1
    return _reaches(draft, start, marks[start, 1], stamp, joined - 1, detours)


@bare_kernel
def are_joined(draft: Draft, pairs: Ints, detours: int, joined: Bools) -> None:
    """For pairs of pieces in one triangle: whether the map leads from one to the other round no block."""
    marks = draft.marks
    for i in range(len(pairs)):
        start, goal = draft.line[pairs[i, 0]], draft.line[pairs[i, 1]]
        stamp = new_stamp(draft.counters)
        marks[goal, 0], marks[goal, 1], marks[goal, 2] = stamp, draft.way[pairs[i, 1]], 1
        joined[i] = _reaches(draft, start, draft.way[pairs[i, 0]], stamp, int(start != goal), detours)
