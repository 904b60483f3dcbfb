"""The options and summary figures that the two street generators share."""

from collections.abc import Sequence
from typing import Annotated

from urbanmorph_gis.toolkit.options import Option, Source
from urbanmorph_gis.tools.streets import STREETS_FIGURES

StartStreets = Annotated[
    Source | None,
    Option(
        "vector",
        geometry=("line",),
        help="Street centre lines to grow from. They come back unmoved, with their fields, as step 0.",
    ),
]
Boundary = Annotated[
    Source | None, Option("vector", geometry=("polygon",), help="Polygons that new streets must stay inside.")
]
Exclude = Annotated[
    Source | None,
    Option(
        "vector",
        geometry=("polygon", "line"),
        help="Land that new streets may not enter, such as a park, or lines that they may not cross.",
    ),
]
Buildings = Annotated[
    Source | None,
    Option(
        "vector",
        geometry=("polygon", "point"),
        help="Buildings, which new streets may not enter. A point stands for a house 10 m square.",
    ),
]
Origin = Annotated[
    Sequence[float] | None,
    Option(
        "point",
        help="The middle of the town: where the first street lies, and where a fixed window is centred. "
        "By default the middle of the inputs, or 0,0. With no input file, --crs says what it is in.",
    ),
]

FORM_FIGURES = {
    "added_length_m": "Length added (m)",
    **{key: STREETS_FIGURES[key] for key in ("length_m", "organic_ratio", "meshedness", "anisotropy")},
}
