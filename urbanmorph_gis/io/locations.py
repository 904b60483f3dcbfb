"""Paths: what a source names, which formats we write, and where the shipped data lies."""

import os
import zipfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from urbanmorph_gis.errors import InputError

VECTOR_OUTPUTS = {
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".fgb": "FlatGeobuf",
    ".parquet": "Parquet",
    ".geoparquet": "Parquet",
    ".csv": "CSV",
}
RASTER_OUTPUTS = (".tif", ".tiff")
RASTER_INPUTS = (*RASTER_OUTPUTS, ".png", ".jpg", ".jpeg", ".gif", ".bmp", ".asc", ".img", ".jp2")
_BESIDE_RASTERS = ("", ".tfw", ".pgw", ".jgw", ".wld", ".prj", ".ovr", ".xml", ".qml", ".txt", ".md", ".pdf")
_LAYER_MARK = "|layername="


def local_path(source: Any) -> Path | None:
    """The file that a source names, or None for data in memory."""
    if isinstance(source, str | os.PathLike):
        return Path(os.fspath(source).partition(_LAYER_MARK)[0]).expanduser()
    return None


def named_layer(source: Any) -> str | None:
    """The layer in a source written as QGIS does.

    >>> named_layer("town.gpkg|layername=streets")
    'streets'
    """
    return (os.fspath(source).partition(_LAYER_MARK)[2] or None) if local_path(source) else None


def existing_path(source: Any) -> Path:
    """The file that a source names, which must be there to read."""
    path = local_path(source)
    if path is None:
        raise InputError(f"Cannot read a {type(source).__name__}. Give a file's path or a GeoDataFrame.")
    if not os.access(path, os.F_OK):
        raise InputError(f"{path}: no such file. Check the name and the folder.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: not allowed to read this file. Check its permissions.")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty. Export or copy it again.")
    return path


def parts_of(path: Path, endings: Collection[str]) -> dict[str, Path]:
    """The files that make up one map, such as a shapefile, by their endings. Letter case may differ."""
    return {
        other.suffix.lower(): other
        # That of the very same name comes last, and wins.
        for other in sorted(path.parent.iterdir(), key=lambda other: other.stem == path.stem)
        if other.stem.lower() == path.stem.lower() and other.suffix.lower() in endings
    }


def is_raster(source: Any) -> bool:
    """Whether a source is a raster: one in memory, a file named like one, or a zip of nothing else."""
    path = local_path(source)
    if path and path.suffix.lower() == ".zip":
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as packed:
            endings = {Path(name).suffix.lower() for name in packed.namelist()} - {*_BESIDE_RASTERS}
            return bool(endings) and endings <= {*RASTER_INPUTS}
    if path:
        return path.suffix.lower() in RASTER_INPUTS
    return not hasattr(source, "geometry") and getattr(source, "raster", source) is not None


def data_folder() -> Path:
    """The shipped data: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def sample_path(name: str = "streets.shp") -> Path:
    """The path of a file of the sample town, central Helsinki (© OpenStreetMap contributors, ODbL).

    >>> sample_path("buildings.shp").exists()
    True
    """
    folder = data_folder() / "helsinki"
    names = sorted(path.name for path in folder.iterdir() if path.suffix in (".shp", ".tif", ".dxf"))
    if name not in names:
        raise InputError(f"The sample town has no {name!r}. It has: {', '.join(names)}.")
    return folder / name
