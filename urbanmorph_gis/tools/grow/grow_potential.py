"""The `grow-potential` tool."""

from typing import Annotated, Unpack

from urbanmorph_gis.generators.koenig.potential import PotentialGrowth
from urbanmorph_gis.results.agents import (
    BUILDINGS_LAYER,
    GROUND_LAYERS,
    PATTERN_FIGURES,
    AgentOptions,
    GridSize,
    Simulation,
    Steps,
)
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Grow in a potential field (König and Bauriedel)",
    output="raster",
    layers=[BUILDINGS_LAYER, *GROUND_LAYERS],
    figures={
        "built_cells": "Cells built",
        "radius_m": "Radius (m)",
        "compactness": "Compactness",
        **PATTERN_FIGURES,
    },
    shown="streets buildings centres exclude boundary steps noise size seed",
)
def grow_potential(
    *,
    steps: Steps = 500,
    noise: Annotated[float, Option(minimum=0, maximum=1_000_000)] = 5,
    influence: Annotated[float, Option(unit="cells", minimum=1)] = 5,
    relaxations: Annotated[int, Option(minimum=1, maximum=1000, advanced=True)] = 5,
    size: GridSize = 101,
    **options: Unpack[AgentOptions],
) -> Result:
    """Grow a town one cell at a time towards open land: König and Bauriedel's section 2.2.

    Building uses up the potential round it, which flows back in from outside. So the town grows in fingers,
    unless noise outweighs the potential. The GeoTIFF's bands are `state`, `step` and `potential`.

    Args:
        steps: How many cells to build. The run ends sooner if the land is full.
        noise: The most that chance adds to a cell's potential, which itself runs from 0 to 1. More noise
            gives a denser town.
        influence: How far beyond the town the potential is used up.
        relaxations: How many times in each step the potential spreads.
        streets: Streets, which growth crosses but does not build on. With nothing else, it starts beside one.
        buildings: What is built already. Growth starts from it, unless there are centres.
        centres: Where growth starts.

    Examples:
        >>> grow_potential(steps=50).summary["built_cells"]
        51
    """
    simulation = Simulation(options, size)
    ground, rng = simulation.ground, simulation.rng
    model = PotentialGrowth(ground, rng, noise=noise, influence=influence, relaxations=relaxations)
    simulation.run(model, steps)
    return simulation.result({"buildings": simulation.buildings()})
