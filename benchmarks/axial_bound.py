"""The least number of straight lines that ring every block of a reference plan, by integer programming.

Lines ring every block just when they cross every chord: a straight way from one block to another, or to the
plan's edge. The fewest that cross some of the chords is therefore a lower bound. A line can be moved without
losing a chord until it grazes two corners or ends of chords, so only such lines need be tried. Chords that
the best choice misses are added, until the bound reaches our own count or none is found.
"""

import geopandas as gpd
import numpy as np
import shapely
from scipy import optimize, sparse

from benchmarks.harness import reference, report
from urbanmorph_gis import axial
from urbanmorph_gis.arrays import Floats, Ints, Places, xy

_GRAZE = 1e-5  # how near a line passes, on either side
_STEPS = 256  # places along a wall at which a chord may end
_MOST_ENDS = 60  # of those, tried on one block


def crossings(pairs: Places, start: Places, end: Places) -> Floats:
    """Where each of the (n, 2) `pairs` crosses the line from `start` (0) to `end` (1); NaN if it does not."""
    a, b = ((pairs[..., k] - start) / (end - start) for k in range(2))
    return np.asarray(a.real + (b - a).real * a.imag / np.where(a.imag * b.imag < 0, (a - b).imag, np.nan))


def in_sight(space: shapely.Geometry, pairs: Places) -> Places:
    """The pairs that see each other, if only along a wall."""
    roomy = space.buffer(_GRAZE / 100)
    shapely.prepare(roomy)
    return np.asarray(pairs[shapely.covers(roomy, shapely.linestrings(xy(pairs)))])


def grazing_lines(space: shapely.Geometry, walls: Places, pairs: Places) -> Places:
    """The lines from wall to wall that pass just to either side of both points of a pair."""
    pairs = in_sight(space, pairs)
    aside = 1j * _GRAZE * np.diff(pairs) / abs(np.diff(pairs))
    pairs = np.vstack([pairs + aside * sides for sides in ((1, 1), (1, -1), (-1, 1), (-1, -1))])
    # One that slants through a wall is cast from its end that is in the open.
    start, along = np.r_[pairs @ [0.75, 0.25], pairs @ [0.25, 0.75]], np.tile(np.diff(pairs)[:, 0], 2)
    start, along = (values[shapely.contains_xy(space, *xy(start).T)] for values in (start, along))
    back, ahead = np.full(len(start), -np.inf), np.full(len(start), np.inf)
    for wall in walls:
        at = crossings(wall, start, start + along)
        back, ahead = np.where((back < at) & (at < 0), at, back), np.where((at > 0) & (at < ahead), at, ahead)
    lines = np.column_stack([start + back * along, start + ahead * along])
    return np.asarray(lines[np.unique(lines.round(6), axis=0, return_index=True)[1]])


def fewest_across(chords: Places, lines: Places) -> Places:
    """The fewest lines that cross all the chords."""
    rows = [sparse.csr_array(abs(crossings(lines, *chord)[None] - 0.5) <= 0.5) for chord in chords]
    crosses = sparse.vstack(rows).tocsc().astype(np.int64)
    # A line is of no use if another crosses all that it does.
    tags = np.random.default_rng(0).integers(2**40, size=len(chords))
    useful = np.unique(tags @ crosses, return_index=True)[1]
    shared = (crosses[:, useful].T @ crosses[:, useful]).tocoo()
    beaten = (shared.data == shared.diagonal()[shared.row]) & (shared.row != shared.col)
    useful = np.delete(useful, shared.row[beaten])
    best = optimize.milp(np.ones(len(useful)), constraints=(crosses[:, useful], 1, np.inf), integrality=1)
    return np.asarray(lines[useful[best.x > 0.5]])


def missed_chords(space: shapely.Geometry, walls: Places, lines: Places, known: Places) -> Places:
    """A chord for each two blocks that no line parts.

    The fewer ends of chords there are, the fewer lines must be tried. So a chord ends at `known` points if it
    can, or else halfway along a wall, or a quarter of the way, and so on.
    """
    steps = np.arange(_STEPS)
    points = (walls[:, :1] + np.diff(walls) * steps / _STEPS).ravel()
    cost = np.tile(_STEPS // np.gcd(steps, _STEPS), len(walls)) * ~np.isin(points, known)
    rings = shapely.get_rings(space)
    ring = np.repeat(np.arange(len(rings)), _STEPS * (shapely.get_num_points(rings) - 1))
    cuts = shapely.union_all(shapely.buffer(shapely.linestrings(xy(lines)), _GRAZE / 10))
    found, tree = [np.empty((0, 2), complex)], shapely.STRtree(shapely.points(xy(points)))
    for face in shapely.get_parts(space.difference(cuts)):
        on_face = np.sort(tree.query(face, "dwithin", _GRAZE / 1000))
        on_face = on_face[np.argsort(cost[on_face], kind="stable")]
        for blocks in pairs_of(np.unique(ring[on_face])):
            sides = [on_face[ring[on_face] == block][:_MOST_ENDS] for block in blocks]
            ends = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
            ends = ends[np.lexsort((abs(np.diff(points[ends])[:, 0]), cost[ends].sum(axis=1)))]
            found.append(in_sight(face, points[ends])[:1])
    return np.vstack(found)


def pairs_of(values: Places | Ints) -> Places:
    """Every two of them."""
    return np.asarray(values[np.column_stack(np.triu_indices(len(values), 1))])


def lower_bound(space: shapely.Polygon, enough: int) -> int:
    """A number of lines that every map of the space needs. The search stops once it is `enough`."""
    points, ring = shapely.get_coordinates(shapely.get_rings(space), return_index=True)
    walls = np.stack([points[:-1], points[1:]], axis=1)[np.diff(ring) == 0] @ [1, 1j]
    known = walls[:, 0]
    lines = grazing_lines(space, walls, pairs_of(known))
    pairs = pairs_of(np.arange(len(known)))
    ring = ring[1:][np.diff(ring) == 0]
    chords = in_sight(space, known[pairs[ring[pairs[:, 0]] != ring[pairs[:, 1]]]])
    chords = chords[np.argsort(abs(np.diff(chords)[:, 0]))[: len(chords) // 4]]
    chosen = fewest_across(chords, lines)
    while len(chosen) < enough and len(missed := missed_chords(space, walls, chosen, known)):
        new = [np.empty((0, 2), complex)]
        for point in np.setdiff1d(missed, known):
            new.append(np.column_stack([known, np.full(len(known), point)]))
            known = np.r_[known, point]
        lines = np.vstack([lines, grazing_lines(space, walls, np.vstack(new))])
        chords = np.vstack([chords, missed])
        chosen = fewest_across(chords, lines)
    return len(chosen)


if __name__ == "__main__":
    for name in ("blocks25", "blocks100"):
        plan = gpd.read_file(reference(f"plans/{name}.gpkg"))
        ours = axial(plan, polygons="open", crs="none").summary["lines"]
        report(
            f"{name}: lines that any map needs", lower_bound(plan.geometry[0], ours), detail=f"ours {ours}"
        )
