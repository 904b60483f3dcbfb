"""The ways that agents have trodden, as lines."""

import itertools
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage, sparse

from urbanmorph_gis import ties
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.generators.koenig.footing import Footing
from urbanmorph_gis.generators.koenig.ground import Ground
from urbanmorph_gis.generators.koenig.walkers import Traces
from urbanmorph_gis.generators.linework.land import segments_of
from urbanmorph_gis.raster.regions import squares

_BUSY = 0.25  # Of the trips of a middling origin: the least traffic that makes a second route a path.
_VERGE = 2  # Traffic within this many cells of a path belongs to that path.
_UNUSED = 0.01  # Stands for the traffic of a cell that was walked only early in the run.
_STUB = 1e-4  # Of a cell.
_OFF_STREET = 0.45  # Of a cell: how far straightening may take a path from the street that it follows.


@dataclass(frozen=True, eq=False)
class PathLines:
    lines: Geometries
    """From junction, origin or resource to the next, meeting exactly."""
    traffic: Floats
    """The median of the homeward passes along each."""
    steps: Ints
    """By when each had been walked from end to end."""

    def off_streets(self, streets: Geometries, cell: float) -> tuple[Geometries, Ints]:
        """The stretches that follow no street, cut where they meet one, and the step of each."""
        segments, owner = segments_of(self.lines)
        pieces = np.asarray(shapely.linestrings(segments.reshape(-1, 2, 2)), object)
        tree = shapely.STRtree(streets)

        def all_within(lines: Geometries, reach: float) -> Bools:
            points, piece = shapely.get_coordinates(lines, return_index=True)
            near = np.zeros(len(points), bool)
            near[tree.query(shapely.points(points), "dwithin", reach)[0]] = True
            return np.asarray(np.bincount(piece, ~near, len(pieces)) == 0)

        new = ~(all_within(pieces, _STUB * cell) & all_within(shapely.segmentize(pieces, cell / 2), cell / 2))
        if not new.any():
            return np.empty(0, object), np.empty(0, np.int64)
        lines, number = np.unique(owner[new], return_inverse=True)
        merged = shapely.line_merge(shapely.multilinestrings(pieces[new], indices=number))
        met = [shapely.multilinestrings(streets[np.sort(tree.query(one))]) for one in merged]
        parts, part = shapely.get_parts(shapely.difference(merged, met), return_index=True)
        kept = shapely.length(parts) > _STUB * cell
        return parts[kept], self.steps[lines[part[kept]]]


