"""Rounding the bends of a street."""

import numpy as np
import shapely

from urbanmorph_gis.arrays import Floats

_SHARES = np.linspace(0, 1, 7)
_CLOSE_ENOUGH = 0.15  # metres


def curved(points: Floats, cut: float) -> shapely.LineString:
    """A line through complex points, with a parabola that passes at most `cut` metres inside each bend.

    >>> round(curved(np.array([0, 100, 100 + 100j]), 3).distance(shapely.Point(100, 0)), 1)
    3.0
    """
    runs = np.diff(points)
    lengths, turns = np.abs(runs), np.abs(np.angle(runs[1:] / runs[:-1]))
    back = np.minimum(
        0.45 * np.minimum(lengths[1:], lengths[:-1]), 2 * cut / np.maximum(np.sin(turns / 2), 1e-9)
    )
    ways = (runs / lengths)[:, None]
    curves = points[1:-1, None] + back[:, None] * (_SHARES**2 * ways[1:] - (1 - _SHARES) ** 2 * ways[:-1])
    points = np.concatenate([points[:1], curves.ravel(), points[-1:]])
    return shapely.simplify(shapely.linestrings(points.real, points.imag), _CLOSE_ENOUGH)
