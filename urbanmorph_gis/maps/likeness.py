"""Telling from lines alone whether they are street centre lines."""

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.network.linework import pairs_within
from urbanmorph_gis.network.model import linked_groups

_ENOUGH_LINES = 3000  # from the middle of a larger map
_SHARP = 0.5  # the cosine of the least turn that is a corner
_SMALLEST_TOWN = 100.0  # metres across


def warn_of_walls(features: Features) -> None:
    """Warn if lines that are about to be measured as streets look like walls."""
    if sign := _sign_of_walls(_middle_of(features.geometries)):
        progress.warn(
            f"{features.name} is read as street centre lines, but it looks like walls: {sign}. "
            "For the space between them, use `axial` or `analyse` with --lines walls."
        )


def warn_of_streets(features: Features) -> None:
    """Warn if lines that are about to be taken for walls could be a town's streets."""
    west, south, east, north = shapely.total_bounds(features.geometries)
    is_town = features.table.crs is not None and np.hypot(east - west, north - south) > 2 * _SMALLEST_TOWN
    if is_town and not _sign_of_walls(_middle_of(features.geometries)):
        progress.warn(
            f"{features.name} is read as walls, but it looks like street centre lines. If it is, pass "
            "--lines streets."
        )


def looks_axial(lines: Geometries, *, has_unlinks: bool) -> bool:
    """Whether these are straight lines that cross each other and run on, as centre lines seldom do."""
    lines = _middle_of(lines)
    spans = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    if np.mean(shapely.get_num_points(lines) == 2) < 0.9 or not spans.any():
        return False
    reach = float(np.median(spans[spans > 0])) / 500
    ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    tree = shapely.STRtree(lines)
    end, met = tree.query(ends, "dwithin", reach)
    end, met = end[end % len(lines) != met], met[end % len(lines) != met]
    meetings = np.unique(np.sort([end % len(lines), met], axis=0), axis=1)
    first, second = tree.query(lines, "crosses")
    crossings = np.setdiff1d((first * len(lines) + second)[first < second], meetings.T @ [len(lines), 1])
    mostly_loose = len(np.unique(end)) < len(ends) / 2
    return mostly_loose and len(crossings) >= max(1 if has_unlinks else 3, meetings.shape[1])


def _middle_of(lines: Geometries) -> Geometries:
    if len(lines) <= _ENOUGH_LINES:
        return lines
    middles = shapely.bounds(lines).reshape(-1, 2, 2).mean(axis=1)
    away = np.hypot(*(middles - np.median(middles, axis=0)).T)
    return np.asarray(lines[away <= np.partition(away, _ENOUGH_LINES)[_ENOUGH_LINES]])


def _sign_of_walls(lines: Geometries) -> str | None:
    points, owner = shapely.get_coordinates(lines, return_index=True)
    extent = float(np.hypot(*np.ptp(points, axis=0)))
    # Corners that were meant to meet count as one point.
    reach = min(0.5, extent / 200)
    places, place = np.unique(points @ [1, 1j], return_inverse=True)
    points = np.column_stack([places.real, places.imag])
    tips = np.unique(place[(np.diff(owner, prepend=-1) != 0) | (np.diff(owner, append=-1) != 0)])
    node = linked_groups(len(points), *tips[pairs_within(points[tips], reach)].T)
    ends = np.column_stack([place[:-1], place[1:]])[np.diff(owner) == 0]
    ends = ends[node[ends[:, 0]] != node[ends[:, 1]]]
    pairs = node[ends]
    once = np.unique(pairs.min(axis=1) * len(points) + pairs.max(axis=1), return_index=True)[1]
    pairs, vectors = pairs[once], np.diff(points[ends[once]], axis=1)[:, 0]
    if not len(pairs):
        return None
    degree, lengths = np.bincount(pairs.ravel(), minlength=len(points)), np.hypot(*vectors.T)

    part = linked_groups(len(points), *pairs.T)
    closed = np.bincount(part, degree == 1)[part[pairs[:, 0]]] == 0
    outlines = len(np.unique(part[pairs[closed, 0]]))
    if outlines >= (2 if degree.max() == 2 else 3) and lengths[closed].sum() > lengths.sum() / 2:
        return "most of it is separate closed outlines"
    if _corners(pairs, vectors / lengths[:, None], degree) >= max(
        8, np.isin(degree, (0, 2), invert=True).sum()
    ):
        return "it has more sharp corners than junctions"
    if extent < _SMALLEST_TOWN and len(pairs) >= 8 and (degree == 1).sum() >= 2:
        rim = shapely.convex_hull(shapely.multipoints(points)).boundary
        drawn = shapely.intersection(rim, shapely.buffer(shapely.multilinestrings(lines), reach, quad_segs=1))
        if drawn.length > 0.75 * rim.length > 0:
            return f"it is only {extent:.2g} m across, and closed all round"
    return None


def _corners(pairs: Ints, directions: Floats, degree: Ints) -> int:
    # Two unit vectors that leave a point add up to more, the sharper the turn.
    total = np.zeros((len(degree), 2))
    np.add.at(total, pairs[:, 0], directions)
    np.add.at(total, pairs[:, 1], -directions)
    return int(np.count_nonzero((degree == 2) & ((total**2).sum(axis=1) > 2 - 2 * _SHARP)))
