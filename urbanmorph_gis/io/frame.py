"""The metric frame: a plane in true metres to measure in, and the way back to the input's CRS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.crs import GeographicCRS, ProjectedCRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion
from pyproj.exceptions import ProjError

from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.errors import InputError

# National grids and UTM zones stay within this of true length, and are measured as they are.
TRUSTED_SCALE_ERROR = 0.003
# Past this, even a projection centred on the map is a percent out at its edges.
WIDEST_MAP_KM = 1800
_CRS_REMEDY = "Pass --crs with the true CRS (such as EPSG:2154), or --crs none for plain drawing units."

Conversion = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Frame:
    """`crs` is the input's and `metric_crs` the plane's; both are None for plain drawing units."""

    crs: CRS | None = None
    metric_crs: CRS | None = None
    forward: Conversion | None = None
    backward: Conversion | None = None

    def to_metres(self, geometries: Geometries, crs: CRS | None = None) -> Geometries:
        """Geometries in the plane. They are in `crs`, or by default in the input's."""
        if crs is None or self.metric_crs is None or crs == self.crs:
            return _apply(self.forward, geometries)
        return _apply(_between(crs, self.metric_crs), geometries)

    def to_input(self, geometries: Geometries) -> Geometries:
        """Geometries of the plane in the input's CRS."""
        return _apply(self.backward, geometries)


def parse_crs(value: Any) -> CRS:
    """The CRS that the user named."""
    try:
        return CRS.from_user_input(value)
    except ProjError as error:
        raise InputError(f"Unknown --crs {value!r}. Give a code such as EPSG:2154, or 'none'.") from error


def check_coordinates(points: Floats, crs: CRS | None, name: str) -> None:
    """Raise if coordinates are not what their CRS, or the lack of one, implies."""
    low, high = points.min(axis=0), points.max(axis=0)
    could_be_degrees = low[0] >= -180.001 and high[0] <= 360 and low[1] >= -90 and high[1] <= 90
    span = float((high - low).max())
    if crs is not None and crs.is_geographic:
        if not could_be_degrees and crs.axis_info[0].unit_name.lower().startswith("degree"):
            raise InputError(
                f"{name} claims to be in degrees ({crs.name}), but its coordinates run from "
                f"({low[0]:.6g}, {low[1]:.6g}) to ({high[0]:.6g}, {high[1]:.6g}). {_CRS_REMEDY}"
            )
    elif could_be_degrees and 0 < span < 2 and np.abs(low).max() > 3 * span and (points % 1).any():
        claim = "has no CRS" if crs is None else f"claims to be in {crs.name}"
        raise InputError(
            f"{name} {claim}, and its coordinates look like longitude and latitude. "
            "Pass --crs EPSG:4326 if they are, or --crs none for plain drawing units."
        )


def frame_for(points: Floats, crs: CRS | None, name: str) -> Frame:
    """The frame in which to measure a map that has these points in `crs`.

    >>> frame = frame_for(np.array([[24.9, 60.1], [25.0, 60.1]]), CRS(4326), "the map")
    >>> round(float(frame.to_metres(shapely.linestrings([[[24.9, 60.1], [25.0, 60.1]]]))[0].length))
    5563
    """
    if crs is None:
        return Frame()
    plane = crs.to_2d() if crs.is_compound else crs
    plane = (plane.source_crs or plane) if plane.is_bound else plane
    if plane.is_geocentric or plane.is_vertical:
        raise InputError(f"{name}: {crs.name} is not a map's CRS. {_CRS_REMEDY}")
    if not plane.is_geographic:
        unit = plane.axis_info[0].unit_conversion_factor
        if not plane.is_projected or _scale_error(points, plane, unit) <= TRUSTED_SCALE_ERROR:
            if unit == 1:
                return Frame(crs, crs)
            return Frame(crs, _in_metres(plane), lambda xy: xy * unit, lambda xy: xy / unit)
    return _local_frame(points, crs, plane, name)


def _local_frame(points: Floats, crs: CRS, plane: CRS, name: str) -> Frame:
    """A transverse Mercator projection about the map's middle, on the map's own datum."""
    degrees = GeographicCRS(datum=plane.datum)
    longitude, latitude = _between(plane, degrees)(points).T
    if not np.isfinite(longitude + latitude).all():
        raise InputError(f"{name}: its coordinates lie outside {crs.name}. {_CRS_REMEDY}")
    if np.ptp(longitude % 360) < np.ptp(longitude) - 1:
        longitude = longitude % 360  # the map lies across the antimeridian
    middle = [round(float(values.min() + values.max()) / 2, 4) for values in (longitude, latitude)]
    kilometres = 111.2 * max(np.ptp(longitude) * np.cos(np.radians(middle[1])), np.ptp(latitude))
    if kilometres > WIDEST_MAP_KM:
        raise InputError(
            f"{name} spans {kilometres:,.0f} km in {crs.name}; the limit is {WIDEST_MAP_KM:,} km. "
            f"Remove stray features, if it has any. If not, the CRS is wrong. {_CRS_REMEDY}"
        )
    conversion = TransverseMercatorConversion(middle[1], (middle[0] + 180) % 360 - 180)
    local = ProjectedCRS(conversion, name="Local transverse Mercator", geodetic_crs=degrees)
    back = _between(local, plane)

    def backward_past_180(xy: Floats) -> Floats:
        wrapped = back(xy)
        return np.column_stack([wrapped[:, 0] % 360, wrapped[:, 1]])

    past_180 = plane.is_geographic and points[:, 0].max() > 180.001
    return Frame(crs, CRS(local.to_wkt()), _between(plane, local), backward_past_180 if past_180 else back)


def _scale_error(points: Floats, crs: CRS, unit: float) -> float:
    """How far from true a short length can be, in any of three directions at the map's corners."""
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    starts = np.repeat([[west, south], [west, north], [east, south], [east, north]], 3, axis=0)
    steps = np.tile([[1.0, 0.0], [0.0, 1.0], [0.6, 0.8]], (4, 1)) * 100
    to_degrees = _between(crs, GeographicCRS(datum=crs.datum))
    earth = crs.get_geod() or Geod(ellps="WGS84")
    lengths = earth.inv(*to_degrees(starts).T, *to_degrees(starts + steps / unit).T)[2]
    return float(np.abs(lengths / 100 - 1).max())


def _in_metres(crs: CRS) -> CRS:
    definition = crs.to_json_dict()
    definition.pop("id", None)
    definition["name"] += " in metres"
    for axis in definition["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return CRS.from_json_dict(definition)


def _between(source: CRS, target: CRS) -> Conversion:
    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise InputError(
            f"Cannot convert {source.name} to {target.name}. Save the inputs in one CRS."
        ) from error
    return lambda xy: np.column_stack(transformer.transform(xy[:, 0].copy(), xy[:, 1].copy()))


def _apply(convert: Conversion | None, geometries: Geometries) -> Geometries:
    return geometries if convert is None else shapely.transform(geometries, convert)
