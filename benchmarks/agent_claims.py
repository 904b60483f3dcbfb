"""What König and Bauriedel say of their models, measured over several seeds.

python -m benchmarks.agent_claims
"""

from typing import Any

from tests.oracles.agent_runs import Runs
from urbanmorph_gis import grow_diffusion, grow_landuse, grow_paths, grow_potential, grow_trails
from urbanmorph_gis.arrays import Floats

SEEDS = 10


def show(label: str, **measures: Floats) -> None:
    figures = (f"{name} {values.mean():.3g} ± {values.std(ddof=1):.2g}" for name, values in measures.items())
    print(f"{label:<34}", "; ".join(figures), flush=True)


def structures() -> None:
    for threshold, agents in ((4, 1000), (6, 2000), (4, 3000), (7, 1500), (4, 1500), (5, 1500), (6, 1500)):
        runs = Runs(grow_diffusion, SEEDS, threshold=threshold, agents=agents)
        clusters, cells = runs.figure("clusters"), runs.figure("built_cells")
        show(f"threshold {threshold}, {agents} agents", clusters=clusters, cells_each=cells / clusters)
    for noise, influence, steps in ((5, 5, 500), (2, 10, 300), (5, 20, 500), (20, 10, 500), (5, 10, 500)):
        runs = Runs(grow_potential, SEEDS, noise=noise, influence=influence, steps=steps)
        figures = {name: runs.figure(name) for name in ("compactness", "box_dimension", "radius_m")}
        show(f"noise {noise}, influence {influence}, {steps} steps", **figures)


def action_patterns() -> None:
    for strength in (50, 0):
        runs = Runs(grow_trails, SEEDS, steps=4000, every=200, strength=strength)
        show(f"trails, strength {strength}", **{f"at_{step}": runs.at(step) for step in (400, 1000, 4000)})
    runs = Runs(grow_trails, SEEDS)
    show("trails, Figure 3", found=runs.figure("resources_found"), flow_on_distance=runs.flow_on_distance())
    for evaporation in (0.5, 50):
        runs = Runs(grow_paths, SEEDS, every=1000, evaporation=evaporation)
        stability = {f"stability_{step}": runs.at(step, "stability") for step in (2000, 20_000)}
        show(f"paths, evaporation {evaporation}%", **stability, time=runs.at(20_000))


def land_use() -> None:
    marks = (1000, 2000, 3000, 20_000)
    settings: list[dict[str, Any]] = [{}, {"migration": True}, {"strength": 0}]
    plain, moving, blind = (Runs(grow_landuse, SEEDS, every=1000, **options) for options in settings)
    for label, runs in (("land use", plain), ("with migration", moving), ("without trails", blind)):
        show(label, **{f"at_{step}": runs.at(step) for step in marks}, to_resource=runs.cells_to_resource())
    print(
        "seeds quicker with migration:",
        {step: int((moving.at(step) < plain.at(step)).sum()) for step in marks},
    )
    for noise in (2, 0.5):
        runs = plain if noise == 2 else Runs(grow_landuse, SEEDS, steps=2500, noise=[noise])
        show(
            f"land use, noise {noise}",
            clusters=runs.figure("clusters"),
            largest=runs.figure("largest_cluster"),
        )


if __name__ == "__main__":
    structures()
    action_patterns()
    land_use()
