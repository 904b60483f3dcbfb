"""Open space as triangles whose corners lie exactly where they were drawn."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.axial.delaunay import BITS
from urbanmorph_gis.analysis.axial.mesh import triangulate
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.network.model import linked_groups

_NOISE = 1e-12  # of the plan's extent
_OFF_THE_WALL = 1e-4  # of the way to the middle of a triangle


class Space(NamedTuple):
    """Side `3 * triangle + k` runs anticlockwise from the triangle's corner `k`. All corners are on walls."""

    points: Floats
    tail: Ints  # per side: the point it starts from
    twin: Ints  # per side: the same side in the next triangle; -1 at a wall
    touch: float  # what is nearer than this touches: only arithmetic has parted them

    @property
    def head(self) -> Ints:
        """The point at which each side ends."""
        return np.roll(self.tail.reshape(-1, 3), -1, axis=1).ravel()

    @property
    def triangles(self) -> Floats:
        """The (n, 3, 2) corners."""
        return self.points[self.tail.reshape(-1, 3)]

    @property
    def walls(self) -> Ints:
        """The (n, 2) points at the ends of each wall."""
        return np.column_stack([self.tail, self.head])[self.twin < 0]

    @property
    def roomy(self) -> Bools:
        """The triangles that have an inside. The one at the end of a wall drawn as a line has none."""
        return np.asarray(_heights(self.triangles) > self.touch)


def space_of(polygons: Geometries, drawn: Geometries, slack: float = 0.0) -> Space:
    """Mesh the polygons, and put their corners back on the lines or outlines `drawn`.

    Finding the open space rounds its corners, and thickens single walls by up to `slack`. Either would
    decide whether a sight line grazes a corner.
    """
    mesh = triangulate(polygons)
    extent = float(np.ptp(mesh.points, axis=0).max())
    touch = _NOISE * extent + 4 * float(np.spacing(np.abs(mesh.points).max()))
    rounding = 4 * max(extent, np.ptp(shapely.total_bounds(drawn).reshape(2, 2), axis=0).max()) / 2**BITS
    points = _as_drawn(mesh.points, drawn, rounding, slack)
    while (folded := _heights(points[mesh.corners]) < -touch).any():
        moved = mesh.corners[folded]
        points[moved] = mesh.points[moved]
    tail, head = mesh.corners.ravel(), np.roll(mesh.corners, -1, axis=1).ravel()
    beyond = mesh.beyond.ravel()
    facing = 3 * beyond + (mesh.corners[beyond] == head[:, None]).argmax(axis=1)
    return Space(points, tail.astype(np.int64), np.where(beyond < 0, -1, facing).astype(np.int64), touch)


def _heights(triangles: Floats) -> Floats:
    """Over the longest side; negative if the corners run clockwise."""
    sides = np.roll(triangles, -1, axis=1) - triangles
    twice_area = sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]
    return np.asarray(twice_area / np.maximum(np.sqrt((sides**2).sum(axis=2).max(axis=1)), 1e-300))


def _as_drawn(rounded: Floats, drawn: Geometries, rounding: float, slack: float) -> Floats:
    """Each point moves to a vertex, failing that to a crossing, and failing that onto a line."""
    parts = shapely.get_parts(drawn)
    paths = np.concatenate([shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1]])
    vertices, path = shapely.get_coordinates(paths, return_index=True)
    points, reach = rounded.copy(), max(rounding, slack)
    astray = _move(points, np.arange(len(points)), vertices, rounding)
    if not len(astray):
        return points
    first = np.flatnonzero(np.diff(path) == 0)
    lines = shapely.linestrings(np.stack([vertices[first], vertices[first + 1]], axis=1))
    point, line = ties.in_order(
        shapely.STRtree(lines).query(shapely.points(points[astray]), "dwithin", reach)
    )
    if not len(line):
        return points
    near = lines[np.unique(line)]
    crossings = shapely.intersection(*near[ties.in_order(shapely.STRtree(near).query(near, "intersects"))])
    astray = _move(points, astray[np.unique(point)], shapely.get_coordinates(crossings), reach)
    if len(astray):
        spots = shapely.points(points[astray])
        ways = shapely.shortest_line(spots, near[ties.nearest(near, spots)])
        points[astray] = shapely.get_coordinates(ways)[1::2]
    return points


def _move(points: Floats, chosen: Ints, targets: Floats, reach: float) -> Ints:
    """Move the chosen points to the nearest target within reach. Returns those that have none."""
    apart, nearest = KDTree(targets).query(points[chosen], distance_upper_bound=reach)
    found = np.isfinite(apart)
    points[chosen[found]] = targets[nearest[found]]
    return np.asarray(chosen[~found])


def locate(space: Space, points: Floats, leeway: float) -> tuple[Floats, Ints, Bools]:
    """Where each viewer stands, in which triangle (-1 for none), and whether the point was on a wall.

    One within `leeway` of a wall, on either side, stands just in front of it.
    """
    roomy = np.flatnonzero(space.roomy)
    corners, spots = space.triangles[roomy], shapely.points(points)
    shapes = shapely.polygons(corners)
    nearest = ties.nearest(shapes, spots)
    ways = shapely.shortest_line(spots, shapes[nearest])
    apart = shapely.length(ways)
    touching = shapely.STRtree(shapely.linestrings(space.points[space.walls])).query(
        spots, "dwithin", space.touch
    )[0]
    on_wall = (apart <= leeway) & ((apart > space.touch) | np.isin(np.arange(len(points)), touching))
    feet = shapely.get_coordinates(ways)[1::2]
    inside = feet + _OFF_THE_WALL * (corners[nearest].mean(axis=1) - feet)
    return np.where(on_wall[:, None], inside, points), np.where(apart <= leeway, roomy[nearest], -1), on_wall


def narrow_passages(space: Space, width: float) -> tuple[Floats, Floats]:
    """The middle and the width of the narrowest place between any two solids that are under `width` apart."""
    solid = linked_groups(len(space.points), *space.walls.T)
    tail, head = space.tail, space.head
    apex = np.roll(tail.reshape(-1, 3), 1, axis=1).ravel()
    start, along = space.points[tail], space.points[head] - space.points[tail]
    foot = ((space.points[apex] - start) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-300)
    # From the opposite corner to the nearest point of a wall, or to the start of any other side.
    near = start + along * np.where(space.twin < 0, foot.clip(0, 1), 0)[:, None]
    widths = np.sqrt(((space.points[apex] - near) ** 2).sum(axis=1))
    narrow = np.flatnonzero((widths < width - space.touch) & (solid[apex] != solid[tail]))
    narrow = narrow[np.argsort(widths[narrow], kind="stable")]
    pairs = np.sort([solid[apex[narrow]], solid[tail[narrow]]], axis=0).astype(np.int64)
    narrow = narrow[np.sort(np.unique(pairs[0] << 32 | pairs[1], return_index=True)[1])]
    return (space.points[apex[narrow]] + near[narrow]) / 2, widths[narrow]
