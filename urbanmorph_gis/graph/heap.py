"""A binary heap of states for use inside kernels: least angle first, then fewest metres."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from urbanmorph_gis.kernels import inner_kernel

SAME_METRES = 1e-7
"""Routes whose lengths differ by less are equally long. Segments must be much longer than this."""
ENTRY = np.dtype([("angle", np.int64), ("metres", np.float64), ("state", np.uint64)])
Records = NDArray[np.void]
Index = int | np.integer[Any]


@inner_kernel
def push(heap: Records, size: int, angle: int, metres: float, state: Index) -> int:
    """Add an entry and return the new size."""
    at = np.uint64(size)
    while at:
        parent = (at - np.uint64(1)) >> np.uint64(1)
        if not _sooner(angle, metres, heap[parent]):
            break
        heap[at] = heap[parent]
        at = parent
    heap[at]["angle"], heap[at]["metres"], heap[at]["state"] = angle, metres, state
    return size + 1


@inner_kernel
def pop(heap: Records, size: int) -> int:
    """Remove `heap[0]` and return the new size."""
    size -= 1
    angle, metres = heap[size]["angle"], heap[size]["metres"]
    at, child = 0, 1
    while child < size:
        # Past the end lies the entry being moved, which is harmless to compare with.
        sibling = heap[np.uint64(child + 1)]
        child += _sooner(sibling["angle"], sibling["metres"], heap[np.uint64(child)])
        if _sooner(angle, metres, heap[np.uint64(child)]):
            break
        heap[np.uint64(at)] = heap[np.uint64(child)]
        at, child = child, 2 * child + 1
    heap[at] = heap[size]
    return size


@inner_kernel
def _sooner(angle: int, metres: float, entry: np.void) -> bool:
    return bool((angle < entry["angle"]) | ((angle == entry["angle"]) & (metres < entry["metres"])))
