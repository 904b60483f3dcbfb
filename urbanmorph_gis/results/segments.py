"""Angular or metric analysis of a segment map."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.angular_measures import AngularRoutes
from urbanmorph_gis.analysis.syntax.map_edge import metres_to_rim
from urbanmorph_gis.analysis.syntax.polylines import NOISE
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.route_measures import Routes, route_measures
from urbanmorph_gis.analysis.syntax.sampling import error_summary
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.maps.segments import SegmentMap
from urbanmorph_gis.results.line_measures import LineMeasures, requested_sample, unlink_layers, unlink_summary
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.result import plain

SEGMENTS_LAYER = Layer("segments", "line", "Segments", colour_by="nain_")
SEGMENT_RADII = ("n", 800)
SEGMENT_FIGURES = {"segments": "Segments", "components": "Separate parts", "length_m": "Length (m)"}


@dataclass(frozen=True)
class SegmentAnalysis(LineMeasures):
    """The measures, and the map that they are of."""

    map: SegmentMap

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        given = self.map
        return {"segments": given.layer(self.columns), **(unlink_layers(given.axial) if given.axial else {})}


def segment_analysis(
    segment_map: SegmentMap,
    radii: Sequence[Radius],
    *,
    routing: Callable[[Segments, bool, Floats | None], Routes] = AngularRoutes,
    weight: str | None = None,
    choice: bool = True,
    starts: Sequence[int] = (),
    sample: int | None = None,
    seed: int = 0,
) -> SegmentAnalysis:
    """Measure the segments, and their step depth from any `starts`."""
    segments, faults, axial = segment_map.segments, segment_map.faults, segment_map.axial
    lines, component = segments.lines, segments.component
    routes = routing(segments, choice, None if weight is None else segment_map.weights(weight, "--weight"))
    drawn = requested_sample(sample, seed, radii, component, slow_from=routes.slow_from)
    faults.add_islands(segment_map.rows, component, "segments")
    if axial is None and len(faults.rows["isolated"]) > max(2, len(lines) / 3):
        progress.warn("Many lines meet no other. If this is an axial map, pass --from-axial.")

    measures = route_measures(routes, radii, drawn)
    if starts:
        measures["step_depth"] = routes.step_depth(np.array(starts))
    metric = [radius for radius in radii if radius.name != "n"]
    to_rim = metres_to_rim(segments) if metric else np.empty(0)
    cut_short = {radius.name: to_rim <= radius.value + NOISE for radius in metric}
    measures |= {f"cut_short_{name}": marks.astype(float) for name, marks in cut_short.items()}
    columns: dict[str, Floats | Ints] = {
        "length_m": lines.lengths,
        "component": component,
        "connectivity": segments.connectivity,
    }
    summary = {
        "segments": len(lines),
        "components": component.max() + 1,
        "length_m": lines.lengths.sum(),
        "radii": [radius.name for radius in radii],
        "cut_short": {name: marks.sum() for name, marks in cut_short.items()},
        **({"unlinks": unlink_summary(axial)} if axial else {}),
        **({"sampling": error_summary(measures, drawn)} if drawn else {}),
        "problems": faults.counts(),
        "input": segment_map.counts(),
    }
    return SegmentAnalysis(lines, {**columns, **measures}, plain(summary), segment_map)
