"""One band of a raster as people have it: from a file, an open dataset, a result or an array."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from rasterio.enums import ColorInterp
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.io.locations import RASTER_INPUTS, VECTOR_OUTPUTS, existing_path, named_layer
from urbanmorph_gis.io.raster_data import MAX_CELLS, Raster
from urbanmorph_gis.io.reading import opened_raster

_COLOURS = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
_LUMA = (0.299, 0.587, 0.114)
# Naming the driver keeps a file from being opened as a virtual raster, which could point anywhere.
_DRIVERS = ("GTiff", "PNG", "JPEG", "GIF", "BMP", "AAIGrid", "HFA", "JP2OpenJPEG")
_PICTURE_DRIVERS = ("PNG", "JPEG", "GIF", "BMP")


@dataclass(frozen=True, eq=False)
class Band:
    """Values as stored, except that red, green and blue become one lightness.

    Attributes:
        name: What to call the raster in messages.
        label: The band's own name, by which our outputs are recognised.
        valid: False where the raster has no data: nodata, NaN, masked or transparent.
        transform: From (column, row) to coordinates. None without georeferencing.
        picture: Whether it shows a drawing, in which ink is dark, rather than holding measurements.
        shades: For a band with a palette, the lightness of each value, from 0 to 255.
    """

    name: str
    values: NDArray[Any]
    valid: Bools
    transform: Affine | None = None
    crs: Any = None
    label: str = ""
    picture: bool = False
    shades: NDArray[Any] | None = None


def read_band(source: Any, band: str | int | None = None) -> Band:
    """Read the band of this number (from 1) or name: by default the first, or a colour image's lightness."""
    if isinstance(getattr(source, "raster", None), Raster):
        source = source.raster
    if isinstance(source, np.ndarray):
        return _from_array(source)
    if isinstance(source, Raster):
        return _from_raster(source, band)
    if isinstance(source, rasterio.io.DatasetReaderBase):
        return _from_dataset(source, source.name, band)
    if hasattr(source, "geometry"):
        raise InputError("The input is a vector layer, and a raster is needed. Run `rasterise` on it first.")
    path = existing_path(source)
    if path.suffix.lower() in VECTOR_OUTPUTS:
        raise InputError(f"{path} is a vector layer, and a raster is needed. Run `rasterise` on it first.")
    if path.suffix.lower() != ".zip":
        return _from_file(path, str(path), band)
    with opened_raster(path, named_layer(source)) as inner:
        return _from_file(inner, str(path), band)


def _from_file(path: Path, name: str, band: str | int | None) -> Band:
    try:
        # GDAL's quick way with a PNG does not notice that the file is cut short.
        with (
            warnings.catch_warnings(),
            rasterio.Env(GDAL_PNG_WHOLE_IMAGE_OPTIM="NO"),
            progress.task("Reading"),
        ):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.io.DatasetReader(path.resolve(), driver=list(_DRIVERS)) as dataset:
                return _from_dataset(dataset, name, band)
    except RasterioError as error:
        raise InputError(
            f"{name} cannot be read as a raster ({str(error.__cause__ or error).rstrip('.')}). "
            f"It may be damaged or cut short: export it again, as one of {', '.join(RASTER_INPUTS)}."
        ) from error


def _from_array(array: NDArray[Any]) -> Band:
    if array.ndim != 2 or not array.size or array.dtype.kind not in "buif":
        raise InputError(f"An array of shape {array.shape} is no raster. Give rows and columns of numbers.")
    _check_size(array.shape, "The array")
    values = np.ma.getdata(array)
    values = values.astype(np.uint8) if values.dtype == bool else values
    return Band("The array", values, ~np.ma.getmaskarray(array) & np.isfinite(values))


def _from_raster(raster: Raster, band: str | int | None) -> Band:
    name = "The raster"
    index = _band_index(raster.names, band, name)
    plain = _from_array(raster.bands[index])
    valid = plain.valid if raster.nodata is None else plain.valid & (plain.values != raster.nodata)
    valid = _zero_as_background(plain.values, valid, raster.nodata, name)
    return Band(name, plain.values, valid, raster.transform, raster.crs, raster.names[index])


