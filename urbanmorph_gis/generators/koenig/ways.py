"""What an agent knows of the way home: for each cell, the moves that start a way of least effort."""

import numpy as np

from urbanmorph_gis.arrays import Bools, Ints
from urbanmorph_gis.generators.koenig.ground import DIAGONAL, DOWN, OFF_STREET, RIGHT, STRAIGHT, Bytes
from urbanmorph_gis.kernels import inline_kernel, kernel

_BUCKETS = 16  # More than the effort of any one move.
_UNSEEN = 2**31 - 1
_LOWEST_BIT = (
    np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
    .argmax(axis=1)
    .astype(np.uint8)
)


@kernel
def survey(ways: Bytes, home: int, start: int, moves: Bytes, streets: Bools, offsets: Ints) -> None:
    """Set bit d of `ways[0]` where move d starts a best way to `home`, out to well beyond `start`.

    If there is a `ways[1]`, it gets the moves that gain any ground at all.
    Dijkstra's search with a ring of buckets. Most trips are short, so the rest of the map can wait
    until an agent gets there.
    """
    effort = np.full(len(moves), _UNSEEN, np.int32)
    buckets = np.empty((_BUCKETS, len(moves)), np.int32)
    sizes = np.zeros(_BUCKETS, np.int64)
    effort[home], buckets[0, 0], sizes[0] = 0, home, 1
    level, waiting = 0, 1
    while waiting and 2 * level <= 3 * np.int64(effort[start]):
        bucket = level % _BUCKETS
        for place in range(sizes[bucket]):
            cell = buckets[bucket, place]
            if effort[cell] != level:
                continue
            best = gains = 0
            for move in range(8):
                if moves[cell] >> move & 1:
                    other = np.uintp(cell + offsets[move])
                    cost = DIAGONAL if move & 1 else STRAIGHT
                    cost *= 1 if streets[cell] and streets[other] else OFF_STREET
                    best |= (effort[other] == level - cost) << move
                    gains |= (effort[other] < level) << move
                    if level + cost < effort[other]:
                        effort[other] = level + cost
                        later = (level + cost) % _BUCKETS
                        buckets[later, sizes[later]] = other
                        sizes[later] += 1
                        waiting += 1
            ways[-1, cell] = gains
            ways[0, cell] = best
        waiting -= sizes[bucket]
        sizes[bucket] = 0
        level += 1


@inline_kernel
def open_ways(down: int, right: int) -> int:
    """What `survey` would find on empty ground, for a home that lies `down` and `right` of the agent."""
    ways = 0
    if abs(right) > abs(down):
        ways = 1 if right > 0 else 1 << 4
    elif abs(down) > abs(right):
        ways = 1 << 2 if down > 0 else 1 << 6
    if down and right:
        ways |= 1 << ((1 if right > 0 else 3) if down > 0 else (7 if right > 0 else 5))
    return ways


@inline_kernel
def straightest(ways: int, down: int, right: int, line_down: int, line_right: int) -> int:
    """The move among `ways` that ends nearest the straight line from where the agent turned back to its home.

    Home lies `down` and `right` of the agent, and `line_down` and `line_right` of where it turned.
    """
    best, least = 0, 2**62
    while ways:
        move = _LOWEST_BIT[np.uintp(ways)]
        ways &= ways - 1
        off_line = abs((down - DOWN[move]) * line_right - (right - RIGHT[move]) * line_down)
        if off_line < least:
            best, least = move, off_line
    return best


@inline_kernel
def open_gains(down: int, right: int) -> int:
    """The moves that end nearer a home that lies `down` and `right` of the agent."""
    gains = 0
    for move in range(8):
        gains |= ((down - DOWN[move]) ** 2 + (right - RIGHT[move]) ** 2 < down**2 + right**2) << move
    return gains
