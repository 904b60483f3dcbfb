"""The extractor of Rezayan et al. (2010, section 4.4): take the longest ray, empty its bucket, and repeat.

Positions are in cells, with the centre of each at its column and row.
"""

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.polylines import NOISE
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.kernels import kernel
from urbanmorph_gis.network.model import linked_groups

MAX_RIDGE_CELLS = 50_000
_IN_BUCKET = 0.85  # A ray with this share of its cells in a bucket is dropped.


def longest_rays(open_mask: Bools, *, diagonals: bool = False) -> Floats:
    """Return the axial map as rows of column, row, column, row, longest first.

    A ray joins the centres of two cells, and runs on to their far sides.

    >>> longest_rays(np.array([[1, 1, 1], [1, 0, 0], [1, 0, 0]], bool)).tolist()
    [[0.0, -0.5, 0.0, 2.5], [-0.5, 0.0, 2.5, 0.0]]
    """
    mask = np.pad(np.asarray(open_mask, np.bool_), 1)
    squares = _largest_squares(mask)
    rays = _rays(mask, _ridges(squares), diagonals)
    if not len(rays):
        return np.empty((0, 4))
    kept = _to_far_sides(rays[_outside_buckets(rays, squares)])
    runs = _to_far_sides(_runs(mask, diagonals))
    ends = np.vstack([kept, runs[_links(kept, runs)]]) - 1
    return ends[_longest_first(ends)]


def _to_far_sides(rays: Ints) -> Floats:
    along = rays[:, 2:] - rays[:, :2]
    overrun = along / (2 * np.abs(along).max(axis=1, keepdims=True))
    return np.hstack([rays[:, :2] - overrun, rays[:, 2:] + overrun])


def _longest_first(rays: Ints | Floats) -> Ints:
    return np.argsort(-((rays[:, 2:] - rays[:, :2]) ** 2).sum(axis=1), kind="stable")


def _largest_squares(mask: Bools) -> Ints:
    """The convex areas: column, row and side of each square of open cells that no larger one holds."""
    found, corners, side = [np.empty((0, 3), np.int64)], mask, 1
    while corners.any():
        larger = np.zeros_like(corners)
        larger[:-1, :-1] = corners[:-1, :-1] & corners[1:, :-1] & corners[:-1, 1:] & corners[1:, 1:]
        held = ndimage.maximum_filter(larger, 2, mode="constant")
        rows, columns = np.nonzero(corners & ~held)
        found.append(np.column_stack([columns, rows, np.full(len(rows), side)]))
        corners, side = larger, side + 1
    return np.vstack(found)


