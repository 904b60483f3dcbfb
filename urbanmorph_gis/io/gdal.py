"""The formats that GDAL reads, with what it would drop or pass over in silence."""

import json
import re
import tempfile
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio

from urbanmorph_gis import progress
from urbanmorph_gis.io import mapinfo, shapefiles
from urbanmorph_gis.io.aliases import gdal_alias
from urbanmorph_gis.io.fields import distinct_names
from urbanmorph_gis.io.layers import choose_layers, together
from urbanmorph_gis.io.tables import Request, Stored, check_feature_count
from urbanmorph_gis.io.text import decode, guess_encoding, with_plain_newlines

_GEOJSON = (".geojson", ".json")
_SEQUENCES = (".geojsonl", ".geojsons")
ONE_LAYER = (".geojson", *_SEQUENCES, ".fgb", ".mif", ".mid", ".tab")
_NULLABLE = {"int16": "Int16", "int32": "Int32", "int64": "Int64", "bool": "boolean"}


def layer_types(path: Path) -> dict[str, str]:
    """The geometry type of each layer that has one."""
    with gdal_alias(path) as alias, warnings.catch_warnings(action="ignore"):
        return _layer_types(alias)


def layer_fields(path: Path) -> dict[str, list[str]]:
    """The fields of each layer that has geometry."""
    with gdal_alias(path) as alias, warnings.catch_warnings(action="ignore"):
        return {layer: list(pyogrio.read_info(alias, layer)["fields"]) for layer in _layer_types(alias)}


def read_layers(path: Path, request: Request, scratch: Path, name: str) -> Stored:
    """Read the layer or layers that are asked for. The folders of a KML file go together."""
    suffix, encoding, text = path.suffix.lower(), request.encoding, ""
    scratch = Path(tempfile.mkdtemp(dir=scratch))
    if suffix in shapefiles.PARTS:
        path, encoding = shapefiles.prepare(path, scratch, name, encoding)
    elif suffix in mapinfo.PARTS:
        path, encoding = mapinfo.prepare(path, scratch, name, encoding)
    elif suffix in (*_GEOJSON, *_SEQUENCES):
        text = decode(path.read_bytes(), name, encoding).lstrip(" \t\r\n")
        if suffix in _SEQUENCES:
            # With a separator before each record, GDAL cannot take the first for the whole.
            lines = text.split("\x1e") if "\x1e" in text else with_plain_newlines(text).split("\n")
            text = "".join(f"\x1e{line.strip()}\n" for line in lines if line.strip())
        path, encoding = scratch / (path.stem + (suffix if suffix in _SEQUENCES else ".geojson")), None
        path.write_text(text, encoding="utf-8", newline="")
    elif suffix in (".gpkg", ".fgb", ".gdb", ".kml", ".gml", ".gpx"):
        encoding = None  # they state their own; the option is meant for the call's other inputs
    with gdal_alias(path) as path, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chosen = choose_layers(_layer_types(path), request, name, mix=suffix == ".kml")
        tables = {layer: _read_layer(path, layer, name, encoding) for layer in chosen}
        if suffix in mapinfo.PARTS:
            mapinfo.check_whole(path, len(tables[chosen[0]]))
    messages = dict.fromkeys(str(w.message) for w in caught if w.category is RuntimeWarning)
    for message in [message for message in messages if not re.match("Several features with id", message)][:3]:
        progress.warn(f"{name}: {message}")
    if text:
        return _with_ids(tables[chosen[0]], text, name)
    return together({layer: Stored(table) for layer, table in tables.items()}, request, name)


def _layer_types(path: Path) -> dict[str, str]:
    types = {str(layer): str(kind) for layer, kind in pyogrio.list_layers(path) if kind is not None}
    if path.suffix.lower() == ".gpx":  # GDAL lists every kind of layer, and the vertices as points
        found = (layer for layer in ("waypoints", "routes", "tracks") if layer in types)
        return {key: types[key] for key in found if len(pyogrio.read_dataframe(path, key, max_features=1))}
    return types


def _with_ids(table: gpd.GeoDataFrame, text: str, name: str) -> Stored:
    """GDAL keeps some kinds of GeoJSON id only as its own row numbers, and skips a feature that is amiss."""
    features: list[tuple[Any, Any]] = []

    def note(member: dict[str, Any]) -> dict[str, Any] | None:
        if "geometry" not in member:
            return member if "features" in member else None
        return {"type": member.get("type"), "id": member.get("id")}

    def take(records: Iterable[Any]) -> None:
        features.extend((one.get("type"), one.get("id")) for one in records if isinstance(one, dict))

    parse = json.JSONDecoder(object_hook=note, parse_float=str, strict=False).decode
    if text.startswith("\x1e"):  # This also refuses a last line that is cut short, which GDAL passes over.
        take(parse("[" + text[1:].replace("\x1e", ",") + "]"))
    elif '"id"' in text or text.count('"geometry"') > len(table):
        with suppress(json.JSONDecodeError):  # GDAL is more forgiving, and reports the rest
            whole = parse(text) or {}
            take(whole.get("features", [whole]) if isinstance(whole, dict) else [])
    if (skipped := max(len(features) - len(table), 0)) > 0:
        progress.warn(f'{name}: features are left out for want of "type": "Feature": {skipped:,}.')
    _add_ids(table, [key for kind, key in features if kind == "Feature" or not skipped])
    return Stored(table, {"unreadable": skipped})


def _add_ids(table: gpd.GeoDataFrame, ids: list[Any]) -> None:
    if len(ids) != len(table) or all(one is None for one in ids):
        return
    text = pd.Series([None if one is None else str(one) for one in ids], dtype="string")
    if "id" in table and table["id"].astype("string").equals(text):
        return
    whole = all(one is None or (type(one) is int and abs(one) < 2**63) for one in ids)
    values = pd.Series(ids, dtype="Int64" if None in ids else "int64") if whole else text
    taken = [str(column).lower() for column in table.columns]
    table.insert(0, distinct_names(["feature_id" if "id" in taken else "id"], taken=taken)[0], values)


def _read_layer(path: Path, layer: str, name: str, encoding: str | None) -> gpd.GeoDataFrame:
    try:
        return _read_with_gdal(path, layer, name, encoding)
    except UnicodeError:
        if encoding is not None:
            raise
        return _read_with_gdal(path, layer, name, _guessed_encoding(path, layer, name))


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


def _integers_with_nulls(column: pd.Series, dtype: str, path: Path, options: dict[str, Any]) -> Any:
    """They arrive as floats, which are exact only up to 2**53."""
    if not (column.abs() >= 2**53).any():
        return column.astype(dtype)
    _, exact = pyogrio.read_arrow(path, columns=[column.name], read_geometry=False, **options)
    return pd.array(exact[column.name].to_pylist(), dtype=dtype)
