"""Where in each cell an agent stands, so that its moves keep off the real outlines of walls."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.raster.grid import Grid

# Of a cell: where to stand, in order of choice, if the street and the middle are in a wall.
_ELSEWHERE = 0.35 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])


@dataclass(frozen=True, eq=False)
class Footing:
    """The vectors under a site's cells: `walls` that no way may touch, and the streets' centre lines."""

    walls: Geometries = field(default_factory=lambda: np.empty(0, object))
    streets: Geometries = field(default_factory=lambda: np.empty(0, object))
    lanes: bool = False
    """Whether agents may squeeze through a building's cell where part of it is clear, for want of streets."""

    def blocked(self, shapes: Geometries) -> Bools:
        """Which of these touch a wall."""
        hit = np.zeros(len(shapes), bool)
        hit[shapely.STRtree(shapes).query(self.walls, "intersects")[1]] = True
        return hit

    def spots(self, grid: Grid, middles: Floats, on_street: Bools) -> tuple[Floats, Bools]:
        """For the cells with these middles: where to stand, and whether that is on a centre line."""
        spots, on_line = middles.copy(), on_street & bool(len(self.streets))
        if on_line.any():
            spots[on_line] = self._on_streets(grid, middles[on_line])
        stuck = np.flatnonzero(self.blocked(shapely.points(spots)))
        on_line[stuck] = False
        for shift in (0, *_ELSEWHERE * grid.cell):
            spots[stuck] = middles[stuck] + shift
            stuck = stuck[self.blocked(shapely.points(spots[stuck]))]
        return spots, on_line

    def _on_streets(self, grid: Grid, middles: Floats) -> Floats:
        """The cell's junction, or else its bend, or else the nearest point: so that no move cuts a corner."""
        points = shapely.points(middles)
        links = shapely.shortest_line(self.streets[ties.nearest(self.streets, points)], points)
        spots = shapely.get_coordinates(links)[::2]
        vertices, uses = np.unique(shapely.get_coordinates(self.streets), axis=0, return_counts=True)
        vertices = vertices[np.argsort(-uses, kind="stable")]
        vertices = vertices[grid.holds(*grid.locate(vertices))]
        theirs, ours = (np.ravel_multi_index(grid.locate(xy), grid.shape) for xy in (vertices, middles))
        _, cell, vertex = np.intersect1d(ours, theirs, return_indices=True)
        spots[cell] = vertices[vertex]
        return np.asarray(spots)
