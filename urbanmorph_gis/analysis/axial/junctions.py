"""Making lines cross where their streets meet, and marking the crossings where they do not."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from urbanmorph_gis import progress, ties
from urbanmorph_gis.arrays import Bools, Floats, Ints, Places, xy
from urbanmorph_gis.network.model import linked_groups

# In widths:
_OVERSHOOT = 0.5  # how far a line runs past its last crossing: to the far side of the street
_LEAST_OVERSHOOT = 0.05
_NEAR_MISS = 0.01  # an end this close to another line looks like a slip of the pen
_CORNER = 1.5  # how far two lines may both be extended to meet
_MERGE = 6  # how far one line may be extended alongside another to meet it
_SWING = 0.8  # how far a line may be turned off its streets to meet another
_JUNCTION = 2  # streets that connect within this radius of a crossing meet there
_NO_BRIDGE = 5  # and if they connect within this one without crossing, it is no case for an unlink
_LEAST_SINE = 0.005  # lines nearer to parallel than this would not cross for sure after reprojection


@dataclass(frozen=True)
class Joined:
    """Lines as rows of x0, y0, x1, y1, longest first, and the crossings where they do not connect."""

    ends: Floats
    unlinks: Floats


@dataclass
class _Lines:
    """Points are complex numbers. A line is `origin + t * heading` for t from `start` to `stop`."""

    origin: Places
    heading: Places
    start: Floats
    stop: Floats

    def along(self, line: Ints, places: Places) -> Floats:
        return np.asarray(((places - self.origin[line]) / self.heading[line]).real)

    def aside(self, line: Ints, places: Places) -> Floats:
        return np.asarray(np.abs(((places - self.origin[line]) / self.heading[line]).imag))

    def at(self, line: Ints, along: Floats) -> Places:
        return np.asarray(self.origin[line] + along * self.heading[line])

    def sine(self, pairs: Ints) -> Floats:
        return np.asarray((self.heading[pairs[:, 1]] / self.heading[pairs[:, 0]]).imag)

    def crossing(self, pairs: Ints) -> Floats:
        """How far along each of the two lines they cross."""
        apart = (self.origin[pairs[:, 1]] - self.origin[pairs[:, 0]])[:, None]
        sine = self.sine(pairs)
        return np.asarray(
            -(apart / self.heading[pairs[:, ::-1]]).imag / np.where(sine == 0, 1e-30, sine)[:, None]
        )

    def include(self, line: Ints, along: Floats, margin: float) -> None:
        np.minimum.at(self.start, line, along - margin)
        np.maximum.at(self.stop, line, along + margin)

    def ends(self) -> Floats:
        tips = self.origin[:, None] + np.column_stack([self.start, self.stop]) * self.heading[:, None]
        return xy(tips).reshape(-1, 4)


def join(fitted: Floats, points: Floats, ends: Ints, owner: Ints, bridges: Ints, width: float) -> Joined:
    """Finish the lines fitted to pieces of street. `owner` is each piece's line; `bridges` pairs pieces."""
    places = points @ np.array([1, 1j])
    lines = _Lines(
        fitted[:, 0] + 1j * fitted[:, 1], fitted[:, 2] + 1j * fitted[:, 3], *fitted[:, 4:].T.copy()
    )
    # A stop is a line at a point of its streets.
    point, line = np.divmod(np.unique(ends * len(fitted) + owner[:, None]), len(fitted))
    lines.include(line, lines.along(line, places[point]), 0)

    meetings = _meetings(point)
    _swing(lines, _missed(lines, meetings, line, places[point], width), line, places[point], width)
    meant = line[meetings[_can_meet(lines, line[meetings], width)]]
    missed = _missed(lines, meetings, line, places[point], width)
    added, added_point = _add_joiners(lines, line[missed], places[point[missed[:, 0]]]), point[missed[:, 0]]
    meant = np.vstack([meant, np.column_stack([line[missed].ravel(), np.repeat(added, 2)])])
    point, line = np.r_[point, added_point], np.r_[line, added]
    lines.include(meant.ravel(), lines.crossing(meant).ravel(), _OVERSHOOT * width)

    linked, levels = np.vstack([meant, line[meetings]]), owner[bridges]
    if level := np.count_nonzero(_among(levels, linked) | (levels[:, 0] == levels[:, 1])):
        progress.warn(
            f"Bridges that get no unlink, because a ramp within the width joins the two levels: {level:,} "
            f"of {len(bridges):,}. A smaller --width keeps more of them apart."
        )
    pairs = _crossing_pairs(lines)
    pairs = pairs[~_among(pairs, linked)]
    bridged = _among(pairs, levels)
    stray = ~bridged & ~_connect_nearby(lines, pairs, points, ends, point, line, _JUNCTION * width)
    _trim(lines, pairs[stray], meant, width)
    _trim(lines, _near_misses(lines, _NEAR_MISS * width), meant, width)
    stray[stray] = ~_connect_nearby(lines, pairs[stray], points, ends, point, line, _NO_BRIDGE * width)
    pairs = pairs[(bridged | stray) & _among(pairs, _crossing_pairs(lines))]
    unlinks = xy(lines.at(pairs[:, 0], lines.crossing(pairs)[:, 0]))
    return Joined(lines.ends()[np.argsort(lines.start - lines.stop, kind="stable")], unlinks)


