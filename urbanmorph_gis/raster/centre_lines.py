"""Open cells to clean centre lines: thinned, pruned, merged at junctions and straightened."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse

from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.raster.chains import Chains, chains_of, pruned
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.skeleton import skeleton_of

_MERGE_RADII = 1.5  # Junctions nearer than this many clearances are one crossing that thinning has split.
_STRAIGHT_CELLS = 0.9  # Under one cell, so that a real jog in a one-cell passage stays.
_MOST_TRIES = 6


@dataclass(frozen=True, eq=False)
class CentreLines:
    lines: Geometries
    """From junction or dead end to the next, meeting exactly."""
    widths: Floats
    """The mean width of open space along each, in metres."""


def centre_lines(grid: Grid, open_cells: Bools, valid: Bools) -> CentreLines:
    """Cells that touch at a corner are connected. A street that runs off the data is drawn to its edge."""
    skeleton = skeleton_of(open_cells)
    chains = pruned(chains_of(skeleton, skeleton.links))
    if not len(chains.ends):
        return CentreLines(np.empty(0, object), np.empty(0))
    node, kept = _merged_junctions(chains)
    anchors, headings = _approaches(chains)
    ends = node[chains.ends]
    positions, radii = _node_places(chains, node, ends[kept], anchors[kept], headings[kept])
    degree = np.bincount(ends[kept].ravel(), minlength=len(radii))
    tips = (degree[ends] == 1) & kept[:, None]
    positions[ends[tips]] = _run_out(
        positions[ends[tips]], -headings[tips], radii[ends[tips]], open_cells, valid
    )

    owner, reach = chains.owner, np.where(degree > 2, radii, 0)[ends]
    clear = (chains.along > reach[owner, 0]) & (chains.lengths[owner] - chains.along > reach[owner, 1])
    lines = _straightened(chains, ends, kept, positions, _means(node, skeleton.positions), clear)
    weights = np.where(clear, 1, 1e-6)  # A junction is wider than its streets.
    half_widths = np.bincount(owner, skeleton.radii[chains.points] * weights) / np.bincount(owner, weights)
    return CentreLines(shapely.transform(lines, grid.to_metres), 2 * grid.cell * half_widths[kept])


def _merged_junctions(chains: Chains) -> tuple[Ints, Bools]:
    """The node that each skeleton point becomes, and which chains are not swallowed by one."""
    cells, radii, ends = chains.skeleton.cells, chains.skeleton.radii, chains.ends
    inner = (chains.degree[ends] > 2).all(axis=1)
    limit = np.maximum(_MERGE_RADII * radii[ends].mean(axis=1), 1.9)
    for _ in range(12):
        short = inner & (chains.lengths < limit)
        links = sparse.coo_array((np.ones(short.sum()), tuple(ends[short].T)), shape=(len(radii),) * 2)
        _, node = sparse.csgraph.connected_components(links, directed=False)
        # Lines to a merged junction stay in the open only if it is in the clear circle of each it replaces.
        astray = np.hypot(*(_means(node, cells)[node] - cells).T) > radii + 0.25
        retry = short & np.isin(node[ends[:, 0]], np.r_[node[astray], _ring_closers(chains, node, short)])
        if not retry.any():
            break
        limit[retry] *= 0.7
    return node, ~short


def _ring_closers(chains: Chains, node: Ints, short: Bools) -> Ints:
    """Merged nodes that swallow the ring round a small block, or leave it too few points to enclose it."""
    ends, points = np.sort(node[chains.ends]), np.diff(chains.offsets)
    size = np.bincount(node)
    swallowing = np.flatnonzero(np.bincount(ends[short, 0], minlength=len(size)) >= size)
    flat_loops = ends[~short & (ends[:, 0] == ends[:, 1]) & (points < 4), 0]
    pairs, count = np.unique(ends[~short & (points == 2)], axis=0, return_counts=True)
    return np.concatenate([swallowing, flat_loops, pairs[count > 1].ravel()])


def _means(group: Ints, points: Floats | Ints) -> Floats:
    return np.column_stack([np.bincount(group, axis) for axis in points.T]) / np.bincount(group)[:, None]


def _approaches(chains: Chains) -> tuple[Floats, Floats]:
    """For both ends of each chain, a point clear of the junction and the direction leading away from it."""
    skeleton = chains.skeleton
    paths = shapely.linestrings(skeleton.positions[chains.points], indices=chains.owner)[:, None]
    radii, lengths = skeleton.radii[chains.ends], shapely.length(paths)
    near = np.minimum(1.2 * radii, lengths / 3)
    far = np.minimum(near + np.maximum(3 * radii, 6), lengths - near[:, ::-1])

    def at(distance: Floats) -> Floats:
        spots = shapely.line_interpolate_point(paths, np.where([True, False], distance, lengths - distance))
        return np.asarray(shapely.get_coordinates(spots).reshape(-1, 2, 2))

    anchors = at(near)
    away = at(far) - anchors
    return anchors, away / np.maximum(np.linalg.norm(away, axis=2, keepdims=True), 1e-9)


def _node_places(
    chains: Chains, node: Ints, ends: Ints, anchors: Floats, headings: Floats
) -> tuple[Floats, Floats]:
    """Each node's position and clearance. A skeleton sags towards a side street, so a junction is moved to
    where its streets, carried straight on, come nearest to meeting.
    """
    places = _means(node, chains.skeleton.positions)
    radii = _means(node, chains.skeleton.radii[:, None])[:, 0]
    junctions = np.flatnonzero(np.bincount(ends.ravel(), minlength=len(radii)) > 2)
    at_junction = np.isin(ends, junctions)
    which = np.searchsorted(junctions, ends[at_junction])
    normals = headings[at_junction][:, ::-1] * [1, -1]
    misses = ((anchors[at_junction] - places[ends[at_junction]]) * normals).sum(axis=1)
    # Least squares, held lightly to the skeleton's own junction in case the streets are nearly parallel.
    matrices, pulls = np.tile(0.1 * np.eye(2), (len(junctions), 1, 1)), np.zeros((len(junctions), 2))
    np.add.at(matrices, which, normals[:, :, None] * normals[:, None, :])
    np.add.at(pulls, which, normals * misses[:, None])
    moves = np.linalg.solve(matrices, pulls[:, :, None])[:, :, 0]
    allowed = np.maximum(0.7 * (radii[junctions] - 0.5), 0)
    places[junctions] += moves * np.minimum(allowed / np.maximum(np.hypot(*moves.T), 1e-9), 1)[:, None]
    return places, radii


def _run_out(tips: Floats, headings: Floats, radii: Floats, open_cells: Bools, valid: Bools) -> Floats:
    """Carry a dead end on to the edge of the data, where that and no wall is what stopped it."""
    reach = np.linspace(0, 1, 65)[None, :] * (2.5 * radii + 2)[:, None]
    walk = tips[:, None] + reach[:, :, None] * headings[:, None]
    columns, rows = np.floor(walk).astype(np.int64).transpose(2, 0, 1)
    clipped = np.clip(rows, 0, valid.shape[0] - 1), np.clip(columns, 0, valid.shape[1] - 1)
    known = (rows == clipped[0]) & (columns == clipped[1]) & valid[clipped]
    stop = (known & open_cells[clipped]).argmin(axis=1)
    each = np.arange(len(tips))
    return np.asarray(walk[each, np.where(known[each, stop], 0, np.maximum(stop - 1, 0))])


def _straightened(
    chains: Chains, ends: Ints, kept: Bools, places: Floats, unmoved: Floats, clear: Bools
) -> Geometries:
    """The kept chains as lines between their nodes, through the points that are `clear` of junctions.

    Lines that would fall together or cross, and so lose a small block's ring, keep closer to their cells.
    """
    skeleton, owner = chains.skeleton, chains.owner
    rough = skeleton.positions[chains.points]
    # Averaging with the neighbours takes out most of a staircase. In a one-cell passage it would cut corners.
    smooth = (np.roll(rough, 1, axis=0) + rough + np.roll(rough, -1, axis=0)) / 3
    smooth = np.where(skeleton.radii[chains.points, None] > 1, smooth, rough)
    tips = np.column_stack([chains.offsets[:-1], chains.offsets[1:] - 1])
    tries = np.zeros(len(ends), np.int64)
    while True:
        again = tries[owner] > 0
        coords, used = np.where(again[:, None], rough, smooth), clear | again
        held = np.isin(ends, ends[tries > 1])
        coords[tips], used[tips] = np.where(held[..., None], unmoved[ends], places[ends]), True
        lines = shapely.linestrings(coords[used], indices=owner[used])
        lines = shapely.simplify(lines[kept], _STRAIGHT_CELLS / 2.0 ** np.maximum(tries[kept] - 1, 0))
        retry = np.flatnonzero(kept)[_tangled(lines) & (tries[kept] < _MOST_TRIES)]
        if not len(retry):
            return np.asarray(lines)
        tries[retry] += 1


def _tangled(lines: Geometries) -> Bools:
    """Which lines meet themselves or another anywhere but end to end."""
    coords, line = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero(line[:-1] == line[1:])
    ends = np.stack([coords[first], coords[first + 1]], axis=1)
    stretches = shapely.linestrings(ends)
    pairs = shapely.STRtree(stretches).query(stretches, "intersects").T
    pairs = pairs[line[first[pairs[:, 0]]] < line[first[pairs[:, 1]]]]
    is_tip = np.column_stack([np.diff(line, prepend=-1)[first], np.diff(line, append=-1)[first + 1]]) != 0
    tips, steps = np.where(is_tip, ends @ [1, 1j], np.nan), (ends[:, 1] - ends[:, 0]) @ [1, 1j]
    # Stretches that share a tip meet nowhere else, unless they leave it in one direction.
    this, other = pairs.T
    away = steps[:, None] * [1, -1]
    turn = away[this, :, None] * away[other, None].conj()
    parting = (tips[this, :, None] == tips[other, None]) & (np.abs(np.angle(turn)) > 1e-6)
    tangled = ~shapely.is_simple(lines) | (shapely.length(lines) == 0)
    tangled[line[first[pairs[~parting.any(axis=(1, 2))]]]] = True
    return np.asarray(tangled)
