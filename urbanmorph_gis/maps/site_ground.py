"""The ground that a generator may use: inside a boundary or the map's outline, and clear of what is there."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import shapely

from urbanmorph_gis import progress, ties
from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.maps.site import USUAL_CELL, Site
from urbanmorph_gis.maps.ways import line_ranks
from urbanmorph_gis.network.simplifying.mesh import Rank
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.toolkit.parameters import Option

BOUNDARY = Option(
    "vector",
    geometry=("polygon",),
    help="Polygons that growth must stay inside. By default, the outline of the streets and buildings.",
)
StreetWidth = Annotated[
    float | None,
    Option(
        help="Nothing is built within half of this of a street's centre line. By default 10 m or, by "
        "OpenStreetMap's classes, 4 m for a footway, 15 m for a main road and 25 m for a motorway.",
        unit="m",
        minimum=0,
        maximum=1000,
        advanced=True,
    ),
]
_WIDTHS = {Rank.PATH: 4.0, Rank.MAIN: 15.0, Rank.MOTORWAY: 25.0}
_USUAL_WIDTH = 10.0
# Inputs narrower than this, such as one road or a hamlet, are a seed to grow round and not a map to fill.
_NARROWEST_MAP = 100.0
# Of the map's longer side: a gap in its edge that is wider leads into land that was not mapped.
_WIDEST_GAP = 1 / 7
# Of the convex hull: an outline that keeps less only traces a few roads, with open land between them.
_LEAST_FILL = 0.35
_SAMPLES_ACROSS = 60
_TRIPOD = np.array([[0.1, 0.02], [-0.07, 0.08], [-0.03, -0.1]])


@dataclass(frozen=True, eq=False)
class Limit:
    """How far growth may spread. `area` is None where nothing but the grid or the model limits it."""

    area: shapely.Geometry | None
    source: Literal["boundary", "data", "none"]

    def summary(self) -> dict[str, Any]:
        return {"limit": self.source, "area_m2": None if self.area is None else self.area.area}

    def cells(self, grid: Grid) -> tuple[Bools, Bools]:
        """The cells whose middle is inside, and those that are wholly inside."""
        if self.area is None:
            return np.ones(grid.shape, bool), np.ones(grid.shape, bool)
        inside = burn.polygons(grid, np.array([self.area]))
        return inside, inside & ~burn.overlapped(grid, shapely.get_parts(shapely.boundary(self.area)))


def limit_of(site: Site) -> Limit:
    """The user's boundary or else, with a warning, the outline of the vector streets and buildings."""
    if "boundary" in site.shapes:
        return Limit(ties.union(site.shapes["boundary"]), "boundary")
    mapped = [role for role in ("streets", "buildings") if role in site.shapes]
    if not mapped or site.bands.keys() & mapped:
        return Limit(None, "none")
    named = " and ".join(mapped)
    area = outline_of(np.concatenate([site.shapes[role] for role in mapped]))
    if area is None:
        progress.warn(
            f"The {named} cover too little ground to show where the site ends, so growth spreads round "
            "them. To limit it, give --boundary."
        )
        return Limit(None, "none")
    if "centres" in site.vectors:
        area = _reaching(area, shapely.point_on_surface(site.shapes["centres"]))
    progress.warn(
        f"Growth keeps to the outline of the {named}, {area.area / 10_000:,.1f} ha, and takes all land in it "
        "as free unless an input covers it. To grow elsewhere, give --boundary."
    )
    return Limit(area, "data")


def outline_of(shapes: Geometries) -> shapely.Geometry | None:
    """The land that a map shows, out to the far side of its outermost streets. None if it is only a seed."""
    hull = shapely.convex_hull(shapely.multipoints(shapely.get_coordinates(shapes)))
    if not hull.area or 2 * shapely.maximum_inscribed_circle(hull).length < _NARROWEST_MAP:
        return None
    west, south, east, north = hull.bounds
    side = max(east - west, north - south)
    gap = max(_WIDEST_GAP * side, _NARROWEST_MAP)
    points = shapely.get_coordinates(shapely.segmentize(shapes, gap / 4))
    lattice = np.floor((points - (west, south)) * _SAMPLES_ACROSS / side) @ (1, _SAMPLES_ACROSS + 1)
    sample = points[np.unique(lattice, return_index=True)[1]]
    # A sample finds the outline quickly, and the points that it missed then make it exact.
    missed = points[~shapely.intersects_xy(_concave_hull(sample, gap), *points.T)]
    outline = _concave_hull(np.vstack([sample, missed]), gap)
    return shapely.buffer(
        outline if outline.area >= _LEAST_FILL * hull.area else hull, _USUAL_WIDTH / 2, join_style="bevel"
    )


def _concave_hull(points: Floats, gap: float) -> shapely.Geometry:
    # The hull cannot close in on a row of single points from both sides, as it must on a lone road.
    cloud = shapely.multipoints((points[:, None] + _TRIPOD).reshape(-1, 2))
    edges = shapely.length(shapely.get_parts(shapely.delaunay_triangles(cloud, only_edges=True)))
    return shapely.concave_hull(cloud, float(np.clip((gap - edges.min()) / np.ptp(edges), 0, 1)))


def _reaching(area: shapely.Geometry, centres: Geometries) -> shapely.Geometry:
    """With room round each centre that lies outside, and a way to it."""
    links = shapely.shortest_line(centres[~shapely.intersects(area, centres)], area)
    return ties.union(np.r_[[area], shapely.buffer(links, _NARROWEST_MAP / 2, quad_segs=3)])


def street_widths(site: Site, width: float | None) -> Floats:
    """The width of each vector street. Polygons have their own, so theirs is 0."""
    streets = site.vectors["streets"]
    if streets.kind != "line" or width is not None:
        return np.full(len(streets.geometries), width if streets.kind == "line" else 0, float)
    widths = np.array([_WIDTHS.get(rank, _USUAL_WIDTH) for rank in Rank])[line_ranks(streets)]
    span = f"{widths.min():g}" + (f" to {widths.max():g}" if np.ptp(widths) else "")
    progress.warn(f"The streets are taken to be {span} m wide. If they are not, give --street-width.")
    return np.asarray(widths)


def footprints(site: Site) -> Geometries:
    """The vector buildings as polygons. A point stands for a square house."""
    if "buildings" not in site.vectors:
        return np.empty(0, object)
    shapes = site.shapes["buildings"]
    if site.vectors["buildings"].kind == "polygon":
        return shapes
    return np.asarray(shapely.buffer(shapes, USUAL_CELL / 2, cap_style="square"))


class Taken(NamedTuple):
    """The cells in which a house would overlap a vector footprint, excluded land, or a street's width."""

    buildings: Bools
    exclude: Bools
    streets: Bools

    @property
    def any(self) -> Bools:
        return self.buildings | self.exclude | self.streets


def taken_cells(site: Site, grid: Grid, widths: Floats | None) -> Taken:
    """Without `widths`, the streets take nothing."""
    nothing = np.zeros(grid.shape, bool)
    return Taken(
        burn.overlapped(grid, footprints(site)) if "buildings" in site.vectors else nothing,
        burn.overlapped(grid, site.shapes["exclude"]) if "exclude" in site.vectors else nothing,
        nothing if widths is None else burn.overlapped(grid, site.shapes["streets"], widths / 2),
    )
