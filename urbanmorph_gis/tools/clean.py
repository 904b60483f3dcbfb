"""The `clean` tool."""

from dataclasses import replace
from typing import TYPE_CHECKING

from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import Crossings, Crs, Encoding, LayerName, Lines, Snap
from urbanmorph_gis.toolkit.result import Result

if TYPE_CHECKING:
    from urbanmorph_gis.tools._streets import StreetMap


@tool(
    "Clean a street network",
    group="Prepare data",
    layers=[
        Layer("edges", "line", "Edges"),
        Layer("nodes", "point", "Nodes", colour_by="degree", ramp="categories"),
        Layer("problems", "point", "What cleaning changed", colour_by="problem", ramp="categories"),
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
def clean(
    source: Lines,
    *,
    simplify: bool = False,
    snap: Snap = 0.1,
    crossings: Crossings = "bridge",
    layer: LayerName = None,
    encoding: Encoding = None,
    crs: Crs = None,
) -> Result:
    """Turn centre lines into a network whose edges meet only at their ends.

    Lines are split at shared vertices and where an end lands on a line. Near misses are snapped.
    Duplicates and pieces of no length are dropped. Loops, rings, islands and bridges are kept.
    Every edge keeps its row's fields, and every change is a point in the `problems` layer.

    Args:
        source: Street centre lines.
        simplify: Also turn dual carriageways into one line and roundabouts into junctions, except beside
            bridges. This needs the neatnet package, and takes minutes on a city.

    Examples:
        >>> from urbanmorph_gis import sample_path
        >>> list(clean(sample_path()).layers)
        ['edges', 'nodes', 'problems', 'crossings']
    """
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.network.simplifying import simplified
    from urbanmorph_gis.tools._streets import read_streets

    inputs = Inputs(crs=crs, encoding=encoding)
    town = read_streets(inputs, source, layer=layer, snap=snap, crossings=crossings)
    return clean_result(replace(town, cleaned=simplified(town.cleaned, snap)) if simplify else town)


def clean_result(town: "StreetMap") -> Result:
    """The layers and figures of a cleaned map."""
    import numpy as np
    import shapely

    network, problems = town.network, town.problem_layer()
    ends = network.ends
    edges = {"node_start": ends[:, 0], "node_end": ends[:, 1], "component": network.components[ends[:, 0]]}
    nodes = {"node_id": np.arange(len(network.nodes)), "degree": network.degree}
    return Result(
        {
            "edges": len(ends),
            "nodes": len(network.nodes),
            "components": network.components.max() + 1,
            "length_m": network.lengths.sum(),
            "unjoined_crossings": len(town.cleaned.crossings),
            "problems": problems.problem.value_counts().sort_index().to_dict(),
            "input": town.features.counts(),
        },
        layers={
            "edges": town.edge_layer(edges),
            "nodes": town.inputs.layer(shapely.points(network.nodes), "point", nodes),
            "problems": problems,
            "crossings": town.inputs.layer(shapely.points(town.cleaned.crossings), "point"),
        },
    )
