"""Which faces lie within a street or a junction, and are no block."""

import numpy as np

from urbanmorph_gis.network.model import linked_groups
from urbanmorph_gis.network.simplifying.mesh import Mesh, Rank

# Metres. A face's breadth is twice its area over its perimeter: a strip's width, or a circle's radius.
_SLIVER = 10.0
_SLIP_ISLAND = 15.0
_ROUNDABOUT = 30.0
TWINS, MAIN_TWINS = 16.0, 30.0
_LONG = 3  # times its width, for a strip
_ROUND = 0.9  # of the area that its perimeter could hold; a square has 0.79


def false_blocks(mesh: Mesh) -> list[tuple[int, bool]]:
    """A half on each such face, and whether it is round. Round ones come first, and then the narrowest."""
    places, left, ends = mesh.arrays()
    if not len(left):
        return []
    halves = np.column_stack([2 * left, 2 * left + 1]).ravel()
    face = linked_groups(
        len(halves), np.arange(len(halves)), np.searchsorted(halves, np.array(mesh.onward)[halves])
    )
    first = np.unique(face, return_index=True)[1]
    tails, heads = places[ends.ravel()], places[ends[:, ::-1].ravel()]
    corner = tails[first][face]
    area = np.bincount(face, ((tails - corner).conj() * (heads - corner)).imag) / 2
    # A dead end has the same face on both sides, and is no part of its outline.
    length = np.abs(heads - tails) * (face != face.reshape(-1, 2)[:, ::-1].ravel())
    perimeter = np.maximum(np.bincount(face, length), 1e-9)
    rank = np.array([piece.rank for piece in mesh.pieces])[halves >> 1]
    slip, main = (
        np.bincount(face, length * some) / perimeter for some in (rank == Rank.SLIP, rank >= Rank.MAIN)
    )

    breadth = 2 * np.abs(area) / perimeter
    # The sides of the rectangle that has the same area and perimeter.
    spread = np.sqrt(np.maximum(perimeter**2 / 16 - np.abs(area), 0))
    width, long = perimeter / 4 - spread, perimeter / 4 + spread
    strip = (long >= _LONG * width) & (width <= np.where(slip + main > 0.8, MAIN_TWINS, TWINS))
    circle = (4 * np.pi * area > _ROUND * perimeter**2) & (breadth <= _ROUNDABOUT)
    circle &= (np.bincount(face, np.bincount(ends.ravel())[ends.ravel()] > 2) >= 3) | (breadth < _SLIP_ISLAND)
    island = breadth < np.where(slip > 0.2, _SLIP_ISLAND, _SLIVER)
    # Moving its corners can turn a very thin face inside out.
    inside = (area > 0) | (breadth < _SLIVER / 2)
    found = np.flatnonzero((strip | circle | island) & inside & (np.bincount(face, length) > 0))
    found = found[np.lexsort((perimeter[found].round(3), breadth[found].round(3), ~circle[found]))]
    return list(zip(halves[first[found]].tolist(), circle[found].tolist(), strict=True))
