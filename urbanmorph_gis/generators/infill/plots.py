"""Blocks between the kerbs, and plots along their street fronts."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis import progress, ties
from urbanmorph_gis.analysis.axial.shapes import polygons_in
from urbanmorph_gis.analysis.syntax.polylines import Polylines
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.generators.infill.ground import Ground
from urbanmorph_gis.generators.infill.tidying import fit_to_build

_GRID = 1e-3  # metres; overlays on a grid leave no hairline between neighbours
_ON_KERB = 0.02
_CORNER = math.radians(30)
_PATH_WIDTH = 4.0
# As shares of a whole plot's.
_LEAST_AREA, _MOST_AREA, _LEAST_FRONT, _LEAST_DEPTH = 0.4, 1.6, 0.5, 0.45


@dataclass(frozen=True)
class Plots:
    """Each has its `block`, and so many metres of `frontage` on a street."""

    shapes: Geometries
    block: Ints
    frontage: Floats


def blocks_of(streets: Geometries, ground: Ground) -> Geometries:
    """The land between the kerbs. A scrap at the site's edge is no block."""
    runs = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(np.append(ground.lines, streets))))
    taken = [
        shapely.buffer(
            lines[shapely.dwithin(ground.area, lines, width)],
            width / 2,
            cap_style="square",
            join_style="mitre",
            mitre_limit=1.5,
        )
        for lines, width in ((runs, ground.street_width), (ground.paths, _PATH_WIDTH))
    ]
    blocks = shapely.get_parts(
        shapely.difference(ground.area, ties.union(np.concatenate(taken)), grid_size=_GRID)
    )
    blocks = shapely.normalize(shapely.set_precision(blocks[fit_to_build(blocks, ground)], 0))
    return np.asarray(blocks[np.lexsort(shapely.bounds(blocks).T)])


def plots_of(
    blocks: Geometries, streets: Geometries, ground: Ground, buildings: Geometries, width: float, depth: float
) -> Plots:
    """Plots stand square to their street, and back to back where a block is too narrow for their depth."""
    tree, built = shapely.STRtree(np.append(ground.lines, streets)), shapely.STRtree(buildings)
    shapes, numbers, frontages = [], [], []
    for number, _ in progress.chunks(len(blocks), 1, "Dividing blocks into plots"):
        block = shapely.orient_polygons(shapely.simplify(blocks[number], 2 * _GRID))
        if fronts := _fronts(block, tree, ground.street_width / 2):
            plots, frontage = _divided(block, fronts, width, depth)
            free = (
                np.bincount(
                    built.query(shapely.buffer(plots, -_ON_KERB), "intersects")[0], minlength=len(plots)
                )
                == 0
            )
            shapes += list(plots[free])
            frontages += list(frontage[free])
            numbers += [number] * int(free.sum())
    return Plots(np.array(shapes, object), np.array(numbers, np.int64), np.array(frontages, float))


def _fronts(block: shapely.Polygon, streets: shapely.STRtree, kerb: float) -> list[shapely.LineString]:
    """The sides that are on a street, from corner to corner, the longest first.

    The block is on their left.
    """
    fronts = []
    for ring in shapely.get_rings(block):
        points = shapely.get_coordinates(ring)
        runs = np.diff(points @ [1, 1j])
        along = points[:-1] + np.diff(points, axis=0) * np.array([0.3, 0.7])[:, None, None]
        near = np.unique(streets.query(shapely.points(along.reshape(-1, 2)), "dwithin", kerb + 0.3)[0])
        on_street = np.bincount(near % len(runs), minlength=len(runs)) == 2
        turns = np.abs(np.angle(runs / np.roll(runs, 1))) > _CORNER
        starts = np.flatnonzero(turns | (on_street != np.roll(on_street, 1)))
        starts = starts if len(starts) else np.zeros(1, np.int64)
        for start, stop in zip(starts, np.append(starts[1:], starts[0] + len(runs)), strict=True):
            if on_street[start]:
                fronts.append(shapely.LineString(points[np.arange(start, stop + 1) % len(runs)]))
    return sorted(fronts, key=lambda front: -round(front.length, 2))


