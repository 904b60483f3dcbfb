"""The `layout` tool, on made-up towns and by regrowth of real ones."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import urbanmorph_gis as ug
from tests.oracles import regrowth
from tests.support import grid, lines, placed
from urbanmorph_gis.analysis.movement.setting import NEIGHBOURHOOD

ROAD = lines([(-200, 0), (700, 0)])
TOWN = grid(11)
SQUARE = shapely.box(330, 330, 670, 670)
ELL = shapely.Polygon(
    [(0, 0), (200, 0), (220, 220), (520, 260), (500, 470), (-30, 430)],
    [[(60, 250), (150, 250), (150, 340), (60, 340)]],
)


def without(town, site):
    left = town.set_geometry(town.difference(placed([site]).geometry[0])).explode(ignore_index=True)
    return left[~left.is_empty]


def warped(seed):
    """A town whose streets wander, and of which a sixth are missing."""
    rng, corner = np.random.default_rng(seed), TOWN.total_bounds[:2]
    shifts = rng.uniform(-22, 22, (11, 11, 2))
    moved = TOWN.geometry.transform(
        lambda points: points + shifts[tuple(np.rint((points - corner) / 100).astype(int).T)]
    )
    return TOWN.set_geometry(moved)[rng.random(len(TOWN)) > 1 / 6]


def new_of(result):
    return result.streets[result.streets["step"] > 0].geometry


def check_rules(result, site, *, keep_off=(), least_block=1000, width=12, depth=30):
    """What every layout must keep to, measured from its layers alone."""
    new, blocks, plots = new_of(result), result.blocks.geometry, result.plots.geometry
    site = site.union_all()
    assert len(new) and new.within(site.buffer(0.8)).all() and blocks.within(site.buffer(0.01)).all()
    for shape in keep_off:
        assert not new.intersects(shape.buffer(-0.01)).any() and plots.intersection(shape).area.max() < 0.1

    cleaned = ug.clean(result.streets)
    edges, nodes = cleaned.edges, cleaned.nodes
    added = edges[edges["step"] > 0]
    assert len(added) == len(new) and added.length.min() >= 8
    assert not added.sindex.query(edges.geometry, "crosses").size
    loose = nodes[nodes["degree"] == 1].union_all()
    assert (added[added.intersects(loose)].length >= 24).all()
    old = edges[edges["step"] == 0].union_all()
    assert shapely.intersects(shapely.get_parts(added.buffer(0.01).union_all()), old).all()
    tips, ways = regrowth.tips_of(edges.geometry.to_numpy())
    pairs = (
        (tips[:, None] == tips) & np.repeat(edges["step"].to_numpy() > 0, 2) & ~np.eye(len(tips), dtype=bool)
    )
    angles = np.degrees(np.abs(np.angle(ways[:, None] / ways)))[pairs]
    assert angles.min() > 30 and np.mean(angles < 54) < 0.05

    assert blocks.area.min() >= least_block and not blocks.buffer(-5.9).is_empty.any()
    assert plots.is_valid.all() and (plots.geom_type == "Polygon").all()
    assert plots.union_all().area == pytest.approx(plots.area.sum(), rel=1e-4)
    assert plots.within(blocks.union_all().buffer(0.01)).all()
    streets = result.streets.union_all()
    assert plots.distance(streets).min() > 4.5
    assert (
        plots.boundary.intersection(
            shapely.line_merge(streets).buffer(5.4, cap_style="square", join_style="mitre")
        ).length.min()
        >= 0.45 * width
    )
    assert result.plots["frontage_m"].median() == pytest.approx(width, rel=0.1)
    assert plots.area.median() == pytest.approx(width * depth, rel=0.2)


@pytest.fixture(scope="module")
def regrid():
    return ug.layout(without(TOWN, SQUARE), site=placed([SQUARE]), options=4)


def test_a_grid_grows_back_exactly(regrid):
    real = TOWN.intersection(placed([SQUARE]).geometry[0]).union_all()
    assert new_of(regrid).union_all().hausdorff_distance(real) < 1e-6
    assert regrid.summary["added_m"] == pytest.approx(6 * 340)
    assert regrid.summary["scores"]["carried"] == 1 and regrid.summary["cut_streets"] == 12
    assert regrid.summary["like"]["block_area_m2"] == pytest.approx(100**2)
    assert regrid.summary["like"]["street_m_per_ha"] == pytest.approx(200, rel=0.1)
    assert sorted(regrid.blocks.area.round()) == [65**2] * 4 + [65 * 90] * 8 + [90**2] * 4
    cells, options = regrid.recurrence, regrid.option_streets.dissolve("option").geometry
    np.testing.assert_allclose(
        cells["share"], np.mean([cells.centroid.dwithin(one, 8) for one in options], axis=0)
    )
    assert cells["share"][cells.intersects(real)].mean() > 0.9
    check_rules(regrid, placed([SQUARE]))


def test_existing_streets_keep_their_place_and_fields():
    town = without(TOWN, shapely.box(330, 330, 670, 490).union(shapely.box(330, 510, 670, 670)))
    town = town.assign(name=[f"Street {row}" for row in range(len(town))])
    streets = ug.layout(town, site=placed([SQUARE]), block_area=4000, options=2).streets
    old = streets[streets["step"] == 0].dissolve("name").loc[town["name"]]
    assert old.hausdorff_distance(town.geometry, align=False).max() < 1e-6
    assert streets["name"][streets["step"] > 0].isna().all()


@pytest.mark.parametrize("seed", range(3))
def test_awkward_sites_in_a_wandering_town(seed):
    rng = np.random.default_rng(seed)
    shape = shapely.affinity.translate(shapely.affinity.rotate(ELL, rng.uniform(0, 360)), 260, 260)
    pond = placed([shape.point_on_surface().buffer(35)])
    houses = placed(shapely.buffer(shapely.points(rng.uniform(300, 700, (12, 2))), 9, cap_style="square"))
    site = placed([shape])
    result = ug.layout(
        without(warped(seed), shape), site=site, exclude=pond, buildings=houses, options=3, seed=seed
    )
    check_rules(result, site, keep_off=[*pond.geometry, *houses.geometry])
    assert result.summary["scores"]["carried"] >= 0.7


def test_a_concave_site_with_a_hole_fills_from_its_one_street():
    site = placed([ELL])
    result = ug.layout(ROAD, site=site, options=4, plot_width=16, plot_depth=22, least_block=2500)
    check_rules(result, site, least_block=2500, width=16, depth=22)
    assert result.summary["scores"]["street_m_per_ha"] == pytest.approx(200, rel=0.25)
    assert site.geometry[0].difference(new_of(result).union_all().buffer(70)).area < 0.05 * ELL.area
    assert result.summary["like"]["from"] == "default" and "too few blocks" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    "way_in", [[(0, -2), (0, 90)], [(0, -2), (25, 90)], [(0, -2), (0, 45), (70, 45), (70, 90)]]
)
def test_a_site_fills_through_a_narrow_way_in(way_in):
    site = placed(
        [shapely.box(-40, 80, 260, 300).union(shapely.LineString(way_in).buffer(6, cap_style="flat"))]
    )
    result = ug.layout(ROAD, site=site, options=2)
    assert result.summary["scores"]["street_m_per_ha"] == pytest.approx(200, rel=0.25)
    check_rules(result, site)


def test_like_sets_the_size_of_the_blocks():
    blocks = []
    for scale in (0.6, 1.2):
        model = TOWN.set_geometry(TOWN.scale(scale, scale, origin=tuple(TOWN.total_bounds[:2])))
        summary = ug.layout(ROAD, site=placed([shapely.box(0, 0, 500, 400)]), like=model, options=4).summary
        assert summary["like"]["block_area_m2"] == pytest.approx((100 * scale) ** 2)
        blocks.append(summary["scores"]["block_area_m2"] / (100 * scale) ** 2)
    assert min(blocks) > 0.5 and max(blocks) < 2


def test_the_same_seed_gives_the_same_result_on_any_number_of_workers(monkeypatch):
    def run(**options):
        return ug.layout(without(warped(5), SQUARE), site=placed([SQUARE]), **{"options": 6, **options})

    one, threads = run(workers=1), run(workers=3)
    monkeypatch.setattr("urbanmorph_gis.experiments.layouts._WORTH_PROCESSES", 0)
    for other in (threads, run(workers=2)):
        pd.testing.assert_frame_equal(one.options, other.options, check_exact=True)
        for name, layer in one.layers.items():
            assert layer.to_wkb().equals(other.layers[name].to_wkb()), name
    assert not run(seed=1, options=1).options["added_m"].isin(one.options["added_m"]).any()
    assert one.options["score"].is_monotonic_decreasing and one.summary["best"] == one.options["option"][0]
    lengths = one.option_streets.length.groupby(one.option_streets["option"]).sum()
    np.testing.assert_allclose(lengths[one.options["option"]], one.options["added_m"])


def test_scores_are_those_of_impact_on_the_whole_town():
    shape = shapely.box(130, 130, 470, 470)
    town, site, shops = (
        without(warped(2), shape),
        placed([shape]),
        placed(shapely.points([(990, 960), (20, 990)])),
    )
    result = ug.layout(town, site=site, to=shops, radius=250, options=2)
    segments = ug.impact(town, proposed=result, radii=[250], to=shops).segments
    scores, area = result.summary["scores"], site.geometry[0]
    added = segments["status"] == "added"
    near = ~added & segments.interpolate(0.5, normalized=True).within(area.buffer(NEIGHBOURHOOD))

    def mean(column, rows):
        known = segments[rows & segments[column].notna()]
        return np.average(known[column], weights=known.length)

    assert set(segments["status"]) == {"kept", "added"}
    assert scores["added_m"] == pytest.approx(segments.length[added].sum())
    assert scores["site_integration"] == pytest.approx(mean("nain_250_after", added))
    assert scores["neighbour_integration"] == pytest.approx(mean("nain_250_after", near))
    assert scores["walk_m"] == pytest.approx(mean("nearest_m_after", added | near))


def test_detour_on_paper():
    """Two streets face each other across the site, and are otherwise joined by a loop 800 m long."""
    loop = lines([(0, 50), (-50, 50), (-50, 250), (250, 250), (250, 50), (200, 50)])
    loop = pd.concat([loop, lines([(-50, 250), (-50, 400)])])
    summary = ug.layout(
        loop, site=placed([shapely.box(0, 25, 200, 75)]), block_area=40_000, options=1
    ).summary
    assert summary["before"]["detour"] == pytest.approx(800 / 200) and summary["scores"][
        "detour"
    ] == pytest.approx(1)


def test_new_streets_meet_paths_and_keep_off_motorways_and_bridges():
    ways = lines(
        [(-200, 0), (700, 0)], [(0, 330), (500, 330)], [(0, 120), (500, 160)], [(250, -50), (255, 500)],
        highway=["residential", "motorway", "footway", "primary"], bridge=["no", "no", "no", "yes"],
    )  # fmt: skip
    new = new_of(ug.layout(ways, site=placed([shapely.box(0, 0, 500, 400)]), options=2))
    _, motorway, path, bridge = ways.geometry
    assert new.distance(motorway).min() >= 12 and not new.boundary.intersects(bridge.buffer(0.01)).any()
    crossing = new[new.intersects(path.buffer(1e-4))]
    assert len(crossing) >= 4 and (crossing.boundary.distance(path) < 1e-5).all()


def test_no_option_hangs_from_a_fragment_of_street():
    town = lines([(-2000, 0), (700, 0)], [(250, 460), (250, 400)])
    site, wall = placed([shapely.box(0, 0, 500, 400)]), lines([(-9, 200), (509, 200)])
    result = ug.layout(town, site=site, exclude=wall, options=3)
    assert result.option_streets.distance(town.geometry[1]).min() > 200


def test_blocks_grow_to_suit_a_large_least_block():
    result = ug.layout(ROAD, site=placed([shapely.box(0, 0, 500, 400)]), least_block=15_000, options=3)
    assert len(result.blocks) >= 3 and result.blocks.area.min() >= 15_000


def test_a_street_that_goes_on_as_a_bridge_is_not_carried_on_beneath_it():
    ways = lines(
        [(-200, 0), (700, 0)],
        [(-100, 0), (-100, 150), (60, 150)],
        [(60, 150), (400, 150)],
        bridge=["no", "no", "yes"],
    )
    result = ug.layout(ways, site=placed([shapely.box(0, 0, 300, 300)]), options=3)
    assert result.summary["cut_streets"] == 0
    assert result.option_streets.intersection(ways.geometry[2].buffer(1)).length.max() < 12


def test_it_works_in_degrees_and_its_folder_feeds_the_other_tools(command, tmp_path):
    without(warped(1), SQUARE).to_crs(4326).to_file(town := tmp_path / "town.geojson")
    placed([SQUARE]).to_file(site := tmp_path / "site.gpkg")
    summary = command(
        "layout", town, "--site", site, "--options", 3, "-o", tmp_path / "out", "--json"
    ).summary
    package = tmp_path / "out/result.gpkg"
    assert gpd.read_file(package, layer="plots").crs == 4326
    assert list(pd.read_csv(tmp_path / "out/options.csv")["rank"]) == [1, 2, 3]
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert report.count("<img") == 3 and f"Option {summary['best']} " in report
    change = ug.impact(town, proposed=package, radii=[300]).summary
    assert change["added_m"] == pytest.approx(summary["added_m"], rel=1e-3) and change["removed_m"] == 0
    houses = ug.grow_buildings(streets=package, count=20).buildings.to_crs(TOWN.crs)
    assert len(houses) >= 20 and houses.within(placed([SQUARE]).geometry[0].buffer(1)).all()
    assert ug.analyse(package).summary["streets"]["length_m"] > summary["added_m"]


@pytest.mark.parametrize(
    ("site", "options", "says"),
    [
        (shapely.box(0, 80, 300, 300), {}, "No street reaches .* 80 m away"),
        (shapely.box(0, 0, 300, 300), {"exclude": placed([shapely.box(-9, -9, 309, 40)])}, "cover every one"),
        (
            shapely.box(0, 0, 300, 300),
            {"exclude": placed([shapely.box(-9, -9, 309, 309)])},
            "less than one block",
        ),
        (shapely.box(0, 0, 100, 15), {}, "No new street fits"),
        (shapely.box(0, 0, 4000, 4000), {}, "limit is 1,000 ha"),
    ],
)
def test_a_site_that_cannot_be_laid_out_says_why(site, options, says):
    with pytest.raises(ug.UrbanmorphError, match=says):
        ug.layout(ROAD, site=placed([site]), options=2, **options)


def test_a_layout_that_misses_its_model_says_so():
    site = placed([shapely.box(0, 0, 200, 150)])
    summary = ug.layout(lines([(-100, 0), (400, 0)]), site=site, like=grid(6, 50), options=2).summary
    assert summary["scores"]["street_m_per_ha"] < summary["like"]["street_m_per_ha"] / 1.3
    assert "unlike its model" in summary["warnings"][-1]


def test_a_part_that_no_street_reaches_is_named():
    site = placed([shapely.box(0, 0, 300, 200), shapely.box(0, 300, 300, 500)])
    assert "reaches 6.0 ha" in ug.layout(ROAD, site=site, options=1).summary["warnings"][-1]


def test_real_squares_grow_back_more_like_themselves_than_a_grid_is(reference):
    rows = []
    for name in ("Rennes", "Massy", "London"):
        town = regrowth.read_town(reference, name)
        rows += [
            regrowth.regrown(town, square, options=6)[1:] for square in regrowth.squares(town, 2, seed=7)
        ]
    ours, plain = (pd.DataFrame(column).median() for column in zip(*rows, strict=True))
    assert 0.7 <= ours["length"] <= 1.3 and 0.5 <= ours["block"] <= 2
    assert ours["carried"] >= 0.7 and ours["detour"] <= 1.1
    assert plain["carried"] < 0.3
