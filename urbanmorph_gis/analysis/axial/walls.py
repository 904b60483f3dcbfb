"""From walls drawn as lines, with all their slips, to solids and the edge of the space between them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from urbanmorph_gis import progress, ties
from urbanmorph_gis.analysis.axial.shapes import merged_lines, polygons_in
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints, Places
from urbanmorph_gis.errors import InputError

_THICKEST_WALL = 1.0  # metres; half of it is less than any door
_LONGEST_USUAL_WALL = 300  # a drawing whose usual wall is longer is not in metres
_LARGEST_BUILDING = 200  # metres across
_ROUND_THE_BACK = 3  # gaps along its own wall, past which an end may close on it
_MOST_BRIDGES = 3  # from one side of a double wall: to the other side, and to both across the gap
_SIZEABLE = 0.1  # of the chosen space's area


@dataclass(frozen=True)
class Walls:
    """Solids, among them the `loose` walls made thin. `edge` bounds the space, unless it is the outdoors.

    Cracks narrower than `gap` are no passage; None leaves that to the rule for buildings. No corner of a
    thinned wall is farther than `slack` from its line.
    """

    solids: Geometries
    loose: Geometries
    edge: shapely.Geometry | None
    gap: float | None
    slack: float


@dataclass(frozen=True)
class _Drawing:
    """What walls enclose, and the walls that enclose nothing. The lengths are this drawing's own."""

    faces: Geometries
    loose: Geometries
    gap: float
    thickest: float

    @cached_property
    def thin(self) -> Bools:
        """The faces that are the body of a wall drawn with two lines."""
        area = shapely.area(self.faces)
        thin = 2 * area < self.thickest * shapely.length(self.faces)
        # Many small rooms have as much outline, but a wall has no room inside.
        large = thin & (area > self.thickest**2)
        cores = shapely.buffer(self.faces[large], -self.thickest / 2, join_style="mitre")
        thin[large] = shapely.area(cores) < area[large] / 5
        return np.asarray(thin)

    def loose_in(self, space: shapely.Geometry) -> Geometries:
        shapely.prepare(space)
        middles = shapely.line_interpolate_point(self.loose, 0.5, normalized=True)
        return np.asarray(self.loose[shapely.contains(space, middles)])


def read_walls(
    lines: Geometries, *, gap: float | None, start: Floats | None, in_metres: bool, bounded: bool
) -> Walls:
    """The solids round the space at `start`, or else round the space that the drawing is of.

    If the caller has `bounded` the space, none is made up for a building whose doors stand open.
    """
    drawing, extent = _drawing(lines, gap, in_metres)
    built = _filled(shapely.normalize(shapely.coverage_union_all(drawing.faces)))
    hull = shapely.convex_hull(shapely.geometrycollections([built, *drawing.loose]))
    outdoors = shapely.difference(shapely.buffer(hull, drawing.gap / 100), built)
    chosen = _usual_face(drawing, outdoors, hull) if start is None else _face_at(drawing.faces, start)
    space = outdoors if chosen is None else drawing.faces[chosen]
    loose = drawing.loose_in(space)
    # Thick enough to outlast rounding, too thin to move a line.
    thinned = shapely.buffer(loose, drawing.thickest / 200, cap_style="square", join_style="mitre")
    both_sides = 2 * shapely.length(loose).sum()
    by_walls = _length_by(space, drawing.faces[drawing.thin]) + both_sides
    indoors = by_walls > ((built if chosen is None else space).length + both_sides) / 2

    edge = None
    if chosen is None:
        solids = np.concatenate([_without_specks(shapely.get_parts(built), drawing.gap), thinned])
        if indoors and not bounded:
            edge = _sealed(ties.union(solids), drawing.gap, extent, start)
    else:
        edge = _filled(space)
        holes = shapely.polygons(shapely.get_rings(space)[1:])
        solids = np.concatenate([_without_specks(holes, drawing.gap), thinned])
        indoors = indoors or extent < _LARGEST_BUILDING * drawing.thickest
    if start is None and edge is not None:
        _warn_of_other_spaces(drawing, shapely.intersection(space, edge), indoors)
    elif start is None and built.geom_type == "Polygon" and built.area > shapely.area(hull) / 2:
        progress.warn(
            "The walls close off one solid, and the open space only runs round it. To use a space inside it, "
            "give a point there with --start X,Y."
        )
    if len(loose):
        progress.warn(
            f"Walls that enclose nothing, so that the open space runs on both sides: {len(loose):,}. If they "
            f"are outlines that should close, give a --gap wider than {drawing.gap:.2g} m."
        )
    cracks, slack = (
        drawing.gap if gap is None and indoors else gap,
        drawing.thickest / 40 if len(loose) else 0.0,
    )
    return Walls(shapely.get_parts(ties.union(solids)), loose, edge, cracks, slack)


