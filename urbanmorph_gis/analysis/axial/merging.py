"""Merging polygons and closing the gaps between them, one group of neighbours at a time.

An overlay of a whole town costs far more than those of its blocks, and most blocks need none.
"""

from contextlib import suppress
from itertools import chain

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.axial.shapes import polygons_in
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.kernels import parallel_chunks
from urbanmorph_gis.network.model import linked_groups

_CHUNK = 16
_MITRE = 2  # a corner grows by at most this many times as much as a wall


def merged(polygons: Geometries, grid: float) -> shapely.Geometry:
    """The union of any polygons, rounded to the grid.

    >>> shapely.area(shapely.get_parts(merged(shapely.box([0, 1, 5], 0, [2, 3, 6], 1), 0.5))).tolist()
    [1.0, 3.0]
    """
    alone, groups = _grouped(polygons_in(_mended(polygons)), 2 * grid)

    def work(start: int, stop: int) -> list[shapely.Geometry]:
        return [_block(group, grid) for group in groups[start:stop]]

    blocks = parallel_chunks(work, len(groups), _CHUNK, "Merging polygons")
    return _gathered([*_rounded(alone, grid), *chain.from_iterable(blocks)])


def _block(parts: Geometries, grid: float) -> shapely.Geometry:
    """Where neighbours share their corners, dropping the party walls is far quicker than an overlay."""
    moved = _rounded(parts, grid)
    with suppress(shapely.errors.GEOSException):
        block = shapely.coverage_union_all(moved)
        if block.is_valid and abs(block.area - shapely.area(moved).sum()) < grid:
            return shapely.normalize(block)
    return ties.union(parts, grid)


def without_gaps(solid: shapely.Geometry, gap: float, grid: float) -> shapely.Geometry:
    """Fill the gaps narrower than `gap` in and between the parts of a merged solid."""
    alone, groups = _grouped(shapely.get_parts(solid), (_MITRE + 0.5) * gap)
    convex = shapely.get_num_coordinates(shapely.convex_hull(alone)) == shapely.get_num_coordinates(alone)
    before = np.array([*alone[~convex], *map(shapely.multipolygons, groups)], object)

    def work(start: int, stop: int) -> Geometries:
        return _filled(before[start:stop], gap, grid)

    blocks = parallel_chunks(work, len(before), _CHUNK, "Closing gaps")
    return _gathered([*alone[convex], *chain.from_iterable(blocks)])


def _filled(before: Geometries, gap: float, grid: float) -> Geometries:
    after = np.asarray(grown(grown(before, gap / 2), -gap / 2))
    changed = shapely.get_num_coordinates(after) != shapely.get_num_coordinates(before)
    changed |= np.abs(shapely.area(after) - shapely.area(before)) > grid * shapely.length(before)
    return np.append(
        before[~changed], shapely.union(before[changed], _mended(after[changed]), grid_size=grid)
    )


def _mended(polygons: Geometries) -> Geometries:
    polygons = np.array(polygons, object)
    broken = ~shapely.is_valid(polygons)
    polygons[broken] = shapely.make_valid(polygons[broken], method="structure", keep_collapsed=False)
    return polygons


def grown(solid: Geometries | shapely.Geometry, reach: float) -> shapely.Geometry:
    """With square corners. Growing and then shrinking fills the gaps up to twice `reach` wide."""
    return shapely.buffer(solid, reach, join_style="mitre", mitre_limit=_MITRE)


def _grouped(parts: Geometries, reach: float) -> tuple[Geometries, list[Geometries]]:
    """The parts with no other within `reach`, and the groups of the rest. They are safe on threads."""
    # The parts of one `set_precision` share a count of references in GEOS, which threads corrupt.
    parts = shapely.from_wkb(shapely.to_wkb(parts))
    bounds = shapely.bounds(parts) + reach * np.array([-1, -1, 1, 1])
    first, second = shapely.STRtree(parts).query(shapely.box(*bounds.T))
    first, second = first[first < second], second[first < second]
    near = shapely.dwithin(parts[first], parts[second], reach)
    group = linked_groups(len(parts), first[near], second[near])
    alone = np.bincount(group)[group] == 1
    order = np.flatnonzero(~alone)[np.argsort(group[~alone], kind="stable")]
    return parts[alone], np.split(parts[order], np.flatnonzero(np.diff(group[order], prepend=-1)))[1:]


def _rounded(parts: Geometries, grid: float) -> Geometries:
    """Moving each corner is enough, unless that breaks the polygon."""
    moved = shapely.transform(parts, lambda xy: np.floor(xy / grid + 0.5) * grid)
    broken = ~shapely.is_valid(moved)
    moved[broken] = shapely.set_precision(parts[broken], grid)
    return np.asarray(moved)


def _gathered(shapes: list[shapely.Geometry]) -> shapely.Geometry:
    return shapely.set_precision(shapely.multipolygons(polygons_in(np.array(shapes, object))), 0)
