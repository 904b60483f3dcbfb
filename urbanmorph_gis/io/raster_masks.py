"""Which cells of a band are meant: open space, streets or what is built."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import skimage
from numpy.typing import NDArray

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.rasters import Band

Meaning = Literal["open", "street", "built"]

# Our own rasters are known by the name of their band: `rasterise` writes "open", `grow-buildings` "land",
# and the agent models "state".
_OWN: dict[str, dict[Meaning, list[int]]] = {
    "open": {"open": [1], "street": [1], "built": [0]},
    "land": {"open": [2, 3], "street": [3], "built": [1]},
    "state": {"open": [2, 3, 6, 7], "street": [2, 3], "built": [1, 4, 8, 9]},
}
GROWN_BANDS = ("land", "state")
_EMPTY, _TRAIL, _EXCLUDED, _ORIGIN = 0, 2, 5, 6
_YARD = 0.05  # Of the largest open space.
_MOST_CLASSES = 16
_DARK_AND_LIGHT = {0, 1, 255}


def cells_of(
    band: Band,
    meaning: Meaning,
    *,
    values: Sequence[float] | None = None,
    threshold: float | None = None,
    option: str | None = None,
) -> Bools:
    """The valid cells that have this meaning. A guess is reported.

    `values` and `threshold` are the user's word, and `option` is what `values` is called, if the tool has it.
    A threshold makes cells 1 (at or above it) or 0 (below), and `values` then chooses between those.
    """
    own = _OWN.get(band.label) if threshold is None else None
    if own and not values:
        cells = np.asarray(np.isin(band.values, own[meaning]) & band.valid)
        if band.label != "state" or meaning == "built":
            return cells
        empty = (band.values == _EMPTY) & band.valid
        if _has_trails(band):
            return _joined_at_corners(cells, empty)
        # Where agents have only built, the open space is what they left.
        return _without_yards(cells | empty, band.name) if meaning == "open" else cells
    levels = _levels(band.values, band.valid)
    light_or_dark = _is_drawing(band, levels) and band.shades is None and set(values or ()) <= _DARK_AND_LIGHT
    if threshold is None and values and not light_or_dark:
        return _exactly(band, levels, values, option)
    if threshold is not None or _is_drawing(band, levels):
        return _by_lightness(band, meaning, values, threshold, option)
    remedy = f"To choose, give {option} or --threshold." if option else "If that is wrong, reclassify it."
    if len(levels) <= 2:
        chosen = _one_of_two(band, levels, meaning, remedy)
    elif meaning != "open" and (option is None or len(levels) <= _MOST_CLASSES):
        progress.warn(f"{band.name} has more than two values. All but 0 are taken as marked. {remedy}")
        chosen = levels[levels != 0]
    elif len(levels) > _MOST_CLASSES:
        return _by_lightness(band, meaning, None, None, option)
    elif 1 in levels:
        progress.warn(f"{band.name} has the values {_listed(levels)}. Only 1 is taken as open. {remedy}")
        chosen = np.array([1])
    else:
        raise InputError(f"{band.name} has the values {_listed(levels)}. Which are open? {remedy}")
    return np.asarray(np.isin(band.values, chosen) & band.valid)


def pattern_band(band: Band) -> Band:
    """The trails alone, if `grow-trails` or `grow-paths` made the band: they build nothing else."""
    if band.label != "state" or not _has_trails(band):
        return band
    return replace(band, values=(band.values == _TRAIL).astype(np.uint8), label="trail")


def of_houses(band: Band) -> bool:
    """Whether a generator that builds, and lays no trails, made the band."""
    return band.label in GROWN_BANDS and not (band.label == "state" and _has_trails(band))


def excluded_cells(band: Band) -> Bools:
    """The cells that an agent model could not use."""
    return np.asarray((band.values == _EXCLUDED) & (band.label == "state"))


def _has_trails(band: Band) -> bool:
    return bool(np.isin(band.values, [_TRAIL, _ORIGIN]).any())


def _joined_at_corners(cells: Bools, empty: Bools) -> Bools:
    """Agents also step diagonally, and a way must join side to side."""
    joined = cells.copy()
    for west, east in ((np.s_[:-1], np.s_[1:]), (np.s_[1:], np.s_[:-1])):
        apart = cells[:-1, west] & cells[1:, east] & ~joined[:-1, east] & ~joined[1:, west]
        joined[:-1, east] |= apart & empty[:-1, east]
        joined[1:, west] |= apart & ~empty[:-1, east] & empty[1:, west]
    return joined


def _without_yards(cells: Bools, name: str) -> Bools:
    labels = skimage.measure.label(cells, connectivity=1)
    sizes = np.bincount(labels.ravel())[1:]
    yards = sizes < _YARD * sizes.max(initial=0)
    if yards.any():
        progress.warn(f"{name}: closed yards are left out of the open space: {yards.sum():,}.")
    return np.asarray(np.r_[False, ~yards][labels])


def _levels(values: NDArray[Any], valid: Bools) -> NDArray[Any]:
    """The distinct values. Sorting only those that differ from their neighbour is far quicker."""
    known = values[valid]
    return np.unique(np.r_[known[:1], known[1:][known[1:] != known[:-1]]])


def _is_drawing(band: Band, levels: NDArray[Any]) -> bool:
    """A PNG of 0 and 1 is a mask all the same: nobody draws in black on near-black."""
    return band.picture and (band.shades is not None or levels.max(initial=0) > _MOST_CLASSES)


def _exactly(band: Band, levels: NDArray[Any], values: Sequence[float], option: str | None) -> Bools:
    wanted = np.array(values, levels.dtype if levels.dtype.kind == "f" else float)
    if not np.isin(wanted, levels).any() and len(levels) > 1:
        raise InputError(
            f"{band.name} has no cell of value {_listed(wanted)}. Give {option} one of its values "
            f"({_listed(levels)}), or a --threshold."
        )
    return np.asarray(np.isin(band.values, wanted) & band.valid)


def _one_of_two(band: Band, levels: NDArray[Any], meaning: Meaning, remedy: str) -> NDArray[Any]:
    chosen = levels[levels == 1] if 1 in levels else levels[levels != 0][-1:]
    if len(levels) == 2:
        darker = band.shades is not None and band.shades[chosen[0]] < band.shades[levels].max()
        if 0 not in levels or (darker and meaning == "open"):
            guess = f"{chosen[0]:g} is taken as {meaning}"
            progress.warn(f"{band.name} has the values {_listed(levels)}; {guess}. {remedy}")
    return np.asarray(chosen)


def _by_lightness(
    band: Band, meaning: Meaning, values: Sequence[float] | None, threshold: float | None, option: str | None
) -> Bools:
    """In a picture, open space is light and buildings are dark. In measurements, high values are meant."""
    shown = band.values if band.shades is None else band.shades[band.values]
    levels = _levels(shown, band.valid)
    if values and not set(values) <= _DARK_AND_LIGHT:
        raise InputError(
            f"{band.name} is split at a threshold. Give {option} 1 for light cells, or 0 for dark."
        )
    high = any(values) if values else not (band.picture and meaning == "built")
    if threshold is None and len(levels) > 2:
        threshold = _otsu(shown[band.valid])
        progress.warn(
            f"{band.name} has many values. Those {'from' if high else 'below'} {threshold:.6g} "
            f"{'up ' * high}are taken as {meaning}.{' To choose, give --threshold.' if option else ''}"
        )
    elif threshold is None:
        threshold = float(levels[-1]) if len(levels) == 2 else 128
        if not (high or values):
            progress.warn(f"{band.name} is a picture, so its dark cells are taken as {meaning}.")
    elif not levels[0] < threshold <= levels[-1]:
        progress.warn(
            f"--threshold {threshold:g} splits nothing: {band.name} has the values {_listed(levels)}."
        )
    return np.asarray(((shown >= threshold) == high) & band.valid)


def _otsu(known: NDArray[Any]) -> float:
    """Midway between the two classes that Otsu's method finds."""
    top = skimage.filters.threshold_otsu(known if known.itemsize <= 2 else known.astype(float))
    return (float(known[known <= top].max()) + float(known[known > top].min())) / 2


def _listed(levels: NDArray[Any]) -> str:
    if len(levels) > _MOST_CLASSES:
        return f"{levels[0]:g} to {levels[-1]:g}"
    return ", ".join(f"{level:g}" for level in levels)
