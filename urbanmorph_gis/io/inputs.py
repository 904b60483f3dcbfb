"""The inputs of one call, brought into one metric frame, and layers taken back out of it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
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
from urbanmorph_gis.io.choosing import chosen_rows
from urbanmorph_gis.io.drawings import DRAWING, check_as_shown
from urbanmorph_gis.io.features import Features, take_apart
from urbanmorph_gis.io.frame import Frame, check_coordinates, frame_for, parse_crs
from urbanmorph_gis.io.grown import grown_in
from urbanmorph_gis.io.locations import existing_path, named_layer
from urbanmorph_gis.io.raster_data import Raster
from urbanmorph_gis.io.reading import read_table
from urbanmorph_gis.io.tables import Request, Stored, check_feature_count
from urbanmorph_gis.io.text import check_encoding
from urbanmorph_gis.io.units import METRES_IN, doubt_about, drawing_frame, is_non_earth, same_unit, unit_of
from urbanmorph_gis.io.writing import GEOMETRY_TYPE

Source: TypeAlias = str | PathLike[str] | gpd.GeoDataFrame | Raster

# A secondary layer farther than this from the main one, and than its own size, is a mistake.
_NEARBY_METRES = 5000
_OTHER_THAN_METRES = "Pass --crs to say otherwise, or --units for a drawing"
_GEOMETRY_TYPES = {"point": "Point", "line": "LineString", "polygon": "Polygon"}


class Inputs:
    """Reads a call's inputs. The first one read sets the frame, and the CRS of the results."""

    def __init__(self, *, crs: Any = None, encoding: str | None = None, units: str | None = None) -> None:
        self.plain_units = isinstance(crs, str) and crs.strip().lower() == "none"
        self._stated_crs = None if crs is None or self.plain_units else parse_crs(crs)
        self._encoding = None if encoding is None else check_encoding(encoding)
        self._units = units
        self.unit = METRES_IN[units or "m"]
        """The metres in one unit of the inputs that have no CRS."""
        self.frame = drawing_frame(self.unit)
        self._main: tuple[str, Floats] | None = None
        self.counts: dict[str, dict[str, int]] = {}
        """What became of the rows of each vector input of a site, under its option's name."""
        self._overruled: dict[str, CRS] = {}
        if self._stated_crs is not None:
            if units and not same_unit(unit_of(self._stated_crs), self.unit):
                raise InputError(
                    f"--units {units} is for drawings with no CRS, and {self._stated_crs.name} has another "
                    "unit. Leave out --crs or --units."
                )
            # What a generator that starts from nothing draws is in the stated CRS, if that is in metres.
            in_metres = unit_of(self._stated_crs) == 1
            self.frame = Frame(self._stated_crs, self._stated_crs) if in_metres else Frame()

    @property
    def true_scale(self) -> bool:
        """Whether the frame's metres are known to be metres, and do not just stand for drawing units."""
        return self.frame.crs is not None or self._units is not None

    def read(
        self,
        source: Source,
        *kinds: str,
        layer: str | None = None,
        where: Mapping[str, Any] | None = None,
        prefer: str | None = None,
        allow_empty: bool = False,
        outlines: bool = False,
        paths: bool = False,
    ) -> Features:
        """The geometries of a path or GeoDataFrame, in metres.

        `kinds` are those the tool can use: "point", "line", "polygon". `prefer` is the layer to take if the
        file has one of that name. `allow_empty` accepts a layer with no geometry at all.
        With `outlines`, polygons are read as lines. With `paths`, an extract gives its footways too.
        """
        layer = named_layer(source) or layer
        with progress.task("Reading"):
            request = Request(
                kinds, layer, prefer, self._encoding, main=self._main is None, unit=self.unit, paths=paths
            )
            stored, name = _stored(source, request)
            table, passed_over, positions = stored.table, dict(stored.passed_over), None
            if where and len(table):
                positions = chosen_rows(table, where, name)
                passed_over["not_chosen"] = len(table) - len(positions)
                table = table.iloc[positions]
            if stored.mixed and not _settled(table, stored.mixed.field, where):
                progress.warn(stored.mixed.warning)
            unit = check_as_shown(table, name) if DRAWING in table.attrs else stored.unit
            table = self._placed(table, unit, name)
            features = take_apart(table, kinds, name, allow_empty=allow_empty, outlines=outlines)
            features = replace(features, passed_over=passed_over, positions=positions, request=request)
            if not len(features.geometries):
                return features
            return replace(features, geometries=self.admit(features.geometries, table.crs, name))

    def _placed(self, table: gpd.GeoDataFrame, declared_unit: float | None, name: str) -> gpd.GeoDataFrame:
        """The table with the CRS that it is taken to be in."""
        own, crs = table.crs, self.crs_of(table.crs)
        if own is not None and is_non_earth(own):
            declared_unit = unit_of(own)
        elif own is not None and crs is not None and not _is_undefined(own) and own != crs:
            self._overruled[name] = own
        if crs is not own:
            table = table.set_crs(crs, allow_override=True)
        assumed = crs or (self.frame.crs if self._main else None)
        unit = 1.0 if assumed is None else unit_of(assumed)
        if declared_unit and declared_unit != 1 and not (self._units or same_unit(unit, declared_unit)):
            taken = assumed.name if assumed else "metres"
            progress.warn(doubt_about(name, declared_unit, taken, crs_stated=self._stated_crs is not None))
        if crs is None and assumed and self._units and unit and not same_unit(unit, self.unit):
            # A drawing that goes with a map is on the map's grid, at another scale.
            scaled = table.geometry.scale(self.unit / unit, self.unit / unit, origin=(0, 0))
            table = table.assign(**{table.geometry.name: scaled.array})
        return table

    def crs_of(self, declared: Any) -> CRS | None:
        """The CRS of an input that declares this one, after the user's --crs."""
        if self.plain_units or self._stated_crs is not None:
            return self._stated_crs
        crs = declared if isinstance(declared, CRS) else CRS.from_user_input(declared) if declared else None
        if crs is None or _is_undefined(crs) or (is_non_earth(crs) and (self._units or unit_of(crs) != 1)):
            return None
        return crs

    def admit(self, geometries: Geometries, crs: CRS | None, name: str) -> Geometries:
        """Bring geometries in `crs` into the frame, after checking that they make sense there."""
        points = shapely.get_coordinates(geometries)
        if crs is not None:
            with self._blaming_crs(name):
                check_coordinates(points, crs, name)
        elif not (self.plain_units or self._units) or (self._main and self.frame.crs):
            self._assume_crs(points, name)
        if self._main is None:
            self.frame = drawing_frame(self.unit) if crs is None else frame_for(points, crs, name)
            if crs is not None and self._units and not same_unit(unit_of(crs), self.unit):
                progress.warn(
                    f"{name} is in {crs.name}, so --units does not apply to it. "
                    "If that CRS is wrong, add --crs none."
                )
        elif (
            crs is not None
            and self.frame.crs is None
            and (self.unit != 1 or frame_for(points, crs, name).forward is not None)
        ):
            raise InputError(
                f"{name} is in {crs.name}, but {self._main[0]} has no CRS to match it with. "
                "Save that file with its CRS or, if both have the same coordinates, pass --crs none."
            )
        metric = self.frame.to_metres(geometries, crs)
        bounds = shapely.total_bounds(metric)
        if self._main is None:
            self._main = name, bounds
        else:
            with self._blaming_crs(name):
                _check_near(bounds, name, *self._main)
        return metric

    def _assume_crs(self, points: Floats, name: str) -> None:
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
        remedy = "If it is not, save it with its CRS" if assumed else _OTHER_THAN_METRES
        progress.warn(f"{name} has no CRS, so it is taken to be in {taken}. {remedy}.")

    @contextmanager
    def _blaming_crs(self, name: str) -> Iterator[None]:
        """Name --crs as the cause of an error about a further input whose own CRS it replaced."""
        try:
            yield
        except InputError as error:
            if name not in self._overruled or self._main is None or self._stated_crs is None:
                raise
            stated = self._stated_crs.name
            raise InputError(
                f"{name} says that it is in {self._overruled[name].name}, but --crs applies to every input, "
                f"and in {stated} its coordinates are out of place. Reproject it to {stated}, or save each "
                "input with its own CRS and leave out --crs."
            ) from error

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


