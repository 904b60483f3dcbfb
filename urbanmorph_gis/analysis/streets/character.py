"""The character of a quarter: how much street it has, its blocks and its junctions."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy
import shapely

from urbanmorph_gis.analysis.streets.manner import faces_of, grid_order_of
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.network.model import Network

_FEWEST_BLOCKS = 4
_NARROWEST_BLOCK = 20.0  # metres; a narrower face lies between carriageways or in a junction
_SERVED = 0.7  # land farther from a street than so many block sides is open country
_SAMPLES = 10_000


@dataclass(frozen=True)
class Character:
    """Blocks are medians, between centre lines. `crossroads` and `dead_ends` are shares of the nodes."""

    street_m_per_ha: float
    block_area_m2: float
    block_width_m: float
    crossroads: float
    dead_ends: float
    grid_order: float

    @property
    def meshedness(self) -> float:
        """M4 of a large town with these junctions."""
        return max(0.5 + self.crossroads / 2 - self.dead_ends, 0.0)

    def with_blocks_of(self, area: float) -> Self:
        """The same pattern at another scale."""
        scale = math.sqrt(area / self.block_area_m2)
        return replace(
            self,
            street_m_per_ha=self.street_m_per_ha / scale,
            block_area_m2=area,
            block_width_m=self.block_width_m * scale,
        )


def character_of(network: Network, region: shapely.Geometry | None = None) -> Character | None:
    """Measure the built-up part of a `region`, or of the whole map. None if it has too few blocks."""
    lines = network.geometries()
    if region is None:
        region = shapely.convex_hull(shapely.multipoints(network.coords)).buffer(1)
    shapely.prepare(region)
    faces = faces_of(lines)
    faces = faces[shapely.intersects(region, shapely.point_on_surface(faces))]
    is_sliver = widths_of(faces) < _NARROWEST_BLOCK
    blocks = faces[~is_sliver]
    if len(blocks) < _FEWEST_BLOCKS:
        return None
    area = float(np.median(shapely.area(blocks)).round(3))
    return Character(
        _street_per_hectare(lines, faces[is_sliver], region, _SERVED * math.sqrt(area)),
        area,
        float(np.median(widths_of(blocks)).round(3)),
        *junction_mix(network.degree[shapely.intersects_xy(region, *network.nodes.T)]),
        grid_order_of(network),
    )


def widths_of(faces: Geometries) -> Floats:
    """The shorter side of the rectangle that has each face's area and perimeter; at most that of a square."""
    area, quarter = shapely.area(faces), shapely.length(faces) / 4
    return np.asarray(np.minimum(quarter - np.sqrt(np.maximum(quarter**2 - area, 0)), np.sqrt(area)))


def junction_mix(degree: Ints) -> tuple[float, float]:
    """The shares of crossroads and of dead ends, among nodes other than bends.

    >>> junction_mix(np.array([1, 2, 3, 4, 5]))
    (0.5, 0.25)
    """
    nodes = max(int(np.count_nonzero(degree != 2)), 1)
    return int(np.count_nonzero(degree >= 4)) / nodes, int(np.count_nonzero(degree == 1)) / nodes


def _street_per_hectare(
    lines: Geometries, slivers: Geometries, region: shapely.Geometry, reach: float
) -> float:
    """The two sides of a sliver count as one street."""
    points, line = shapely.get_coordinates(shapely.segmentize(lines, reach / 4), return_index=True)
    middles, lengths = (points[1:] + points[:-1]) / 2, np.hypot(*np.diff(points, axis=0).T)
    length = lengths[(line[1:] == line[:-1]) & shapely.intersects_xy(region, *middles.T)].sum()
    length = max(length - shapely.union_all(shapely.boundary(slivers)).length / 2, length / 2)
    step = min(math.sqrt(region.area / _SAMPLES), 2 * reach)
    spots = lattice(region, step)
    served = np.isfinite(scipy.spatial.cKDTree(points).query(spots, distance_upper_bound=reach)[0])
    return round(1e4 * float(length) / (max(int(served.sum()), 1) * step**2), 3)


def lattice(area: shapely.Geometry, step: float) -> Floats:
    """The middles of the square cells over an area that lie in it."""
    west, south, east, north = area.bounds
    x, y = np.meshgrid(np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step))
    inside = shapely.intersects_xy(area, x, y)
    return np.column_stack([x[inside], y[inside]])
