"""Unbuilt ground that is not a town's open space: what the user excludes, and what lies far from a street."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy import ndimage

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.axial.shapes import merged_lines, polygons_in
from urbanmorph_gis.analysis.axial.specks import without_holes
from urbanmorph_gis.arrays import Bools, Geometries
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import CORNERS_TOO

# Metres each side of a centre line.
_STREET, _BRIDGE = 10.0, 5.0


@dataclass(frozen=True, eq=False)
class Ground:
    """Polygons that are `excluded` and, if there are any, the `streets` that the open space lies along."""

    excluded: Geometries = field(default_factory=lambda: np.empty(0, object))
    streets: Geometries = field(default_factory=lambda: np.empty(0, object))

    def __bool__(self) -> bool:
        return bool(len(self.excluded) or len(self.streets))

    def of_space(self, space: shapely.Geometry) -> shapely.Geometry:
        """What is left of open polygons."""
        if not self or not space.area:
            return space
        if len(self.streets):
            space = shapely.intersection(_areas(space), self._along_streets(space))
        parts = polygons_in(shapely.difference(_areas(space), self._closed()))
        if len(self.streets):
            # A street's strip also reaches over thin buildings, into the yards behind them.
            parts = parts[np.unique(shapely.STRtree(self.streets).query(parts, "intersects")[0])]
        if not len(parts):
            raise self._nothing_left()
        return shapely.multipolygons(parts)

    def of_cells(self, grid: Grid, open_cells: Bools) -> Bools:
        """What is left of open cells."""
        if not self or not open_cells.any():
            return open_cells
        closed = shapely.get_parts(self._closed())
        # A fence is thinner than a cell, and must still leave no way through.
        thin = closed[2 * shapely.area(closed) < grid.cell * shapely.length(closed)]
        left = open_cells & ~burn.polygons(grid, closed) & ~burn.polygons(grid, thin, touched=True)
        if len(self.streets):
            on_street = open_cells & burn.lines(grid, self.streets)
            left &= burn.polygons(grid, np.array([self._along_streets(shapely.box(*grid.bounds))]))
            left = ndimage.binary_propagation(on_street, CORNERS_TOO, on_street | left)
        if not left.any():
            raise self._nothing_left()
        return np.asarray(left)

    def _along_streets(self, space: shapely.Geometry) -> shapely.Geometry:
        """Without the holes that traffic islands leave, each of which would need a ring."""
        near = shapely.intersects(shapely.buffer(space.envelope, _STREET), self.streets)
        return without_holes(_strips(self.streets[near], _STREET), (2 * _STREET) ** 2)[0]

    def _closed(self) -> shapely.Geometry:
        """The excluded land, but for the bridges where streets cross it."""
        closed = _areas(ties.union(self.excluded))
        crossing = self.streets[np.sort(shapely.STRtree(self.streets).query(closed, "intersects"))]
        return shapely.difference(closed, _strips(crossing, _BRIDGE))

    def _nothing_left(self) -> InputError:
        given = {"--exclude": self.excluded, "--streets": self.streets}
        flags = " or ".join(flag for flag in given if len(given[flag]))
        return InputError(f"No open space is left. Check the layers and their CRS, or leave out {flags}.")


def _strips(streets: Geometries, reach: float) -> shapely.Geometry:
    """The same however the streets were cut into rows, and with few corners."""
    if not len(streets):
        return shapely.Polygon()
    whole = merged_lines(streets)
    return _areas(ties.union(shapely.buffer(shapely.simplify(whole, reach / 20), reach, quad_segs=2)))


def _areas(shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.MultiPolygon(list(polygons_in(shape)))
