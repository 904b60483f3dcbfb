"""Data crossing between QGIS and the engine: the layers it exported, and results fit for it to copy."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from urbanmorph_gis import progress
from urbanmorph_gis.cli.placing import place
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.drawings import DRAWING
from urbanmorph_gis.io.features import KINDS
from urbanmorph_gis.io.fields import distinct_names, inert_text, shapefile_names
from urbanmorph_gis.io.locations import RASTER_OUTPUTS
from urbanmorph_gis.io.reading import read_table
from urbanmorph_gis.io.staging import Staging
from urbanmorph_gis.io.tables import Request
from urbanmorph_gis.io.writing import GEOMETRY_TYPE, stage_layers, write_csv
from urbanmorph_gis.toolkit.declaration import Tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.toolkit.styles import geometry_of, styles_of
from urbanmorph_gis.wording import DialogWording, texts_in

# The plugin asks for a result's first table by this name, since tools do not declare their tables.
_FIRST_TABLE = "table"
_SHAPEFILE_TEXT_BYTES = 254


def carry_out(tool: Tool, request: Mapping[str, Any]) -> dict[str, Any]:
    """Run a tool as the plugin asks, and describe the result."""
    given = request["arguments"] | {name: _take_over(one) for name, one in request["inputs"].items()}
    wording = DialogWording(tool.name, request.get("labels", {}), request.get("folded", ()), texts_in(given))
    with progress.worded(wording):
        result = tool.run(_gathered(tool, given), request["folder"], overwrite=request["overwrite"])
        if where := request.get("place"):
            saved = [given.get(one.name) for one in tool.parameters if one.kind == "save"]
            geotiffs = [
                path for path in map(Path, filter(None, saved)) if path.suffix.lower() in RASTER_OUTPUTS
            ]
            place(result, where["middle"], where["crs"], geotiffs)
        scratch, is_saved = Path(request["scratch"]), request["folder"] is not None
        return _hand_over(result, tool.layers, request["layers"], scratch, saved=is_saved)


def _gathered(tool: Tool, given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments, with one such as `set.streets` put among the NAME=VALUE pairs of `set`."""
    arguments = {name: value for name, value in given.items() if "." not in name}
    parameters = {parameter.name: parameter for parameter in tool.parameters}
    for key in given:
        owner, dot, name = key.partition(".")
        if dot:
            pairs = parameters[owner].parse(arguments.get(owner)) or {}
            if name in pairs:
                raise InputError(f"{parameters[owner].flag} gives {name}, which is picked too. Give it once.")
            arguments[owner] = {**pairs, name: given[key]}
    return arguments


def _take_over(given: Any) -> Any:
    """What to give a tool for an input: a `file` as it is, a `vector` layer that QGIS exported, or a list."""
    if not isinstance(given, list):
        return _exported_layer(given) if given["kind"] == "vector" else given["path"]
    maps = [_take_over(one) for one in given]
    if all(one["kind"] == "file" for one in given):
        return maps
    names = distinct_names(one.get("name") or Path(one["path"]).stem for one in given)
    return dict(zip(names, maps, strict=True))