def trodden_links(ground: Ground, traces: Traces, traffic: Ints, origins: Ints, resources: Ints) -> Ints:
    """(n, 2) cells, each pair a move that agents made on their way home.

    They are the best-trodden route to each origin and from each resource, and any other busy route that keeps
    clear of those.
    """
    trodden = traces.trodden
    walked = np.flatnonzero(trodden)
    which, move = np.nonzero(np.unpackbits(trodden[walked, None], axis=1, bitorder="little"))
    tail, head = walked[which], walked[which] + ground.offsets[move]
    effort = np.where(move % 2, np.sqrt(2), 1) / np.maximum(traffic[head], _UNUSED)
    graph = sparse.csr_matrix((effort, (tail, head)), shape=(ground.size, ground.size))
    back, onward = (
        sparse.csgraph.dijkstra(way, indices=ends, min_only=True, return_predecessors=True)[1]
        for way, ends in ((graph, resources), (graph.T, origins))
    )
    on_path = np.zeros(ground.size, bool)
    on_verge = np.zeros((ground.size // ground.width, ground.width), bool)
    links: list[tuple[int, int]] = []

    def lay(cell: int, ways: list[Ints]) -> None:
        routes = [_route(cell, way, on_path) for way in ways]
        for route in routes:
            links.extend(itertools.pairwise(route))
            on_path[route] = True
            for row, column in (divmod(each, ground.width) for each in route):
                top, left = max(row - _VERGE, 0), max(column - _VERGE, 0)
                on_verge[top : row + _VERGE + 1, left : column + _VERGE + 1] = True

    for origin in origins:
        lay(origin, [back])
    for resource in resources:
        lay(resource, [onward])
    busy = np.flatnonzero((traffic > max(_BUSY * np.median(traffic[origins]), 1)) & (onward >= 0))
    for cell in busy[np.argsort(-traffic[busy], kind="stable")]:
        if not on_verge.flat[cell]:
            lay(cell, [back, onward])
    return np.unique(np.sort(links, axis=1), axis=0)


def lines_of(ground: Ground, traces: Traces, traffic: Ints, links: Ints, stops: Ints) -> PathLines:
    """Join the links into lines that end at junctions and at the cells `stops`."""
    pieces = shapely.linestrings(ground.points(links))
    lines = _joined(pieces, ground.points(np.unique(stops)), ground.site.grid.cell) if len(links) else pieces
    if not len(lines):
        return PathLines(np.empty(0, object), np.empty(0), np.empty(0, np.int64))
    lines = _straightened(lines, ground, ground.points(links[ground.on_line[links]]))
    middles = shapely.centroid(pieces)
    cells, owner = links[:, 1], ties.nearest(lines, middles)
    # A short line may be nearest to no move, so each also takes the move nearest to it.
    nearest = ties.nearest(middles, shapely.line_interpolate_point(lines, 0.5, normalized=True))
    cells, owner, each = np.r_[cells, cells[nearest]], np.r_[owner, 0 : len(lines)], np.arange(len(lines))
    return PathLines(
        lines,
        np.asarray(ndimage.median(traffic[cells], owner, each), float),
        np.asarray(ndimage.maximum(traces.first_marked[cells], owner, each), np.int64),
    )


def _route(cell: int, way: Ints, on_path: Bools) -> list[int]:
    """The cells from `cell` along `way`, as far as the first that is on a path already."""
    route = [cell]
    while not on_path[cell] and (cell := way[cell]) >= 0:
        route.append(cell)
    return route


def _joined(pieces: Geometries, stops: Floats, cell: float) -> Geometries:
    # Two stubs at each stop make it a junction. Noding joins diagonal moves that cross between cells.
    stubs = [
        shapely.linestrings(np.stack([stops, stops + _STUB * cell * np.array([dx, 0.4])], 1))
        for dx in (-1, 1)
    ]
    noded = shapely.node(
        shapely.multilinestrings(np.concatenate([pieces[shapely.length(pieces) > 0], *stubs]))
    )
    lines = shapely.get_parts(shapely.line_merge(noded))
    return np.asarray(lines[shapely.length(lines) > 2 * _STUB * cell], object)


def _straightened(lines: Geometries, ground: Ground, on_streets: Floats) -> Geometries:
    """Take out the staircase of cells, but less of it where a line would hit a wall or another line."""
    grid = ground.site.grid
    walkable = ground.raster(ground.open)
    closed = squares(grid, np.argwhere(ndimage.binary_dilation(walkable) & ~walkable))
    # A closed cell stands for a wall only where there is no outline to go by.
    footing = Footing(np.r_[ground.footing.walls, closed[~ground.footing.blocked(closed)]])
    coords, line = shapely.get_coordinates(lines, return_index=True)
    slack = np.where(np.isin(coords @ (1, 1j), on_streets @ (1, 1j)), _OFF_STREET, 1) * grid.cell
    share = np.ones(len(lines))
    while True:
        kept = _corners(coords, line, slack * share[line], footing)
        straight = shapely.linestrings(coords[kept], indices=line[kept])
        one, other = shapely.STRtree(straight).query(straight, "intersects")
        tangled = one[(one != other) & ~shapely.relate_pattern(straight[one], straight[other], "FF*F*****")]
        tangled = np.r_[tangled, np.flatnonzero(shapely.length(straight) == 0)]
        if not (share[tangled] > 1 / 8).any():
            # Two ways through different cells can come to lie on one street.
            repeats = one[(other < one) & shapely.equals(straight[one], straight[other])]
            return np.delete(straight, np.r_[repeats, np.flatnonzero(shapely.length(straight) == 0)])
        share[tangled] /= 1.5


def _corners(coords: Floats, line: Ints, slack: Floats, footing: Footing) -> Bools:
    """Douglas and Peucker's method, in which each vertex has its own slack and no chord may touch a wall."""
    kept = (np.diff(line, prepend=-1) > 0) | (np.diff(line, append=line[-1] + 1) > 0)
    points = shapely.points(coords)
    while not kept.all():
        corners, loose = np.flatnonzero(kept), np.flatnonzero(~kept)
        starts, chord = np.unique(np.searchsorted(corners, loose) - 1, return_inverse=True)
        chords = shapely.linestrings(coords[corners[starts[:, None] + (0, 1)]])
        strain = (shapely.distance(points[loose], chords[chord]) / slack[loose]).round(6)
        order = np.lexsort((-strain, chord))
        worst = order[np.unique(chord[order], return_index=True)[1]]
        split = loose[worst[(strain[worst] > 1) | footing.blocked(chords)]]
        if not len(split):
            break
        kept[split] = True
    return np.asarray(kept)
