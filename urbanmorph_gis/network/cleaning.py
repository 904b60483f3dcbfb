"""Centre lines as drawn to a network in which edges meet only at their ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.network import repairs
from urbanmorph_gis.network.change_log import ChangeLog
from urbanmorph_gis.network.doubts import near_misses, snap_that_joins
from urbanmorph_gis.network.levels import Levels, part_levels, warn_of_joined_levels, warn_of_levels
from urbanmorph_gis.network.linework import NOISE, Linework
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.network.segment_index import SegmentIndex

# Real maps settle in a few rounds. After these, vertices are pinned, which ends any tangle.
_FREE_ROUNDS = 10
_MOST_ROUNDS = 200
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
        dropped: Batches of dropped segments: their input lines, and their ends as (k, 2, 2).
        by_level: For each crossing, whether the lines' levels account for it.
    """

    network: Network
    changes: pd.DataFrame
    crossings: Floats
    dropped: Sequence[tuple[Ints, Floats]]
    by_level: Bools | None = None


def clean_lines(
    lines: Geometries, *, snap: float = 0.1, crossings: str = "bridge", levels: Levels | None = None
) -> Cleaned:
    """Split, snap and de-duplicate LineStrings in metres.

    The repairs repeat until none finds anything to do, so cleaning the result changes nothing.
    Lines that cross at different `levels` do not meet, even at a shared vertex.

    >>> tee = shapely.linestrings([[[0, 0], [10, 0]], [[4, 5], [4, 0.05]]])
    >>> clean_lines(tee).network.lengths.tolist()
    [4.0, 6.0, 5.0]
    """
    cleaned = repaired(lines, snap=snap, crossings=crossings, levels=levels)
    _warn_of_doubts(cleaned, snap, shapely.length(lines).sum())
    if levels is not None and cleaned.by_level is not None:
        apart = cleaned.by_level if crossings == "join" else cleaned.changes.problem == "parted"
        warn_of_levels(levels, int(apart.sum()))
        warn_of_joined_levels(levels, int((cleaned.changes.problem == "levels_joined").sum()))
    return _with_near_misses(cleaned, max(snap, NOISE), levels)


def repaired(
    lines: Geometries, *, snap: float, crossings: str = "bridge", levels: Levels | None = None
) -> Cleaned:
    """As `clean_lines`, without its warnings."""
    snap = max(snap, NOISE)
    log = ChangeLog()
    with progress.task("Cleaning"):
        work = repairs.drop_repeated_vertices(Linework.from_lines(lines), log)
        reach = max(snap, repairs.DRAWN_ON_LINE)
        for round_number in range(_MOST_ROUNDS):
            pinned = round_number >= _FREE_ROUNDS
            tidy = _tidied(work, log, snap)
            index = SegmentIndex(tidy.points, tidy.first, tidy.second, reach)
            work = repairs.land_nodes_on_lines(tidy, log, snap, index, levels, pinned=pinned)
            if work is tidy:
                work = repairs.join_overlaps(tidy, log, snap, index, levels, pinned=pinned)
            if work is tidy and crossings == "join":
                work = repairs.join_crossings(tidy, log, index, levels)
            if work is tidy:
                break
        else:
            work = _left_tangled(tidy, work, log, snap)
        if levels is not None:
            work = part_levels(work, log, snap, levels)
        if work is not tidy:
            index = SegmentIndex(work.points, work.first, work.second, reach)
        segments, along = index.crossings(NOISE)
        places = work.at(segments[:, 0], along[:, 0])
        once = repairs.distinct_places(places)
        by_level = None if levels is None else levels.apart(work.line[segments[once]], places[once])
        network = work.network()
        _log_splits(network, log)
        return Cleaned(network, log.table(), places[once], log.dropped, by_level)


def _left_tangled(before: Linework, after: Linework, log: ChangeLog, snap: float) -> Linework:
    """One knot that will not settle must not cost the whole map."""
    links = [
        work.points[work.first] @ [1, 1j] + work.points[work.second] @ [1j, 1] for work in (before, after)
    ]
    restless = np.flatnonzero(~np.isin(links[1], links[0]))
    log.add("tangled", after.line[restless], after.at(restless, 0.5))
    progress.warn(
        f"Pieces of line that lie too close together for snapping to settle: {len(restless):,}. "
        "The `problems` layer of `clean` marks them as tangled."
    )
    return _tidied(after, log, snap)


def _tidied(work: Linework, log: ChangeLog, snap: float) -> Linework:
    """Apply the repairs that only remove, until they have nothing to do."""
    while len(work.line):
        before = work
        work = repairs.drop_duplicate_segments(work, log)
        work = repairs.drop_duplicate_edges(work, log, snap)
        work = repairs.merge_near_nodes(work, log, snap)
        work = repairs.drop_specks(work, log, snap) if len(work.line) else work
        work = repairs.drop_stray_vertices(work, log, snap) if work is before else work
        if work is before:
            return work
    raise InputError(
        f"No line is longer than the snapping distance, {snap:g} m. Check the CRS, or pass a smaller --snap."
    )


def _log_splits(network: Network, log: ChangeLog) -> None:
    source, ends = network.source, network.ends
    cuts = np.flatnonzero((source[1:] == source[:-1]) & (ends[1:, 0] == ends[:-1, 1]))
    log.add("split", source[cuts], network.nodes[ends[cuts, 1]])


def _with_near_misses(cleaned: Cleaned, snap: float, levels: Levels | None) -> Cleaned:
    edges, places, gaps = near_misses(cleaned.network, snap, levels)
    if not len(edges):
        return cleaned
    progress.warn(
        f"Ends that stop just short of a line, by up to {gaps.max():.2g} m, and are not joined to it: "
        f"{len(gaps):,}. The `problems` layer of `clean` shows where. To join them, pass "
        f"--snap {snap_that_joins(gaps):g}."
    )
    log = ChangeLog()
    log.add("near_miss", cleaned.network.source[edges], places, gaps)
    return replace(cleaned, changes=pd.concat([cleaned.changes, log.table()], ignore_index=True))


def _warn_of_doubts(cleaned: Cleaned, snap: float, drawn_length: float) -> None:
    changes, junctions = cleaned.changes, int((cleaned.network.degree > 2).sum())
    unjoined = len(cleaned.crossings) - (0 if cleaned.by_level is None else int(cleaned.by_level.sum()))
    if unjoined > max(_FEW_CROSSINGS, _PLAUSIBLE_BRIDGE_SHARE * junctions):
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
