"""The single repairs of cleaning. Each returns the linework it was given if it has nothing to do."""

from dataclasses import replace

import numpy as np
import shapely

from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.network.change_log import ChangeLog
from urbanmorph_gis.network.doubts import stray_vertices
from urbanmorph_gis.network.junctions import pairs_sharing
from urbanmorph_gis.network.levels import Levels
from urbanmorph_gis.network.linework import NOISE, Linework, pairs_within
from urbanmorph_gis.network.segment_index import SegmentIndex

# An end is always near the first stretch of its own edge, this many snapping distances long.
_OWN_STRETCH = 4
# A node that a way passes through is on another line, not over it, only if this near, in metres.
DRAWN_ON_LINE = 0.002
# Lines farther apart than that overlap if they stay together for this many times the distance between them.
_ALONGSIDE = 100


def drop_repeated_vertices(work: Linework, log: ChangeLog) -> Linework:
    """Drop segments that go nowhere, telling lines that vanish from lines that only stutter."""
    empty = work.first == work.second
    if not empty.any():
        return work
    survives = np.isin(work.line, work.line[~empty])
    log.add_dropped("repeated_vertex", work, empty & survives)
    log.add_dropped("zero_length", work, ~survives)
    return work.without(empty)


def drop_duplicate_segments(work: Linework, log: ChangeLog) -> Linework:
    """Of segments between the same two vertices, keep the first."""
    dropped = np.ones(len(work.line), dtype=bool)
    dropped[np.unique(_link_keys(work, work.first, work.second), return_index=True)[1]] = False
    if not dropped.any():
        return work
    log.add_dropped("duplicate", work, dropped)
    return work.without(dropped)


def drop_duplicate_edges(work: Linework, log: ChangeLog, snap: float) -> Linework:
    """Drop edges that never stray beyond `snap` from an earlier edge between the same nodes."""
    earlier, later = pairs_sharing(_link_keys(work, *work.edge_ends.T))
    lengths = np.bincount(work.edge, work.lengths)
    alike = np.abs(lengths[earlier] - lengths[later]) <= 0.05 * lengths[later] + 4 * snap
    if not alike.any():
        return work
    earlier, later = earlier[alike], later[alike]
    lines = _edge_lines(work, np.union1d(earlier, later))
    same = shapely.hausdorff_distance(lines[earlier], lines[later], densify=0.5) <= snap
    if not same.any():
        return work
    dropped = np.isin(work.edge, later[same])
    log.add_dropped("duplicate", work, dropped)
    return work.without(dropped)


def drop_specks(work: Linework, log: ChangeLog, snap: float) -> Linework:
    """Drop loops that never stray beyond `snap` from their node."""
    loops = work.edge_ends[:, 0] == work.edge_ends[:, 1]
    segments = np.flatnonzero(loops[work.edge])
    edges = work.edge[segments]
    reach = np.hypot(*(work.points[work.second[segments]] - work.points[work.edge_ends[edges, 0]]).T)
    loops[edges[reach > snap]] = False
    if not loops.any():
        return work
    log.add_dropped("zero_length", work, loops[work.edge])
    return work.without(loops[work.edge])


def merge_near_nodes(work: Linework, log: ChangeLog, snap: float) -> Linework:
    """Move each node onto a busier one within `snap`. A node that receives others stays put."""
    pairs = work.nodes[pairs_within(work.points[work.nodes], snap)]
    if not len(pairs):
        return work
    # Vertex numbers follow place, so this ranking does not depend on the order of the rows.
    rank = -work.degree[pairs] * len(work.points) + pairs
    swap = rank[:, 0] > rank[:, 1]
    pairs[swap] = pairs[swap, ::-1]
    target = np.arange(len(work.points))
    for keeper, mover in pairs[np.argsort(rank.min(axis=1), kind="stable")].tolist():
        if target[keeper] == keeper and target[mover] == mover:
            target[mover] = keeper
    log.add_moves(work, work.points[target])
    return _without_collapsed(work, work.renumbered(target), log)


