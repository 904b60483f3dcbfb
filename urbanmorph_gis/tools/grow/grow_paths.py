"""The `grow-paths` tool."""

from typing import Annotated, Unpack

import numpy as np
import shapely

from urbanmorph_gis.generators.koenig.paths import Paths
from urbanmorph_gis.generators.koenig.trails import hub_and_spokes
from urbanmorph_gis.generators.koenig.walkers import Habits
from urbanmorph_gis.results.agents import (
    GROUND_LAYERS,
    PATTERN_FIGURES,
    TRIP_FIGURES,
    Agents,
    GridSize,
    Simulation,
    Steps,
    TripOptions,
)
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Count
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Grow a path system (König and Bauriedel)",
    output="raster",
    layers=[
        Layer("paths", "line", "Paths", colour_by="traffic"),
        Layer("places", "point", "Origins and resource", colour_by="role", ramp="categories"),
        *GROUND_LAYERS,
    ],
    figures={"length_m": "Length of the paths (m)", **TRIP_FIGURES, **PATTERN_FIGURES},
    shown="streets buildings centres exclude boundary steps agents evaporation seed",
)
def grow_paths(
    *,
    steps: Steps = 20_000,
    agents: Agents = 200,
    origins: Count = 10,
    strength: Annotated[float, Option(above=0, maximum=1_000_000)] = 50,
    evaporation: Annotated[float, Option(unit="%", minimum=0, maximum=99)] = 0.5,
    size: GridSize = 67,
    **options: Unpack[TripOptions],
) -> Result:
    """Let agents wear paths between their origins and one resource: König and Bauriedel's section 3.2.

    Agents take a detour to use a trail, and trails fade, so a few shared paths are left. The `paths` layer
    has them as lines that `streets` can measure. The GeoTIFF's bands are `state`, `step`, `trail`, `tracks`,
    `return_tracks` and `agents`.

    Args:
        origins: How many origins to scatter, if the centres give none.
        strength: The mark that a returning agent leaves on a cell.
        evaporation: The percentage of a trail that fades in each step.
        streets: Streets, which agents prefer to open ground.
        buildings: Buildings to walk round.
        centres: The first is the resource, and the others are the origins.
        exclude: Land to walk round.

    Examples:
        >>> grow_paths(size=31, steps=2000).places.role.value_counts().to_dict()
        {'origin': 10, 'resource': 1}
    """
    simulation = Simulation(options, size)
    ground, rng = simulation.ground, simulation.rng
    resource, homes = hub_and_spokes(ground, rng, origins, "resource", "origins")
    habits = Habits(options["wiggle"], options["vision"], float(strength), persistence=1 - evaporation / 100)
    model = Paths(ground, rng, habits, agents=agents, origins=homes, resources=resource, steps=steps)
    simulation.run(model, steps)

    paths = model.lines()
    layers = {
        "paths": simulation.ways(paths),
        "places": simulation.places(np.r_[resource, homes], ["resource"] + ["origin"] * len(homes)),
    }
    figures = {
        "origins": len(homes),
        "paths": len(paths.lines),
        "length_m": shapely.length(paths.lines).sum(),
    }
    return simulation.result(layers, figures, paths)
