"""Opening a vector file and choosing its layer."""

import json
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow
import pyarrow.parquet
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.io import osm, shapefiles
from urbanmorph_gis.io.aliases import gdal_alias
from urbanmorph_gis.io.delimited import read_delimited
from urbanmorph_gis.io.locations import RASTER_INPUTS
from urbanmorph_gis.io.tables import Request, Stored
from urbanmorph_gis.io.text import decode, guess_encoding

MOST_FEATURES = 5_000_000
MOST_UNPACKED_BYTES = 8 * 2**30
_DATASETS = (".shp", ".gpkg", ".geojson", ".fgb", ".parquet", ".tab", ".mif", ".dxf", ".csv")
_TYPE_WORDS = {"point": "Point", "line": "LineString|Curve|CircularString", "polygon": "Polygon|Surface"}
_NULLABLE = {"int16": "Int16", "int32": "Int32", "int64": "Int64", "bool": "boolean"}


def read_table(path: Path, request: Request) -> Stored:
    """Every row of one layer, as stored.

    Without `layer`, that is the only one that can hold geometry of `kinds`, or the one named `prefer`.
    """
    name, kinds, layer, prefer = str(path), request.kinds, request.layer, request.prefer
    if path.suffix.lower() in RASTER_INPUTS:
        raise InputError(f"{name} is a raster, and a vector layer is needed. Run `vectorise` on it first.")
    with readable(path), tempfile.TemporaryDirectory(prefix="urbanmorph-") as folder:
        scratch = Path(folder)
        if path.suffix.lower() == ".zip":
            path = _unpacked(path, scratch / "unpacked")
        if path.is_dir() and path.suffix.lower() != ".gdb":
            path, layer = _choose_file(path, name, kinds, layer, prefer)
        return Stored(_read_file(path, scratch, name, kinds, layer, prefer, request.encoding))


@contextmanager
def readable(name: Path) -> Iterator[None]:
    """Turn the many ways in which libraries fail on a bad file into one message."""
    try:
        yield
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f"{name}: its text is not in the encoding expected. Pass --encoding.") from error
    except (
        DataLayerError,
        DataSourceError,
        OSError,
        ShapelyError,
        ValueError,
        pyarrow.ArrowException,
        zipfile.BadZipFile,
    ) as error:
        # GDAL may name our temporary copy, and adds advice that does not apply.
        cause = re.sub(r"^'.*' (?=not recognized)|; It might help.*", "", str(error)).strip().rstrip(".")
        raise InputError(
            f"{name} cannot be read as a map ({cause}). It may be damaged or cut short: export it again, "
            "for example as a GeoPackage."
        ) from error


def geopackage_layers(path: Path, member: Path | None = None) -> list[str]:
    """The layers of a GeoPackage, or of one that is a `member` of the folder or zip at `path`."""
    with readable(path), tempfile.TemporaryDirectory(prefix="urbanmorph-") as folder:
        if member is not None:
            path = (path if path.is_dir() else _unpacked(path, Path(folder, "unpacked"))) / member
        with gdal_alias(path) as alias:
            return list(_layer_types(alias))


def check_feature_count(count: int, name: str) -> None:
    """Refuse a layer past the limit."""
    if count > MOST_FEATURES:
        raise LimitError(f"{name} has {count:,} features; the limit is {MOST_FEATURES:,}. Clip it first.")


def _read_file(
    path: Path,
    scratch: Path,
    name: str,
    kinds: Sequence[str],
    layer: str | None,
    prefer: str | None,
    encoding: str | None,
) -> gpd.GeoDataFrame:
    suffix = path.suffix.lower()
    if suffix in (".parquet", ".geoparquet"):
        check_feature_count(pyarrow.parquet.read_metadata(path).num_rows, name)
        table = gpd.read_parquet(path)
        # To every program but pandas, a named index is a field like the others.
        named = [level for level in table.index.names if level is not None and level not in table.columns]
        return (table.reset_index(named) if named else table).reset_index(drop=True)
    if suffix in (".csv", ".tsv", ".txt"):
        data = path.read_bytes()
        check_feature_count(data.count(b"\n") - 1, name)
        return read_delimited(decode(data, name, encoding), name)
    if suffix in osm.EXTRACT_SUFFIXES:
        if layer is None and "line" not in kinds and prefer != "buildings":
            raise InputError(
                f"{name}: an extract gives only streets and buildings. Give the {prefer} as a layer."
            )
        usual = "buildings" if prefer == "buildings" else "streets"
        return osm.read_extract(path, _choose_layer(osm.EXTRACT_LAYERS, name, kinds, layer, usual))
    if suffix in shapefiles.PARTS:
        path, encoding = shapefiles.prepare(path, scratch, name, encoding)
    elif suffix in (".geojson", ".json"):
        text = decode(path.read_bytes(), name, encoding)
        path, encoding = scratch / f"{path.stem}.geojson", None
        path.write_text(text.lstrip(), encoding="utf-8")
    elif suffix in (".geojsonl", ".geojsons"):
        # GDAL passes over a last line that is cut short.
        json.loads(path.read_bytes().rstrip().rpartition(b"\n")[2].lstrip(b"\x1e"))
    elif suffix in (".gpkg", ".fgb"):
        encoding = None  # UTF-8 by definition; the option is meant for the call's other inputs
    with gdal_alias(path) as path, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chosen = _choose_layer(_layer_types(path), name, kinds, layer, prefer)
        try:
            table = _read_with_gdal(path, chosen, name, encoding)
        except UnicodeError:
            if encoding is not None:
                raise
            table = _read_with_gdal(path, chosen, name, _guessed_encoding(path, chosen, name))
        if suffix == ".mif":
            _check_mif_whole(path, len(table))
    for message in list(dict.fromkeys(str(w.message) for w in caught if w.category is RuntimeWarning))[:3]:
        progress.warn(f"{name}: {message}")
    return table


