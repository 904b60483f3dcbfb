"""A skeleton's links as chains of cells between junctions, and the pruning of its spurs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.kernels import kernel
from urbanmorph_gis.raster.skeleton import Skeleton

# A spur into a square corner reaches 0.41 radii beyond the junction's own circle, and one into a 70-degree
# corner 0.74. A street reaches further.
_SPUR_RADII = 0.75
_SPUR_CELLS = 1.0


@dataclass(frozen=True, eq=False)
class Chains:
    """Chain i is the skeleton's `points[offsets[i]:offsets[i + 1]]`. A ring ends where it starts."""

    skeleton: Skeleton
    points: Ints
    offsets: Ints

    @cached_property
    def owner(self) -> Ints:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    @cached_property
    def ends(self) -> Ints:
        return np.column_stack([self.points[self.offsets[:-1]], self.points[self.offsets[1:] - 1]])

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(self.ends.ravel(), minlength=len(self.skeleton.radii))

    @cached_property
    def along(self) -> Floats:
        """Each point's distance from the start of its chain."""
        total = np.r_[0, np.hypot(*np.diff(self.skeleton.cells[self.points], axis=0).T).cumsum()]
        return np.asarray(total[: len(self.points)] - total[self.offsets[:-1]][self.owner])

    @cached_property
    def lengths(self) -> Floats:
        return self.along[self.offsets[1:] - 1]

    def links(self, kept: Bools) -> Ints:
        """The links that join two kept points."""
        first = np.flatnonzero((self.owner[:-1] == self.owner[1:]) & kept[:-1] & kept[1:])
        return np.column_stack([self.points[first], self.points[first + 1]])


def chains_of(skeleton: Skeleton, links: Ints) -> Chains:
    slots = np.argsort(links.ravel(), kind="stable")
    starts = np.r_[0, np.bincount(links.ravel(), minlength=len(skeleton.radii)).cumsum()]
    return Chains(skeleton, *_walk(np.ascontiguousarray(links).ravel(), slots, starts))


def pruned(chains: Chains) -> Chains:
    """Drop dead ends that only reach into a corner or a dent of the wall, and trim those that end in one."""
    radii = chains.skeleton.radii
    while True:
        end_radii, is_tip = radii[chains.ends], chains.degree[chains.ends] == 1
        beyond = chains.lengths[:, None] + end_radii - end_radii[:, ::-1]
        at_junction = chains.degree[chains.ends[:, ::-1]] > 2
        spur = (is_tip & at_junction & (beyond < _SPUR_RADII * end_radii[:, ::-1] + _SPUR_CELLS)).any(axis=1)
        if not spur.any():
            break
        chains = chains_of(chains.skeleton, chains.links(~spur[chains.owner]))
    chains = chains_of(chains.skeleton, chains.links(~_tails(chains)))
    # A closed pocket not much longer than it is wide is a yard, with no line to speak of.
    alone = (chains.degree[chains.ends] == 1).all(axis=1)
    pocket = alone & (chains.lengths < radii[chains.ends].sum(axis=1) + _SPUR_CELLS)
    return chains_of(chains.skeleton, chains.links(~pocket[chains.owner]))


def _tails(chains: Chains) -> Bools:
    """The last points of dead ends where the clearance falls as fast as it does towards a corner."""
    radii = chains.skeleton.radii[chains.points]
    tail = np.zeros(len(radii), bool)
    for side, distance in enumerate([chains.along, chains.lengths[chains.owner] - chains.along]):
        tip = chains.ends[chains.owner, side]
        gain = (radii - chains.skeleton.radii[tip] - 0.5 * distance) * (chains.degree[tip] == 1)
        best = np.maximum.reduceat(gain, chains.offsets[:-1])[chains.owner] if len(gain) else gain
        cut = np.zeros(len(chains.ends))
        widest = (gain == best) & (best > 0.25) & (chains.degree[chains.points] < 3)
        cut[chains.owner[widest]] = distance[widest]
        tail |= distance < cut[chains.owner]
    return tail


@kernel
def _walk(link_ends: Ints, slots: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """`slots` lists each point's places in `link_ends`; the other end of a link is at `slot ^ 1`."""
    walked = np.zeros(len(link_ends) // 2, np.bool_)
    points, offsets = np.empty(len(link_ends), np.int64), np.zeros(len(walked) + 1, np.int64)
    size = count = 0
    for rings in range(2):  # What is left once every junction and dead end is done has neither.
        for first in range(len(starts) - 1):
            if not rings and starts[first + 1] - starts[first] == 2:
                continue
            for k in range(starts[first], starts[first + 1]):
                slot = slots[k]
                if walked[slot >> 1]:
                    continue
                points[size] = first
                size += 1
                while not walked[slot >> 1]:
                    walked[slot >> 1] = True
                    point = link_ends[slot ^ 1]
                    points[size] = point
                    size += 1
                    if starts[point + 1] - starts[point] == 2:
                        slot = slots[starts[point]] + slots[starts[point] + 1] - (slot ^ 1)
                count += 1
                offsets[count] = size
    return points[:size], offsets[: count + 1]
