"""The district model in plain numpy, straight from its formulas: the benchmark's peer and the tests' oracle.

Each step measures every cell against every segment and searches the network afresh. It takes the same random
numbers as the product, so the two give the same district. Places are (column, row), and lengths are in cells.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.generators.raimbault.ground import Ground
from urbanmorph_gis.generators.raimbault.growth import Rules
from urbanmorph_gis.generators.raimbault.residents import Chances

TIE = 1e-7


@dataclass
class PlainDistrict:
    """A site with no barriers. The arrays of cells are flat."""

    cells: Floats
    neighbours: sparse.csr_array
    nodes: Floats
    ends: Ints
    centres: Ints
    activities: Ints
    built: Bools
    closed: Bools

    def feet(self, places: Floats) -> tuple[Floats, Floats, Floats]:
        """For each place and segment, the gap and the share along; and the segments' lengths."""
        start = self.nodes[self.ends[:, 0]]
        dx, dy = (self.nodes[self.ends[:, 1]] - start).T
        x, y = places[:, :1] - start[:, 0], places[:, 1:] - start[:, 1]
        along = ((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-300)).clip(0, 1)
        return np.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2), along, np.hypot(dx, dy)

    def ways_in(self, places: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """Each place's nearest segment, the share along it, the gap, and the distance to every centre."""
        gaps, along, lengths = self.feet(places)
        graph = sparse.csr_array((lengths, self.ends.T.astype(np.int32)), shape=(len(self.nodes),) * 2)
        from_centres = dijkstra(graph, directed=False, indices=self.centres)
        place, segment = np.nonzero(gaps <= gaps.min(axis=1, keepdims=True) + TIE)
        share, road = along[place, segment], gaps[place, segment]
        first, second = (from_centres[:, end] for end in self.ends[segment].T)
        ways = road + np.minimum(first + share * lengths[segment], second + (1 - share) * lengths[segment])
        # Of segments that are equally near, the one with the shortest way to a centre, and then the oldest.
        order = np.lexsort((ways.min(axis=0).round(6), place))
        best = order[np.searchsorted(place, np.arange(len(places)))]
        return segment[best], share[best], road[best], ways[:, best]

    def variables(self) -> tuple[Floats, Ints]:
        """The four variables of every cell, and its nearest centre."""
        _, _, road, ways = self.ways_in(self.cells)
        nearest = np.array([ways[self.activities == a].min(axis=0) for a in np.unique(self.activities)])
        density = self.neighbours @ self.built / np.diff(self.neighbours.indptr)
        activity = (nearest**4).mean(axis=0) ** 0.25
        return np.array([density, road, ways.min(axis=0), activity]), ways.argmin(axis=0)

    def build(self, cell: int, road_distance: float) -> None:
        """Put a house on a cell, with a road if it needs one."""
        self.built[cell] = True
        if self.feet(self.cells[[cell]])[0].min() <= road_distance + TIE:
            return
        (segment,), (share,), _, _ = self.ways_in(self.cells[[cell]])
        (a, b), house, new = self.ends[segment], self.cells[cell], len(self.nodes)
        foot = self.nodes[a] + share * (self.nodes[b] - self.nodes[a])
        self.nodes = np.vstack([self.nodes, foot, house])
        halves = [[a, new], [new, b]]
        self.ends = np.vstack([self.ends[:segment], halves, self.ends[segment + 1 :], [[new, new + 1]]])
        with np.errstate(divide="ignore"):
            low, high = ((self.cells + side - house) / (foot - house) for side in (-0.5, 0.5))
        enters, leaves = np.maximum(*np.minimum(low, high).T), np.minimum(*np.maximum(low, high).T)
        crossed = (enters > 0) & (np.minimum(leaves, 1) - enters > TIE)
        self.built &= ~crossed
        self.closed |= crossed


def neighbourhoods(ground: Ground) -> sparse.csr_array:
    """Which cells are within the density radius of which. Make it once for all runs."""
    from scipy.spatial import KDTree

    cells = np.argwhere(np.ones(ground.site.grid.shape))
    pairs = KDTree(cells).query_pairs(ground.radius + TIE, output_type="ndarray")
    pairs = np.vstack([pairs, pairs[:, ::-1], np.arange(len(cells)).repeat(2).reshape(-1, 2)])
    return sparse.csr_array((np.ones(len(pairs)), pairs.T))


def plain_run(
    ground: Ground,
    neighbours: sparse.csr_array,
    activities: Ints,
    rules: Rules,
    priorities: Ints,
    chances: Chances,
) -> tuple[Ints, dict[str, float]]:
    """The numbers of the built cells, and the district's measures."""
    site, roads = ground.site, ground.roads
    cells = np.argwhere(np.ones(site.grid.shape))[:, ::-1].astype(float) + 0.5
    network = (site.grid.to_cells(roads.nodes), roads.ends, roads.centres, activities)
    closed = (site.streets | site.centres).flatten()
    town = PlainDistrict(cells, neighbours, *network, site.buildings.flatten(), closed)
    at_once = 1 if rules.one_by_one else rules.cells_per_step
    for _ in range(rules.steps * rules.cells_per_step // at_once):
        value = _value(town.variables()[0], rules)
        free = np.flatnonzero(~town.built & ~town.closed)
        best = free[np.lexsort((priorities[free], -value[free]))[:at_once]]
        for cell in best[priorities[best].argsort()]:
            if not town.closed[cell]:
                town.build(cell, rules.road_distance)
    variables, nearest = town.variables()
    value, houses = _value(variables, rules), np.flatnonzero(town.built)
    density, _, centre, activity = variables[:, houses]
    straight = np.hypot(*(cells[houses] - town.nodes[town.centres[nearest[houses]]]).T)
    return houses, {
        "density": np.cbrt((density**3).mean()),
        "speed": np.cbrt(((centre / straight) ** 3).mean()),
        "accessibility": np.cbrt((activity**3).mean()) / activity.max(),
        "segregation": plain_segregation(cells[houses], value[houses] / value.max(), chances),
    }


def _value(variables: Floats, rules: Rules) -> Floats:
    high, span = variables.max(axis=1, keepdims=True), np.ptp(variables, axis=1, keepdims=True)
    return np.asarray((rules.shares @ ((high - variables) / np.where(span > TIE, span, np.inf))).round(9))


def plain_segregation(places: Floats, appeal: Floats, chances: Chances) -> float:
    """The residential model and its index."""
    count = len(places)
    distance = np.hypot(places[:, :1] - places[:, 0], places[:, 1:] - places[:, 1])
    near = (distance <= 10).astype(float)
    wealth, rent = np.full(count, np.nan), np.ones(count)

    def move_in(wealths: Floats, vacant: Ints) -> None:
        best = vacant[np.argsort(-appeal[vacant] / rent[vacant], kind="stable")][: len(wealths)]
        wealth[best] = wealths[: len(best)]

    for arrivals, turns in zip(*chances, strict=True):
        vacant = np.isnan(wealth)
        if not vacant.all():
            margin, turns = np.nanmax(wealth - rent), turns[turns < count]
            moving = appeal * (wealth - rent) / margin < 0.006 if margin > 0 else ~vacant
            movers = turns[moving[turns]]
            move_in(wealth[movers], np.flatnonzero(vacant))
            wealth[movers] = np.nan
        move_in(arrivals[: max(count // 10, 1)], np.flatnonzero(np.isnan(wealth)))
        held = ~np.isnan(wealth)
        rent = near @ (rent + np.where(held, wealth, 0)) / (near @ (1.0 + held))
    np.fill_diagonal(distance, np.inf)
    weights, wealth = 1 / distance[np.ix_(held, held)], wealth[held]
    return float((np.abs(wealth[:, None] - wealth) * weights).sum() / (2 * wealth.max() * weights.sum()))
