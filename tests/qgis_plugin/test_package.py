"""What can be checked without QGIS: the shipped catalogue and the zip."""

import ast
import configparser
import filecmp
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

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
    assert {name.partition(".")[0] for name in imported} <= {
        *sys.stdlib_module_names,
        "qgis",
        "processing",
        "osgeo",
    }


def test_the_zip_is_one_small_folder_with_the_librarys_source(archive):
    names = zipfile.ZipFile(archive).namelist()
    assert {name.partition("/")[0] for name in names} == {"urbanmorph"}
    needed = [
        "metadata.txt",
        "LICENSE",
        "tested-versions.txt",
        "library/pyproject.toml",
        "library/urbanmorph_gis/cli/engine.py",
    ]
    assert {f"urbanmorph/{name}" for name in needed} <= set(names)
    programs = (".pyc", ".nbc", ".nbi", ".so", ".dll", ".exe", ".sh", ".bat", ".cmd")
    assert not [name for name in names if name.endswith(programs)]
    assert archive.stat().st_size < 25e6


def test_a_bare_python_builds_the_same_zip(archive, tmp_path):
    command = [sys.executable, "-I", "-S", CHECKOUT / "scripts/build_plugin.py", tmp_path]
    subprocess.run(command, check=True, cwd=tmp_path)
    assert archive.name == f"urbanmorph-{__version__}.zip"
    assert filecmp.cmp(archive, tmp_path / archive.name, shallow=False)


def test_the_zip_passes_bandit_with_every_rule_that_the_plugin_repository_enables(archive, tmp_path):
    zipfile.ZipFile(archive).extractall(tmp_path)
    (tmp_path / "control.py").write_text("import pickle\n")
    options = ["--recursive", "--quiet", "--format=json", "--skip=B109,B404,B410,B411"]
    ran = subprocess.run([sys.executable, "-m", "bandit", *options, tmp_path], capture_output=True)
    report = json.loads(ran.stdout)
    found = [
        f"{Path(one['filename']).name}:{one['line_number']} {one['test_id']}" for one in report["results"]
    ]
    assert found == ["control.py:1 B403"] and report["errors"] == []
