"""The measures of an axial map, by depthmapX's conventions. Undefined values are NaN."""

from collections.abc import Sequence

import numpy as np

from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import Sample, estimate
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.graph.choice import choice_within
from urbanmorph_gis.graph.csr import Graph
from urbanmorph_gis.graph.depths import depths_within

SYNERGY_RADIUS = 3


def axial_measures(
    graph: Graph,
    component: Ints,
    order: Ints,
    radii: Sequence[Radius],
    *,
    choice: bool,
    sample: Sample | None,
) -> tuple[dict[str, Floats], dict[str, float | None]]:
    """Return the columns, and the intelligibility and synergy of component 0.

    `order` lists the lines by place, for sampling.
    """
    n = graph.size
    steps = {radius.name: int(min(radius.value, n + SYNERGY_RADIUS)) for radius in radii}
    exact = sorted({limit for name, limit in steps.items() if name != "n" or sample is None})
    limits = sorted({2, SYNERGY_RADIUS, *exact})
    counts, totals = (
        dict(zip(limits, table.astype(float), strict=True)) for table in depths_within(graph, limits)
    )
    choices = dict(zip(exact, choice_within(graph, exact), strict=True)) if choice and exact else {}

    degree = graph.degree.astype(float)
    columns = {
        "connectivity": degree,
        "control": np.bincount(graph.tails, 1 / degree[graph.indices], n).astype(float),
        "controllability": ratio(degree, counts[2] - 1),
    }
    for name, limit in steps.items():
        errors: dict[str, Floats] = {}
        if name == "n" and sample is not None:
            count = np.bincount(component)[component].astype(float)
            sums, errors = estimate(
                lambda origins: _sums_from(graph, origins, choice), component, order, sample
            )
            sums["total_depth"] = np.maximum(sums["total_depth"], count - 1)
        else:
            count, sums = counts[limit], {"total_depth": totals[limit]}
            if choice:
                sums["choice"] = choices[limit]
        measures = {"node_count": count, **depth_measures(count, sums["total_depth"])}
        if choice:
            # Sharing among ties leaves noise in the last digits, which would turn 2 into 1.9999999999999996.
            measures["choice"] = sums["choice"].round(9)
        measures |= {f"{measure}_se": error for measure, error in errors.items()}
        columns |= {f"{measure}_{name}": values for measure, values in measures.items()}
    for name, values in columns.items():
        if not name.startswith(("connectivity", "node_count")):
            values[degree == 0] = np.nan

    main = component == 0
    overall = columns.get("integration_n", np.full(n, np.nan))[main]
    local = depth_measures(counts[SYNERGY_RADIUS], totals[SYNERGY_RADIUS])["integration"]
    return columns, {
        "intelligibility": r_squared(degree[main], overall),
        "synergy": r_squared(local[main], overall),
    }


def _sums_from(graph: Graph, origins: Ints, choice: bool) -> dict[str, Floats]:
    sums = {"total_depth": depths_within(graph, [graph.size], origins)[1][0].astype(float)}
    if choice:
        sums["choice"] = choice_within(graph, [graph.size], origins)[0]
    return sums


def depth_measures(count: Floats, total: Floats) -> dict[str, Floats]:
    """Mean depth, relative asymmetry and Hillier and Hanson's integration.

    >>> {name: round(float(v[0]), 3) for name, v in depth_measures(np.array([5.0]), np.array([10.0])).items()}
    {'total_depth': 10.0, 'mean_depth': 2.5, 'ra': 1.0, 'rra': 2.841, 'integration': 0.352}
    """
    mean = ratio(total, count - 1)
    asymmetry = ratio(2 * (mean - 1), count - 2)
    diamond = ratio(2 * (count * (np.log2((count + 2) / 3) - 1) + 1), (count - 1) * (count - 2))
    return {
        "total_depth": total.copy(),
        "mean_depth": mean,
        "ra": asymmetry,
        "rra": ratio(asymmetry, diamond),
        "integration": ratio(diamond, asymmetry),
    }


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and NaN where `bottom` is not positive."""
    return np.asarray(np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0))


def r_squared(x: Floats, y: Floats) -> float | None:
    """The squared correlation over the rows where both are defined; None if either does not vary."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if len(x) < 3 or any(np.ptp(values) <= 1e-12 * values.max() for values in (x, y)):
        return None
    return float(np.corrcoef(x, y)[0, 1] ** 2)
