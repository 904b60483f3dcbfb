"""Closing a face to a line or a point, and a short link to a point. Neither can break a connection."""

from itertools import chain

import numpy as np
import shapely

from urbanmorph_gis.arrays import Places, xy
from urbanmorph_gis.network.levels import STOREY
from urbanmorph_gis.network.simplifying.mesh import Mesh, Piece, Rank
from urbanmorph_gis.network.simplifying.paths import links
from urbanmorph_gis.network.simplifying.spines import Spine, along_side, down_middle

# Metres.
_COMPACT = 15.0  # a face within this of its centre is a junction
_CLUSTER = 8.0  # junctions this near along a street are one: a carriageway's width
_SPUR = 15.0  # a dead end this short hardly leaves its street
_FARTHEST = 25.0  # no corner moves farther at once
_MOST_DRIFT = 40.0  # or in all, so that a fine mesh of paths is not swept into one line
_SAME_PLACE = 2.0
_OWN_STROKE = 0.75  # of a face's perimeter: a shorter stroke is a slip road or a lay-by
_BULGE = 0.6  # of the gap: how far a carriageway may have swung out from its street's line


def close_face(mesh: Mesh, half: int, *, circle: bool) -> bool:
    """Close the face left of `half`, unless that would lose a bridge or move a street too far."""
    ring = _outline(mesh, mesh.face(half))
    if not ring:
        return False
    pieces = [mesh.pieces[half >> 1] for half in ring]
    bridges = frozenset().union(*(piece.bridges for piece in pieces))
    if any(~bridge in bridges for bridge in bridges):
        return False
    vertices = [mesh.tail[half] for half in ring]
    corners = np.array([mesh.places[vertex] for vertex in vertices])
    sides = np.append(corners[1:], corners[0]) - corners
    lengths = np.abs(sides)
    perimeter = lengths.sum()
    centre = complex((corners + sides / 2) @ lengths / perimeter) if perimeter else corners[0]
    ranks = np.array([piece.rank for piece in pieces])
    highest = ranks == ranks.max()

    spine = along_side(corners, highest) if perimeter > _SAME_PLACE and not circle else None
    if spine and _zip(mesh, ring, corners, spine, bulge=0):
        return True
    compact = (circle or np.abs(corners - centre).max() <= _COMPACT) and not bridges
    if (compact or perimeter <= _SAME_PLACE) and (arms := list(chain(*mesh.arms(ring)))):
        return _gather(mesh, vertices, ring, arms, centre if circle else None)
    if perimeter <= _SAME_PLACE or (circle and not bridges):
        return False
    through = np.array([piece.stroke_length for piece in pieces]) > _OWN_STROKE * perimeter
    spine = along_side(corners, highest & through)
    if spine and _zip(mesh, ring, corners, spine, bulge=_BULGE):
        return True
    return _zip(mesh, ring, corners, down_middle(corners, pieces), bulge=None)


def close_clusters(mesh: Mesh) -> None:
    """Make one junction of those that a short link joins, shortest first."""
    places, left, ends = mesh.arrays()
    between = links(ends)
    length = between.lengths(places)
    joins = (np.bincount(ends.ravel())[between.vertices[between.tips]] > 2).all(axis=1)
    short = np.flatnonzero(joins & (length <= _CLUSTER))
    halves = 2 * left[between.halves >> 1] + (between.halves & 1)
    for link in short[np.argsort(length[short], kind="stable")]:
        run = halves[between.bounds[link] : between.bounds[link + 1]].tolist()
        first, last = mesh.tail[run[0]], mesh.tail[run[-1] ^ 1]
        apart = abs(mesh.places[first] - mesh.places[last])
        if first == last or round(apart, 3) > _CLUSTER:
            continue
        if not any(mesh.pieces[half >> 1].bridges for half in run):
            arms = []
            for vertex, half in ((first, run[0]), (last, run[-1] ^ 1)):
                at = mesh.around[vertex].index(half)
                arms += mesh.around[vertex][at + 1 :] + mesh.around[vertex][:at]
            slack = max(mesh.slack[first], mesh.slack[last])
            # Only the mouth of a side street swings, so a stagger is still a jog to whoever crosses it.
            for arm in arms:
                if (whole := abs(mesh.vector(arm))) > 2 * apart > 0 and mesh.tail[arm ^ 1] not in (
                    first,
                    last,
                ):
                    mesh.split(arm, apart / whole)
            if _gather(mesh, [first, last], run, arms, None):
                mesh.slack[-1] = slack


