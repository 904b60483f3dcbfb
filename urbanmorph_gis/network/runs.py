"""Stringing edges into runs. Edge e has the ends 2e and 2e + 1."""

import numpy as np

from urbanmorph_gis.arrays import Bools, Ints
from urbanmorph_gis.kernels import kernel


def passing_pairs(ends: Ints) -> Ints:
    """The (k, 2) ends that meet each other and no third, given the (n, 2) nodes of the edges."""
    node = ends.ravel()
    alone = np.flatnonzero(np.bincount(node)[node] == 2)
    return alone[np.argsort(node[alone], kind="stable")].reshape(-1, 2)


def runs(edges: int, pairs: Ints) -> tuple[Ints, Ints]:
    """Walk on through each of the `pairs` of ends: open runs first, then closed rings.

    Gives, in the order walked, the end by which each edge is entered and the number of its run.

    >>> [part.tolist() for part in runs(3, np.array([[1, 5]]))]
    [[0, 5, 2], [0, 0, 1]]
    """
    partner = np.full(2 * edges, -1, np.int64)
    partner[pairs] = pairs[:, ::-1]
    entry, run = np.empty((2, edges), np.int64)
    _walk(partner, np.zeros(edges, np.bool_), entry, run)
    return entry, run


@kernel
def _walk(partner: Ints, walked: Bools, entry: Ints, run: Ints) -> None:
    length = count = 0
    for rings in range(2):
        for start in range(len(partner)):
            if walked[start // 2] or (partner[start] >= 0 and not rings):
                continue
            end = start
            while end >= 0 and not walked[end // 2]:
                walked[end // 2] = True
                entry[length], run[length] = end, count
                length += 1
                end = partner[end ^ 1]
            count += 1