def drop_stray_vertices(work: Linework, log: ChangeLog, snap: float) -> Linework:
    """Drop inner vertices within `snap` of a node or of each other, which would give a false turn."""
    if not (work.lengths <= snap).any():
        return work
    finishes = work.edge_bounds[1:]
    vertices = np.insert(work.first, finishes, work.edge_ends[:, 1])
    edge = np.insert(work.edge, finishes, np.arange(len(finishes)))
    stray = stray_vertices(work.points[vertices], edge, snap)
    if not stray.any():
        return work
    line = work.line[work.edge_bounds[edge]]
    log.add("stray_vertex", line[stray], work.points[vertices[stray]])
    vertices, edge, line = vertices[~stray], edge[~stray], line[~stray]
    starts = np.flatnonzero((edge[1:] == edge[:-1]) & (vertices[1:] != vertices[:-1]))
    return Linework(work.points, vertices[starts], vertices[starts + 1], line[starts])


def land_nodes_on_lines(
    work: Linework, log: ChangeLog, snap: float, index: SegmentIndex, levels: Levels | None, *, pinned: bool
) -> Linework:
    """Move each node onto the nearest line within `snap` that it does not yet meet, and cut that line."""
    node, segment, along, distance = index.near(work.nodes)
    lands = (distance <= snap) & ~_on_own_stretch(work, node, segment, along, _OWN_STRETCH * snap)
    node, segment, along, distance = node[lands], segment[lands], along[lands], distance[lands]
    doubtful = (distance > DRAWN_ON_LINE) & ~log.snapped_to(work.points[node])
    if levels is not None:
        case, arm, _ = _arms(work, node)
        level = ~levels.apart(work.line[np.column_stack([arm, segment[case]])], work.points[node[case]])
        doubtful |= np.bincount(case, level, len(node)) == 0
    doubtful &= work.degree[node] > 1
    lands = ~doubtful
    lands[doubtful] = ~_passes_over(work, node[doubtful], segment[doubtful])
    return _landed(work, log, snap, node[lands], segment[lands], along[lands], distance[lands], pinned)


def join_overlaps(
    work: Linework, log: ChangeLog, snap: float, index: SegmentIndex, levels: Levels | None, *, pinned: bool
) -> Linework:
    """Where a line runs along another, make a junction, so that the shared stretch is a duplicate."""
    vertex, segment, along, distance = index.near(np.flatnonzero(work.degree >= 2))
    case, arm, neighbour = _arms(work, vertex)
    other = segment[case]
    start, length = work.points[work.first[other]], work.lengths[other]
    way = (work.points[work.second[other]] - start) / length[:, None]
    # The arm's two ends in the segment's frame: real along it, imaginary beside it.
    near, far = ((work.points[end] - start) @ [1, 1j] / (way @ [1, 1j]) for end in (vertex[case], neighbour))
    shared = np.abs(far.real.clip(0, length) - along[case] * length)
    share = np.minimum(shared / np.maximum(np.abs(far.real - near.real), NOISE), 1)
    aside = np.maximum(np.abs(near.imag + share * (far.imag - near.imag)), distance[case])
    snap = max(snap, DRAWN_ON_LINE)
    overlaps = (shared > snap) & (aside <= np.clip(shared / _ALONGSIDE, DRAWN_ON_LINE, snap))
    if levels is not None:
        overlaps &= ~levels.apart(work.line[np.column_stack([arm, other])], work.points[vertex[case]])
    case = np.unique(case[overlaps])
    return _landed(work, log, snap, vertex[case], segment[case], along[case], distance[case], pinned)


def _landed(
    work: Linework,
    log: ChangeLog,
    snap: float,
    node: Ints,
    segment: Ints,
    along: Floats,
    distance: Floats,
    pinned: bool,
) -> Linework:
    """With each vertex of `node` on the nearest of the segments that it is listed with.

    The vertex moves to the segment or, if `pinned`, the segment bends to the vertex. Moves can undo each
    other for ever. Bends cannot: each removes a vertex, or puts two shorter segments in place of one.
    """
    if not len(node):
        return work
    low, high = np.sort([work.first[segment], work.second[segment]], axis=0)
    order = np.lexsort((high, low, np.round(distance / NOISE), node))
    nearest = order[np.unique(node[order], return_index=True)[1]]
    node, segment, along = node[nearest], segment[nearest], along[nearest]

    # A vertex within reach serves as the junction; a new one beside it would leave a sliver.
    corner = np.where(along < 0.5, work.first[segment], work.second[segment])
    foot = work.at(segment, along)
    at_corner = np.hypot(*(work.points[corner] - (foot if pinned else work.points[node])).T) <= snap
    target, points = np.arange(len(work.points)), work.points.copy()
    receives = np.zeros(len(target), bool)
    # Two corners may each be the other's nearest, and would only change places.
    for mover, keeper in zip(node[at_corner][::-1].tolist(), corner[at_corner][::-1].tolist(), strict=True):
        if target[keeper] == keeper and not receives[mover]:
            target[mover], receives[keeper] = keeper, True
    node, segment, along = node[~at_corner], segment[~at_corner], along[~at_corner]
    if not pinned:
        points[node] = foot[~at_corner]
    log.add_moves(work, points[target])
    landed = replace(work.cut(segment, along, node), points=points)
    return _without_collapsed(landed, landed.renumbered(target), log)


