"""Centre lines as drawn to a network in which edges meet only at their ends."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.network import repairs
from urbanmorph_gis.network.change_log import ChangeLog
from urbanmorph_gis.network.linework import NOISE, Linework
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.network.segment_index import SegmentIndex

_MOST_ROUNDS = 50
# More unjoined crossings than this, for each junction, are too many to be bridges.
_PLAUSIBLE_BRIDGE_SHARE = 0.1
_FEW_CROSSINGS = 2


@dataclass(frozen=True)
class Cleaned:
    """A network and how it came about.

    Attributes:
        network: The clean network.
        changes: A row for each change: `problem`, input `line`, `x`, `y` and `metres` moved or dropped.
        crossings: (k, 2) the places where edges cross without meeting.
    """

    network: Network
    changes: pd.DataFrame
    crossings: Floats


def clean_lines(
    lines: Geometries, *, snap: float = 0.1, crossings: str = "bridge", levels: Floats | None = None
) -> Cleaned:
    """Split, snap and de-duplicate LineStrings in metres.

    The repairs repeat until none finds anything to do, so cleaning the result changes nothing.
    Lines of different `levels` meet only where they share a vertex.

    >>> tee = shapely.linestrings([[[0, 0], [10, 0]], [[4, 5], [4, 0.05]]])
    >>> clean_lines(tee).network.lengths.tolist()
    [4.0, 6.0, 5.0]
    """
    cleaned = repaired(lines, snap=snap, crossings=crossings, levels=levels)
    _warn_of_doubts(cleaned, snap, shapely.length(lines).sum(), trusted=levels is not None)
    return cleaned


def repaired(
    lines: Geometries, *, snap: float, crossings: str = "bridge", levels: Floats | None = None
) -> Cleaned:
    """As `clean_lines`, without its warnings."""
    snap = max(snap, NOISE)
    log = ChangeLog()
    with progress.task("Cleaning"):
        work = repairs.drop_repeated_vertices(Linework.from_lines(lines), log)
        for _ in range(_MOST_ROUNDS):
            tidy = _tidied(work, log, snap)
            index = SegmentIndex(tidy.points, tidy.first, tidy.second, snap)
            work = repairs.land_nodes_on_lines(tidy, log, snap, index, levels)
            if work is tidy and crossings == "join":
                work = repairs.join_crossings(tidy, log, index, levels)
            if work is tidy:
                work = repairs.join_overlaps(tidy, log, snap, index, levels)
            if work is tidy:
                break
        else:
            raise InputError(f"The lines are too tangled to snap at {snap:g} m. Pass a smaller --snap.")
        segments, along = index.crossings(NOISE)
        places = work.at(segments[:, 0], along[:, 0])
        network = work.network()
        _log_splits(network, log)
        return Cleaned(network, log.table(), places[repairs.distinct_places(places)])


def _tidied(work: Linework, log: ChangeLog, snap: float) -> Linework:
    """Apply the repairs that only remove, until they have nothing to do."""
    while len(work.line):
        before = work
        work = repairs.drop_duplicate_segments(work, log)
        work = repairs.drop_duplicate_edges(work, log, snap)
        work = repairs.merge_near_nodes(work, log, snap)
        work = repairs.drop_specks(work, log, snap) if len(work.line) else work
        if work is before:
            return work
    raise InputError(
        f"No line is longer than the snapping distance, {snap:g} m. Check the CRS, or pass a smaller --snap."
    )


def _log_splits(network: Network, log: ChangeLog) -> None:
    source, ends = network.source, network.ends
    cuts = np.flatnonzero((source[1:] == source[:-1]) & (ends[1:, 0] == ends[:-1, 1]))
    log.add("split", source[cuts], network.nodes[ends[cuts, 1]])


def _warn_of_doubts(cleaned: Cleaned, snap: float, drawn_length: float, *, trusted: bool) -> None:
    changes = cleaned.changes
    unjoined, junctions = len(cleaned.crossings), int((cleaned.network.degree > 2).sum())
    if not trusted and unjoined > max(_FEW_CROSSINGS, _PLAUSIBLE_BRIDGE_SHARE * junctions):
        progress.warn(
            f"Lines cross without a shared vertex at {unjoined:,} places, against {junctions:,} junctions. "
            "They are taken as bridges. If they are junctions, pass --crossings join."
        )
    collapsed = changes.metres[changes.problem == "zero_length"].sum() / drawn_length
    if collapsed > 0.01:
        progress.warn(f"Snapping at {snap:g} m removed {collapsed:.0%} of the length. Try a smaller --snap.")
    dropped = changes.line[changes.problem.isin(["duplicate", "zero_length"])]
    if lost := int((~np.isin(dropped.unique(), cleaned.network.source)).sum()):
        progress.warn(
            f"Lines left out because they repeat another or have no length: {lost:,}. "
            "The `problems` layer of `clean` lists them."
        )
