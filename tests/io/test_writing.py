import csv
import os
import subprocess
import sys
from contextlib import contextmanager

import geopandas as gpd
import pyogrio
import pytest

import urbanmorph_gis as ug
from tests.support import grid, lines, posix_only, snapshot
from urbanmorph_gis.io.fields import shapefile_names

FORMATS = ["gpkg", "shp", "geojson", "fgb", "parquet", "csv"]
TOWN = grid(3).assign(name=["<b>", "=1+1", "Töölö", None, "a\nb", "-x"])


@contextmanager
def disk_with_room_for(size):
    import resource  # Windows has none.

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("suffix", [*FORMATS[:-1], "SHP"])
def test_each_format_both_ways(tmp_path, suffix):
    first = ug.clean(TOWN)
    written = first.write(tmp_path / "new folder" / f"town.{suffix}")
    again = ug.clean(tmp_path / "new folder" / f"town.{suffix}").edges
    assert again.geom_equals_exact(first.edges.geometry, 1e-9).all()
    assert again.name.fillna("").tolist() == first.edges.name.fillna("").tolist()
    assert again.crs == TOWN.crs
    stems = {"town"} if suffix == "gpkg" else {"town", "town_nodes", "town_problems", "town_crossings"}
    assert {path.stem for path in written} == stems


def test_an_empty_layer_keeps_its_geometry_type(tmp_path):
    ug.clean(lines([(0, 0), (9, 9)])).write(tmp_path / "a.gpkg")
    assert pyogrio.list_layers(tmp_path / "a.gpkg")[:-1, 1].tolist() == [
        "LineString",
        "Point",
        "Point",
        "Point",
    ]


@pytest.mark.parametrize("suffix", FORMATS[:-1])
def test_awkward_fields_lose_nothing(tmp_path, suffix):
    fields = {"fid": 7, "Name": "upper", "geom": "g", "LENGTH_M": -1, "tags": [["a", 1]] * 6, "nothing": None}
    result = ug.clean(TOWN.assign(**fields))
    assert "LENGTH_M as LENGTH_M_1" in result.summary["warnings"][0]
    result.write(path := tmp_path / f"a.{suffix}")
    edges = ug.clean(path).edges
    assert len(edges) == 12
    assert edges.iloc[0][["fid", "name", "Name_1", "geom", "LENGTH_M_1", "length_m"]].tolist() == [
        7,
        "<b>",
        "upper",
        "g",
        -1,
        100,
    ]


def test_shapefile_names_stay_distinct_and_short():
    names = [
        f"{measure}_{radius}"
        for measure in ("integration", "total_depth")
        for radius in (400, 800, "n", 1e7, 2e7)
    ]
    short = shapefile_names([*names, "int_400", "öööööööö", "ööööööööö"])
    assert len({name.lower() for name in short}) == len(short)
    assert max(len(name.encode()) for name in short) <= 10
    assert short[1:3] == ["int_800", "int_n"]


def test_text_too_long_for_a_shapefile_is_reported(tmp_path):
    with pytest.warns(ug.UrbanmorphWarning, match="truncated"):
        ug.clean(TOWN.assign(name="x" * 300)).write(tmp_path / "a.shp")


def test_formulas_stay_text_in_csv(tmp_path):
    ug.clean(TOWN.assign(level=-1)).write(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["name"] for row in rows} == {"<b>", "'=1+1", "Töölö", "", "a\nb", "'-x"}
    assert {row["level"] for row in rows} == {"-1"}
    assert ug.clean(tmp_path / "a.csv", crs=TOWN.crs).summary["length_m"] == 1200


def test_an_existing_file_needs_overwrite_even_beside_the_named_one(tmp_path):
    (tmp_path / "a_nodes.fgb").write_text("mine")
    with pytest.raises(ug.OutputError, match=r"a_nodes\.fgb already exists.*`overwrite=True`"):
        ug.clean(TOWN).write(tmp_path / "a.fgb")
    assert snapshot(tmp_path) == {"a_nodes.fgb": b"mine"}


@pytest.mark.parametrize(
    ("source", "target"),
    [("a.gpkg", "a.gpkg"), ("a_nodes.shp", "a.shp"), pytest.param("a.gpkg", "link.gpkg", marks=posix_only)],
)
def test_an_input_is_never_written_to(tmp_path, source, target):
    TOWN.to_file(tmp_path / source)
    if target == "link.gpkg":
        (tmp_path / target).symlink_to(tmp_path / source)
    before = snapshot(tmp_path)
    with pytest.raises(ug.OutputError, match="is an input"):
        ug.clean(tmp_path / source).write(tmp_path / target, overwrite=True)
    assert snapshot(tmp_path) == before


def test_a_geopackage_keeps_its_other_layers(tmp_path, command):
    path = tmp_path / "project.gpkg"
    for name in ("survey", "edges"):
        TOWN.to_file(path, layer=name)
    summary = command("clean", ug.sample_path(), "-o", path, "--overwrite", "--json").summary
    assert "keeps its other layers, not from this run: survey" in summary["warnings"][0]
    assert len(gpd.read_file(path, layer="survey")) == 6
    assert len(gpd.read_file(path, layer="edges")) == summary["edges"]


def test_overwriting_a_shapefile_drops_its_old_projection(tmp_path):
    ug.clean(TOWN).write(tmp_path / "a.shp")
    ug.clean(TOWN, crs="none").write(tmp_path / "a.shp", overwrite=True)
    assert gpd.read_file(tmp_path / "a.shp").crs is None


@posix_only
@pytest.mark.parametrize("short_by", [0.001, 0.5])
@pytest.mark.parametrize("suffix", FORMATS)
def test_a_full_disk_leaves_the_earlier_output_whole(tmp_path, suffix, short_by):
    result = ug.clean(ug.sample_path())
    needed = max(path.stat().st_size for path in result.write(tmp_path / f"a.{suffix}"))
    before = snapshot(tmp_path)
    with (
        pytest.raises(ug.OutputError, match="free space"),
        disk_with_room_for(int(needed * (1 - short_by)) - 2),
    ):
        result.write(tmp_path / f"a.{suffix}", overwrite=True)
    assert snapshot(tmp_path) == before


def test_a_kill_during_writing_leaves_the_earlier_output_whole(tmp_path):
    ug.clean(TOWN).write(tmp_path / "a.gpkg")
    before = (tmp_path / "a.gpkg").read_bytes()
    script = (
        "import os, sys, urbanmorph_gis as ug, urbanmorph_gis.io.writing as writing;"
        "writing._check_written = lambda *_: os.kill(os.getpid(), 9);"
        "ug.clean(ug.sample_path()).write(sys.argv[1], overwrite=True)"
    )
    killed = 9 if os.name == "nt" else -9
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "a.gpkg"]).returncode == killed
    assert (tmp_path / "a.gpkg").read_bytes() == before


def test_an_unwritable_folder_is_refused_before_the_input_is_read(tmp_path, command):
    (tmp_path / "file").touch()
    ran = command("clean", tmp_path / "absent.shp", "-o", tmp_path / "file" / "a.gpkg")
    assert (ran.code, "is a file, not a folder" in ran.err) == (2, True)


def test_the_callers_own_geopackages_are_still_flushed_afterwards(tmp_path):
    ug.clean(grid(2)).write(tmp_path / "edges.gpkg")
    assert pyogrio.get_gdal_config_option("OGR_SQLITE_SYNCHRONOUS") is None