def _meetings(point: Ints) -> Ints:
    """Pairs of stops at one point."""
    at_point = sparse.csr_array((np.ones(len(point)), (np.arange(len(point)), point)))
    together = sparse.triu(at_point @ at_point.T, 1)
    return np.column_stack([together.row, together.col]).astype(np.int64)


def _can_meet(lines: _Lines, pairs: Ints, width: float) -> Bools:
    """Whether two lines cross, or can be extended to cross without leaving the streets."""
    along = lines.crossing(pairs)
    nearest = np.clip(along, lines.start[pairs], lines.stop[pairs])
    extension = np.abs(along - nearest) / width
    alongside = lines.aside(pairs[:, ::-1], lines.at(pairs, nearest)).max(axis=1) <= 1.5 * width
    merges = alongside & (extension.min(axis=1) <= 0.5) & (extension.max(axis=1) <= _MERGE)
    return np.asarray(
        (np.abs(lines.sine(pairs)) > _LEAST_SINE) & ((extension.max(axis=1) <= _CORNER) | merges)
    )


def _missed(lines: _Lines, meetings: Ints, line: Ints, place: Places, width: float) -> Ints:
    """One meeting for each two lines that stay apart, side by side, though their streets meet."""
    can_meet = _can_meet(lines, line[meetings], width)
    missed = meetings[~can_meet]
    missed = missed[
        ~_share_a_crosser(lines, line[missed], place[missed[:, 0]], line[meetings[can_meet]], width)
    ]
    return np.asarray(missed[np.unique(line[missed], axis=0, return_index=True)[1]])


def _swing(lines: _Lines, missed: Ints, line: Ints, place: Places, width: float) -> None:
    """Turn one line of each pair about its far end to cross the other, if it still follows its streets."""
    stops = np.vstack([missed, missed[:, ::-1]])
    (mover, other), where = line[stops].T, place[stops[:, 0]]
    near_stop = 2 * lines.along(mover, where) > (lines.start + lines.stop)[mover]
    pivot = lines.at(mover, np.where(near_stop, lines.start[mover], lines.stop[mover]))
    reach = lines.at(other, lines.along(other, where)) - pivot
    swung = _Lines(pivot, np.exp(1j * np.angle(reach)), np.zeros(len(mover)), np.zeros(len(mover)))
    stops_of = sparse.csr_array((np.ones(len(line)), (line, np.arange(len(line)))))[mover].tocoo()
    swung.include(stops_of.row, swung.along(stops_of.row, place[stops_of.col]), 0)
    strayed = np.zeros(len(mover))
    np.maximum.at(strayed, stops_of.row, swung.aside(stops_of.row, place[stops_of.col]))
    usable = (strayed <= _SWING * width) & (np.abs((swung.heading / lines.heading[other]).imag) > _LEAST_SINE)
    busy: set[int] = set()
    for choice in np.flatnonzero(usable)[np.argsort(strayed[usable], kind="stable")]:
        if busy.isdisjoint(pair := {mover[choice], other[choice]}):
            busy |= pair
            for field, values in vars(swung).items():
                getattr(lines, field)[mover[choice]] = values[choice]


def _add_joiners(lines: _Lines, pairs: Ints, where: Places) -> Ints:
    """Add a short line across each pair of lines, and return their numbers."""
    first, second = lines.heading[pairs.T]
    mean = first + np.where((second / first).real < 0, -second, second)
    added, nothing = len(lines.origin) + np.arange(len(pairs)), np.zeros(len(pairs))
    lines.origin, lines.heading = np.r_[lines.origin, where], np.r_[lines.heading, 1j * mean / np.abs(mean)]
    lines.start, lines.stop = np.r_[lines.start, nothing], np.r_[lines.stop, nothing]
    return added


