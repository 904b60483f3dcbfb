"""The `clean` tool."""

from typing import Unpack

from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.results.cleaning import PROBLEMS_LAYER, cleaning_layers, cleaning_summary
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Lines
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Clean a street network",
    layers=[
        Layer("edges", "line", "Edges"),
        Layer("nodes", "point", "Nodes", colour_by="degree", ramp="categories"),
        PROBLEMS_LAYER,
        Layer("crossings", "point", "Crossings taken as bridges"),
    ],
    figures={
        "edges": "Edges",
        "nodes": "Nodes",
        "components": "Separate parts",
        "length_m": "Length (m)",
        "unjoined_crossings": "Crossings taken as bridges",
    },
)
def clean(source: Lines, **reading: Unpack[StreetOptions]) -> Result:
    """Turn centre lines into a network whose edges meet only at their ends.

    Lines are split at shared vertices and where an end lands on a line. Near misses are snapped.
    Duplicates and pieces of no length are dropped. Loops, rings, islands and bridges are kept.
    Every edge keeps its row's fields, and every change is a point in the `problems` layer.

    Args:
        source: Street centre lines.

    Examples:
        >>> from urbanmorph_gis import sample_path
        >>> list(clean(sample_path()).layers)
        ['edges', 'nodes', 'problems', 'crossings']
    """
    town = read_streets(source, reading)
    return Result(cleaning_summary(town), layers=cleaning_layers(town))
