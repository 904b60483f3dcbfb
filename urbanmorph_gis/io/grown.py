"""A generator's output as an input: which of its layers are its streets, its buildings and its ground."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from urbanmorph_gis.io import gdal
from urbanmorph_gis.io.features import KINDS
from urbanmorph_gis.io.formats import format_of
from urbanmorph_gis.io.locations import RASTER_OUTPUTS, existing_path, local_path, named_layer
from urbanmorph_gis.io.reading import read_table, readable
from urbanmorph_gis.io.tables import Request

# For each part that an output can play, the layers that serve, the best first.
_PARTS = {
    "streets": ("streets", "routes", "paths", "trails"),
    "ways": ("paths", "trails", "streets", "routes"),
    "buildings": ("buildings", "footprints"),
    "centres": ("centres", "places", "settlements", "buildings"),
    "exclude": ("exclude",),
    "boundary": ("boundary",),
}
_WITH_STEP = (*_PARTS["streets"], "buildings")


@dataclass(frozen=True, eq=False)
class Grown:
    """The vector layers of one output."""

    name: str
    layers: Collection[str]
    read: Callable[[str], gpd.GeoDataFrame]

    def part(self, part: str) -> gpd.GeoDataFrame | None:
        """The rows that play a part, if there are any. The buildings are the new ones and the footprints."""
        tables = (self.read(layer) for layer in _PARTS[part] if layer in self.layers)
        filled = (table for table in tables if len(table))
        if (table := next(filled, None)) is None:
            return None
        if part == "buildings" and (footprints := next(filled, None)) is not None:
            # Any row of step 0 is a cell that stands for footprints.
            table = pd.concat([footprints, table[table["step"] > 0]], ignore_index=True)
        table = table.copy()
        table.attrs["name"] = self.name
        return table

    def table_for(self, request: Request) -> gpd.GeoDataFrame | None:
        """What a reader is to take, or None to let it choose as in any file."""
        if request.prefer in _PARTS and request.prefer != "streets":
            parts = [request.prefer, "buildings"] if request.prefer == "exclude" else [request.prefer]
        elif request.prefer not in (None, "streets") and request.prefer in self.layers:
            return self.read(str(request.prefer))
        else:
            by_kind = {"line": "ways", "polygon": "buildings", "point": "centres"}
            parts = [part for kind, part in by_kind.items() if kind in request.kinds]
        return next((table for part in parts if (table := self.part(part)) is not None), None)


def grown_in(source: Any) -> Grown | None:
    """The layers of a generator's result, its GeoPackage, or the GeoPackage that came with its GeoTIFF."""
    path = local_path(source)
    if path is None:
        layers = {} if isinstance(source, pd.DataFrame) else getattr(source, "layers", {})
        is_grown = any("step" in layers[name] for name in _WITH_STEP if name in layers)
        return Grown("The result", layers, layers.__getitem__) if is_grown else None
    if named_layer(source):
        return None
    for file in _packages(existing_path(source)):
        with readable(file):
            fields = gdal.layer_fields(file) if file.is_file() and format_of(file) == ".gpkg" else {}
        if any("step" in fields.get(name, ()) for name in _WITH_STEP):
            return Grown(str(file), fields, partial(_layer, file))
    return None


def _layer(file: Path, layer: str) -> gpd.GeoDataFrame:
    return read_table(file, Request(KINDS, layer)).table


def _packages(path: Path) -> list[Path]:
    """Where `-o` puts the layers, given the name of either file that it writes."""
    if path.suffix.lower() not in RASTER_OUTPUTS:
        return [path] if path.suffix.lower() == ".gpkg" else []
    beside = [f"{path.stem}_layers.gpkg"]
    if path.stem.endswith("_raster"):
        beside.append(f"{path.stem.removesuffix('_raster')}.gpkg")
    return [path.with_name(name) for name in beside]
