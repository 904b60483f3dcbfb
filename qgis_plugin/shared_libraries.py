"""The DLLs that an engine on Windows would not find by itself."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

_PACKAGES = Path("Lib", "site-packages")


def lend_from_osgeo4w(base: Path, environment: Path) -> None:
    """OSGeo4W keeps SQLite and OpenSSL in its `bin`, where an environment of its Python would not look."""
    root = os.environ.get("OSGEO4W_ROOT")
    if root and Path(root).resolve() in base.resolve().parents:
        _have_searched(Path(root, "bin"), environment)


def lend_cpp_runtime(environment: Path) -> None:
    """numba needs Microsoft's C++ library, which Windows may lack. Other packages bring it, renamed."""
    if copies := sorted((environment / _PACKAGES).glob("*.libs/msvcp140-*.dll")):
        folder = environment / "runtime"
        folder.mkdir()
        shutil.copyfile(copies[0], folder / "msvcp140.dll")
        _have_searched(folder, environment)


def _have_searched(folder: Path, environment: Path) -> None:
    name = ascii(str(folder))
    with (environment / _PACKAGES / "libraries.pth").open("a", encoding="ascii") as start_up:
        print(f"import os; os.path.isdir({name}) and os.add_dll_directory({name})", file=start_up)
