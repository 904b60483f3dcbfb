"""Putting a town that grew from nothing, in plain metres, at a place on the user's map."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from rasterio.transform import array_bounds

from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.io.raster_frame import grid_frame, placing
from urbanmorph_gis.toolkit.result import Result


def place(result: Result, middle: Sequence[float], crs: str, geotiffs: Iterable[Path]) -> None:
    """Centre a result, and the GeoTIFFs saved with it, on a point in `crs`. Its lengths stay true."""
    inputs = Inputs(crs=crs)
    centre = shapely.get_coordinates(inputs.admit(shapely.points([middle]), inputs.crs_of(None), "--origin"))[
        0
    ]
    bounds = _bounds(result)
    shift = centre - (bounds[:2] + bounds[2:]) / 2
    frame = grid_frame(inputs.frame, bounds + np.tile(shift, 2))
    move = placing(frame) @ Affine.translation(*shift)
    for name, layer in result.layers.items():
        moved = layer.geometry.affine_transform(move.to_shapely())
        result.layers[name] = gpd.GeoDataFrame(layer.set_geometry(moved)).set_crs(crs, allow_override=True)
    if result.raster is not None:
        result.raster = replace(result.raster, transform=move @ result.raster.transform, crs=frame.crs)
    for path in geotiffs:
        with rasterio.open(path, "r+") as saved:
            saved.transform, saved.crs = move @ saved.transform, frame.crs


def _bounds(result: Result) -> Floats:
    if result.raster is not None:
        return np.array(array_bounds(*result.raster.bands.shape[1:], result.raster.transform))
    return np.asarray(shapely.total_bounds(np.concatenate([one.geometry for one in result.layers.values()])))
