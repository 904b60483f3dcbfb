"""The roads that a district starts with: one connected network that reaches every centre."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from urbanmorph_gis import progress, ties
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.generators.linework.detours import Obstacles
from urbanmorph_gis.network.model import Network, linked_groups

_NO_SEGMENTS = np.empty((0, 2, 2))
# Metres. A link shorter than this is rounding error: it is travelled along, but not drawn.
_NOISE = 1e-6
_FARTHER = 2
_WORTH_SAYING = 0.1  # Metres.


@dataclass(frozen=True, eq=False)
class Roads:
    """Straight segments, sorted by place so that no result depends on the order of the input's rows.

    Attributes:
        nodes: (n, 2) coordinates in metres.
        ends: (s, 2) the nodes of each segment.
        centres: The node of each centre.
        links: (k, 2, 2) the roads that were drawn to make the network whole.
    """

    nodes: Floats
    ends: Ints
    centres: Ints
    links: Floats

    @property
    def segments(self) -> Floats:
        """(s, 2, 2) coordinates."""
        return self.nodes[self.ends]

    def to_nearest(self, centres: Ints) -> tuple[Floats, Ints]:
        """For each node, the metres by road to the nearest of these centres, and that centre's node."""
        sources = np.unique(self.centres[centres])
        metres, _, source = csgraph.dijkstra(
            self._graph, indices=sources, min_only=True, return_predecessors=True
        )
        return metres, source.astype(np.int64)

    @cached_property
    def _graph(self) -> Any:
        first, second = np.vstack([self.ends, self.ends[:, ::-1]]).astype(np.int32).T
        lengths = np.hypot(*(self.nodes[first] - self.nodes[second]).T)
        return sparse.csr_array((lengths, (first, second)), shape=(len(self.nodes),) * 2)


def connect(streets: Network | None, centres: Floats, obstacles: Obstacles | None = None) -> Roads:
    """Link the streets' separate parts, and each centre to its nearest street, by the shortest roads.

    With no streets the centres are linked to each other. With no centres nothing is linked. Links go
    round the `obstacles`. Where one cannot, it is travelled along all the same, but not drawn over them.

    >>> connect(None, np.array([[0.0, 0], [30, 40], [30, 0]])).to_nearest(np.array([0]))[0].tolist()
    [0.0, 30.0, 70.0]
    """
    obstacles = obstacles or Obstacles(np.empty(0, object))
    if streets is None:
        places = np.unique(centres, axis=0)
        links = obstacles.ways_round(places[shortest_tree(places)])
        segments = links if len(links) else np.stack([places, places], axis=1)
        return _indexed(segments, centres, _drawn(links, obstacles))
    inside = np.ones(len(streets.coords) - 1, bool)
    inside[streets.offsets[1:-1] - 1] = False
    pieces = np.stack([streets.coords[:-1], streets.coords[1:]], axis=1)[inside]
    roads = _indexed(pieces, centres[:0], _NO_SEGMENTS)
    if not len(centres):
        return roads
    segments, joins = _joined(roads)
    joins = obstacles.ways_round(joins)
    segments = _with(segments, joins)
    segments, feet = _split(segments, _nearest_in_sight(segments, centres, obstacles), centres)
    spurs = obstacles.ways_round(np.stack([feet, centres], axis=1))
    return _indexed(_with(segments, spurs), centres, _drawn(np.vstack([joins, spurs]), obstacles))


def _nearest_in_sight(segments: Floats, centres: Floats, obstacles: Obstacles) -> Ints:
    """The segment nearest to each centre or, if that is behind an obstacle, one in sight not much farther."""
    lines, points = shapely.linestrings(segments), shapely.points(centres)
    tree = shapely.STRtree(lines)
    nearest = ties.nearest(tree, points)
    reach = _FARTHER * shapely.distance(lines[nearest], points)
    centre, segment = ties.in_order(tree.query(points, "dwithin", reach))
    links = shapely.shortest_line(lines[segment], points[centre])
    clear = np.flatnonzero(~obstacles.bar(shapely.get_coordinates(links).reshape(-1, 2, 2)))
    clear = clear[np.lexsort((shapely.length(links[clear]), segment[clear] != nearest[centre[clear]]))]
    served, best = np.unique(centre[clear], return_index=True)
    nearest[served] = segment[clear[best]]
    return nearest


def _drawn(links: Floats, obstacles: Obstacles) -> Floats:
    drawn = obstacles.clear_parts(links)
    whole, left = (shapely.length(shapely.linestrings(part)).sum() for part in (links, drawn))
    if whole - left > _WORTH_SAYING:
        progress.warn(
            f"The links that join the centres or streets find no way round {whole - left:,.1f} m of "
            "buildings or excluded land. That counts in the distances, but is not drawn. To choose the way, "
            "draw it in --streets."
        )
    return drawn


