"""Where axial lines touch or cross, and which of those places are unlinked."""

from dataclasses import dataclass, fields

import numpy as np
import shapely
from numpy.typing import NDArray

from urbanmorph_gis import progress, ties
from urbanmorph_gis.analysis.syntax.polylines import NOISE, Polylines
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import LimitError

MOST_CONTACTS = 20_000_000


@dataclass(frozen=True)
class Contacts:
    """Places where two lines meet. A pair of lines may meet more than once."""

    lines: Ints
    """The two lines, lower number first."""
    pieces: Ints
    """The straight piece of each, as an index into `Polylines.pieces`."""
    along: Floats
    """How far along each piece, from 0 to 1."""
    gaps: Floats
    """The distance between the two; 0 where they cross."""

    def where(self, keep: Bools) -> "Contacts":
        """Only the chosen contacts."""
        return Contacts(*(getattr(self, field.name)[keep] for field in fields(self)))

    @property
    def pair_keys(self) -> Ints:
        """A number that is the same for all the contacts of a pair of lines."""
        return self.lines[:, 0] << 32 | self.lines[:, 1]

    def points(self, lines: Polylines) -> Floats:
        """The place of each contact on each of its lines, shaped (contacts, 2, 2)."""
        return lines.coords[lines.pieces[self.pieces]] + self.along[..., None] * lines.steps[self.pieces]


def find_contacts(lines: Polylines, reach: float) -> Contacts:
    """Find every crossing, and every vertex within `reach` of another line."""
    starts, ends = lines.coords[lines.pieces], lines.coords[lines.pieces + 1]
    corners = np.stack([np.minimum(starts, ends) - reach / 2, np.maximum(starts, ends) + reach / 2], axis=1)
    # The tree looks only at bounds, and a diagonal is quicker to make than a box.
    diagonals = shapely.linestrings(corners)
    tree = shapely.STRtree(diagonals)
    origins, steps, line = starts @ [1, 1j], lines.steps @ [1, 1j], lines.line[lines.pieces]
    found, count = [], 0
    for start, stop in progress.chunks(len(diagonals), 1024, "Linking lines"):
        pairs = ties.in_order(tree.query(diagonals[start:stop])).T + np.array([start, 0])
        pairs = pairs[line[pairs[:, 0]] < line[pairs[:, 1]]]
        found.append(_meetings(pairs, origins[pairs], steps[pairs], reach))
        count += len(found[-1][0])
        if count > MOST_CONTACTS:
            raise LimitError(
                f"The lines cross in more than {MOST_CONTACTS:,} places, the most that can be analysed. "
                "If this is an all-line map, reduce it to its fewest lines first."
            )
    pieces, along, gaps = (np.concatenate(column) for column in zip(*found, strict=True))
    return Contacts(line[pieces], pieces, along, gaps)


def _meetings(
    pairs: Ints, origins: NDArray[np.complex128], steps: NDArray[np.complex128], reach: float
) -> tuple[Ints, Floats, Floats]:
    """The contacts among pairs of pieces, which are given as complex numbers."""
    lengths = np.abs(steps[:, ::-1, None])
    # tips[pair, piece, end] in the other piece's frame: real along it, imaginary beside it.
    offsets = origins - origins[:, ::-1]
    tips = np.stack([offsets, offsets + steps], axis=2) * (steps[:, ::-1, None].conj() / lengths)
    side = tips.imag
    straddles = (side[..., 0] * side[..., 1] < 0) & (
        np.minimum(abs(side[..., 0]), abs(side[..., 1])) > NOISE / 10
    )
    crosses = straddles[:, 0] & straddles[:, 1]
    crossing_at = side[crosses, :, 0] / (side[crosses, :, 0] - side[crosses, :, 1])

    pair, piece, end = np.nonzero((abs(side) <= reach) & ~crosses[:, None, None])
    tip, length = tips[pair, piece, end], lengths[pair, piece, 0]
    foot = tip.real.clip(0, length)
    gaps = np.abs(tip - foot)
    touching_at = np.where(piece[:, None] == [0, 1], end[:, None], (foot / length)[:, None])
    near = gaps <= reach
    return (
        np.concatenate([pairs[crosses], pairs[pair[near]]]),
        np.concatenate([crossing_at, touching_at[near]]),
        np.concatenate([np.zeros(len(crossing_at)), gaps[near]]),
    )


@dataclass(frozen=True)
class Unlinks:
    """What became of each unlink point."""

    lines: Ints
    """The two lines it parted, or -1 twice if it was not applied."""
    distances: Floats
    """Metres to the nearest crossing; NaN if there is none."""
    ambiguous: Bools
    """Whether several pairs of lines cross at that place."""

    @property
    def applied(self) -> Bools:
        """Whether it parted two lines."""
        return self.lines[:, 0] >= 0


def apply_unlinks(
    lines: Polylines, contacts: Contacts, points: Floats, reach: float
) -> tuple[Contacts, Unlinks]:
    """Part the two lines whose crossing is nearest to each point, if it is within `reach`.

    Where several pairs cross at one place, a point cannot say which it means, so none is parted unless there
    is a point for each pair.
    """
    parted, distances = np.full((len(points), 2), -1), np.full(len(points), np.nan)
    ambiguous = np.zeros(len(points), bool)
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    if not len(placed) or not len(contacts.gaps):
        return contacts, Unlinks(parted, distances, ambiguous)
    crossings = shapely.points(contacts.points(lines).mean(axis=1))
    tree = shapely.STRtree(crossings)
    marks = shapely.points(points[placed])
    nearest = ties.nearest(tree, marks)
    distances[placed] = shapely.distance(marks, crossings[nearest])
    claims: dict[tuple[int, ...], list[int]] = {}
    keys, keep = contacts.pair_keys, np.ones(len(crossings), bool)
    for point, crossing in zip(placed, nearest, strict=True):
        if distances[point] <= reach:
            here = np.sort(tree.query(crossings[crossing], "dwithin", distance=100 * NOISE))
            claims.setdefault(tuple(here), []).append(int(point))
    for place, claimants in claims.items():
        here = np.array(place)
        pairs = here[np.unique(keys[here], return_index=True)[1]]
        if len(pairs) > len(claimants):
            ambiguous[claimants] = True
        else:
            keep[here] = False
            parted[claimants] = contacts.lines[np.resize(pairs, len(claimants))]
    # Lines that overlap, or nearly touch, have more than one contact: the unlink parts them altogether.
    keep &= ~np.isin(keys, keys[~keep])
    return contacts.where(keep), Unlinks(parted, distances, ambiguous)
