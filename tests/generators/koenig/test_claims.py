"""The paper's claims, each over several seeds. docs/validation/agents.md has the full-size figures."""

import numpy as np
import pytest

from tests.oracles.agent_runs import Runs
from urbanmorph_gis import grow_diffusion, grow_landuse, grow_paths, grow_potential, grow_trails

QUARTER = {"size": 101, "growth_steps": 625, "steps": 4000, "every": 250}


def test_a_higher_threshold_gives_fewer_clusters():
    low, middle, high = (
        Runs(grow_diffusion, 4, agents=1500, threshold=threshold, every=5000).figure("clusters")
        for threshold in (4, 5, 7)
    )
    assert low.min() > middle.max() >= middle.min() > high.max() > 0


def test_more_agents_give_more_clusters():
    few, many = (Runs(grow_diffusion, 4, agents=agents, every=5000) for agents in (1000, 3000))
    assert few.figure("clusters").max() < many.figure("clusters").min()


def test_more_noise_gives_denser_growth():
    calm, noisy = (Runs(grow_potential, 4, noise=noise, influence=10, every=500) for noise in (5, 20))
    for name in ("compactness", "box_dimension"):
        assert calm.figure(name).max() < noisy.figure(name).min()
    assert calm.figure("radius_m").min() > noisy.figure("radius_m").max()


def test_trails_shorten_trips_and_lead_most_to_the_nearer_resources():
    guided, blind = (Runs(grow_trails, 5, steps=3000, every=500, strength=mark) for mark in (50, 0))
    assert guided.at(3000).mean() < guided.at(1000).mean()
    assert (guided.at(3000) < blind.at(3000) / 5).all()
    assert guided.flow_on_distance().mean() < -0.25


def test_paths_settle_unless_half_of_each_trail_fades_in_a_step():
    lasting, fleeting = (Runs(grow_paths, 4, every=1000, evaporation=percent) for percent in (0.5, 50))
    assert (lasting.at(20_000, "stability") > 0.9).all()
    assert (fleeting.at(20_000, "stability") < 0.7).all()


@pytest.fixture(scope="module")
def town():
    return Runs(grow_landuse, 4, **QUARTER)


def test_travel_time_falls_as_trails_form_and_not_just_as_resources_are_built(town):
    assert (town.at(4000) < town.at(500)).all()
    assert (town.at(4000) < Runs(grow_landuse, 4, strength=0, **QUARTER).at(4000)).all()


def test_the_mean_travel_time_hides_no_agents_that_never_come_home(town):
    by_littles_law = 625 * 250 / town.at(4000, "trips")
    assert by_littles_law == pytest.approx(town.at(4000), rel=0.1)


def test_migrants_live_nearer_the_resources(town):
    moving = Runs(grow_landuse, 4, migration=True, **QUARTER)
    assert np.all(moving.figure("migrated") > 300)
    assert moving.cells_to_resource().mean() < town.cells_to_resource().mean()


def test_less_noise_gives_fewer_and_larger_clusters(town):
    calm = Runs(grow_landuse, 4, noise=[0.5], **{**QUARTER, "steps": 625})
    assert calm.figure("clusters").max() < town.figure("clusters").min()
    assert calm.figure("largest_cluster").mean() > town.figure("largest_cluster").mean()
