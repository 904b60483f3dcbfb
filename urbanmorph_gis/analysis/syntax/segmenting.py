"""Three ways to a segment map: rows as they are, a cleaned street network, and a cut axial map."""

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.axial_map import LinkedLines
from urbanmorph_gis.analysis.syntax.faults import Faults
from urbanmorph_gis.analysis.syntax.polylines import NOISE, Polylines, single_lines
from urbanmorph_gis.analysis.syntax.segments import Segments, Sources
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.network.doubts import near_misses, snap_that_joins, stray_vertices
from urbanmorph_gis.network.levels import (
    Levels,
    means_its_junctions,
    passing_groups,
    warn_of_joined_levels,
    warn_of_levels,
)
from urbanmorph_gis.network.linework import Linework, pairs_within
from urbanmorph_gis.network.model import Network, linked_groups
from urbanmorph_gis.network.runs import passing_pairs, runs


def segments_from_rows(geometries: Geometries, snap: float, levels: Levels | None) -> tuple[Segments, Faults]:
    """Take each row as one segment, joined to those whose ends lie within `snap` of its own.

    `levels` has an entry for each row.
    """
    lines, rows = single_lines(geometries)
    if not len(lines):
        raise InputError(
            "No row is a single line of some length. Leave out --keep-segments to split multi-lines."
        )
    if (stray := stray_vertices(lines.coords, lines.line, snap)).any():
        lines, kept = Polylines.of(lines.coords[~stray], lines.line[~stray])
        rows = rows[kept]
    ends = _junctions(lines, max(snap, NOISE))
    if levels is not None:
        ends = _parted(lines, rows, ends, levels)
    faults = Faults(len(geometries))
    faults.add_invalid(rows)
    faults.add("duplicate", rows[lines.repeats()], "Duplicate segments, which are counted as drawn")
    faults.add(
        "unsplit",
        rows[_met_between_ends(lines, ends, max(snap, NOISE))],
        "Rows that another meets between their ends, where no turn is possible (leave out --keep-segments to "
        "split them)",
    )
    missing, _, gaps = near_misses(lines.network(ends, rows), max(snap, NOISE), levels)
    if len(gaps):
        faults.add(
            "near miss",
            rows[np.unique(missing)],
            f"Rows that stop just short of another, by up to {gaps.max():.2g} m (to join them, leave out "
            f"--keep-segments and pass --snap {snap_that_joins(gaps):g})",
        )
    return Segments.of_rows(lines, ends, rows), faults


def _parted(lines: Polylines, rows: Ints, ends: Ints, levels: Levels) -> Ints:
    """With a junction for each level, where rows that pass over each other all end at one place."""
    inner = lines.coords[np.column_stack([lines.offsets[:-1] + 1, lines.offsets[1:] - 2])]
    places, way = lines.tips.reshape(-1, 2), (inner - lines.tips).reshape(-1, 2)
    groups = passing_groups(levels, ends.ravel(), rows.repeat(2), places, way)
    if not (doubtful := len(np.unique(ends.ravel()[groups > 0]))):
        return ends
    if means_its_junctions(Linework.from_lines(lines.geometries()), levels.of(rows), doubtful):
        warn_of_joined_levels(levels, doubtful)
        return ends
    warn_of_levels(levels, doubtful)
    return np.unique(ends.ravel() * (groups.max() + 1) + groups, return_inverse=True)[1].reshape(-1, 2)


def _junctions(lines: Polylines, snap: float) -> Ints:
    places, place = np.unique(lines.tips.reshape(-1, 2) @ [1, 1j], return_inverse=True)
    place = place.reshape(-1, 2)
    pairs = pairs_within(np.column_stack([places.real, places.imag]), snap)
    same = np.abs(places[pairs[:, 0]] - places[pairs[:, 1]]) <= NOISE
    # Snapping must not close up a run of very short segments, or routes would skip them.
    run = linked_groups(len(places), *np.concatenate([pairs[same], place[lines.lengths <= snap]]).T)
    return linked_groups(len(places), *pairs[same | (run[pairs[:, 0]] != run[pairs[:, 1]])].T)[place]


