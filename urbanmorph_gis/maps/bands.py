"""Rasters onto the metric grid and back."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray
from rasterio.warp import Resampling, reproject

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.io.locations import RASTER_OUTPUTS, local_path
from urbanmorph_gis.io.raster_data import MAX_CELLS, Raster
from urbanmorph_gis.io.raster_frame import grid_frame, placing
from urbanmorph_gis.io.raster_masks import GROWN_BANDS, cells_of
from urbanmorph_gis.io.rasters import Band, read_band
from urbanmorph_gis.raster.centre_lines import centre_lines
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import outlines


def admit_band(
    inputs: Inputs, band: Band, cell: float | None, flag: str = "--cell"
) -> tuple[Band, Geometries]:
    """Settle where a band lies and in what CRS, and return it with its outline in the frame's metres."""
    if band.transform is None:
        if cell is None:
            progress.warn(
                f"{band.name} has no georeferencing, so a pixel is taken as {inputs.unit:g} m. "
                f"Give its size with {flag}."
            )
        # Where QGIS draws such an image, so that the results lie over it.
        side = cell / inputs.unit if cell else 1
        band = replace(band, transform=Affine.scale(side, -side), crs=None)
    band = replace(band, crs=inputs.crs_of(band.crs))
    return band, inputs.admit(_outline(band), band.crs, band.name)


def use_grid_frame(inputs: Inputs, *layers: Geometries) -> list[Geometries]:
    """Change to the frame in which a grid is a raster of the input's CRS, and bring the geometries along."""
    before = inputs.frame
    inputs.frame = grid_frame(before, shapely.total_bounds(layers[0]))
    if inputs.frame is before:
        return list(layers)
    return [inputs.frame.to_metres(before.to_input(layer)) for layer in layers]


def own_grid(inputs: Inputs, band: Band) -> Grid:
    """The band's own cells if they are square and upright, else square ones fine enough to lose none."""
    outline = inputs.frame.to_metres(_outline(band), band.crs)
    corners = shapely.get_coordinates(outline)
    across, down = corners[1] - corners[0], corners[3] - corners[0]
    cell = min(np.hypot(*across) / band.values.shape[1], np.hypot(*down) / band.values.shape[0])
    if abs(across[1]) + abs(down[0]) > cell / 100:
        cell /= 2  # Turned cells stay joined only if each is sampled several times.
    cell = float(f"{cell:.10g}")
    west, south, east, north = map(float, shapely.total_bounds(outline))
    rows, columns = (max(math.ceil(extent / cell - 0.25), 1) for extent in (north - south, east - west))
    if rows * columns > MAX_CELLS:
        size = math.ceil(100 * cell * math.sqrt(rows * columns / MAX_CELLS) * 1.01) / 100
        raise LimitError(
            f"{band.name} needs {columns:,} x {rows:,} square cells, past the limit of {MAX_CELLS:,}. "
            f"Crop it, or resample it to upright cells of {size:g} m."
        )
    return Grid(west, north, cell, rows, columns)


def on_grid(inputs: Inputs, band: Band, mask: Bools, grid: Grid, *, any_part: bool = False) -> Bools:
    """A mask of the band's cells on the grid. With `any_part`, marks thinner than a cell are kept."""
    target = placing(inputs.frame) @ grid.transform
    same_crs = band.crs is None or inputs.frame.crs is None or band.crs == inputs.frame.crs
    shift = ~target @ band.transform
    if same_crs and mask.shape == grid.shape and shift.almost_equals(Affine.identity(), 1e-6):
        return mask
    source_crs, target_crs = ("EPSG:3857",) * 2 if same_crs else (band.crs, inputs.frame.crs)
    placed = np.zeros(grid.shape, np.uint8)
    reproject(
        mask.astype(np.uint8),
        placed,
        # Within one CRS only relative places matter. The offset avoids GDAL's "no transform" values.
        src_transform=Affine.translation(1, 1) @ shift if same_crs else band.transform,
        src_crs=source_crs,
        dst_transform=Affine.translation(1, 1) if same_crs else target,
        dst_crs=target_crs,
        resampling=Resampling.max if any_part else Resampling.nearest,
    )
    return placed.view(bool)


def raster_of(
    inputs: Inputs,
    grid: Grid,
    bands: Mapping[str, NDArray[Any]],
    *,
    nodata: float | None = None,
    palette: Mapping[int, tuple[str, str]] | None = None,
) -> Raster:
    """A result raster in the input's CRS, from named bands on a grid in the frame of `use_grid_frame`."""
    transform = placing(inputs.frame) @ grid.transform
    return Raster(
        np.stack(list(bands.values())), tuple(bands), transform, inputs.frame.crs, nodata, palette or {}
    )


def traced_layer(source: Any, role: str) -> Any:
    """A generator's raster as the streets or buildings of a tool that takes vectors. Else the source."""
    path = local_path(source)
    is_geotiff = isinstance(source, Raster) or (path and path.suffix.lower() in RASTER_OUTPUTS)
    if not is_geotiff or role not in ("streets", "buildings"):
        return source
    band = read_band(source)
    if band.label not in GROWN_BANDS or band.transform is None:
        return source
    pixels = Grid(0, 0, 1, *band.values.shape)
    if role == "streets":
        shapes = centre_lines(pixels, cells_of(band, "street"), band.valid).lines
    else:
        shapes = outlines(pixels, cells_of(band, "built"))
    placed = gpd.GeoSeries(shapes, crs=band.crs).affine_transform(
        (band.transform @ Affine.scale(1, -1)).to_shapely()
    )
    layer = gpd.GeoDataFrame(geometry=placed)
    layer.attrs["name"] = band.name
    return layer


def _outline(band: Band) -> Geometries:
    transform = cast(Affine, band.transform)  # `admit_band` gives it one
    rows, columns = band.values.shape
    corners: Floats = np.array([[0.0, columns, columns, 0], [0, 0, rows, rows]])
    return np.array([shapely.Polygon(np.column_stack(transform @ tuple(corners)))])
