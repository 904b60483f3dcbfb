"""The line that a face closes onto."""

from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis.arrays import Bools, Floats, Ints, Places, xy
from urbanmorph_gis.network.simplifying.mesh import Piece

_LEAST_SHARE, _MOST_SHARE = 0.3, 0.65  # of the perimeter, for a run of pieces to be one side of a face
_STEP = 4.0
_PULL = 8.0  # how much harder a side pulls the middle line for each step in rank


@dataclass(frozen=True)
class Spine:
    """The face's corners, listed from `order[0]`, go out along `line` (`out` of them) and then back."""

    line: Places
    order: Ints
    out: int

    def feet(self, corners: Places) -> tuple[Floats, Places]:
        """For the corners in `order`: how far along the line each lands, and where. None passes another."""
        along = shapely.line_locate_point(shapely.linestrings(xy(self.line)), shapely.points(xy(corners)))
        along[: self.out].sort()
        along[self.out :][::-1].sort()
        return along, np.interp(along, _travelled(self.line), self.line)


def along_side(corners: Places, strong: Bools) -> Spine | None:
    """The side made of the `strong` pieces, if they run unbroken for about half of the way round."""
    previous = np.arange(-1, len(corners) - 1)
    starts = np.flatnonzero(strong & ~strong[previous])
    if len(starts) != 1:
        return None
    lengths = np.abs(corners - corners[previous])
    if not _LEAST_SHARE <= lengths[strong[previous]].sum() / lengths.sum() <= _MOST_SHARE:
        return None
    order, out = (np.arange(len(corners)) + starts[0]) % len(corners), int(strong.sum()) + 1
    return Spine(corners[order[:out]], order, out)


def down_middle(corners: Places, pieces: list[Piece]) -> Spine:
    """The line between the face's two sides, nearer to the one that stands for more."""
    ring = np.append(corners, corners[0])
    arc = _travelled(ring)
    whole = arc[-1]

    def at(distance: Floats) -> Places:
        return np.asarray(np.interp(distance % whole, arc, ring))

    def opening(tips: Floats, reaches: Floats) -> Floats:
        gaps = np.abs(at(tips[:, None] + reaches) - at(tips[:, None] - reaches))
        return np.asarray(gaps.mean(axis=1).round(4))

    # The tips are where the outline folds onto itself most closely: at a fork, or in the middle of a rung.
    tips = np.concatenate([arc[:-1], (arc[:-1] + arc[1:]) / 2])
    folds = opening(tips, whole * np.arange(1, 12) / 24)
    near = opening(tips, np.minimum(folds.min() * np.array([1, 2, 4]), whole / 4))
    off = np.abs((tips - tips[folds.argmin()] + whole / 2) % whole - whole / 2)
    start = tips[np.where(off <= whole / 16, near, np.inf).argmin()]
    stop = tips[np.where(off >= min(off.max(), whole * 7 / 16), near, np.inf).argmin()]
    first_side = (stop - start) % whole

    share = np.linspace(0, 1, int(whole / 2 / _STEP) + 3)
    sides = (start + share * np.array([[first_side], [first_side - whole]])) % whole
    pulls = np.array([piece.lines * _PULL**piece.rank for piece in pieces])
    pull = np.median(pulls[np.searchsorted(arc[1:-1], sides, side="right")], axis=1)
    past = (arc[:-1] - start) % whole
    order = (np.arange(len(corners)) + np.searchsorted(arc[:-1], start)) % len(corners)
    return Spine((at(sides) * pull[:, None]).sum(axis=0) / pull.sum(), order, int((past <= first_side).sum()))


def _travelled(line: Places) -> Floats:
    return np.concatenate([[0], np.abs(line[1:] - line[:-1]).cumsum()])
