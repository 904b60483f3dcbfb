"""The options that `syntax` and `angular` share."""

from typing import Annotated

from urbanmorph_gis.toolkit.declaration import Layer
from urbanmorph_gis.toolkit.options import Option, Source

UNLINKS_LAYER = Layer("unlinks", "point", "Unlinks", colour_by="status", ramp="categories")

Unlinks = Annotated[
    Source | None,
    Option(
        "vector",
        geometry=("point",),
        help="Points on the crossings where axial lines do not meet, such as bridges. A file written by "
        "`axial` brings its own; 'none' leaves those out.",
    ),
]
UnlinkDistance = Annotated[
    float, Option(help="How far an unlink may lie from its crossing.", unit="m", above=0, advanced=True)
]
Gap = Annotated[
    float,
    Option(
        help="Axial lines that miss each other by no more than this are linked too.",
        unit="m",
        minimum=0,
        advanced=True,
    ),
]
NoChoice = Annotated[bool, Option(help="Leave out choice, to save time.", label="Leave out choice")]
SampleSize = Annotated[
    int | None,
    Option(
        help="Estimate radius n from this many origins, on a map too large to finish; 1000 is a good start. "
        "Standard errors come with the estimates. Other radii stay exact.",
        minimum=10,
        advanced=True,
    ),
]
