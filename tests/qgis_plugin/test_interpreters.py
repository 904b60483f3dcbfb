"""The search for a Python, and the variables that it is given."""

import os
import sys
from pathlib import Path

import pytest

from qgis_plugin.interpreters import installed_pythons, python_in
from qgis_plugin.processes import environment

if sys.platform == "win32":
    import winreg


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
    installed = [
        "local/Python/pythoncore-3.12-64",
        "local/Programs/Python/Python312",
        "on path",
        "osgeo/apps/Python",
    ]
    expected = touch(tmp_path, *(f"{folder}/python.exe" for folder in installed))
    store, copy = touch(tmp_path, "WindowsApps/python.exe", "osgeo/bin/python.exe")
    variables = {"LOCALAPPDATA": str(tmp_path / "local"), "OSGEO4W_ROOT": str(tmp_path / "osgeo")}
    variables["PATH"] = os.pathsep.join(str(one.parent) for one in (copy, store, expected[2]))
    found = installed_pythons("win32", expected[-1].parent, variables)
    assert [python for python in found if tmp_path in python.parents] == expected


if sys.platform == "win32":

    @pytest.fixture
    def registry(monkeypatch):
        """A function that sets values in a key of its own, which stands in for the user's registry."""
        name, made = rf"Software\urbanmorph-test-{os.getpid()}", {}
        root = winreg.CreateKey(winreg.HKEY_CURRENT_USER, name)

        def put(key, value, text):
            parts = key.split("\\")
            made.update(dict.fromkeys("\\".join(parts[: end + 1]) for end in range(len(parts))))
            with winreg.CreateKey(root, key) as opened:
                winreg.SetValueEx(opened, value, 0, winreg.REG_EXPAND_SZ, str(text))

        with monkeypatch.context() as patch:
            patch.setattr(winreg, "HKEY_CURRENT_USER", root)
            yield put
        for key in reversed(made):
            winreg.DeleteKey(root, key)
        winreg.DeleteKey(winreg.HKEY_CURRENT_USER, name)

    def test_windows_finds_registered_pythons_and_the_path_that_osgeo4w_hides(
        tmp_path, registry, monkeypatch
    ):
        conda, core, on_path = touch(tmp_path, "conda/python.exe", "core/python3.exe", "mine/python.exe")
        registry(r"Software\Python\Conda\2026\InstallPath", "", conda.parent)
        registry(r"Software\Python\PythonCore\3.13\InstallPath", "ExecutablePath", core)
        registry("Environment", "Path", r"%TEST_HOME%\mine;")
        monkeypatch.setenv("TEST_HOME", str(tmp_path))
        found = installed_pythons("win32", tmp_path / "qgis", {"PATH": ""})
        assert [python for python in found if tmp_path in python.parents] == [conda, core, on_path]


def test_a_mac_tries_the_python_of_qgis_last_and_never_the_xcode_stub(tmp_path):
    own, bundled = touch(tmp_path, "own/python3.12", "qgis/bin/python3")
    found = installed_pythons("darwin", tmp_path / "qgis", {"PATH": f"/usr/bin{os.pathsep}{own.parent}"})
    assert own in found and found[-1] == bundled and Path("/usr/bin/python3") not in found


def test_conda_on_windows_gets_its_libraries_and_none_of_those_of_qgis(tmp_path, monkeypatch):
    touch(tmp_path, "Library/bin/gdal.dll")
    monkeypatch.setenv("GDAL_DATA", "of qgis")
    variables = environment(tmp_path / "python.exe")
    assert variables["PATH"].startswith(str(tmp_path / "Library" / "bin")) and "GDAL_DATA" not in variables


def test_the_certificates_of_osgeo4w_are_withheld_but_not_the_users_own(tmp_path, monkeypatch):
    monkeypatch.setenv("OSGEO4W_ROOT", str(tmp_path / "osgeo"))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "osgeo/bin/bundle.crt"))
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path / "office"))
    variables = environment(tmp_path / "uv.exe")
    assert "SSL_CERT_FILE" not in variables and variables["SSL_CERT_DIR"] == str(tmp_path / "office")
