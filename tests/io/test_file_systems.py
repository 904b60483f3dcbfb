"""Writing where the rules are not those of Linux: network paths, open files, access lists, letter case."""

import os
import sqlite3
import stat
import string
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pytest

import urbanmorph_gis as ug
from tests.support import grid, posix_only, snapshot, windows_only
from urbanmorph_gis.io.staging import Staging

TOWN = grid(3)
SWEEP = {"vary": {"routes": [3, 4]}, "workers": 1}


def as_network_path(path):
    """Wine has no shares, but libraries stumble over this form as they do over a server's name."""
    return Path(f"\\\\?\\{path}") if os.name == "nt" else Path(f"/{path}")


def refusing(monkeypatch, method, refuses):
    """Make a method of `Path` fail as it does on an open file, whenever `refuses` its arguments."""
    real = getattr(Path, method)

    def guarded(*paths, **options):
        if refuses(*paths):
            raise PermissionError(13, "in use")
        return real(*paths, **options)

    monkeypatch.setattr(Path, method, guarded)


@pytest.mark.parametrize("name", ["project.gpkg", "50% of #1 Töölö.gpkg", "new!.gpkg"])
def test_a_geopackage_on_a_network_path_keeps_its_other_layers(tmp_path, name):
    TOWN.to_file(tmp_path / "made.gpkg", layer="survey")
    path = (tmp_path / "made.gpkg").rename(tmp_path / name)
    ug.clean(TOWN).write(as_network_path(path), overwrite=True)
    assert {"survey", "edges"} <= set(gpd.list_layers(path.rename(tmp_path / "made.gpkg")).name)


@pytest.mark.parametrize("name", ["a.gpkg", "a!.shp", "a.geojson", "a.fgb", "a.parquet", "a.csv", "a.tif"])
def test_each_format_both_ways_on_a_network_path(tmp_path, name):
    path = as_network_path(tmp_path / name)
    if path.suffix == ".tif":
        made = ug.rasterise(TOWN, cell=5, width=10)
        made.write(path)
        assert ug.entropy(path).summary["entropy"] == ug.entropy(made.raster).summary["entropy"]
    else:
        ug.clean(TOWN).write(path)
        assert ug.clean(path, crs=TOWN.crs).summary["length_m"] == 1200


def test_a_project_saved_in_a_geopackage_is_kept(tmp_path):
    ug.clean(TOWN).write(path := tmp_path / "a.gpkg")
    with closing(sqlite3.connect(path)) as package:
        package.executescript("CREATE TABLE qgis_projects (name); INSERT INTO qgis_projects VALUES ('plan')")
    with pytest.warns(ug.UrbanmorphWarning, match="not from this run: qgis_projects.$"):
        ug.clean(TOWN).write(path, overwrite=True)
    with closing(sqlite3.connect(path)) as package:
        assert package.execute("SELECT name FROM qgis_projects").fetchall() == [("plan",)]


def test_a_geopackage_that_cannot_be_listed_is_not_replaced(tmp_path):
    TOWN.to_file(path := tmp_path / "a.gpkg", layer="survey")
    with closing(sqlite3.connect(path)) as package:
        package.executescript("DROP TABLE gpkg_contents; CREATE TABLE gpkg_contents (unknown)")
    before = snapshot(tmp_path)
    with pytest.raises(ug.OutputError, match="cannot keep its other layers"):
        ug.clean(TOWN).write(path, overwrite=True)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("content", [b"", b"not a database, though long enough to be taken for one" * 9])
def test_a_file_that_is_no_geopackage_is_replaced(tmp_path, content):
    (tmp_path / "a.gpkg").write_bytes(content)
    ug.clean(TOWN).write(tmp_path / "a.gpkg", overwrite=True)
    assert len(gpd.read_file(tmp_path / "a.gpkg", layer="edges")) == 12


@windows_only
@pytest.mark.parametrize(
    ("target", "held"), [("a.gpkg", "a.gpkg"), ("a.shp", "a.dbf"), ("a.csv", "a_nodes.csv")]
)
def test_an_open_output_is_named_and_nothing_changes(tmp_path, target, held):
    ug.clean(TOWN).write(tmp_path / target)
    before = snapshot(tmp_path)
    with (tmp_path / held).open("rb"), pytest.raises(ug.OutputError, match=f"{held} is open in another"):
        ug.clean(grid(4)).write(tmp_path / target, overwrite=True)
    assert snapshot(tmp_path) == before


@windows_only
def test_an_open_output_is_refused_before_the_input_is_read(tmp_path, command):
    with (tmp_path / "a.gpkg").open("wb"):
        ran = command("clean", tmp_path / "absent.shp", "-o", tmp_path / "a.gpkg", "--overwrite")
    assert (ran.code, "a.gpkg is open in another program" in ran.err) == (2, True)


