"""The `syntax` tool."""

from collections.abc import Sequence
from typing import Annotated

from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import Crs, Encoding, LayerName, Lines, Option, Seed, Source
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools._syntax_options import (
    UNLINKS_LAYER,
    Gap,
    NoChoice,
    SampleSize,
    UnlinkDistance,
    Unlinks,
)


@tool(
    "Axial analysis",
    group="Space syntax",
    layers=[Layer("axial", "line", "Axial lines", colour_by="integration_"), UNLINKS_LAYER],
    figures={
        "lines": "Lines measured",
        "components": "Separate parts",
        "intelligibility": "Intelligibility (R²)",
        "synergy": "Synergy (R²)",
        "unlinks.applied": "Unlinks applied",
        "unlinks.unmatched": "Unlinks unmatched",
    },
)
def syntax(
    source: Lines,
    *,
    radii: Sequence[str | float] = ("n", 3),
    unlinks: Unlinks = None,
    no_choice: NoChoice = False,
    step_from: Annotated[Source | None, Option("vector", geometry=("point", "line"))] = None,
    step_where: Annotated[str | None, Option(advanced=True)] = None,
    sample: SampleSize = None,
    seed: Seed = 0,
    gap: Gap = 0.0,
    unlink_distance: UnlinkDistance = 5.0,
    layer: LayerName = None,
    encoding: Encoding = None,
    crs: Crs = None,
) -> Result:
    """Measure the connectivity, integration and choice of axial lines, as depthmapX defines them.

    Lines that touch or cross are one step apart. Integration is high where the other lines are few steps
    away; choice is high where many shortest routes pass. Every row comes back with its fields. What cannot
    be measured is NULL, and the `problem` field marks invalid, duplicate, tiny and cut-off lines.
    For street centre lines use `angular`, or draw their axial map with `axial`.

    Args:
        source: Axial lines.
        radii: How many steps out to count, such as n,3. Radius n is the whole map.
        step_from: Adds `step_depth`, counted from these lines, or from the lines nearest these points.
        step_where: Adds `step_depth`, counted from the rows with these values of a field, such as id=4,17.

    Examples:
        >>> import geopandas, shapely
        >>> comb = shapely.linestrings([[[0, 0], [90, 0]], [[20, -5], [20, 50]], [[70, -5], [70, 50]]])
        >>> syntax(geopandas.GeoSeries(comb), crs="none").axial.total_depth_n.tolist()
        [2.0, 3.0, 3.0]
    """
    import numpy as np

    from urbanmorph_gis.analysis.syntax.axial_measures import axial_measures
    from urbanmorph_gis.analysis.syntax.faults import by_size
    from urbanmorph_gis.analysis.syntax.radii import parse_radii
    from urbanmorph_gis.analysis.syntax.sampling import error_summary
    from urbanmorph_gis.graph.csr import Graph, components
    from urbanmorph_gis.graph.depths import step_depth
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools._chosen_lines import chosen_lines
    from urbanmorph_gis.tools._syntax import read_axial, requested_sample, spread_over_rows

    steps = parse_radii(radii, steps=True)
    inputs = Inputs(crs=crs, encoding=encoding)
    given = read_axial(inputs, source, unlinks, layer=layer, gap=gap, unlink_distance=unlink_distance)
    axial, features = given.map, given.features
    starts = chosen_lines(inputs, given, step_from, step_where)
    graph = Graph.from_pairs(len(axial.lines), *axial.contacts.lines.T)
    order = axial.lines.by_place()
    component = by_size(components(graph), order)
    axial.faults.add_islands(axial.rows, component, "lines")

    drawn = requested_sample(sample, seed, steps, component, slow_from=100_000)
    columns, correlations = axial_measures(graph, component, order, steps, choice=not no_choice, sample=drawn)
    if len(starts):
        depth = step_depth(graph, starts)
        columns["step_depth"] = np.where(depth < 0, np.nan, depth)
    fields = spread_over_rows({"component": component, **columns}, axial.rows, len(features.table))
    return Result(
        {
            "lines": graph.size,
            "links": len(graph.indices) // 2,
            "components": component.max() + 1,
            "radii": [radius.name for radius in steps],
            **correlations,
            "unlinks": given.unlink_summary(),
            **({"sampling": error_summary(columns, drawn)} if drawn else {}),
            "problems": axial.faults.counts(),
            "input": {**features.counts(), "used": graph.size},
        },
        layers={
            "axial": features.with_columns({**fields, "problem": axial.faults.labels()}),
            **given.unlink_layers(inputs),
        },
    )
