"""A potential that spreads over the land: equations 2.6 and 4.1 are both made of this step."""

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.generators.koenig.ground import Bytes
from urbanmorph_gis.kernels import kernel


@kernel
def spread(
    old: Floats, new: Floats, sides: Bytes, rate: float, added: Floats, start: int, stop: int, width: int
) -> None:
    """Set new = old + rate x Laplacian + added, for the cells from `start` up to `stop`.

    `sides` counts the sides by which potential leaves a cell. A cell with none keeps its value.
    """
    # Slices, because indices that cannot be negative let the compiler use vector instructions.
    here, west, east = old[start:stop], old[start - 1 : stop - 1], old[start + 1 : stop + 1]
    north, south = old[start - width : stop - width], old[start + width : stop + width]
    out, count, extra = new[start:stop], sides[start:stop], added[start:stop]
    for i in range(stop - start):
        value = here[i] + rate * (west[i] + east[i] + north[i] + south[i] - count[i] * here[i]) + extra[i]
        out[i] = value if count[i] else here[i]
