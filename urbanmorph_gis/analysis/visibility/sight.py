"""Which cells see each other, as runs of consecutive cell numbers. Links are never held one by one."""

import math
from typing import NamedTuple

import numpy as np

from urbanmorph_gis.analysis.visibility.lattice import Lattice
from urbanmorph_gis.analysis.visibility.views import views
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.graph.batches import Indices
from urbanmorph_gis.graph.csr import Graph
from urbanmorph_gis.kernels import kernel, parallel_chunks

GROUP = 32
"""So many neighbouring cells are passed over together, when none of them sees anything of use."""
NEXT_CELL = 1.5
"""A reach, in cells, that takes in the eight neighbours."""
_CHUNK = 256
_CELL_BITS = 22  # a key is a view's number in its chunk, and then a cell's number


class Sight(NamedTuple):
    """A visibility graph in plain arrays. A run is a first cell, and the cell after its last."""

    places: Ints  # per cell: its column and row
    order: Ints  # the cells, group by group
    spans: Ints  # per cell: where its runs begin and end in `runs`
    runs: Indices
    group_spans: Ints  # the same for each group, which sees all that any of its cells sees
    group_runs: Indices


def sight_of(lattice: Lattice, order: Ints, reach: float) -> tuple[Sight, Ints]:
    """The graph of the cells within `reach` cells of each other, and how many each sees."""

    def work(start: int, stop: int) -> tuple[tuple[Ints, Indices], tuple[Ints, Indices], Ints]:
        starts, stops = _seen_from(lattice, order[start:stop], reach)
        view = starts >> _CELL_BITS
        shift = (view - view // GROUP) << _CELL_BITS
        joined = _joined(np.sort(starts - shift), np.sort(stops - shift))
        seen = np.bincount(view, stops - starts, stop - start).astype(np.int64)
        return _unkeyed(starts, stops, stop - start), _unkeyed(*joined, -((start - stop) // GROUP)), seen

    cells, groups, seen = map(
        list, zip(*parallel_chunks(work, len(order), _CHUNK, "Linking cells"), strict=True)
    )
    place = np.argsort(order)
    spans, runs = _gathered(cells)
    return Sight(lattice.places, order, spans[place], runs, *_gathered(groups)), np.concatenate(seen)[place]


def neighbours_of(lattice: Lattice) -> Graph:
    """Links between each cell and those of its eight neighbours that it sees."""

    def work(start: int, stop: int) -> Ints:
        starts, stops = _seen_from(lattice, np.arange(start, stop), NEXT_CELL)
        lengths = stops - starts
        keys = np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
        return np.stack([start + (keys >> _CELL_BITS), keys & ((1 << _CELL_BITS) - 1)])

    pairs = np.hstack(list(parallel_chunks(work, len(lattice), 2 * _CHUNK, "Filling the open space")))
    return Graph.from_pairs(len(lattice), *pairs)


def _seen_from(lattice: Lattice, cells: Ints, reach: float) -> tuple[Ints, Ints]:
    """The keys at which runs start and stop, in order."""
    places, reach = lattice.places[cells], reach * (1 + 1e-12)
    first, wedges = views(lattice.space, places.astype(float), lattice.triangles[cells], reach)
    size = lattice.shape[0] * len(cells) * 4
    while True:
        keys = np.empty((2, size), np.int32)
        count = _scan(first, wedges, places, lattice.before, lattice.space.touch, reach, keys)
        if count <= size:
            break
        size = count
    keys[:, :count].sort(axis=1)
    some = keys[0, :count] < keys[1, :count]
    return _joined(keys[0, :count][some], keys[1, :count][some])


def _joined(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Merge runs that meet or overlap. Their starts and their stops are each sorted."""
    apart = np.ones(len(starts) + 1, np.bool_)
    apart[1:-1] = starts[1:] > stops[:-1]
    return starts[apart[:-1]], stops[apart[1:]]


def _unkeyed(starts: Ints, stops: Ints, count: int) -> tuple[Ints, Indices]:
    runs = np.column_stack([starts, stops]) & ((1 << _CELL_BITS) - 1)
    return np.diff(np.searchsorted(starts, np.arange(count + 1, dtype=np.int32) << _CELL_BITS)), runs.view(
        np.uint32
    )


def _gathered(chunks: list[tuple[Ints, Indices]]) -> tuple[Ints, Indices]:
    """Each chunk is freed as it is copied, since the runs are most of the memory."""
    counts = np.concatenate([counts for counts, _ in chunks]).astype(np.int64)
    ends = np.cumsum(counts)
    runs, end = np.empty((ends[-1], 2), np.uint32), ends[-1]
    while chunks:
        part = chunks.pop()[1]
        runs[end - len(part) : end] = part
        end -= len(part)
    return np.column_stack([ends - counts, ends]), runs


@kernel
def _scan(
    first: Ints, wedges: Floats, places: Ints, before: Ints, touch: float, reach: float, keys: Ints
) -> int:
    """Note where the outline of each view crosses each row: going down starts a run, and going up stops one.

    A cell on a ray that grazes a corner is hidden. Keys that do not fit are counted.
    """
    starts = stops = 0
    rows, columns = int(min(reach, len(before))), before.shape[1] - 1
    for eye in range(len(places)):
        x, y, key = places[eye, 0], places[eye, 1], eye << _CELL_BITS
        west, east = -np.inf, np.inf
        last_x, last_y = wedges[first[eye + 1] - 1, 4], wedges[first[eye + 1] - 1, 5]
        for wedge in range(first[eye], first[eye + 1]):
            cx, cy = wedges[wedge, 0], wedges[wedge, 1]
            for piece in range(3):  # in to the corner, out from it, and along the wall
                next_x, next_y = wedges[wedge, 2 * piece], wedges[wedge, 2 * piece + 1]
                ax, ay, last_x, last_y = last_x, last_y, next_x, next_y
                low, high, rising = min(ay, next_y), max(ay, next_y), next_y > ay
                if low <= 0 <= high and (piece == 2 or cy == 0) and (low < high or piece < 2):
                    at = ax - ay * (next_x - ax) / (next_y - ay) if piece == 2 else cx
                    west, east = max(west, at) if at < 0 else west, min(east, at) if at > 0 else east
                lowest, highest = max(math.ceil(low), -rows), min(math.ceil(high) - 1, rows)
                if lowest > highest:
                    continue
                if piece == 2:
                    slope, blur = (next_x - ax) / (next_y - ay), 0.0
                else:
                    ax, ay, slope, blur = 0.0, 0.0, cx / cy, touch * math.sqrt(cx * cx + cy * cy) / (cy * cy)
                for row in range(lowest, highest + 1):
                    if row == 0:
                        continue
                    at, width = ax + (row - ay) * slope, np.floor(math.sqrt(reach * reach - row * row))
                    at = np.ceil(at - blur * abs(row)) if rising else np.floor(at + blur * abs(row)) + 1
                    column = int(min(max(x + min(max(at, -width), width + 1), 0), columns))
                    if max(starts, stops) < keys.shape[1]:
                        keys[int(rising), stops if rising else starts] = key + before[y + row, column]
                    starts, stops = starts + (not rising), stops + rising
        if starts + 2 <= keys.shape[1]:
            keys[0, starts] = key + before[y, int(max(x + max(np.floor(west) + 1, -np.floor(reach)), 0))]
            keys[1, starts], keys[0, starts + 1] = key + before[y, x], key + before[y, x + 1]
            keys[1, starts + 1] = (
                key + before[y, int(min(x + min(np.ceil(east), np.floor(reach) + 1), columns))]
            )
        starts, stops = starts + 2, stops + 2
    return starts
