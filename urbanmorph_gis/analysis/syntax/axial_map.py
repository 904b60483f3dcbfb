"""From drawn lines to an axial map: which rows count, which lines meet, and what looks wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.contacts import Contacts, Unlinks, apply_unlinks, find_contacts
from urbanmorph_gis.analysis.syntax.faults import Faults
from urbanmorph_gis.analysis.syntax.polylines import NOISE, Polylines, single_lines
from urbanmorph_gis.analysis.syntax.unlink_field import Passes, apply_passes
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError

BENT = 1.001
"""A line longer than this times the distance between its ends is not straight: a kink of about 5 degrees."""
_REMEDY = "For centre lines use `angular` without --from-axial, or draw their axial map with `axial`."


@dataclass(frozen=True)
class LinkedLines:
    """The usable lines of a map and where they meet."""

    lines: Polylines
    rows: Ints
    """The input row of each line."""
    contacts: Contacts
    unlinks: Unlinks
    faults: Faults
    field_points: Geometries | None = None
    """Where each unlink is, if they came from the lines' field."""


def link_lines(
    geometries: Geometries,
    unlinks: Floats | None,
    *,
    gap: float,
    unlink_distance: float,
    passes: Sequence[Passes | None],
) -> LinkedLines:
    """Link the lines that cross or come within `gap` metres, then part those that `unlinks` point to.

    `passes` has what each row's field says, which stands in where no points are given.
    """
    lines, rows = single_lines(geometries)
    if not len(lines):
        raise InputError(f"No row is a single line of some length, as axial lines are. {_REMEDY}")
    bent = lines.lengths > BENT * np.hypot(*(lines.tips[:, 1] - lines.tips[:, 0]).T)
    if bent.sum() >= 3 and bent.mean() > 0.1:
        raise InputError(
            f"{bent.sum():,} of the {len(lines):,} lines are curved, and axial lines are straight. {_REMEDY}"
        )
    faults = Faults(len(geometries))
    faults.add_invalid(rows)
    faults.add(
        "bent",
        rows[bent],
        "Bent lines, each counted as one axial line (centre lines belong in `angular`, or first in `axial`)",
    )
    faults.add("duplicate", rows[lines.repeats()], "Duplicate lines, which are counted as drawn")
    # Thresholds shrink with the map, so that a plan a few units wide is not all faults.
    tiny = min(1.0, float(np.median(lines.lengths)) / 20)
    faults.add(
        "tiny", rows[lines.lengths < tiny], f"Tiny lines under {tiny:.2g} m, which are counted as drawn"
    )

    touch, near = max(gap, NOISE), tiny / 10
    found = find_contacts(lines, max(touch, near))
    contacts, apart = found.where(found.gaps <= touch), found.where(found.gaps > touch)
    missed = apart.lines[~np.isin(apart.pair_keys, contacts.pair_keys)]
    faults.add(
        "near miss",
        rows[np.unique(missed)],
        f"Lines that miss another by under {near:.2g} m and are not linked to it (--gap links them)",
    )
    _warn_of_segments(contacts)
    said = [passes[row] for row in rows] if any(passes) else []
    if said and unlinks is None:
        contacts, outcome, points = apply_passes(lines.geometries(), contacts, said, unlink_distance)
        if stale := np.count_nonzero(~outcome.applied):
            progress.warn(
                f"{stale:,} of {len(points):,} unlinks in the lines' field are stale, and not applied: a "
                "line was edited, and the two no longer cross where they did. To keep one, move its point in "
                "the unlinks layer onto the new crossing, and give that layer as --unlinks."
            )
        _note_applied(outcome)
        return LinkedLines(lines, rows, contacts, outcome, faults, points)
    contacts, outcome = apply_unlinks(
        lines, contacts, np.empty((0, 2)) if unlinks is None else unlinks, unlink_distance
    )
    _report_unlinks(outcome, unlink_distance)
    if said and (lost := apply_passes(lines.geometries(), contacts, said, unlink_distance)[1].applied.sum()):
        progress.warn(
            f"Unlinks in the lines' field that are not among the unlink points, so that their lines are "
            f"linked: {lost:,}. Add a point for each that is still a bridge."
        )
    return LinkedLines(lines, rows, contacts, outcome, faults)


def _warn_of_segments(contacts: Contacts) -> None:
    end_to_end = (np.abs(contacts.along - 0.5) > 0.499).all(axis=1)
    if len(contacts.gaps) >= 30 and end_to_end.mean() > 0.9:
        progress.warn(
            f"Nearly all the lines meet end to end, as segments do and axial lines do not. {_REMEDY}"
        )


def _report_unlinks(unlinks: Unlinks, reach: float) -> None:
    total = len(unlinks.applied)
    if far := np.count_nonzero(~unlinks.applied & ~unlinks.ambiguous):
        progress.warn(
            f"{far:,} of {total:,} unlinks are unmatched: no lines cross within {reach:g} m. "
            "Move them onto crossings, or raise --unlink-distance. See the unlinks layer."
        )
    if unlinks.ambiguous.any():
        progress.warn(
            f"{unlinks.ambiguous.sum():,} of {total:,} unlinks are unmatched: more than two lines cross "
            "there. Redraw the lines so that they cross at separate places. See the unlinks layer."
        )
    _note_applied(unlinks)


def _note_applied(unlinks: Unlinks) -> None:
    if unlinks.applied.any():
        progress.note(f"Applied {unlinks.applied.sum():,} of {len(unlinks.applied):,} unlinks.")
