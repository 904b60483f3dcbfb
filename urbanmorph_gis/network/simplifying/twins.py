"""Lines that run side by side without enclosing a thin face: they part again, or leave the map."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from urbanmorph_gis import ties
from urbanmorph_gis.arrays import xy
from urbanmorph_gis.network.linework import pairs_within
from urbanmorph_gis.network.simplifying.closing import close_face
from urbanmorph_gis.network.simplifying.faces import MAIN_TWINS, TWINS
from urbanmorph_gis.network.simplifying.mesh import Mesh, Piece, Rank

_PARALLEL, _ALONGSIDE = np.cos(np.radians(8)), np.cos(np.radians(30))
_MOST_SPREAD = 0.04  # lines that part faster than this are two streets at a fork
# Metres.
_SHORTEST, _SHORTEST_UNJOINED = 40.0, 100.0
_FORK = 100.0  # the longest way round from one line to the other
_CLEAR_OF_BRIDGE = 30.0
_LEVEL = 2.0  # ends this near to abreast need no cut
_RUNG = Piece(-1, 0, 0.0, -1, -1, float("nan"), frozenset())


class _End(NamedTuple):
    """One end of a strip, which lies left of both halves: `out` runs to the end, and `back` from it."""

    out: int
    back: int


def close_twins(mesh: Mesh, bridges: KDTree) -> None:
    """Shut each strip between twins with a rung at its open ends, and close it as any face.

    Lines that meet at neither end are twins only if their classes say so, for this gives them a connection.
    """
    seen: set[int] = set()
    for one, other in _abreast(mesh):
        if {one, other} & seen or not (mesh.alive[one >> 1] and mesh.alive[other >> 1]):
            continue
        ahead, behind = _follow(mesh, one, other), _follow(mesh, other, one)
        steps = [_End(end.back, end.out) for end in behind[:0:-1]] + ahead
        seen.update(half for step in steps for half in (step.out, step.back))
        _close_strip(mesh, steps, bridges)


def _abreast(mesh: Mesh) -> list[list[int]]:
    """Pairs of halves that face each other, nearest first."""
    places, left, ends = mesh.arrays()
    middle, vector = places[ends].mean(axis=1), np.diff(places[ends]).ravel()
    unit = np.exp(1j * np.angle(vector))
    one, other = ties.in_order(pairs_within(xy(middle), MAIN_TWINS).T)
    turn, offset = (unit[other] / unit[one]).real, (middle[other] - middle[one]) / unit[one]
    main = np.array([piece.rank >= Rank.MAIN for piece in mesh.pieces])[left]
    gap = np.abs(offset.imag).round(4)
    found = np.flatnonzero(
        (np.abs(turn) > _PARALLEL)
        & (gap > 0)
        & (gap <= np.where(main[one] & main[other], MAIN_TWINS, TWINS))
        & (np.abs(offset.real) < 0.45 * (np.abs(vector[one]) + np.abs(vector[other])))
    )
    found = found[np.argsort(gap[found], kind="stable")]
    flipped = offset.imag[found] < 0
    halves = [2 * left[one[found]] + flipped, 2 * left[other[found]] + (flipped ^ (turn[found] > 0))]
    return list(np.column_stack(halves).tolist())


def _follow(mesh: Mesh, out: int, back: int) -> list[_End]:
    """Step along the side that lags, for as long as the two stay side by side."""
    steps, sides = [_End(out, back)], {out >> 1, back >> 1}
    while True:
        if _overhang(mesh, steps[-1]) < 0:
            out = new = mesh.onward[out]
        else:
            back = new = mesh.before(back)
        if new >> 1 in sides or not _side_by_side(mesh, _End(out, back)):
            return steps
        sides.add(new >> 1)
        steps.append(_End(out, back))


def _side_by_side(mesh: Mesh, end: _End) -> bool:
    one, other = mesh.pieces[end.out >> 1], mesh.pieces[end.back >> 1]
    widest = MAIN_TWINS if one.rank == other.rank >= Rank.MAIN else TWINS
    facing = -(_heading(mesh, end.out) * _heading(mesh, end.back).conjugate()).real
    # The two legs of a hairpin bend are one stroke.
    return bool(one.stroke != other.stroke and facing > _ALONGSIDE and 0 < _gap(mesh, end) <= widest)


def _heading(mesh: Mesh, half: int) -> complex:
    vector = mesh.vector(half)
    return vector / abs(vector) if vector else 1


def _overhang(mesh: Mesh, end: _End) -> float:
    """How far `out` runs past the start of `back`."""
    across = mesh.start(end.out ^ 1) - mesh.start(end.back)
    return (across * (_heading(mesh, end.out) - _heading(mesh, end.back)).conjugate()).real / 2


def _gap(mesh: Mesh, end: _End) -> float:
    """The strip's width where the shorter side ends."""
    if _overhang(mesh, end) > 0:
        return ((mesh.start(end.back) - mesh.start(end.out)) / _heading(mesh, end.out)).imag
    return ((mesh.start(end.out ^ 1) - mesh.start(end.back)) / _heading(mesh, end.back)).imag


