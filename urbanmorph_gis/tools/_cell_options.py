"""The options that the tools for rasters and the cell generators share."""

from collections.abc import Sequence
from typing import Annotated

from urbanmorph_gis.toolkit.options import Option, Source

SiteStreets = Annotated[
    Source | None,
    Option("map", geometry=("line", "polygon"), help="Existing streets: lines, polygons or a raster."),
]
SiteBuildings = Annotated[
    Source | None,
    Option("map", geometry=("polygon", "point"), help="Existing buildings: polygons, points or a raster."),
]
SiteCentres = Annotated[
    Source | None,
    Option("map", geometry=("point", "polygon"), help="Where growth starts: points, polygons or a raster."),
]
SiteExclude = Annotated[
    Source | None,
    Option(
        "map", geometry=("polygon", "line"), help="Land that cannot be built on: polygons, lines or a raster."
    ),
]
OpenValue = Annotated[
    Sequence[float] | None,
    Option(
        help="The raster values that are open space. By default 1, or the higher of two values, or the light "
        "parts of a picture. Give 0 for streets drawn dark on light."
    ),
]
Threshold = Annotated[
    float | None,
    Option(
        help="Split a scan or a band of measurements here: cells at or above it count as 1, the others as 0. "
        "A colour's lightness runs from 0 to 255."
    ),
]
BandName = Annotated[str | None, Option(help="The band to read, by number or name.", advanced=True)]
PixelSize = Annotated[
    float | None, Option(help="The size of a pixel, for an image with no georeferencing.", unit="m", above=0)
]
