"""Open space cut into triangles, so that a sight line is a walk from one triangle to the next.

Every corner lies on a wall. A side between two open triangles is a *portal*.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.graph.csr import Graph, components

MAX_CORNERS = 1_000_000
_MOST_SPLITS = 40
_CLEARANCE = 0.002  # of the usual width: 2 cm in a 10 m street


class Mesh(NamedTuple):
    """Side `k` of a triangle runs anticlockwise from its corner `k`."""

    points: Floats
    corners: Ints  # (triangles, 3) points
    beyond: Ints  # (triangles, 3) the triangle across each side; -1 at a wall
    portals: Ints  # (triangles, 3) the portal at each side; -1 at a wall
    parting: Bools  # per portal: it runs between two different blocks, so a ring must cross it
    clearance: Floats  # per point: how near a line may pass
    width: float  # of the usual street: twice the area over the length of wall


def check_size(corners: int) -> None:
    """Refuse a plan too detailed to draw in a few gigabytes."""
    if corners > MAX_CORNERS:
        raise LimitError(
            f"The open space has {corners:,} corners, past the limit of {MAX_CORNERS:,}. "
            "Take a smaller area, simpler outlines or larger cells, or draw from centre lines."
        )


def triangulate(polygons: Geometries) -> Mesh:
    """Mesh polygons that do not overlap, and that have a vertex wherever two rings touch."""
    check_size(int(shapely.get_num_coordinates(polygons).sum()))
    points, walls = _walls(polygons)
    width = float(2 * shapely.area(polygons).sum() / shapely.length(polygons).sum())
    points, walls, corners, beyond = _conforming(points, walls)

    sides = _keys(corners, np.roll(corners, -1, axis=1))
    inner_face = np.isin(sides, _keys(walls[:, 0], walls[:, 1]))
    beyond[inner_face | np.isin(sides, _keys(walls[:, 1], walls[:, 0]))] = -1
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


def scatter(mesh: Mesh, count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Spread points evenly over the open space. Returns them and their triangles."""
    a, b, c = mesh.points[mesh.corners.T]
    area = np.cumsum(np.abs(_cross(b - a, c - a)))
    triangles = np.searchsorted(area, (np.arange(count) + rng.random()) / count * area[-1])
    # Multiples of the golden ratio fill a triangle more evenly than chance does.
    position = (np.arange(count) + 0.5 - np.searchsorted(triangles, triangles)) / np.bincount(triangles)[
        triangles
    ]
    shift = rng.random((2, len(area)))[:, triangles]
    outward = np.sqrt((position + shift[0]) % 1)[:, None]
    across = ((np.arange(count) * (5**0.5 - 1) / 2 + shift[1]) % 1)[:, None]
    a, b, c = a[triangles], b[triangles], c[triangles]
    return a + outward * (b - a + across * (c - b)), triangles


def _walls(polygons: Geometries) -> tuple[Floats, Ints]:
    """Return the distinct points, and the walls between them with open space on their left."""
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    # A triangular room would have no portal to start a line from.
    rings = np.where(
        shapely.get_num_points(rings) == 4, shapely.segmentize(rings, shapely.length(rings) / 4), rings
    )
    coords, ring = shapely.get_coordinates(rings, return_index=True)
    distinct, index = np.unique(coords[:, 0] + 1j * coords[:, 1], return_inverse=True)
    walls = np.column_stack([index[:-1], index[1:]])[(ring[:-1] == ring[1:]) & (index[:-1] != index[1:])]
    return np.column_stack([distinct.real, distinct.imag]), np.unique(walls, axis=0)


def _conforming(points: Floats, walls: Ints) -> tuple[Floats, Ints, Ints, Ints]:
    """Split walls until each is a side of the Delaunay triangulation."""
    low, high = points.min(axis=0), points.max(axis=0)
    # A frame keeps straight walls off the hull, where they would make flat triangles.
    frame = (low + high) / 2 + (high - low).max() * np.array([[-1, -1], [1.1, -1], [1, 1.2], [-1.3, 1]])
    points = np.vstack([points, frame])
    for _ in range(_MOST_SPLITS):
        delaunay = Delaunay(points - (low + high) / 2)
        corners = delaunay.simplices.astype(np.int64)
        missing = ~np.isin(_keys(walls[:, 0], walls[:, 1]), _keys(corners, np.roll(corners, -1, axis=1)))
        if not missing.any():
            return points, walls, corners, np.roll(delaunay.neighbors, 1, axis=1).astype(np.int64)
        if len(delaunay.coplanar):
            break
        tails, heads = walls[missing].T
        added = len(points) + np.arange(len(tails))
        points = np.vstack([points, _splits(points, points[tails], points[heads])])
        walls = np.vstack([walls[~missing], np.column_stack([tails, added]), np.column_stack([added, heads])])
    raise InputError(
        "The open space has a hairline crack or spike too thin to work with. "
        "Snap the polygons to a grid of a centimetre or so, and try again."
    )


def _splits(points: Floats, tails: Floats, heads: Floats) -> Floats:
    """Split each wall abreast of the point that crowds it, so that the two sides of a sliver come to match."""
    crowding = points[KDTree(points).query((tails + heads) / 2)[1]]
    length = np.hypot(*(heads - tails).T)
    from_tail, from_head = np.hypot(*(crowding - tails).T) / length, np.hypot(*(crowding - heads).T) / length
    share = np.clip(np.where(from_tail < from_head, from_tail, 1 - from_head), 0.05, 0.95)
    return np.asarray(tails + share[:, None] * (heads - tails))


def _clearances(points: Floats, corners: Ints, width: float) -> Floats:
    """Keep lines off the corners, by less where a gap is so narrow that they could not get through."""
    apex, tail, head = (points[np.roll(corners, -k, axis=1).ravel()] for k in range(3))
    side = head - tail
    foot = np.clip(((apex - tail) * side).sum(axis=1) / (side * side).sum(axis=1), 0, 1)
    room = np.hypot(*(tail + foot[:, None] * side - apex).T)
    clearance = np.full(len(points), _CLEARANCE * width)
    np.minimum.at(clearance, corners.ravel(), room / 10)
    return clearance


def _keys(tails: Ints, heads: Ints) -> Ints:
    return tails << 32 | heads


def _cross(u: Floats, v: Floats) -> Floats:
    return u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]
