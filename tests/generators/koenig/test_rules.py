"""Single rules, on cases small enough to work on paper."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.random import default_rng

from urbanmorph_gis.errors import InputError, LimitError, UrbanmorphWarning
from urbanmorph_gis.generators.koenig.diffusion import Diffusion
from urbanmorph_gis.generators.koenig.field import spread
from urbanmorph_gis.generators.koenig.ground import Ground
from urbanmorph_gis.generators.koenig.landuse import Growth, LandUse
from urbanmorph_gis.generators.koenig.paths import Paths
from urbanmorph_gis.generators.koenig.potential import PotentialGrowth
from urbanmorph_gis.generators.koenig.run import run
from urbanmorph_gis.generators.koenig.trails import Trails, hub_and_spokes
from urbanmorph_gis.generators.koenig.walkers import Habits, Walkers
from urbanmorph_gis.generators.site import CellSite
from urbanmorph_gis.raster.regions import squares


def drawn(*rows, centres=(), bridges=False):
    """# is a building, = a street, ~ excluded land, and + a street over excluded land."""
    cells = np.array([list(row) for row in rows])
    masks = [np.isin(cells, list(marks)) for marks in ("=+", "#", "~+")]
    centre_cells = np.array(centres, np.int64).reshape(-1, 2)
    return Ground(CellSite(CellSite.blank(*cells.shape).grid, *masks, centre_cells), bridges=bridges)


def way_home(ground, **habits):
    """One agent, sent home from the second centre to the first, until it arrives."""
    home, resource = ground.centres
    walkers = Walkers(ground, Habits(**habits), 1, 1, default_rng(0))
    walkers.add(home, 0, 1, 0)
    walkers.agents["cell"] = walkers.agents["found"] = resource
    for step in range(100):
        walkers.walk(step, step + 1)
        if walkers.trips:
            return walkers
    raise AssertionError("The agent never came home.")


def picture(ground, values):
    return ["".join(".x"[int(value > 0)] for value in row) for row in ground.raster(values)]


def test_the_way_home_over_open_ground_is_a_straight_line():
    ground = drawn(*["......."] * 3, centres=[(0, 0), (2, 6)])
    assert picture(ground, way_home(ground).traces.returns) == ["xx.....", "..xxx..", ".....x."]


def test_the_way_home_leaves_a_dead_end_and_cuts_no_corner():
    ground = drawn(".....", ".###.", ".#...", ".####", centres=[(3, 0), (2, 2)])
    assert picture(ground, way_home(ground).traces.returns) == ["xxxxx", "x...x", "x..xx", "x...."]


def test_the_way_home_takes_a_street_that_is_less_than_twice_as_long():
    ground = drawn("=======", "=.....=", centres=[(1, 0), (1, 6)])
    assert picture(ground, way_home(ground).traces.returns) == [".xxxxx.", "x......"]


def test_an_explorer_follows_a_trail_into_a_side_street():
    ground = drawn("......", "###.##", "###.##", centres=[(0, 0), (2, 3)])
    walkers = way_home(ground)
    walkers.places.resources[ground.centres[1]] = True
    walkers.agents["heading"] = 0
    walkers.walk(5, 10)
    assert walkers.traces.arrivals.sum() == 1


def test_a_diagonal_takes_longer():
    straight, diagonal = (drawn(*["." * 12] * 12, centres=[(0, 0), (row, 11)]) for row in (0, 11))
    assert way_home(straight).trip_steps == 11
    assert way_home(diagonal).trip_steps == 15  # 11 x 1.414 = 15.6


def test_marks_fade_by_equation_3_8():
    ground = drawn("....", centres=[(0, 0), (0, 3)])
    walkers = way_home(ground, persistence=0.5, strength=40.0)
    assert ground.raster(walkers.trail).tolist() == [[20, 10, 5, 0]]


def test_a_pulse_spreads_to_the_four_sides():
    ground = drawn("...", "...", "...")
    old, new = ground.flat(np.diag([0.0, 8, 0])), np.zeros(25)
    spread(old, new, 4 * ground.land.astype(np.uint8), 0.125, np.zeros(25), 5, 20, 5)
    assert ground.raster(new).tolist() == [[0, 1, 0], [1, 4, 1], [0, 1, 0]]


def test_the_potential_comes_to_the_equilibrium_of_equations_2_6_and_2_7():
    """From 0 at the seed to 1 just outside the sphere, along a corridor, it is a straight line."""
    ground = drawn("......", centres=[(0, 0)])
    model = PotentialGrowth(ground, default_rng(0), noise=0, influence=3, relaxations=1000)
    model.advance(1)
    assert ground.raster(model.potential)[0] == pytest.approx([0, 0, 0.5, 0.75, 1, 1])


@pytest.mark.parametrize(("row", "built"), [("..=..", ".x.xx"), ("..~..", ".x..."), ("..#..", ".x...")])
def test_growth_crosses_a_street_and_nothing_else(row, built):
    ground = drawn(row, centres=[(0, 0)])
    model = PotentialGrowth(ground, default_rng(0), noise=1, influence=3, relaxations=5)
    with pytest.warns(UrbanmorphWarning, match="no land is left"):
        run(model, 10)
    assert picture(ground, model.built_at) == [built]


