"""The options for reading any file, which every other group builds on."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypedDict

from pyproj import CRS

from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.maps.ways import wants_paths
from urbanmorph_gis.toolkit.parameters import Option


class CrsOptions(TypedDict, total=False):
    crs: Annotated[
        str | int | CRS | None,
        Option(
            "crs",
            label="Input CRS",
            help="What the inputs' coordinates are in, such as EPSG:2154, or 'none' for plain drawing units. "
            "It overrides what the files say.",
            advanced=True,
        ),
    ]
    units: Annotated[
        Literal["mm", "cm", "m", "in", "ft"] | None,
        Option(
            label="Units of a drawing",
            help="What one unit is in inputs with no CRS, such as a DXF. Results come back in those units, "
            "and distances are still metres.",
            advanced=True,
        ),
    ]


class FileOptions(CrsOptions, total=False):
    """These apply to every input of a call."""

    encoding: Annotated[
        str | None,
        Option(help="The text encoding of the inputs' fields, such as utf-8, cp1252 or gbk.", advanced=True),
    ]


class LayerOptions(FileOptions, total=False):
    """These apply to the main input alone."""

    layer: Annotated[str | None, Option(help="The layer to read, if the file holds several.", advanced=True)]
    where: Annotated[
        Mapping[str, Any] | None,
        Option(
            label="Use only the rows where",
            help="Use only some rows of the main input: FIELD=A,B keeps those with one of these values, and "
            "FIELD!=A,B leaves them out. NULL stands for no value. Repeat it for several fields.",
            advanced=True,
        ),
    ]


def read_main(
    source: Source, options: LayerOptions, *kinds: str, prefer: str | None = None, outlines: bool = False
) -> tuple[Inputs, Features]:
    """Read a call's main input, which sets the frame for the others."""
    inputs = Inputs(crs=options["crs"], encoding=options["encoding"], units=options["units"])
    layer, where = options["layer"], options["where"]
    return inputs, inputs.read(
        source, *kinds, layer=layer, where=where, prefer=prefer, outlines=outlines, paths=wants_paths(options)
    )
