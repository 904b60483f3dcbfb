"""--exclude, --streets and --min-area, on each kind of plan."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.oracles.along_streets import over_seeds
from tests.support import grid, lines, placed

# Nine blocks less the middle one, which leaves a park 160 m across. Streets are 20 m wide.
BLOCKS = [shapely.box(x, y, x + 120, y + 120) for x in (10, 150, 290) for y in (10, 150, 290)]
PARK = BLOCKS.pop(4)
SITE = shapely.box(-10, -10, 430, 430)
STREETS = grid(4, 140)
STREET_AREA = SITE.area - 9 * PARK.area


def said(result, words):
    return any(words in warning for warning in result.summary["warnings"])


def plan_of(kind, solids):
    """The same solids as each kind of input, with the options that it needs."""
    if kind == "raster":
        return ug.rasterise(placed(solids), boundary=placed([SITE]), cell=2).raster, {}
    if kind == "open":
        return placed([SITE.difference(shapely.union_all(solids))]), {"polygons": "open"}
    if kind == "walls":
        return placed(shapely.boundary([*solids, SITE])), {"lines": "walls"}
    return placed(solids), {"boundary": placed([SITE])}


each_kind = pytest.mark.parametrize("kind", ["solid", "open", "walls", "raster"])


@each_kind
def test_a_park_is_warned_of_until_it_is_excluded_or_streets_are_given(kind):
    plan, options = plan_of(kind, BLOCKS)
    assert said(ug.axial(plan, **options), "Voids over")
    for remedy in ({"exclude": placed([PARK]).to_crs(4326)}, {"streets": STREETS}):
        result = ug.axial(plan, **options, **remedy)
        assert result.summary["lines"] == 8 and not said(result, "Voids")
        assert result.open_space.area.sum() == pytest.approx(STREET_AREA, rel=0.01)
        assert not result.axial.intersects(placed([PARK.buffer(-0.01)]).geometry[0]).any()


@each_kind
def test_a_kiosk_goes_but_a_house_as_small_stays_with_its_block(kind):
    kiosk, porch = shapely.box(138, 60, 142, 64), shapely.box(60, 130, 64, 134)
    plan, options = plan_of(kind, [*BLOCKS, PARK, kiosk, porch])
    before, after = ug.axial(plan, **options), ug.axial(plan, min_area=20, **options)
    assert before.summary["lines"] > after.summary["lines"] == 8
    assert after.open_space.area.sum() == pytest.approx(STREET_AREA - porch.area, abs=1)


def test_small_houses_count_together_and_a_kiosk_stored_twice_counts_once():
    terrace = shapely.box([200, 204.5], 200, [204, 208.5], 204)
    kiosk = shapely.box(230, 230, 234, 234)
    result = ug.axial(placed([*BLOCKS, *terrace, kiosk, kiosk]), boundary=placed([SITE]), min_area=20)
    assert said(result, "under 20 m² are taken as open: 2")
    assert result.open_space.area.sum() == pytest.approx(STREET_AREA + PARK.area - 34, abs=0.1)


def test_a_room_loses_its_columns_but_not_a_wall_drawn_as_one_line():
    room = [shapely.box(0, 0, 30, 20).exterior, shapely.box(5, 5, 6, 6).exterior]
    assert ug.axial(placed(room), lines="walls", min_area=2).summary["lines"] == 1
    screen = shapely.LineString([(15, 4), (15, 16)])
    assert ug.axial(placed([*room, screen]), lines="walls", min_area=2).summary["lines"] >= 3


@pytest.mark.parametrize("kind", ["solid", "raster"])
@pytest.mark.parametrize(
    "barrier", [shapely.box(-50, 200, 500, 220), shapely.LineString([(-50, 211), (500, 211)])]
)
def test_a_river_or_a_fence_parts_the_town_unless_streets_bridge_it(kind, barrier):
    plan, options = plan_of(kind, [*BLOCKS, PARK])
    assert len(ug.axial(plan, exclude=placed([barrier]), **options).open_space) == 2
    bridged = ug.axial(plan, exclude=placed([barrier]), streets=STREETS, **options)
    assert (len(bridged.open_space), bridged.summary["lines"]) == (1, 8)


def test_a_street_across_a_bay_in_the_buildings_keeps_its_ring():
    open_to_the_north = [block for block in BLOCKS if block.bounds[:2] != (150, 290)]
    space = ug.axial(placed(open_to_the_north), streets=STREETS).open_space
    assert space.geometry[0].covers(
        STREETS.geometry[3].intersection(placed([BLOCKS[4]]).geometry[0].buffer(11))
    )
    assert len(space.geometry[0].interiors) == 9


def test_a_traffic_island_needs_no_ring():
    island = shapely.Point(210, 210).buffer(15).exterior
    streets = placed([island, shapely.LineString([(140, 210), (195, 210)])])
    (space,) = ug.axial(placed(BLOCKS), streets=streets).open_space.geometry
    assert not space.interiors


@pytest.mark.parametrize("crs", [32631, 4326])
def test_rasterise_reads_the_same_ground(crs):
    town = placed([*BLOCKS, shapely.box(138, 60, 142, 64)]).to_crs(crs)
    options = {"boundary": placed([SITE]), "min_area": 20}
    for remedy in ({"exclude": placed([PARK])}, {"streets": STREETS}):
        cells = ug.rasterise(town, cell=2, **options, **remedy).summary["open_cells"]
        assert 4 * cells == pytest.approx(STREET_AREA, rel=0.02)


def test_analyse_reads_the_same_ground(monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.tools.analyse.analyse.survey_sections", lambda found: [])
    town = placed([*BLOCKS, shapely.box(138, 60, 142, 64)])
    assert ug.analyse(town, streets=STREETS, min_area=20).summary["syntax"]["lines"] == 8


def test_idle_options_are_reported():
    result = ug.axial(STREETS, exclude=placed([PARK]), streets=STREETS, min_area=9)
    assert all(said(result, f"`{name}` has no effect") for name in ("exclude", "streets", "min_area"))
    assert said(ug.axial(placed(BLOCKS), exclude=placed([])), "is empty")
    with pytest.raises(ug.InputError, match="No open space is left"):
        ug.axial(placed(BLOCKS), streets=lines([(50, 50), (60, 60)]))


def test_a_drawing_in_other_units_has_no_voids():
    blocks = gpd.GeoSeries([*BLOCKS, PARK]).scale(1000, 1000, origin=(0, 0))
    assert not said(ug.axial(blocks, crs="none"), "Voids")


def test_on_the_sample_town_the_integrated_lines_are_streets_whatever_the_seed():
    buildings, streets = (gpd.read_file(ug.sample_path(f"{name}.shp")) for name in ("buildings", "streets"))
    following, correlations = over_seeds(buildings, streets, 3, given=True)
    assert min(following) >= 13 and np.min(correlations) >= 0.97
