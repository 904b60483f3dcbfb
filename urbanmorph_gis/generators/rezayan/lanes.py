"""Lanes, which join a free space that the rules left cut off to the passages."""

import heapq
from collections.abc import Collection

import numpy as np
from scipy import ndimage

from urbanmorph_gis.arrays import Bools
from urbanmorph_gis.generators.rezayan.rules import BUILDING, EMPTY, FREE, ROAD, Land

# What a lane pays for a cell. Taking a new building also costs the cell on which it is built again.
_COSTS = {FREE: 0, EMPTY: 1, BUILDING: 2}
_LAST_RESORT = 1000


def joined_passages(land: Land) -> Bools:
    """The roads and the free spaces that lead to one. Without roads, the largest piece of free space."""
    return _pieces_at(np.isin(land, (FREE, ROAD)), land == ROAD)


def within_reach(land: Land, joined: Bools) -> Bools:
    """Where a lane from these passages could go. Without any, the largest piece of open land."""
    return _pieces_at(np.isin(land, (EMPTY, FREE)) | joined, joined)


def _pieces_at(cells: Bools, marks: Bools) -> Bools:
    labels, count = ndimage.label(cells)
    wanted = np.zeros(count + 1, bool)
    wanted[labels[marks] if marks.any() else np.bincount(labels[cells], minlength=1).argmax()] = True
    return np.asarray(wanted[labels] & cells)


def lane_from(
    front: int, land: Land, joined: Bools, new: Collection[int], own: int, seeds: Collection[int]
) -> list[int]:
    """The cells of the cheapest way from a free space to a joined passage, in the flattened land.

    Of the buildings it can take only `new` ones, and its `own` or the `seeds` only if there is no other way.
    """
    columns = land.shape[1]
    uses, ends = land.ravel().data, joined.ravel().data
    before, waiting = {front: front}, [(0, 0, front)]
    while waiting:
        cost, _, cell = heapq.heappop(waiting)
        for beside in (cell + columns, cell + 1, cell - 1, cell - columns):
            if ends[beside]:
                lane = [cell]
                while lane[-1] != front:
                    lane.append(before[lane[-1]])
                return lane
            use = uses[beside]
            if beside not in before and (beside in new or use in (EMPTY, FREE)):
                before[beside] = cell
                toll = _LAST_RESORT if use == BUILDING and (beside == own or beside in seeds) else _COSTS[use]
                heapq.heappush(waiting, (cost + toll, len(before), beside))
    return [front]
