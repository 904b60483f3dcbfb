"""The two changes that shrink a sound map and keep it sound: dropping a line, and swapping one in."""

import math

from urbanmorph_gis.analysis.axial.beams import across, long_line
from urbanmorph_gis.analysis.axial.draft import (
    NEXT,
    OTHER,
    Draft,
    alone_in_a_street,
    cut,
    has_bypass,
    is_alone,
    link,
    new_stamp,
    set_drawn,
    unlink,
)
from urbanmorph_gis.analysis.axial.mesh import Mesh
from urbanmorph_gis.analysis.axial.rays import DICE, WORTH
from urbanmorph_gis.analysis.axial.sight import Watchers, hand_over, left_blind
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.kernels import bare_kernel, inner_kernel

NEEDED = 1 << 62  # the loss of a line that a ring or a connection depends on
MOST_RIVALS = 16
_AFRESH = 0.3  # the share of challengers that start from one portal, in any direction


@inner_kernel
def _try_without(mesh: Mesh, draft: Draft, watchers: Watchers, line: int, most: int, detours: int) -> int:
    """Rub a line out if that blinds at most `most` points. Returns how many, or a number past `most`."""
    if alone_in_a_street(draft, line):
        return NEEDED
    set_drawn(draft, line, -1)
    loss = left_blind(mesh, draft, watchers, line, most) if has_bypass(draft, line, detours) else NEEDED
    if loss > most:
        set_drawn(draft, line, 1)
    return loss


@bare_kernel
def drop(
    mesh: Mesh,
    draft: Draft,
    watchers: Watchers,
    order: Ints,
    most: int,
    spare: int,
    detours: int,
    losses: Ints,
) -> int:
    """Drop in turn each line that blinds at most `most` points, and `spare` in all. Returns what is left."""
    for line in order:
        losses[line] = _try_without(mesh, draft, watchers, line, min(most, spare), detours)
        if not draft.drawn[line]:
            hand_over(watchers, line)
            spare -= losses[line]
    return spare


@inner_kernel
def _find_rivals(draft: Draft, line: int, rivals: Ints) -> int:
    """List the drawn lines that share a triangle with a newcomer, and that it might replace."""
    stamp, count = new_stamp(draft.counters), 0
    for piece in range(draft.offsets[line], draft.offsets[line + 1]):
        met = draft.first_piece[draft.triangle[piece]]
        while met >= 0 and count < len(rivals):
            other = draft.line[met]
            if draft.drawn[other] and draft.marks[other, 0] != stamp:
                draft.marks[other, 0] = stamp
                if not alone_in_a_street(draft, other):
                    rivals[count] = other
                    count += 1
            met = draft.next_piece[met]
    return count


@inner_kernel
def _swap(
    mesh: Mesh,
    draft: Draft,
    watchers: Watchers,
    line: int,
    rivals: Ints,
    most: int,
    spare: int,
    detours: int,
    demand: float,
) -> int:
    """Draw a newcomer if it replaces two, or one worth less than `demand` times itself.

    Replacing two may blind `most` points, and `spare` in all. Returns what is left of `spare`.
    """
    set_drawn(draft, line, 1)
    count, worth = _find_rivals(draft, line, rivals), draft.lines[line, WORTH] * demand
    if count == 0 or (count == 1 and draft.lines[rivals[0], WORTH] >= worth):
        set_drawn(draft, line, -1)
        return spare
    gone = 0
    if link(draft, line):
        for rival in rivals[:count]:
            # A newcomer that meets nothing can only stand in for a line that meets nothing.
            if draft.first_link[line] < 0 <= draft.first_link[rival] and _meets_any(draft, rival):
                continue
            _try_without(mesh, draft, watchers, rival, min(most, spare), detours)
            if not draft.drawn[rival]:
                rivals[gone] = rival
                gone += 1
    allowed = min(most * (gone - 1), spare)
    loss = NEEDED
    if gone > 1 or (gone == 1 and draft.lines[rivals[0], WORTH] < worth):
        loss = 0
        for rival in rivals[:gone]:
            loss += left_blind(mesh, draft, watchers, rival, allowed)
    if loss <= allowed:
        for rival in rivals[:gone]:
            hand_over(watchers, rival)
        return spare - loss
    for rival in rivals[:gone]:
        set_drawn(draft, rival, 1)
    unlink(draft, line)
    set_drawn(draft, line, -1)
    return spare


@inner_kernel
def _challenge(
    mesh: Mesh, draft: Draft, line: int, beams: Floats, dice: Floats, roll: int, found: Floats
) -> None:
    """Find a line through part of a drawn one: mostly the part that no other line stands in for."""
    found[WORTH] = 0.0
    start, stop = draft.offsets[line], draft.offsets[line + 1] - 1
    if start >= stop:
        return
    first, last = start, stop - 1
    while first < stop and not is_alone(draft, first):
        first += 1
    while last > first and not is_alone(draft, last):
        last -= 1
    kind, u, v = dice[roll % DICE], dice[(roll + 1) % DICE], dice[(roll + 2) % DICE]
    if kind < _AFRESH:
        first = last = start + int(u * (stop - start))
    elif first == stop:
        first, last = start + int(min(u, v) * (stop - start)), start + int(max(u, v) * (stop - start))
    else:
        first, last = first - int(u**8 * (first - start + 1)), last + int(v**8 * (stop - last))
    x, y, share = draft.lines[line, 0], draft.lines[line, 1], draft.span[first, 1]
    dx, dy = draft.lines[line, 2] - x, draft.lines[line, 3] - y
    length = math.sqrt(dx * dx + dy * dy)
    axis = (x + share * dx, y + share * dy, dx / length, dy / length)
    if kind < _AFRESH:
        axis = across(mesh, draft.gate[first], v)
    long_line(mesh, axis, beams, draft.gate[first : last + 1], dice, roll + 3, found)


@bare_kernel
def swap(
    mesh: Mesh,
    draft: Draft,
    watchers: Watchers,
    rivals: Ints,
    beams: Floats,
    dice: Floats,
    start: int,
    sources: Ints,
    rolls: Ints,
    most: int,
    spare: int,
    detours: int,
    demand: float,
) -> int:
    """Offer the map a newcomer for each of `sources`, in the pool's rows from `start`.

    A source is the line to challenge, or -1 if the row is filled already. Returns what is left of `spare`.
    """
    source = -1
    for i in range(len(sources)):
        line = start + i
        if i == 0 or sources[i] != sources[i - 1]:
            source = sources[i]
        if source >= 0 and draft.drawn[source]:
            _challenge(mesh, draft, source, beams, dice, rolls[i], draft.lines[line])
        if draft.lines[line, WORTH] > 0 and cut(mesh, draft, line):
            spare = _swap(mesh, draft, watchers, line, rivals, most, spare, detours, demand)
        if not draft.drawn[line]:
            draft.offsets[line + 1] = draft.offsets[line]
        elif source >= 0 and not draft.drawn[source]:
            source = line
    return spare


@inner_kernel
def _meets_any(draft: Draft, line: int) -> bool:
    row = draft.first_link[line]
    while row >= 0 and not draft.drawn[draft.links[row, OTHER]]:
        row = draft.links[row, NEXT]
    return bool(row >= 0)
