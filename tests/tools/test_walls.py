"""Plans drawn as lines give what the same plans give as polygons."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import affinity

import urbanmorph_gis as ug
from tests.support import ORIGIN, disguised, grid, lines, placed, random_town

BLOCKS = [shapely.box(x, y, x + 40, y + 40) for x in (0, 52, 104) for y in (0, 52, 104)]
FRAME = shapely.box(-12, -12, 156, 156)
# Three rooms along a corridor, with doors 0.9 m wide.
SHELL = shapely.box(0, 0, 18, 9)
PARTITIONS = [
    *([(x, 3), (x, 9)] for x in (6, 12)),
    *([(a, 3), (b, 3)] for a, b in ((0, 2), (2.9, 8), (8.9, 14), (14.9, 18))),
]


def outlines(polygons):
    return list(shapely.get_parts(shapely.boundary(polygons)))


def sloppy(rings, seed, slip):
    """Each side on its own, with ends that stop short or overshoot."""
    random = np.random.default_rng(seed)
    corners = [shapely.get_coordinates(ring) for ring in rings]
    sides = np.concatenate([np.stack([some[:-1], some[1:]], axis=1) for some in corners])
    return list(shapely.linestrings(sides + random.uniform(-slip, slip, sides.shape)))


def at(x, y):
    return tuple(ORIGIN + np.array([x, y]))


def area(result):
    return result.open_space.area.sum()


def said(result, words):
    return any(words in warning for warning in result.summary["warnings"])


def test_outlines_act_as_polygons_do():
    walls, solids = ug.axial(placed(outlines(BLOCKS)), lines="walls"), ug.axial(placed(BLOCKS))
    assert walls.summary["lines"] == solids.summary["lines"] == 8
    assert area(walls) == pytest.approx(area(solids))
    assert walls.summary["warnings"] == []
    assert walls.summary["drawn_from"] == "walls"


@pytest.mark.parametrize("seed", range(4))
def test_loose_sides_with_slips_close_up(seed):
    drawn = disguised(placed(sloppy(outlines([*BLOCKS, FRAME]), seed, 0.15)), seed, angle=23 * seed)
    result = ug.axial(drawn, lines="walls")
    assert result.summary["lines"] == 8
    assert area(result) == pytest.approx(168**2 - 9 * 40**2, rel=0.02)
    assert result.summary["warnings"] == []


def test_row_order_and_direction_change_nothing():
    drawn = placed(sloppy(outlines(BLOCKS), 0, 0.15))
    first, second = (ug.axial(one, lines="walls").axial for one in (drawn, disguised(drawn, 1)))
    assert first.geom_equals_exact(second, 1e-6).all()


def test_hatches_and_outlines_are_read_together():
    result = ug.axial(placed([*BLOCKS[:5], *outlines(BLOCKS[4:]), FRAME.exterior]), lines="walls")
    assert area(result) == pytest.approx(168**2 - 9 * 40**2)
    assert result.summary["input"]["used"] == 11


def test_a_drawing_in_millimetres():
    drawn = [affinity.scale(side, 1000, 1000, origin=(0, 0)) for side in sloppy(outlines(BLOCKS), 1, 0.1)]
    for units in ("mm", None):
        assert ug.axial(placed(drawn), crs="none", units=units, lines="walls").summary["lines"] == 8


def test_single_line_walls_are_not_crossed():
    plan = placed([SHELL.exterior, *map(shapely.LineString, PARTITIONS)])
    result = ug.axial(plan, lines="walls")
    assert area(result) == pytest.approx(18 * 9, rel=0.005)
    assert not result.axial.intersects(plan.union_all()).any()
    assert ug.syntax(result).summary["components"] == 1
    assert not said(result, "one solid")
    cells = ug.rasterise(plan, lines="walls", cell=0.25, start=at(3, 6))
    assert 0.85 * 162 < cells.summary["open_cells"] / 16 < 162


def thick_walls(entrance):
    walls = shapely.union_all([SHELL.exterior, *map(shapely.LineString, PARTITIONS)])
    body = walls.buffer(0.1, cap_style="flat", join_style="mitre")
    return body.difference(shapely.box(-1, 0.6, 1, 0.6 + entrance)) if entrance else body


@pytest.mark.parametrize("entrance", [0, 1.8])
def test_the_inside_of_a_building_is_found_even_with_its_door_open(entrance):
    inside = SHELL.difference(thick_walls(0)).area
    result = ug.axial(placed(outlines([thick_walls(entrance)])), lines="walls")
    assert area(result) == pytest.approx(inside, rel=0.01)
    assert said(result, "outer wall is not closed") == bool(entrance)


def test_a_boundary_takes_in_the_ground_outside():
    walls, site = thick_walls(1.8), shapely.box(-5, -5, 23, 14)
    result = ug.axial(placed(outlines([walls])), lines="walls", boundary=placed([site]))
    assert area(result) == pytest.approx(site.area - walls.area, rel=0.001)


def test_a_sheet_frame_and_title_block_are_not_the_subject():
    sheet = outlines([shapely.box(-3, -6, 21, 12), shapely.box(14, -6, 21, -3), thick_walls(0)])
    inside = SHELL.difference(thick_walls(0)).area
    result = ug.axial(placed(sheet), lines="walls")
    assert area(result) == pytest.approx(inside, rel=0.01)
    assert said(result, "start=")


def test_start_picks_a_closed_room():
    plan = placed(outlines([shapely.box(0, 0, 10, 8), shapely.box(10, 0, 14, 8)]))
    for x, expected in ((5, 80), (12, 32)):
        assert area(ug.axial(plan, lines="walls", start=at(x, 4))) == pytest.approx(expected)
    outside = ug.axial(plan, lines="walls", start=at(-30, 4))
    assert not outside.open_space.contains(shapely.Point(at(5, 4))).any()


def test_start_picks_a_courtyard_in_polygons_and_in_cells():
    plan = placed([BLOCKS[0].difference(shapely.box(10, 10, 30, 30)), *BLOCKS[1:]])
    assert said(ug.axial(plan), "start=")
    assert area(ug.axial(plan, start=at(20, 20))) == pytest.approx(400)
    assert ug.rasterise(plan, start=at(20, 20)).summary["open_cells"] == 400
    assert area(ug.axial(ug.rasterise(plan).raster, start=at(20, 20))) == pytest.approx(400)
    for source in (plan, ug.rasterise(plan).raster):
        with pytest.raises(ug.InputError, match="Give a point in a street or a room"):
            ug.axial(source, start=at(5, 5))


def test_outlines_of_open_space():
    space = FRAME.difference(shapely.union_all(BLOCKS))
    assert area(ug.axial(placed(outlines([space])), lines="walls", polygons="open")) == pytest.approx(
        space.area
    )


def test_a_wide_gap_is_named_and_then_closed():
    ajar = shapely.LineString([(2, 0), (40, 0), (40, 40), (0, 40), (0, 0)])
    plan = placed([ajar, *outlines([*BLOCKS[1:], FRAME])])
    assert said(ug.axial(plan, lines="walls"), "`gap`")
    closed = ug.axial(plan, lines="walls", gap=2.5)
    assert (area(closed), closed.summary["warnings"]) == (pytest.approx(168**2 - 9 * 40**2), [])


@pytest.mark.parametrize("frames", [[FRAME], [FRAME, FRAME.buffer(3, join_style="mitre")]])
def test_a_frame_is_the_edge_of_the_site(frames):
    result = ug.axial(placed([*BLOCKS, *frames]))
    assert (result.summary["lines"], area(result)) == (8, pytest.approx(168**2 - 9 * 40**2))
    assert said(result, "edge of the site")
    assert ug.rasterise(placed([*BLOCKS, *frames])).summary["open_cells"] == 168**2 - 9 * 40**2


@pytest.mark.parametrize("tool", [ug.axial, ug.rasterise])
def test_parcels_that_tile_the_site_are_named(tool):
    street = FRAME.difference(shapely.union_all(BLOCKS))
    parcels = placed([*BLOCKS, street], use=["plot"] * 9 + ["road"])
    assert said(tool(parcels), "merge into one solid")
    assert not said(tool(parcels, where={"use!": "road"}), "merge into one solid")


@pytest.mark.parametrize(
    "walls",
    [
        outlines(BLOCKS),
        sloppy(outlines(BLOCKS), 0, 0.15),
        outlines([thick_walls(1.8)]),
        [SHELL.exterior, *map(shapely.LineString, PARTITIONS)],
    ],
    ids=["outlines", "loose sides", "double lines", "single lines"],
)
@pytest.mark.parametrize("tool", [ug.axial, ug.rasterise])
def test_walls_read_as_streets_draw_a_warning(tool, walls):
    assert said(tool(placed(walls), width=1), 'lines="walls"')
    assert not said(tool(placed(walls), width=1, lines="streets"), 'lines="walls"')


@pytest.mark.parametrize("streets", [grid(), random_town(0), lines([(0, 0), (90, 0)]), ug.sample_path()])
def test_streets_draw_none(streets):
    assert not said(ug.clean(streets), "walls")


def test_a_solid_too_small_to_be_more_than_rounding_is_no_block():
    speck = shapely.Polygon([(46, 46), (46 + 1e-5, 46), (46, 46 + 1e-5)])
    result = ug.axial(placed([FRAME.difference(shapely.union_all([*BLOCKS, speck]))]), polygons="open")
    assert (result.summary["lines"], len(result.open_space.interiors[0])) == (8, 9)


def test_real_walls_give_the_space_of_their_polygons(reference):
    plan = gpd.read_file(reference / "plans" / "gallery.gpkg")
    drawn = gpd.GeoSeries(sloppy(outlines(plan.geometry.array), 0, 0.005))
    found = ug.axial(drawn, crs="none", lines="walls").open_space.union_all()
    assert found.symmetric_difference(plan.union_all()).area < 0.03 * plan.area.sum()
