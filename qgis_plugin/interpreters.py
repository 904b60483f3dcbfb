"""Where Pythons are to be found on Linux, macOS and Windows."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

OLDEST_PYTHON = (3, 11)
# Settled versions come first: numba and others publish builds for a new Python months after it appears.
_MINOR_VERSIONS = (12, 13, 11, 14)
_MAC_FOLDERS = ("/opt/homebrew/bin", "/usr/local/bin", "/opt/local/bin")


def python_in(place: Path) -> Path:
    """The interpreter that `place` means: itself, or that of the venv or conda environment there."""
    inside = ("bin/python", "bin/python3", "Scripts/python.exe", "python.exe")
    return next((place / name for name in inside if os.path.isfile(place / name)), place)  # noqa: PTH113


def base_pythons(platform: str, qgis_prefix: Path, variables: Mapping[str, str]) -> list[Path]:
    """The interpreters from which an environment might be made, likeliest first.

    `qgis_prefix` is the home of QGIS's own Python. `sys.executable` is no guide: it can be QGIS itself.
    """
    folders = [Path(folder) for folder in variables.get("PATH", "").split(os.pathsep) if folder]
    if platform == "win32":
        found = _on_windows(qgis_prefix, folders, variables)
    elif platform == "darwin":
        found = _on_mac(qgis_prefix, folders)
    else:
        found = _by_name([*folders, qgis_prefix / "bin", Path("/usr/bin"), Path("/usr/local/bin")])
    return [path for path in dict.fromkeys(found) if os.path.isfile(path)]  # noqa: PTH113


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
    # Those from python.org come first, as an environment made from QGIS's own breaks when QGIS is upgraded.
    homes = {"LOCALAPPDATA": "Programs/Python", "PROGRAMFILES": ""}
    for minor in _MINOR_VERSIONS:
        for variable, below in homes.items():
            if variable in variables:
                yield Path(variables[variable], below, f"Python3{minor}", "python.exe")
    yield qgis_prefix / "python.exe"
    # The one in WindowsApps only opens the Microsoft Store.
    yield from (folder / "python.exe" for folder in folders if folder.name != "WindowsApps")
