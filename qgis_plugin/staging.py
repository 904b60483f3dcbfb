"""Writing a run's files all or not at all, so that a failure leaves the earlier result whole."""

from __future__ import annotations

import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis import core

from .destinations import Place

_REMEDY = "Choose another folder, or close the file in other programs."
_RETRIES = 20
# Companions of a replaced file, which would be out of date.
_ADDED_ENDINGS = ("-wal", "-shm", ".aux.xml", ".ovr")
_SHAPEFILE_ENDINGS = (".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj")


class Staging:
    """Files are made in a hidden folder beside their places, and moved there when all are whole."""

    def __init__(self) -> None:
        self.places: list[Place] = []
        self._folders: dict[Path, Path] = {}

    def path_for(self, place: Place) -> Path:
        """Where to write for now. Files that a writer puts beside it are moved with it."""
        if place.file is None:
            raise ValueError("Only a file can be staged.")
        folder = place.file.absolute().parent
        if folder not in self._folders:
            # Not mkdtemp, whose private access list would stay with the files on Windows.
            self._folders[folder] = folder / f".urbanmorph-{uuid.uuid4().hex[:8]}"
            try:
                (self._folders[folder] / "new").mkdir(parents=True)
            except OSError as error:
                raise cannot_write(place.file, error.strerror) from None
        self.places.append(place)
        return self._folders[folder] / "new" / place.file.name

    def commit(self) -> None:
        """Put everything in its place or, if one thing cannot be, nothing."""
        # A table joins the other tables of its file.
        shared = {p.file.absolute() for p in self.places if p.table and p.file and p.file.exists()}
        done: list[tuple[Path, Path]] = []
        try:
            for target, source, destination in list(self._moves(shared)):
                try:
                    _rename(source, destination)
                except OSError as error:
                    raise cannot_write(target, error.strerror) from None
                done.append((source, destination))
            for file in shared:
                tables = [p.table for p in self.places if p.file and p.file.absolute() == file]
                _merge(self._folders[file.parent] / "new" / file.name, file, tables)
        except BaseException:
            # Should putting back fail too, the hidden folder holds the earlier files, and must stay.
            folders, self._folders = self._folders, {}
            for source, destination in reversed(done):
                _rename(destination, source)
            self._folders = folders
            raise

    def discard(self) -> None:
        """Remove the hidden folders."""
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)

    def _moves(self, shared: set[Path]) -> Iterator[tuple[Path, Path, Path]]:
        """For each file, its place, and a move out of or into it."""
        for folder, hidden in self._folders.items():
            fresh = {folder / new.name: new for new in (hidden / "new").iterdir()}
            fresh = {target: new for target, new in fresh.items() if target not in shared}
            stale = [target.with_name(target.name + end) for target in fresh for end in _ADDED_ENDINGS]
            shapefiles = [target for target in fresh if target.suffix.lower() == ".shp"]
            stale += [target.with_suffix(end) for target in shapefiles for end in _SHAPEFILE_ENDINGS]
            for target in dict.fromkeys([*fresh, *stale]):
                if target.is_dir() and not (target in fresh and fresh[target].is_dir()):
                    raise cannot_write(target, "it is a folder")
                if target.exists():
                    yield target, target, hidden / f"old {target.name}"
            yield from ((target, new, target) for target, new in fresh.items())


def cannot_write(path: Path, cause: str | None) -> Any:
    """The error for a file that cannot be written."""
    return core.QgsProcessingException(f"{path}: cannot write there ({cause}). {_REMEDY}")


def _rename(source: Path, destination: Path) -> None:
    """On Windows a file stays locked until a drawing of it has stopped, or a virus scanner has seen it."""
    for _ in range(_RETRIES):
        with suppress(PermissionError):
            source.rename(destination)
            return
        time.sleep(0.1)
    source.rename(destination)


def _merge(staged: Path, file: Path, tables: list[str]) -> None:
    """Replace tables of a file in one transaction, and then their styles."""
    whole = ["-ds_transaction", "-gt", "unlimited", "-preserve_fid"]
    try:
        package = gdal.OpenEx(str(file), gdal.OF_VECTOR | gdal.OF_UPDATE)
        merged = package and gdal.VectorTranslate(
            package, str(staged), options=whole, accessMode="overwrite", layers=tables
        )
    except RuntimeError as error:  # GDAL raises or not, as other plugins have told it to
        raise cannot_write(file, str(error)) from None
    if not merged:
        raise cannot_write(file, gdal.GetLastErrorMsg())
    with suppress(RuntimeError):
        for table in tables if package.GetLayerByName("layer_styles") else ():
            name = core.QgsSqliteUtils.quotedString(table)
            package.ExecuteSQL(f"DELETE FROM layer_styles WHERE lower(f_table_name) = lower({name})")  # nosec B608
        if "layer_styles" in tables_of(staged):
            gdal.VectorTranslate(
                package, str(staged), options=["-unsetFid"], accessMode="append", layers=["layer_styles"]
            )


def tables_of(file: Path) -> list[str]:
    """The names of a GeoPackage's tables."""
    package = gdal.OpenEx(str(file), gdal.OF_VECTOR)
    return [package.GetLayer(number).GetName() for number in range(package.GetLayerCount())]