def _unpacked(archive: Path, folder: Path) -> Path:
    with zipfile.ZipFile(archive) as opened:
        if sum(member.file_size for member in opened.infolist()) > MOST_UNPACKED_BYTES:
            raise LimitError(
                f"{archive} unpacks to more than 8 GB. Unpack the layer you need, and give that."
            )
        if any(member.flag_bits & 1 for member in opened.infolist()):
            raise InputError(f"{archive} needs a password. Unpack it, and give the file inside.")
        folder.mkdir()
        opened.extractall(folder)
    return folder


def _choose_file(
    folder: Path, name: str, kinds: Sequence[str], layer: str | None, prefer: str | None
) -> tuple[Path, str | None]:
    """In a folder or an archive, each file counts as a layer."""
    found = [p for p in sorted(folder.rglob("*")) if p.suffix.lower() in _DATASETS and p.name[0] != "."]
    found = [path for path in found if path.suffix.lower() != ".csv"] or found
    if len(found) == 1:
        return found[0], None if layer == found[0].stem else layer
    by_stem = len({path.stem for path in found}) == len(found)
    files = {path.stem if by_stem else path.relative_to(folder).as_posix(): path for path in found}
    types = {key: shapefiles.geometry_type(path) for key, path in files.items()}
    return files[_choose_layer(types, name, kinds, layer, prefer)], None


def _layer_types(path: Path) -> dict[str, str]:
    return {str(layer): str(kind) for layer, kind in pyogrio.list_layers(path) if kind is not None}


def _choose_layer(
    types: dict[str, str], name: str, kinds: Sequence[str], layer: str | None, prefer: str | None
) -> str:
    if not types:
        raise InputError(f"{name} holds no layer with geometry. Give a file of {' or '.join(kinds)}s.")
    if layer is not None:
        if layer not in types:
            raise InputError(f"{name} has no layer {layer!r}. Its layers are: {', '.join(types)}.")
        return layer
    pattern = "|".join([*(_TYPE_WORDS[kind] for kind in kinds), "Unknown", "Collection"])
    suitable = [key for key, kind in types.items() if re.search(pattern, kind)]
    if prefer in suitable:
        if len(suitable) > 1:
            progress.note(f"Using the layer {prefer!r} of {name}.")
        return prefer
    if len(suitable) == 1 or len(types) == 1:
        return (suitable or list(types))[0]
    if not suitable:
        raise InputError(f"{name} has no layer of {' or '.join(kinds)}s. Its layers are: {', '.join(types)}.")
    raise InputError(
        f"{name} has several layers that could serve: {', '.join(suitable)}. Choose one with --layer or, "
        f"for any input, as '{name}|layername={suitable[0]}'."
    )


def _read_with_gdal(path: Path, layer: str, name: str, encoding: str | None) -> gpd.GeoDataFrame:
    options: dict[str, Any] = {"layer": layer, "encoding": encoding}
    info = pyogrio.read_info(path, **options)
    check_feature_count(info["features"], name)
    table = pyogrio.read_dataframe(path, fid_as_index=True, on_invalid="fix", **options)
    if len(table) < info["features"] and info["driver"] != "ESRI Shapefile":
        raise ValueError(f"{len(table):,} of its {info['features']:,} rows can be read")
    for field, dtype in zip(info["fields"], info["dtypes"], strict=True):
        if field not in table.columns:
            continue
        if dtype == "datetime64[D]" and table[field].dtype.kind == "M":
            table[field] = table[field].dt.date
        elif dtype in _NULLABLE and table[field].dtype.kind == "f":
            table[field] = _integers_with_nulls(table[field], _NULLABLE[dtype], path, options)
    # A GeoPackage's key is a field to its users, unless it only counts the rows.
    key = info["fid_column"]
    counts_rows = key == "fid" and table.index.equals(pd.RangeIndex(1, len(table) + 1))
    if key and key not in table.columns and not counts_rows:
        table.insert(0, key, table.index.to_numpy())
    return table.reset_index(drop=True)


def _guessed_encoding(path: Path, layer: str, name: str) -> str:
    # Latin-1 reads any bytes, and gives them back unchanged.
    table = pyogrio.read_dataframe(path, layer=layer, encoding="latin-1", read_geometry=False)
    texts = [value for value in (*table.columns, *table.to_numpy().ravel()) if isinstance(value, str)]
    return guess_encoding("\n".join(texts).encode("latin-1", errors="ignore"), name)


def _check_mif_whole(path: Path, rows: int) -> None:
    """GDAL stops without a word at the end of the shorter of the two files."""
    shapes = len(re.findall(rb"(?im)^(?:point|line|pline|region|arc|none)\b", path.read_bytes()))
    tables = [other for other in (path.with_suffix(".mid"), path.with_suffix(".MID")) if other.exists()]
    records = len(tables[0].read_bytes().strip().splitlines()) if tables else 0
    if rows < records or (rows < shapes and b"collection" not in path.read_bytes().lower()):
        raise ValueError(f"{rows:,} of its {max(shapes, records):,} rows can be read")


def _integers_with_nulls(column: pd.Series, dtype: str, path: Path, options: dict[str, Any]) -> Any:
    """They arrive as floats, which are exact only up to 2**53."""
    if not (column.abs() >= 2**53).any():
        return column.astype(dtype)
    _, exact = pyogrio.read_arrow(path, columns=[column.name], read_geometry=False, **options)
    return pd.array(exact[column.name].to_pylist(), dtype=dtype)
