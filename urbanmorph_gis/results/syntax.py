"""Axial analysis of an axial map."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from urbanmorph_gis.analysis.syntax.axial_measures import axial_measures
from urbanmorph_gis.analysis.syntax.faults import Faults, by_size
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import error_summary
from urbanmorph_gis.analysis.syntax.unlink_field import UNLINKS_FIELD, field_values
from urbanmorph_gis.graph.csr import Graph, components
from urbanmorph_gis.graph.depths import step_depth
from urbanmorph_gis.maps.axial import AxialMap, unlinks_field
from urbanmorph_gis.maps.columns import over_rows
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
        features, linked = self.axial.features, self.axial.linked
        fields = {
            **over_rows(self.columns, linked.rows, self.faults.size, ("step_depth",)),
            "problem": self.faults.labels(),
        }
        if self.axial.unlinks and linked.field_points is None:
            # The lines carry on the unlinks that points gave, in place of any that they came with.
            if old := unlinks_field(features):
                features = replace(features, table=features.table.drop(columns=old))
            lines = np.full(self.faults.size, None, dtype=object)
            lines[linked.rows] = linked.lines.geometries()
            pairs = linked.rows[linked.unlinks.lines[linked.unlinks.applied]]
            fields[UNLINKS_FIELD] = pd.array(field_values(lines, pairs), "string")
        return {"axial": features.with_columns(fields), **unlink_layers(self.axial)}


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
