"""Geometry whose result does not hang on how a search tree breaks ties.

GEOS and SciPy order their trees with the C++ library's sort, which leaves equal keys in one order on Linux
and in another on Windows. Use these where that order would reach a result.
"""

import math

import numpy as np
import shapely

from urbanmorph_gis.arrays import Geometries, Ints

_NEIGHBOURS = 10  # in a node of the tree by which GEOS orders a union


def in_order(pairs: Ints) -> Ints:
    """The (2, n) pairs that a tree found, by their first number and then their second.

    >>> in_order(np.array([[1, 0, 0], [2, 7, 3]])).tolist()
    [[0, 0, 1], [3, 7, 2]]
    """
    keys = np.sort(pairs[0].astype(np.int64) << 32 | pairs[1])
    return np.stack([keys >> 32, keys & 0xFFFFFFFF])


def nearest(candidates: Geometries | shapely.STRtree, others: Geometries) -> Ints:
    """The number of the candidate nearest to each of `others`; of several as near, the first.

    >>> nearest(shapely.points([(9, 9), (1, 0), (-1, 0)]), shapely.points([(0, 0)])).tolist()
    [1]
    """
    tree = candidates if isinstance(candidates, shapely.STRtree) else shapely.STRtree(candidates)
    other, candidate = tree.query_nearest(others)
    first = np.full(len(others), len(tree.geometries))
    np.minimum.at(first, other, candidate)
    return first


def union(polygons: Geometries, grid: float | None = None) -> shapely.Geometry:
    """Merge valid polygons two by two, neighbours first. Each merge rounds, so their order matters.

    >>> union(shapely.box([0, 1, 5], 0, [2, 3, 6], 1)).area
    4.0
    """
    parts = shapely.get_parts(polygons)
    parts = parts[~shapely.is_empty(parts)]
    if len(parts) < 2:
        return shapely.union_all(parts, grid_size=grid)
    x, y = shapely.bounds(parts).reshape(-1, 2, 2).sum(axis=1).T
    strips = math.ceil(math.sqrt(len(parts) / _NEIGHBOURS))
    eastward = np.lexsort((shapely.area(parts), y, x))
    strip = np.arange(len(parts)) // math.ceil(len(parts) / strips)
    return _halves_merged(parts[eastward[np.lexsort((y[eastward], strip))]], grid)


def unshared(shape: shapely.Geometry) -> shapely.Geometry:
    """A prepared copy, for one thread: the search trees of a prepared shape change as they are used."""
    own = shapely.from_wkb(shape.wkb)
    shapely.prepare(own)
    return own


def _halves_merged(parts: Geometries, grid: float | None) -> shapely.Geometry:
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    first, second = _halves_merged(parts[:half], grid), _halves_merged(parts[half:], grid)
    merged = shapely.union(first, second, grid_size=grid)
    if merged.geom_type != "GeometryCollection":
        return merged
    # Rounding collapsed a sliver to a line, which the next merge would refuse.
    pieces = shapely.get_parts(merged)
    return shapely.multipolygons(pieces[shapely.area(pieces) > 0])
