"""The QGIS desktop under Xvfb, and `qgis_process`, each in a new profile."""

import json
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest
from PIL import Image

import urbanmorph_gis
from tests.qgis_plugin.harness import CHECKOUT, drive_desktop, environment, program
from urbanmorph_gis.toolkit.catalogue import descriptions


def test_one_sitting_in_the_desktop_from_the_installed_zip(archive, tmp_path):
    """Most of its checks are in `inside/one_sitting.py`."""
    gpd.read_file(urbanmorph_gis.sample_path()).to_crs(3879).to_file(tmp_path / "elsewhere.gpkg")
    seen = drive_desktop(tmp_path, archive, engine=sys.executable)
    tools = [name.replace("-", "") for name in descriptions()]
    assert seen["algorithms"] == sorted([*tools, "checksetup", "setupengine"])
    segments = urbanmorph_gis.angular(urbanmorph_gis.sample_path()).summary["segments"]
    assert seen["layers"]["Segments: NAIN, radius n"] == [segments, "graduatedSymbol"], seen["log"]
    cleaned = [urbanmorph_gis.clean(urbanmorph_gis.sample_path(), snap=snap) for snap in (0, 9)]
    assert seen["batch"] == [one.summary["edges"] for one in cleaned]
    assert seen["unloaded"]
    canvas = np.asarray(Image.open(tmp_path / "desktop.png").convert("RGB"), dtype=int)[60:800, 300:720]
    red, _, blue = canvas.T
    assert (red > blue + 120).sum() > 500 and (blue > red + 100).sum() > 500


@pytest.mark.install
def test_set_up_from_the_zip_needs_no_shell(archive, tmp_path):
    seen = drive_desktop(tmp_path, archive, engine=None)
    assert "Setup > Set up engine" in seen["before"]
    assert "The engine is ready." in seen["setup"], seen["setup"]
    assert "tested versions are not to be had" not in seen["setup"]
    assert "The engine is ready." in seen["checksetup"] and f"{tmp_path}/profile/" in seen["checksetup"]
    assert "Execution completed" in seen["analyse"] and "Compiling" not in seen["analyse"], seen["analyse"]
    edges = urbanmorph_gis.clean(urbanmorph_gis.sample_path()).summary["edges"]
    assert seen["layers"]["Edges"][0] == edges, seen["log"]


def test_qgis_process_runs_the_plugin_of_a_checkout(tmp_path):
    variables = {**environment(tmp_path), "QGIS_PLUGINPATH": str(CHECKOUT)}

    def qgis_process(*arguments):
        # Debian's wrapper adds an option that this version refuses.
        command = [program("qgis_process.bin", "qgis_process"), *arguments]
        return subprocess.run(command, env=variables, cwd=tmp_path, capture_output=True, text=True)

    assert qgis_process("plugins", "enable", "qgis_plugin").returncode == 0
    streets = urbanmorph_gis.sample_path()
    options = [f"INPUT={streets}", "CROSSINGS=join", "SNAP=2", "OUTPUT=edges.gpkg"]
    ran = qgis_process("--json", "run", "urbanmorph:clean", "--", *options)
    assert ran.returncode == 0, ran.stderr
    expected = urbanmorph_gis.clean(streets, crossings="join", snap=2).summary
    assert json.loads(ran.stdout)["results"]["EDGES"] == expected["edges"]
    assert (tmp_path / "edges.gpkg").exists()
