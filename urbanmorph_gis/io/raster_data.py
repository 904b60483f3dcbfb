"""A raster in memory, and its GeoTIFF."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

MAX_CELLS = 100_000_000


@dataclass(frozen=True)
class Raster:
    """Bands of cells placed on the ground.

    Attributes:
        bands: (bands, rows, columns) values.
        names: What each band holds.
        transform: The affine map from (column, row) to coordinates.
        crs: The coordinates' CRS, or None for plain drawing units.
        nodata: The value of cells outside the map.
        palette: For a first band of classes, the label and "#rrggbb" colour of each value.
        style: For a first band of measurements, how QGIS should draw it, as QML.
    """

    bands: NDArray[Any]
    names: tuple[str, ...]
    transform: Any
    crs: Any = None
    nodata: float | None = None
    palette: Mapping[int, tuple[str, str]] = field(default_factory=dict)
    style: str = field(default="", repr=False)

    def to_geotiff(self) -> bytes:
        """The content of a compressed GeoTIFF file."""
        from rasterio.io import MemoryFile  # noqa: PLC0415 (tools for vectors do without it)

        count, height, width = self.bands.shape
        profile = {"count": count, "height": height, "width": width, "dtype": self.bands.dtype}
        place = {"transform": self.transform, "crs": self.crs, "nodata": self.nodata}
        # Made in memory because GDAL does not always report a full disk.
        with MemoryFile() as memory:
            # Left to itself, GDAL would call three or four bands of bytes a colour image.
            layout = {"compress": "deflate", "tiled": min(height, width) > 512, "photometric": "minisblack"}
            with memory.open(driver="GTiff", **layout, **profile, **place) as dataset:
                dataset.write(self.bands)
                dataset.descriptions = self.names
                if self.palette and count == 1 and self.bands.dtype == "uint8":
                    colours = {
                        value: (*bytes.fromhex(rgb[1:]), 255) for value, (_, rgb) in self.palette.items()
                    }
                    dataset.write_colormap(1, colours)
            return bytes(memory.read())
