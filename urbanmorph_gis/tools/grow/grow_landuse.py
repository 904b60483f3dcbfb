"""The `grow-landuse` tool."""

from collections.abc import Sequence
from typing import Annotated, Unpack

from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.koenig.landuse import Growth, LandUse
from urbanmorph_gis.generators.koenig.walkers import Habits
from urbanmorph_gis.maps.site_cells import ON_CELLS
from urbanmorph_gis.results.agents import (
    GROUND_LAYERS,
    PATTERN_FIGURES,
    TRIP_FIGURES,
    GridSize,
    Simulation,
    Steps,
    Strength,
    TripOptions,
)
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Count
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

_FILL = 20
_PAPER_TABLE = (1, 0, 0.5, 0.5, 1, 0, 0.5, 0, 1)
_TABLES = (
    ("The paper's table", _PAPER_TABLE),
    ("Each use draws only its own kind", (1, 0, 0, 0, 1, 0, 0, 0, 1)),
    ("Every use draws every other", (1,) * 9),
)


@tool(
    "Grow land use and travel (König and Bauriedel)",
    output="raster",
    layers=[
        Layer("buildings", "polygon", "New land use", colour_by="use", ramp="categories"),
        Layer("places", "point", "Fixed resources"),
        *GROUND_LAYERS,
    ],
    figures={
        "population": "Population",
        "industry": "Cells of industry",
        "services": "Cells of services",
        "migrated": "People who migrated",
        "clusters": "Clusters",
        **TRIP_FIGURES,
        **PATTERN_FIGURES,
    },
    shown="streets buildings centres exclude boundary weights growth_steps migration seed",
)
def grow_landuse(
    *,
    steps: Steps = 20_000,
    growth_steps: Count = 2500,
    rates: Annotated[Sequence[float], Option(minimum=0, maximum=1000)] = (1, 1, 1),
    weights: Annotated[Sequence[float], Option(minimum=-1000, maximum=1000, presets=_TABLES)] = _PAPER_TABLE,
    diffusion: Annotated[Sequence[float], Option(minimum=0, maximum=0.25)] = (0.1,),
    noise: Annotated[Sequence[float], Option(minimum=0, maximum=1_000_000)] = (2,),
    pull: Annotated[float, Option(label="Pull of the inputs", minimum=0, maximum=1_000_000)] = 10,
    fill: Annotated[
        float | None, Option(label="Most free land to build on", unit="%", above=0, maximum=100)
    ] = None,
    capture: Annotated[float, Option(above=0, maximum=1)] = 0.1,
    migration: bool = False,
    threshold: Annotated[int, Option(minimum=1, maximum=1_000_000)] = 4,
    resources: Count = 10,
    strength: Strength = 50,
    size: GridSize = 201,
    **options: Unpack[TripOptions],
) -> Result:
    """Grow homes, industry and services, and the travel between them: König and Bauriedel's section 4.

    Each use is built where its own potential is highest, and adds to the potentials. Each home sends out an
    agent, who looks for a resource (industry, a service or a fixed one) and marks the way back. The `series`
    table has the curve of mean travel time. The GeoTIFF's bands are `state`, `step`, `residents`, the three
    potentials, `tracks`, `return_tracks` and `agents`.

    Args:
        growth_steps: The step at which building stops, if the land is not full sooner. People go on walking.
        rates: New cells per step of population, industry and services, or one value for all. 0.1 is a cell
            every tenth step.
        weights: The weight table, row by row. The rows are the potentials for population, industry and
            services. The columns are what a new cell of population, industry and services adds to them.
        diffusion: How fast the potentials spread: one value for all three, or one each.
        noise: The range of the random change to the potentials in each step: one value, or one each. Less
            noise gives fewer, larger clusters.
        pull: What the streets, buildings and centres add to the potentials beside them, for good. With 0, as
            in the paper, noise soon drowns them.
        fill: Building stops when this much of the free land is taken. By default 20% on a map, about what
            the paper's run takes, and with no input all of it.
        capture: The chance that an agent stops at a resource that it meets.
        migration: Let each agent move house once, to the first busy place that it meets.
        threshold: How many other agents in a cell and the eight round it make a place busy.
        resources: How many fixed resources to scatter, if there are no centres.
        streets: Streets, which agents prefer to open ground, and which draw new uses to them.
        buildings: Buildings to walk round. They draw new uses as homes do, but send out nobody.
        centres: The fixed resources, which draw new uses to them.
        exclude: Land that is neither walked nor built on.

    Examples:
        >>> grow_landuse(size=41, steps=300, growth_steps=100, rates=[1, 0.1, 0.2]).summary["services"]
        20
    """
    if len(weights) != 9:
        raise InputError(
            f"--weights takes nine values, not {len(weights)}: three for each of the potentials for "
            "population, industry and services. The paper's are 1,0,0.5,0.5,1,0,0.5,0,1."
        )
    on_a_map = any(options.get(role) is not None for role in ON_CELLS)
    growth = Growth(
        min(growth_steps, steps),
        _per_use(rates, "rates"),
        weights,
        _per_use(diffusion, "diffusion"),
        _per_use(noise, "noise"),
        pull,
        (fill or (_FILL if on_a_map else 100)) / 100,
    )
    if not any(growth.rates):
        raise InputError("--rates are all 0, so nothing would be built. Raise at least one.")
    simulation = Simulation(options, size)
    ground, rng = simulation.ground, simulation.rng
    habits = Habits(
        options["wiggle"],
        options["vision"],
        float(strength),
        capture=float(capture),
        migration=threshold * migration,
    )
    model = LandUse(ground, rng, habits, growth, resources=resources)
    simulation.run(model, steps)
    return simulation.result(
        {
            "buildings": simulation.buildings("residents", uses=True),
            "places": simulation.places(model.fixed, ["resource"] * len(model.fixed)),
        }
    )


def _per_use(values: Sequence[float], option: str) -> list[float]:
    if len(values) not in (1, 3):
        raise InputError(
            f"--{option} takes one value, or three (population, industry, services), not {len(values)}."
        )
    return [float(value) for value in values] * (3 // len(values))
