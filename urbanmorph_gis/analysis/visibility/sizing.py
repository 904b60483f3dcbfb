"""Choosing a cell size, and refusing one that is too small before any time is spent on it."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.visibility.isovists import isovists
from urbanmorph_gis.analysis.visibility.sight import NEXT_CELL
from urbanmorph_gis.analysis.visibility.space import Space
from urbanmorph_gis.errors import InputError, LimitError

MAX_CELLS = 1_000_000
MAX_EXACT_CELLS = 250_000
MAX_PIXELS = 16_000_000
MAX_RUNS = 250_000_000
MAX_STEPS = 500_000_000_000
_SLOW = {MAX_EXACT_CELLS: 120_000, MAX_STEPS: 30_000_000_000}  # past about a minute
_FEWEST, _MOST = 2_500, 50_000  # cells, by default
_ACROSS = 6  # cells across the usual street or room
_PROBES = 200
_ROUND_SIZES = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


def _roughly(amount: float) -> str:
    return f"about {float(f'{amount:.3g}'):,.0f}" if amount < 1e15 else "countless"


@dataclass(frozen=True)
class Job:
    """What is asked for. `origins` is the size of the sample, if there is one."""

    space: Space
    area: float
    perimeter: float
    reach: float
    whole_map: bool
    measures: Collection[str]
    origins: int | None

    def usual_cell(self) -> float:
        """A round size that puts several cells across the usual street, unless that makes too many."""
        cell = min(
            2 * self.area / self.perimeter / _ACROSS, math.sqrt(self.area / _FEWEST), self.reach / _ACROSS
        )
        power = math.floor(math.log10(cell))
        sizes = [float(f"{size}e{tens}") for tens in range(power - 1, power + 9) for size in _ROUND_SIZES]
        wanted = max(size for size in sizes if size <= cell)
        return next(
            size for size in sizes if size >= wanted and self.area / size**2 <= _MOST and self._fits(size)
        )

    def check(self, cell: float) -> None:
        """Raise if the job is past a limit, and say what would fit."""
        for what, amount, limit, can_sample in self._demands(cell):
            if amount > limit:
                fitting = max(cell, math.sqrt(self.area / MAX_CELLS))
                while not self._fits(fitting := float(f"{fitting * 1.06:.2g}")):
                    pass
                sample = " To estimate instead, pass --sample 1000." if can_sample else ""
                raise LimitError(
                    f"Cells of {cell:g} m make {_roughly(amount)} {what}, past the limit of {limit:,}. "
                    f"Use --cell {fitting:g} or more, or take a smaller area.{sample}"
                )
            if can_sample and amount > _SLOW.get(limit, limit):
                progress.note(
                    f"This is slow: {_roughly(amount)} {what}. To estimate instead, pass --sample 1000."
                )
        if self.reach < NEXT_CELL * cell:
            raise InputError(
                f"A range of {self.reach:g} m does not reach the next cells, at a size of {cell:g} m. "
                f"Give --range {NEXT_CELL * cell:g} or more, or a smaller --cell."
            )

    def _fits(self, cell: float) -> bool:
        return all(amount <= limit for _, amount, limit, _ in self._demands(cell))

    def _demands(self, cell: float) -> Iterator[tuple[str, float, int, bool]]:
        """What is counted, how many there would be, the limit, and whether sampling would help."""
        cells, exact = self.area / cell / cell, self.origins is None
        yield "cells", cells, MAX_CELLS, False
        pixels = np.prod(np.ptp(self.space.points, axis=0) / cell + 2)
        yield "pixels in the raster", float(pixels), MAX_PIXELS, False
        if self.whole_map and exact:
            yield "cells to measure exactly at radius n", cells, MAX_EXACT_CELLS, True
        if cells < _MOST / 5:
            return
        outline, area, area_squared, moment = self._usual_view
        yield "rows of cells in view", cells * outline / math.pi / cell, MAX_RUNS, False
        links = cells * area / cell**2
        if {"clustering", "controllability"} & set(self.measures):
            yield "steps for clustering", cells * area_squared / cell**4 / 128, MAX_STEPS, False
        if "through-vision" in self.measures:
            yield "steps for through vision", cells * moment / cell**3 / 4, MAX_STEPS, False
        by_walls = links * min(NEXT_CELL * cell * self.perimeter / self.area, 1)
        if {"metric", "angular"} & set(self.measures):
            steps = min(self.origins or cells, cells) * by_walls
            yield "steps for metric or angular depth", steps, MAX_STEPS, exact

    @cached_property
    def _usual_view(self) -> tuple[float, ...]:
        """The means of an isovist's perimeter, area, area squared, and area times greatest radius."""
        corners = self.space.triangles
        sizes = np.cumsum(np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])))
        chosen = np.searchsorted(sizes, (np.arange(_PROBES) + 0.5) / _PROBES * sizes[-1]).astype(np.int64)
        seen = isovists(self.space, corners[chosen].mean(axis=1), chosen, self.reach)[0]
        area = seen["area_m2"]
        return tuple(np.mean([seen["perimeter_m"], area, area**2, area * seen["max_radial_m"]], axis=1))
