"""König and Bauriedel's models against plain Python, and how their time and memory grow.

python -m benchmarks.agents [--full]

With --full the plain land-use model makes all of Figure 6's run, which takes minutes, and not just its start.
"""

import sys
import tracemalloc
from collections.abc import Callable

import numpy as np
from numpy.random import default_rng

from benchmarks.harness import report, seconds
from tests.oracles import plain_agents as plain
from urbanmorph_gis import grow_landuse, grow_trails
from urbanmorph_gis.generators.koenig.diffusion import Diffusion
from urbanmorph_gis.generators.koenig.ground import Ground
from urbanmorph_gis.generators.koenig.landuse import Growth, LandUse
from urbanmorph_gis.generators.koenig.paths import Paths
from urbanmorph_gis.generators.koenig.potential import PotentialGrowth
from urbanmorph_gis.generators.koenig.run import Model
from urbanmorph_gis.generators.koenig.trails import Trails, hub_and_spokes
from urbanmorph_gis.generators.koenig.walkers import Habits
from urbanmorph_gis.generators.site import CellSite
from urbanmorph_gis.io.locations import sample_path

WEIGHTS = [1, 0, 0.5, 0.5, 1, 0, 0.5, 0, 1]


def compare(name: str, start: Callable[[], Model], steps: int, peer: Callable[[], object]) -> None:
    """Both sides set up and run the same model from the same seed. Neither measures a time series."""
    start().advance(2)
    ours, theirs = seconds(lambda: start().advance(steps), repeats=3), seconds(peer)
    report(
        f"{name}: times faster than Python",
        theirs / ours,
        at_least=30,
        detail=f"{ours:.4f} s, {theirs:.2f} s",
    )


def diffusion(figure: str, threshold: int, agents: int) -> None:
    ground, land = Ground(CellSite.blank(133, 133)), plain.Land(CellSite.blank(133, 133))
    compare(
        f"grow-diffusion, Figure {figure}",
        lambda: Diffusion(ground, default_rng(0), agents=agents, threshold=threshold, wiggle=45, stride=2),
        5000,
        lambda: plain.diffusion(land, default_rng(0), 5000, agents, threshold, 45, 2),
    )


def potential() -> None:
    ground, land = Ground(CellSite.blank(101, 101)), plain.Land(CellSite.blank(101, 101))
    compare(
        "grow-potential, Figure 2a",
        lambda: PotentialGrowth(ground, default_rng(0), noise=5, influence=5, relaxations=5),
        500,
        lambda: plain.potential_growth(land, default_rng(0), 500, [ground.middle(ground.vacant)], 5, 5),
    )


def trails() -> None:
    ground, land = Ground(CellSite.blank(201, 201)), plain.Land(CellSite.blank(201, 201))
    origin, resources = hub_and_spokes(ground, default_rng(1), 10, "origin", "resources")
    walk = plain.Walk(land, plain.numbers(default_rng(0)), set(resources.tolist()))
    compare(
        "grow-trails, Figure 3",
        lambda: Trails(ground, default_rng(0), Habits(), agents=800, origins=origin, resources=resources),
        1000,
        lambda: plain.travel(walk, origin.tolist(), 800, 1000),
    )


def paths() -> None:
    ground, land = Ground(CellSite.blank(67, 67)), plain.Land(CellSite.blank(67, 67))
    hub, origins = hub_and_spokes(ground, default_rng(1), 10, "resource", "origins")
    walk = plain.Walk(land, plain.numbers(default_rng(0)), {int(hub[0])}, persistence=0.995, follow_home=True)
    habits = Habits(persistence=0.995)
    compare(
        "grow-paths, Figure 4",
        lambda: Paths(
            ground, default_rng(0), habits, agents=200, origins=origins, resources=hub, steps=20_000
        ),
        20_000,
        lambda: plain.travel(walk, origins.tolist(), 200, 20_000),
    )


def land_use(steps: int) -> None:
    ground, land, rng = Ground(CellSite.blank(201, 201)), plain.Land(CellSite.blank(201, 201)), default_rng(0)
    growth = Growth(2500, [1, 1, 1], WEIGHTS, [0.1] * 3, [2.0] * 3)
    fixed = ground.scatter(10, ground.open, "resources", rng)
    walk = plain.Walk(land, plain.numbers(rng), set(fixed.tolist()), capture=0.1)
    compare(
        f"grow-landuse, {steps:,} steps of Figure 6",
        lambda: LandUse(ground, default_rng(0), Habits(capture=0.1), growth, resources=10),
        steps,
        lambda: plain.land_use(walk, rng.spawn(1)[0], steps, *growth[:5]),
    )


def peak_megabytes(steps: int) -> float:
    tracemalloc.start()
    grow_landuse(size=101, growth_steps=200, steps=steps)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling() -> None:
    grow_landuse(size=21, steps=20)
    report("Figure 6's whole run, with its time series (s)", seconds(grow_landuse))
    report("The same with migration (s)", seconds(lambda: grow_landuse(migration=True)))
    town = {name: sample_path(f"{name}.shp") for name in ("streets", "buildings")}
    grow_landuse(streets=town["streets"], steps=200)
    on_ground = seconds(lambda: grow_landuse(streets=town["streets"], buildings=town["buildings"]))
    report("The same in the sample town (s)", on_ground)

    def cost(agents: int, steps: int) -> float:
        return seconds(lambda: grow_trails(agents=agents, steps=steps), repeats=2) / (agents * steps)

    base = cost(1000, 10_000)
    report("Time per agent and step, 8 times the steps", cost(1000, 80_000) / base, at_most=1.25)
    report("Time per agent and step, 8 times the agents", cost(8000, 10_000) / base, at_most=1.25)
    short, long = np.array([peak_megabytes(steps) for steps in (2000, 200_000)])
    report("Peak memory, 100 times the steps", long / short, at_most=1.05, detail=f"{long:.1f} MB")


if __name__ == "__main__":
    diffusion("1a", 4, 1000)
    diffusion("1d", 7, 1500)
    potential()
    trails()
    paths()
    land_use(20_000 if "--full" in sys.argv else 300)
    scaling()
