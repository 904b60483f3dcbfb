"""Where a map may have been cut from a larger one, and how far each segment is from there.

A street that was cut off led out of the map without crossing the streets that remain. So, however the map
was cropped, it started on the map's rim: the segments that have no ring of streets round them.
"""

import numpy as np
import shapely

from urbanmorph_gis.analysis.syntax.polylines import Polylines
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.graph.metres import MetreGraph, Nearest
from urbanmorph_gis.network.model import linked_groups

_HAIR = 0.001  # metres


def metres_to_rim(segments: Segments) -> Floats:
    """From each segment's middle, along the streets, to the nearest end of one on the rim; 0 on the rim."""
    ends, lengths = segments.ends, segments.lines.lengths
    rim = _on_rim(segments.lines, ends)
    return np.where(rim, 0, Nearest.of(MetreGraph.of(ends, lengths), np.unique(ends[rim])).to_middles())


def _on_rim(lines: Polylines, ends: Ints) -> Bools:
    # Ends that meet may lie a little apart, which would leave the rings open.
    junctions, coords = np.empty((ends.max() + 1, 2)), lines.coords.copy()
    junctions[ends] = lines.tips
    coords[lines.offsets[:-1]], coords[lines.offsets[1:] - 1] = junctions[ends.T]
    dead_end, side = np.nonzero(np.bincount(ends.ravel())[ends] == 1)
    spots = np.vstack([(coords[lines.pieces] + coords[lines.pieces + 1]) / 2, lines.tips[dead_end, side]])
    owner = np.concatenate([lines.line[lines.pieces], dead_end])
    # Cutting lines where they cross is slow, so a good guess at the rim first rules out most of the map.
    rim = _round_the_outside(lines, ends)
    for _ in range(2):
        chosen = rim[lines.line]
        guess = shapely.linestrings(coords[chosen], indices=(np.cumsum(rim) - 1)[lines.line[chosen]])
        left = ~shapely.contains_xy(_enclosed(shapely.union_all(guess)), *spots.T)
        spots, owner = spots[left], owner[left]
        guessed, rim = rim, np.bincount(owner, minlength=len(lines)) > 0
        if guessed[rim].all():
            break
        rim |= guessed
    return np.asarray(np.bincount(owner, minlength=len(lines)) > 0)


def _enclosed(lines: shapely.Geometry) -> shapely.Geometry:
    """All that lies within the outermost rings of lines that meet only at their ends."""
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    shells = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(shapely.union_all(faces))))
    return shapely.buffer(shapely.disjoint_subset_union_all(shells), -_HAIR, join_style="bevel")


def _round_the_outside(lines: Polylines, ends: Ints) -> Bools:
    """The segments met by keeping a hand on the wall, where that leads round a part. Bridges mislead it."""
    junction, first = ends.ravel(), lines.offsets - np.arange(len(lines) + 1)
    away = np.stack([lines.steps[first[:-1]], -lines.steps[first[1:] - 1]], axis=1).reshape(-1, 2)
    order = np.lexsort((np.arctan2(away[:, 1], away[:, 0]), junction))
    degree = np.bincount(junction)
    at, stop = np.arange(len(order)), np.cumsum(degree)[junction[order]]
    clockwise = np.empty_like(order)
    clockwise[order] = order[np.where(at == stop - degree[junction[order]], stop, at) - 1]
    walk = linked_groups(len(order), at, clockwise[at ^ 1])
    x, y = (lines.coords[lines.pieces] - lines.coords[0]).T
    swept = np.bincount(lines.line[lines.pieces], x * lines.steps[:, 1] - y * lines.steps[:, 0])
    area = np.bincount(walk, np.column_stack([swept, -swept]).ravel())
    return np.asarray((area[walk] <= max(area.min(), 0)).reshape(-1, 2).any(axis=1))
