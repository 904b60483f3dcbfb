"""What all the options for one site share: its land, the streets at it, and the rules."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from urbanmorph_gis.analysis.streets.character import Character, lattice
from urbanmorph_gis.analysis.syntax.polylines import Polylines
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints, xy
from urbanmorph_gis.generators.linework.land import Land, Walls, segments_of
from urbanmorph_gis.network.model import Network

SHARPEST = math.radians(55)
"""No new street leaves another at a smaller angle."""
JUNCTION_GAP = 18.0
"""Metres. A new junction is at another, or this far from it."""
SHORTEST_DEAD_END = 25.0
BESIDE_ENTRY = 20.0
"""For so many metres a carried street may be as near its neighbours as it was outside the site."""

_LOOK_BACK = 20.0  # metres of a street that give its heading
_LOOK_AHEAD = 5.0
_MOST_SPOTS = 5000
_MOST_BEARINGS, _MOST_NARROWS = 800, 600
_SOFTENING = 40.0  # metres


@dataclass(frozen=True)
class Entries:
    """Where streets point into the site. Those that are `cut` end there; the others end at a side street."""

    points: Floats
    headings: Floats
    importance: Floats
    cut: Bools


@dataclass(frozen=True)
class Ground:
    """A site in metres.

    Attributes:
        area: The site, less excluded land.
        land: Where a centre line may run: the area less the buildings, and the verge out to the streets.
        streets: Those in and round the site that a new one may meet.
        importance: Of each of their edges, from 0 to 1.
        island: For each edge: 0 if it leads to the town, or else the number of its fragment.
        paths: Lesser ways, which new streets cross at a junction but take no other notice of.
        apart: Bridges, tunnels and motorways, which they never meet.
    """

    area: shapely.Geometry
    land: shapely.Geometry
    streets: Network
    importance: Floats
    island: Ints
    paths: Geometries
    apart: Geometries
    character: Character
    least_block: float
    street_width: float

    @cached_property
    def lines(self) -> Geometries:
        return self.streets.geometries()

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.lines)

    @cached_property
    def walls(self) -> Walls:
        return Land(self.land, bounded=True).walls()

    @cached_property
    def kept_m(self) -> float:
        """The street that is already inside. One along the edge serves the site with one side only."""
        inner_and_outer = shapely.buffer(self.area, [[-1], [1]])
        return float(shapely.length(shapely.intersection(self.lines, inner_and_outer)).sum() / 2)

    @property
    def wanted_m(self) -> float:
        """The new street that would make the site as close-knit as its model."""
        return float(self.character.street_m_per_ha * self.area.area / 1e4 - self.kept_m)

    @property
    def block_width(self) -> float:
        """The width to aim at, between centre lines."""
        return max(self.character.block_width_m, 1.2 * self.least_width)

    @property
    def least_width(self) -> float:
        """How near two streets may run side by side."""
        return (
            max(0.7 * math.sqrt(self.least_block), 0.4 * self.character.block_width_m, 15)
            + self.street_width / 2
        )

    @cached_property
    def entries(self) -> Entries:
        streets = self.streets
        lines, node = Polylines(streets.coords, streets.offsets), streets.ends.ravel()
        edge = np.arange(len(node)) // 2
        back = np.minimum(lines.lengths[edge], _LOOK_BACK)
        back[1::2] = lines.lengths - back[1::2]
        points = streets.nodes[node]
        headings = points - lines.at(edge, back)
        headings /= np.maximum(np.hypot(*headings.T), 1e-9)[:, None]
        ahead = shapely.linestrings(np.stack([points, points + _LOOK_AHEAD * headings], axis=1))
        runs_on = shapely.dwithin(
            shapely.multilinestrings(self.apart), shapely.get_point(ahead, 1), _LOOK_AHEAD / 2
        )
        found = [
            end
            for end in np.flatnonzero(shapely.covers(self.land, ahead) & ~runs_on)
            if streets.degree[node[end]] <= 3
            and (headings[node == node[end]] @ -headings[end]).max() < math.cos(SHARPEST)
        ]
        return Entries(
            points[found], headings[found], self.importance[edge[found]], streets.degree[node[found]] == 1
        )

    @cached_property
    def spot_step(self) -> float:
        return max(self.block_width / 6, math.sqrt(self.area.area / _MOST_SPOTS))

    @cached_property
    def spots(self) -> Floats:
        """Where a settlement may stand: far enough from the site's edge to have plots on both sides."""
        for margin in (self.least_width * 0.8, self.street_width / 2, 0):
            inner = self.area.buffer(-margin)
            if not inner.is_empty and len(spots := lattice(inner, self.spot_step)):
                return np.asarray(spots[shapely.intersects_xy(self.land, *spots.T)])
        return np.empty((0, 2))

    @cached_property
    def spot_room(self) -> Floats:
        """How far each spot is from the existing streets."""
        return np.asarray(self.tree.query_nearest(shapely.points(self.spots), None, True, False, False)[1])

    @cached_property
    def narrows(self) -> Floats:
        """Points in the middle of each narrow part of the land, and in line with it on both sides."""
        triangles = shapely.constrained_delaunay_triangles(shapely.segmentize(self.land.simplify(0.5), 10))
        sides = np.sort(segments_of(shapely.boundary(shapely.get_parts(triangles)))[0].view(complex), axis=1)
        sides, count = np.unique(sides, axis=0, return_counts=True)
        start, stop = sides[count == 2].T
        narrow = (np.abs(stop - start) < 2 * self.least_width) & (
            np.abs(stop - start) > self.street_width / 2
        )
        along = 1j * np.exp(1j * np.angle(stop - start))[narrow, None] * np.array([0, -30, 30])
        points = ((start + stop)[narrow, None] / 2 + along).ravel()
        return xy(points[:: math.ceil(len(points) / _MOST_NARROWS) or 1])

    @cached_property
    def spot_grain(self) -> Floats:
        """The mean cosine and sine of four times the bearing of the streets near each spot."""
        middles, waves = self._bearings
        weights = (np.abs((self.spots @ [1, 1j])[:, None] - middles) ** 2 + _SOFTENING**2) ** -1.5
        mean = (weights * waves).sum(axis=1) / (weights * np.abs(waves)).sum(axis=1)
        return np.column_stack([mean.real, mean.imag]).round(9)

    @cached_property
    def _bearings(self) -> tuple[Floats, Floats]:
        lines = shapely.simplify(self.lines, 2)
        step = max(_SOFTENING, shapely.length(lines).sum() / _MOST_BEARINGS)
        start, stop = segments_of(shapely.segmentize(lines, step))[0].view(complex).T
        return (start + stop) / 2, np.abs(stop - start) * np.exp(4j * np.angle(stop - start))