def test_a_file_that_stays_locked_is_named_and_the_rest_are_put_back(tmp_path, monkeypatch):
    ug.clean(TOWN).write(tmp_path / "a.shp")
    before = snapshot(tmp_path)
    refusing(monkeypatch, "replace", lambda _, target: target.name == "a_nodes.dbf")
    with pytest.raises(ug.OutputError, match=r"a_nodes\.dbf: writing failed \(in use\)"):
        ug.clean(grid(4)).write(tmp_path / "a.shp", overwrite=True)
    assert snapshot(tmp_path) == before


def test_an_earlier_file_that_cannot_be_put_back_is_kept_and_named(tmp_path, monkeypatch):
    ug.clean(TOWN).write(tmp_path / "a.csv")
    before = (tmp_path / "a.csv").read_bytes()
    refusing(monkeypatch, "replace", lambda source, _: source.name in ("a_nodes.csv", "old-a.csv"))
    with pytest.raises(ug.OutputError, match=r"move .*old-a\.csv to .*a\.csv"):
        ug.clean(grid(4)).write(tmp_path / "a.csv", overwrite=True)
    assert [path.read_bytes() for path in tmp_path.glob(".urbanmorph-*/old-a.csv")] == [before]


@pytest.mark.parametrize("again", ["overwrite", "resume"])
def test_a_sweep_that_cannot_remove_one_old_file_removes_none(tmp_path, monkeypatch, again):
    monkeypatch.setattr("urbanmorph_gis.tools.experiment.sweep.sweep_report", lambda *_: "report")
    ug.sweep("grow-routes", output=tmp_path, **SWEEP)
    runs = tmp_path / "finished.jsonl"
    runs.write_bytes(runs.read_bytes().splitlines(keepends=True)[0])
    before = snapshot(tmp_path)
    refusing(monkeypatch, "unlink", lambda path: path.name == "settings.csv")
    with pytest.raises(ug.OutputError, match=r"settings\.csv"):
        ug.sweep("grow-routes", output=tmp_path, **SWEEP, **{again: True})
    assert snapshot(tmp_path) == before


@windows_only
def test_a_missing_drive_is_named(command):
    drive = next(f"{letter}:" for letter in string.ascii_uppercase[::-1] if not Path(f"{letter}:/").exists())
    ran = command("clean", ug.sample_path(), "-o", f"{drive}/maps/a.gpkg")
    assert (ran.code, f"there is no drive {drive}" in ran.err) == (2, True)


def test_a_folder_that_an_access_list_closes_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def denied(path, *_, **__):
        tries.append(path)
        assert len(tries) == 1
        raise PermissionError(13, "Access is denied")

    result = ug.clean(TOWN)
    with monkeypatch.context() as patch, pytest.raises(ug.OutputError, match="cannot write there"):
        patch.setattr(os, "mkdir", denied)
        patch.setattr(os, "open", denied)
        result.write(tmp_path / "a.gpkg")


@posix_only
def test_files_are_made_in_a_folder_as_open_as_any_other(tmp_path):
    """A file takes its access list from the folder that it is made in, and keeps it when moved."""
    (tmp_path / "plain").mkdir()
    with Staging(overwrite=False) as staging:
        folders = [
            folder for folder in staging.place(tmp_path / "a.csv").parents if tmp_path in folder.parents
        ]
        modes = {stat.S_IMODE(folder.stat().st_mode) for folder in folders}
    assert modes == {stat.S_IMODE((tmp_path / "plain").stat().st_mode)}


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_an_input_is_not_replaced_under_another_letter_case(tmp_path, suffix):
    TOWN.to_file(source := tmp_path / f"streets{suffix}")
    if not (target := tmp_path / f"Streets{suffix}").exists():
        target.hardlink_to(source)  # One file under two names, as on a Mac.
    before = snapshot(tmp_path)
    with pytest.raises(ug.OutputError, match="is an input"):
        ug.clean(source).write(target, overwrite=True)
    assert snapshot(tmp_path) == before


def test_on_a_drive_that_numbers_no_files_only_the_input_is_the_input(tmp_path, monkeypatch):
    TOWN.to_file(tmp_path / "streets.gpkg")
    (tmp_path / "a.gpkg").touch()
    result, real = ug.clean(tmp_path / "streets.gpkg"), Path.stat

    def unnumbered(path, **options):
        mode, _, *rest = real(path, **options)
        return os.stat_result((mode, 0, *rest))

    monkeypatch.setattr(Path, "stat", unnumbered)
    assert result.write(tmp_path / "a.gpkg", overwrite=True) == [tmp_path / "a.gpkg"]
    with pytest.raises(ug.OutputError, match="is an input"):
        result.write(tmp_path / "streets.gpkg", overwrite=True)


@pytest.mark.parametrize("second", ["a.csv", pytest.param("A.csv", marks=windows_only)])
def test_two_outputs_cannot_share_a_file(tmp_path, second):
    with pytest.raises(ug.OutputError, match="the same name"), Staging(overwrite=True) as staging:
        staging.place(tmp_path / "a.csv").write_text("one")
        staging.place(tmp_path / second).write_text("another")
    assert snapshot(tmp_path) == {}
