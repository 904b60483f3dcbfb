"""What the five models have in common, and running one while measuring its pattern."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.pattern import box_dimension, entropy
from urbanmorph_gis.arrays import Bools
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.generators.animation import Film
from urbanmorph_gis.generators.koenig.ground import Bytes, Ground, State
from urbanmorph_gis.raster.regions import CORNERS_TOO

MAX_CELLS = 4_000_000
MAX_SAMPLES = 100_000
SAMPLES = 50
_MOVES_PER_CHUNK = 5_000_000  # About a fifth of a second between chances to stop.

Figures = dict[str, Any]


class Model(ABC):
    """A model part of the way through its run. How the run is cut into calls changes nothing."""

    def __init__(self, ground: Ground) -> None:
        self.ground = ground
        self.step = 0
        self.finished = False
        """Set when no further step could change anything."""

    @abstractmethod
    def advance(self, stop: int) -> None:
        """Run up to step `stop`, or until finished."""

    @abstractmethod
    def step_cost(self) -> int:
        """Roughly how many agents' moves the next step is worth."""

    @abstractmethod
    def states(self) -> Bytes:
        """The `State` of each cell."""

    @abstractmethod
    def bands(self) -> dict[str, NDArray[Any]]:
        """The other values of each cell. NaN is no value."""

    @abstractmethod
    def sample(self) -> Figures:
        """A row of the time series. Rates cover the steps since the last call."""

    @abstractmethod
    def summary(self) -> Figures:
        """The figures of the run so far."""

    def interval(self, steps: int) -> int:
        """The steps to the next row of the time series, in a run of `steps`."""
        return -(-steps // SAMPLES)

    def pattern(self) -> Bools:
        """The cells whose entropy and dimension are measured."""
        built = np.zeros(len(State), bool)
        built[[State.BUILT, State.BUILDING, State.INDUSTRY, State.SERVICE]] = True
        return built[self.states()]

    def cluster_figures(self, cells: Bools) -> Figures:
        """The number of cells, and of groups of them that touch at a side or a corner."""
        labels, clusters = ndimage.label(self.ground.raster(cells), CORNERS_TOO)
        largest = np.bincount(labels.ravel())[1:].max(initial=0)
        return {"built_cells": int(cells.sum()), "clusters": clusters, "largest_cluster": int(largest)}


def run(
    model: Model, steps: int, *, every: int | None = None, block: int = 2, film: Film | None = None
) -> list[Figures]:
    """Run a model, and return its time series: a row at the start, each `every` steps, and at the end.

    Without `every` the model spaces the rows, so that their number does not grow with the run.
    """
    if every and steps > every * MAX_SAMPLES:
        raise LimitError(
            f"A row every {every:,} of {steps:,} steps is past the limit of {MAX_SAMPLES:,} rows. "
            f"Give --every {-(-steps // MAX_SAMPLES):,} or more."
        )
    ground, series = model.ground, []
    with progress.task("Growing", steps) as advance:
        while True:
            pattern = ground.raster(model.pattern())
            measures = {"entropy": entropy(pattern, block), "box_dimension": box_dimension(pattern)}
            series.append({"step": model.step, **measures, **model.sample()})
            if film is not None:
                film.add(model.step, ground.raster(model.states()))
            if model.finished or model.step == steps:
                return series
            next_row = min(model.step + (every or model.interval(steps)), steps)
            while model.step < next_row and not model.finished:
                start = model.step
                model.advance(min(start + max(_MOVES_PER_CHUNK // model.step_cost(), 1), next_row))
                advance(model.step - start)
