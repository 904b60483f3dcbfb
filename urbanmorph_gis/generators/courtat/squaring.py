"""Settlements that stand in line with the streets beside them. The paper has none, and so no long streets."""

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.generators.courtat.town import AT_VERTEX, LENGTH, ON_SEGMENT, Town, X, Y
from urbanmorph_gis.generators.linework.index import UNIT_X, UNIT_Y
from urbanmorph_gis.kernels import kernel


@kernel
def in_line(town: Town, x: float, y: float, links: Floats, count: int) -> tuple[float, float]:
    """Move a site along and across its nearest street, to face the vertices that its links end at."""
    host = int(links[0, ON_SEGMENT])
    unit_x, unit_y = town.streets.segments[host, UNIT_X], town.streets.segments[host, UNIT_Y]
    along = across = 0.0
    for row in range(count - 1, -1, -1):  # the shortest link has the last word
        if links[row, AT_VERTEX] >= 0:
            to_along, to_across = _offsets(town, host, links[row, X] - x, links[row, Y] - y)
            if abs(to_along) < abs(to_across):
                along = to_along
            else:
                across = to_across
    return x + along * unit_x - across * unit_y, y + along * unit_y + across * unit_x


@kernel
def square_links(town: Town, askew: float, x: float, y: float, links: Floats, count: int) -> int:
    """Drop the links that miss being square by over `askew` radians. Return how many are left."""
    kept = 0
    for row in range(count):
        along, across = _offsets(town, int(links[row, ON_SEGMENT]), links[row, X] - x, links[row, Y] - y)
        for column in range(links.shape[1]):
            links[kept, column] = links[row, column]
        kept += min(abs(along), abs(across)) <= askew * links[row, LENGTH]
    return kept


@kernel
def _offsets(town: Town, segment: int, dx: float, dy: float) -> tuple[float, float]:
    unit_x, unit_y = town.streets.segments[segment, UNIT_X], town.streets.segments[segment, UNIT_Y]
    return dx * unit_x + dy * unit_y, dy * unit_x - dx * unit_y