def _stored(source: Source, request: Request) -> tuple[Stored, str]:
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if isinstance(source, gpd.GeoDataFrame):
        name = str(source.attrs.get("name") or f"The {request.prefer or 'input'} layer")
        if source.active_geometry_name not in source.columns:
            raise InputError(f"{name} has no geometry column. Set one with set_geometry().")
        stored = Stored(source)
    elif (
        request.layer is None
        and (grown := grown_in(source))
        and (table := grown.table_for(request)) is not None
    ):
        stored, name = Stored(table), grown.name
    else:
        path = existing_path(source)
        name = str(path)
        stored = read_table(path, request)
    check_feature_count(len(stored.table), name)
    return stored, name


def _settled(table: gpd.GeoDataFrame, field: str, where: Mapping[str, Any] | None) -> bool:
    """Whether --where has chosen among the layers that `field` names."""
    named = [key.removesuffix("!").strip().casefold() for key in where or ()]
    return field.casefold() in named or table[field].nunique() < 2


def _is_undefined(crs: CRS) -> bool:
    return bool(crs.name.lower().startswith("undefined "))


def _check_near(bounds: Floats, name: str, main_name: str, main: Floats) -> None:
    gap = float(np.hypot(*np.maximum(0, np.maximum(bounds[:2] - main[2:], main[:2] - bounds[2:]))))
    size = max(float(np.hypot(*(box[2:] - box[:2]))) for box in (bounds, main))
    remedy = "Check that both are of the same place, and that each has the right CRS."
    if not gap <= max(size, _NEARBY_METRES):
        how_far = f"{gap / 1000:,.0f} km" if np.isfinite(gap) else "far"
        raise InputError(f"{name} lies {how_far} from {main_name}. {remedy}")
    if gap > size / 2 > 0:
        progress.warn(f"{name} lies {gap:,.0f} m outside {main_name}. {remedy}")
