import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from scipy import ndimage

from tests import support
from urbanmorph_gis import InputError, LimitError, rasterise, sample_path, vectorise


def warned(result, words):
    return any(words in message for message in result.summary["warnings"])


def test_the_command_writes_a_compressed_georeferenced_geotiff(command, tmp_path):
    support.grid().to_file(tmp_path / "grid.gpkg")
    ran = command(
        "rasterise", tmp_path / "grid.gpkg", "--cell", 2, "--width", 8, "-o", tmp_path / "a.tif", "--json"
    )
    with rasterio.open(tmp_path / "a.tif") as dataset:
        assert (dataset.crs, dataset.res, dataset.compression.value) == (support.CRS, (2, 2), "DEFLATE")
        assert [cell[0] for cell in dataset.sample(support.ORIGIN + np.array([[50, 100], [50, 50]]))] == [
            1,
            0,
        ]
        assert ran.summary["open_cells"] == (dataset.read(1) == 1).sum()
    assert ran.summary["open_cells"] * 4 == pytest.approx(308**2 - 9 * 92**2, rel=0.002)


@pytest.mark.parametrize("cell", [0.7, 9, 60, 5000])
def test_centre_lines_stay_connected_at_any_cell_size(cell):
    spokes = support.lines(*[[(0, 0), (300 * np.cos(a), 300 * np.sin(a))] for a in np.arange(0, 6, 0.7)])
    assert ndimage.label(rasterise(spokes, cell=cell, width=0.5).raster.bands[0])[1] == 1


def test_a_width_field_may_be_text_and_gaps_in_it_are_reported():
    streets = support.lines(*[[(0, y), (100, y)] for y in (0, 50, 100, 150)], w=["4", "8,0", "12 m", None])
    result = rasterise(streets, width_field="w", width=2)
    runs = ndimage.label(result.raster.bands[0][:, 50])[0]
    assert np.bincount(runs)[1:].tolist() == [2, 12, 8, 4]
    assert warned(result, "1 rows have no usable 'w'")
    with pytest.raises(InputError, match="holds no width"):
        rasterise(streets.assign(w="wide"), width_field="w")


@pytest.mark.parametrize(("polygons", "open_cells"), [("solid", 2500 - 200), ("open", 200)])
def test_polygons_inside_a_boundary(polygons, open_cells):
    boundary = support.placed([shapely.box(0, 0, 100, 10), shapely.box(0, 10, 30, 60)]).to_crs(4326)
    result = rasterise(support.placed([shapely.box(5, 20, 15, 40)]), polygons=polygons, boundary=boundary)
    assert (result.summary["open_cells"], result.summary["solid_cells"]) == (open_cells, 2500 - open_cells)
    assert (result.raster.bands != result.raster.nodata).sum() == 2500


@pytest.mark.parametrize(
    ("polygons", "shapes"),
    [
        ("solid", [shapely.box(0, 0, 20.6, 20), shapely.box(21.4, 0, 40, 20)]),
        ("open", [shapely.box(0, 0, 20, 20), shapely.box(20, 10.6, 40, 11.4), shapely.box(40, 0, 60, 20)]),
        ("open", [shapely.box(0, 0.6, 60, 60).difference(shapely.box(10, 1.4, 50, 50))]),
    ],
)
def test_a_passage_that_the_cells_close_is_reported(polygons, shapes):
    coarse, fine = (rasterise(support.placed(shapes), polygons=polygons, cell=cell) for cell in (4, 0.25))
    assert coarse.summary["closed_passages"] == 1
    assert warned(coarse, "narrow passages")
    assert fine.summary["warnings"] == []


def test_a_thin_wall_and_a_lost_shed_are_reported():
    yard = shapely.box(0, 0, 40, 40).difference(shapely.box(0.5, 10, 30, 30))
    result = rasterise(support.placed([yard, shapely.box(60, 0, 61, 1)]), cell=4)
    assert warned(result, "1 thin walls are opened; 1 small buildings")


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "+proj=utm +zone=31 +datum=WGS84 +units=ft"])
def test_cells_are_true_metres_and_the_raster_is_in_the_inputs_crs(crs):
    streets = support.grid().to_crs(crs)
    result = rasterise(streets, width=8)
    assert result.raster.crs == streets.crs
    assert result.summary["open_cells"] == pytest.approx(308**2 - 9 * 92**2, rel=0.005)
    back = vectorise(result)
    assert back.summary["length_m"] == pytest.approx(2400, rel=0.01)
    assert back.summary["open_area_m2"] == pytest.approx(result.summary["open_cells"], rel=1e-6)
    assert back.centre_lines.to_crs(support.CRS).within(support.grid().union_all().buffer(3)).all()


def test_a_town_across_the_antimeridian():
    street = gpd.GeoSeries([shapely.LineString([(179.999, -17), (-179.999, -17)])], crs=4326)
    assert vectorise(rasterise(street)).summary["length_m"] == pytest.approx(213, abs=3)


def test_too_small_a_cell_is_refused_with_one_that_fits():
    with pytest.raises(LimitError, match=r"`cell=0\.031` or more"):
        rasterise(support.grid(), cell=0.001)


@pytest.mark.parametrize("name", support.AWKWARD)
def test_awkward_networks_go_there_and_back(name):
    streets = support.AWKWARD[name]
    back = vectorise(rasterise(streets, cell=0.5, width=3))
    assert back.summary["length_m"] == pytest.approx(streets.union_all().length, rel=0.05)


def test_the_sample_raster_is_the_sample_streets():
    with rasterio.open(sample_path("streets.tif")) as dataset:
        assert np.array_equal(dataset.read(), rasterise(sample_path(), cell=2, width=10).raster.bands)
