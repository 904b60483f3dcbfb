"""The types of options that many tools have. Those for reading a map are beside its reader, in `maps/`."""

from collections.abc import Sequence
from os import PathLike
from typing import Annotated, TypeAlias

from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.toolkit.parameters import Option

FilePath: TypeAlias = str | PathLike[str]

Lines = Annotated[Source, Option("vector", geometry=("line",))]
OptionalPolygons = Annotated[Source | None, Option("vector", geometry=("polygon",))]
RasterSource = Annotated[Source, Option("raster")]
AnyMap = Annotated[Source, Option("map", geometry=("line", "polygon"))]

Metres = Annotated[float, Option(unit="m", above=0)]
Count = Annotated[int, Option(minimum=1)]
Share = Annotated[float, Option(minimum=0, maximum=1)]
Field = Annotated[str | None, Option("field")]
Point = Annotated[Sequence[float] | None, Option("point")]

Angle = Annotated[
    float,
    Option(
        help="The greatest deflection that still counts as going straight on at a junction.",
        unit="degrees",
        minimum=0,
        maximum=90,
    ),
]
Range = Annotated[
    float | None,
    Option(
        help="How far one can see. By default there is no limit.", label="Range of sight", unit="m", above=0
    ),
]
Seed = Annotated[int, Option(default=0, help="The same seed gives the same result.", minimum=0)]
Animation = Annotated[
    FilePath | None, Option("save", help="Draw the growth in this GIF file.", extensions=("gif",))
]
Plot = Annotated[FilePath | None, Option("save", extensions=("png", "svg", "pdf"))]
Overwrite = Annotated[bool, Option(default=False, help="Replace outputs that already exist.")]
Workers = Annotated[
    int | None,
    Option(
        help="How many processes to use on this computer. By default, one for each core.",
        minimum=1,
        maximum=1024,
        advanced=True,
    ),
]
Scheduler = Annotated[
    str | None,
    Option(
        help="Run on the dask.distributed cluster at this address, such as tcp://HOST:8786.",
        unit="address",
        advanced=True,
    ),
]
