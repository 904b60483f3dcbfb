"""What can be checked without QGIS: the shipped catalogue, the zip and the search for a Python."""

import ast
import configparser
import filecmp
import sys
import zipfile
from pathlib import Path

import pytest

from qgis_plugin.interpreters import base_pythons, python_in
from qgis_plugin.processes import environment
from scripts.build_plugin import build
from tests.qgis_plugin.harness import CHECKOUT
from urbanmorph_gis import __version__
from urbanmorph_gis.io.locations import RASTER_INPUTS

PLUGIN = CHECKOUT / "qgis_plugin"


def test_the_plugin_has_the_librarys_version_and_raster_formats():
    metadata = configparser.ConfigParser()
    metadata.read(PLUGIN / "metadata.txt")
    assert metadata["general"]["version"] == __version__
    assert f"LIBRARY_FORMATS = {RASTER_INPUTS}".replace("'", '"') in (PLUGIN / "rasters.py").read_text()


@pytest.mark.parametrize("path", sorted(PLUGIN.glob("*.py")), ids=lambda path: path.name)
def test_the_plugin_is_python_3_9_and_needs_only_qgis(path):
    nodes = list(ast.walk(ast.parse(path.read_text(), feature_version=(3, 9))))
    imported = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    imported += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    assert {name.partition(".")[0] for name in imported} <= {*sys.stdlib_module_names, "qgis", "processing"}


def test_the_zip_is_one_small_folder_with_the_librarys_source(archive, tmp_path):
    names = zipfile.ZipFile(archive).namelist()
    assert {name.partition("/")[0] for name in names} == {"urbanmorph"}
    needed = ["metadata.txt", "LICENSE", "library/pyproject.toml", "library/urbanmorph_gis/cli/engine.py"]
    assert {f"urbanmorph/{name}" for name in needed} <= set(names)
    assert not [name for name in names if name.endswith((".pyc", ".nbc", ".nbi", ".so"))]
    assert archive.stat().st_size < 25e6
    assert filecmp.cmp(build(tmp_path / "one"), build(tmp_path / "two"), shallow=False)


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return [folder / name for name in names]


@pytest.mark.parametrize("inside", ["bin/python", "Scripts/python.exe", "python.exe"])
def test_an_environment_is_named_by_its_folder_or_its_python(tmp_path, inside):
    (python,) = touch(tmp_path, inside)
    assert python_in(tmp_path) == python_in(python) == python


def test_windows_prefers_an_installed_python_and_skips_the_store(tmp_path):
    *expected, store = touch(
        tmp_path, "local/Programs/Python/Python312/python.exe", "qgis/python.exe", "WindowsApps/python.exe"
    )
    variables = {"LOCALAPPDATA": str(tmp_path / "local"), "PATH": str(store.parent)}
    assert base_pythons("win32", tmp_path / "qgis", variables) == expected


def test_a_mac_tries_the_python_of_qgis_last_and_never_the_xcode_stub(tmp_path):
    own, bundled = touch(tmp_path, "own/python3.12", "qgis/bin/python3")
    found = base_pythons("darwin", tmp_path / "qgis", {"PATH": f"/usr/bin:{own.parent}"})
    assert own in found and found[-1] == bundled and Path("/usr/bin/python3") not in found


def test_conda_on_windows_gets_its_libraries_and_none_of_those_of_qgis(tmp_path, monkeypatch):
    touch(tmp_path, "Library/bin/gdal.dll")
    monkeypatch.setenv("GDAL_DATA", "of qgis")
    variables = environment(tmp_path / "python.exe")
    assert variables["PATH"].startswith(str(tmp_path / "Library" / "bin")) and "GDAL_DATA" not in variables
