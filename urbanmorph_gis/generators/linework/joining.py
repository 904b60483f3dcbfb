"""Joining new streets to the lines they end on, so that the two share an exact end."""

from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.generators.linework.plane import TOUCHING
from urbanmorph_gis.network.linework import pairs_within
from urbanmorph_gis.network.model import linked_groups


@dataclass(frozen=True)
class Pieces:
    """Lines cut at junctions, in order along each line."""

    geometries: Geometries
    line: Ints
    """The line that each piece comes from."""


def tips_of(lines: Geometries) -> Floats:
    """The (n, 2, 2) ends of lines."""
    return np.asarray(shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1])).reshape(-1, 2, 2))


def landed(new: Geometries, ends: Bools, old: Geometries) -> tuple[Geometries, Floats]:
    """Bring the ends of new lines that the (n, 2) `ends` mark onto the old lines. Also give where they land.

    Growth runs on a cleaned copy of a map, whose ends may have been snapped. It is the new streets that make
    up the difference: the map's own lines stay where they are.
    """
    if not ends.any():
        return new, np.empty((0, 2))
    coords = shapely.get_coordinates(new)
    sizes = shapely.get_num_coordinates(new)
    tips = np.column_stack([np.cumsum(sizes) - sizes, np.cumsum(sizes) - 1])
    tip, behind = tips[ends], (tips + np.array([1, -1]))[ends]
    tree = shapely.STRtree(old)
    spots = shapely.points(coords[tip])
    nearest = old[ties.nearest(tree, spots)]
    coords[tip] = shapely.get_coordinates(shapely.shortest_line(spots, nearest))[1::2]

    # An old line that overshoots its junction may lie across the way. The new one then ends on it.
    # Only the near half is looked at, as the far end may rest on an old line too.
    approaches = shapely.linestrings(np.stack([(coords[behind] + coords[tip]) / 2, coords[tip]], axis=1))
    end, line = ties.in_order(tree.query(approaches, "crosses"))
    places, pair = shapely.get_coordinates(
        shapely.intersection(approaches[end], old[line]), return_index=True
    )
    short_by = np.hypot(*(places - coords[tip[end[pair]]]).T)
    order = np.argsort(-short_by, kind="stable")[: (short_by > TOUCHING).sum()]
    stopped, first = np.unique(end[pair[order]], return_index=True)
    coords[tip[stopped]] = places[order[first]]
    coords[tip] = _welded(coords[tip], tree)
    return np.asarray(shapely.set_coordinates(new.copy(), coords), dtype=object), coords[tip]


def _welded(points: Floats, tree: shapely.STRtree) -> Floats:
    """Put points that only rounding parts from a vertex of the lines, or from each other, in one place."""
    touched = np.unique(tree.query(shapely.points(points), "dwithin", TOUCHING)[1])
    places = np.vstack([shapely.get_coordinates(tree.geometries[touched]), points])
    group = linked_groups(len(places), *pairs_within(places, TOUCHING).T)
    return np.asarray(places[np.unique(group, return_index=True)[1]][group[len(places) - len(points) :]])


def touching(lines: Geometries, points: Floats) -> tuple[Ints, Floats]:
    """Every line that passes through one of the points, each with that point."""
    points = np.unique(points, axis=0)
    point, line = ties.in_order(shapely.STRtree(lines).query(shapely.points(points), "dwithin", TOUCHING))
    return line, points[point]


def led_through(lines: Geometries, line: Ints, points: Floats) -> Geometries:
    """Make each of the distinct `points[i]` a vertex of `lines[line[i]]`."""
    coords, owner, _ = _merged(lines, line, points)
    return np.asarray(shapely.linestrings(coords, indices=owner), dtype=object)


def cut_at(lines: Geometries, line: Ints, points: Floats) -> Pieces:
    """Cut `lines[line[i]]` at each of the distinct `points[i]`, which becomes the end of both pieces.

    >>> corner = shapely.linestrings([[(0, 0), (4, 0), (4, 4)]])
    >>> [piece.wkt for piece in cut_at(corner, np.array([0]), np.array([[4.0, 1]])).geometries]
    ['LINESTRING (0 0, 4 0, 4 1)', 'LINESTRING (4 1, 4 4)']
    """
    coords, owner, is_cut = _merged(lines, line, points)
    repeats = is_cut + 1
    coords, owner = np.repeat(coords, repeats, axis=0), np.repeat(owner, repeats)
    starts = np.diff(owner, prepend=-1) != 0
    starts[np.cumsum(repeats)[is_cut] - 1] = True
    pieces = shapely.linestrings(coords, indices=np.cumsum(starts) - 1)
    return Pieces(np.asarray(pieces, dtype=object), owner[starts])


def _merged(lines: Geometries, line: Ints, points: Floats) -> tuple[Floats, Ints, Bools]:
    """The vertices and the points in order, the line of each, and whether it is one of the points."""
    along = shapely.line_locate_point(lines[line], shapely.points(points))
    inner = (along > TOUCHING) & (along < shapely.length(lines[line]) - TOUCHING)
    line, points, along = line[inner], points[inner], along[inner]

    coords, owner = shapely.get_coordinates(lines, return_index=True)
    strides = np.hypot(*np.diff(coords, axis=0, prepend=coords[:1]).T)
    travelled = np.cumsum(np.where(np.diff(owner, prepend=-1) == 0, strides, 0))
    travelled -= travelled[np.searchsorted(owner, owner)]

    is_point = np.arange(len(coords) + len(points)) >= len(coords)
    coords, owner = np.vstack([coords, points]), np.concatenate([owner, line])
    order = np.lexsort((np.concatenate([travelled, along]), owner))
    coords, owner, is_point = coords[order], owner[order], is_point[order]

    # A point on a vertex stands in for it.
    same = (owner[1:] == owner[:-1]) & (coords[1:] == coords[:-1]).all(axis=1)
    kept = np.ones(len(coords), bool)
    kept[:-1] &= ~(same & is_point[1:])
    kept[1:] &= ~(same & is_point[:-1])
    return coords[kept], owner[kept], is_point[kept]
