"""How far each cell is from a road, a centre and the activities, kept true as roads are added.

A new road is a dead end, so it shortens no route between places already on the network. Adding one needs
no search: its ends take their distances from the road it leaves, and only the cells nearer to it change.

Places are (column, row) and lengths are in cells.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.kernels import inline_kernel, kernel

DENSITY, ROAD, CENTRE, ACTIVITY = range(4)
# Lengths that differ by less than this are equal.
TIE = 1e-7
TILE = 16


class Access(NamedTuple):
    """The roads, with room for more, and each cell's way onto them.

    Attributes:
        lines: (s, 4) each segment's start and end.
        reach: (s, 2, 1 + activities) from both ends, the distance to any centre and then to each activity.
        leads_to: (s, 2) the node of the centre nearest to each end.
        nearest: For each cell, its nearest segment.
        along: For each cell, the share of that segment that lies before its nearest point.
        variables: (4, rows, columns) the model's variables, from DENSITY to ACTIVITY.
    """

    lines: Floats
    reach: Floats
    leads_to: Ints
    nearest: Ints
    along: Floats
    variables: Floats

    def copy_with_room(self, segments: int) -> "Access":
        """A copy to which this many segments can be added."""

        def longer(array: NDArray[Any]) -> NDArray[Any]:
            return np.concatenate([array, np.zeros((segments, *array.shape[1:]), array.dtype)])

        cells = self.nearest.copy(), self.along.copy(), self.variables.copy()
        return Access(longer(self.lines), longer(self.reach), longer(self.leads_to), *cells)


@inline_kernel
def _foot(lines: Floats, segment: int, x: float, y: float) -> tuple[float, float]:
    """How far along a segment it comes nearest to a place, and the square of the gap there."""
    dx, dy = lines[segment, 2] - lines[segment, 0], lines[segment, 3] - lines[segment, 1]
    x, y = x - lines[segment, 0], y - lines[segment, 1]
    along = min(max((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
    return along, (x - along * dx) ** 2 + (y - along * dy) ** 2


@inline_kernel
def _length(lines: Floats, segment: int) -> float:
    return math.sqrt(
        (lines[segment, 2] - lines[segment, 0]) ** 2 + (lines[segment, 3] - lines[segment, 1]) ** 2
    )


@inline_kernel
def _onward(reach: Floats, segment: int, target: int, before: float, after: float) -> float:
    """The distance to a target from the point with these lengths of its segment on either side."""
    return float(min(reach[segment, 0, target] + before, reach[segment, 1, target] + after))


@kernel
def measure_activities(access: Access, only: int, top: int, bottom: int, left: int, right: int) -> None:
    """Set ACTIVITY, the 4-norm mean over the activities, for the cells that use segment `only` (-1: any)."""
    lines, reach, _, nearest, along, variables = access
    activities = reach.shape[2] - 1
    for row in range(top, bottom):
        for column in range(left, right):
            segment = nearest[row, column]
            if only >= 0 and segment != only:
                continue
            length = _length(lines, segment)
            before, total = along[row, column] * length, 0.0
            for target in range(1, activities + 1):
                way = variables[ROAD, row, column] + _onward(reach, segment, target, before, length - before)
                total += (way * way) * (way * way)
            variables[ACTIVITY, row, column] = math.sqrt(math.sqrt(total / activities))


@kernel
def _offer(access: Access, segment: int, top: int, bottom: int, left: int, right: int) -> None:
    """Move cells to this segment if it is nearer than theirs, or as near and a shorter way to a centre."""
    lines, reach, _, nearest, along, variables = access
    length = _length(lines, segment)
    for row in range(top, bottom):
        for column in range(left, right):
            share, squared = _foot(lines, segment, column + 0.5, row + 0.5)
            known = variables[ROAD, row, column]
            if squared > (known + TIE) ** 2:
                continue
            gap = math.sqrt(squared)
            way = gap + _onward(reach, segment, 0, share * length, length - share * length)
            if gap < known - TIE or way < variables[CENTRE, row, column] - TIE:
                nearest[row, column], along[row, column] = segment, share
                variables[ROAD, row, column], variables[CENTRE, row, column] = gap, way


@kernel
def survey(access: Access, top: int) -> None:
    """Find the nearest segment for the TILE rows from `top`, whose ROAD starts infinite."""
    rows, columns = access.nearest.shape
    bottom = min(top + TILE, rows)
    squares = np.empty(len(access.lines))
    for left in range(0, columns, TILE):
        right, least = min(left + TILE, columns), np.inf
        for segment in range(len(squares)):
            squares[segment] = _foot(access.lines, segment, (left + right) / 2, (top + bottom) / 2)[1]
            least = min(least, squares[segment])
        # A segment a diagonal farther from the tile's middle than the nearest can serve none of its cells.
        bound = (math.sqrt(least) + 1.5 * TILE) ** 2
        for segment in range(len(squares)):
            if squares[segment] <= bound:
                _offer(access, segment, top, bottom, left, right)


@inline_kernel
def way_in(access: Access, row: int, column: int) -> tuple[float, float]:
    """The point of the roads that is nearest to a cell."""
    line, share = access.lines[access.nearest[row, column]], access.along[row, column]
    return line[0] + share * (line[2] - line[0]), line[1] + share * (line[3] - line[1])


@kernel
def add_road(access: Access, new: int, row: int, column: int, farthest: float) -> None:
    """Make segment `new` the shortest road to a cell. No cell is more than `farthest` from a road."""
    lines, reach, leads_to = access.lines, access.reach, access.leads_to
    old, gap = access.nearest[row, column], access.variables[ROAD, row, column]
    before = access.along[row, column] * _length(lines, old)
    after = _length(lines, old) - before
    x, y = way_in(access, row, column)
    lines[new, 0], lines[new, 1], lines[new, 2], lines[new, 3] = x, y, column + 0.5, row + 0.5
    for target in range(reach.shape[2]):
        reach[new, 0, target] = _onward(reach, old, target, before, after)
        reach[new, 1, target] = reach[new, 0, target] + gap
    side = 0 if reach[old, 0, 0] + before <= reach[old, 1, 0] + after else 1
    leads_to[new, 0] = leads_to[new, 1] = leads_to[old, side]
    rows, columns = access.nearest.shape
    top, bottom = max(int(min(y, row) - farthest) - 1, 0), min(int(max(y, row) + farthest) + 2, rows)
    left, right = max(int(min(x, column) - farthest) - 1, 0), min(int(max(x, column) + farthest) + 2, columns)
    _offer(access, new, top, bottom, left, right)
    measure_activities(access, new, top, bottom, left, right)


def nearest_centres(access: Access, rows: Ints, columns: Ints) -> Ints:
    """The node of the centre that each of these cells reaches first along the roads."""
    segment, share = access.nearest[rows, columns], access.along[rows, columns]
    length = np.hypot(*(access.lines[segment, 2:] - access.lines[segment, :2]).T)
    by_end = access.reach[segment, 1, 0] + (1 - share) * length < access.reach[segment, 0, 0] + share * length
    return np.asarray(access.leads_to[segment, by_end.astype(int)])
