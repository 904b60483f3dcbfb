"""The inputs of one call, brought into one metric frame, and layers taken back out of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.features import Features, take_apart
from urbanmorph_gis.io.frame import Frame, check_coordinates, frame_for, parse_crs
from urbanmorph_gis.io.locations import existing_path, named_layer
from urbanmorph_gis.io.raster_data import Raster
from urbanmorph_gis.io.reading import check_feature_count, read_table
from urbanmorph_gis.io.text import check_encoding
from urbanmorph_gis.io.writing import GEOMETRY_TYPE

Source: TypeAlias = str | PathLike[str] | gpd.GeoDataFrame | Raster

# A secondary layer farther than this from the main one, and than its own size, is a mistake.
_NEARBY_METRES = 5000
_GEOMETRY_TYPES = {"point": "Point", "line": "LineString", "polygon": "Polygon"}


class Inputs:
    """Reads a call's inputs. The first one read sets the frame, and the CRS of the results."""

    def __init__(self, *, crs: Any = None, encoding: str | None = None) -> None:
        self.frame = Frame()
        self._plain_units = isinstance(crs, str) and crs.strip().lower() == "none"
        self._stated_crs = None if crs is None or self._plain_units else parse_crs(crs)
        self._encoding = None if encoding is None else check_encoding(encoding)
        self._main: tuple[str, Floats] | None = None
        if self._stated_crs is not None and not self._stated_crs.is_geographic:
            # What a generator that starts from nothing draws is in the stated CRS, if that is in metres.
            in_metres = self._stated_crs.axis_info[0].unit_conversion_factor == 1
            self.frame = Frame(self._stated_crs, self._stated_crs) if in_metres else Frame()

    def read(
        self,
        source: Source,
        *kinds: str,
        layer: str | None = None,
        prefer: str | None = None,
        allow_empty: bool = False,
    ) -> Features:
        """The geometries of a path or GeoDataFrame, in metres.

        `kinds` are those the tool can use: "point", "line", "polygon". `prefer` is the layer to take if the
        file has one of that name. `allow_empty` accepts a layer with no geometry at all.
        """
        with progress.task("Reading"):
            table, name = self._table(source, kinds, layer, prefer)
            crs = self.crs_of(table.crs)
            if crs is not table.crs:
                table = table.set_crs(crs, allow_override=True)
            features = take_apart(table, kinds, name, allow_empty=allow_empty)
            if not len(features.geometries):
                return features
            return replace(features, geometries=self.admit(features.geometries, crs, name))

    def crs_of(self, declared: Any) -> CRS | None:
        """The CRS of an input that declares this one, after the user's --crs."""
        if self._plain_units or self._stated_crs is not None:
            return self._stated_crs
        crs = declared if isinstance(declared, CRS) else CRS.from_user_input(declared) if declared else None
        return None if crs is None or crs.name.lower().startswith("undefined ") else crs

    def admit(self, geometries: Geometries, crs: CRS | None, name: str) -> Geometries:
        """Bring geometries in `crs` into the frame, after checking that they make sense there."""
        points = shapely.get_coordinates(geometries)
        if crs is None and not self._plain_units:
            assumed = self.frame.crs if self._main else None
            try:
                check_coordinates(points, assumed, name)
            except InputError as error:
                if self._main is None or assumed is None:
                    raise
                # --crs is no remedy here: it would apply to the main input too.
                raise InputError(
                    f"{name} has no CRS, and its coordinates do not fit that of {self._main[0]} "
                    f"({assumed.name}). Save it with its CRS."
                ) from error
            taken = f"{assumed.name}, like the main input" if assumed else "metres"
            progress.warn(f"{name} has no CRS, so it is taken to be in {taken}. Pass --crs to say otherwise.")
        elif crs is not None:
            check_coordinates(points, crs, name)
        if self._main is None:
            self.frame = frame_for(points, crs, name)
        elif crs is not None and self.frame.crs is None and frame_for(points, crs, name).forward is not None:
            raise InputError(
                f"{name} is in {crs.name}, but {self._main[0]} has no CRS to match it with. "
                "Save that file with its CRS, or both in one CRS and pass --crs."
            )
        metric = self.frame.to_metres(geometries, crs)
        bounds = shapely.total_bounds(metric)
        if self._main is None:
            self._main = name, bounds
        else:
            _check_near(bounds, name, *self._main)
        return metric

    def point(self, coordinates: Sequence[float], option: str) -> Floats:
        """A point given in the main input's CRS, in metres."""
        metric = self.frame.to_metres(shapely.points([coordinates]))
        if self._main is not None:
            _check_near(shapely.total_bounds(metric), option, *self._main)
        return np.asarray(shapely.get_coordinates(metric)[0], dtype=float)

    def layer(
        self,
        geometries: Geometries,
        kind: str,
        columns: Mapping[str, Any] | None = None,
        *,
        fields_of: tuple[Features, Ints] | None = None,
    ) -> gpd.GeoDataFrame:
        """A result layer in the input's CRS, from geometries in metres.

        `fields_of` is an input and, for each geometry, the position of the row whose fields it keeps.
        """
        columns = columns or {}
        if fields_of is None:
            table = pd.DataFrame({name: getattr(values, "array", values) for name, values in columns.items()})
        else:
            table = fields_of[0].fields(fields_of[1], columns)
        placed = self.frame.to_input(np.asarray(geometries, dtype=object))
        layer = gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(placed, crs=self.frame.crs))
        layer.attrs[GEOMETRY_TYPE] = _GEOMETRY_TYPES[kind]
        return layer

    def drawn(self, name: str, geometries: Geometries, kind: str, columns: Mapping[str, Any]) -> Features:
        """What one analysis drew, as if it had been read, for the next."""
        rows = np.arange(len(geometries))
        return Features(name, self.layer(geometries, kind, columns), kind, geometries, rows, {})

    def in_input_crs(self, layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """The rows of a secondary input, in the CRS of the results."""
        if layer.crs is None or self.frame.crs is None:
            return layer.set_crs(self.frame.crs, allow_override=True)
        return layer.to_crs(self.frame.crs)

    def _table(
        self, source: Source, kinds: Sequence[str], layer: str | None, prefer: str | None
    ) -> tuple[gpd.GeoDataFrame, str]:
        if isinstance(source, gpd.GeoSeries):
            source = gpd.GeoDataFrame(geometry=source)
        if isinstance(source, gpd.GeoDataFrame):
            name = str(source.attrs.get("name") or f"The {prefer or 'input'} layer")
            if source.active_geometry_name not in source.columns:
                raise InputError(f"{name} has no geometry column. Set one with set_geometry().")
            table = source
        else:
            path = existing_path(source)
            layer = named_layer(source) or layer
            table, name = (
                read_table(path, kinds, layer=layer, prefer=prefer, encoding=self._encoding),
                str(path),
            )
        check_feature_count(len(table), name)
        return table, name


def _check_near(bounds: Floats, name: str, main_name: str, main: Floats) -> None:
    gap = float(np.hypot(*np.maximum(0, np.maximum(bounds[:2] - main[2:], main[:2] - bounds[2:]))))
    size = max(float(np.hypot(*(box[2:] - box[:2]))) for box in (bounds, main))
    remedy = "Check that both are of the same place, and that each has the right CRS."
    if not gap <= max(size, _NEARBY_METRES):
        how_far = f"{gap / 1000:,.0f} km" if np.isfinite(gap) else "far"
        raise InputError(f"{name} lies {how_far} from {main_name}. {remedy}")
    if gap > size / 2 > 0:
        progress.warn(f"{name} lies {gap:,.0f} m outside {main_name}. {remedy}")
