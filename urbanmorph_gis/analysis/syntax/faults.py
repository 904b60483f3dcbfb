"""Telling the user what is doubtful in a map, row by row."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Ints


@dataclass
class Faults:
    """The rows that have each kind of fault."""

    size: int
    rows: dict[str, Ints] = field(default_factory=dict)

    def add(self, kind: str, rows: Ints, message: str) -> None:
        """Record `rows`, and warn of them if there are any."""
        self.rows[kind] = rows
        if len(rows):
            progress.warn(f"{message}: {len(rows):,} (marked '{kind}' in the problem field).")

    def add_invalid(self, usable: Ints) -> None:
        """Record every row but the `usable` ones."""
        rows = self.rows["invalid"] = np.flatnonzero(np.bincount(usable, minlength=self.size) == 0)
        if len(rows):
            progress.warn(
                "Invalid rows (no geometry, no length, or not one line), which are not measured: "
                f"{len(rows):,}, the first being row {rows[0]} (counting from 0)."
            )

    def add_islands(self, rows: Ints, component: Ints, noun: str, *, null: bool = True) -> None:
        """Record what lies outside component 0, the largest. `null` says that isolated rows get no values."""
        alone = np.bincount(component)[component] == 1
        outcome = " and get NULL measures" if null else ""
        self.add("isolated", rows[alone], f"Isolated {noun}, which meet no other{outcome}")
        self.add(
            "island",
            rows[~alone & (component > 0)],
            f"{noun.capitalize()} on islands apart from the main network, measured within their own island",
        )

    def at(self, rows: Ints) -> "Faults":
        """The faults of a table that is made of these rows."""
        return Faults(
            len(rows), {kind: np.flatnonzero(np.isin(rows, own)) for kind, own in self.rows.items()}
        )

    def labels(self) -> NDArray[np.object_]:
        """Each row's faults as text, or None."""
        labels = np.full(self.size, None, dtype=object)
        marked: Bools = np.zeros(self.size, bool)
        for kind, rows in self.rows.items():
            labels[rows[marked[rows]]] += f", {kind}"
            labels[rows[~marked[rows]]] = kind
            marked[rows] = True
        return labels

    def counts(self) -> dict[str, int]:
        """How many rows have each fault that occurs."""
        return {kind: len(rows) for kind, rows in self.rows.items() if len(rows)}


def by_size(labels: Ints, order: Ints) -> Ints:
    """Renumber components from the largest down. Equal ones go by their first member in `order`."""
    first = np.unique(labels[order], return_index=True)[1]
    return np.argsort(np.lexsort((first, -np.bincount(labels))))[labels]
