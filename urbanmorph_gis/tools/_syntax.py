"""Reading axial maps and their unlinks, and shaping results: shared by `syntax` and `angular`."""

import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.axial_map import AxialMap, read_axial_map
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import Sample
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.io.locations import VECTOR_OUTPUTS, local_path, named_layer
from urbanmorph_gis.io.reading import geopackage_layers
from urbanmorph_gis.toolkit.result import Result

# Straight lines bow by millimetres from one projection to another, which would part those that just touch.
_REPROJECTED_GAP = 0.01
_WHOLE_NUMBERS = ("connectivity", "component", "node_count", "step_depth")


@dataclass(frozen=True)
class AxialInput:
    """An axial map, and the layers it was read from."""

    features: Features
    map: AxialMap
    unlinks: Features | None

    def unlink_summary(self) -> dict[str, int]:
        """How many unlinks were applied, and how many were not."""
        applied = self.map.unlinks.applied
        return {"applied": int(applied.sum()), "unmatched": int((~applied).sum())}

    def unlink_layers(self, inputs: Inputs) -> dict[str, gpd.GeoDataFrame]:
        """The `unlinks` layer, if there are any: what became of each."""
        if self.unlinks is None:
            return {}
        outcome, (points, rows) = self.map.unlinks, _unlink_points(self.unlinks)
        parted = np.where(outcome.lines >= 0, self.map.rows[outcome.lines], np.nan)
        reason = np.where(outcome.ambiguous, "more than two lines cross here", "no crossing near")
        columns = {
            "status": np.where(outcome.applied, "applied", "unmatched"),
            "reason": pd.Series(reason).mask(outcome.applied),
            "distance_m": outcome.distances,
            "row_a": pd.array(parted[:, 0], dtype="Int64"),
            "row_b": pd.array(parted[:, 1], dtype="Int64"),
        }
        return {"unlinks": inputs.layer(points, "point", columns, fields_of=(self.unlinks, rows))}


def read_axial(
    inputs: Inputs, source: Any, unlinks: Any, *, layer: str | None, gap: float, unlink_distance: float
) -> AxialInput:
    """Read axial lines with the given unlinks or, failing those, the ones that came with them."""
    features = inputs.read(
        source.layers.get("axial", source) if isinstance(source, Result) else source,
        "line",
        layer=layer,
        prefer="axial",
    )
    if unlinks is None:
        unlinks = _own_unlinks(source, layer or named_layer(source))
    elif isinstance(unlinks, str) and unlinks.lower() == "none":
        unlinks = None
    marks = None if unlinks is None else inputs.read(unlinks, "point", prefer="unlinks", allow_empty=True)
    if marks is not None and not len(marks.table):
        marks = None
    points = np.empty(0, object) if marks is None else _unlink_points(marks)[0]
    with concerning(features.name):
        axial = read_axial_map(
            row_geometries(features),
            np.column_stack([shapely.get_x(points), shapely.get_y(points)]),
            gap=gap if inputs.frame.forward is None else max(gap, _REPROJECTED_GAP),
            unlink_distance=unlink_distance,
        )
    return AxialInput(features, axial, marks)


def _own_unlinks(source: Any, layer: str | None) -> Any:
    """The unlinks that `axial` gave with its lines: a layer of the same file, or a file beside it."""
    if isinstance(source, Result):
        return source.layers.get("unlinks")
    path = local_path(source)
    if path is None:
        return None
    if path.is_dir() or path.suffix.lower() == ".zip":
        packed = _packed_unlinks(path, layer)
        return packed and f"{path}|layername={packed}"
    if path.suffix.lower() == ".gpkg":
        return f"{path}|layername=unlinks" if "unlinks" in geopackage_layers(path) else None
    beside = path.parent / f"{path.stem}_unlinks{path.suffix}"
    return beside if beside.is_file() else None


def _packed_unlinks(path: Path, layer: str | None) -> str | None:
    """The layer name of the unlinks in a folder or a zip, where each file counts as a layer."""
    if path.is_dir():
        files = sorted(file.relative_to(path) for file in path.rglob("*"))
    else:
        with zipfile.ZipFile(path) as archive:
            files = sorted(map(Path, archive.namelist()))
    files = [file for file in files if file.suffix.lower() in VECTOR_OUTPUTS and file.name[0] != "."]
    if len(files) == 1 and files[0].suffix.lower() == ".gpkg":
        return "unlinks" if "unlinks" in geopackage_layers(path, files[0]) else None
    layer = layer or next((file.stem for file in files if file.stem == "axial"), None)
    for file in files:
        beside = file.with_stem(f"{file.stem}_unlinks")
        if beside in files and layer in (None, file.stem, file.as_posix()):
            return beside.as_posix() if layer == file.as_posix() else beside.stem
    return None


def _unlink_points(marks: Features) -> tuple[Geometries, Ints]:
    """Every point with its row, and None for each row that has no point, so that it is reported too."""
    empty = np.setdiff1d(np.arange(len(marks.table)), marks.rows)
    rows = np.concatenate([marks.rows, empty])
    order = np.argsort(rows, kind="stable")
    return np.concatenate([marks.geometries, np.full(len(empty), None)])[order], rows[order]


def row_geometries(features: Features) -> Geometries:
    """One geometry in metres for each input row; None where it has no line."""
    whole = np.full(len(features.table), None, dtype=object)
    several = np.bincount(features.rows)[features.rows] > 1
    whole[features.rows[~several]] = features.geometries[~several]
    if several.any():
        shapely.multilinestrings(features.geometries[several], indices=features.rows[several], out=whole)
    return whole


def requested_sample(
    size: int | None, seed: int, radii: Sequence[Radius], component: Ints, *, slow_from: int
) -> Sample | None:
    """The sample to draw, or None if none was asked for or it would save nothing.

    From `slow_from` connected lines radius n takes minutes, and sampling is suggested.
    """
    largest, whole_map = np.bincount(component).max(), any(radius.name == "n" for radius in radii)
    if size is None:
        if whole_map and largest >= slow_from:
            progress.note(
                f"Radius n on {largest:,} lines is slow: its time grows with the square of the map. "
                "To estimate it instead, pass --sample 1000."
            )
        return None
    if not whole_map:
        raise InputError("--sample applies to radius n only. Add n to --radii, or leave --sample out.")
    sample = Sample(size, seed)
    if largest > sample.origins:
        return sample
    progress.note("The sample is as large as the map, so radius n is exact.")
    return None


def spread_over_rows(columns: Mapping[str, Floats | Ints], rows: Ints, size: int) -> dict[str, Any]:
    """Columns of `size` rows, with the values at `rows` and NULL elsewhere."""
    spread: dict[str, Any] = {}
    for name, values in columns.items():
        full = np.full(size, np.nan)
        full[rows] = values
        whole = name.startswith(_WHOLE_NUMBERS)
        spread[name] = (
            pd.arrays.IntegerArray(np.nan_to_num(full).astype(np.int64), np.isnan(full)) if whole else full
        )
    return spread
