"""The `grow-diffusion` tool."""

from typing import Annotated, Unpack

from urbanmorph_gis.generators.koenig.diffusion import Diffusion
from urbanmorph_gis.results.agents import (
    BUILDINGS_LAYER,
    GROUND_LAYERS,
    PATTERN_FIGURES,
    AgentOptions,
    Agents,
    GridSize,
    Simulation,
    Steps,
    Wiggle,
)
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Grow clusters by diffusion (König and Bauriedel)",
    output="raster",
    layers=[BUILDINGS_LAYER, *GROUND_LAYERS],
    figures={
        "clusters": "Clusters",
        "built_cells": "Cells settled",
        "settled": "Agents settled",
        **PATTERN_FIGURES,
    },
    shown="streets buildings centres exclude boundary steps agents threshold seed",
)
def grow_diffusion(
    *,
    steps: Steps = 5000,
    agents: Agents = 1000,
    threshold: Annotated[int, Option(minimum=1, maximum=1_000_000)] = 4,
    wiggle: Wiggle = 45,
    stride: Annotated[int, Option(unit="cells", minimum=1, maximum=100)] = 2,
    size: GridSize = 133,
    **options: Unpack[AgentOptions],
) -> Result:
    """Let agents wander until they meet a crowd and settle: König and Bauriedel's section 2.1.

    Clusters form where agents happen to meet, and grow as others run into them. The GeoTIFF's bands are
    `state`, `step` and `settled` (the agents in each cell).

    Args:
        steps: The most steps to run. The run ends sooner if every agent has settled.
        threshold: Agents settle where a cell and the eight round it hold more than this many. A higher
            threshold gives fewer clusters.
        stride: The longest move in a step.
        streets: Streets, which are walked but not settled on.
        buildings: Buildings to walk round. Each of their cells counts as one settled agent.
        centres: Places so busy that the first agent to pass settles there.
        exclude: Land that is neither walked nor settled on.

    Examples:
        >>> grow_diffusion(agents=300, size=40).summary["settled"]
        300
    """
    simulation = Simulation(options, size)
    ground, rng = simulation.ground, simulation.rng
    model = Diffusion(ground, rng, agents=agents, threshold=threshold, wiggle=wiggle, stride=stride)
    simulation.run(model, steps)
    return simulation.result({"buildings": simulation.buildings("settled")})
