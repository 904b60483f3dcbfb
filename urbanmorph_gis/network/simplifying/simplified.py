"""A clean network simplified, with the account of what changed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints, Places, xy
from urbanmorph_gis.network.change_log import ChangeLog
from urbanmorph_gis.network.cleaning import Cleaned, repaired
from urbanmorph_gis.network.levels import Levels
from urbanmorph_gis.network.linework import NOISE
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.network.segment_index import SegmentIndex
from urbanmorph_gis.network.simplifying.closing import close_clusters, close_face, trim_spurs
from urbanmorph_gis.network.simplifying.faces import false_blocks
from urbanmorph_gis.network.simplifying.mesh import Mesh, Piece
from urbanmorph_gis.network.simplifying.paths import links, strokes
from urbanmorph_gis.network.simplifying.straightening import straightened
from urbanmorph_gis.network.simplifying.twins import close_twins

_LONGEST_PIECE = 40.0  # metres of a street that swing when its junction moves
_ROUNDS = 4


@dataclass(frozen=True)
class _Drawn:
    """The network as short pieces, numbered by place so that the order of the rows changes nothing."""

    places: Places
    ends: Ints
    edge: Ints
    forwards: Bools

    @classmethod
    def of(cls, network: Network) -> "_Drawn":
        points = network.coords @ [1, 1j]
        edge = network.pieces()[1]
        first = np.arange(len(edge)) + edge
        places, vertex = np.unique(points, return_inverse=True)
        pairs = np.column_stack([vertex[first], vertex[first + 1]])
        order = np.lexsort((pairs.max(axis=1), pairs.min(axis=1)))
        forwards, (tail, head) = (pairs[:, 0] < pairs[:, 1])[order], np.sort(pairs[order]).T
        vector = places[head] - places[tail]
        parts = np.ceil(np.abs(vector).round(4) / _LONGEST_PIECE).astype(np.int64).clip(1, 1000)
        whole = np.repeat(np.arange(len(parts)), parts)
        step = np.arange(len(whole)) - (np.cumsum(parts) - parts)[whole]
        cuts = (places[tail[whole]] + vector[whole] * step / parts[whole])[step > 0]
        starts = np.where(step > 0, len(places) + np.cumsum(step > 0) - 1, tail[whole])
        stops = np.where(step == parts[whole] - 1, head[whole], np.roll(starts, -1))
        return cls(
            np.append(places, cuts), np.column_stack([starts, stops]), edge[order][whole], forwards[whole]
        )


def simplified(cleaned: Cleaned, ranks: Ints, levels: Levels | None) -> Cleaned:
    """Close the faces that are no blocks, gather clusters of junctions, and straighten what is left.

    `ranks` has a `Rank` for each input line.
    """
    drawn = _Drawn.of(cleaned.network)
    line = cleaned.network.source[drawn.edge]
    with progress.task("Simplifying", _ROUNDS + 1) as advance:
        mesh = Mesh.of(drawn.places, drawn.ends, _pieces(drawn, ranks[line], line, levels))
        bridges = KDTree(cleaned.crossings)
        for number in range(_ROUNDS):
            for half, circle in false_blocks(mesh):
                close_face(mesh, half, circle=circle)
            if number < _ROUNDS - 2:
                close_twins(mesh, bridges)
            if 0 < number < _ROUNDS - 1:
                trim_spurs(mesh, len(drawn.places))
                close_clusters(mesh)
            advance(1)
        places, left, ends = mesh.arrays()
        pieces = [mesh.pieces[piece] for piece in left.tolist()]
        origin = np.array([piece.origin for piece in pieces])
        as_drawn = drawn.places[drawn.ends[origin]]
        straight, corner = straightened(places, ends, ranks[line[origin]], np.array(mesh.slack), as_drawn)
        way = np.diff(as_drawn).ravel() * np.where(drawn.forwards[origin], 1, -1)
        lines, first_piece = _lines(straight, ends, corner, line[origin], way)
    again = repaired(lines, snap=NOISE)
    network = replace(again.network, source=line[origin[first_piece]][again.network.source])
    gone = np.setdiff1d(np.arange(len(line)), origin[np.isin(line[origin], network.source)])
    dropped = [*cleaned.dropped, (line[gone], xy(drawn.places[drawn.ends[gone]]))]
    changes = pd.concat(
        [cleaned.changes, _changes(cleaned.network, drawn, gone, origin, straight[ends])], ignore_index=True
    )
    progress.note(
        f"Simplifying left {network.lengths.sum():,.0f} of {cleaned.network.lengths.sum():,.0f} m. "
        f"Lines merged wholly into others: {len(np.setdiff1d(line, network.source)):,}. "
        "The `problems` layer of `clean` lists every change."
    )
    return Cleaned(network, changes, again.crossings, dropped)


def _pieces(drawn: _Drawn, rank: Ints, line: Ints, levels: Levels | None) -> list[Piece]:
    tips = drawn.places[drawn.ends]
    through = strokes(drawn.places, links(drawn.ends), rank)
    stroke = through.of_piece
    length = through.lengths(drawn.places)[stroke]
    height = np.zeros(len(line)) if levels is None else levels.at(line, xy(tips.mean(axis=1)))
    bridges: list[frozenset[int]] = [frozenset()] * len(line)
    for number, (one, other) in enumerate(_crossing(drawn.places, drawn.ends).tolist()):
        bridges[one] |= {number}
        bridges[other] |= {~number}
    columns = (
        rank.tolist(),
        [1] * len(line),
        length.tolist(),
        stroke.tolist(),
        range(len(line)),
        height.tolist(),
    )
    return list(map(Piece, *columns, bridges))


def _crossing(places: Places, ends: Ints) -> Ints:
    """The pairs of pieces that cross."""
    return SegmentIndex(xy(places), ends[:, 0], ends[:, 1], NOISE).crossings(NOISE)[0]


def _lines(places: Places, ends: Ints, corner: Bools, line: Ints, way: Places) -> tuple[Geometries, Ints]:
    """Each run of pieces from one input `line`, in the `way` that it was drawn; and a piece of each."""
    runs = links(ends, line)
    piece = runs.halves >> 1
    steps = places[ends.ravel()[runs.halves ^ 1]] - places[ends.ravel()[runs.halves]]
    backwards = np.bincount(runs.path, (steps * way[piece].conj()).real) < 0
    kept = corner[runs.vertices]
    kept[runs.tips] = True
    lines = shapely.linestrings(xy(places[runs.vertices[kept]]), indices=runs.of_vertex[kept])
    lines[backwards] = shapely.reverse(lines[backwards])
    first = piece[runs.bounds[:-1]]
    order = np.argsort(line[first], kind="stable")
    return lines[order], first[order]


def _changes(before: Network, drawn: _Drawn, gone: Ints, origin: Ints, now: Places) -> pd.DataFrame:
    """A row for each edge that was merged into another, wholly or in part, and for each that was moved."""
    log, tips = ChangeLog(), drawn.places[drawn.ends]
    vector = np.diff(tips).ravel()
    aside = np.abs(((now - tips[origin, :1]) / vector[origin, None]).imag).max(axis=1) * np.abs(
        vector[origin]
    )
    for kind, piece, metres, total in (
        ("merged", gone, np.abs(vector[gone]), np.add),
        ("simplified", origin[aside > 0.01], aside[aside > 0.01], np.maximum),
    ):
        order = np.lexsort((-metres, drawn.edge[piece]))
        edge, first = np.unique(drawn.edge[piece[order]], return_index=True)
        sizes: Floats = total.reduceat(metres[order], first)
        log.add(kind, before.source[edge], xy(tips[piece[order[first]]].mean(axis=1)), sizes)
    return log.table()
