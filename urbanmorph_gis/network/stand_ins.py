"""Which edges stand in for the stretches that cleaning dropped."""

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.network.cleaning import Cleaned
from urbanmorph_gis.network.linework import NOISE

# Metres. A cut at a node of some other line does no harm.
_BESIDE = 5.0


def stand_ins(cleaned: Cleaned) -> tuple[Ints, Ints, Floats]:
    """For each dropped piece: the edge that covers it, its input line, and its length, which is never 0."""
    if not cleaned.dropped:
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    line, ends = (np.concatenate(part) for part in zip(*cleaned.dropped, strict=True))
    dropped, nodes = shapely.linestrings(ends), shapely.points(cleaned.network.nodes)
    # What stayed may have been cut since, so cut what was dropped at the same nodes.
    owner, node = shapely.STRtree(nodes).query(dropped, "dwithin", _BESIDE)
    along = np.nan_to_num(shapely.line_locate_point(dropped[owner], nodes[node], normalized=True))
    every = np.arange(len(line))
    owner = np.concatenate([every, owner, every])
    along = np.concatenate([np.zeros(len(line)), along, np.ones(len(line))])
    order = np.lexsort((along, owner))
    owner, along = owner[order], along[order]
    piece = np.flatnonzero((owner[1:] == owner[:-1]) & (along[1:] > along[:-1]))
    owner, start, stop = owner[piece], along[piece], along[piece + 1]
    way = ends[owner, 1] - ends[owner, 0]
    middles = shapely.points(ends[owner, 0] + way * (start + stop)[:, None] / 2)
    edge = ties.nearest(cleaned.network.geometries(), middles)
    return edge, line[owner], np.maximum(np.hypot(*way.T), NOISE**2) * (stop - start)
