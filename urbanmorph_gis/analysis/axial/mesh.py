"""Open space cut into triangles, so that a sight line is a walk from one triangle to the next.

Every corner lies on a wall. A side between two open triangles is a *portal*.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from urbanmorph_gis.analysis.axial.delaunay import BITS, constrained_delaunay
from urbanmorph_gis.analysis.axial.shapes import usual_width
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.graph.csr import Graph, components
from urbanmorph_gis.kernels import bare_kernel

MAX_CORNERS = 500_000
HAIR = 1e-4  # of the usual width
_CLEARANCE = 0.002  # of the usual width: 2 cm in a 10 m street


class Mesh(NamedTuple):
    """Side `k` of a triangle runs anticlockwise from its corner `k`."""

    points: Floats
    corners: Ints  # (triangles, 3) points
    beyond: Ints  # (triangles, 3) the triangle across each side; -1 at a wall
    portals: Ints  # (triangles, 3) the portal at each side; -1 at a wall
    parting: Bools  # per portal: it runs between two different blocks, so a ring must cross it
    clearance: Floats  # per point: how near a line may pass
    width: float  # of the usual street


def check_size(corners: int, allowance: int = 1) -> None:
    """Refuse a plan too detailed to draw in a few gigabytes."""
    if corners > allowance * MAX_CORNERS:
        raise LimitError(
            f"The plan has {corners:,} corners, past the limit of {allowance * MAX_CORNERS:,}. "
            "Take a smaller area, simpler outlines or larger cells, or draw from centre lines."
        )


def triangulate(polygons: Geometries) -> Mesh:
    """Mesh polygons that do not overlap, and that have a vertex wherever two rings touch."""
    check_size(int(shapely.get_num_coordinates(polygons).sum()))
    points, whole, walls = _walls(polygons)
    width = usual_width(polygons)
    corners, facing, inner_face = constrained_delaunay(whole, walls)

    beyond = np.where(inner_face | inner_face.ravel()[facing], -1, facing // 3)
    region = components(Graph.from_pairs(len(corners), np.nonzero(beyond >= 0)[0], beyond[beyond >= 0]))
    is_open = np.isin(region, region[inner_face.any(axis=1)])
    corners, beyond = corners[is_open], beyond[is_open]
    beyond = np.where(beyond >= 0, np.cumsum(is_open)[beyond] - 1, -1)

    tails, heads = corners[beyond >= 0], np.roll(corners, -1, axis=1)[beyond >= 0]
    _, first, number = np.unique(
        _keys(np.minimum(tails, heads), np.maximum(tails, heads)), return_index=True, return_inverse=True
    )
    portals = np.full(corners.shape, -1, np.int64)
    portals[beyond >= 0] = number
    block = components(Graph.from_pairs(len(points), walls[:, 0], walls[:, 1]))
    parting = block[tails[first]] != block[heads[first]]
    return Mesh(points, corners, beyond, portals, parting, _clearances(points, corners, width), width)


def into_slivers(mesh: Mesh) -> Bools:
    """Which portals lead only to a dead end as thin as a hair, such as rounding leaves along a wall."""
    a, b, c = mesh.points[mesh.corners.T]
    longest = np.sqrt(np.max([(side * side).sum(axis=1) for side in (b - a, c - b, a - c)], axis=0))
    thin = mesh.portals[np.abs(_cross(b - a, c - a)) < HAIR * mesh.width * longest]
    shut = np.r_[np.zeros(len(mesh.parting), np.bool_), True]  # The last stands for a wall.
    while (ends := shut[thin].sum(axis=1) == 2).any():
        shut[thin[ends]] = True
    return np.asarray(shut[:-1])


def scatter(mesh: Mesh, count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Spread points evenly over the open space. Returns them and their triangles."""
    a, b, c = mesh.points[mesh.corners.T]
    area = np.cumsum(np.abs(_cross(b - a, c - a)))
    triangles = np.searchsorted(area, (np.arange(count) + rng.random()) / count * area[-1])
    points = np.empty((count, 2))
    _fill(mesh, np.bincount(triangles), rng.random((2, len(area))), points)
    return points, triangles


@bare_kernel
def _fill(mesh: Mesh, counts: Ints, shifts: Floats, points: Floats) -> None:
    """Multiples of the golden ratio fill a triangle more evenly than chance does."""
    point = 0
    for triangle in range(len(counts)):
        for k in range(counts[triangle]):
            outward = (k + 0.5) / counts[triangle] + shifts[0, triangle]
            across = point * (5**0.5 - 1) / 2 + shifts[1, triangle]
            outward, across = math.sqrt(outward - math.floor(outward)), across - math.floor(across)
            for axis in range(2):
                a = mesh.points[mesh.corners[triangle, 0], axis]
                b = mesh.points[mesh.corners[triangle, 1], axis]
                c = mesh.points[mesh.corners[triangle, 2], axis]
                points[point, axis] = a + outward * (b - a + across * (c - b))
            point += 1


def _walls(polygons: Geometries) -> tuple[Floats, Ints, Ints]:
    """Return the distinct points, the same as whole numbers, and the walls with open space on their left."""
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    coords, ring = shapely.get_coordinates(rings, return_index=True)
    low = coords.min(axis=0)
    unit = 2.0 ** (math.frexp(np.ptp(coords, axis=0).max())[1] - BITS)
    whole = np.rint((coords - low) / unit).astype(np.int64)
    tails, heads = whole[:-1][ring[:-1] == ring[1:]], whole[1:][ring[:-1] == ring[1:]]
    # A triangular room would have no portal to start a line from, so its walls are halved.
    halved = (shapely.get_num_points(rings) == 4)[ring[1:][ring[:-1] == ring[1:]]]
    middles = (tails + heads) // 2
    tails, heads = (
        np.vstack([tails, middles[halved]]),
        np.vstack([np.where(halved[:, None], middles, heads), heads[halved]]),
    )
    keys, index = np.unique(np.r_[_keys(*tails.T), _keys(*heads.T)], return_inverse=True)
    walls, whole = index.reshape(2, -1).T, np.column_stack(np.divmod(keys, 1 << 32))
    distinct = np.unique(_keys(*walls[walls[:, 0] != walls[:, 1]].T))
    return low + whole * unit, whole, np.column_stack(np.divmod(distinct, 1 << 32))


def norms(vectors: Floats) -> Floats:
    """Their lengths. The last bit of `hypot` differs between systems, and a search would magnify that."""
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=1)))


def _clearances(points: Floats, corners: Ints, width: float) -> Floats:
    """Keep lines off the corners, by less where a gap is so narrow that they could not get through."""
    apex, tail, head = (points[np.roll(corners, -k, axis=1).ravel()] for k in range(3))
    side = head - tail
    foot = np.clip(((apex - tail) * side).sum(axis=1) / (side * side).sum(axis=1), 0, 1)
    room = norms(tail + foot[:, None] * side - apex)
    clearance = np.full(len(points), _CLEARANCE * width)
    np.minimum.at(clearance, corners.ravel(), room / 10)
    return clearance


def _keys(tails: Ints, heads: Ints) -> Ints:
    return tails << 32 | heads


def _cross(u: Floats, v: Floats) -> Floats:
    return u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]
