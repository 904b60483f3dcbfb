"""The two changes that shrink a sound map and keep it sound: dropping a line, and swapping one in."""

import numpy as np

from urbanmorph_gis.analysis.axial.draft import (
    NEXT,
    OTHER,
    Draft,
    alone_in_a_street,
    has_bypass,
    link,
    new_stamp,
    set_drawn,
    unlink,
)
from urbanmorph_gis.analysis.axial.mesh import Mesh
from urbanmorph_gis.analysis.axial.rays import WORTH
from urbanmorph_gis.analysis.axial.sight import Watchers, hand_over, left_blind
from urbanmorph_gis.arrays import Ints
from urbanmorph_gis.kernels import kernel

NEEDED = 1 << 62  # the loss of a line that a ring or a connection depends on
_MOST_RIVALS = 16


@kernel
def _try_without(mesh: Mesh, draft: Draft, watchers: Watchers, line: int, most: int, detours: int) -> int:
    """Rub a line out if that blinds at most `most` points. Returns how many, or a number past `most`."""
    if alone_in_a_street(draft, line):
        return NEEDED
    set_drawn(draft, line, -1)
    loss = left_blind(mesh, draft, watchers, line, most) if has_bypass(draft, line, detours) else NEEDED
    if loss > most:
        set_drawn(draft, line, 1)
    return loss


@kernel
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


@kernel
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


@kernel
def swap(
    mesh: Mesh,
    draft: Draft,
    watchers: Watchers,
    start: int,
    stop: int,
    most: int,
    spare: int,
    detours: int,
    demand: float,
) -> int:
    """Draw each line of a range that replaces two others, or one worth less than `demand` times itself.

    Replacing two may blind `most` points, and `spare` in all. Returns what is left of `spare`.
    """
    rivals = np.empty(_MOST_RIVALS, np.int64)
    for line in range(start, stop):
        set_drawn(draft, line, 1)
        count, worth = _find_rivals(draft, line, rivals), draft.lines[line, WORTH] * demand
        if count == 0 or (count == 1 and draft.lines[rivals[0], WORTH] >= worth):
            set_drawn(draft, line, -1)
            continue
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
            spare -= loss
            for rival in rivals[:gone]:
                hand_over(watchers, rival)
        else:
            for rival in rivals[:gone]:
                set_drawn(draft, rival, 1)
            unlink(draft, line)
            set_drawn(draft, line, -1)
    return spare


@kernel
def _meets_any(draft: Draft, line: int) -> bool:
    row = draft.first_link[line]
    while row >= 0 and not draft.drawn[draft.links[row, OTHER]]:
        row = draft.links[row, NEXT]
    return bool(row >= 0)
