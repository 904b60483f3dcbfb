"""The ground within a walk of each place, traced on a grid.

Ground joins the nearest street, as an origin does, and belongs to the place that is nearest from there.
"""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import contourpy
import numpy as np
import pandas as pd
import scipy
import shapely
from numpy.typing import NDArray

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.movement.walks import Walks
from urbanmorph_gis.analysis.syntax.polylines import Polylines
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.kernels import kernel, parallel_chunks
from urbanmorph_gis.network.model import linked_groups

Cells = NDArray[np.float32]

OFF_STREET = 100.0
"""Metres. Ground that is farther from any street is in no catchment."""
_CELLS = 2e6
_FINEST, _COARSEST = 2.0, 25.0  # metres
_NO_MASK: Any = np.ma.nomask
_TRACING: dict[str, Any] = {
    "corner_mask": False,
    "line_type": contourpy.LineType.Separate,
    "fill_type": contourpy.FillType.OuterOffset,
    "quad_as_tri": False,
    "z_interp": contourpy.ZInterp.Linear,
}


def catchments(
    walks: Walks, radii: Sequence[float], widest: Polylines
) -> tuple[Geometries, Ints, Floats, float]:
    """MultiPolygons, the place and radius of each, and the cell.

    `widest` are the streets at the last radius.
    """
    windows = _windows(widest)
    cell = np.sqrt(np.prod(windows[:, 2:] - windows[:, :2], axis=1).sum() / _CELLS)
    cell = float(np.clip(cell, max(_FINEST, min(radii) / 100), _COARSEST))
    lines = walks.segments.lines.between(walks.cut.parent, walks.cut.start, walks.cut.stop)
    ends = np.hstack([lines.coords[lines.pieces], lines.coords[lines.pieces + 1]])
    pieces = _piece_table(walks, lines)
    shapes, keys = [], []
    for number, _ in progress.chunks(len(windows), 1, "Drawing catchments"):
        low, high = np.floor(windows[number, :2] / cell), np.ceil(windows[number, 2:] / cell)
        x, y = (np.arange(low[axis], high[axis] + 1) * cell for axis in (0, 1))
        gap, walk, place = _cells(ends, pieces, x, y, cell)
        place[walk > max(radii) + cell] = 0
        for owner, box in enumerate(scipy.ndimage.find_objects(place)):
            if box is not None:
                rows, columns = near = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in box)
                outside = np.where(place[near] == owner + 1, np.maximum(gap[near] - OFF_STREET, -cell), cell)
                grid = np.broadcast_arrays(x[columns], y[rows, None])
                for radius in radii:
                    beyond = np.minimum(np.maximum(walk[near] - radius, outside), cell)
                    for polygon in _below_zero(grid, beyond):
                        shapes.append(polygon)
                        keys.append((-radius, owner))
    return *_gathered(shapes, np.array(keys).reshape(-1, 2)), cell


def _windows(lines: Polylines) -> Floats:
    """Boxes that do not overlap, and hold the lines with the ground beside them."""
    margin = OFF_STREET + 3 * _COARSEST
    points = np.vstack([lines.coords, _points_along(lines, margin)])
    tiles = pd.unique(np.floor(points / (3 * margin)).view(complex)[:, 0])
    corners = np.column_stack([tiles.real, tiles.imag]) * 3 * margin
    boxes = np.hstack([corners - 1.5 * margin, corners + 4.5 * margin])
    while True:
        shapes = shapely.box(*boxes.T)
        group = linked_groups(len(boxes), *shapely.STRtree(shapes).query(shapes))
        if not len(boxes) or group.max() + 1 == len(boxes):
            return boxes
        order = np.argsort(group, kind="stable")
        first = np.flatnonzero(np.diff(group[order], prepend=-1))
        boxes = np.hstack(
            [np.minimum.reduceat(boxes[order, :2], first), np.maximum.reduceat(boxes[order, 2:], first)]
        )


