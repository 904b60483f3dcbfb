"""The `grow-potential` tool."""

from typing import Annotated

from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import Animation, Crs, Encoding, Option, Overwrite, Seed
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools import _agent_options as shared
from urbanmorph_gis.tools._cell_options import SiteBuildings, SiteCentres, SiteExclude, SiteStreets


@tool(
    "Grow in a potential field (König and Bauriedel)",
    group="Grow",
    output="raster",
    figures={
        "built_cells": "Cells built",
        "radius_m": "Radius (m)",
        "compactness": "Compactness",
        **shared.PATTERN_FIGURES,
    },
)
def grow_potential(
    *,
    steps: shared.Steps = 500,
    noise: Annotated[float, Option(minimum=0, maximum=1_000_000)] = 5,
    influence: Annotated[float, Option(unit="cells", minimum=1)] = 5,
    relaxations: Annotated[int, Option(minimum=1, maximum=1000, advanced=True)] = 5,
    streets: SiteStreets = None,
    buildings: SiteBuildings = None,
    centres: SiteCentres = None,
    exclude: SiteExclude = None,
    bridges: shared.Bridges = False,
    cell: shared.CellSize = None,
    size: shared.GridSize = 101,
    every: shared.Every = None,
    block: shared.Block = 2,
    seed: Seed = 0,
    animation: Animation = None,
    overwrite: Overwrite = False,
    encoding: Encoding = None,
    crs: Crs = None,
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
        streets: Streets, which growth crosses but does not build on.
        buildings: What is built already. Growth starts from it, unless there are centres.
        centres: Where growth starts.

    Examples:
        >>> grow_potential(steps=50).summary["built_cells"]
        51
    """
    import numpy as np

    from urbanmorph_gis.generators.koenig.potential import PotentialGrowth
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools._agents import Simulation

    simulation = Simulation(
        (streets, buildings, centres, exclude), bridges, cell, size, Inputs(crs=crs, encoding=encoding)
    )
    ground, rng = simulation.ground, np.random.default_rng(seed)
    model = PotentialGrowth(ground, rng, noise=noise, influence=influence, relaxations=relaxations)
    simulation.run(model, steps, every, block, animated=bool(animation))
    return simulation.result()
