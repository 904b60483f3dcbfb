"""An axial layer on its own still knows its bridges."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import ORIGIN, disguised, lines

# A ring road that crosses itself on a bridge, with a side street: the lines are a chain, not a ring.
STREETS = lines(
    [(0, 0), (400, 0)],
    [(400, 0), (400, 300)],
    [(400, 300), (150, 300)],
    [(150, 300), (150, -200)],
    [(60, 0), (60, -120)],
)


@pytest.fixture(scope="module")
def drawn():
    return ug.axial(STREETS)


def links(layer, **options):
    summary = ug.syntax(layer, **options).summary
    return summary["links"], summary["unlinks"]["applied"], summary["unlinks"]["unmatched"]


def edited(layer, change):
    """The map with the line over the bridge changed."""
    layer = layer.copy()
    row = layer.index[(layer.bounds.miny < ORIGIN[1] - 150)][0]
    layer.loc[row, "geometry"] = change(layer.geometry[row])
    return layer


def test_the_layer_alone_gives_what_the_whole_result_gives(drawn):
    assert links(drawn.axial) == links(drawn) == (4, 1, 0)
    assert links(drawn.axial, unlinks="none") == (5, 0, 0)
    assert ug.syntax(drawn.axial).summary["warnings"] == ug.syntax(drawn).summary["warnings"] == []
    alone, whole = (ug.angular(given, from_axial=True).segments for given in (drawn.axial, drawn))
    assert alone.total_depth_n.tolist() == whole.total_depth_n.tolist()


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb", ".parquet", ".csv"])
def test_in_any_format_order_direction_and_crs(drawn, tmp_path, suffix):
    path = tmp_path / f"lines{suffix}"
    ug.Result({}, layers={"mine": disguised(drawn.axial, 3, angle=40).to_crs(4326)}).write(path)
    assert links(path, crs=4326) == (4, 1, 0)


def test_a_filter_that_takes_one_of_the_two_lines_leaves_nothing_to_warn_of(drawn):
    for row in drawn.axial.index:
        found = ug.syntax(drawn.axial.drop(index=row)).summary
        bridged = drawn.axial.unlinks.isna()[row]
        assert found["unlinks"] == {"applied": int(bridged), "unmatched": 0}
        assert not any("unlink" in warning for warning in found["warnings"])


@pytest.mark.parametrize("shift", [(60, 0), (0, 260)], ids=["crosses elsewhere", "no longer crosses"])
def test_a_moved_line_has_a_stale_unlink(drawn, shift):
    found = ug.syntax(edited(drawn.axial, lambda line: shapely.affinity.translate(line, *shift)))
    assert found.summary["unlinks"] == {"applied": 0, "unmatched": 1}
    assert any("stale" in warning for warning in found.summary["warnings"])
    assert found.unlinks.status.tolist() == ["unmatched"]


def test_the_advice_on_a_stale_unlink_works(drawn):
    moved = edited(drawn.axial, lambda line: shapely.affinity.translate(line, 60, 0))
    points = ug.syntax(moved).unlinks
    points.geometry = [shapely.Point(np.add(ORIGIN, (210, 0)))]
    measured = ug.syntax(moved, unlinks=points)
    assert links(measured.axial) == (4, 1, 0)


def test_a_line_that_is_extended_or_split_keeps_its_bridge(drawn):
    longer = edited(drawn.axial, lambda line: shapely.affinity.scale(line, 1.3, 1.3))
    assert links(longer) == (4, 1, 0)
    halves = [
        edited(drawn.axial, lambda line, part=part: shapely.ops.substring(line, *part, normalized=True))
        for part in ((0, 0.5), (0.5, 1))
    ]
    assert links(gpd.pd.concat(halves).drop_duplicates("geometry")) == (5, 1, 0)


def test_a_copy_of_a_line_does_not_inherit_its_bridge(drawn):
    copy = edited(drawn.axial, lambda line: shapely.affinity.translate(line, 100, 0))
    assert links(gpd.pd.concat([drawn.axial, copy]).drop_duplicates("geometry")) == (6, 1, 0)


def test_points_that_leave_a_bridge_out_get_a_warning(drawn):
    found = ug.syntax(drawn.axial, unlinks=drawn.unlinks.iloc[:0]).summary
    assert found["links"] == 5
    assert any("not among the unlink points" in warning for warning in found["warnings"])


def test_measured_lines_carry_the_unlinks_that_points_gave(drawn):
    bare = drawn.axial[["geometry"]].assign(unlinks="the planner's own remark")
    measured = ug.syntax(bare, unlinks=drawn.unlinks).axial
    assert measured.unlinks_1.tolist() == bare.unlinks.tolist()
    assert links(measured) == (4, 1, 0)


@pytest.mark.parametrize("seed", range(4))
def test_random_bridges_survive_shuffling(seed):
    random = np.random.default_rng(seed)
    sticks = lines(*random.uniform(0, 1000, (30, 2, 2)))
    pairs = sticks.sindex.query(sticks.geometry, "crosses").T
    pairs = pairs[(pairs[:, 0] < pairs[:, 1]) & (random.random(len(pairs)) < 0.4)]
    points = sticks.geometry.array[pairs[:, 0]].intersection(sticks.geometry.array[pairs[:, 1]])
    first = ug.syntax(sticks.assign(id=range(30)), unlinks=gpd.GeoSeries(points))
    again = ug.syntax(disguised(first.axial[["id", "unlinks", "geometry"]], seed, angle=25))
    assert again.summary["unlinks"] == {"applied": len(pairs), "unmatched": 0}
    assert again.axial.sort_values("id").connectivity.tolist() == first.axial.connectivity.tolist()
