"""From polygons as people have them to the open space that the lines are drawn in."""

import math

import numpy as np
import shapely
from scipy import ndimage

from urbanmorph_gis import progress, ties
from urbanmorph_gis.analysis.axial.cover import warn_of_one_solid
from urbanmorph_gis.analysis.axial.delaunay import BITS
from urbanmorph_gis.analysis.axial.ground import Ground
from urbanmorph_gis.analysis.axial.merging import grown, merged, without_gaps
from urbanmorph_gis.analysis.axial.shapes import polygons_in
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import outlines

_USUAL_GAP, _USUAL_MARGIN = 1.0, 10.0  # metres
_ALL_GROUND = Ground()
_BLOCK = 30.0  # metres across a small block
_BAY = 5  # the outline bridges bays and squares up to twice this many margins across
_MANY = 300  # blocks, below which it is as quick to outline them all
_MINOR = 0.1  # a part of the space with less than this share of the largest part's area is left out


def from_open(
    polygons: Geometries,
    boundary: Geometries | None = None,
    *,
    start: Floats | None = None,
    ground: Ground = _ALL_GROUND,
) -> Geometries:
    """The connected parts of open polygons, or the one at `start`, within the boundary if there is one."""
    grid = _grid(polygons)
    space = merged(polygons, grid)
    if boundary is not None:
        space = shapely.intersection(space, merged(boundary, grid))
    parts = _parts(
        ground.of_space(space), grid, "Check that the polygons have area and lie inside the boundary."
    )
    return parts if start is None else _part_at(parts, shapely.Point(start))


def from_solids(
    polygons: Geometries,
    boundary: Geometries | None = None,
    gap: float | None = None,
    *,
    in_metres: bool = True,
    start: Floats | None = None,
    ground: Ground = _ALL_GROUND,
    courtyards: bool = False,
) -> Geometries:
    """The connected parts of the space between buildings or blocks, less cracks and, by default, courtyards.

    Gaps between solids narrower than `gap` are closed. Without a boundary the site follows the outermost
    solids, a street's width away. Given a `start`, the part there is the only one.
    """
    grid = _grid(polygons if boundary is None else boundary)
    solid = merged(polygons, grid)
    if solid.is_empty:
        raise InputError("None of the polygons has any area. Give building footprints or blocks.")
    scale = _scale(solid, in_metres)
    gap = _USUAL_GAP * scale if gap is None else gap
    site = _outline(solid, _USUAL_MARGIN * scale) if boundary is None else merged(boundary, grid)
    if boundary is None and len(ground.streets):
        site = site.convex_hull  # The bays of a made-up outline would cut real streets.
    if not shapely.intersects(site, solid):
        raise InputError("None of the polygons lies inside the boundary. Check the two files and their CRS.")
    if gap > 0:
        solid = without_gaps(solid, gap, grid)
    warn_of_one_solid(polygons, solid)
    grid = _grid(np.array([site]))
    parts = _parts(
        ground.of_space(shapely.difference(site, solid)),
        grid,
        "If they show the open space itself, pass --polygons open.",
    )
    if start is None:
        return parts if courtyards else _without_courtyards(parts, site, grid)
    if boundary is None and not shapely.intersects_xy(site, *start):
        # The made-up outline must not shut out a point that is outdoors.
        return np.asarray(parts[ties.nearest(parts, shapely.points([start]))])
    return _part_at(parts, shapely.Point(start))


def usual_gap(polygons: Geometries, *, in_metres: bool) -> float:
    """The widest gap that `from_solids` closes by default."""
    return _USUAL_GAP * (1.0 if in_metres else _scale(merged(polygons, _grid(polygons)), in_metres))


def _scale(solid: shapely.Geometry, in_metres: bool) -> float:
    """A drawing that cannot be in metres gets the proportions of one that is."""
    block = float(np.median(np.sqrt(shapely.area(polygons_in(solid)))))
    return 1.0 if in_metres or _BLOCK / 10 <= block <= _BLOCK * 30 else block / _BLOCK


def _part_at(parts: Geometries, start: shapely.Point) -> Geometries:
    found = parts[shapely.intersects(parts, start)]
    if not len(found):
        raise InputError("--start is not in the open space. Give a point in a street or a room.")
    return np.asarray(found)


