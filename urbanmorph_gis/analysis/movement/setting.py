"""Scoring many layouts of one site by the measures of `impact`, on no more of the town than can matter."""

from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.movement.cutting import Cut
from urbanmorph_gis.analysis.movement.walks import Walks
from urbanmorph_gis.analysis.syntax.angular_measures import AngularRoutes
from urbanmorph_gis.analysis.syntax.polylines import NOISE, Polylines
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.graph.metres import MetreGraph, Nearest

NEIGHBOURHOOD = 150.0
"""Metres. The site's neighbours are the existing segments whose middle is this near it."""
WORST_DETOUR = 4.0
"""A longer way round, or none at all, counts as this."""

_GATES = 24
_SHORTEST_CROSSING = 30.0


@dataclass(frozen=True)
class Setting:
    """The town round a site.

    Attributes:
        crossings: (k, 2) junctions whose straight line lies mostly in the site.
        straight: The length of each such line.
        places: The points to walk to, if any were given.
    """

    town: Segments
    shapes: shapely.STRtree
    near: shapely.Geometry
    radius: float
    crossings: Ints
    straight: Floats
    places: Floats | None

    @classmethod
    def of(cls, town: Segments, site: shapely.Geometry, radius: float, places: Floats | None) -> "Setting":
        """Keep what is within `radius` of the neighbours by street, or as near as their nearest place."""
        near = site.buffer(NEIGHBOURHOOD)
        shapely.prepare(near)
        close = np.zeros(len(town.ends), bool)
        boxed = town.lines.within_box(near.bounds)
        close[boxed] = shapely.intersects(near, town.lines.chosen(boxed).geometries())
        graph = MetreGraph.of(town.ends, town.lines.lengths)
        metres = Nearest.of(graph, town.ends[close].ravel()).metres[town.ends].min(axis=1)
        kept = metres <= radius
        if places is not None:
            walks = Walks.from_middles(town, places)
            joins, farthest = walks.entrances, (walks.metres + town.lines.lengths)[close]
            kept |= metres <= farthest[np.isfinite(farthest)].max(initial=0)
            # Such a place may be nearer to a new street than to its own.
            beside = shapely.dwithin(site, shapely.points(places), joins.access + NEIGHBOURHOOD)
            kept[joins.segment[beside]] = True
            places = places[kept[joins.segment]]
        lines = town.lines.chosen(kept)
        ends = np.unique(town.ends[kept], return_inverse=True)[1].reshape(-1, 2)
        crossings = _crossings(lines.tips[close[kept]], ends[close[kept]], site)
        part = Segments.of_rows(lines, ends, np.arange(len(lines)))
        return cls(part, shapely.STRtree(lines.geometries()), near, radius, *crossings, places)

    def scores(self, added: Geometries) -> dict[str, float]:
        """With these streets, which end exactly on those that they meet. An undefined score is NaN."""
        town = self._spliced(added)
        is_new = np.arange(len(town.ends)) >= len(town.ends) - len(added)
        is_neighbour = ~is_new & shapely.intersects_xy(ties.unshared(self.near), *town.lines.middles.T)
        routes = AngularRoutes(town, choice=False)
        sums = routes.sums(self.radius, np.flatnonzero(is_new | is_neighbour))
        nain, lengths = routes.measures(sums)["nain"], town.lines.lengths
        scores = {
            "detour": self._detour(town),
            "site_integration": _mean(nain, lengths, is_new),
            "neighbour_integration": _mean(nain, lengths, is_neighbour),
        }
        if self.places is not None:
            scores["walk_m"] = np.nan
            if len(self.places):
                walks = Walks.from_middles(town, self.places)
                scores["walk_m"] = _mean(walks.metres, lengths, is_new | is_neighbour)
        return scores

    def _spliced(self, added: Geometries) -> Segments:
        """The town cut at the new junctions, and then the new streets, which need no cleaning."""
        if not len(added):
            return self.town
        old, new = self.town, Polylines.of(*shapely.get_coordinates(added, return_index=True))[0]
        tips, node = np.unique(new.tips.reshape(-1, 2), axis=0, return_inverse=True)
        points = shapely.points(tips)
        tip, host = ties.in_order(self.shapes.query(points, "dwithin", 10 * NOISE))
        along = shapely.line_locate_point(self.shapes.geometries[host], points[tip])
        cut = Cut.of(old.ends, old.lines.lengths, host, along, 1e-3)
        numbers = cut.ends.max() + 1 + np.arange(len(tips))
        numbers[tip] = cut.nodes
        lines = old.lines.between(cut.parent, cut.start, cut.stop).followed_by(new)
        ends = np.vstack([cut.ends, numbers[node.reshape(-1, 2)]])
        return Segments.of_rows(lines, ends, np.arange(len(lines)))

    def _detour(self, town: Segments) -> float:
        if not len(self.straight):
            return np.nan
        graph, walks = MetreGraph.of(town.ends, town.lines.lengths), np.empty(len(self.straight))
        for start in np.unique(self.crossings[:, 0]):
            own = self.crossings[:, 0] == start
            search = Nearest.of(graph, np.array([start]), radius=WORST_DETOUR * self.straight[own].max())
            walks[own] = search.metres[self.crossings[own, 1]]
        return float(np.minimum(walks / self.straight, WORST_DETOUR).mean())


def _crossings(tips: Floats, ends: Ints, site: shapely.Geometry) -> tuple[Ints, Floats]:
    """Between the junctions that are nearest to points spaced evenly round the site."""
    nodes, first = np.unique(ends, return_index=True)
    places = tips.reshape(-1, 2)[first]
    order = np.lexsort(places.T)
    outline = shapely.normalize(shapely.multilinestrings(shapely.get_exterior_ring(shapely.get_parts(site))))
    marks = shapely.line_interpolate_point(outline, (np.arange(_GATES) + 0.5) / _GATES, normalized=True)
    gates = order[np.unique(ties.nearest(shapely.points(places[order]), marks))]
    pairs = gates[np.column_stack(np.triu_indices(len(gates), 1))]
    lines = shapely.linestrings(places[pairs])
    straight, inside = shapely.length(lines), shapely.length(shapely.intersection(lines, site.buffer(-1)))
    across = (inside >= straight / 2) & (straight >= _SHORTEST_CROSSING)
    return nodes[pairs[across]], straight[across]


def _mean(values: Floats, lengths: Floats, chosen: Bools) -> float:
    chosen = chosen & np.isfinite(values)
    return float(np.average(values[chosen], weights=lengths[chosen])) if chosen.any() else np.nan
