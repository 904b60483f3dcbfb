"""What is probably a slip of the hand: an end that stops just short, and a stray vertex."""

import numpy as np

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.network.junctions import chain_lengths, link_of_edge
from urbanmorph_gis.network.levels import Levels
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.network.segment_index import SegmentIndex

NEAR_MISS = 2.0
"""Metres. In a drawing with short lines it shrinks to a twentieth of their usual length."""
# An end is near the lines that its own has just left. It misses them only after this many times the gap.
_DETOUR = 10
_STRAIGHT = np.radians(0.5)


def near_misses(network: Network, snap: float, levels: Levels | None) -> tuple[Ints, Floats, Floats]:
    """The dead ends that lie near a line on their own level, past `snap`: their edges, places and gaps."""
    link = link_of_edge(network)
    link_lengths = chain_lengths(network, link)
    reach = min(NEAR_MISS, float(link_lengths.mean()) / 20)
    loose, side = np.nonzero(network.degree[network.ends] == 1)
    tips = network.offsets[loose + side] - side
    vectors, edge_of_piece = network.pieces()
    first = np.arange(len(vectors)) + edge_of_piece
    tip, piece, along, gaps = SegmentIndex(network.coords, first, first + 1, reach).near(tips)
    end = np.searchsorted(tips, tip)
    edge, other = loose[end], edge_of_piece[piece]

    # The least that the way round by the streets can be, where that is short enough to matter.
    lengths = np.hypot(*vectors.T)
    travelled = np.concatenate([[0], np.cumsum(lengths)])
    own_edge = np.abs(travelled[piece] + along * lengths[piece] - travelled[tip - edge])
    count = len(network.nodes)
    beside = np.isin(link[edge, None] * count + network.ends[other], link[:, None] * count + network.ends)
    way_round = np.select(
        [edge == other, link[edge] == link[other], beside.any(axis=1)],
        [own_edge, network.lengths[edge], link_lengths[link[edge]]],
        np.inf,
    )
    missed = (gaps > snap) & (way_round >= _DETOUR * gaps)
    if levels is not None:
        missed &= ~levels.apart(network.source[np.column_stack([edge, other])], network.coords[tip])
    order = np.flatnonzero(missed)[np.lexsort((gaps[missed], end[missed]))]
    nearest = order[np.diff(end[order], prepend=-1) != 0]
    return edge[nearest], network.coords[tip[nearest]], gaps[nearest]


def snap_that_joins(gaps: Floats) -> float:
    """A round distance just past the widest gap.

    >>> snap_that_joins(np.array([0.12, 0.3])), snap_that_joins(np.array([1.0]))
    (0.5, 1.5)
    """
    widest = float(gaps.max()) * 1.01
    decade = 10 ** np.floor(np.log10(widest))
    return float(f"{next(decade * step for step in (1.5, 2, 2.5, 5, 10) if decade * step >= widest):.2g}")


def stray_vertices(points: Floats, line: Ints, snap: float) -> Bools:
    """Of lines given vertex by vertex, the vertices in a knot no wider than `snap`, but for one of each.

    The one that stays is the line's end, or else the lowest, so the line's direction does not matter.
    """
    stray = np.zeros(len(points), bool)
    inner = np.diff(line) == 0
    short = inner & (np.hypot(*np.diff(points, axis=0).T) <= snap)
    for side in ("left", "right"):
        by_end = np.hypot(*(points - points[np.searchsorted(line, line, side) - (side == "right")]).T) <= snap
        short |= inner & by_end[1:] & by_end[:-1]
    knotted = np.flatnonzero(np.append(short, False) | np.append(False, short))
    if not len(knotted):
        return stray
    is_end = ~(np.append(inner, False) & np.append(False, inner))
    knot = np.cumsum(~np.append(False, short)[knotted]) - 1
    order = np.lexsort((*points[knotted].T[::-1], ~is_end[knotted], knot))
    keeper = knotted[order[np.diff(knot[order], prepend=-1) != 0]][knot]
    close = np.hypot(*(points[knotted] - points[keeper]).T) <= snap
    # A finely drawn curve is a long run of short pieces, and no knot.
    tight = is_end[keeper] | (np.bincount(knot, ~close) == 0)[knot]
    steps = np.diff(points, axis=0) @ [1, 1j]
    turns = np.abs(np.angle(np.pad(steps[1:] * steps[:-1].conj(), 1, constant_values=1)))[knotted]
    bent = np.bincount(knot, close & ~is_end[knotted] & (turns > _STRAIGHT))[knot] > 0
    stray[knotted[(knotted != keeper) & ~is_end[knotted] & close & tight & bent]] = True
    return stray
