"""The `streets` tool."""

from typing import Annotated, Literal, Unpack

from urbanmorph_gis.analysis.streets.hypergraph import PAPER_ANGLE
from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.results.cleaning import edge_layer
from urbanmorph_gis.results.streets import JOIN, STREETS_FIGURES, STREETS_LAYER, town_streets
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Angle, Lines
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

Join = Annotated[
    Literal["closure", "pairs"],
    Option(
        help="closure joins every pair of edges that is straight enough, so forks merge, as in the paper. "
        "pairs joins each edge to at most one other, straightest first."
    ),
]


@tool(
    "Measure streets",
    layers=[STREETS_LAYER, Layer("edges", "line", "Edges")],
    figures=STREETS_FIGURES,
)
def streets(
    source: Lines,
    *,
    angle: Angle = PAPER_ANGLE,
    join: Join = JOIN,
    **reading: Unpack[StreetOptions],
) -> Result:
    """Join edges into whole streets and measure the town they form.

    Gives the organic ratio, meshedness, anisotropy and the fit of street length, and for each street the
    number of turns to the topological centre and to all other streets. Distances are counted within each
    connected part, and the summary gives those of the longest part. After Courtat, Gloaguen and Douady
    (2011).

    Args:
        source: Street centre lines.

    Examples:
        >>> from urbanmorph_gis import sample_path
        >>> round(streets(sample_path()).summary["length_m"] / 1000, 1)
        22.5
    """
    town = read_streets(source, reading)
    measured = town_streets(town, angle, join)
    edges = edge_layer(town, street_id=measured.found.of_edge)
    return Result(measured.summary, layers={**measured.layers(), "edges": edges})
