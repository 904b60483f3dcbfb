"""How disordered and how space-filling a pattern of cells is."""

from dataclasses import dataclass

import numpy as np

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import InputError

MAX_BLOCK = 8  # A window's pattern is one 64-bit number.
_STRIP_CELLS = 4_000_000


def window_counts(built: Bools, block: int = 2, valid: Bools | None = None) -> Ints:
    """How often each pattern that occurs does so, over all overlapping `block` x `block` windows.

    Windows do not wrap round the edge, and those that hold a cell outside `valid` are left out.
    """
    if not 1 <= block <= MAX_BLOCK:
        raise InputError(f"--block must be from 1 to {MAX_BLOCK}, not {block}.")
    if min(built.shape) < block:
        return np.empty(0, np.int64)
    height = max(_STRIP_CELLS // built.shape[1], 1)
    patterns, counts = [], []
    for top in range(0, len(built) - block + 1, height):
        strip = slice(top, top + height + block - 1)
        codes = _window_codes(built[strip], block)
        if valid is not None:
            codes = codes[_window_codes(~valid[strip], block) == 0]
        found, times = np.unique(codes, return_counts=True)
        patterns.append(found)
        counts.append(times)
    _, which = np.unique(np.concatenate(patterns), return_inverse=True)
    return np.bincount(which, np.concatenate(counts)).astype(np.int64)


def entropy_of_counts(counts: Ints, block: int) -> float | None:
    """H = -sum(p log2 p) / block^2, in bits per cell. None if there is no window."""
    if not len(counts):
        return None
    shares = counts / counts.sum()
    return float((shares * np.log2(1 / shares)).sum() / block**2)


def entropy(built: Bools, block: int = 2, valid: Bools | None = None) -> float | None:
    """König and Bauriedel's metric entropy in two dimensions: 0 for a uniform field, 1 for coin tosses.

    >>> entropy(np.indices((5, 5)).sum(axis=0) % 2 == 0)
    0.25
    """
    return entropy_of_counts(window_counts(built, block, valid), block)


def _window_codes(cells: Bools, block: int) -> Ints:
    rows, columns = cells.shape[0] - block + 1, cells.shape[1] - block + 1
    bits: Ints = cells.astype(bool, copy=False).astype(np.int32 if block <= 5 else np.int64)
    runs = np.zeros_like(bits[:, :columns])
    for shift in range(block):
        runs |= bits[:, shift : shift + columns] << shift
    codes = np.zeros_like(runs[:rows])
    for shift in range(block):
        codes |= runs[shift : shift + rows] << (shift * block)
    return codes


@dataclass(frozen=True)
class BoxCount:
    """The dimension and its fit are None for a pattern under 8 cells across."""

    sizes: Ints
    boxes: Floats
    dimension: float | None
    r_squared: float | None


def box_count(built: Bools) -> BoxCount:
    """The slope of ln(boxes that hold a built cell) on -ln(box side), for sides of 1, 2, 4... cells.

    Boxes start at the pattern's own corner and grow to a quarter of its extent, so empty land round it
    changes nothing. A box that overhangs the extent counts by its share inside: a filled square gives 2.

    >>> round(box_count(np.ones((50, 50), bool)).dimension, 9)
    2.0
    """
    rows, columns = np.flatnonzero(built.any(axis=1)), np.flatnonzero(built.any(axis=0))
    if not len(rows) or max(np.ptp(rows), np.ptp(columns)) + 1 < 8:
        return BoxCount(np.empty(0, np.int64), np.empty(0), None, None)
    occupied = built[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].astype(bool, copy=False)
    height, width = occupied.shape
    sizes = 2 ** np.arange(max(max(height, width) // 4, 4).bit_length())
    boxes = np.empty(len(sizes))
    for level, size in enumerate(sizes):
        last_row, last_column = _last_share(height, size), _last_share(width, size)
        per_row = occupied[:, :-1].sum(axis=1) + occupied[:, -1] * last_column
        boxes[level] = per_row[:-1].sum() + per_row[-1] * last_row
        even = np.pad(occupied, [(0, side % 2) for side in occupied.shape])
        occupied = even[::2, ::2] | even[1::2, ::2] | even[::2, 1::2] | even[1::2, 1::2]
    x, y = -np.log(sizes), np.log(boxes)
    if np.ptp(y) < 1e-12:
        return BoxCount(sizes, boxes, 0.0, None)
    return BoxCount(sizes, boxes, float(np.polyfit(x, y, 1)[0]), float(np.corrcoef(x, y)[0, 1] ** 2))


def box_dimension(built: Bools) -> float | None:
    """The box-counting dimension alone: 1 for a line, 2 for a filled area."""
    return box_count(built).dimension


def _last_share(extent: int, size: int) -> float:
    return 1.0 if extent <= size or extent % size == 0 else extent % size / size
