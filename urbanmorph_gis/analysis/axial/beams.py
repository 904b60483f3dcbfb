"""Long lines found by following a *beam*: all the lines that pass the same run of portals.

Beside an axis, a line is offset = slope * along + shift. Keeping a corner to one side of it is a half-plane
of (slope, shift), so a beam is a convex polygon, which each further portal clips. That finds a line
that only just threads a crooked street, for the cost of a few rays.
"""

import math

import numpy as np

from urbanmorph_gis.analysis.axial.mesh import HAIR, Mesh
from urbanmorph_gis.analysis.axial.rays import DICE, WORTH, cast
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.kernels import bare_kernel, inner_kernel

Axis = tuple[float, float, float, float]  # a point and a unit direction

_MOST_CORNERS = 32
_FORKS = 20  # explored on both sides in one extension; after them a beam takes only the wider branch
_WHIM = 5.0  # a branch may count for up to this much more than its length, so that the choice varies
_LEFT_FREE = 0.4  # the chance that an end is not extended, which leaves the line room to meet others there
_DRAWS = 6  # lines drawn from a beam, of which the longest is kept
_SLANT = 1.42  # an offset over the distance that it stands for, at the steepest slope
# A beam is a row: the number of its corners, the gate it has reached, then each corner's slope and shift.
_SIZE, _GATE, _CORNERS = 0, 1, 2
_BEST, _SPARE = _FORKS + 1, _FORKS + 2


def new_beams() -> Floats:
    """Scratch: a stack of beams, of which the first is the one in hand."""
    return np.zeros((_SPARE + 1, _CORNERS + 2 * _MOST_CORNERS))


@inner_kernel
def _place(mesh: Mesh, axis: Axis, point: int) -> tuple[float, float, float]:
    """How far along the axis and to its left a corner is, and the offset by which lines must miss it."""
    x, y = mesh.points[point, 0] - axis[0], mesh.points[point, 1] - axis[1]
    # A line that threaded a finer gap could end just past it, with no room to be crossed.
    clearance = max(mesh.clearance[point], HAIR * mesh.width)
    return x * axis[2] + y * axis[3], y * axis[2] - x * axis[3], _SLANT * clearance


@inner_kernel
def _copy(beams: Floats, source: int, target: int) -> None:
    for column in range(_CORNERS + 2 * int(beams[source, _SIZE])):
        beams[target, column] = beams[source, column]


@inner_kernel
def _spread(beams: Floats, beam: int, along: float) -> tuple[float, float]:
    """The least and greatest offsets of a beam."""
    low, high = math.inf, -math.inf
    for corner in range(int(beams[beam, _SIZE])):
        offset = beams[beam, _CORNERS + 2 * corner] * along + beams[beam, _CORNERS + 2 * corner + 1]
        low, high = min(low, offset), max(high, offset)
    return low, high


@inner_kernel
def _clip(beams: Floats, beam: int, along: float, limit: float, hand: float) -> None:
    """Keep the lines that have the offset `limit` on their left (`hand` 1) or right (-1) at `along`."""
    size, end = int(beams[beam, _SIZE]), _CORNERS
    slope, shift = beams[beam, 2 * size], beams[beam, 2 * size + 1]
    room = hand * (limit - slope * along - shift)
    for corner in range(size):
        last_slope, last_shift, last_room = slope, shift, room
        slope, shift = beams[beam, _CORNERS + 2 * corner], beams[beam, _CORNERS + 2 * corner + 1]
        room = hand * (limit - slope * along - shift)
        # A beam that is full loses a corner, which only narrows it.
        if (room > 0) != (last_room > 0) and end < 2 * _MOST_CORNERS:
            share = last_room / (last_room - room)
            beams[_SPARE, end] = last_slope + share * (slope - last_slope)
            beams[_SPARE, end + 1] = last_shift + share * (shift - last_shift)
            end += 2
        if room > 0 and end < 2 * _MOST_CORNERS:
            beams[_SPARE, end], beams[_SPARE, end + 1] = slope, shift
            end += 2
    beams[beam, _SIZE] = (end - _CORNERS) // 2
    for column in range(_CORNERS, end):
        beams[beam, column] = beams[_SPARE, column]


@inner_kernel
def _next(side: int) -> int:
    return side + 1 if side < 2 else 0


@inner_kernel
def _post(mesh: Mesh, gate: int, hand: float) -> int:
    """The corner on the left (`hand` 1) or right (-1) of the way out by a gate."""
    triangle = gate // 3
    side = gate - 3 * triangle
    return int(mesh.corners[triangle, _next(side) if hand > 0 else side])


@inner_kernel
def _entered(mesh: Mesh, gate: int) -> tuple[int, int]:
    """The triangle beyond a gate, and its side there."""
    triangle = gate // 3
    onward = mesh.beyond[triangle, gate - 3 * triangle]
    return onward, (mesh.beyond[onward, 1] == triangle) + 2 * (mesh.beyond[onward, 2] == triangle)


