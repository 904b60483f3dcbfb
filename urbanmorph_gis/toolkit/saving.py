"""Which files a result becomes."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from geopandas import GeoDataFrame
from pandas import DataFrame

from urbanmorph_gis import progress
from urbanmorph_gis.errors import OutputError
from urbanmorph_gis.io.fields import distinct_names
from urbanmorph_gis.io.locations import RASTER_OUTPUTS, VECTOR_OUTPUTS
from urbanmorph_gis.io.raster_data import Raster
from urbanmorph_gis.io.staging import Staging, check_target
from urbanmorph_gis.io.writing import stage_layers, write_csv
from urbanmorph_gis.toolkit.description import Layer, OutputKind
from urbanmorph_gis.toolkit.styles import styles_of

_SUFFIXES = {
    "vector": tuple(VECTOR_OUTPUTS),
    "raster": (*RASTER_OUTPUTS, *VECTOR_OUTPUTS),
    "figures": (".json",),
}


class Saved(Protocol):
    """The parts of a result that become files."""

    summary: dict[str, Any]
    layers: dict[str, GeoDataFrame]
    raster: Raster | None
    tables: dict[str, DataFrame]
    report: str | None


def check_destinations(
    kind: OutputKind, target: Path | None, extras: Sequence[Path], inputs: Sequence[Path], *, overwrite: bool
) -> None:
    """Refuse, before the work is done, an output that could not be written after it."""
    paths = list(extras)
    if target is not None and kind == "folder":
        if target.is_file() or (target.suffix.lower() in _SUFFIXES["raster"] and not target.is_dir()):
            raise OutputError(f"{target}: this tool writes a folder of files. Give -o a folder's name.")
        paths += [target / name for name in ("summary.json", "report.html", "result.gpkg")]
    elif target is not None:
        if target.suffix.lower() not in _SUFFIXES[kind]:
            raise OutputError(f"{target}: unknown format. End the name in {', '.join(_SUFFIXES[kind])}.")
        paths.append(target)
    if len({path.resolve() for path in paths}) < len(paths):
        raise OutputError(f"{paths[0]}: two outputs have the same name. Give each its own.")
    for path in paths:
        check_target(path, inputs, overwrite=overwrite)


def save(
    result: Saved,
    kind: OutputKind,
    target: Path | None,
    files: Mapping[Path, bytes],
    inputs: Sequence[Path],
    *,
    overwrite: bool,
    declared: Sequence[Layer] = (),
) -> list[Path]:
    """Write a result and the extra `files`: all of them or, on any failure, none."""
    with progress.task("Writing"), Staging(inputs, overwrite=overwrite) as staging:
        for path, content in files.items():
            staging.place(path).write_bytes(content)
        if target is not None and kind == "folder":
            _stage_folder(result, declared, target, staging)
        elif target is not None and kind == "figures":
            _stage_summary(result, target, staging)
        elif target is not None:
            _stage_data(result, declared, target, staging)
    return staging.written


def _stage_styled(result: Saved, declared: Sequence[Layer], target: Path, staging: Staging) -> None:
    styles = {}
    for layer in declared if target.suffix.lower() == ".gpkg" else ():
        if (table := result.layers.get(layer.name)) is not None:
            names = [str(name) for name in table.columns if name != table.geometry.name]
            stored = dict(zip(names, distinct_names(names, taken=["geometry"]), strict=True))
            styles[layer.name] = styles_of(table, layer, stored)
    stage_layers(result.layers, target, staging, styles)


def _stage_folder(result: Saved, declared: Sequence[Layer], folder: Path, staging: Staging) -> None:
    if result.layers:
        _stage_styled(result, declared, folder / "result.gpkg", staging)
    if result.raster is not None:
        staging.place(folder / "result.tif").write_bytes(result.raster.to_geotiff())
    for name, table in result.tables.items():
        write_csv(table, staging.place(folder / f"{name}.csv"))
    if result.report is not None:
        staging.place(folder / "report.html").write_text(result.report, encoding="utf-8")
    _stage_summary(result, folder / "summary.json", staging)


def _stage_summary(result: Saved, path: Path, staging: Staging) -> None:
    text = json.dumps(result.summary, indent=2, ensure_ascii=False, allow_nan=False)
    staging.place(path).write_text(text + "\n", encoding="utf-8")


def _stage_data(result: Saved, declared: Sequence[Layer], target: Path, staging: Staging) -> None:
    def beside(ending: str) -> Path:
        return target.with_name(f"{target.stem}_{ending}")

    to_raster = target.suffix.lower() in RASTER_OUTPUTS
    if not (to_raster or result.layers):
        remedy = "End the name in .tif." if result.raster is not None else "Leave out -o."
        raise OutputError(f"{target}: this result has no vector layers. {remedy}")
    if result.raster is not None:
        path = target if to_raster else beside("raster.tif")
        staging.place(path).write_bytes(result.raster.to_geotiff())
        staging.retire(path.with_name(path.name + ending) for ending in (".aux.xml", ".ovr"))
        if result.raster.style:
            staging.place(path.with_suffix(".qml")).write_text(result.raster.style, encoding="utf-8")
    if result.layers:
        _stage_styled(result, declared, beside("layers.gpkg") if to_raster else target, staging)
    for name, table in result.tables.items():
        write_csv(table, staging.place(beside(f"{name}.csv")))
    if result.report is not None:
        staging.place(beside("report.html")).write_text(result.report, encoding="utf-8")
