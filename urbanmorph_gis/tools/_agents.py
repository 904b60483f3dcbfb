"""Reading the ground for one of König and Bauriedel's models, running it, and making its result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from urbanmorph_gis.generators.animation import Film
from urbanmorph_gis.generators.koenig.ground import Ground, State
from urbanmorph_gis.generators.koenig.run import MAX_CELLS, Figures, Model, run
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools._rasters import raster_of
from urbanmorph_gis.tools._site import read_site

_DEFAULT_CELL = 10.0
_LEGEND = {
    State.EMPTY: ("Empty", "#ffffff"),
    State.BUILT: ("Settled", "#2f7d4f"),
    State.TRAIL: ("Trail", "#b5651d"),
    State.STREET: ("Street", "#e3d5b8"),
    State.BUILDING: ("Existing building", "#8c8c8c"),
    State.EXCLUDED: ("Excluded", "#cfe3f0"),
    State.ORIGIN: ("Origin", "#6a3d9a"),
    State.RESOURCE: ("Resource", "#7ddc1f"),
    State.INDUSTRY: ("Industry", "#2b6cb0"),
    State.SERVICE: ("Services", "#d7301f"),
}
_EXACT_IN_FLOAT32 = 2**24


class Simulation:
    """One call of a tool: its ground, then its run, then its result."""

    def __init__(
        self, sources: tuple[Any, Any, Any, Any], bridges: bool, cell: float | None, size: int, inputs: Inputs
    ) -> None:
        """`sources` are the streets, buildings, centres and excluded land."""
        given = dict(zip(("streets", "buildings", "centres", "exclude"), sources, strict=True))
        site = read_site(inputs, **given, cell=cell, default_cell=_DEFAULT_CELL, size=size, limit=MAX_CELLS)
        self.inputs, self.ground = inputs, Ground(site, bridges=bridges)

    def run(self, model: Model, steps: int, every: int | None, block: int, *, animated: bool) -> None:
        self._model = model
        self._film = Film(colours=[_LEGEND[state][1] for state in State]) if animated else None
        self._series = run(model, steps, every=every, block=block, film=self._film)

    def result(
        self, figures: Figures | None = None, layers: Mapping[str, GeoDataFrame] | None = None
    ) -> Result:
        model, ground, series = self._model, self.ground, self._series
        states = model.states()
        bands = {name: ground.raster(values) for name, values in {"state": states, **model.bands()}.items()}
        largest = max(np.nanmax(np.abs(values), initial=0) for values in bands.values())
        kind = np.float32 if largest <= _EXACT_IN_FLOAT32 else np.float64
        curves = {name: [row[name] for row in series] for name in series[0]}
        return Result(
            {
                **model.summary(),
                **(figures or {}),
                "entropy": series[-1]["entropy"],
                "box_dimension": series[-1]["box_dimension"],
                "steps": model.step,
                "cell_m": ground.site.grid.cell,
                "series": curves,
            },
            layers=layers,
            raster=raster_of(
                self.inputs,
                ground.site.grid,
                {name: values.astype(kind) for name, values in bands.items()},
                nodata=np.nan,
                palette={int(state): _LEGEND[state] for state in np.unique(states)},
            ),
            tables={"series": pd.DataFrame(curves).apply(pd.to_numeric)},
            files={"animation": self._film.gif()} if self._film else None,
        )