def enclosed_by(lines: Geometries, *, gap: float | None, in_metres: bool) -> Geometries:
    """What lies inside an odd number of outlines, as for the rings of polygons."""
    drawing, _ = _drawing(lines, gap, in_metres)
    if not len(drawing.faces):
        raise InputError("The lines enclose nothing. Close them with a wider --gap, or leave out --polygons.")
    shells = shapely.polygons(shapely.get_exterior_ring(drawing.faces))
    within = shapely.STRtree(shells).query(shapely.point_on_surface(drawing.faces), "within")[0]
    return np.asarray(drawing.faces[np.bincount(within, minlength=len(shells)) % 2 == 1])


def _drawing(lines: Geometries, gap: float | None, in_metres: bool) -> tuple[_Drawing, float]:
    west, south, east, north = shapely.total_bounds(lines)
    extent = math.hypot(east - west, north - south)
    if not extent:
        raise InputError("None of the lines has any length. Check that this is the right file and layer.")
    usual = _usual_length(lines)
    # The sizes follow the walls' own in a small drawing, and in one that cannot be in metres.
    thickest = min(usual / 5, _THICKEST_WALL if in_metres or usual <= _LONGEST_USUAL_WALL else math.inf)
    gap = thickest / 2 if gap is None else gap
    grid = 2.0 ** (math.frexp(extent)[1] - 30)
    noded = _noded(lines, grid)
    if gap > 0:
        noded = _noded(np.concatenate([noded, _bridges(noded, gap, grid)]), grid)
    faces, cuts, dangles, _ = map(shapely.get_parts, shapely.polygonize_full(noded))
    loose = merged_lines(np.concatenate([cuts, dangles]))
    # What overshoots a corner is no wall.
    tips = _loose_ends(np.concatenate([loose, shapely.boundary(faces)]), len(loose))[0]
    loose = np.delete(loose, tips[shapely.length(loose[tips]) <= max(gap, 8 * grid)])
    if not len(faces) and not len(loose):
        raise InputError(f"No wall is longer than the gap of {gap:g} m. Give a smaller --gap.")
    faces = shapely.get_parts(shapely.normalize(shapely.geometrycollections(faces)))
    return _Drawing(faces, loose, gap or 8 * grid, thickest), extent


def _usual_length(lines: Geometries) -> float:
    """Half of all the wall is in straight pieces longer than this."""
    points, owner = shapely.get_coordinates(lines, return_index=True)
    lengths = np.sort(np.hypot(*np.diff(points, axis=0).T)[np.diff(owner) == 0])
    return float(lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)])


def _noded(lines: Geometries, grid: float) -> Geometries:
    whole = shapely.union_all(shapely.multilinestrings(lines), grid_size=grid)
    return merged_lines(shapely.get_parts(shapely.set_precision(whole, 0)))


def _loose_ends(lines: Geometries, count: int) -> tuple[Ints, Bools]:
    """Of the first `count` lines, those with an end that touches no line, and whether it is their last."""
    ends = np.concatenate([shapely.get_point(lines[:count], 0), shapely.get_point(lines[:count], -1)])
    touching = np.bincount(shapely.STRtree(lines).query(ends, "intersects")[0], minlength=len(ends))
    last, line = np.nonzero((touching.reshape(2, -1) == 1) & ~shapely.is_closed(lines[:count]))
    return line, last == 1


def _bridges(lines: Geometries, gap: float, grid: float) -> Geometries:
    """From each loose end to the nearest points of the nearest walls within `gap`."""
    line, last = _loose_ends(lines, len(lines))
    tips = shapely.get_point(lines[line], np.where(last, -1, 0))
    points, owner = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero(np.diff(owner) == 0)
    pieces = shapely.linestrings(np.stack([points[first], points[first + 1]], axis=1))
    tip, piece = ties.in_order(shapely.STRtree(pieces).query(tips, "dwithin", gap * (1 + 1e-6)))
    ways, wall = shapely.shortest_line(tips[tip], pieces[piece]), owner[first[piece]]

    lengths = shapely.length(pieces)
    before = np.cumsum(lengths) - lengths
    along = before[piece] - before[np.searchsorted(owner[first], wall)]
    along += shapely.line_locate_point(pieces[piece], tips[tip])
    along = np.where(last[tip], shapely.length(lines[wall]) - along, along)
    apart = shapely.length(ways)
    usable = np.flatnonzero((apart > 0) & ((wall != line[tip]) | (along > _ROUND_THE_BACK * gap)))
    usable = usable[np.lexsort((apart[usable], wall[usable], tip[usable]))]
    nearest = usable[np.unique(tip[usable] * len(lines) + wall[usable], return_index=True)[1]]

    nearest = nearest[np.lexsort((apart[nearest], tip[nearest]))]
    nearest = nearest[np.arange(len(nearest)) - np.searchsorted(tip[nearest], tip[nearest]) < _MOST_BRIDGES]

    ends = shapely.get_coordinates(ways[nearest]).reshape(-1, 2, 2)
    # Run a hair past the wall, since a computed point need not lie exactly on it.
    past = ends[:, 1] + np.diff(ends, axis=1)[:, 0] * (2 * grid / apart[nearest, None])
    return np.asarray(shapely.linestrings(np.concatenate([ends, past[:, None]], axis=1)))


