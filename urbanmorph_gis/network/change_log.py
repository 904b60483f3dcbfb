"""The record of what cleaning changes."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.network.linework import NOISE, Linework


@dataclass
class ChangeLog:
    """Batches of changes: their kind, and for each its input line, place and size in metres."""

    batches: list[tuple[str, Ints, Floats, Floats]] = field(default_factory=list)
    dropped: list[tuple[Ints, Floats]] = field(default_factory=list)
    """Batches of the segments that were dropped: their input lines, and their ends as (k, 2, 2)."""

    def add(self, kind: str, lines: Ints, places: Floats, metres: Floats | None = None) -> None:
        """Record changes of one kind."""
        self.batches.append((kind, lines, places, np.full(len(lines), np.nan) if metres is None else metres))

    def add_dropped(self, kind: str, work: Linework, dropped: Bools) -> None:
        """Record each unbroken run of dropped segments once."""
        segments = np.flatnonzero(dropped)
        if len(segments):
            ends = np.column_stack([work.first[segments], work.second[segments]])
            self.dropped.append((work.line[segments], work.points[ends]))
            breaks = (np.diff(segments) > 1) | (np.diff(work.line[segments]) != 0)
            starts = np.flatnonzero(np.concatenate([[True], breaks]))
            metres = np.add.reduceat(work.lengths[segments], starts)
            self.add(kind, work.line[segments[starts]], work.at(segments[starts], 0.5), metres)

    def add_moves(self, work: Linework, moved_to: Floats) -> None:
        """Record every line at a vertex that moves."""
        distance = np.hypot(*(moved_to - work.points).T)
        vertices, lines = np.concatenate([work.first, work.second]), np.tile(work.line, 2)
        moves = distance[vertices] > NOISE
        lines, vertices = np.unique(np.stack([lines[moves], vertices[moves]]), axis=1)
        self.add("snapped", lines, moved_to[vertices], distance[vertices])

    def snapped_to(self, places: Floats) -> Bools:
        """Which of these places an end has been moved to."""
        targets = [batch[2] for batch in self.batches if batch[0] == "snapped"]
        return np.isin(places @ [1, 1j], np.concatenate([places[:0], *targets]) @ [1, 1j])

    def table(self) -> pd.DataFrame:
        """A row for each change."""
        kinds, lines, places, metres = zip(*self.batches, strict=True)
        x, y = np.concatenate(places).T
        problem = np.repeat(np.array(kinds, dtype=object), [len(batch) for batch in lines])
        return pd.DataFrame(
            {
                "problem": problem,
                "line": np.concatenate(lines),
                "x": x,
                "y": y,
                "metres": np.concatenate(metres),
            }
        )