@inner_kernel
def _extend(mesh: Mesh, axis: Axis, beams: Floats, gate: int, way: float, dice: Floats, roll: int) -> int:
    """Narrow the first beam to the part that runs far past a gate, and return its last triangle.

    It runs with the axis (`way` 1) or against it (-1). The wider branch of a fork is followed first.
    """
    top, forks, farthest, last = 0, _FORKS, -math.inf, -1
    while top >= 0:
        triangle, side = _entered(mesh, gate)
        right, left = _next(side), _next(_next(side))
        along, offset, clear = _place(mesh, axis, mesh.corners[triangle, left])
        low, high = _spread(beams, top, along)
        # How much of the beam passes to each side of the corner ahead.
        to_right, to_left = offset - clear - low, high - offset - clear
        if way < 0:
            to_right, to_left = to_left, to_right
        goes_right = to_right > 0 and mesh.beyond[triangle, right] >= 0
        goes_left = to_left > 0 and mesh.beyond[triangle, left] >= 0
        if not (goes_right or goes_left):
            roll += 1
            reach = way * along * (1 + _WHIM * dice[roll % DICE])
            if reach > farthest:
                farthest, last = reach, triangle
                _copy(beams, top, _BEST)
            top -= 1
            gate = int(beams[top, _GATE])
            continue
        turns_right = goes_right and (not goes_left or to_right > to_left)
        hand = way if turns_right else -way
        if goes_right and goes_left and forks > 0:
            _copy(beams, top, top + 1)
            _clip(beams, top, along, offset + hand * clear, -hand)
            beams[top, _GATE] = 3 * triangle + (left if turns_right else right)
            top, forks = top + 1, forks - 1
        if min(to_right, to_left) > -2 * clear:
            _clip(beams, top, along, offset - hand * clear, hand)
        gate = 3 * triangle + (right if turns_right else left)
    _copy(beams, _BEST, 0)
    return last


@inner_kernel
def _hold(mesh: Mesh, axis: Axis, beams: Floats, gates: Ints) -> bool:
    """Make the first beam that of a run of gates. The axis starts in the first. False if no line passes."""
    wide = 0.0
    for hand in (1.0, -1.0):
        along, offset, _ = _place(mesh, axis, _post(mesh, gates[0], hand))
        wide += abs(along) + abs(offset)
    for column, value in enumerate((4.0, 0.0, -1.0, -wide, 1.0, -wide, 1.0, wide, -1.0, wide)):
        beams[0, column] = value
    for hand in (1.0, -1.0):
        # The last gate comes first: with the first it leaves little for the others to cut.
        post = -1
        for k in range(-1, len(gates) - 1):
            before, post = post, _post(mesh, gates[k], hand)
            if post != before:
                along, offset, clear = _place(mesh, axis, post)
                low, high = _spread(beams, 0, along)
                if max(hand * low, hand * high) > hand * offset - clear:
                    _clip(beams, 0, along, offset - hand * clear, hand)
    return bool(beams[0, _SIZE] >= 3)


@inner_kernel
def long_line(
    mesh: Mesh, axis: Axis, beams: Floats, gates: Ints, dice: Floats, roll: int, line: Floats
) -> None:
    """Write to `line` one that passes a run of gates within 45 degrees of the axis, and goes far beyond."""
    line[WORTH] = 0.0
    if not _hold(mesh, axis, beams, gates):
        return
    triangle, side = _entered(mesh, gates[0])
    first = last = -1
    way = 1.0 if dice[roll % DICE] < 0.5 else -1.0
    for _ in range(2):
        roll += 1
        gate = gates[-1] if way > 0 else 3 * triangle + side
        reached = gate // 3
        if len(gates) == 1 or dice[roll % DICE] >= _LEFT_FREE:
            reached = _extend(mesh, axis, beams, gate, way, dice, roll + 9)
        first, last = (first, reached) if way > 0 else (reached, last)
        way = -way
    size, trial = int(beams[0, _SIZE]), beams[_SPARE]
    mid_slope = mid_shift = total = 0.0
    for corner in range(size):
        weight = 0.01 + dice[(roll + 20 + corner) % DICE] ** 4
        mid_slope += weight * beams[0, _CORNERS + 2 * corner]
        mid_shift += weight * beams[0, _CORNERS + 2 * corner + 1]
        total += weight
    mid_slope, mid_shift = mid_slope / total, mid_shift / total
    for _ in range(_DRAWS):
        # The longest lines lie at the beam's corners. Each is moved inwards, or two might coincide.
        roll += 2
        corner = _CORNERS + 2 * int(dice[roll % DICE] * size)
        inward = 0.01 + 0.99 * dice[(roll + 1) % DICE] ** 6
        slope, shift = beams[0, corner], beams[0, corner + 1]
        slope, shift = slope + inward * (mid_slope - slope), shift + inward * (mid_shift - shift)
        x, y, dx, dy = axis
        norm = math.sqrt(1 + slope * slope)
        cast(
            mesh,
            first,
            last,
            x - shift * dy,
            y + shift * dx,
            (dx - slope * dy) / norm,
            (dy + slope * dx) / norm,
            1.0,
            trial,
        )
        if trial[WORTH] > line[WORTH]:
            for column in range(len(line)):
                line[column] = trial[column]


@inner_kernel
def across(mesh: Mesh, gate: int, chance: float) -> Axis:
    """An axis out through the middle of a gate. It leans as `chance`, from 0 to 1, decides."""
    a, b, lean = _post(mesh, gate, -1.0), _post(mesh, gate, 1.0), 3 * chance - 1.5
    ex, ey = mesh.points[b, 0] - mesh.points[a, 0], mesh.points[b, 1] - mesh.points[a, 1]
    dx, dy = ey + lean * ex, lean * ey - ex
    norm = math.sqrt(dx * dx + dy * dy)
    return mesh.points[a, 0] + ex / 2, mesh.points[a, 1] + ey / 2, dx / norm, dy / norm


@bare_kernel
def through_each(mesh: Mesh, gates: Ints, beams: Floats, dice: Floats, rolls: Ints, lines: Floats) -> None:
    """Find a long line through each gate."""
    for i in range(len(gates)):
        long_line(
            mesh,
            across(mesh, gates[i], dice[rolls[i]]),
            beams,
            gates[i : i + 1],
            dice,
            rolls[i] + 1,
            lines[i],
        )
