"""From a draft to streets that can be built: no stub, no sliver, no small block, and rounded bends."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.axial.shapes import merged_lines
from urbanmorph_gis.analysis.streets.manner import faces_of
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.generators.infill.curves import curved
from urbanmorph_gis.generators.infill.filling import Draft
from urbanmorph_gis.generators.infill.ground import SHORTEST_DEAD_END, Ground
from urbanmorph_gis.generators.linework.joining import cut_at, tips_of, touching
from urbanmorph_gis.generators.linework.plane import TOUCHING
from urbanmorph_gis.network.model import linked_groups

_NARROWEST_BLOCK = 12.0  # metres between the kerbs, at its widest
_SHORTEST_EDGE = 8.0
_SHARPEST_ON_STREET, _SHARPEST_ON_PATH = math.radians(35), math.radians(10)
_NEAR_MISS = 0.25
_PROBE = 4.0  # metres from a junction, at which its angle is taken
_MOST_CUT = 5.0  # metres by which rounding may move a bend


@dataclass(frozen=True)
class Streets(Draft):
    """Each line runs from junction to junction.

    Attributes:
        faces: What the new streets enclose, with each other or with the old ones.
        degree: Of each node that a new street has, not counting paths.
    """

    faces: Geometries
    degree: Ints


def tidied(draft: Draft, ground: Ground) -> Streets:
    """Take out the latest street at each fault, until there is none."""
    junctions = [tips_of(draft.lines).reshape(-1, 2), _crossings(draft.lines, ground.lines)]
    lines = _cut(draft.lines, np.vstack([*junctions, _crossings(draft.lines, draft.lines)]))
    sources = shapely.STRtree(draft.lines)
    while len(lines):
        lines = _runs(lines, ground)
        source = ties.nearest(sources, shapely.line_interpolate_point(lines, 0.499, normalized=True))
        places, node = np.unique(tips_of(lines).reshape(-1, 2), axis=0, return_inverse=True)
        node, old = node.reshape(-1, 2), _old_arms(places, ground)
        degree, steps = np.bincount(node.ravel()) + old, draft.steps[source]
        gone = _stranded(places, node, ground) | _stubs(shapely.length(lines), node, degree, steps)
        if not gone.any():
            shaped = _rounded(lines, ground)
            gone = _too_close(shaped, ground)
        if not gone.any():
            faces, gone = _bad_blocks(shaped, places[old > 0], steps, ground)
        if not gone.any():
            order = np.argsort(steps, kind="stable")
            pieces = cut_at(shaped[order], *touching(shaped[order], _crossings(shaped, ground.paths)))
            source = source[order][pieces.line]
            return Streets(pieces.geometries, draft.steps[source], draft.roles[source], faces, degree)
        lines = lines[~gone]
    nothing = np.empty(0, np.int64)
    return Streets(lines, nothing, nothing, lines, nothing)


def _stranded(places: Floats, node: Ints, ground: Ground) -> Bools:
    """The lines from which no street leads to the town."""
    place, line = ground.tree.query(shapely.points(places), "dwithin", TOUCHING)
    links = np.vstack([node, np.column_stack([place, len(places) + ground.island[line]])])
    part = linked_groups(len(places) + int(ground.island.max()) + 1, *links.T)
    return np.asarray(part[node[:, 0]] != part[len(places)])


def _stubs(lengths: Floats, node: Ints, degree: Ints, steps: Ints) -> Bools:
    """Short dead ends; failing those, the latest street at an edge that is too short."""
    gone = (degree[node] == 1).any(axis=1) & (lengths < SHORTEST_DEAD_END)
    if not gone.any() and lengths.min() < _SHORTEST_EDGE:
        at_it = np.flatnonzero(np.isin(node, node[lengths.argmin()]).any(axis=1))
        gone[at_it[steps[at_it].argmax()]] = True
    return np.asarray(gone)


def _too_close(lines: Geometries, ground: Ground) -> Bools:
    """Which lines graze an old one, or pass so near its end that cleaning might join them."""
    gone = _grazing(lines, ground.lines, _SHARPEST_ON_STREET)
    gone |= _grazing(lines, np.append(ground.paths, ground.apart), _SHARPEST_ON_PATH)
    nodes = shapely.points(ground.streets.nodes)
    line, node = shapely.STRtree(nodes).query(lines, "dwithin", _NEAR_MISS)
    gone[line[shapely.distance(lines[line], nodes[node]) > TOUCHING]] = True
    return gone


def _grazing(lines: Geometries, others: Geometries, sharpest: float) -> Bools:
    """Which lines meet one of the others at less than this angle, or run along it."""
    one, other = shapely.STRtree(others).query(lines, "dwithin", TOUCHING)
    met, pair = shapely.get_coordinates(shapely.intersection(lines[one], others[other]), return_index=True)
    # Rounding may leave an end just short of the line that it is on.
    nearest = shapely.get_point(shapely.shortest_line(lines[one], others[other]), 0)
    met, pair = np.append(shapely.points(met), nearest), np.append(pair, np.arange(len(one)))
    line, other = lines[one[pair], None], others[other[pair], None]
    along = shapely.line_locate_point(line, met[:, None])
    probes = np.clip(along + np.array([-_PROBE, _PROBE]), 0, shapely.length(line))
    gaps = shapely.distance(shapely.line_interpolate_point(line, probes), other)
    sharp = (gaps < np.abs(probes - along) * math.sin(sharpest) - 1e-3).any(axis=1)
    return np.bincount(one[pair[sharp]], minlength=len(lines)) > 0


def fit_to_build(blocks: Geometries, ground: Ground) -> Bools:
    """Which are neither small nor slivers."""
    cores = shapely.buffer(blocks, -_NARROWEST_BLOCK / 2, quad_segs=1)
    return np.asarray((shapely.area(blocks) >= ground.least_block) & ~shapely.is_empty(cores))


def _cut(lines: Geometries, points: Floats) -> Geometries:
    return cut_at(lines, *touching(lines, points)).geometries if len(points) else lines


def _crossings(lines: Geometries, others: Geometries) -> Floats:
    """Where lines cross away from their ends."""
    one, other = ties.in_order(shapely.STRtree(others).query(lines, "crosses"))
    if others is lines:
        one, other = one[one < other], other[one < other]
    points, pair = shapely.get_coordinates(shapely.intersection(lines[one], others[other]), return_index=True)
    apart = np.abs(tips_of(lines[one[pair]]) - points[:, None]).max(axis=2).min(axis=1) > 10 * TOUCHING
    return np.asarray(points[apart])


def _runs(lines: Geometries, ground: Ground) -> Geometries:
    """One line from each junction to the next."""
    tips = tips_of(lines).reshape(-1, 2)
    return np.asarray(shapely.simplify(_cut(merged_lines(lines), tips[_old_arms(tips, ground) > 0]), 0.01))


def _old_arms(places: Floats, ground: Ground) -> Ints:
    place, line = ground.tree.query(shapely.points(places), "dwithin", TOUCHING)
    at_tips = (
        np.abs(ground.streets.nodes[ground.streets.ends[line]] - places[place, None]).max(axis=2) <= TOUCHING
    ).sum(axis=1)
    return np.bincount(place, np.where(at_tips, at_tips, 2), len(places)).astype(np.int64)


def _bad_blocks(lines: Geometries, landings: Floats, steps: Ints, ground: Ground) -> tuple[Geometries, Bools]:
    """The faces that the lines bound, and the lines to take out."""
    faces = faces_of(np.append(_cut(ground.lines, landings), lines))
    faces = faces[np.lexsort(shapely.get_coordinates(shapely.centroid(faces)).round(3).T)]
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    face, line = ties.in_order(shapely.STRtree(middles).query(shapely.boundary(faces), "dwithin", TOUCHING))
    own = np.unique(face)
    blocks = shapely.buffer(faces[own], -ground.street_width / 2, join_style="mitre")
    gone = np.zeros(len(lines), bool)
    for bad in own[~fit_to_build(blocks, ground)]:
        if not gone[sides := line[face == bad]].any():
            gone[sides[steps[sides].argmax()]] = True
    return faces[own], gone


def _rounded(lines: Geometries, ground: Ground) -> Geometries:
    """With a curve in place of each bend, where the land allows."""
    shaped, cut = lines.copy(), _MOST_CUT * (1.1 - ground.character.grid_order)
    for row in np.flatnonzero(shapely.get_num_coordinates(lines) > 2):
        shaped[row] = curved(shapely.get_coordinates(lines[row]) @ [1, 1j], cut)
    return np.where(shapely.covers(ties.unshared(ground.land), shaped), shaped, lines)