def _points_along(lines: Polylines, step: float) -> Floats:
    counts = (lines.lengths // step).astype(np.int64)
    line = np.repeat(np.arange(len(lines)), counts)
    return lines.at(line, step * (1 + np.arange(len(line)) - (np.cumsum(counts) - counts)[line]))


def _piece_table(walks: Walks, lines: Polylines) -> Floats:
    """For each straight piece: its length, the walk from its start going back and going on, and where to."""
    edge = lines.line[lines.pieces]
    gone = lines.travelled[lines.pieces] - lines.travelled[lines.offsets[edge]]
    nodes = walks.cut.ends[edge]
    walk = walks.nearest.metres[nodes] + np.column_stack([gone, lines.lengths[edge] - gone])
    return np.ascontiguousarray(np.column_stack([np.hypot(*lines.steps.T), walk, walks.place_of(nodes) + 1]))


def _cells(ends: Floats, pieces: Floats, x: Floats, y: Floats, cell: float) -> tuple[Cells, Cells, Ints]:
    gap, walk = np.empty((2, len(y), len(x)), np.float32)
    place = np.zeros(gap.shape, np.int32)

    def work(start: int, stop: int) -> None:
        gap[start:stop] = walk[start:stop] = np.inf
        _stamp(ends, pieces, x, y[start:stop], cell, gap[start:stop], walk[start:stop], place[start:stop])

    list(parallel_chunks(work, len(y), 128, "Measuring the ground"))
    return gap, walk, place


@kernel
def _stamp(
    ends: Floats, pieces: Floats, x: Floats, y: Floats, cell: float, gap: Cells, walk: Cells, place: Ints
) -> None:
    """Give each cell near a piece its gap to the nearest, its walk, and its place from 1."""
    reach = OFF_STREET + cell
    for piece in range(len(ends)):
        west, east = min(ends[piece, 0], ends[piece, 2]) - x[0], max(ends[piece, 0], ends[piece, 2]) - x[0]
        south, north = min(ends[piece, 1], ends[piece, 3]) - y[0], max(ends[piece, 1], ends[piece, 3]) - y[0]
        left, right = max(int((west - reach) / cell), 0), min(int((east + reach) / cell) + 1, len(x))
        if left >= right:
            continue
        length, dx, dy = pieces[piece, 0], ends[piece, 2] - ends[piece, 0], ends[piece, 3] - ends[piece, 1]
        dx, dy, x0 = dx / length, dy / length, ends[piece, 0]
        for row in range(max(int((south - reach) / cell), 0), min(int((north + reach) / cell) + 1, len(y))):
            py, gaps = y[row] - ends[piece, 1], gap[row]
            for column in range(np.uint64(left), np.uint64(right)):
                px = x[column] - x0
                gone = min(length, max(0.0, px * dx + py * dy))
                squared = (px - gone * dx) ** 2 + (py - gone * dy) ** 2
                if squared < min(gaps[column], reach) ** 2:
                    back, on = pieces[piece, 1] + gone, pieces[piece, 2] - gone
                    gaps[column] = np.sqrt(squared)
                    walk[row, column], place[row, column] = (
                        gaps[column] + min(back, on),
                        pieces[piece, 3 + (on < back)],
                    )


def _below_zero(grid: Sequence[Floats], values: Cells) -> Iterator[tuple[Floats, Ints]]:
    """Each polygon's vertices, and where its rings begin."""
    # A ring through a point of the grid could touch itself there.
    values[np.abs(values) < 1e-3] = -1e-3
    # The class is called directly, as the checks in `contour_generator` take longer than the tracing.
    tracer = contourpy.SerialContourGenerator(grid[0], grid[1], values.astype(float), _NO_MASK, **_TRACING)
    traced = tracer.filled(-np.inf, 0)
    return zip(*cast(tuple[list[Floats], list[Ints]], traced), strict=True)


def _gathered(polygons: Sequence[tuple[Floats, Ints]], keys: Floats) -> tuple[Geometries, Ints, Floats]:
    """A MultiPolygon for each key, the widest radius first so that a map shows them all."""
    if not polygons:
        return np.empty(0, object), np.empty(0, np.int64), np.empty(0)
    sizes = np.diff(np.concatenate([offsets for _, offsets in polygons]).astype(np.int64))
    rings = np.append(0, np.cumsum(sizes[sizes > 0]))
    parts = np.cumsum([0, *(len(offsets) - 1 for _, offsets in polygons)])
    points = np.vstack([points for points, _ in polygons])
    shapes = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, (rings, parts))
    distinct, owner = np.unique(keys @ [1, 1j], return_inverse=True)
    order = np.argsort(owner, kind="stable")
    return (
        shapely.multipolygons(shapes[order], indices=owner[order]),
        distinct.imag.astype(np.int64),
        -distinct.real,
    )