def _face_at(faces: Geometries, start: Floats) -> int | None:
    found = np.flatnonzero(shapely.intersects_xy(faces, *start))
    return int(found[0]) if len(found) else None


def _usual_face(drawing: _Drawing, outdoors: shapely.Geometry, hull: shapely.Geometry) -> int | None:
    """The space that is both large and intricate, among those that could be the subject of a drawing."""
    faces = drawing.faces
    spaces = np.append(faces, np.array([outdoors]))
    middles = shapely.line_interpolate_point(drawing.loose, 0.5, normalized=True)
    space, wall = shapely.STRtree(middles).query(spaces, "contains")
    corners, corners_of_loose = (
        shapely.get_num_coordinates(shapely.simplify(shapes, drawing.gap))
        for shapes in (spaces, drawing.loose)
    )
    corners = corners + 2 * np.bincount(space, corners_of_loose[wall], len(spaces))
    length = shapely.length(spaces) + 2 * np.bincount(space, shapely.length(drawing.loose[wall]), len(spaces))
    shells = shapely.area(shapely.polygons(shapely.get_exterior_ring(faces)))
    has_inner_walls = length[:-1] > 1.5 * shapely.length(shapely.convex_hull(faces))
    is_the_whole = (shells >= 0.75 * hull.area) & (length[:-1] >= length.sum() / 6)
    possible = np.append((has_inner_walls | is_the_whole) & ~drawing.thin, True)
    best = int(np.argmax(possible * corners * np.sqrt(shapely.area(spaces))))
    return None if best == len(faces) else best


def _length_by(space: shapely.Geometry, faces: Geometries) -> float:
    """How much of the outline of `faces` borders on `space`."""
    own, others = _sides(np.array([space])), _sides(faces)
    return float(np.abs(np.diff(own[np.isin(own.sum(axis=1), others.sum(axis=1))])).sum())


def _sides(polygons: Geometries) -> Places:
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(polygons)), return_index=True)
    return np.asarray(np.stack([points[:-1], points[1:]], axis=1)[np.diff(ring) == 0] @ [1, 1j])


def _sealed(
    solid: shapely.Geometry, gap: float, extent: float, start: Floats | None
) -> shapely.Geometry | None:
    """The outline of a building whose doors stand open, found by closing ever wider openings."""
    reaches = gap * 1.5 ** np.arange(max(1, math.ceil(math.log(extent / 8 / gap, 1.5))))[-12:]
    grown = shapely.buffer(solid, reaches, quad_segs=4)
    filled = np.array([_filled(one) for one in grown])
    enclosed = shapely.area(shapely.buffer(shapely.difference(filled, grown), reaches, join_style="mitre"))
    if enclosed.max() < 0.25 * solid.convex_hull.area:
        return None
    best = int(np.argmax(enclosed >= 0.9 * enclosed.max()))
    closed = shapely.buffer(filled[best], -reaches[best], quad_segs=4)
    outline = _filled(shapely.union(shapely.simplify(closed, gap / 10), solid))
    if start is not None and not shapely.intersects_xy(outline, *start):
        return None
    progress.warn(
        f"The outer wall is not closed, so openings of up to {2 * reaches[best]:.2g} m are taken as shut. "
        "To take in the ground outside, give a --boundary."
    )
    return outline


def _warn_of_other_spaces(drawing: _Drawing, space: shapely.Geometry, indoors: bool) -> None:
    """Outdoors, whatever the space runs round is a block; indoors it may be a room."""
    points = shapely.point_on_surface(drawing.faces)
    others = ~drawing.thin & ~shapely.intersects(space if indoors else _filled(space), points)
    area = shapely.area(drawing.faces[others]).sum()
    if area > _SIZEABLE * space.area:
        progress.warn(
            f"Closed-off spaces taken as solid: {others.sum():,}, with {area:,.3g} m² against the "
            f"{space.area:,.3g} m² of the open space. To use another, give a point in it with --start X,Y."
        )


def _without_specks(solids: Geometries, gap: float) -> Geometries:
    """Closing gaps leaves loops too small to have been drawn."""
    return np.asarray(solids[shapely.length(solids) > gap / 2])


def _filled(polygons: shapely.Geometry) -> shapely.Geometry:
    return ties.union(shapely.polygons(shapely.get_exterior_ring(polygons_in(polygons))))
