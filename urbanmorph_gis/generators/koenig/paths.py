"""Section 3.2: agents follow trails both ways, and trails fade, so that a system of paths is left."""

import itertools
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage, sparse

from urbanmorph_gis import progress, ties
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.generators.koenig.ground import Ground
from urbanmorph_gis.generators.koenig.run import Figures
from urbanmorph_gis.generators.koenig.trails import Trails
from urbanmorph_gis.generators.koenig.walkers import Habits
from urbanmorph_gis.raster.regions import squares

_BUSY = 0.25  # Of the trips of a middling origin: the least traffic that makes a second route a path.
_VERGE = 2  # Traffic within this many cells of a path belongs to that path.
_UNUSED = 0.01  # Stands for the traffic of a cell that was walked only early in the run.


@dataclass(frozen=True, eq=False)
class PathLines:
    lines: Geometries
    """From junction, origin or resource to the next, meeting exactly."""
    traffic: Floats
    """The median of the homeward passes along each, in the last quarter of the run."""
    steps: Ints
    """By when each had been walked from end to end."""


class Paths(Trails):
    """A run of `steps` steps, whose last quarter decides where the paths are."""

    def __init__(
        self,
        ground: Ground,
        rng: np.random.Generator,
        habits: Habits,
        *,
        agents: int,
        origins: Ints,
        resources: Ints,
        steps: int,
    ) -> None:
        habits = habits._replace(follow_home=True)
        super().__init__(ground, rng, habits, agents=agents, origins=origins, resources=resources)
        self._last_quarter = 3 * steps // 4
        self._early = self._counted = self._last_interval = np.zeros(ground.size, np.int64)

    def advance(self, stop: int) -> None:
        if self.step < self._last_quarter <= stop:
            super().advance(self._last_quarter)
            self._early = self.walkers.traces.returns.copy()
        super().advance(stop)

    def sample(self) -> Figures:
        """`stability` is the share of homeward traffic on the same cells as in the interval before."""
        returns = self.walkers.traces.returns.copy()
        before, now = self._last_interval, returns - self._counted
        self._counted, self._last_interval = returns, now
        same = (
            np.minimum(before / before.sum(), now / now.sum()).sum() if before.any() and now.any() else None
        )
        return {**super().sample(), "stability": same}

    def lines(self) -> PathLines:
        """The best-trodden route to each origin, and any other busy route that keeps clear of those."""
        ground, traces = self.ground, self.walkers.traces
        traffic = traces.returns - self._early
        reached = self.origins[traces.returns[self.origins] > 0]
        if len(reached) < len(self.origins):
            progress.warn(
                f"No path leads to {len(self.origins) - len(reached):,} of the {len(self.origins):,} "
                "origins, as no agent has come back there. Raise --steps or --agents."
            )
        if not len(reached):
            return PathLines(np.empty(0, object), np.empty(0), np.empty(0, np.int64))
        links = self._links(reached, traffic)
        if self.trodden()[links].mean() < 0.5:
            progress.warn(
                "Trails fade before others can use them, so the paths are mostly the tracks of lone agents. "
                "Lower --evaporation, raise --agents, or lay the map on a larger --cell."
            )
        pieces = shapely.linestrings(ground.points(links))
        stops = ground.points(np.unique(np.r_[self.origins, self.resources]))
        lines = _straightened(_joined(pieces, stops, ground.site.grid.cell), ground)

        middles = shapely.line_interpolate_point(pieces, 0.5, normalized=True)
        cells = links[:, 1]
        owner = ties.nearest(lines, middles)
        # A short line may be nearest to no move, so each also takes the move nearest to it.
        nearest = ties.nearest(middles, shapely.line_interpolate_point(lines, 0.5, normalized=True))
        cells, owner, each = np.r_[cells, cells[nearest]], np.r_[owner, 0 : len(lines)], np.arange(len(lines))
        return PathLines(
            lines,
            np.asarray(ndimage.median(traffic[cells], owner, each), float),
            np.asarray(ndimage.maximum(traces.first_marked[cells], owner, each), np.int64),
        )

    def _links(self, reached: Ints, traffic: Ints) -> Ints:
        """(n, 2) cells, each pair a move that agents made on their way home."""
        ground, trodden = self.ground, self.walkers.traces.trodden
        walked = np.flatnonzero(trodden)
        which, move = np.nonzero(np.unpackbits(trodden[walked, None], axis=1, bitorder="little"))
        tail, head = walked[which], walked[which] + ground.offsets[move]
        effort = np.where(move % 2, np.sqrt(2), 1) / np.maximum(traffic[head], _UNUSED)
        graph = sparse.csr_matrix((effort, (tail, head)), shape=(ground.size, ground.size))
        back, onward = (
            sparse.csgraph.dijkstra(way, indices=ends, min_only=True, return_predecessors=True)[1]
            for way, ends in ((graph, self.resources), (graph.T, reached))
        )
        on_path, on_verge = (
            np.zeros(ground.size, bool),
            np.zeros((ground.size // ground.width, ground.width), bool),
        )
        links: list[tuple[int, int]] = []

        def lay(cell: int, ways: list[Ints]) -> None:
            routes = [_route(cell, way, on_path) for way in ways]
            for route in routes:
                links.extend(itertools.pairwise(route))
                on_path[route] = True
                for row, column in (divmod(each, ground.width) for each in route):
                    top, left = max(row - _VERGE, 0), max(column - _VERGE, 0)
                    on_verge[top : row + _VERGE + 1, left : column + _VERGE + 1] = True

        for origin in reached:
            lay(origin, [back])
        busy = np.flatnonzero((traffic > max(_BUSY * np.median(traffic[reached]), 1)) & (onward >= 0))
        for cell in busy[np.argsort(-traffic[busy], kind="stable")]:
            if not on_verge.flat[cell]:
                lay(cell, [back, onward])
        return np.unique(np.sort(links, axis=1), axis=0)


def _route(cell: int, way: Ints, on_path: Bools) -> list[int]:
    """The cells from `cell` along `way`, as far as the first that is on a path already."""
    route = [cell]
    while not on_path[cell] and (cell := way[cell]) >= 0:
        route.append(cell)
    return route


def _joined(pieces: Geometries, stops: Floats, cell: float) -> Geometries:
    """Join moves into lines that end at junctions and at `stops`."""
    # Two stubs at each stop make it a junction. Noding joins diagonal moves that cross between cells.
    stubs = [
        shapely.linestrings(np.stack([stops, stops + cell * np.array([dx, 0.05])], 1)) for dx in (-0.1, 0.1)
    ]
    noded = shapely.node(shapely.multilinestrings(np.concatenate([pieces, *stubs])))
    lines = shapely.get_parts(shapely.line_merge(noded))
    return np.asarray(lines[shapely.length(lines) > cell / 2], object)


def _straightened(lines: Geometries, ground: Ground) -> Geometries:
    """Take out the staircase of cells, but less of it where a line would hit a wall or another line."""
    grid = ground.site.grid
    walkable = ground.raster(ground.open)
    walls = ndimage.binary_dilation(walkable) & ~walkable
    closed = shapely.STRtree(squares(grid, np.argwhere(walls)))
    tolerance = np.full(len(lines), grid.cell)
    while True:
        straight = shapely.simplify(lines, tolerance)
        line, other = shapely.STRtree(straight).query(straight, "intersects")
        tangled = (line != other) & ~shapely.relate_pattern(straight[line], straight[other], "FF*F*****")
        rough = np.r_[closed.query(straight, "intersects")[0], line[tangled]]
        if not (tolerance[rough] > grid.cell / 8).any():
            return np.asarray(straight, object)
        tolerance[rough] /= 1.5
