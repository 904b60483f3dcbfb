"""Paths that pyogrio would take for addresses: it cuts them at a `!` or `;`, and so opens another file."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyogrio.util import vsi_path


@contextmanager
def gdal_alias(path: Path, *, writing: bool = False) -> Iterator[Path]:
    """`path` itself if it is safe, or else a link to it among links to its companions, such as its .dbf.

    With `writing`, files that are made beside the link are copied to their true names.
    """
    if vsi_path(str(path)) == str(path):
        yield path
        return
    path = path.absolute()
    if vsi_path(str(path)) == str(path):  # As on Windows, unless it is a network path.
        yield path
        return
    stem = path.stem.replace("!", "_").replace(";", "_")
    link = shutil.copyfile if os.name == "nt" else os.symlink  # Links need privileges on Windows.
    with tempfile.TemporaryDirectory(prefix="urbanmorph-") as folder:
        for part in path.parent.iterdir():
            if part.name.startswith(f"{path.stem}."):
                link(part, Path(folder, stem + part.name.removeprefix(path.stem)))
        yield Path(folder, stem + path.suffix)
        for made in Path(folder).iterdir() if writing else ():
            if not made.is_symlink():
                # Moved, it would stay as private as the temporary folder.
                shutil.copyfile(made, path.with_name(path.stem + made.name.removeprefix(stem)))
