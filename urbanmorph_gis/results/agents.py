"""One run of any of König and Bauriedel's five models, and the options that they share."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress, ties
from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.generators.animation import Film
from urbanmorph_gis.generators.koenig.footing import Footing
from urbanmorph_gis.generators.koenig.ground import Ground, State
from urbanmorph_gis.generators.koenig.lines import PathLines
from urbanmorph_gis.generators.koenig.run import MAX_CELLS, Figures, Model, run
from urbanmorph_gis.maps.bands import raster_of
from urbanmorph_gis.maps.site_cells import CellOptions, LaidSite, lay_site
from urbanmorph_gis.maps.site_ground import footprints
from urbanmorph_gis.raster.regions import squares
from urbanmorph_gis.results.surroundings import (
    SITE_LAYERS,
    STREETS_LAYER,
    cell_layers,
    street_layer,
    street_lines,
)
from urbanmorph_gis.toolkit.description import Layer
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
GROUND_LAYERS = [STREETS_LAYER, *SITE_LAYERS]
BUILDINGS_LAYER = Layer("buildings", "polygon", "New buildings", colour_by="step", ramp="growth")
_USES = {State.BUILT: "home", State.INDUSTRY: "industry", State.SERVICE: "services"}
_LEGEND = {
    State.EMPTY: ("Empty", "#ffffff"),
    State.BUILT: ("Settled", "#2f7d4f"),
    State.TRAIL: ("Trail", "#b5651d"),
    State.STREET: ("Street", "#e3d5b8"),
    State.BUILDING: ("Existing building", "#8c8c8c"),
    State.EXCLUDED: ("Excluded, or outside the site", "#cfe3f0"),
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
        self._laid = laid = lay_site(options, size=size, limit=MAX_CELLS)
        self.inputs, self._streets = laid.inputs, street_lines(laid)
        footing = _footing(laid, self._streets, options["bridges"])
        self.ground = Ground(laid.cells, bridges=options["bridges"], footing=footing)
        self.rng = np.random.default_rng(options["seed"])
        self._options = options

    def run(self, model: Model, steps: int) -> None:
        self._model, options = model, self._options
        self._film = Film(colours=[_LEGEND[state][1] for state in State]) if options["animation"] else None
        self._series = run(model, steps, every=options["every"], block=options["block"], film=self._film)

    def buildings(self, *bands: str, uses: bool = False) -> gpd.GeoDataFrame:
        """The new cells in the order built, with their values in these bands."""
        ground, states, values = self.ground, self._model.states(), self._model.bands()
        cells = np.flatnonzero(np.isin(states, list(_USES)))
        cells = cells[np.argsort(values["step"][cells], kind="stable")]
        columns: dict[str, Any] = {name: values[name][cells].astype(np.int64) for name in ("step", *bands)}
        if uses:
            columns["use"] = pd.Series(states[cells]).map(_USES).astype("string")
        plots = squares(ground.site.grid, np.column_stack(np.divmod(cells, ground.width)) - 1)
        return self.inputs.layer(plots, "polygon", columns)

    def ways(self, ways: PathLines) -> gpd.GeoDataFrame:
        return self.inputs.layer(ways.lines, "line", {"step": ways.steps, "traffic": ways.traffic})

    def places(self, cells: Ints, roles: Sequence[str]) -> gpd.GeoDataFrame:
        """The origins and resources. On a map, those that were not given are reported."""
        if self._laid.given.shapes and (invented := len(cells) - len(self.ground.centres)) > 0:
            progress.warn(
                f"{invented:,} of the origins and resources are placed by the model, and are no real places. "
                "To use real ones, give them as --centres."
            )
        return self.inputs.layer(shapely.points(self.ground.points(cells)), "point", {"role": roles})

    def result(
        self,
        layers: Mapping[str, gpd.GeoDataFrame],
        figures: Figures | None = None,
        ways: PathLines | None = None,
    ) -> Result:
        """What was given follows the `layers`. The `ways` that leave the streets are added to those."""
        model, ground, series, layers = self._model, self.ground, self._series, dict(layers)
        if len(self._streets):
            new = (
                ways.off_streets(self._streets, ground.site.grid.cell)
                if ways
                else (self._streets[:0], np.empty(0, np.int64))
            )
            layers["streets"] = street_layer(self._laid.given, self._streets, *new)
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
                **self._laid.summary(),
            },
            layers=layers | cell_layers(self._laid),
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


def _footing(laid: LaidSite, streets: Geometries, bridges: bool) -> Footing:
    """The walls are the footprints, the excluded land but for any bridges, and all beyond the limit."""
    site, grid, walls = laid.given, laid.cells.grid, [footprints(laid.given)]
    if "exclude" in site.vectors:
        excluded = site.shapes["exclude"]
        if bridges and len(streets):
            crossing = np.unique(shapely.STRtree(streets).query(excluded, "dwithin", grid.cell)[1])
            excluded = shapely.difference(
                excluded, ties.union(shapely.buffer(streets[crossing], grid.cell / 2))
            )
        walls.append(excluded)
    if laid.limit.area is not None:
        walls.append(np.array([shapely.difference(shapely.box(*grid.bounds), laid.limit.area)]))
    parts = shapely.get_parts(np.concatenate(walls))
    return Footing(parts[~shapely.is_empty(parts)], streets, "buildings" in site.vectors and not len(streets))