def trim_spurs(mesh: Mesh, drawn: int) -> None:
    """Remove the short dead ends that closing has left, and doorsteps and driveways as short.

    Vertices numbered below `drawn` are as drawn.
    """
    places, left, ends = mesh.arrays()
    between = links(ends)
    tips = between.vertices[between.tips]
    degree = np.bincount(ends.ravel())[tips]
    length = between.lengths(places)
    rank = np.array([piece.rank for piece in mesh.pieces])[left[between.halves >> 1]]
    minor = np.maximum.reduceat(rank, between.bounds[:-1]) <= Rank.SERVICE
    spurs = np.flatnonzero(
        ((degree == 1) & ((tips >= drawn) | minor[:, None])).any(axis=1) & (length < _SPUR)
    )
    for link in spurs[np.argsort(length[spurs], kind="stable")]:
        pieces = left[between.halves[between.bounds[link] : between.bounds[link + 1]] >> 1].tolist()
        attached = max(len(mesh.around[tip]) for tip in tips[link]) > 2
        if attached and not any(mesh.pieces[piece].bridges for piece in pieces):
            mesh.detach([2 * piece + side for piece in pieces for side in (0, 1)])


def _outline(mesh: Mesh, walk: list[int]) -> list[int]:
    """The walk as a simple ring, once the dead ends within it are removed. Empty if it is no such ring."""
    halves = set(walk)
    ring = [half for half in walk if half ^ 1 not in halves]
    vertices = [mesh.tail[half] for half in ring]
    if (
        len(set(vertices)) < len(ring)
        or [mesh.tail[half ^ 1] for half in ring] != vertices[1:] + vertices[:1]
    ):
        return []
    if stubs := [half for half in walk if half ^ 1 in halves]:
        if len(ring) < 3 or any(mesh.pieces[half >> 1].bridges for half in stubs):
            return []
        outline = shapely.polygons(xy(np.array([mesh.places[vertex] for vertex in vertices])))
        inner = shapely.points(xy(np.array([mesh.places[mesh.tail[half]] for half in stubs])))
        if shapely.distance(outline, inner).max() > _SPUR:
            return []
        mesh.detach(stubs)
    return ring


def _gather(
    mesh: Mesh, vertices: list[int], halves: list[int], arms: list[int], centre: complex | None
) -> bool:
    """Replace `vertices`, and the `halves` between them, with one vertex: by default on the top street."""
    leaders = _leaders(mesh, vertices)
    if centre is None:
        junctions = [vertex for vertex in leaders if len(mesh.around[vertex]) > 2] or leaders
        centre = sum(mesh.places[vertex] for vertex in junctions) / len(junctions)
    slack = max(max(mesh.slack[vertex], abs(mesh.places[vertex] - centre)) for vertex in leaders)
    drift = max(mesh.drift[vertex] + abs(mesh.places[vertex] - centre) for vertex in vertices)
    if drift > _MOST_DRIFT:
        return False
    mesh.remove(halves)
    mesh.add_vertex(centre, arms, slack, drift)
    return True


def _leaders(mesh: Mesh, vertices: list[int]) -> list[int]:
    if len(vertices) == 1:
        return vertices
    ranks = [mesh.rank_at(vertex) for vertex in vertices]
    highest = max(ranks)
    return [vertex for vertex, rank in zip(vertices, ranks, strict=True) if rank == highest]


