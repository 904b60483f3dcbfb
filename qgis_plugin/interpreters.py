"""Where Pythons are to be found on Linux, macOS and Windows."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

if sys.platform == "win32":
    import winreg

OLDEST_PYTHON = (3, 11)
# Settled versions come first: numba and others publish builds for a new Python months after it appears.
_MINOR_VERSIONS = (12, 13, 11, 14)
_MAC_FOLDERS = ("/opt/homebrew/bin", "/usr/local/bin", "/opt/local/bin")


def python_in(place: Path) -> Path:
    """The interpreter that `place` means: itself, or that of the venv or conda environment there."""
    inside = ("bin/python", "bin/python3", "Scripts/python.exe", "python.exe")
    return next((place / name for name in inside if os.path.isfile(place / name)), place)  # noqa: PTH113


def own_python(qgis_prefix: Path) -> Path | None:
    """QGIS's own interpreter, given its home. `sys.executable` is no guide: it can be QGIS itself."""
    names = ("python.exe", f"bin/python3.{sys.version_info[1]}", "bin/python3")
    return next(filter(os.path.isfile, (qgis_prefix / name for name in names)), None)


def installed_pythons(platform: str, qgis_prefix: Path, variables: Mapping[str, str]) -> list[Path]:
    """The interpreters from which an environment might be made, likeliest first."""
    folders = [Path(folder) for folder in variables.get("PATH", "").split(os.pathsep) if folder]
    if platform == "win32":
        found = _on_windows(qgis_prefix, folders, variables)
    elif platform == "darwin":
        found = _on_mac(qgis_prefix, folders)
    else:
        found = _by_name([*folders, qgis_prefix / "bin", Path("/usr/bin"), Path("/usr/local/bin")])
    distinct: dict[str, Path] = {}
    for path in filter(os.path.isfile, found):
        distinct.setdefault(os.path.realpath(path), path)
    return list(distinct.values())


def _by_name(folders: list[Path]) -> Iterator[Path]:
    for name in [*(f"python3.{minor}" for minor in _MINOR_VERSIONS), "python3"]:
        yield from (folder / name for folder in folders)


def _on_mac(qgis_prefix: Path, folders: list[Path]) -> Iterator[Path]:
    # An app does not inherit the shell's PATH, and /usr/bin/python3 only offers to install Xcode.
    versions = Path("/Library/Frameworks/Python.framework/Versions")
    installed = [versions / f"3.{minor}" / "bin" for minor in _MINOR_VERSIONS]
    on_path = [folder for folder in folders if folder != Path("/usr/bin")]
    yield from _by_name([*installed, *map(Path, _MAC_FOLDERS), *on_path])
    yield qgis_prefix / "bin" / "python3"


def _on_windows(qgis_prefix: Path, folders: list[Path], variables: Mapping[str, str]) -> Iterator[Path]:
    homes = [
        ("LOCALAPPDATA", "Python/pythoncore-3.{}-64"),
        ("LOCALAPPDATA", "Programs/Python/Python3{}"),
        ("PROGRAMFILES", "Python3{}"),
    ]
    for minor in _MINOR_VERSIONS:
        for variable, below in homes:
            if variable in variables:
                yield Path(variables[variable], below.format(minor), "python.exe")
    yield from _registered()
    # The one in WindowsApps only opens the Microsoft Store. OSGeo4W's `bin` has a copy of QGIS's own.
    for folder in [*_saved_path(), *folders]:
        if folder.name != "WindowsApps" and folder != Path(variables.get("OSGEO4W_ROOT", ""), "bin"):
            yield folder / "python.exe"
    # Last, as an environment made from QGIS's own breaks when QGIS is upgraded.
    yield qgis_prefix / "python.exe"


def _registered() -> Iterator[Path]:
    """Those that installers have entered in the Windows registry, as PEP 514 lays down."""
    key = r"Software\Python"
    for company in _below(key):
        for tag in _below(rf"{key}\{company}"):
            place = rf"{key}\{company}\{tag}\InstallPath"
            yield from map(Path, _values(place, "ExecutablePath"))
            yield from (Path(folder, "python.exe") for folder in _values(place, ""))


def _saved_path() -> list[Path]:
    """The folders of the user's own PATH, which OSGeo4W replaces as it starts QGIS."""
    keys = ("Environment", r"SYSTEM\CurrentControlSet\Control\Session Manager\Environment")
    saved = ";".join(value for key in keys for value in _values(key, "Path"))
    return [Path(os.path.expandvars(folder)) for folder in saved.split(";") if folder]


def _below(key: str) -> list[str]:
    """The names of a registry key's children, for this user and for all."""
    names: list[str] = []
    if sys.platform == "win32":
        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(hive, key) as opened:
                for number in count():  # until OSError
                    names.append(winreg.EnumKey(opened, number))
    return names


def _values(key: str, name: str) -> list[str]:
    """A value in the registry, for this user and for all."""
    values: list[str] = []
    if sys.platform == "win32":
        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(hive, key) as opened:
                values.append(str(winreg.QueryValueEx(opened, name)[0]))
    return values
