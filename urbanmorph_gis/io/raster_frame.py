"""A metric frame whose axes are the input's own, so that a grid in it is a raster in the input's CRS.

A projection centred on the map would be a little more exact, but its cells would have to be resampled on the
way in and out, which breaks passages one cell wide.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from affine import Affine, identity
from pyproj import CRS, Transformer

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.io.frame import Frame

_TOLERATED_ERROR = 0.01


@dataclass(frozen=True)
class GridFrame(Frame):
    """Metres are the input's coordinates, shifted and stretched along each axis."""

    placing: Affine = identity
    """From metres to the input's coordinates."""

    def to_metres(self, geometries: Geometries, crs: CRS | None = None) -> Geometries:
        if crs is not None and crs != self.crs:
            convert = Transformer.from_crs(crs, self.crs, always_xy=True).transform
            geometries = shapely.transform(geometries, convert, interleaved=False)
        return super().to_metres(geometries)


def placing(frame: Frame) -> Affine:
    """From a frame's metres to the input's coordinates. The frame must come from `grid_frame`."""
    return frame.placing if isinstance(frame, GridFrame) else identity


def grid_frame(frame: Frame, bounds: Floats) -> Frame:
    """The frame for cells that agrees with `frame` at the middle of `bounds`, which are in its metres."""
    forward, backward = frame.forward, frame.backward
    if forward is None or backward is None or isinstance(frame, GridFrame):
        return frame
    middle = (bounds[:2] + bounds[2:]) / 2
    origin, north = backward(middle + np.array([[0.0, 0.0], [0.0, 1.0]]))
    wraps = frame.crs is not None and frame.crs.is_geographic
    step = float(np.hypot(*(north - origin)))
    scale = np.hypot(*(forward(origin + step * np.eye(2)) - forward(origin - step * np.eye(2))).T) / (
        2 * step
    )
    if abs(scale[0] / scale[1] - 1) < 1e-6:
        scale[:] = scale.mean()
    if wraps and origin[0] + (bounds[0] - middle[0]) / scale[0] < -180:
        origin[0] += 360  # A raster across the antimeridian runs on past 180.

    def to_metres(xy: Floats) -> Floats:
        offset = xy - origin
        if wraps:
            offset[:, 0] = (offset[:, 0] + 180) % 360 - 180
        return np.asarray(offset * scale + middle)

    def to_input(xy: Floats) -> Floats:
        return np.asarray((xy - middle) / scale + origin)

    corners = bounds[[[0, 1], [0, 3], [2, 1], [2, 3]]].repeat(3, axis=0)
    steps = np.tile([[1.0, 0.0], [0.0, 1.0], [0.6, 0.8]], (4, 1))
    error = np.abs(np.hypot(*(forward(to_input(corners + steps)) - forward(to_input(corners))).T) - 1).max()
    if error > _TOLERATED_ERROR:
        progress.warn(
            f"In this CRS, cells at the map's edge are up to {error:.1%} off their stated size. "
            "For true sizes, reproject the input to a local CRS, such as its UTM zone."
        )
    x, y = to_input(np.zeros((1, 2)))[0]
    return GridFrame(
        frame.crs, frame.metric_crs, to_metres, to_input, Affine(1 / scale[0], 0, x, 0, 1 / scale[1], y)
    )