@pytest.mark.parametrize(("threshold", "settled"), [(9, 2), (10, 0)])
def test_agents_settle_only_above_the_threshold(threshold, settled):
    """Two agents in a yard among eight cells of building make ten."""
    model = Diffusion(
        drawn("###", "#.#", "###"), default_rng(0), agents=2, threshold=threshold, wiggle=0, stride=1
    )
    run(model, 5)
    assert model.settled.sum() == settled


def test_the_weight_table_is_read_by_rows():
    ground = drawn("....", centres=[(0, 3)])
    growth = Growth(1, [1, 1, 1], [1, 2, 3, 4, 5, 6, 7, 8, 9], [0] * 3, [0] * 3)
    model = LandUse(ground, default_rng(0), Habits(), growth, resources=0)
    model.advance(1)
    assert [ground.raster(field)[0].tolist() for field in model.potentials] == [
        [1, 2, 3, 1],
        [4, 5, 6, 1],
        [7, 8, 9, 1],
    ]


def test_nothing_is_built_in_a_closed_yard():
    ground = drawn(".###", ".#.#", ".###", centres=[(0, 0)])
    model = LandUse(
        ground, default_rng(0), Habits(), Growth(9, [1, 0, 0], [1] * 9, [0.1] * 3, [1] * 3), resources=0
    )
    with pytest.warns(UrbanmorphWarning, match="full at step 3"):
        run(model, 20)
    assert picture(ground, model.walkers.places.residents) == ["....", "x...", "x..."]


def test_a_centre_in_a_building_moves_out_and_not_into_the_yard():
    ground = drawn("..####", "..##.#", "..####", centres=[(1, 3)])
    with pytest.warns(UrbanmorphWarning, match="by at most 2 m"):
        assert ground.points(ground.open_centres()).tolist() == [[1.5, 1.5]]


def test_a_river_is_crossed_only_by_a_bridge():
    rows, centres = ("..~..", "==+==", "..~.."), [(0, 0), (2, 4)]
    with pytest.raises(InputError, match="--bridges"):
        hub_and_spokes(drawn(*rows, centres=centres), default_rng(0), 1, "origin", "resources")
    ground = drawn(*rows, centres=centres, bridges=True)
    assert ground.raster(way_home(ground).traces.returns)[:, 2].tolist() == [0, 1, 0]


def test_resources_that_are_cut_off_or_in_one_cell_keep_their_rows():
    ground, rng = drawn("...~.", centres=[(0, 0), (0, 2), (0, 4), (0, 2)]), default_rng(0)
    with pytest.warns(UrbanmorphWarning) as said:
        origin, resources = hub_and_spokes(ground, rng, 1, "origin", "resources")
    assert ["same cell" in str(said[0].message), "centre 3" in str(said[1].message)] == [True, True]
    model = Trails(ground, rng, Habits(), agents=5, origins=origin, resources=resources)
    model.advance(100)
    half = model.walkers.traces.arrivals.sum() / 2
    assert half > 0
    assert model.flows().tolist() == [half, 0, half]


def test_too_many_maps_of_the_way_home_are_refused():
    with pytest.raises(LimitError, match=r"Use --cell [\d.]+ or more"):
        Walkers(drawn("#" + "." * 999), Habits(), 1, 1_000_000, default_rng(0))


@pytest.mark.parametrize("seed", range(60))
def test_no_habits_take_an_agent_off_the_open_ground(seed):
    rng = default_rng(seed)
    site = CellSite.blank(*rng.integers(4, 12, 2))
    for mask in (site.streets, site.buildings, site.exclude):
        mask[:] = rng.random(mask.shape) < 0.1 * (seed % 2)
    ground = Ground(site)
    hub, origins = hub_and_spokes(ground, rng, 3, "resource", "origins")
    habits = Habits(
        int(rng.integers(181)), int(rng.integers(91)), persistence=rng.random(), follow_home=seed % 3 > 0
    )
    model = Trails(ground, rng, habits, agents=30, origins=origins, resources=hub)
    model.advance(1000)
    assert model.walkers.trips > 0
    assert not model.walkers.traces.tracks[~ground.open].any()


@pytest.mark.parametrize("seed", range(12))
def test_paths_join_every_origin_to_the_resource_and_keep_out_of_buildings(seed):
    rng = default_rng(seed)
    site = replace(CellSite.blank(40, 40, 2.5), buildings=rng.random((40, 40)) < 0.06 * (seed % 4))
    ground = Ground(site)
    hub, origins = hub_and_spokes(ground, rng, 12, "resource", "origins")
    habits = Habits(wiggle=25 + 5 * seed, persistence=0.99)
    model = Paths(ground, rng, habits, agents=200, origins=origins, resources=hub, steps=3000)
    run(model, 3000, every=1000)
    paths = model.lines()
    network = shapely.multilinestrings(paths.lines)
    assert network.is_simple
    assert network.buffer(1e-6).geom_type == "Polygon"
    ends = {tuple(line.coords[end]) for line in paths.lines for end in (0, -1)}
    assert ends >= set(map(tuple, ground.points(np.r_[hub, origins])))
    assert not shapely.intersects(network, squares(site.grid, np.argwhere(site.buildings))).any()
    assert ((paths.steps > 0) & (paths.steps <= 3000) & (paths.traffic >= 0)).all()
