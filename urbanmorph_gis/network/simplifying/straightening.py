"""Taking the jitter out of streets, and the kinks that closing faces has left."""

import numpy as np

from urbanmorph_gis.arrays import Bools, Floats, Ints, Places
from urbanmorph_gis.network.simplifying.mesh import Rank
from urbanmorph_gis.network.simplifying.paths import Paths, links, strokes

# Metres that a way of each rank may move to become straight: a bend within its own width is none.
_JITTER = (0.5, 1.0, 3.0, 3.0, 3.0, 3.0)
_EASING = 5  # metres along an arm over which a metre of its junction's slack fades
_MOST_SLACK = 1.5  # times that, where closing a face has moved it
_ARM_REACH = 60.0
# How hard a junction is drawn to a street that ends there, and to where it is, against one that passes.
_ENDING, _STAYING = 0.2, 0.002


def straightened(
    places: Places, ends: Ints, rank: Ints, slack: Floats, drawn: Places
) -> tuple[Places, Bools]:
    """New places for the vertices, and which of them are corners. `drawn` is each piece's ends as drawn.

    Junctions move first, to where the straightened strokes meet. Then each link is straightened between them.
    """
    between = links(ends)
    top = np.zeros(len(places), np.int64)
    np.maximum.at(top, ends, rank[:, None])
    jitter = np.take(_JITTER, top)
    room = jitter + _eased(places, ends, np.minimum(slack, _MOST_SLACK * jitter))
    through = strokes(places, between, rank)
    kept, feet, heading = _chords(places[through.vertices], room[through.vertices], through.tips)
    degree = np.bincount(ends.ravel(), minlength=len(places))
    # A path does not pull a road's junction aside.
    least = np.minimum(top, Rank.STREET)
    highest = np.maximum.reduceat(rank[through.halves >> 1], through.bounds[:-1])[through.of_vertex]
    passing = np.flatnonzero(~kept & (degree[through.vertices] > 2) & (highest >= least[through.vertices]))
    arm, piece = _firm_arms(places, through, slack)
    arm, piece = np.compress(rank[piece] >= least[arm], [arm, piece], axis=1)
    shift = _nearest_to_lines(
        places,
        np.concatenate([through.vertices[passing], arm]),
        np.concatenate([feet[passing], drawn[piece, 0]]),
        np.concatenate([heading[passing], drawn[piece, 1] - drawn[piece, 0]]),
        np.repeat([1, _ENDING], [len(passing), len(arm)]),
    )
    # No junction may pass its neighbour.
    most, tips = room.copy(), between.vertices[between.tips]
    np.minimum.at(most, tips, 0.45 * between.lengths(places)[:, None])
    places = places + (degree > 2) * shift * np.minimum(1, most / np.maximum(np.abs(shift), 1e-12))

    kept = _chords(places[between.vertices], room[between.vertices], between.tips)[0]
    travelled = between.travelled(places)
    places[between.vertices] = np.interp(travelled, travelled[kept], places[between.vertices[kept]])
    corner = np.zeros(len(places), bool)
    corner[between.vertices[kept]] = True
    return places, corner


def _eased(places: Places, ends: Ints, slack: Floats) -> Floats:
    """The slack, spread a little way along the streets."""
    tail, head = ends.ravel(), ends[:, ::-1].ravel()
    fade, slack = np.abs(places[head] - places[tail]) / _EASING, slack.copy()
    while len(more := np.flatnonzero(slack[tail] - fade > slack[head] + 0.01)):
        np.maximum.at(slack, head[more], slack[tail[more]] - fade[more])
    return slack


def _chords(points: Places, room: Floats, tips: Ints) -> tuple[Bools, Places, Places]:
    """Douglas and Peucker's rule on many paths, with each point's own tolerance.

    Returns the points that are kept, and for each of the others its foot on its chord and the chord's vector.
    """
    kept, feet, heading = np.zeros(len(points), bool), points.copy(), np.zeros(len(points), complex)
    kept[tips] = True
    spans = tips
    while len(spans := spans[spans[:, 1] - spans[:, 0] > 1]):
        sizes = spans[:, 1] - spans[:, 0] - 1
        span, starts = np.repeat(np.arange(len(spans)), sizes), np.cumsum(sizes) - sizes
        inner = np.arange(len(span)) + (spans[:, 0] + 1 - starts)[span]
        start, chord = points[spans[span, 0]], np.diff(points[spans]).ravel()[span]
        share = ((points[inner] - start) * chord.conj()).real / np.maximum(np.abs(chord) ** 2, 1e-12)
        feet[inner], heading[inner] = start + share.clip(0, 1) * chord, chord
        excess = np.abs(points[inner] - feet[inner]) - room[inner]
        most = np.maximum.reduceat(excess, starts)
        # A loop keeps some shape, however small it is.
        bent = (most > 0) | (chord[starts] == 0)
        worst = np.maximum.reduceat(np.where(excess == most[span], inner, -1), starts)[bent]
        kept[worst] = True
        spans = np.concatenate(
            [np.column_stack([spans[bent, 0], worst]), np.column_stack([worst, spans[bent, 1]])]
        )
    feet[kept] = points[kept]
    return kept, feet, heading


def _firm_arms(places: Places, through: Paths, slack: Floats) -> tuple[Ints, Ints]:
    """The moved vertices at which a stroke ends, and for each the stroke's nearest piece that is as drawn."""
    firm = np.flatnonzero(slack[through.vertices] == 0)
    if not len(firm):
        return firm, firm
    (first, last), path = through.tips.T, np.arange(len(through.tips))
    after = firm[np.searchsorted(firm, first, side="right").clip(max=len(firm) - 1)]
    before = firm[np.searchsorted(firm, last) - 1]
    tip, found = np.concatenate([first, last]), np.concatenate([after, before])
    on_path = np.concatenate([(first < after) & (after <= last), (first <= before) & (before < last)])
    vertex, travelled = through.vertices[tip], through.travelled(places)
    good = on_path & (np.abs(travelled[found] - travelled[tip]) < _ARM_REACH)
    return vertex[good], through.halves[np.concatenate([after - path - 1, before - path])[good]] >> 1


def _nearest_to_lines(places: Places, vertex: Ints, point: Places, heading: Places, weight: Floats) -> Places:
    """The shift that brings each place nearest to its lines, by least squares."""
    normal = 1j * np.exp(1j * np.angle(heading))
    gap = ((point - places[vertex]) * normal.conj()).real
    x, y = normal.real, normal.imag
    xx, xy, yy, gx, gy = (
        np.bincount(vertex, weight * term, len(places)) for term in (x * x, x * y, y * y, gap * x, gap * y)
    )
    a, b = xx + _STAYING, yy + _STAYING
    return np.asarray((b * gx - xy * gy + 1j * (a * gy - xy * gx)) / (a * b - xy**2))
