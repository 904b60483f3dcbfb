"""The `grow-trails` tool."""

from typing import Unpack

import numpy as np
import shapely

from urbanmorph_gis.generators.koenig.trails import Trails, hub_and_spokes
from urbanmorph_gis.generators.koenig.walkers import Habits
from urbanmorph_gis.results.agents import (
    GROUND_LAYERS,
    PATTERN_FIGURES,
    TRIP_FIGURES,
    Agents,
    GridSize,
    Simulation,
    Steps,
    Strength,
    TripOptions,
)
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Count
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Grow trails to resources (König and Bauriedel)",
    output="raster",
    layers=[
        Layer("flows", "line", "Flow to each resource", colour_by="flow"),
        Layer("trails", "line", "Trails", colour_by="traffic"),
        Layer("places", "point", "Origin and resources", colour_by="role", ramp="categories"),
        *GROUND_LAYERS,
    ],
    figures={**TRIP_FIGURES, "resources_found": "Resources found", **PATTERN_FIGURES},
    shown="streets buildings centres exclude boundary steps agents resources seed",
)
def grow_trails(
    *,
    steps: Steps = 1000,
    agents: Agents = 800,
    resources: Count = 10,
    strength: Strength = 50,
    size: GridSize = 201,
    **options: Unpack[TripOptions],
) -> Result:
    """Let agents from one origin find resources and lay trails: König and Bauriedel's section 3.1.

    An agent that finds a resource marks its way home, and others follow the mark. The `flows` layer counts
    the arrivals at each resource, on straight lines, and `trails` has the ways that were walked. The
    GeoTIFF's bands are `state`, `step`, `trail`, `tracks`, `return_tracks` and `agents`.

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
    simulation = Simulation(options, size)
    ground, rng = simulation.ground, simulation.rng
    origin, targets = hub_and_spokes(ground, rng, resources, "origin", "resources")
    habits = Habits(options["wiggle"], options["vision"], float(strength))
    model = Trails(ground, rng, habits, agents=agents, origins=origin, resources=targets)
    simulation.run(model, steps)

    flow = model.flows()
    lines = shapely.linestrings(ground.points(np.column_stack(np.broadcast_arrays(origin, targets))))
    columns = {
        "resource": np.arange(1, len(targets) + 1),
        "flow": flow,
        "distance_m": shapely.length(lines),
    }
    figures = {"resources": len(targets), "resources_found": np.count_nonzero(flow), "flows": flow}
    trails = model.lines()
    layers = {
        "flows": simulation.inputs.layer(lines, "line", columns),
        "trails": simulation.ways(trails),
        "places": simulation.places(np.r_[origin, targets], ["origin"] + ["resource"] * len(targets)),
    }
    return simulation.result(layers, figures, trails)