def _from_dataset(dataset: Any, name: str, band: str | int | None) -> Band:
    _check_size(dataset.shape, name)
    index = _band_index(dataset.descriptions, band, name)
    if dataset.dtypes[index].startswith("complex"):
        raise InputError(f"{name} holds complex numbers. Export a band of plain values.")
    coloured = band is None and tuple(dataset.colorinterp[:3]) == _COLOURS and not any(dataset.descriptions)
    if coloured:
        lightness = np.zeros(dataset.shape, np.float32)
        for number, weight in enumerate(_LUMA, 1):
            lightness += np.float32(weight) * dataset.read(number)
        values = (lightness if "float" in dataset.dtypes[0] else np.rint(lightness)).astype(dataset.dtypes[0])
        valid = dataset.dataset_mask() > 0
    else:
        values, valid = dataset.read(index + 1), dataset.read_masks(index + 1) > 0
        if band is None and not any(dataset.descriptions) and dataset.count > 1 + _has_alpha(dataset):
            progress.warn(
                f"{name} has {dataset.count} bands, and only the first is used. "
                "For another, save it alone or, in a tool that has it, pass --band."
            )
    valid = _zero_as_background(values, valid & np.isfinite(values), dataset.nodatavals[index], name)
    if not valid.any():
        raise InputError(f"{name} has no data in any cell. Check its nodata value and its mask.")
    shades = None
    if dataset.colorinterp[index] == ColorInterp.palette and values.dtype.kind == "u":
        palette = dataset.colormap(index + 1)
        colours = [palette.get(value, (0, 0, 0))[:3] for value in range(int(values.max()) + 1)]
        shades = np.rint(np.array(colours) @ _LUMA).astype(np.uint8)
    label = dataset.descriptions[index] or ""
    picture = coloured or dataset.driver in _PICTURE_DRIVERS
    return Band(name, values, valid, *_place(dataset, name), label, picture, shades)


def _has_alpha(dataset: Any) -> bool:
    return ColorInterp.alpha in dataset.colorinterp


def _place(dataset: Any, name: str) -> tuple[Affine | None, Any]:
    transform, crs = dataset.transform, dataset.crs
    if transform.is_identity:
        if dataset.gcps[0]:
            raise InputError(
                f"{name} is placed only by control points. Warp it first, with QGIS or gdalwarp."
            )
        return None, None
    if not (np.isfinite(transform.determinant) and transform.determinant):
        raise InputError(f"{name} has cells of no size. Check its georeferencing or its world file.")
    # GDAL reads an image's world file, but not the .prj that often lies beside it.
    beside = Path(dataset.name).with_suffix(".prj")
    if not crs and beside.is_file():
        try:
            crs = rasterio.crs.CRS.from_wkt(beside.read_text(errors="replace"))
        except CRSError:
            progress.warn(f"{beside} holds no CRS that can be read, and is ignored.")
    return transform, crs or None


def _zero_as_background(values: NDArray[Any], valid: Bools, nodata: float | None, name: str) -> Bools:
    """Many tools write a mask as one value on a background of 0, and call that 0 nodata."""
    if nodata != 0 or valid.all() or np.ptp(values[valid] if valid.any() else 0):
        return valid
    progress.warn(f"{name} has one value and calls 0 nodata. Those cells are read as an ordinary 0.")
    return np.asarray(valid | (values == 0))


def _band_index(names: tuple[str | None, ...], band: str | int | None, name: str) -> int:
    numbers = [str(number) for number in range(1, len(names) + 1)]
    for known in (list(names), numbers):
        if (wanted := "1" if band is None else str(band)) in known:
            return known.index(wanted)
    listed = ", ".join(
        f"{number} ({label})" if label else number for number, label in zip(numbers, names, strict=True)
    )
    raise InputError(f"{name} has no band {band!r}. Give --band one of: {listed or 'none'}.")


def _check_size(shape: tuple[int, ...], name: str) -> None:
    rows, columns = shape
    if rows * columns > MAX_CELLS:
        share = (MAX_CELLS / (rows * columns)) ** 0.5
        raise LimitError(
            f"{name} has {columns:,} x {rows:,} cells, past the limit of {MAX_CELLS:,}. "
            f"Crop it, or resample it to {max(int(columns * share), 1):,} x {max(int(rows * share), 1):,}."
        )
