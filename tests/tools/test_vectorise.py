import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from PIL import Image
from pyproj import CRS

from tests import support
from urbanmorph_gis import InputError, LimitError, Raster, clean, rasterise, vectorise

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

PLACE = Affine(1, 0, 500_000, 0, -1, 5_500_000)
PLAN = np.zeros((100, 140), np.uint8)
PLAN[20:25, 10:130] = PLAN[70:75, 10:130] = PLAN[5:95, 30:35] = PLAN[5:95, 100:105] = 1
NOISE = np.random.default_rng(0).normal(0, 12, (3, *PLAN.shape))
SCAN = np.clip(np.where(PLAN, [[[235]], [[225]], [[200]]], [[[110]], [[50]], [[40]]]) + NOISE, 0, 255).astype(
    "u1"
)
CORNER = np.zeros(PLAN.shape, bool)
CORNER[90:, :8] = True


def saved(path, bands, *, colours=None, mask=None, **profile):
    bands = bands.reshape(-1, *bands.shape[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    profile = {"crs": support.CRS, "transform": PLACE, "dtype": bands.dtype, **shape, **profile}
    with rasterio.open(path, "w", **profile) as dataset:
        dataset.write(bands)
        if colours:
            dataset.write_colormap(1, colours)
        if mask is not None:
            dataset.write_mask(mask)
    return path


@pytest.fixture(scope="module")
def expected():
    return vectorise(Raster(PLAN[None], ("plan",), PLACE, support.CRS))


def test_the_three_layers_of_a_plain_plan(expected):
    assert expected.summary["warnings"] == []
    assert expected.open_space.area.tolist() == [PLAN.sum()]
    assert expected.blocks.area.tolist() == [45 * 65]
    assert expected.summary["length_m"] == pytest.approx(2 * 115 + 2 * 85, abs=5)
    assert expected.centre_lines.width_m.tolist() == pytest.approx([5] * 12, abs=0.3)
    assert clean(expected.centre_lines).nodes.degree.value_counts().to_dict() == {1: 8, 4: 4}


WHITE, BLACK = (255, 255, 255, 255), (0, 0, 0, 255)
FILES = {
    "0 and 255": ("a.tif", PLAN * 255, {}, {}),
    "0 called nodata": ("a.tif", PLAN, {"nodata": 0}, {}),
    "only the streets have data": ("a.tif", np.where(PLAN, 1, np.nan), {}, {}),
    "nodata": ("a.tif", np.where(CORNER, -9999, PLAN.astype("i2")), {"nodata": -9999}, {}),
    "nodata that could be open": ("a.tif", np.where(CORNER, 255, PLAN), {"nodata": 255}, {}),
    "NaN": ("a.tif", np.where(CORNER, np.nan, PLAN), {}, {}),
    "mask": ("a.tif", PLAN | CORNER, {"mask": ~CORNER}, {}),
    "streets are 0": ("a.tif", 1 - PLAN, {}, {"open_value": 0}),
    "classes": ("a.tif", PLAN * (3 + np.arange(140, dtype="u1") % 2) + 2, {}, {"open_value": "5,6"}),
    "fractions": ("a.tif", PLAN * np.float32(0.1), {}, {"open_value": 0.1}),
    "second band": ("a.tif", np.stack([1 - PLAN, PLAN]), {}, {"band": 2}),
    "palette": ("a.tif", PLAN, {"colours": {0: WHITE, 1: (200, 0, 0, 255)}}, {}),
    "palette picture": ("a.png", 1 - PLAN, {"colours": {0: WHITE, 1: BLACK}}, {}),
    "scan": ("a.tif", SCAN, {}, {"threshold": 150}),
    "scan with no threshold": ("a.png", SCAN, {}, {}),
    "scan with dark streets": ("a.png", 255 - SCAN, {}, {"open_value": 0}),
    "two colours with dark streets": ("a.png", np.stack([220 - 190 * PLAN] * 3), {}, {"open_value": 0}),
    "transparent corner": (
        "a.png",
        np.stack([255 * (PLAN | CORNER)] * 3 + [np.uint8(255) * ~CORNER]),
        {},
        {},
    ),
    "south up": ("a.tif", PLAN[::-1], {"transform": Affine(1, 0, 500_000, 0, 1, 5_499_900)}, {}),
    "rows for columns": ("a.tif", PLAN.T, {"transform": Affine(0, 1, 500_000, -1, 0, 5_500_000)}, None),
    "tall cells": ("a.tif", PLAN[::5], {"transform": Affine(1, 0, 500_000, 0, -5, 5_500_000)}, {}),
    "text grid": ("a.asc", PLAN, {}, {}),
}


@pytest.mark.parametrize("name", FILES)
def test_rasters_as_people_have_them(name, expected, tmp_path):
    file, bands, profile, options = FILES[name]
    result = vectorise(saved(tmp_path / file, bands, **profile), **options or {})
    assert result.open_space.geometry.item().equals(expected.open_space.geometry.item())
    assert result.blocks.geometry.item().equals(expected.blocks.geometry.item())
    assert result.summary["length_m"] == pytest.approx(expected.summary["length_m"], rel=0.01)
    assert result.centre_lines.crs.equals(support.CRS, ignore_axis_order=True)


@pytest.mark.parametrize("with_prj", [False, True])
def test_a_png_with_a_world_file(with_prj, expected, tmp_path):
    Image.fromarray(PLAN * 255).save(tmp_path / "a.png")
    (tmp_path / "a.pgw").write_text("1\n0\n0\n-1\n500000.5\n5499999.5\n")
    if with_prj:
        (tmp_path / "a.prj").write_text(CRS(support.CRS).to_wkt("WKT1_ESRI"))
    result = vectorise(tmp_path / "a.png")
    assert result.open_space.geometry.item().equals(expected.open_space.geometry.item())
    assert (result.open_space.crs is not None) == with_prj == (not result.summary["warnings"])


def test_an_image_with_no_georeferencing_is_upright_and_takes_a_pixel_size(expected, tmp_path):
    Image.fromarray(PLAN.astype(bool)).save(tmp_path / "a.png")
    assert "no georeferencing" in vectorise(tmp_path / "a.png").summary["warnings"][0]
    result = vectorise(tmp_path / "a.png", cell=2)
    assert result.blocks.total_bounds.tolist() == [70, -140, 200, -50]
    assert result.summary["length_m"] == pytest.approx(2 * expected.summary["length_m"])


def test_degrees_are_measured_in_metres(tmp_path):
    result = vectorise(saved(tmp_path / "a.tif", PLAN, crs=4326, transform=Affine(2e-5, 0, 25, 0, -2e-5, 60)))
    geod = CRS(4326).get_geod()
    assert result.centre_lines.crs == "EPSG:4326"
    assert result.summary["length_m"] == pytest.approx(
        sum(map(geod.geometry_length, result.centre_lines.geometry)), rel=1e-4
    )
    assert result.summary["length_m"] == pytest.approx(230 * 1.116 + 170 * 2.228, rel=0.03)
    assert result.blocks.total_bounds == pytest.approx([25.0007, 59.9986, 25.002, 59.9995], abs=1e-5)


def test_turned_cells_keep_their_passages(tmp_path):
    lattice = np.zeros((23, 23), np.uint8)
    lattice[1::4, 1:-1] = lattice[1:-1, 1::4] = 1
    result = vectorise(saved(tmp_path / "a.tif", lattice, transform=PLACE @ Affine.rotation(31)))
    assert (len(result.open_space), len(result.blocks)) == (1, 25)


def test_blocks_cut_by_the_edge_are_marked():
    blocks = vectorise(PLAN[10:90, 15:120]).blocks
    assert (len(blocks), blocks.enclosed.sum()) == (9, 1)


def test_specks_of_a_scan_can_be_removed(expected):
    dusty = PLAN.copy()
    dusty[45:47, 60:62] = dusty[2, 2] = 1
    dusty[22, 60] = 0
    assert vectorise(dusty, min_area=5).summary["open_area_m2"] == PLAN.sum()
    assert vectorise(dusty, min_area=0).summary["open_area_m2"] == dusty.sum()


@pytest.mark.parametrize(
    ("bands", "profile", "options", "words"),
    [
        (PLAN * 0, {}, {}, "no open cell"),
        (PLAN * 0 + 9, {"nodata": 9}, {}, "no data in any cell"),
        (PLAN * 255, {}, {"open_value": 1}, r"its values \(0, 255\)"),
        (PLAN * 2 + CORNER * np.uint8(5), {}, {}, "0, 2, 5. Which are open"),
        (PLAN, {}, {"band": "step"}, "no band 'step'"),
        (
            PLAN,
            {"crs": None, "transform": Affine(1e-5, 0, 2.3, 0, -1e-5, 49.9)},
            {},
            "longitude and latitude",
        ),
    ],
)
def test_bad_rasters_get_a_message(bands, profile, options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        vectorise(saved(tmp_path / "a.tif", bands, **profile), **options)


@pytest.mark.parametrize("name", ["a.tif", "a.png"])
def test_a_file_cut_short_is_refused(name, command, tmp_path):
    path = saved(tmp_path / name, SCAN)
    path.write_bytes(path.read_bytes()[:9000])
    ran = command("vectorise", path)
    assert ran.code == 2
    assert name in ran.err


def test_a_vector_layer_is_sent_to_rasterise():
    with pytest.raises(InputError, match="rasterise"):
        vectorise(support.grid())


def test_a_huge_raster_is_refused_unread_with_the_size_that_fits(tmp_path):
    profile = {"count": 1, "width": 200_000, "height": 50_000, "dtype": "uint8", "transform": PLACE}
    rasterio.open(tmp_path / "a.tif", "w", tiled=True, sparse_ok=True, **profile).close()
    with pytest.raises(LimitError, match="20,000 x 5,000"):
        vectorise(tmp_path / "a.tif")


def test_amiens_comes_back(reference):
    source = gpd.read_file(reference / "amiens" / "centre.gpkg")
    back = vectorise(rasterise(source, cell=1, width=5))
    assert back.summary["length_m"] == pytest.approx(source.length.sum(), rel=0.05)
    for lines, others in [(source, back.centre_lines), (back.centre_lines, source)]:
        near = shapely.intersection(lines.union_all(), others.union_all().buffer(1.5))
        assert near.length > 0.95 * lines.length.sum()
    before, after = (clean(lines, crossings="join") for lines in (source, back.centre_lines))
    assert (after.nodes.degree > 2).sum() == pytest.approx((before.nodes.degree > 2).sum(), rel=0.05)
    assert (after.nodes.degree == 1).sum() == pytest.approx((before.nodes.degree == 1).sum(), rel=0.15)
    assert len(back.blocks) == pytest.approx(len(shapely.polygonize([source.union_all()]).geoms), rel=0.07)
