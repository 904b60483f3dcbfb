"""Reading and cleaning streets, and the layers that come of it: shared by the tools that take streets."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.io.osm import LEVEL_FIELD
from urbanmorph_gis.network.cleaning import Cleaned, clean_lines
from urbanmorph_gis.network.model import Network


@dataclass(frozen=True)
class StreetMap:
    """An input's lines and the clean network made from them."""

    inputs: Inputs
    features: Features
    cleaned: Cleaned

    @property
    def network(self) -> Network:
        """The clean network, in metres."""
        return self.cleaned.network

    @property
    def rows(self) -> Ints:
        """For each edge, the position of its row in the input."""
        return self.features.rows[self.network.source]

    @cached_property
    def lines(self) -> Geometries:
        """The edges as LineStrings, in metres."""
        return self.network.geometries()

    def edge_layer(self, columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
        """The edges with their input fields, `source_row`, `length_m` and `columns`."""
        ours = {"source_row": self.rows, "length_m": self.network.lengths, **columns}
        return self.inputs.layer(self.lines, "line", ours, fields_of=(self.features, self.rows))

    def problem_layer(self) -> gpd.GeoDataFrame:
        """A point for every change that reading and cleaning made."""
        changes, features = self.cleaned.changes, self.features
        cleaning = {
            "problem": changes.problem,
            "source_row": features.rows[changes.line],
            "metres": changes.metres,
        }
        parts = [self.inputs.layer(shapely.points(changes.x, changes.y), "point", cleaning)]
        for remark, rows in features.remarks.items():
            if len(rows):
                places = _first_vertices(np.asarray(features.table.geometry.array[rows], dtype=object))
                reading = {"problem": remark, "source_row": rows, "metres": np.nan}
                parts.append(gpd.GeoDataFrame(reading, geometry=places, crs=parts[0].crs))
        layer = pd.concat(parts).sort_values("source_row", kind="stable", ignore_index=True)
        layer.attrs = parts[0].attrs
        return layer


def read_streets(inputs: Inputs, source: Any, *, layer: str | None, snap: float, crossings: str) -> StreetMap:
    """Read centre lines and clean them."""
    return clean_streets(inputs, inputs.read(source, "line", layer=layer), snap=snap, crossings=crossings)


def clean_streets(inputs: Inputs, features: Features, *, snap: float, crossings: str) -> StreetMap:
    """Clean centre lines that are already read."""
    levels = levels_of(features, features.rows)
    with concerning(features.name):
        cleaned = clean_lines(features.geometries, snap=snap, crossings=crossings, levels=levels)
    if (
        levels is None
        and (cleaned.changes.problem == "crossing_joined").any()
        and _marks_bridges(features.table)
    ):
        progress.warn(
            f"{features.name} marks bridges or tunnels, and --crossings join joins those too. "
            "Leave the option out to keep them apart."
        )
    return StreetMap(inputs, features, cleaned)


def levels_of(features: Features, rows: Ints) -> Floats | None:
    """A code for the level of each of these rows, if the input states levels. Row -1 is on the ground."""
    if LEVEL_FIELD not in features.table:
        return None
    levels = features.table[LEVEL_FIELD].reset_index(drop=True).reindex(rows).fillna(0)
    return np.asarray(pd.factorize(levels)[0], dtype=float)


def _marks_bridges(table: gpd.GeoDataFrame) -> bool:
    marks = [name for name in table.columns if str(name).lower() in ("bridge", "tunnel")]
    unmarked = ["", "0", "0.0", "no", "f", "false"]
    return any((~table[name].dropna().astype(str).str.lower().isin(unmarked)).any() for name in marks)


def _first_vertices(geometries: Geometries) -> Geometries:
    coordinates, owner = shapely.get_coordinates(geometries, return_index=True)
    finite = np.isfinite(coordinates).all(axis=1)
    owners, first = np.unique(owner[finite], return_index=True)
    points = np.full(len(geometries), None, dtype=object)
    points[owners] = shapely.points(coordinates[finite][first])
    return points