def _share_a_crosser(lines: _Lines, pairs: Ints, places: Places, meant: Ints, width: float) -> Bools:
    """Whether other lines link the two of a pair near its place."""
    crossings = xy(lines.at(meant[:, 0], lines.crossing(meant)[:, 0]))
    pair, near = _within(xy(places), crossings, _JUNCTION * width)
    nodes, number = np.unique(
        np.r_[pair, np.arange(len(pairs))][:, None] << 32 | np.vstack([meant[near], pairs]),
        return_inverse=True,
    )
    number = number.reshape(-1, 2)
    group = linked_groups(len(nodes), *number[: len(pair)].T)[number[len(pair) :]]
    return np.asarray(group[:, 0] == group[:, 1])


def _connect_nearby(
    lines: _Lines, pairs: Ints, points: Floats, ends: Ints, point: Ints, line: Ints, radius: float
) -> Bools:
    """Whether the streets of two crossing lines connect close to the crossing."""
    crossings = xy(lines.at(pairs[:, 0], lines.crossing(pairs)[:, 0]))
    pair, piece = _within(crossings, points[ends].mean(axis=1), radius)
    stop_pair, stop = _within(crossings, points[point], radius)
    kept, side = np.nonzero(pairs[stop_pair] == line[stop, None])
    # One small graph per crossing: its pieces, and a node for each of its two lines.
    links = np.vstack([ends[piece], np.column_stack([point[stop[kept]], len(points) + side])])
    links = np.vstack([links, np.tile(len(points) + np.arange(2), (len(pairs), 1))])
    nodes, number = np.unique(
        np.r_[pair, stop_pair[kept], np.arange(len(pairs))][:, None] << 32 | links, return_inverse=True
    )
    known, asked = np.split(number.reshape(-1, 2), [len(links) - len(pairs)])
    group = linked_groups(len(nodes), *known.T)[asked]
    return np.asarray(group[:, 0] == group[:, 1])


def _trim(lines: _Lines, stray: Ints, meant: Ints, width: float) -> None:
    """Pull back the loose ends that poke across, or all but touch, a line they have nothing to do with."""
    middle = (lines.start + lines.stop) / 2
    needed = _Lines(
        lines.origin,
        lines.heading,
        np.minimum(lines.start + width / 2, middle),
        np.maximum(lines.stop - width / 2, middle),
    )
    needed.include(meant.ravel(), lines.crossing(meant).ravel(), _LEAST_OVERSHOOT * width)
    line, along, gap = stray.ravel(), lines.crossing(stray).ravel(), _LEAST_OVERSHOOT * width
    before, after = along + gap < needed.start[line], along - gap > needed.stop[line]
    np.maximum.at(lines.start, line[before], along[before] + gap)
    np.minimum.at(lines.stop, line[after], along[after] - gap)


def _crossing_pairs(lines: _Lines) -> Ints:
    shapes = shapely.linestrings(lines.ends().reshape(-1, 2, 2))
    pairs = ties.in_order(shapely.STRtree(shapes).query(shapes, predicate="crosses")).T
    return np.asarray(pairs[pairs[:, 0] < pairs[:, 1]])


def _near_misses(lines: _Lines, reach: float) -> Ints:
    ends = lines.ends().reshape(-1, 2, 2)
    shapes = shapely.linestrings(ends)
    near = shapely.STRtree(shapes).query(shapely.points(ends).ravel(), "dwithin", distance=reach)
    tip, other = ties.in_order(near)
    pairs = np.column_stack([tip // 2, other])[tip // 2 != other]
    return np.asarray(pairs[~shapely.crosses(*shapes[pairs.T])])


def _among(pairs: Ints, others: Ints) -> Bools:
    key = np.array([1 << 32, 1])
    return np.isin(np.sort(pairs) @ key, np.sort(others) @ key)


def _within(centres: Floats, points: Floats, radius: float) -> tuple[Ints, Ints]:
    found = KDTree(centres).sparse_distance_matrix(KDTree(points), radius, output_type="ndarray")
    centre, point = ties.in_order(np.stack([found["i"], found["j"]]))
    return centre, point