def shortest_tree(points: Floats) -> Ints:
    """The (k - 1, 2) pairs of points whose straight links join them all with the least length.

    Linking each point to its nearest, then the groups by their shortest links, gives this same tree.
    """
    # The same amount on every link changes no choice, and keeps two points in one place linked.
    lengths = np.triu(np.linalg.norm(points[:, None] - points, axis=2) + 1, 1)
    if not lengths.any():
        return np.empty((0, 2), np.int64)
    return np.column_stack(csgraph.minimum_spanning_tree(lengths).nonzero()).astype(np.int64)


def _indexed(segments: Floats, centres: Floats, links: Floats) -> Roads:
    places = np.vstack([segments.reshape(-1, 2), centres])
    nodes, node = np.unique(places[:, 0] + 1j * places[:, 1], return_inverse=True)
    ends = np.unique(np.sort(node[: 2 * len(segments)].reshape(-1, 2)), axis=0)
    drawn = links[np.hypot(*(links[:, 1] - links[:, 0]).T) > _NOISE]
    return Roads(np.column_stack([nodes.real, nodes.imag]), ends, node[2 * len(segments) :], drawn)


def _with(segments: Floats, more: Floats) -> Floats:
    both = np.vstack([segments, more])
    return np.asarray(both[(both[:, 0] != both[:, 1]).any(axis=1)])


def _split(segments: Floats, cut: Ints, toward: Floats) -> tuple[Floats, Floats]:
    """Cut the segments numbered `cut` where they come nearest to `toward`. Also gives those places."""
    start, end = segments[cut, 0], segments[cut, 1]
    along = (((toward - start) * (end - start)).sum(axis=1) / ((end - start) ** 2).sum(axis=1)).clip(0, 1)
    feet = np.where(along[:, None] < 1, start + along[:, None] * (end - start), end)
    every = np.arange(len(segments))
    owner = np.concatenate([every, cut, every])
    order = np.lexsort((np.concatenate([np.zeros(len(every)), along, np.ones(len(every))]), owner))
    places, owner = np.vstack([segments[:, 0], feet, segments[:, 1]])[order], owner[order]
    return _with(np.stack([places[:-1], places[1:]], axis=1)[owner[:-1] == owner[1:]], _NO_SEGMENTS), feet


def _joined(roads: Roads) -> tuple[Floats, Floats]:
    """The segments, cut where links will meet them, and the links that make them one network."""
    segments = roads.segments
    part = linked_groups(len(roads.nodes), roads.ends[:, 0], roads.ends[:, 1])[roads.ends[:, 0]]
    if not part.any():
        return segments, _NO_SEGMENTS
    lines = shapely.linestrings(segments)
    rounds = []
    while part.any():
        pairs = _shortest_ways_out(lines, part)
        rounds.append(pairs)
        part = linked_groups(int(part.max()) + 1, part[pairs[:, 0]], part[pairs[:, 1]])[part]
    pairs = np.vstack(rounds)
    touching = shapely.get_coordinates(shapely.shortest_line(lines[pairs[:, 0]], lines[pairs[:, 1]]))
    segments, feet = _split(segments, pairs.ravel(), touching)
    links = feet.reshape(-1, 2, 2)
    progress.warn(
        f"The streets are in {len(links) + 1:,} separate parts. They were joined across the shortest gaps, "
        f"the widest of {np.hypot(*(links[:, 1] - links[:, 0]).T).max():,.1f} m, so that every house "
        "can reach a centre. If they should meet already, raise --snap or pass --crossings join."
    )
    return segments, links


def _shortest_ways_out(lines: Any, part: Ints) -> Ints:
    """One round of Boruvka's method: pairs of segments that link each part but the largest to its nearest."""
    asking = part != np.bincount(part).argmax()
    found = []
    # Two parts differ in some bit of their numbers, so a few searches cover every pair of parts.
    for bit in range(int(part.max()).bit_length()):
        for side in (0, 1):
            here = (part >> bit & 1) == side
            askers, others = np.flatnonzero(here & asking), np.flatnonzero(~here)
            found.append(np.column_stack([askers, others[ties.nearest(lines[others], lines[askers])]]))
    pairs = np.vstack(found)
    gaps = shapely.distance(lines[pairs[:, 0]], lines[pairs[:, 1]])
    pairs = pairs[np.argsort(gaps, kind="stable")]
    pairs = pairs[np.sort(np.unique(part[pairs[:, 0]], return_index=True)[1])]
    # Two parts often choose each other, and equal gaps can close a ring: keep a tree, shortest links first.
    first, second = part[pairs].astype(np.int32).T
    ranks = sparse.csr_array((np.arange(1.0, len(pairs) + 1), (first, second)), shape=(part.max() + 1,) * 2)
    return np.asarray(pairs[csgraph.minimum_spanning_tree(ranks).data.astype(np.int64) - 1])
