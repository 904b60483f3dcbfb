"""One run of any of König and Bauriedel's five models, and the options that they share."""

from collections.abc import Mapping
from typing import Annotated

import geopandas as gpd
import numpy as np
import pandas as pd

from urbanmorph_gis.generators.animation import Film
from urbanmorph_gis.generators.koenig.ground import Ground, State
from urbanmorph_gis.generators.koenig.run import MAX_CELLS, Figures, Model, run
from urbanmorph_gis.maps.bands import raster_of
from urbanmorph_gis.maps.site_cells import CellOptions, site_cells
from urbanmorph_gis.toolkit.options import Animation, Overwrite, Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

Steps = Annotated[int, Option(help="How many steps to run.", minimum=1, maximum=1_000_000_000)]
Agents = Annotated[int, Option(help="How many agents walk.", minimum=1, maximum=1_000_000)]
Wiggle = Annotated[
    int,
    Option(
        default=25,
        help="The most that an agent turns at random in a step.",
        unit="degrees",
        minimum=0,
        maximum=180,
    ),
]
Strength = Annotated[
    float,
    Option(
        help="The mark that a returning agent leaves on a cell. With 0, nobody follows a trail.",
        minimum=0,
        maximum=1_000_000,
    ),
]
GridSize = Annotated[
    int, Option(help="The side of the grid, or its least side round vector inputs.", unit="cells", minimum=3)
]

PATTERN_FIGURES = {"entropy": "Entropy", "box_dimension": "Box-counting dimension", "steps": "Steps run"}
TRIP_FIGURES = {"trips": "Round trips", "mean_travel_time": "Mean round trip (steps)"}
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


class AgentOptions(CellOptions, total=False):
    bridges: Annotated[
        bool,
        Option(default=False, help="Streets that cross excluded land can be used, as bridges over a river."),
    ]
    every: Annotated[
        int | None,
        Option(
            help="The steps between rows of the time series, and between frames. By default about 50 in all.",
            minimum=1,
            advanced=True,
        ),
    ]
    block: Annotated[
        int,
        Option(
            default=2,
            help="The side of the window that entropy counts.",
            unit="cells",
            minimum=1,
            maximum=8,
            advanced=True,
        ),
    ]
    seed: Seed
    animation: Animation
    overwrite: Overwrite


class TripOptions(AgentOptions, total=False):
    wiggle: Wiggle
    vision: Annotated[
        int,
        Option(
            default=45,
            help="How far to each side an agent looks for a trail.",
            unit="degrees",
            minimum=0,
            maximum=90,
        ),
    ]


class Simulation:
    """One call of a tool: its ground, then its run, then its result."""

    def __init__(self, options: AgentOptions, size: int) -> None:
        self.inputs, site = site_cells(options, size=size, limit=MAX_CELLS)
        self.ground = Ground(site, bridges=options["bridges"])
        self.rng = np.random.default_rng(options["seed"])
        self._options = options

    def run(self, model: Model, steps: int) -> None:
        self._model, options = model, self._options
        self._film = Film(colours=[_LEGEND[state][1] for state in State]) if options["animation"] else None
        self._series = run(model, steps, every=options["every"], block=options["block"], film=self._film)

    def result(
        self, figures: Figures | None = None, layers: Mapping[str, gpd.GeoDataFrame] | None = None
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
                **({"input": self.inputs.counts} if self.inputs.counts else {}),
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
