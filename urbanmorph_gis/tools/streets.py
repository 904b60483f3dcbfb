"""The `streets` tool."""

from typing import TYPE_CHECKING, Annotated, Literal

from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import Angle, Crossings, Crs, Encoding, LayerName, Lines, Option, Snap
from urbanmorph_gis.toolkit.result import Result

if TYPE_CHECKING:
    from urbanmorph_gis.tools._streets import StreetMap

Join = Annotated[
    Literal["closure", "pairs"],
    Option(
        help="closure joins every pair of edges that is straight enough, so forks merge, as in the paper. "
        "pairs joins each edge to at most one other, straightest first."
    ),
]
STREETS_LAYER = Layer("streets", "line", "Streets", colour_by="topo_distance", ramp="red-blue")
STREETS_FIGURES = {
    "streets": "Streets",
    "length_m": "Length (m)",
    "organic_ratio": "Organic ratio",
    "meshedness": "Meshedness",
    "anisotropy": "Anisotropy",
    "topo_radius": "Topological radius",
    "topo_diameter": "Topological diameter",
    "length_fit.residual": "Residual of the length fit",
}


@tool(
    "Measure streets",
    group="Analyse",
    layers=[STREETS_LAYER, Layer("edges", "line", "Edges")],
    figures=STREETS_FIGURES,
)
def streets(
    source: Lines,
    *,
    angle: Angle = 18,
    join: Join = "closure",
    snap: Snap = 0.1,
    crossings: Crossings = "bridge",
    layer: LayerName = None,
    encoding: Encoding = None,
    crs: Crs = None,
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
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools._streets import read_streets

    town = read_streets(
        Inputs(crs=crs, encoding=encoding), source, layer=layer, snap=snap, crossings=crossings
    )
    return streets_result(town, angle=angle, join=join)


def streets_result(town: "StreetMap", *, angle: float, join: str) -> Result:
    """The street layers and figures of a cleaned map."""
    import numpy as np

    from urbanmorph_gis import progress
    from urbanmorph_gis.analysis.streets.measures import measure_streets
    from urbanmorph_gis.network.junctions import chain_geometries

    found = measure_streets(town.network, angle, join)
    if (share := found.summary["largest_component_share"]) < 0.9:
        progress.warn(
            f"The streets form {found.summary['components']:,} separate parts. The topological radius and "
            f"diameter are those of the largest, which has {share:.0%} of the length. "
            "If the parts should meet, try a larger --snap."
        )
    columns = {
        "street_id": np.arange(len(found.lengths)),
        "length_m": found.lengths,
        "topo_distance": found.distances.to_centre,
        "mean_topo_distance": found.distances.mean,
        "weighted_topo_distance": found.distances.weighted_mean,
        "efficiency": found.distances.efficiency,
        "component": found.distances.component,
    }
    return Result(
        {**found.summary, "input": town.features.counts()},
        layers={
            "streets": town.inputs.layer(chain_geometries(town.lines, found.of_edge), "line", columns),
            "edges": town.edge_layer({"street_id": found.of_edge}),
        },
    )
