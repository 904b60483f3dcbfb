"""Sums over the routes from many segments: what the searches by angle and by distance share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.graph.batches import Indices, Part, Tally, Workspaces, summed
from urbanmorph_gis.graph.choice import too_many_ties

_OF_CHOICE = ("choice", "weighted_choice")


def route_sums(
    prepare: Callable[..., Callable[[Indices], Part]],
    shared: tuple[Any, ...],
    origins: Ints,
    names: Sequence[str],
    *,
    segments: int,
    at_destinations: bool,
    chunk: int,
    label: str,
    radius: float,
) -> dict[str, Floats]:
    """Each segment's `choice`, `weighted_choice` and the sums called `names`.

    The last are credited to a route's origin or, if `at_destinations`, to its other end.
    """
    label += f" within {radius:g} m" if np.isfinite(radius) else ""
    sums, own = summed(prepare, shared, origins.astype(np.uint32), nodes=segments, chunk=chunk, label=label)
    columns = sums if at_destinations else np.hstack([sums, own])
    return dict(zip((*_OF_CHOICE, *names), columns.T, strict=True))


def in_turn(
    search: Callable[..., int],
    scratch: Callable[[], tuple[Any, ...]],
    names: Sequence[str],
    *,
    segments: int,
    at_destinations: bool,
) -> Callable[[Indices], Part]:
    """The work of `route_sums` for a kernel that searches from each origin in turn.

    `search` takes the origins, one thread's `scratch`, a row to fill for each origin, and a tally's arrays.
    It returns how many segments it has listed, or -1 if there are too many tied routes.
    """
    spaces = Workspaces(lambda: (scratch(), Tally(segments, len(_OF_CHOICE) + len(names) * at_destinations)))

    def work(origins: Indices) -> Part:
        own = np.empty((len(origins), len(names)))
        with spaces.borrowed() as (arrays, tally):
            tally.length = search(origins, *arrays, own, tally.sums, tally.is_listed, tally.listed)
            if tally.length < 0:
                raise too_many_ties()
            return tally.take(own)

    return work
