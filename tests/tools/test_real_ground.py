"""Every generator keeps off what is on the ground, and every input changes what it grows."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import ORIGIN, grid, lines, placed

WALKS = {"steps": 1500, "agents": 80}
SMALL = {
    "buildings": {"count": 40, "no_axial": True},
    "diffusion": {"agents": 150, "size": 41},
    "district": {"steps": 5, "road_distance": 2, "weights": [1, 1, 1, 1]},
    "landuse": {"steps": 100, "size": 41},
    "paths": WALKS,
    "potential": {"steps": 80, "size": 41},
    "routes": {"routes": 8},
    "streets": {"settlements": 15},
    "trails": WALKS,
}
DRAW_STREETS = ("routes", "streets")


def grow(model, **options):
    return getattr(ug, f"grow_{model}")(**{**SMALL[model], **options})


def added(result, crs=None):
    """The new houses and the new lines, with a district's links."""
    layers = [result.layers.get(name) for name in ("buildings", "streets", "routes", "paths", "trails")]
    rows = pd.concat([layer.to_crs(crs) if crs else layer for layer in layers if layer is not None])
    shapes = rows.geometry[(rows.step > 0) | (rows.get("origin", "") == "link")].to_numpy()
    return shapes[shapely.area(shapes) > 0], shapes[shapely.area(shapes) == 0]


def crooked_town(seed):
    """Slanting streets, and sheds and thin walls that miss the middles of cells."""
    rng = np.random.default_rng(seed)
    streets = grid(3, 200).rotate(17, tuple(ORIGIN + 200)).to_frame("geometry")
    x, y = rng.uniform(0, 400, (2, 60))
    sheds = placed(shapely.box(x, y, x + rng.uniform(1, 40, 60), y + rng.uniform(1, 9, 60))).rotate(31)
    return {
        "streets": streets,
        "buildings": sheds.to_frame("geometry"),
        "exclude": placed([shapely.Point(120, 290).buffer(43), shapely.box(251, 40, 253, 150)]),
        "boundary": placed([shapely.Point(200, 200).buffer(270)]),
    }


def assert_clear(result, town, model):
    houses, ways = added(result, town["streets"].crs)
    new = np.r_[houses, ways]
    assert len(new) > 4
    taken = shapely.union_all([*town["buildings"].make_valid(), *town.get("exclude", placed([])).geometry])
    assert not shapely.intersects(taken.buffer(-0.01), new).any()
    assert not shapely.dwithin(town["streets"].union_all(), houses, 4.99).any()
    land = town.get("boundary", result.boundary.to_crs(town["streets"].crs)).union_all().buffer(0.01)
    assert shapely.covers(land, houses if model == "district" else new).all()


@pytest.mark.parametrize("model", SMALL)
def test_nothing_new_overlaps_a_footprint_excluded_land_or_a_street(model):
    town, crs = crooked_town(len(model)), (None, 4326)[len(model) % 2]
    assert_clear(grow(model, **{role: one.to_crs(crs or one.crs) for role, one in town.items()}), town, model)


@pytest.mark.parametrize("model", SMALL)
def test_in_rouen_growth_keeps_to_the_map_and_says_so(model, reference):
    folder = reference / "rouen_centre"
    town = {
        role: gpd.read_file(folder / f"{name}.shp")
        for role, name in (("streets", "roads"), ("buildings",) * 2)
    }
    result = grow(model, **town)
    assert_clear(result, town, model)
    assert (
        result.boundary.area.sum() < 0.95 * pd.concat(town.values()).make_valid().union_all().convex_hull.area
    )
    assert any("keeps to the outline" in warning for warning in result.summary["warnings"])


SITE = placed([shapely.box(0, 0, 600, 400)])
EIGHT = np.mgrid[40:200:100, 50:400:100].reshape(2, -1).T + 5
# Each input lies in the west, and is then moved to the east. Two of the ten centres stay.
WEST = {
    "streets": grid(4, 80).translate(15, 75).to_frame("geometry"),
    "buildings": placed(shapely.box(*EIGHT.T, *EIGHT.T + np.array([[160], [30]]))),
    "centres": placed(shapely.points([*EIGHT, (305, 55), (305, 355)])),
    "exclude": placed([shapely.box(0, 0, 330, 400)]),
    "boundary": placed([shapely.box(0, 0, 330, 400)]),
}


@cache
def moved(role):
    return WEST[role].scale(-1, 1, origin=tuple(np.add(ORIGIN, (300, 200)))).to_frame("geometry")


@pytest.mark.parametrize(
    ("model", "role"),
    [(model, role) for model in SMALL for role in WEST if role != "centres" or model not in DRAW_STREETS],
)
def test_under_half_stays_when_an_input_moves(model, role):
    east = moved(role)
    if role == "centres":
        east = pd.concat([east[:8], WEST[role][8:]])
    first, second = (
        shapely.union_all(np.concatenate(added(grow(model, **{"boundary": SITE, role: given}))))
        for given in (WEST[role], east)
    )
    first, second = (one if one.area else one.buffer(2) for one in (first, second))
    assert first.intersection(second).area < 0.5 * first.area


def test_centres_move_the_land_uses_of_the_sample_town():
    town = {"streets": ug.sample_path(), "buildings": ug.sample_path("buildings.shp"), "steps": 400}
    north = np.mgrid[385_700:386_400:200, 6_672_600:6_673_000:200].reshape(2, -1).T
    first, second = (
        ug.grow_landuse(
            centres=gpd.GeoSeries(
                shapely.points([*eight, (385_600, 6_672_200), (386_300, 6_672_200)]), crs=32635
            ),
            **town,
        ).buildings
        for eight in (north, north - (0, 1000))
    )
    assert first.geometry.isin(second.geometry).mean() < 0.5


def test_a_districts_link_goes_round_a_building():
    hall = placed([shapely.box(80, -30, 120, 50)])
    town = ug.grow_district(centres=placed(shapely.points([(0, 0), (200, 0)])), buildings=hall, steps=1)
    links = town.streets[town.streets.origin == "link"]
    assert not links.intersects(hall.geometry[0]).any()
    assert links.length.sum() == pytest.approx(2 * np.hypot(80, 30) + 40, rel=0.05)
    assert ug.clean(links).summary["components"] == 1


def test_a_road_out_of_a_districts_boundary_keeps_off_the_buildings_there():
    terrace = placed([shapely.box(0, 20, 100, 30)])
    site = {"streets": lines([(0, 0), (200, 0)]), "boundary": placed([shapely.box(0, 100, 200, 200)])}
    town = ug.grow_district(buildings=terrace, centres=placed(shapely.points([(0, 0)])), **site)
    assert town.summary["new_roads"] and not town.streets.intersects(terrace.geometry[0]).any()
