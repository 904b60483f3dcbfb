"""Where "Set up engine" installs. Each engine has a new folder, so the last works until the next does."""

from __future__ import annotations

import hashlib
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from .catalogue import LIBRARY_FOLDER, PLUGIN_FOLDER

TESTED_VERSIONS = PLUGIN_FOLDER / "tested-versions.txt"
ENVIRONMENT = "env"
_READY = "ready"


@cache
def _fingerprint() -> str:
    """Changes with the library and the versions under it, even where the version number does not."""
    package = LIBRARY_FOLDER / "urbanmorph_gis"
    files = [file for file in sorted(package.rglob("*")) if "__pycache__" not in file.parts]
    digest = hashlib.sha256()
    for file in filter(Path.is_file, [TESTED_VERSIONS, *files]):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _numbered(home: Path) -> dict[int, Path]:
    """Every engine's folder, whole or not. That of the first release has no number."""
    matches = {
        folder: re.fullmatch(r"engine(?:-(\d+))?(\.old)?", folder.name) for folder in home.glob("engine*")
    }
    return {int(match[1] or 0): folder for folder, match in matches.items() if match}


def newest(home: Path) -> Path | None:
    """The folder of the last engine whose set-up finished."""
    whole = {number: folder for number, folder in _numbered(home).items() if (folder / _READY).is_file()}
    return whole[max(whole)] if whole else None


def fits_plugin(folder: Path) -> bool:
    """Whether this engine holds the library that came with this plugin."""
    return (folder / _READY).read_bytes() == _fingerprint().encode()


@contextmanager
def replacement(home: Path) -> Iterator[Path]:
    """An empty folder, which becomes the engine if the block finishes, and is deleted if not."""
    earlier = _numbered(home)
    folder = home / f"engine-{max(earlier, default=0) + 1}"
    folder.mkdir(parents=True)
    try:
        yield folder
        (folder / _READY).write_text(_fingerprint(), encoding="ascii")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    for old in earlier.values():
        # Windows refuses to rename a folder that a run is using. It then stays whole until the next set-up.
        with suppress(OSError):
            (old / _READY).unlink(missing_ok=True)
            shutil.rmtree(old.rename(old.with_suffix(".old")), ignore_errors=True)