def _divided(
    block: shapely.Polygon, fronts: list[shapely.LineString], width: float, depth: float
) -> tuple[Geometries, Floats]:
    """The longer side of a corner takes it."""
    kerbs = shapely.buffer(shapely.multilinestrings(fronts), _ON_KERB, cap_style="flat")
    stations = [_stations(front, math.ceil(front.length / 2), 1.0) for front in fronts]
    facing = np.concatenate([points for points, _ in stations]), np.concatenate([way for _, way in stations])
    free, plots = block, []
    for front in fronts:
        open_front = shapely.line_merge(front.intersection(free.buffer(_ON_KERB)), directed=True)
        for part in shapely.get_parts(open_front):
            if part.length < _LEAST_FRONT * width:
                continue
            for outline in _outlines(part, facing, width, depth):
                pieces = shapely.get_parts(shapely.intersection(outline, free, grid_size=_GRID))
                if (areas := shapely.area(pieces)).any():
                    plots.append(pieces[areas.argmax()])
                    left = shapely.difference(free, plots[-1], grid_size=_GRID)
                    free = shapely.MultiPolygon(list(polygons_in(left)))
    return _without_scraps(np.array(plots, object), shapely.get_parts(free), kerbs, width, depth)


def _stations(front: shapely.LineString, count: int, smoothing: float) -> tuple[Floats, Floats]:
    """Complex points that cut a front in `count` equal parts, and the way into the block at each."""
    coords = shapely.get_coordinates(front)
    line = Polylines.of(coords, np.zeros(len(coords), np.int64))[0]
    along = np.linspace(0, front.length, count + 1)
    behind, here, ahead = (
        line.at(np.zeros(count + 1, np.int64), np.clip(along + shift, 0, front.length)) @ [1, 1j]
        for shift in (-smoothing, 0, smoothing)
    )
    return here, 1j * np.exp(1j * np.angle(ahead - behind))


def _outlines(
    front: shapely.LineString, facing: tuple[Floats, Floats], width: float, depth: float
) -> Geometries:
    """Each reaches its depth, or halfway to the fronts that face it; all the way, if they are near."""
    points, inward = _stations(front, max(round(front.length / width), 1), width)
    offsets = (facing[0] - points[:, None]) * inward[:, None].conj()
    opposite = ((facing[1] * inward[:, None].conj()).real < -0.6) & (offsets.real > np.abs(offsets.imag))
    halfway = np.where(opposite, np.abs(offsets) ** 2 / np.maximum(2 * offsets.real, 1e-9), np.inf).min(
        axis=1
    )
    sides = np.column_stack([np.arange(len(points) - 1), np.arange(1, len(points))])
    alone = halfway[sides].mean(axis=1, keepdims=True) < _LEAST_DEPTH * depth
    # A little past halfway, so that the plots behind are cut to fit.
    reach = np.where(alone, depth, np.minimum(halfway[sides] + 0.5, depth))
    corners = np.hstack([points[sides] - inward[sides] * width / 4, points[sides] + inward[sides] * reach])
    return np.asarray(
        shapely.convex_hull(shapely.multipoints(np.stack([corners.real, corners.imag], axis=-1)))
    )


def _without_scraps(
    plots: Geometries, left: Geometries, kerbs: shapely.Geometry, width: float, depth: float
) -> tuple[Geometries, Floats]:
    """Add each small plot, and each pocket that is `left`, to the plot with which it shares most border."""

    def frontage(shapes: Geometries) -> Floats:
        return np.asarray(shapely.length(shapely.intersection(shapely.boundary(shapes), kerbs)))

    whole = width * depth
    is_fit = (shapely.area(plots) >= _LEAST_AREA * whole) & (frontage(plots) >= _LEAST_FRONT * width)
    scraps = np.append(plots[~is_fit], shapely.normalize(left[np.lexsort(shapely.bounds(left).T)]))
    plots = plots[is_fit]
    for scrap in scraps[shapely.area(scraps) < whole] if len(plots) else ():
        shared = shapely.area(shapely.intersection(plots, scrap.buffer(_ON_KERB))).round(4)
        shared[shapely.area(plots) + scrap.area > _MOST_AREA * whole] = 0
        joined = shapely.union(plots[shared.argmax()], scrap, grid_size=_GRID)
        # A long thin scrap would give the plot a tail.
        if shared.any() and joined.geom_type == "Polygon" and joined.area > 0.85 * joined.convex_hull.area:
            plots[shared.argmax()] = joined
    plots = shapely.normalize(shapely.set_precision(plots, 0))
    return plots, frontage(plots).round(1)
