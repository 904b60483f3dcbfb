"""The options that `grow-district`, `evaluate` and `optimise` share."""

from collections.abc import Sequence
from typing import Annotated, Literal

from urbanmorph_gis.toolkit.options import Option, Source

FIGURES = {
    "density": "Density",
    "moran": "Moran's I",
    "speed": "Speed (detour)",
    "accessibility": "Accessibility (lower is better)",
    "accessibility_m": "Accessibility (m)",
    "segregation": "Segregation index",
    "buildings": "Built cells",
    "cell_m": "Cell size (m)",
}

Weights = Annotated[
    Sequence[float],
    Option(
        help="DENSITY,ROAD,CENTRE,ACTIVITY: how much a cell gains from having few neighbours, and from being "
        "near a road, near a centre and near every activity. Only their ratios matter.",
        minimum=0,
    ),
]
Steps = Annotated[int, Option(help="How many rounds of building.", minimum=1, maximum=1_000_000)]
CellsPerStep = Annotated[int, Option(help="How many cells are built on in each round.", minimum=1)]
Update = Annotated[
    Literal["simultaneous", "one-by-one"],
    Option(help="Whether the cells are valued once a round, or again after every house."),
]
RoadDistance = Annotated[
    float, Option(help="A house farther than this from any road gets a new one.", unit="cells", minimum=0)
]
DensityRadius = Annotated[
    int,
    Option(
        help="How far a cell's neighbourhood reaches.", unit="cells", minimum=1, maximum=50, advanced=True
    ),
]
_CENTRES = Option(
    "vector",
    geometry=("point", "polygon"),
    help="The centres of activity: points, or zones whose middles are taken.",
)
Centres = Annotated[Source, _CENTRES]
OptionalCentres = Annotated[Source | None, _CENTRES]
ActivityField = Annotated[
    str | None,
    Option(
        "field", parent="centres", help="The field that holds a centre's activity. By default `activity`."
    ),
]
Boundary = Annotated[
    Source | None,
    Option(
        "vector",
        geometry=("polygon",),
        help="The outline of the site. Streets and centres outside it still count. By default, a square "
        "round the inputs.",
    ),
]
Cell = Annotated[
    float | None,
    Option(
        help="The side of a cell, and so of a house. By default 10 m, or as much more as fits the inputs "
        "into --size cells.",
        unit="m",
        above=0,
    ),
]
Size = Annotated[
    int,
    Option(
        help="The side of the site. With --cell, the site grows to hold the inputs.",
        unit="cells",
        minimum=3,
        maximum=1000,
    ),
]
StreetsLayer = Annotated[
    str | None, Option(help="The layer of --streets to read, if the file holds several.", advanced=True)
]
