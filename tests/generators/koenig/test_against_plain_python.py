"""With equal seeds, each compiled model must give the very map that plain Python gives."""

import numpy as np
import pytest
from numpy.random import default_rng

from tests.oracles import plain_agents as plain
from urbanmorph_gis.generators.koenig.diffusion import Diffusion
from urbanmorph_gis.generators.koenig.ground import Ground, State
from urbanmorph_gis.generators.koenig.landuse import Growth, LandUse
from urbanmorph_gis.generators.koenig.potential import PotentialGrowth
from urbanmorph_gis.generators.koenig.run import run
from urbanmorph_gis.generators.koenig.trails import Trails
from urbanmorph_gis.generators.koenig.walkers import Habits
from urbanmorph_gis.generators.site import CellSite

CENTRES = np.array([[3, 4], [20, 27], [19, 3], [4, 25]])


@pytest.fixture(params=[0, 2, 4], ids=["empty", "village", "town"])
def site(request):
    """24 x 31 cells with four centres, and in the towns scattered buildings, a lake and two streets."""
    blank, rng = CellSite.blank(24, 31), default_rng(request.param)
    if request.param:
        blank.buildings[:] = rng.random((24, 31)) < 0.05 * request.param
        blank.exclude[8:14, 10:22] = True
        blank.buildings[blank.exclude] = False
        blank.streets[19, :] = blank.streets[:, 4] = True
        blank.buildings[CENTRES[:, 0], CENTRES[:, 1]] = False
    return CellSite(blank.grid, blank.streets, blank.buildings, blank.exclude, CENTRES)


def assert_same_walk(walkers, walk):
    traces = walkers.traces
    assert walkers.trips == len(walk.trip_times) > 0
    assert walkers.trip_steps == sum(walk.trip_times)
    for name in ("tracks", "returns", "arrivals", "crowd"):
        assert getattr(traces, name).tolist() == getattr(walk, name), name
    assert walkers.places.residents.tolist() == walk.residents
    assert walkers.trail == pytest.approx(np.array(walk.trail), rel=1e-9, abs=1e-50)


@pytest.mark.parametrize("rules", [(4, 45, 2), (7, 180, 1), (5, 0, 6)])
def test_diffusion(site, rules):
    threshold, wiggle, stride = rules
    model = Diffusion(
        Ground(site), default_rng(1), agents=90, threshold=threshold, wiggle=wiggle, stride=stride
    )
    run(model, 150)
    expected = plain.diffusion(plain.Land(site), default_rng(1), 150, 90, *rules)
    assert len(expected) > 10
    assert {cell: model.settled_at[cell] for cell in np.flatnonzero(model.settled)} == expected


@pytest.mark.parametrize(("steps", "noise", "influence"), [(80, 5, 5), (60, 0.5, 1), (800, 2, 2.5)])
def test_potential(site, steps, noise, influence):
    model = PotentialGrowth(Ground(site), default_rng(2), noise=noise, influence=influence, relaxations=5)
    run(model, steps)
    land = plain.Land(site)
    built, potential = plain.potential_growth(land, default_rng(2), steps, land.centres, noise, influence)
    assert model.built_at[built].tolist() == list(range(1, model.step + 1))
    assert model.potential == pytest.approx(np.array(potential), abs=1e-12)


@pytest.mark.parametrize(
    "habits",
    [
        Habits(),
        Habits(wiggle=180, vision=90, strength=0.3),
        Habits(wiggle=5, vision=0, capture=0.5),
        Habits(persistence=0.995, follow_home=True),
        Habits(wiggle=60, vision=70, persistence=0.5, follow_home=True),
    ],
)
def test_trails_and_paths(site, habits):
    origins = 3 if habits.follow_home else 1
    ground, land = Ground(site), plain.Land(site)
    homes, resources = np.split(ground.centres, [origins])
    model = Trails(ground, default_rng(3), habits, agents=50, origins=homes, resources=resources)
    run(model, 800, every=170)
    walk = plain.Walk(land, plain.numbers(default_rng(3)), set(land.centres[origins:]), **habits._asdict())
    assert_same_walk(model.walkers, plain.travel(walk, land.centres[:origins], 50, 800))


@pytest.mark.parametrize("migration", [0, 2])
def test_land_use(site, migration):
    habits = Habits(capture=0.3, migration=migration)
    growth = Growth(40, [1.5, 0.29, 0.5], [1, -0.3, 0.5, 0.4, 2, 0, 0.6, 0.1, 1], [0.1, 0.25, 0], [2, 0.5, 1])
    model = LandUse(Ground(site), default_rng(4), habits, growth, resources=0)
    run(model, 300, every=33)
    land, rng = plain.Land(site), default_rng(4)
    walk = plain.Walk(land, plain.numbers(rng), set(land.centres), **habits._asdict())
    built, potentials = plain.land_use(walk, rng.spawn(1)[0], 300, *growth[:5])
    assert_same_walk(model.walkers, walk)
    assert model.potentials == pytest.approx(np.array(potentials), abs=1e-9)
    states = model.states()
    assert set(np.flatnonzero(states == State.INDUSTRY)) == set(built[1])
    assert set(np.flatnonzero(states == State.SERVICE)) == set(built[2])
    assert set(np.flatnonzero(states == State.BUILT)) == {agent.home for agent in walk.agents}
    assert model.summary()["migrated"] == sum(agent.migrated for agent in walk.agents) >= 10 * migration
