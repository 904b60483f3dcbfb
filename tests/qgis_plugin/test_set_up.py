"""Building an engine, with the real uv. Nothing here needs QGIS or the network, so it runs on Windows too."""

import hashlib
import io
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import zipfile
from pathlib import Path
from unittest.mock import Mock

import llvmlite
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from uv import find_uv_bin

from qgis_plugin import building, engine_folders, uv
from qgis_plugin.engine_folders import TESTED_VERSIONS, fits_plugin, newest, replacement
from qgis_plugin.processes import Cancelled
from qgis_plugin.steps import Failed, Steps
from tests.qgis_plugin.harness import CHECKOUT

PYTHON = Path(sys.executable)
PROGRAM = "uv.exe" if sys.platform == "win32" else "uv"


def refuse(address):
    raise Failed("no connection")


def steps(download=refuse, cancelled=lambda: False):
    return Steps(Mock(), cancelled, {}, download)


def said(steps):
    return "\n".join(str(call.args[0]) for call in steps.feedback.mock_calls)


def wheel(folder, name, version, tag="py3-none-any", files=()):
    folder.mkdir(exist_ok=True)
    about = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(folder / f"{name}-{version}-{tag}.whl", "w") as archive:
        archive.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        archive.writestr(f"{about}/WHEEL", f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n")
        archive.writestr(f"{about}/RECORD", "")
        for path, content in files:
            archive.writestr(path, content)
    return folder / f"{name}-{version}-{tag}.whl"


@pytest.fixture(scope="module")
def real_uv():
    return Path(find_uv_bin()).resolve()


@pytest.fixture
def project(tmp_path, monkeypatch, real_uv):
    """A small library in place of ours, its packages in a folder, and a set-up that can reach no others."""
    library, wheels = tmp_path / "the library é", tmp_path / "wheels"
    built = wheel(library, "small", "1")
    (library / "backend.py").write_text(
        f"import shutil\ndef build_wheel(folder, *_, **__):\n"
        f"    shutil.copy({built.name!r}, folder)\n    return {built.name!r}\n"
    )
    (library / "pyproject.toml").write_text(
        '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
        '[project]\nname = "small"\nversion = "1"\ndependencies = ["usual"]\n'
        '[project.optional-dependencies]\nosm = ["rare"]\nsimplify = []\ncluster = []\n'
    )
    for name, version in (("usual", "1"), ("usual", "2"), ("rare", "1")):
        wheel(wheels, name, version, files=[(f"{name}.py", f"print({version})")])
    wheel(wheels, "rare", "2", tag="py3-none-another_system")
    (tmp_path / "tested.txt").write_text("usual==1\nrare==2\n")
    (tmp_path / "uv.toml").write_text(f'no-index = true\nfind-links = ["{wheels.as_uri()}"]\n')
    monkeypatch.setenv("UV_CONFIG_FILE", str(tmp_path / "uv.toml"))
    monkeypatch.setenv("UV_PYTHON_INSTALL_MIRROR", (tmp_path / "no Pythons").as_uri())
    monkeypatch.setattr(building, "LIBRARY_FOLDER", library)
    monkeypatch.setattr(building, "TESTED_VERSIONS", tmp_path / "tested.txt")
    monkeypatch.setattr(building, "get_uv", lambda *_: uv.Uv(real_uv))
    monkeypatch.setattr(building, "installed_pythons", lambda *_: [tmp_path / "lost", PYTHON])
    return tmp_path / "my profile é"


def test_the_tested_versions_are_in_step_with_the_project():
    declared = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [line for extra in building.EXTRAS for line in declared["optional-dependencies"][extra]]
    pins = [line.split("==") for line in building.versions_in(TESTED_VERSIONS)]
    for wanted in map(Requirement, declared["dependencies"] + extras):
        versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
        assert versions and all(map(wanted.specifier.contains, versions)), "Run python -m scripts.pin_engine"
    assert "://" not in TESTED_VERSIONS.read_text(encoding="utf-8")
    assert f"uv=={uv.VERSION}" in declared["optional-dependencies"]["test"]


def test_an_installed_python_stands_in_and_gets_the_tested_versions_that_it_can(project, monkeypatch):
    monkeypatch.setattr(building, "_prove", lambda *_: None)
    python = building.set_up(project, None, log := steps())
    assert subprocess.check_output([python, "-c", "import usual, rare"], text=True).split() == ["1", "1"]
    assert "Cannot use Python 3.12 from uv" in said(log) and f"Using {PYTHON}" in said(log)
    (warning,) = log.feedback.pushWarning.mock_calls
    assert warning.args[0].endswith("Using rare==1.")
    assert newest(project) in python.parents and not (newest(project) / "tools").exists()


def copy_of_python(folder):
    """This Python without its packages, laid out as uv's are. Return the program."""
    unwanted = shutil.ignore_patterns("site-packages", "test", "__pycache__", "config-*", "idlelib")
    if sys.platform == "win32":
        return shutil.copytree(sys.base_prefix, folder, ignore=unwanted) / "python.exe"
    name = f"python{sysconfig.get_python_version()}"
    shutil.copytree(sysconfig.get_path("stdlib"), folder / "lib" / name, ignore=unwanted)
    (folder / "bin").mkdir()
    return shutil.copy(PYTHON.resolve(), folder / "bin" / name)


def test_uv_supplies_a_python_to_a_computer_that_has_none(project, tmp_path, monkeypatch):
    copy_of_python(tmp_path / "python")
    archive = Path(shutil.make_archive(tmp_path / "python", "tar", tmp_path, "python"))
    shutil.rmtree(tmp_path / "python")
    system, libc = ("windows", "none") if sys.platform == "win32" else ("linux", "gnu")
    offered = {"name": "cpython", "arch": {"family": uv.this_processor()}, "os": system, "libc": libc}
    offered |= dict(zip(("major", "minor", "patch"), sys.version_info, strict=False), url=archive.as_uri())
    (tmp_path / "pythons.json").write_text(json.dumps({"ours": offered}))
    monkeypatch.setenv("UV_PYTHON_DOWNLOADS_JSON_URL", str(tmp_path / "pythons.json"))
    monkeypatch.delenv("UV_PYTHON_INSTALL_MIRROR")
    monkeypatch.setattr(building, "SUPPLIED_PYTHON", sysconfig.get_python_version())
    monkeypatch.setattr(building, "installed_pythons", lambda *_: [])
    monkeypatch.setattr(building, "_prove", lambda *_: None)
    python = building.set_up(project, None, steps())
    script = "import sqlite3, sys, usual; print(sys.base_prefix)"
    printed = subprocess.check_output([python, "-X", "utf8", "-c", script], encoding="utf-8").splitlines()
    assert printed[0] == "1" and newest(project) in Path(printed[1]).parents


def test_an_engine_that_installs_but_runs_no_tool_is_not_ready(project):
    with pytest.raises(Failed, match=r"(?s)cannot run the tools.*urbanmorph_gis is not installed"):
        building.set_up(project, PYTHON, steps())
    assert list(project.iterdir()) == []


def test_a_python_whose_environment_cannot_load_sqlite_is_passed_over(project, monkeypatch):
    def lose_sqlite(base, environment):
        (packages,) = environment.rglob("site-packages")
        (packages / "lost.pth").write_text("import sys; sys.modules['_sqlite3'] = None")

    monkeypatch.setattr(building, "lend_from_osgeo4w", lose_sqlite)
    with pytest.raises(Failed, match=r"(?s)Found no Python.*from uv.*lost.*_sqlite3"):
        building.set_up(project, None, steps())


if sys.platform == "win32":

    def test_a_python_that_keeps_sqlite_where_osgeo4w_does_can_run_the_engine(project, tmp_path, monkeypatch):
        root = tmp_path / "QGIS é"
        base = copy_of_python(root / "apps/Python")
        (root / "bin").mkdir()
        shutil.move(next(base.parent.rglob("sqlite3.dll")), root / "bin")
        monkeypatch.setattr(building, "_prove", lambda *_: None)
        with pytest.raises(Failed, match="_sqlite3"):
            building.set_up(project, base, steps())
        monkeypatch.setenv("OSGEO4W_ROOT", str(root))
        subprocess.run([building.set_up(project, base, steps()), "-c", "import sqlite3"], check=True)

    def test_an_engine_brings_the_cpp_library_that_numba_needs(project, tmp_path, monkeypatch):
        base = copy_of_python(tmp_path / "python")
        (base.parent / "msvcp140.dll").unlink(missing_ok=True)
        (brought,) = Path(llvmlite.__file__).parents[1].glob("llvmlite.libs/msvcp140-*.dll")
        wheel(tmp_path / "wheels", "usual", "1", files=[(f"usual.libs/{brought.name}", brought.read_bytes())])
        monkeypatch.setattr(building, "_prove", lambda *_: None)
        script = "import ctypes, _winapi; print(_winapi.GetModuleFileName(ctypes.CDLL('msvcp140')._handle))"
        command = [building.set_up(project, base, steps()), "-X", "utf8", "-c", script]
        assert newest(project) in Path(subprocess.check_output(command, encoding="utf-8").strip()).parents


def test_a_cancelled_set_up_leaves_the_old_engine_and_a_finished_one_replaces_it(project, monkeypatch):
    monkeypatch.setattr(building, "_prove", lambda *_: None)
    old = building.set_up(project, PYTHON, steps())
    with pytest.raises(Cancelled):
        building.set_up(project, PYTHON, steps(cancelled=(project / "engine-2/versions.txt").exists))
    assert list(project.iterdir()) == [newest(project)]
    subprocess.run([old, "-c", "import usual"], check=True)

    with pytest.raises(Failed, match="the engine's own"):
        building.set_up(project, old, steps())
    next(newest(project).rglob("usual.py")).unlink()
    subprocess.run([building.set_up(project, PYTHON, steps()), "-c", "import usual"], check=True)
    assert list(project.iterdir()) == [newest(project)] and not old.exists()


def test_an_engine_fits_only_the_library_that_it_was_made_from(tmp_path, monkeypatch):
    (tmp_path / "engine").mkdir()
    (tmp_path / "engine/ready").touch()  # as the first release left it
    assert not fits_plugin(newest(tmp_path))
    (tmp_path / "engine-7").mkdir()  # as a set-up that was killed left it
    with replacement(tmp_path) as folder:
        assert newest(tmp_path) == tmp_path / "engine"
    assert list(tmp_path.iterdir()) == [folder] and fits_plugin(newest(tmp_path))

    changed = shutil.copytree(
        CHECKOUT / "urbanmorph_gis",
        tmp_path / "new/urbanmorph_gis",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    monkeypatch.setattr(engine_folders, "LIBRARY_FOLDER", changed.parent)
    monkeypatch.setattr(engine_folders, "_fingerprint", engine_folders._fingerprint.__wrapped__)
    assert fits_plugin(folder)
    (changed / "errors.py").write_text("")
    assert not fits_plugin(folder)


@pytest.mark.parametrize(
    ("computer", "file"),
    [
        (("win32", "AMD64", "10.0"), "uv-x86_64-pc-windows-msvc.zip"),
        (("win32", "ARM64", "10.0"), "uv-x86_64-pc-windows-msvc.zip"),
        (("darwin", "x86_64", "RELEASE_X86_64"), "uv-x86_64-apple-darwin.tar.gz"),
        (("darwin", "x86_64", "RELEASE_ARM64_T8103"), "uv-aarch64-apple-darwin.tar.gz"),
        (("darwin", "arm64", "RELEASE_ARM64_T8103"), "uv-aarch64-apple-darwin.tar.gz"),
        (("linux", "x86_64", ""), "uv-x86_64-unknown-linux-musl.tar.gz"),
        (("linux", "aarch64", ""), "uv-aarch64-unknown-linux-musl.tar.gz"),
    ],
)
def test_each_computer_has_a_release_of_uv_with_a_checksum(computer, file):
    assert uv.release_file(computer[0], uv.processor(*computer)) == file
    assert len(dict(map(reversed, map(str.split, uv.CHECKSUMS.strip().splitlines())))[file]) == 64


def test_uv_comes_from_its_release_when_qgis_has_no_pip(tmp_path, monkeypatch, real_uv):
    name, packed = uv.release_address().rpartition("/")[2], io.BytesIO()
    if name.endswith(".zip"):
        with zipfile.ZipFile(packed, "w") as archive:
            archive.write(real_uv, PROGRAM)
    else:
        with tarfile.open(fileobj=packed, mode="w:gz", compresslevel=0) as archive:
            archive.add(real_uv, f"{name.removesuffix('.tar.gz')}/{PROGRAM}")
    log = steps(download=lambda _: packed.getvalue())
    with pytest.raises(Failed, match=r"(?s)QGIS's pip: .*cannot be started.*wrong checksum"):
        uv.get_uv(tmp_path / "lost", [], tmp_path, log)
    assert list(tmp_path.iterdir()) == []

    monkeypatch.setattr(uv, "CHECKSUMS", f"{hashlib.sha256(packed.getvalue()).hexdigest()}  {name}")
    assert uv.get_uv(tmp_path / "lost", [], tmp_path, log).program == tmp_path / PROGRAM


if sys.platform != "win32":  # the Python that Wine runs has no pip

    @pytest.mark.parametrize("whose", ["QGIS's pip", "the pip of"])
    def test_uv_comes_from_a_pip_and_inherits_its_settings(tmp_path, monkeypatch, whose):
        wheel(tmp_path / "uv", "uv", uv.VERSION, files=[(f"uv-{uv.VERSION}.data/scripts/uv", "#!/bin/sh\n")])
        (tmp_path / "uv/index.html").write_text(f'<a href="uv-{uv.VERSION}-py3-none-any.whl">uv</a>')
        for name in [name for name in os.environ if name.startswith("PIP_")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("PIP_INDEX_URL", tmp_path.as_uri())
        (tools := tmp_path / "tools").mkdir()
        got = uv.get_uv(PYTHON if whose == "QGIS's pip" else None, [PYTHON], tools, log := steps())
        assert whose in said(log) and got.variables == {"UV_DEFAULT_INDEX": tmp_path.as_uri()}
