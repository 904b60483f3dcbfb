"""The measures of a segment map. Undefined values are NaN."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.axial_measures import ratio
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import Sample, estimate
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.graph.turns import RIGHT_ANGLE, TurnGraph, least_angle_sums

SAME_BEARING = 5e-8
"""Radians. Rounding a projected coordinate turns a piece 0.1 m long by about this much."""
MOST_AT_A_JUNCTION = 1000


def angular_measures(
    segments: Segments,
    radii: Sequence[Radius],
    *,
    choice: bool,
    weights: Floats | None,
    sample: Sample | None,
) -> dict[str, Floats]:
    """Return the columns for each radius."""
    order, component = segments.order, segments.component[segments.order]
    graph = _turn_graph(segments)
    weights = None if weights is None else weights[order]
    sizes = np.bincount(component)
    back, columns = np.argsort(order), {}
    for radius in radii:
        search = partial(least_angle_sums, graph, radius.value, choice=choice, weights=weights)
        errors: dict[str, Floats] = {}
        if radius.name == "n" and sample is not None:
            sums, errors = estimate(search, component, np.arange(len(order)), sample)
            sums["node_count"] = sizes[component].astype(float)
            sums["total_weight"] = np.bincount(component, weights)[component].astype(float)
        else:
            sums = search(None)
            _check_reach(radius, sums["node_count"][component == 0])
        measures = _measures(sums, choice, weights is not None)
        measures |= {
            f"{name}_se": errors[name]
            for name in ("total_depth", "choice")
            if name in errors and name in measures
        }
        for name, values in measures.items():
            if name not in ("node_count", "total_weight"):
                values[sizes[component] == 1] = np.nan
            columns[f"{name}_{radius.name}"] = values[back]
    return columns


def _measures(sums: dict[str, Floats], choice: bool, weighted: bool) -> dict[str, Floats]:
    count = sums["node_count"]
    # A segment that reaches no other has no depth to speak of, and the offsets in NAIN would hide that.
    depth = np.where(count > 1, sums["total_depth"], np.nan)
    measures = {
        "node_count": count,
        "total_depth": depth,
        "integration": ratio(count**2, depth),
        "nain": count**1.2 / (depth + 2),
    }
    if choice:
        measures["choice"] = sums["choice"].round(9)
        measures["nach"] = np.log(measures["choice"] + 1) / np.log(depth + 3)
    if weighted:
        measures["total_weight"] = sums["total_weight"]
        measures["weighted_depth"] = np.where(count > 1, sums["weighted_depth"], np.nan)
        measures["weighted_integration"] = ratio(sums["total_weight"] ** 2, sums["weighted_depth"])
        if choice:
            measures["weighted_choice"] = sums["weighted_choice"]
    return measures


def _check_reach(radius: Radius, counts: Floats) -> None:
    """Warn of a radius that says nothing on the main network, whose node counts are given."""
    if radius.name == "n" or len(counts) < 2:
        return
    if (share := counts.mean() / len(counts)) >= 0.95:
        extent = "the whole map" if share == 1 else f"nearly the whole map ({share:.1%} of all pairs)"
        progress.warn(
            f"The radius {radius.name} m covers {extent}, so it says no more than radius n. "
            "Use a smaller radius or a larger map, and check the map's units."
        )
    elif np.median(counts) == 1:
        progress.warn(
            f"Within the radius {radius.name} m most segments reach no other, and get NULL. "
            "Radii here are metres, not steps: try 400 or 800."
        )


def _turn_graph(segments: Segments) -> TurnGraph:
    lines, order = segments.lines, segments.order
    if (busiest := np.bincount(segments.ends.ravel()).max()) > MOST_AT_A_JUNCTION:
        raise LimitError(
            f"{busiest:,} segments meet at one junction; the limit is {MOST_AT_A_JUNCTION:,}. "
            "Check that --snap suits the map's units."
        )
    bearings = whole_bearings(segments.directions)
    line = lines.line[lines.pieces]
    turns = np.abs((np.diff(bearings) + 2 * RIGHT_ANGLE) % (4 * RIGHT_ANGLE) - 2 * RIGHT_ANGLE)
    first = lines.offsets - np.arange(len(lines) + 1)
    bends = np.add.reduceat(np.append(turns * (line[1:] == line[:-1]), 0), first[:-1])
    headings = np.column_stack([bearings[first[:-1]], bearings[first[1:] - 1] + 2 * RIGHT_ANGLE])
    _, met, junction = np.unique(segments.ends[order].ravel(), return_index=True, return_inverse=True)
    return TurnGraph.of(met[junction].reshape(-1, 2), headings[order], bends[order], lines.lengths[order])


def whole_bearings(directions: Floats) -> Ints:
    """Bearings in whole angle units, such that pieces drawn parallel or square are exactly so.

    Rounding each alone would let float noise break ties between routes, differently as the map is rotated.
    So bearings are measured from the longest piece, and those that agree but for noise are rounded as one.

    >>> (whole_bearings(np.array([[3, 3], [-1, 1 + 1e-9], [1, 0]])) / RIGHT_ANGLE).tolist()
    [0.0, 1.0, -0.5]
    """
    squares = (directions**2).sum(axis=1)
    angles = np.arctan2(directions[:, 1], directions[:, 0]) / (np.pi / 2)
    longest = angles[squares >= squares.max() * (1 - 1e-9)]
    seam = 0.3719  # Where quarter turns wrap round: far from the angles of any regular plan.
    quarters, within = np.divmod(angles - longest[np.argmin(longest % 1)] + seam, 1)
    order = np.argsort(within)
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(np.diff(within[order], prepend=0) > SAME_BEARING / (np.pi / 2))
    agreed = np.bincount(group, within * squares)[group] / np.bincount(group, squares)[group]
    return np.asarray(quarters * RIGHT_ANGLE + np.rint((agreed - seam) * RIGHT_ANGLE), np.int64)