def _ridges(squares: Ints) -> Ints:
    """The medial axis: the middle cell of each square, or its middle four."""
    first, last = (squares[:, :2] + (squares[:, 2:] - odd) // 2 for odd in (1, 0))
    middles = [np.column_stack([x[:, 0], y[:, 1]]) for x in (first, last) for y in (first, last)]
    ridges = np.unique(np.vstack(middles), axis=0)
    if len(ridges) > MAX_RIDGE_CELLS:
        raise LimitError(
            f"The middle of the passages takes {len(ridges):,} cells, past the limit of {MAX_RIDGE_CELLS:,}. "
            "Use a coarser raster, or --extractor fewest."
        )
    return np.asarray(ridges, np.int64)


def _rays(mask: Bools, ridges: Ints, diagonals: bool) -> Ints:
    """The longest ray from ridge to ridge through each open cell, longest first."""
    reach, best = np.zeros(mask.size, np.int64), np.zeros((mask.size, 2), np.int32)
    for start, stop in progress.chunks(len(ridges), 500, "Casting rays"):
        _cast(mask, ridges, start, stop, diagonals, reach, best)
    through = ridges[:, 1] * mask.shape[1] + ridges[:, 0]
    rays = ridges[np.unique(best[through[reach[through] > 0]], axis=0)].reshape(-1, 4)
    return np.asarray(rays[_longest_first(rays)])


@kernel
def _cast(mask: Bools, ridges: Ints, start: int, stop: int, diagonals: bool, reach: Ints, best: Ints) -> None:
    """Keep for each cell the squared length and the ends of the longest ray that crosses it."""
    columns = mask.shape[1]
    is_open, crossed = mask.ravel(), np.empty(mask.shape[0] + columns, np.int64)
    for first in range(start, stop):
        for last in range(first + 1, len(ridges)):
            dx, dy = ridges[last, 0] - ridges[first, 0], ridges[last, 1] - ridges[first, 1]
            down, height = (columns, dy) if dy > 0 else (-columns, -dy)
            cell = crossed[0] = ridges[first, 1] * columns + ridges[first, 0]
            count, x, y = 1, 0, 0
            while is_open[cell] and x + y < dx + height:
                # Which side of the cell the ray leaves by, in whole numbers: 0 is the corner.
                side = (2 * x + 1) * height - (2 * y + 1) * dx
                if side == 0 and not (diagonals or is_open[cell + 1] or is_open[cell + down]):
                    break
                if side <= 0:
                    x, cell = x + 1, cell + 1
                if side >= 0:
                    y, cell = y + 1, cell + down
                crossed[count] = cell
                count += 1
            if x + y == dx + height:
                for k in range(count):
                    if dx * dx + dy * dy > reach[crossed[k]]:
                        reach[crossed[k]] = dx * dx + dy * dy
                        best[crossed[k], 0], best[crossed[k], 1] = first, last


def _outside_buckets(rays: Ints, squares: Ints) -> Bools:
    """Keep each ray unless it lies in the bucket of a longer kept one: the squares which that crosses."""
    lines = shapely.linestrings(rays.reshape(-1, 2, 2).astype(float))
    low, high = squares[:, :2], squares[:, :2] + squares[:, 2:] - 1
    # A little under size, so that a ray which only grazes a corner does not cross it.
    areas = shapely.STRtree(shapely.box(*(low - 0.499).T, *(high + 0.499).T))
    others = shapely.STRtree(lines)
    kept = np.ones(len(rays), bool)
    for ray, _ in progress.chunks(len(rays), 1, "Emptying buckets"):
        if not kept[ray]:
            continue
        crossed = areas.query(lines[ray], "intersects")
        corner, far = low[crossed].min(axis=0), high[crossed].max(axis=0)
        bucket = np.zeros(far - corner + 3, bool)
        for x, y, side in (squares[crossed] - [*(corner - 1), 0]).tolist():
            bucket[x : x + side, y : y + side] = True
        near = others.query(shapely.box(*(corner - 0.5), *(far + 0.5)))
        near = near[(near > ray) & kept[near]]
        cells, owner = _cells_of(rays[near])
        inside = bucket[tuple(np.clip(cells - corner + 1, 0, far - corner + 2).T)]
        kept[near[np.bincount(owner, inside) >= _IN_BUCKET * np.bincount(owner)]] = False
    return kept


def _cells_of(rays: Ints) -> tuple[Ints, Ints]:
    """A cell for each row or column that the rays run through, and whose it is."""
    along = rays[:, 2:] - rays[:, :2]
    steps = np.abs(along).max(axis=1)
    owner = np.repeat(np.arange(len(rays)), steps + 1)
    step = np.arange(len(owner)) - np.searchsorted(owner, owner)
    whole = steps[owner, None]
    return rays[owner, :2] + (2 * along[owner] * step[:, None] + whole) // (2 * whole), owner


def _runs(mask: Bools, diagonals: bool) -> Ints:
    """Each unbroken run of two or more open cells along a row or column and, with `diagonals`, a diagonal."""
    runs = []
    for down, across in [(0, 1), (1, 0), (1, 1), (1, -1)][: 4 if diagonals else 2]:
        step = np.zeros((3, 3), bool)
        step[1 + down, 1 + across] = step[1 - down, 1 - across] = True
        _, first, count = np.unique(ndimage.label(mask, step)[0][mask], return_index=True, return_counts=True)
        start = np.argwhere(mask)[first[count > 1], ::-1]
        runs.append(np.hstack([start, start + (count[count > 1, None] - 1) * [across, down]]))
    return np.vstack(runs)


def _links(rays: Floats, runs: Floats) -> Bools:
    """The few runs that join the rays wherever the space connects.

    The paper links rays whose cells touch, but `syntax` needs lines that meet.
    """
    lines = shapely.linestrings(np.vstack([rays, runs]).reshape(-1, 2, 2))
    pairs = shapely.STRtree(lines).query(lines, "dwithin", NOISE / 10)
    one, other = pairs[:, np.lexsort(pairs[::-1])]
    both = np.maximum(one, other) < len(rays)
    piece = linked_groups(len(rays), one[both], other[both])
    # Spread from all the rays at once, and join two pieces where they first meet.
    graph = sparse.csr_matrix((np.ones(len(one)), (one, other)), shape=(len(lines), len(lines)))
    steps, before, ray = csgraph.dijkstra(
        graph, indices=np.arange(len(rays)), min_only=True, return_predecessors=True
    )
    meeting = np.flatnonzero((one < other) & (piece[ray[one].clip(0)] != piece[ray[other].clip(0)]))
    used = np.zeros(len(lines), bool)
    for pair in meeting[np.argsort((steps[one] + steps[other])[meeting], kind="stable")]:
        first, second = piece[ray[[one[pair], other[pair]]]]
        if first != second:
            piece[piece == second] = first
            for line in (one[pair], other[pair]):
                while line >= len(rays):
                    used[line], line = True, before[line]
    return used[len(rays) :]
