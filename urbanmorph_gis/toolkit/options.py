"""The annotations that describe a tool's arguments, and the options that tools share."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from urbanmorph_gis.io.raster_data import Raster

    Source: TypeAlias = str | PathLike[str] | GeoDataFrame | Raster
else:
    Source = Any

FilePath: TypeAlias = str | PathLike[str]
Geometry = Literal["point", "line", "polygon"]
Kind = Literal[
    "boolean",
    "integer",
    "number",
    "text",
    "choice",
    "list",  # values separated by commas
    "assignments",  # NAME=VALUE, repeatable
    "point",
    "field",
    "crs",
    "vector",
    "raster",
    "map",  # a vector layer or a raster
    "maps",  # several vector layers
    "file",  # another file to read
    "save",  # a file to write beside the main output
    "folder",
]


@dataclass(frozen=True)
class Option:
    """What an argument's type leaves unsaid. Use it in `Annotated`."""

    kind: Kind | None = None
    help: str = ""
    label: str = ""
    geometry: tuple[Geometry, ...] = ()
    unit: str = ""
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    advanced: bool = False
    parent: str = "source"
    extensions: tuple[str, ...] = ()


Lines = Annotated[Source, Option("vector", geometry=("line",))]
OptionalLines = Annotated[Source | None, Option("vector", geometry=("line",))]
OptionalPolygons = Annotated[Source | None, Option("vector", geometry=("polygon",))]
RasterSource = Annotated[Source, Option("raster")]
AnyMap = Annotated[Source, Option("map", geometry=("line", "polygon"))]

Metres = Annotated[float, Option(unit="m", above=0)]
Count = Annotated[int, Option(minimum=1)]
Share = Annotated[float, Option(minimum=0, maximum=1)]
Field = Annotated[str | None, Option("field")]
Point = Annotated[Sequence[float] | None, Option("point")]

LayerName = Annotated[str | None, Option(help="The layer to read, if the file holds several.", advanced=True)]
Encoding = Annotated[
    str | None,
    Option(help="The text encoding of the inputs' fields, such as utf-8, cp1252 or gbk.", advanced=True),
]
Crs = Annotated[
    Any,
    Option(
        "crs",
        label="Input CRS",
        help="What the inputs' coordinates are in, such as EPSG:2154, or 'none' for plain drawing units. "
        "It overrides what the files say.",
        advanced=True,
    ),
]
Snap = Annotated[
    float,
    Option(help="Line ends this near another line are joined to it.", unit="m", minimum=0, advanced=True),
]
Crossings = Annotated[
    Literal["bridge", "join"],
    Option(help="Lines that cross without a shared vertex pass over each other (bridge) or meet (join)."),
]
Angle = Annotated[
    float,
    Option(
        help="The greatest deflection that still counts as going straight on at a junction.",
        unit="degrees",
        minimum=0,
        maximum=90,
    ),
]
Seed = Annotated[int, Option(help="The same seed gives the same result.", minimum=0)]
Animation = Annotated[
    FilePath | None, Option("save", help="Draw the growth in this GIF file.", extensions=("gif",))
]
Plot = Annotated[FilePath | None, Option("save", extensions=("png", "svg", "pdf"))]
Overwrite = Annotated[bool, Option(help="Replace outputs that already exist.")]