def _meets(mesh: Mesh, end: _End) -> bool:
    """Whether a short walk round the face leads from one side to the other."""
    half, walked = mesh.onward[end.out], 0.0
    while half not in (end.back, end.out) and walked < _FORK:
        half, walked = mesh.onward[half], walked + abs(mesh.vector(half))
    return half == end.back


def _close_strip(mesh: Mesh, steps: list[_End], bridges: KDTree) -> None:
    is_open = []
    for _ in range(2):
        steps = [_End(step.back, step.out) for step in reversed(steps)]
        is_open.append(not _meets(mesh, steps[-1]))
        # A ramp must leave its road before the bridge that it leads to.
        while is_open[-1] and _by_bridge(mesh, steps[-1], bridges):
            steps.pop()
            if not steps:
                return
    open_ends = list(compress([_End(steps[0].back, steps[0].out), steps[-1]], is_open))
    if not open_ends or not _are_twins(mesh, steps, open_ends):
        return
    for end in open_ends:
        _make_level(mesh, end)
    rungs = [mesh.join(end.out, end.back, _RUNG) for end in open_ends]
    if not close_face(mesh, rungs[0], circle=False):
        for rung in rungs:
            mesh.detach([rung, rung ^ 1])


def _by_bridge(mesh: Mesh, end: _End, bridges: KDTree) -> bool:
    place = mesh.start(end.back if _overhang(mesh, end) > 0 else end.out ^ 1)
    return bool(bridges.query((place.real, place.imag))[0] < _CLEAR_OF_BRIDGE)


def _are_twins(mesh: Mesh, steps: list[_End], open_ends: list[_End]) -> bool:
    sides = {step.out for step in steps}, {step.back for step in steps}
    length = min(sum(abs(mesh.vector(half)) for half in side) for side in sides)
    middle = steps[len(steps) // 2]
    if length < _SHORTEST or not _side_by_side(mesh, middle):
        return False
    if any(
        abs(_gap(mesh, end) - _gap(mesh, middle)) > _LEVEL + _MOST_SPREAD * length / 2 for end in open_ends
    ):
        return False
    low, high = sorted(mesh.pieces[half >> 1].rank for half in (middle.out, middle.back))
    pavement = low == Rank.PATH and Rank.STREET <= high < Rank.MOTORWAY
    return len(open_ends) == 1 or pavement or (low == high >= Rank.MAIN and length >= _SHORTEST_UNJOINED)


def _make_level(mesh: Mesh, end: _End) -> None:
    """Cut the side that runs on past the other."""
    overhang = _overhang(mesh, end)
    half = end.out if overhang > 0 else end.back ^ 1
    length = abs(mesh.vector(half))
    if _LEVEL < abs(overhang) < length:
        # The half keeps its number for the part within the strip.
        mesh.split(half, 1 - abs(overhang) / length)
