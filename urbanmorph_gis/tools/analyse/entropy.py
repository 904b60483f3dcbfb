"""The `entropy` tool."""

import math
from collections.abc import Sequence
from typing import Annotated, Unpack

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.pattern import box_count, entropy_of_counts, window_counts
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.raster_masks import cells_of, pattern_band
from urbanmorph_gis.io.rasters import read_band
from urbanmorph_gis.maps.raster_plan import BandOptions
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import RasterSource
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

_TOLERATED_BIAS = 0.01


@tool(
    "Entropy and fractal dimension",
    output="figures",
    figures={
        "entropy": "Entropy (0 uniform, 1 random)",
        "box_dimension": "Box-counting dimension",
        "box_r_squared": "Fit of the box counts (R²)",
        "built_share": "Share of cells built",
    },
)
def entropy(
    source: RasterSource,
    *,
    block: Annotated[int, Option(unit="cells", minimum=1, maximum=8)] = 2,
    built_value: Sequence[float] | None = None,
    **reading: Unpack[BandOptions],
) -> Result:
    """Measure how disordered the built pattern of a raster is, and how it fills the plane.

    Entropy is 0 where every window of cells looks the same, and 1 for coin tosses. The box-counting dimension
    is 1 for building along a line, and 2 for a filled area. Both are measured on the raster's own cells, so
    compare rasters of one cell size. Georeferencing plays no part.

    Args:
        source: Any raster.
        block: The side of the window whose patterns are counted.
        built_value: The values that are built. By default: the buildings of our own rasters (the trails,
            from `grow-trails` and `grow-paths`), the dark parts of a picture, or else all but 0.

    Examples:
        >>> import numpy as np
        >>> entropy(np.indices((9, 9)).sum(axis=0) % 2).summary["entropy"]
        0.25
    """
    stored, threshold = read_band(source, reading["band"]), reading["threshold"]
    if not built_value and threshold is None:
        stored = pattern_band(stored)
    built = cells_of(stored, "built", values=built_value, threshold=threshold, option="--built-value")
    counts = window_counts(built, block, stored.valid)
    if not len(counts):
        raise InputError(
            f"{stored.name} has no window of {block} x {block} cells with data. Use a smaller --block."
        )
    # Miller and Madow's estimate of what a finite sample takes off an entropy.
    if (len(counts) - 1) / (2 * math.log(2) * counts.sum()) > _TOLERATED_BIAS * block**2 or (
        (counts == 1).sum() > 0.1 * counts.sum()
    ):
        progress.warn(
            f"{stored.name} has too few windows for the patterns of --block {block}, "
            "so the entropy is too low. Use a smaller --block or a larger raster."
        )
    boxes = box_count(built)
    return Result(
        {
            "entropy": entropy_of_counts(counts, block),
            "box_dimension": boxes.dimension,
            "box_r_squared": boxes.r_squared,
            "built_share": built.sum() / stored.valid.sum(),
            "windows": counts.sum(),
        }
    )