def _outline(solid: shapely.Geometry, margin: float) -> shapely.Geometry:
    """One simple polygon round all the solids."""
    hulls = ties.union(_outermost(shapely.convex_hull(polygons_in(solid)), _BAY * margin))
    reach, skirts = _BAY * margin, grown(hulls, margin)
    while reach == _BAY * margin or reach < hulls.envelope.length / 4:
        # Growing many hulls as one shape takes minutes if each then overlaps hundreds.
        bridged = ties.union(grown(shapely.get_parts(hulls), reach))
        parts = polygons_in(shapely.union(grown(bridged, margin - reach), skirts))
        outline = ties.union(shapely.polygons(shapely.get_exterior_ring(parts)))
        if isinstance(outline, shapely.Polygon):
            return outline
        reach *= 2
    return grown(hulls.convex_hull, margin)


def _outermost(hulls: Geometries, reach: float) -> Geometries:
    """Put a core in place of the hulls that lie too deep to shape an outline that bridges twice `reach`."""
    bounds, cell = shapely.total_bounds(hulls), reach / 3
    if len(hulls) < _MANY or np.prod((bounds[2:] - bounds[:2]) / cell + 12) > min(_MANY * len(hulls), 4e6):
        return hulls
    grid = Grid.covering(bounds, cell, margin=2 * reach)
    # With a cell to spare, `near` lies inside the grown hulls, and so does the core when it is grown.
    near = ndimage.distance_transform_edt(~burn.lines(grid, shapely.boundary(hulls)), cell) < reach - cell
    near[~near] = shapely.contains_xy(shapely.multipolygons(hulls), *grid.centres(*np.nonzero(~near)).T)
    cores = outlines(grid, ndimage.binary_fill_holes(ndimage.distance_transform_edt(near, cell) > 2 * reach))
    return np.append(cores, np.delete(hulls, shapely.STRtree(hulls).query(cores, "contains_properly")[1]))


def _without_courtyards(parts: Geometries, site: shapely.Geometry, grid: float) -> Geometries:
    """Keep the sizeable parts that reach the edge of the site, or that run round blocks of their own."""
    sites = polygons_in(site)
    home = ties.nearest(sites, shapely.point_on_surface(parts))
    area, largest = shapely.area(parts), np.zeros(len(sites))
    np.maximum.at(largest, home, area)
    sizeable = np.flatnonzero(area >= _MINOR * largest[home])
    at_edge = shapely.dwithin(parts[sizeable], site.boundary, 2 * grid)
    kept = np.zeros(len(parts), np.bool_)
    kept[sizeable] = at_edge | (shapely.get_num_interior_rings(parts[sizeable]) > 1)
    kept |= (area == largest[home]) & ~np.isin(home, home[kept])
    if not kept.all():
        share = area[~kept].sum() / area.sum()
        # Open space taken for solid is one block full of courtyards.
        inside_out = share > 1 / 3 or shapely.get_num_interior_rings(parts[kept]).sum() == 1
        hint = " If the polygons are the open space itself, pass --polygons open." if inside_out else ""
        progress.warn(
            f"Courtyards and other closed-off spaces left out: {np.count_nonzero(~kept):,}, with {share:.1%} "
            f"of the unbuilt area. The `open_space` layer shows what was kept. To use another, give a point "
            f"in it with --start X,Y.{hint}"
        )
    return np.asarray(parts[kept])


def _grid(polygons: Geometries) -> float:
    """Coordinates are rounded to the mesh's own step, about 10 micrometres in a kilometre."""
    west, south, east, north = shapely.total_bounds(polygons)
    return float(2.0 ** (math.frexp(max(east - west, north - south))[1] - BITS))


def _parts(space: shapely.Geometry, grid: float, remedy: str) -> Geometries:
    """Rounded to the grid, and in an order and form that do not depend on how the input was listed."""
    rounded = shapely.set_precision(shapely.multipolygons(polygons_in(space)), grid)
    parts = polygons_in(shapely.normalize(shapely.set_precision(rounded, 0)))
    parts = parts[shapely.area(parts) > grid * shapely.length(parts)]
    if not len(parts):
        raise InputError(f"The polygons leave no open space. {remedy}")
    # A hole left by rounding is no block, and would have a ring of lines drawn round it.
    rings, owner = shapely.get_rings(parts, return_index=True)
    real = shapely.area(shapely.polygons(rings)) > grid * shapely.length(rings)
    return np.asarray(shapely.polygons(rings[real], indices=owner[real]))
