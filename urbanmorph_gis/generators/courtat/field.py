"""The potential that streets exert on the land round them (Eq. 16).

P(x) = beta (sqrt(tube) / d - 1 / sqrt(d)) I(x), where d is the distance to the nearest street and I sums
1 / sqrt(|along| + |across|) over every metre of street. Near streets enter I by its closed form. A distant
group enters as one mass at its centroid, corrected for the directions that its streets take.
"""

import math

import numpy as np

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.generators.linework import index as tree
from urbanmorph_gis.generators.linework.index import Index, harmonics, nearest_distance
from urbanmorph_gis.generators.linework.land import Walls, is_buildable
from urbanmorph_gis.kernels import kernel, parallel_chunks

OPENING = 0.8
"""A group is distant if its width is under this share of the distance to it. 0 gives the exact sum."""

# At distance r and angle t to a street, the integrand is (|cos t| + |sin t|) ** -0.5 / sqrt(r).
# These are the first terms of that factor's Fourier series, in cos 0t, cos 4t and cos 8t.
_ANGLES = (np.arange(4096) + 0.5) * (np.pi / 2 / 4096)
_FACTOR = (np.cos(_ANGLES) + np.sin(_ANGLES)) ** -0.5
_TERM_0 = float(_FACTOR.mean())
_TERM_4, _TERM_8 = (2 * float((_FACTOR * np.cos(n * _ANGLES)).mean()) for n in (4, 8))


@kernel
def segment_integral(along: float, across: float, length: float) -> float:
    """The integral over one segment, for a point `along` it from its start and `across` (>= 0) from it."""
    base = math.sqrt(across)
    before = math.copysign(math.sqrt(abs(along) + across) - base, along)
    after = math.copysign(math.sqrt(abs(length - along) + across) - base, length - along)
    return 2 * (before + after)


@kernel
def attraction(index: Index, x: float, y: float, opening: float) -> float:
    """I(x), the integral of Eq. 16."""
    segments, nodes, links, stack = index.segments, index.nodes, index.links, index.stack
    total, height = 0.0, tree.start_walk(stack, index.counts)
    while height:
        height -= 1
        node = stack[height]
        mass = nodes[node, tree.MASS]
        dx, dy = nodes[node, tree.MASS_X] / mass - x, nodes[node, tree.MASS_Y] / mass - y
        width = nodes[node, tree.EAST] - nodes[node, tree.WEST]
        depth = nodes[node, tree.NORTH] - nodes[node, tree.SOUTH]
        if width * width + depth * depth < 2 * opening * opening * tree.box_distance_squared(
            nodes, node, x, y
        ):
            inverse = 1 / math.sqrt(dx * dx + dy * dy)
            cos_4, sin_4, cos_8, sin_8 = harmonics(dx * inverse, dy * inverse)
            total += math.sqrt(inverse) * (
                _TERM_0 * mass
                + _TERM_4 * (cos_4 * nodes[node, tree.COS_4] + sin_4 * nodes[node, tree.SIN_4])
                + _TERM_8 * (cos_8 * nodes[node, tree.COS_8] + sin_8 * nodes[node, tree.SIN_8])
            )
            continue
        row = links[node, tree.FIRST]
        while row >= 0:
            dx, dy = x - segments[row, 0], y - segments[row, 1]
            unit_x, unit_y = segments[row, tree.UNIT_X], segments[row, tree.UNIT_Y]
            along, across = dx * unit_x + dy * unit_y, abs(dy * unit_x - dx * unit_y)
            total += segment_integral(along, across, segments[row, tree.LENGTH])
            row = index.following[row]
        height = tree.push_children(nodes, links, stack, height, node, x, y)
    return total


@kernel
def well(nearest: float, tube: float) -> float:
    """The factor before the integral, for beta = 1: zero at the tube, lowest at four times its radius."""
    return math.sqrt(tube) / nearest - 1 / math.sqrt(nearest)


def potential(streets: Index, walls: Walls, points: Floats, tube: float, opening: float = OPENING) -> Floats:
    """The potential at (n, 2) points, for beta = 1. It is NaN in the tube and off the buildable land."""
    points = np.ascontiguousarray(points, np.float64)

    def work(start: int, stop: int) -> Floats:
        own_walls = walls._replace(edges=tree.for_one_thread(walls.edges))
        values = np.full(stop - start, np.nan)
        _fill(
            tree.for_one_thread(streets), own_walls, points[start:stop], float(tube), float(opening), values
        )
        return values

    return np.concatenate([np.empty(0), *parallel_chunks(work, len(points), 20_000, "Mapping the potential")])


@kernel
def _fill(streets: Index, walls: Walls, points: Floats, tube: float, opening: float, values: Floats) -> None:
    for row in range(len(points)):
        x, y = points[row, 0], points[row, 1]
        nearest = nearest_distance(streets, x, y, tube)
        if nearest >= tube and is_buildable(walls, x, y):
            values[row] = well(nearest, tube) * attraction(streets, x, y, opening)