def join_crossings(work: Linework, log: ChangeLog, index: SegmentIndex, levels: Levels | None) -> Linework:
    """Give lines that cross a shared vertex there."""
    segments, along = index.crossings(NOISE)
    if levels is not None:
        level = ~levels.apart(work.line[segments], work.at(segments[:, 0], along[:, 0]))
        segments, along = segments[level], along[level]
    if not len(segments):
        return work
    places = work.at(segments[:, 0], along[:, 0])
    once = distinct_places(places)
    log.add("crossing_joined", work.line[segments[once, 0]], places[once])
    vertices = np.repeat(len(work.points) + np.arange(len(places)), 2)
    cut = work.cut(segments.ravel(), along.ravel(), vertices)
    joined = replace(cut, points=np.concatenate([work.points, places])).welded()
    return joined.without(joined.first == joined.second)


def distinct_places(places: Floats) -> Ints:
    """The positions of the first point at each place."""
    return np.setdiff1d(np.arange(len(places)), pairs_within(places, 10 * NOISE)[:, 1])


def _without_collapsed(before: Linework, after: Linework, log: ChangeLog) -> Linework:
    collapsed = after.first == after.second
    log.add_dropped("zero_length", before, collapsed)
    return after.without(collapsed)


def _on_own_stretch(work: Linework, node: Ints, segment: Ints, along: Floats, stretch: float) -> Bools:
    travelled = np.concatenate([[0], np.cumsum(work.lengths)])
    edge = work.edge[segment]
    position = travelled[segment] + along * work.lengths[segment]
    from_start = position - travelled[work.edge_bounds[edge]]
    from_finish = travelled[work.edge_bounds[edge + 1]] - position
    start, finish = work.edge_ends[edge].T
    return np.asarray(
        ((start == node) & (from_start <= stretch)) | ((finish == node) & (from_finish <= stretch))
    )


def _arms(work: Linework, node: Ints) -> tuple[Ints, Ints, Ints]:
    """For every segment at each of these nodes: the position in `node`, the segment, and its far vertex."""
    tails, heads = np.concatenate([work.first, work.second]), np.concatenate([work.second, work.first])
    arms = np.flatnonzero(np.isin(tails, node))
    earlier, later = pairs_sharing(np.concatenate([node, tails[arms]]))
    node_with_arm = (earlier < len(node)) & (later >= len(node))
    case, arm = earlier[node_with_arm], arms[later[node_with_arm] - len(node)]
    return case, arm % len(work.line), heads[arm]


def _passes_over(work: Linework, node: Ints, segment: Ints) -> Bools:
    """Whether each node has edges on both sides of the segment: a bridge that happens to be split there."""
    case, _, neighbour = _arms(work, node)
    start = work.points[work.first[segment[case]]]
    way, reach = work.points[work.second[segment[case]]] - start, work.points[neighbour] - start
    side = way[:, 0] * reach[:, 1] - way[:, 1] * reach[:, 0]
    left, right = (np.bincount(case[sided], minlength=len(node)) > 0 for sided in (side > 0, side < 0))
    return np.asarray(left & right)


def _link_keys(work: Linework, first: Ints, second: Ints) -> Ints:
    """A number that is the same for links between the same two vertices, in either direction."""
    return np.asarray(np.minimum(first, second) * len(work.points) + np.maximum(first, second))


def _edge_lines(work: Linework, edges: Ints) -> Geometries:
    """LineStrings for these edges, and None for the rest."""
    segments = np.flatnonzero(np.isin(work.edge, edges))
    finishes = np.searchsorted(work.edge[segments], edges, side="right")
    vertices = np.insert(work.first[segments], finishes, work.edge_ends[edges, 1])
    lines = np.full(len(work.edge_ends), None, dtype=object)
    shapely.linestrings(
        work.points[vertices], indices=np.insert(work.edge[segments], finishes, edges), out=lines
    )
    return lines
