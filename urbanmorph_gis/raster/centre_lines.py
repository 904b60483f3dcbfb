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

    lines, half_widths = _straightened(chains, positions[ends], np.where(degree > 2, radii, 0)[ends], kept)
    return CentreLines(shapely.transform(lines, grid.to_metres), 2 * grid.cell * half_widths)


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
        retry = short & np.isin(node[ends[:, 0]], node[astray])
        if not retry.any():
            break
        limit[retry] *= 0.7
    return node, ~short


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
    chains: Chains, end_places: Floats, end_radii: Floats, kept: Bools
) -> tuple[Geometries, Floats]:
    """The kept chains as lines between their nodes, with the mean clearance of each."""
    skeleton, owner = chains.skeleton, chains.owner
    coords, radii = skeleton.positions[chains.points], skeleton.radii[chains.points]
    # Averaging with the neighbours takes out most of a staircase. In a one-cell passage it would cut corners.
    smooth = (np.roll(coords, 1, axis=0) + coords + np.roll(coords, -1, axis=0)) / 3
    coords = np.where(radii[:, None] > 1, smooth, coords)
    clear = np.minimum(
        chains.along - end_radii[owner, 0], chains.lengths[owner] - chains.along - end_radii[owner, 1]
    )
    used = clear > 0
    for side, at in enumerate([chains.offsets[:-1], chains.offsets[1:] - 1]):
        coords[at], used[at] = end_places[:, side], True
    pieces = shapely.linestrings(coords[used], indices=owner[used])
    weights = np.where(clear > 0, 1, 1e-6)  # A junction is wider than its streets.
    half_widths = np.bincount(owner, radii * weights) / np.bincount(owner, weights)
    kept = kept & (shapely.length(pieces) > 0)
    pieces, half_widths = pieces[kept], half_widths[kept]

    # Merging junctions can leave two chains end to end.
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pieces)))
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    half_widths = half_widths[shapely.STRtree(pieces).nearest(middles)]
    return shapely.simplify(lines, _STRAIGHT_CELLS), half_widths