def _met_between_ends(lines: Polylines, ends: Ints, snap: float) -> Ints:
    """The lines that a loose end lies on, or that share an inner vertex with another."""
    inner = np.ones(len(lines.coords), bool)
    inner[lines.offsets[:-1]] = inner[lines.offsets[1:] - 1] = False
    sharing = np.empty(0, np.int64)
    if inner.any():
        _, first, place = np.unique(lines.coords @ [1, 1j], return_index=True, return_inverse=True)
        shared = np.bincount(place, lines.line != lines.line[first][place]) > 0
        sharing = lines.line[inner & shared[place]]
    owner, side = np.nonzero(np.bincount(ends.ravel())[ends] == 1)
    loose = shapely.STRtree(shapely.points(lines.tips[owner, side]))
    line, end = loose.query(lines.geometries(), "dwithin", distance=snap)
    # A very short dead end lies close to the segments it already joins.
    joined = (ends[line] == ends[owner[end], 1 - side[end], None]).any(axis=1)
    return np.union1d(sharing, line[~joined])


def segments_from_network(network: Network) -> tuple[Segments, Ints]:
    """Make one segment of each run of edges from junction to junction; also give each edge's segment."""
    junction = network.ends.ravel()
    entry, run = runs(len(network.ends), passing_pairs(network.ends))
    edge, backwards = entry // 2, entry % 2 == 1
    sizes = np.diff(network.offsets)[edge]
    count = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    first = np.where(backwards, network.offsets[edge + 1] - 1, network.offsets[edge])
    vertices = np.repeat(first, sizes) + np.where(np.repeat(backwards, sizes), -count, count)
    lines, kept = Polylines.of(network.coords[vertices], np.repeat(run, sizes))
    starts, stops = np.searchsorted(run, kept), np.searchsorted(run, kept, side="right")
    ends = np.column_stack([junction[entry[starts]], junction[entry[stops - 1] ^ 1]])
    used = np.isin(run, kept)
    sources = Sources(
        np.searchsorted(kept, run[used]), network.source[edge[used]], network.lengths[edge[used]]
    )
    of_edge = np.zeros(len(edge), np.int64)
    of_edge[edge[used]] = sources.segment
    return Segments(lines, lines.steps, ends, sources), of_edge


def segments_from_axial(axial: LinkedLines, stubs: float) -> Segments:
    """Cut the lines where they meet, and drop end pieces shorter than the share `stubs` of their line."""
    lines, contacts = axial.lines, axial.contacts
    # Marks are the vertices, then the contacts in pairs. Each lies some way along a piece.
    vertex_piece = np.arange(len(lines.coords)) - lines.line
    is_last = np.diff(lines.line, append=-1) != 0
    piece = np.concatenate([vertex_piece - is_last, contacts.pieces.ravel()])
    along = np.concatenate([is_last, contacts.along.ravel()])
    order = np.lexsort((along, piece))
    piece, along = piece[order], along[order]
    line = lines.line[lines.pieces[piece]]
    points: Floats = lines.coords[lines.pieces[piece]] + along[:, None] * lines.steps[piece]
    new_line = np.diff(line, prepend=-1) != 0
    fresh = new_line | (np.hypot(*np.diff(points, axis=0, prepend=0).T) > 10 * NOISE)
    stop = np.cumsum(fresh) - 1
    met = stop[np.argsort(order)[len(lines.coords) :]].reshape(-1, 2)

    # From here on there is one entry for each distinct stop along a line.
    leaving = piece[np.diff(stop, append=-1) != 0]
    points, line, new_line = points[fresh], line[fresh], new_line[fresh]
    meets = np.bincount(met.ravel(), minlength=len(line)) > 0
    cuts = np.flatnonzero(meets | new_line | np.roll(new_line, -1))
    spans = np.column_stack([cuts[:-1], cuts[1:]])[line[cuts[:-1]] == line[cuts[1:]]]
    hops = np.hypot(*np.diff(points, axis=0, append=0).T)
    span_lengths = np.add.reduceat(hops, spans.ravel())[::2]
    is_stub = (meets[spans].sum(axis=1) == 1) & (
        span_lengths < stubs * lines.lengths[line[spans[:, 0]]] - NOISE
    )
    spans = spans[~is_stub]
    if not len(spans):
        raise InputError(f"Removing stubs of under {stubs:.0%} leaves no segments. Lower --stubs.")
    if lost := len(lines) - len(np.unique(line[spans[:, 0]])):
        progress.warn(
            f"Axial lines that are all stub, and leave no segment: {lost:,}. "
            "To keep them, run `angular` with a lower --stubs."
        )

    sizes = spans[:, 1] - spans[:, 0] + 1
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    vertices = np.arange(offsets[-1]) + np.repeat(spans[:, 0] - offsets[:-1], sizes)
    cut = Polylines(points[vertices], offsets)
    sources = Sources.one_each(axial.rows[line[spans[:, 0]]], cut)
    return Segments(
        cut, lines.steps[leaving[vertices[cut.pieces]]], linked_groups(len(line), *met.T)[spans], sources
    )
