"""Ways round buildings and excluded land, for the links that join a generator's roads to those there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
import skimage

from urbanmorph_gis import ties
from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.generators.linework.land import segments_of
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid

_CELLS_ACROSS = 300
_THROUGH = 1000  # The cost of a cell in a wall, against 1: a link goes through only if there is no way round.
_LEAST_MARGIN = 100.0  # Metres round a link in which a way is sought.
_CLEARANCE = 0.01  # Metres.


@dataclass(frozen=True, eq=False)
class Obstacles:
    """Polygons and lines that no new road may touch."""

    shapes: Geometries

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def bar(self, segments: Floats) -> Bools:
        """Which of the (n, 2, 2) segments touch one."""
        hit = np.zeros(len(segments), bool)
        hit[self._tree.query(shapely.linestrings(segments), "intersects")[0]] = True
        return hit

    def ways_round(self, links: Floats) -> Floats:
        """The (n, 2, 2) links, with each that is barred replaced by the segments of a short way round."""
        barred = self.bar(links)
        ways = (self.way_round(link) for link in links[barred])
        return np.vstack([links[~barred], *(np.stack([way[:-1], way[1:]], axis=1) for way in ways)])

    def clear_parts(self, segments: Floats) -> Floats:
        """What is left of the (n, 2, 2) segments outside the obstacles."""
        barred = self.bar(segments)
        lines = shapely.linestrings(segments[barred])
        near = self.shapes[np.unique(self._tree.query(lines, "intersects")[1])]
        if not len(near):
            return segments
        left = shapely.difference(lines, ties.union(shapely.buffer(near, _CLEARANCE, quad_segs=1)))
        return np.vstack([segments[~barred], segments_of(shapely.get_parts(left))[0].reshape(-1, 2, 2)])

    def way_round(self, link: Floats) -> Floats:
        """The corners of a short way between a link's two ends."""
        length = float(np.hypot(*(link[1] - link[0])))
        margin = max(_LEAST_MARGIN, length)
        bounds = np.r_[link.min(axis=0), link.max(axis=0)]
        grid = Grid.covering(bounds, (length + 2 * margin) / _CELLS_ACROSS, margin=margin)
        near = self.shapes[self._tree.query(shapely.box(*grid.bounds))]
        costs = np.where(burn.polygons(grid, near, touched=True), _THROUGH, 1.0)
        cells = np.array(skimage.graph.route_through_array(costs, *np.column_stack(grid.locate(link)))[0])
        points = np.vstack([link[0], grid.centres(*cells.T), link[1]])
        # Pull the way taut: from each corner, on to the farthest point in sight or else just out of the wall.
        corners = [0]
        while (here := corners[-1]) < len(points) - 1:
            ahead = points[here + 1 :]
            in_sight = np.flatnonzero(~self.bar(np.stack(np.broadcast_arrays(points[here], ahead), axis=1)))
            outside = np.flatnonzero(~self.bar(np.stack([ahead, ahead], axis=1)))
            corners.append(here + 1 + [*in_sight[-1:], *outside[:1], len(ahead) - 1][0])
        return points[corners]
