"""Axial analysis of an axial map."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np

from urbanmorph_gis.analysis.syntax.axial_measures import axial_measures
from urbanmorph_gis.analysis.syntax.faults import Faults, by_size
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import error_summary
from urbanmorph_gis.graph.csr import Graph, components
from urbanmorph_gis.graph.depths import step_depth
from urbanmorph_gis.maps.axial import AxialMap
from urbanmorph_gis.results.line_measures import LineMeasures, requested_sample, unlink_layers, unlink_summary
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.result import plain

AXIAL_LAYER = Layer("axial", "line", "Axial lines", colour_by="integration_")
AXIAL_RADII = ("n", 3)


@dataclass(frozen=True)
class AxialAnalysis(LineMeasures):
    """`faults` has a row for each row of the input."""

    axial: AxialMap
    faults: Faults

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        fields = {**self.over_rows(self.axial.linked.rows, self.faults.size), "problem": self.faults.labels()}
        return {"axial": self.axial.features.with_columns(fields), **unlink_layers(self.axial)}


def axial_analysis(
    axial: AxialMap,
    radii: Sequence[Radius],
    *,
    choice: bool = True,
    starts: Sequence[int] = (),
    sample: int | None = None,
    seed: int = 0,
) -> AxialAnalysis:
    """Measure the lines, and their step depth from the lines `starts`."""
    linked = axial.linked
    graph = Graph.from_pairs(len(linked.lines), *linked.contacts.lines.T)
    order = linked.lines.by_place()
    component = by_size(components(graph), order)
    faults = replace(linked.faults, rows=dict(linked.faults.rows))
    faults.add_islands(linked.rows, component, "lines")

    drawn = requested_sample(sample, seed, radii, component, slow_from=100_000)
    columns, correlations = axial_measures(graph, component, order, radii, choice=choice, sample=drawn)
    if starts:
        depth = step_depth(graph, np.array(starts, np.int64))
        columns["step_depth"] = np.where(depth < 0, np.nan, depth)
    summary = {
        "lines": graph.size,
        "links": len(graph.indices) // 2,
        "components": component.max() + 1,
        "radii": [radius.name for radius in radii],
        **correlations,
        "unlinks": unlink_summary(axial),
        **({"sampling": error_summary(columns, drawn)} if drawn else {}),
        "problems": faults.counts(),
        "input": {**axial.features.counts(), "used": graph.size},
    }
    return AxialAnalysis(linked.lines, {"component": component, **columns}, plain(summary), axial, faults)
