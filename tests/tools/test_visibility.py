import threading

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import urbanmorph_gis as ug
from tests.support import ORIGIN, grid, lines, placed
from tests.tools.test_walls import BLOCKS, FRAME, PARTITIONS, SHELL, at, outlines, said
from urbanmorph_gis import progress
from urbanmorph_gis.analysis.visibility.depths import added, depth_counts
from urbanmorph_gis.analysis.visibility.fill import filled
from urbanmorph_gis.analysis.visibility.lattice import lattice_in
from urbanmorph_gis.analysis.visibility.measures import VisibilityGraph
from urbanmorph_gis.analysis.visibility.space import space_of

STREETS = FRAME.difference(shapely.union_all(BLOCKS))
# One cell wide: (1, 1) to (3, 1), then north to (3, 3). The line from (2, 1) to (3, 2) grazes the corner.
BEND = shapely.box(0.5, 0.5, 3.5, 1.5).union(shapely.box(2.5, 0.5, 3.5, 3.5))
# Two rooms, and a door that falls between the rows of 2 m cells.
ROOMS = shapely.union_all(
    [shapely.box(0, 0, 11, 10), shapely.box(11, 4.6, 15, 5.4), shapely.box(15, 0, 21, 10)]
)


def measured(*spaces, **options):
    return ug.visibility(placed(spaces), polygons="open", **options)


def test_a_bend_by_hand():
    cells = measured(BEND, cell=1, start=at(1, 1), measures=["all"]).cells
    assert (cells.get_coordinates() - ORIGIN).to_numpy().tolist() == [[1, 1], [2, 1], [3, 1], [3, 2], [3, 3]]
    assert cells.connectivity.tolist() == [2, 2, 4, 2, 2]
    assert cells.mean_depth_n.tolist() == [1.5, 1.5, 1, 1.5, 1.5]
    assert cells.integration_n.tolist() == pytest.approx(
        [1.056] * 2 + [np.nan] + [1.056] * 2, 1e-3, nan_ok=True
    )
    assert cells.entropy_n.tolist() == pytest.approx([1, 1, 0, 1, 1])
    assert cells.through_vision.tolist() == [0, 2, 0, 2, 0]
    assert cells.step_depth.tolist() == [0, 1, 1, 2, 2]
    assert cells.metric_step_depth.tolist() == [0, 1, 2, 3, 4]
    assert cells.angular_step_depth.tolist() == [0, 0, 0, 1, 1]
    assert cells.angular_mean_depth.tolist() == [0.4, 0.4, 0, 0.4, 0.4]


@pytest.mark.parametrize(
    ("place", "zeros"),
    [
        (shapely.Point(1.2, 0.9), [0]),
        (shapely.LineString([(3, 1), (3, 2)]), [2, 3]),
        (shapely.box(0, 0, 2.4, 2), [0, 1]),
    ],
)
def test_step_depth_from_points_lines_and_zones(place, zeros):
    cells = measured(BEND, cell=1, step_from=placed([place])).cells
    assert np.flatnonzero(cells.step_depth == 0).tolist() == zeros
    assert np.flatnonzero(cells.metric_step_depth == 0).tolist() == zeros


def test_what_the_cells_are_too_coarse_for_is_reported():
    result = measured(ROOMS.difference(shapely.box(4.5, 0.7, 5.5, 1.5)), cell=2)
    assert (result.summary["cells"], result.summary["cut_off_cells"]) == (20, 12)
    assert result.narrow.width_m.dropna().tolist() == pytest.approx([0.7])
    assert said(result, "37.5% of all")
    assert measured(ROOMS, cell=2, start=at(18, 4)).summary["cells"] == 12
    assert measured(ROOMS).summary["warnings"] == []


def test_separate_parts_are_numbered_by_size_and_measured_apart():
    cells = measured(
        shapely.box(0, 0, 3, 2), shapely.box(5, 0, 10, 2), cell=1, step_from=placed([shapely.Point(1, 1)])
    ).cells
    assert cells.component.tolist() == [1, 1, 0, 0, 0, 0]
    assert cells.node_count_n.tolist() == [2, 2, 4, 4, 4, 4]
    assert cells.step_depth.isna().tolist() == [False] * 2 + [True] * 4


def test_every_kind_of_plan_gives_the_same_graph():
    expected = measured(STREETS, cell=5).cells
    raster = ug.rasterise(placed([STREETS]), polygons="open", cell=2).raster
    for source, options in (
        (placed(BLOCKS), {"boundary": placed([FRAME])}),
        (placed(outlines([FRAME, *BLOCKS])), {}),
        (raster, {}),
    ):
        cells = ug.visibility(source, cell=5, **options).cells
        assert cells.geometry.equals(expected.geometry) and cells.mean_depth_n.equals(expected.mean_depth_n)


