"""Where streets may go: inside a boundary and outside the excluded polygons."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.linework.index import EAST, ROOT, ZERO, Index, index_of, near
from urbanmorph_gis.generators.linework.plane import TOUCHING, Segment, crosses, segment_at
from urbanmorph_gis.kernels import kernel
from urbanmorph_gis.raster.grid import Bounds


class Walls(NamedTuple):
    """The edges of the buildable land, for kernels."""

    edges: Index
    enclose: bool
    """Whether the buildable land is inside the walls; otherwise it is outside them."""


@dataclass(frozen=True)
class Land:
    """`area` is the buildable land if `bounded`, and otherwise the only land that is not buildable."""

    area: shapely.Geometry
    bounded: bool

    @classmethod
    def of(cls, boundary: Geometries | None = None, exclude: Geometries | None = None) -> "Land":
        """The land inside the `boundary` polygons and outside the `exclude` ones."""
        excluded = dissolved(exclude)
        if boundary is None:
            return cls(excluded, bounded=False)
        area = dissolved(boundary).difference(excluded)
        if area.is_empty:
            raise InputError("No land is left to build on. Give a larger --boundary, or exclude less.")
        return cls(area, bounded=True)

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north of the buildable land; infinite with no boundary."""
        west, south, east, north = self.area.bounds if self.bounded else (-np.inf, -np.inf, np.inf, np.inf)
        return west, south, east, north

    def walls(self) -> Walls:
        segments, _ = segments_of(shapely.get_rings(shapely.get_parts(self.area)))
        return Walls(index_of(segments, 4 * typical_length(segments)), self.bounded)

    def first_streets(self, pattern: Floats, origin: tuple[float, float] | None, least: float) -> Geometries:
        """Lay (n, 4) segments, given round 0, 0, on buildable land: at `origin`, or else in the middle.

        If need be they shrink, to no less than the share `least` of their size.
        """
        corners, scale = pattern.reshape(-1, 2, 2), 1.0
        middle = (0.0, 0.0) if self.area.is_empty else shapely.box(*self.area.bounds).centroid.coords[0]
        places = [origin or middle]
        if origin is None and not self._allows(shapely.linestrings(corners + middle)):
            places.append(self._roomiest(np.hypot(*corners.T).max()))
        while scale >= least:
            for place in places:
                lines: Geometries = shapely.linestrings(scale * corners + place)
                if self._allows(lines):
                    return lines
            scale *= 0.9
        raise InputError(
            f"The first street, {shapely.length(lines).max():.0f} m long, does not fit on "
            "the land. Give more land, an --origin with room round it, or --streets to start from."
        )

    def _allows(self, lines: Geometries) -> bool:
        return bool((shapely.covers if self.bounded else shapely.disjoint)(self.area, lines).all())

    def _roomiest(self, radius: float) -> tuple[float, float]:
        """The buildable point farthest from any wall; with no boundary, one in or just by the exclusions."""
        free = self.area
        if not self.bounded:
            free = shapely.box(*self.area.bounds).buffer(3 * radius, join_style="mitre").difference(self.area)
        x, y = shapely.maximum_inscribed_circle(free).coords[0]
        return x, y


def dissolved(polygons: Geometries | None) -> shapely.Geometry:
    """One valid shape of them all."""
    if polygons is None:
        return shapely.Polygon()
    return ties.union(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def segments_of(lines: Geometries) -> tuple[Floats, Ints]:
    """The (n, 4) straight pieces of lines, and the line of each. Pieces of no length are left out."""
    coords, line = shapely.get_coordinates(lines, return_index=True)
    kept = (line[:-1] == line[1:]) & (coords[:-1] != coords[1:]).any(axis=1)
    return np.hstack([coords[:-1], coords[1:]])[kept], line[:-1][kept]


def typical_length(segments: Floats) -> float:
    """The mean length of (n, 4) segments, and never so little that an index would be needlessly deep."""
    return max(float(np.hypot(*(segments[:, 2:] - segments[:, :2]).T).sum()) / max(len(segments), 1), 0.01)


@kernel
def is_buildable(walls: Walls, x: float, y: float) -> bool:
    """Count the walls due east: each one changes the side."""
    edges = walls.edges
    buildable = not walls.enclose
    if edges.counts[ROOT] >= 0:
        ray = (x, y, max(edges.nodes[edges.counts[ROOT], EAST], x) + 1.0, y)
        for place in range(near(edges, ray, TOUCHING, ZERO)):
            buildable ^= crosses(ray, segment_at(edges.segments, edges.found[place]))
    return buildable


@kernel
def wall_across(walls: Walls, line: Segment) -> int:
    """The row of a wall that the line crosses, or -1."""
    edges = walls.edges
    for place in range(near(edges, line, TOUCHING, ZERO)):
        if crosses(line, segment_at(edges.segments, edges.found[place])):
            return int(edges.found[place])
    return -1
