"""The measures by which König and Bauriedel's claims are judged."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.stats import spearmanr

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.generators.koenig.ground import State
from urbanmorph_gis.toolkit.result import Result


class Runs:
    """A tool's results for the seeds 0, 1, 2 and so on."""

    def __init__(self, tool: Callable[..., Result], seeds: int, **options: Any) -> None:
        self.results = [tool(seed=seed, **options) for seed in range(seeds)]

    def figure(self, name: str) -> Floats:
        return np.array([result.summary[name] for result in self.results], float)

    def at(self, step: int, name: str = "mean_travel_time") -> Floats:
        """A value of the time series."""
        return np.array([result.series.set_index("step")[name][step] for result in self.results], float)

    def flow_on_distance(self) -> Floats:
        """The rank correlation of a resource's flow with its distance."""
        return np.array([spearmanr(r.flows.distance_m, r.flows.flow).statistic for r in self.results])

    def cells_to_resource(self) -> Floats:
        """The mean distance from an agent's home to the nearest resource."""
        means = []
        for raster in (result.raster for result in self.results if result.raster):
            bands = dict(zip(raster.names, raster.bands, strict=True))
            resources = np.isin(bands["state"], [State.RESOURCE, State.INDUSTRY, State.SERVICE])
            means.append(np.average(ndimage.distance_transform_edt(~resources), weights=bands["residents"]))
        return np.array(means)
