"""The `grow-diffusion` tool."""

from typing import Annotated

from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import Animation, Crs, Encoding, Option, Overwrite, Seed
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools import _agent_options as shared
from urbanmorph_gis.tools._cell_options import SiteBuildings, SiteCentres, SiteExclude, SiteStreets


@tool(
    "Grow clusters by diffusion (König and Bauriedel)",
    group="Grow",
    output="raster",
    figures={
        "clusters": "Clusters",
        "built_cells": "Cells settled",
        "settled": "Agents settled",
        **shared.PATTERN_FIGURES,
    },
)
def grow_diffusion(
    *,
    steps: shared.Steps = 5000,
    agents: shared.Agents = 1000,
    threshold: Annotated[int, Option(minimum=1, maximum=1_000_000)] = 4,
    wiggle: shared.Wiggle = 45,
    stride: Annotated[int, Option(unit="cells", minimum=1, maximum=100)] = 2,
    streets: SiteStreets = None,
    buildings: SiteBuildings = None,
    centres: SiteCentres = None,
    exclude: SiteExclude = None,
    bridges: shared.Bridges = False,
    cell: shared.CellSize = None,
    size: shared.GridSize = 133,
    every: shared.Every = None,
    block: shared.Block = 2,
    seed: Seed = 0,
    animation: Animation = None,
    overwrite: Overwrite = False,
    encoding: Encoding = None,
    crs: Crs = None,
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
    import numpy as np

    from urbanmorph_gis.generators.koenig.diffusion import Diffusion
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools._agents import Simulation

    simulation = Simulation(
        (streets, buildings, centres, exclude), bridges, cell, size, Inputs(crs=crs, encoding=encoding)
    )
    ground, rng = simulation.ground, np.random.default_rng(seed)
    model = Diffusion(ground, rng, agents=agents, threshold=threshold, wiggle=wiggle, stride=stride)
    simulation.run(model, steps, every, block, animated=bool(animation))
    return simulation.result()
