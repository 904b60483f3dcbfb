"""Joining points to the nearest point of a street."""

from dataclasses import dataclass

import numpy as np

from urbanmorph_gis.analysis.syntax.polylines import place_keys
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.kernels import inline_kernel, kernel, parallel_chunks

_AS_NEAR = 1e-8  # metres


@dataclass(frozen=True)
class Joins:
    """Each point meets `segment` so many metres `along` it, after a straight walk of `access` metres."""

    segment: Ints
    along: Floats
    access: Floats

    @classmethod
    def at_middles(cls, segments: Segments) -> "Joins":
        """For the middle of every segment."""
        lengths = segments.lines.lengths
        return cls(np.arange(len(lengths)), lengths / 2, np.zeros(len(lengths)))


def join_points(segments: Segments, points: Floats, *, skip_islands: bool = False) -> Joins:
    """Of streets that are equally near, the first by place is joined, whatever the row order."""
    lines = segments.lines
    starts = lines.pieces[np.argsort(place_keys(lines.coords[lines.pieces] + lines.steps / 2), kind="stable")]
    if skip_islands:
        starts = starts[segments.component[lines.line[starts]] == 0]
    ends = np.hstack([lines.coords[starts], lines.coords[starts + 1]])
    order = np.argsort(place_keys(points))
    boxes, points = _nested_boxes(ends), np.array(points[order], np.float64, order="C")
    piece, (share, access) = np.empty(len(points), np.int64), np.empty((2, len(points)))

    def work(start: int, stop: int) -> None:
        _nearest_pieces(
            boxes, ends, points[start:stop], piece[start:stop], share[start:stop], access[start:stop]
        )

    list(parallel_chunks(work, len(points), 10_000, "Joining points to the streets"))
    back = np.argsort(order)
    piece, share, access = piece[back], share[back], access[back]
    vertex, travelled = starts[piece], lines.travelled
    segment = lines.line[vertex]
    along = travelled[vertex] - travelled[lines.offsets[segment]]
    return Joins(segment, along + share * (travelled[vertex + 1] - travelled[vertex]), access)


def _nested_boxes(ends: Floats) -> Floats:
    """Box i holds boxes 2i and 2i + 1; the second half holds a piece each. West and south are negated."""
    leaves = 1 << (len(ends) - 1).bit_length()
    boxes = np.full((2 * leaves, 4), -np.inf)
    boxes[leaves : leaves + len(ends)] = np.hstack(
        [-np.minimum(ends[:, :2], ends[:, 2:]), np.maximum(ends[:, :2], ends[:, 2:])]
    )
    while leaves > 1:
        boxes[leaves // 2 : leaves] = np.maximum(
            boxes[leaves : 2 * leaves : 2], boxes[leaves + 1 : 2 * leaves : 2]
        )
        leaves //= 2
    return boxes


@kernel
def _nearest_pieces(
    boxes: Floats, ends: Floats, points: Floats, piece: Ints, share: Floats, gap: Floats
) -> None:
    leaves, stack, gaps = len(boxes) // 2, np.empty(70, np.int64), np.empty(70)
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        # Points come in order of place, so the last one's piece rules out most boxes at once.
        piece[point] = piece[point - 1] if point else 0
        share[point], best = _foot(ends, piece[point], x, y)
        stack[0], gaps[0], size, gap[point] = 1, 0.0, 1, best
        while size:
            size -= 1
            box = stack[size]
            if gaps[size] > (best + _AS_NEAR) ** 2:
                continue
            if box >= leaves:
                along, metres = _foot(ends, box - leaves, x, y)
                if metres < best - _AS_NEAR or (metres <= best + _AS_NEAR and box - leaves < piece[point]):
                    piece[point], share[point], gap[point], best = box - leaves, along, metres, metres
                continue
            bottom = size
            for child in range(2 * box, 2 * box + 2):
                dx = max(-boxes[child, 0] - x, x - boxes[child, 2], 0.0)
                dy = max(-boxes[child, 1] - y, y - boxes[child, 3], 0.0)
                stack[size], gaps[size] = child, dx * dx + dy * dy
                size += dx < np.inf
            if size == bottom + 2 and gaps[bottom] < gaps[bottom + 1]:
                stack[bottom], stack[bottom + 1] = stack[bottom + 1], stack[bottom]
                gaps[bottom], gaps[bottom + 1] = gaps[bottom + 1], gaps[bottom]


@inline_kernel
def _foot(ends: Floats, piece: int, x: float, y: float) -> tuple[float, float]:
    """What share of the way along a straight piece it is nearest to a point, and how near."""
    dx, dy = ends[piece, 2] - ends[piece, 0], ends[piece, 3] - ends[piece, 1]
    px, py = x - ends[piece, 0], y - ends[piece, 1]
    share = min(1.0, max(0.0, (px * dx + py * dy) / (dx * dx + dy * dy)))
    return share, np.sqrt((px - share * dx) ** 2 + (py - share * dy) ** 2)