def test_lines_are_walls_unless_they_have_classes_of_way():
    house = ug.visibility(placed([SHELL.exterior, *map(shapely.LineString, PARTITIONS)]), cell=0.5)
    assert (house.summary["drawn_from"], house.summary["cut_off_cells"]) == ("walls", 0)
    town = ug.visibility(grid(2).assign(highway="residential"), cell=5, width=12, start=at(0, 0))
    assert town.summary["drawn_from"] == "centre_lines" and town.cells.step_depth.max() == 2
    assert not said(ug.visibility(lines([(0, 0), (99, 0)]), lines="streets", cell=5), "walls")


@pytest.mark.parametrize("crs", [32631, 4326])
def test_the_geotiff_holds_each_measure_under_its_point(crs, command, tmp_path):
    placed([STREETS]).to_crs(crs).to_file(plan := tmp_path / "plan.gpkg")
    line = ["visibility", plan, "--polygons=open", "--cell=5", "--json"]
    summary = command(*line, "-o", tmp_path / "out.tif", "--plot", tmp_path / "map.png").summary
    cells = gpd.read_file(tmp_path / "out_layers.gpkg", layer="cells")
    with rasterio.open(tmp_path / "out.tif") as raster:
        names, values = raster.descriptions, np.array(list(raster.sample(cells.get_coordinates().to_numpy())))
        assert np.isfinite(raster.read(1)).sum() == summary["cells"] and raster.crs == cells.crs
    assert names[0] == "integration_n" and set(names) == set(cells) - {"geometry"}
    np.testing.assert_allclose(values, cells[list(names)], rtol=1e-6)
    assert "Integration Rn" in (tmp_path / "out.qml").read_text(encoding="utf-8")


def test_a_sample_is_as_near_as_its_errors_say_and_repeats():
    options = {"cell": 5, "measures": ["metric", "angular"]}
    exact, sampled = measured(STREETS, **options).cells, measured(STREETS, sample=200, **options)
    cells = sampled.cells
    for name, error in (
        ("mean_depth_n", "mean_depth_se_n"),
        ("metric_mean_depth", "metric_mean_depth_se"),
        ("angular_mean_depth", "angular_mean_depth_se"),
    ):
        assert 0 < sampled.summary["sampling"][f"{name}_error"] < 0.05
        assert ((cells[name] - exact[name]).abs() < 3 * cells[error]).mean() > 0.9
    assert cells.integration_3.equals(exact.integration_3)
    assert cells.equals(measured(STREETS, sample=200, **options).cells)


def test_shares_of_the_origins_add_up_to_the_whole():
    plan = np.array([STREETS])
    sight = VisibilityGraph.of(filled(lattice_in(space_of(plan, plan), 3), None), np.inf).sight
    origins = np.random.default_rng(0).permutation(len(sight.places))
    shares = [depth_counts(sight, share, 99) for share in (origins[:7], origins[7:])]
    whole = depth_counts(sight, np.arange(len(origins)), 99)
    assert np.array_equal(added(*shares), whole) and set(whole.sum(axis=0)) == {len(origins)}


def test_a_job_past_a_limit_is_refused_before_any_cell_is_laid():
    heard = []

    class Listening(progress.Listener):
        def progress(self, label, done, total):
            heard.append(label)

    for cell, measures in ((1e-200, []), (0.05, []), (0.5, ["metric"])):
        with progress.listening(Listening()), pytest.raises(ug.LimitError, match=r"cell=0\.\d+` or more"):
            measured(STREETS, cell=cell, measures=measures)
    assert "Reading" in heard and "Filling the open space" not in heard


@pytest.mark.parametrize("stage", ["Drawing isovists", "Linking cells", "Summing depths", "Metric depth"])
def test_an_interrupt_stops_the_work_part_way_and_leaves_no_thread(stage):
    class Interrupting(progress.Listener):
        def progress(self, label, done, total):
            if label == stage and 0 < done < total:
                raise KeyboardInterrupt

    before = set(threading.enumerate())
    with progress.listening(Interrupting()), pytest.raises(KeyboardInterrupt):
        if stage == "Drawing isovists":
            ug.isovist(placed([ROOMS]), polygons="open", route=lines([(1, 5), (20, 5)]), step=0.01)
        else:
            measured(ROOMS, cell=0.4, measures=["metric"])
    assert set(threading.enumerate()) <= before


def test_a_start_that_is_off_the_streets_is_refused():
    with pytest.raises(ug.InputError, match="not in the open space"):
        ug.visibility(grid(2).assign(highway="residential"), cell=5, start=at(50, 50))
