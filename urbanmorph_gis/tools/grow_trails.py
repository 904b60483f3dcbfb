"""The `grow-trails` tool."""

from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import Animation, Count, Crs, Encoding, Overwrite, Seed
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools import _agent_options as shared
from urbanmorph_gis.tools._cell_options import SiteBuildings, SiteCentres, SiteExclude, SiteStreets


@tool(
    "Grow trails to resources (König and Bauriedel)",
    group="Grow",
    output="raster",
    layers=[Layer("flows", "line", "Flow to each resource", colour_by="flow")],
    figures={**shared.TRIP_FIGURES, "resources_found": "Resources found", **shared.PATTERN_FIGURES},
)
def grow_trails(
    *,
    steps: shared.Steps = 1000,
    agents: shared.Agents = 800,
    resources: Count = 10,
    wiggle: shared.Wiggle = 25,
    vision: shared.Vision = 45,
    strength: shared.Strength = 50,
    streets: SiteStreets = None,
    buildings: SiteBuildings = None,
    centres: SiteCentres = None,
    exclude: SiteExclude = None,
    bridges: shared.Bridges = False,
    cell: shared.CellSize = None,
    size: shared.GridSize = 201,
    every: shared.Every = None,
    block: shared.Block = 2,
    seed: Seed = 0,
    animation: Animation = None,
    overwrite: Overwrite = False,
    encoding: Encoding = None,
    crs: Crs = None,
) -> Result:
    """Let agents from one origin find resources and lay trails: König and Bauriedel's section 3.1.

    An agent that finds a resource marks its way home, and others follow the mark. The `flows` layer counts
    the arrivals at each resource. The GeoTIFF's bands are `state`, `step`, `trail`, `tracks`, `return_tracks`
    and `agents`.

    Args:
        resources: How many resources to scatter, if the centres give none.
        streets: Streets, which agents prefer to open ground.
        buildings: Buildings to walk round.
        centres: The first is the origin, and the others are the resources.
        exclude: Land to walk round.

    Examples:
        >>> len(grow_trails(size=41, agents=50, resources=3).flows)
        3
    """
    import numpy as np
    import shapely

    from urbanmorph_gis.generators.koenig.trails import Trails, hub_and_spokes
    from urbanmorph_gis.generators.koenig.walkers import Habits
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools._agents import Simulation

    simulation = Simulation(
        (streets, buildings, centres, exclude), bridges, cell, size, Inputs(crs=crs, encoding=encoding)
    )
    ground, rng = simulation.ground, np.random.default_rng(seed)
    origin, targets = hub_and_spokes(ground, rng, resources, "origin", "resources")
    habits = Habits(wiggle, vision, float(strength))
    model = Trails(ground, rng, habits, agents=agents, origins=origin, resources=targets)
    simulation.run(model, steps, every, block, animated=bool(animation))

    flow = model.flows()
    lines = shapely.linestrings(ground.points(np.column_stack(np.broadcast_arrays(origin, targets))))
    columns = {
        "resource": np.arange(1, len(targets) + 1),
        "flow": flow,
        "distance_m": shapely.length(lines),
    }
    figures = {"resources": len(targets), "resources_found": np.count_nonzero(flow), "flows": flow}
    return simulation.result(figures, {"flows": simulation.inputs.layer(lines, "line", columns)})
