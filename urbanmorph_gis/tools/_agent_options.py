"""The options that König and Bauriedel's five tools share."""

from typing import Annotated

from urbanmorph_gis.toolkit.options import Option

Steps = Annotated[int, Option(help="How many steps to run.", minimum=1, maximum=1_000_000_000)]
Agents = Annotated[int, Option(help="How many agents walk.", minimum=1, maximum=1_000_000)]
Wiggle = Annotated[
    int,
    Option(help="The most that an agent turns at random in a step.", unit="degrees", minimum=0, maximum=180),
]
Vision = Annotated[
    int,
    Option(help="How far to each side an agent looks for a trail.", unit="degrees", minimum=0, maximum=90),
]
Strength = Annotated[
    float,
    Option(
        help="The mark that a returning agent leaves on a cell. With 0, nobody follows a trail.",
        minimum=0,
        maximum=1_000_000,
    ),
]
Bridges = Annotated[
    bool, Option(help="Streets that cross excluded land can be used, as bridges over a river.")
]
CellSize = Annotated[
    float | None,
    Option(help="The side of a cell. By default 10 m, or an input raster's own.", unit="m", above=0),
]
GridSize = Annotated[
    int, Option(help="The side of the grid, or its least side round vector inputs.", unit="cells", minimum=3)
]
Every = Annotated[
    int | None,
    Option(
        help="The steps between rows of the time series, and between frames. By default about 50 in all.",
        minimum=1,
        advanced=True,
    ),
]
Block = Annotated[
    int,
    Option(
        help="The side of the window that entropy counts.", unit="cells", minimum=1, maximum=8, advanced=True
    ),
]

PATTERN_FIGURES = {"entropy": "Entropy", "box_dimension": "Box-counting dimension", "steps": "Steps run"}
TRIP_FIGURES = {"trips": "Round trips", "mean_travel_time": "Mean round trip (steps)"}
