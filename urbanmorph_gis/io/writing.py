"""Writing layers and tables."""

import os
import sqlite3
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from urbanmorph_gis import progress
from urbanmorph_gis.errors import OutputError
from urbanmorph_gis.io.aliases import gdal_alias
from urbanmorph_gis.io.fields import distinct_names, inert_text, shapefile_names, storable
from urbanmorph_gis.io.locations import VECTOR_OUTPUTS
from urbanmorph_gis.io.staging import WRITE_REMEDY, Staging
from urbanmorph_gis.io.style_table import STYLE_TABLE, store_styles

# A layer's `attrs` holds its geometry type under this key, for when it has no rows to tell by.
GEOMETRY_TYPE = "geometry_type"
_SPARE_BYTES = 2**16
_GEOPACKAGE_OWN = ("gpkg_", "rtree_", "sqlite_")
_SHAPEFILE_MOST_FIELDS = 255
_SHAPEFILE_COMPANIONS = (".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj")


def stage_layers(
    layers: Mapping[str, gpd.GeoDataFrame],
    target: Path,
    staging: Staging,
    styles: Mapping[str, Mapping[str, str]] | None = None,
) -> None:
    """Write all layers to a GeoPackage or, in other formats, the first to `target` and the rest beside it.

    A GeoPackage also keeps the layers' `styles`.
    """
    driver = VECTOR_OUTPUTS[target.suffix.lower()]
    if driver == "GPKG":
        staged = staging.place(target)
        _carry_other_layers(target, staged, {*layers, STYLE_TABLE})
        staging.retire(target.with_name(target.name + ending) for ending in ("-wal", "-shm"))
        with _unflushed():
            for name, layer in layers.items():
                _write_layer(layer, staged, name, driver, target)
        store_styles(staged, {name: (styles or {}).get(name, {}) for name in layers})
        return
    for position, (name, layer) in enumerate(layers.items()):
        path = target.with_name(f"{target.stem}_{name}{target.suffix}") if position else target
        staged = staging.place(path)
        _write_layer(layer, staged, name, driver, path)
        if driver == "ESRI Shapefile":
            staged.with_suffix(".shp").rename(staged)  # GDAL writes the extension in lower case
            staging.retire(path.with_suffix(ending) for ending in _SHAPEFILE_COMPANIONS)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table whose text stays text in a spreadsheet."""
    safe = table.apply(lambda column: column if column.dtype.kind in "biufM" else column.map(inert_text))
    safe.rename(columns=inert_text).to_csv(path, index=False, encoding="utf-8", lineterminator="\r\n")


@contextmanager
def _unflushed() -> Iterator[None]:
    """SQLite would wait for the disk many times in each layer. Staging waits once, at the end."""
    option = "OGR_SQLITE_SYNCHRONOUS"
    before = pyogrio.get_gdal_config_option(option)
    pyogrio.set_gdal_config_options({option: "OFF"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({option: before})


def _carry_other_layers(target: Path, staged: Path, replaced: set[str]) -> None:
    """Start from a copy of an existing GeoPackage, if it holds layers that are not ours to replace."""
    if not target.exists():
        return
    # Not as_uri(), which puts a network path's server where SQLite allows none.
    address = f"file:{quote(os.fsencode(target), safe='')}?mode=ro"
    try:
        with closing(sqlite3.connect(address, uri=True)) as existing:
            others = sorted(name for name in _contents(existing) if name.lower() not in replaced)
            if others:
                with closing(sqlite3.connect(staged)) as copy:
                    existing.backup(copy)
                    copy.execute("PRAGMA journal_mode=DELETE")
                progress.warn(f"{target} keeps its other layers, not from this run: {', '.join(others)}.")
    except sqlite3.Error as error:
        # A file that cannot be read may yet hold layers. Only one that is no database certainly has none.
        if error.sqlite_errorname != "SQLITE_NOTADB":
            raise OutputError(f"{target}: cannot keep its other layers ({error}). {WRITE_REMEDY}") from error


def _contents(package: sqlite3.Connection) -> set[str]:
    """Its layers, and the tables that it does not list as layers, such as a saved QGIS project."""
    tables = [name for (name,) in package.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
    if "gpkg_contents" not in tables:
        return set()
    listed = {name for (name,) in package.execute("SELECT table_name FROM gpkg_contents")}
    return listed | {name for name in tables if not name.startswith(_GEOPACKAGE_OWN)}


def _write_layer(layer: gpd.GeoDataFrame, path: Path, name: str, driver: str, shown: Path) -> None:
    prepared = _prepared(layer, driver, shown)
    if driver == "Parquet":
        prepared.to_parquet(path, index=False)
    elif driver == "CSV":
        fields = pd.DataFrame(prepared.drop(columns="geometry"))
        write_csv(fields.assign(WKT=shapely.to_wkt(prepared.geometry.array, rounding_precision=-1)), path)
    else:
        geometry_type = layer.attrs.get(GEOMETRY_TYPE) if prepared.geometry.isna().all() else None
        with gdal_alias(path, writing=True) as alias:
            _write_with_gdal(prepared, alias, name, driver, geometry_type, shown)


def _prepared(layer: gpd.GeoDataFrame, driver: str, shown: Path) -> gpd.GeoDataFrame:
    fields = pd.DataFrame(layer.drop(columns=layer.geometry.name)).reset_index(drop=True)
    names = [str(name) for name in fields.columns]
    if driver == "ESRI Shapefile":
        _check_fits_shapefile(layer, shown)
        stored = shapefile_names(names)
    else:
        stored = distinct_names(names, taken=["geometry", "wkt"] if driver == "CSV" else ["geometry"])
    changed = {old: new for old, new in zip(names, stored, strict=True) if old != new}
    if changed:
        tell = progress.note if driver == "ESRI Shapefile" else progress.warn
        tell(f"{shown}: fields renamed to fit: " + ", ".join(f"{a} to {b}" for a, b in changed.items()) + ".")
    if driver == "GeoJSON" and (layer.crs is None or layer.crs.to_authority() is None):
        progress.warn(f"{shown}: GeoJSON cannot record this CRS, so pass --crs to read it, or write .gpkg.")
    columns = {name: storable(fields.iloc[:, position]) for position, name in enumerate(stored)}
    return gpd.GeoDataFrame(columns, index=fields.index, geometry=layer.geometry.array, crs=layer.crs)


def _check_fits_shapefile(layer: gpd.GeoDataFrame, shown: Path) -> None:
    if len(layer.columns) - 1 > _SHAPEFILE_MOST_FIELDS:
        raise OutputError(f"{shown}: a shapefile holds at most 255 fields. Write a .gpkg instead.")
    kinds = set(layer.geom_type[~layer.geometry.is_empty].dropna().str.removeprefix("Multi"))
    if len(kinds) > 1 or "GeometryCollection" in kinds:
        raise OutputError(f"{shown}: a shapefile cannot mix {' and '.join(sorted(kinds))}. Write a .gpkg.")


def _write_with_gdal(
    layer: gpd.GeoDataFrame, path: Path, name: str, driver: str, geometry_type: str | None, shown: Path
) -> None:
    options: dict[str, Any] = {}
    if driver == "GPKG":
        # Keys of our own leave a field called fid as ordinary data, repeats and all.
        key, geometry = distinct_names(["fid", "geom"], taken=layer.columns)
        options = {
            "layer_options": {"FID": key, "GEOMETRY_NAME": geometry},
            "dataset_options": {"VERSION": "1.2"},
        }
    elif driver == "FlatGeobuf":
        # The index would reorder the rows, and cannot hold those without geometry.
        options = {"layer_options": {"SPATIAL_INDEX": "NO"}}
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            pyogrio.write_dataframe(
                layer, path, layer=name, driver=driver, geometry_type=geometry_type, use_arrow=True, **options
            )
            _check_written(path, name if driver == "GPKG" else None, layer)
    except (DataLayerError, DataSourceError, RuntimeError, ValueError) as error:
        cause = str(error).replace(str(path), str(shown))
        raise OutputError(f"{shown}: writing failed ({cause}). {WRITE_REMEDY}") from error
    for message in dict.fromkeys(str(w.message) for w in caught if w.category is RuntimeWarning):
        progress.warn(f"{shown}: {message}")


def _check_written(path: Path, name: str | None, layer: gpd.GeoDataFrame) -> None:
    """Some drivers say nothing when the disk fills, so see that there is room left and that all arrived."""
    parts = [path]
    if path.suffix.lower() == ".shp":
        path = path.with_suffix(".shp")
        parts = [path.with_suffix(ending) for ending in (".shp", ".shx", ".dbf")]
    with max(parts, key=lambda part: part.stat().st_size).open("ab", buffering=0) as largest:
        size = largest.tell()
        if largest.write(bytes(_SPARE_BYTES)) < _SPARE_BYTES:
            raise RuntimeError("the disk is full")
        largest.truncate(size)
    info = pyogrio.read_info(path, layer=name, force_feature_count=True)
    if info["features"] != len(layer) or (len(layer) and len(info["fields"]) < len(layer.columns) - 1):
        raise RuntimeError("not every row and field reached the file")