def _zip(mesh: Mesh, ring: list[int], corners: Places, spine: Spine, *, bulge: float | None) -> bool:
    """Replace a ring with a chain of pieces along the spine, which takes over the arms of both sides.

    With a `bulge`, the spine is one of the sides, and may later move by that share of the gap.
    """
    ring, corners = [ring[at] for at in spine.order], corners[spine.order]
    vertices, pieces = [mesh.tail[half] for half in ring], [mesh.pieces[half >> 1] for half in ring]
    along, feet = spine.feet(corners)
    moves = np.abs(feet - corners)
    drifts = moves + [mesh.drift[vertex] for vertex in vertices]
    if moves.max() > _FARTHEST or drifts[moves > _SAME_PLACE].max(initial=0) > _MOST_DRIFT:
        return False
    stops, stop_of = _stops(along.tolist())
    covering: list[list[Piece]] = [[] for _ in stops[1:]]
    for piece, one, other in zip(pieces, stop_of, stop_of[1:] + stop_of[:1], strict=True):
        for gap in range(min(one, other), max(one, other)):
            covering[gap].append(piece)
    arms = mesh.arms(ring)
    if not (covering or any(arms)) or _one_above_other(covering, [along[stop[0]] for stop in stops]):
        return False

    merged = [_merged(some) for some in covering]
    places, slacks, landed = [], [], feet.tolist()
    least_slack = (bulge or 0) * float(moves.max())
    for number, stop in enumerate(stops):
        leaders = _leaders(mesh, [vertices[at] for at in stop])
        own_rank = max((piece.rank for piece in merged[max(number - 1, 0) : number + 1]), default=-1)
        if mesh.rank_at(leaders[0]) > own_rank:
            place = sum(mesh.places[vertex] for vertex in leaders) / len(leaders)
        else:
            place = sum(landed[at] for at in stop) / len(stop)
        places.append(place)
        if bulge == 0:
            leaders = [vertices[at] for at in stop if at < spine.out]
        slacks.append(
            max([least_slack, *(max(mesh.slack[one], abs(mesh.places[one] - place)) for one in leaders)])
        )
    mesh.remove(ring)
    added = [mesh.add_piece(piece) for piece in merged]
    for number, stop in enumerate(stops):
        back, on = [half ^ 1 for half in added[max(number - 1, 0) : number]], added[number : number + 1]
        right = [arm for at in stop if at < spine.out for arm in arms[at]]
        left = [arm for at in stop if at >= spine.out for arm in arms[at]]
        drift = float(max(drifts[at] for at in stop))
        mesh.add_vertex(places[number], back + right + on + left, slacks[number], drift)
    return True


def _stops(along: list[float]) -> tuple[list[list[int]], list[int]]:
    """Corners that land at about one place, in order along the spine; and each corner's stop."""
    stop_of, count, start = [0] * len(along), 0, -np.inf
    for at in sorted(range(len(along)), key=along.__getitem__):
        if along[at] - start > _SAME_PLACE:
            count, start = count + 1, along[at]
        stop_of[at] = count - 1
    stops: list[list[int]] = [[] for _ in range(count)]
    for at, stop in enumerate(stop_of):
        stops[stop].append(at)
    return stops, stop_of


def _merged(pieces: list[Piece]) -> Piece:
    best = max(pieces)
    count = sum(piece.lines for piece in pieces if piece.rank == best.rank)
    bridges = best.bridges.union(*(piece.bridges for piece in pieces))
    return best._replace(lines=count, bridges=bridges)


def _one_above_other(covering: list[list[Piece]], along: list[float]) -> bool:
    """Whether the sides are on different levels for most of the way, as a viaduct and the street below."""
    apart = sum(
        stop - start
        for some, start, stop in zip(covering, along, along[1:], strict=False)
        if abs(some[0].height - some[-1].height) > STOREY / 2
    )
    return apart > max((along[-1] - along[0]) / 2, _FARTHEST)