def _exported_layer(given: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """Fields travel under their numbers, as a GeoPackage cannot hold every name."""
    table = read_table(Path(given["path"]), Request(KINDS)).table
    names = given["fields"]
    fields = pd.DataFrame({name: table[f"f{number}"] for number, name in enumerate(names)}, index=table.index)
    (geometry,) = distinct_names(["geometry"], taken=names)
    fields[geometry] = table.geometry.set_crs(given["crs"], allow_override=True)
    layer = gpd.GeoDataFrame(fields, geometry=geometry)
    layer.attrs["name"] = given["name"]
    if given.get("file", "").lower().endswith(".dxf") and {"Layer", "EntityHandle"} <= set(names):
        layer.attrs[DRAWING] = given["file"]
    return layer


def _hand_over(
    result: Result, declared: Sequence[Layer], wanted: Mapping[str, str], scratch: Path, *, saved: bool
) -> dict[str, Any]:
    """Write a result into `scratch` and describe it.

    `wanted` has the file ending that each layer is bound for. If `saved`, a folder holds it all already.
    """
    held = dict(result.layers)
    if result.tables:
        table = next(iter(result.tables.values())).reset_index(drop=True)
        held[_FIRST_TABLE] = gpd.GeoDataFrame(table, geometry=gpd.GeoSeries([None] * len(table)))
    layers, raster, extras = {}, None, []
    with progress.collected_warnings() as warnings, Staging(overwrite=True) as staging:
        for name in filter(held.__contains__, wanted):
            layers[name] = _stage_layer(name, held[name], wanted[name], scratch / f"{name}.gpkg", staging)
        for layer in declared:
            if made := layers.get(layer.name):
                stored = dict(zip(made["fields"], made["stored_fields"], strict=True))
                made["geometry"] = geometry_of(held[layer.name], layer)
                made["styles"] = styles_of(held[layer.name], layer, stored)
        if not saved and result.raster is not None:
            staging.place(scratch / "raster.tif").write_bytes(result.raster.to_geotiff())
            palette = [[int(value), *entry] for value, entry in result.raster.palette.items()]
            raster = {"file": "raster.tif", "palette": palette, "style": result.raster.style}
        for name, table in () if saved else result.tables.items():
            extras.append(f"{name}.csv")
            write_csv(table, staging.place(scratch / extras[-1]))
        if not saved and result.report is not None:
            extras.append("report.html")
            staging.place(scratch / extras[-1]).write_text(result.report, encoding="utf-8")
    result.summary["warnings"] += warnings
    return {"summary": result.summary, "layers": layers, "raster": raster, "extras": extras}


def _stage_layer(
    name: str, layer: gpd.GeoDataFrame, ending: str, path: Path, staging: Staging
) -> dict[str, Any]:
    fields = pd.DataFrame(layer.drop(columns=layer.geometry.name)).reset_index(drop=True)
    names = [str(field) for field in fields.columns]
    stored = _stored_names(name, fields, ending)
    for field in fields.select_dtypes(["object", "string"]):
        if ending == ".csv":
            fields[field] = fields[field].map(inert_text)
        elif ending == ".shp" and fields[field].map(_too_long_for_shapefile).any():
            progress.warn(
                f"{name}: a shapefile cuts the long text in {field} to 254 bytes. Use a GeoPackage."
            )
    if ending == ".geojson" and (layer.crs is None or layer.crs.to_authority() is None):
        progress.warn(f"{name}: GeoJSON cannot record this CRS, and will read as degrees. Use a GeoPackage.")
    fields.columns = [f"f{number}" for number in range(len(names))]
    numbered = gpd.GeoDataFrame(fields, geometry=layer.geometry.array)
    numbered.attrs[GEOMETRY_TYPE] = layer.attrs.get(GEOMETRY_TYPE)
    stage_layers({name: numbered}, path, staging)
    return {
        "path": str(path),
        "rows": len(layer),
        "styles": {},
        "fields": names,
        "stored_fields": stored,
        "crs": _crs_text(layer.crs),
        "multi": bool(layer.geom_type.dropna().str.startswith("Multi").any()),
        "z": bool(layer.has_z.any()),
    }


def _stored_names(name: str, fields: pd.DataFrame, ending: str) -> list[str]:
    names = [str(field) for field in fields.columns]
    if ending == ".shp":
        stored = shapefile_names(names)
    elif ending == ".gpkg":
        # QGIS makes a field called fid the table's key, which would drop or reorder rows unless it is one.
        is_key = any(str(field).lower() == "fid" and _counts_up(fields[field]) for field in fields)
        stored = distinct_names(names, taken=["geom"] if is_key else ["geom", "fid"])
    else:
        stored = distinct_names(names)
    if changed := [f"{old} to {new}" for old, new in zip(names, stored, strict=True) if old != new]:
        progress.note(f"{name}: fields renamed to fit the format: {', '.join(changed)}.")
    return stored


def _counts_up(column: pd.Series) -> bool:
    if column.dtype.kind != "i" or column.hasnans:
        return False
    return bool(column.is_unique and column.is_monotonic_increasing and (column >= 0).all())


def _too_long_for_shapefile(value: Any) -> bool:
    return isinstance(value, str) and len(value.encode()) > _SHAPEFILE_TEXT_BYTES


def _crs_text(crs: CRS | None) -> str | None:
    if crs is None:
        return None
    authority = crs.to_authority(min_confidence=100)
    return ":".join(authority) if authority else str(crs.to_wkt())
