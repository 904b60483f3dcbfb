"""What the analyses of axial lines and of segments share: sampling and unlinks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.polylines import Polylines
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import Sample
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.maps.axial import AxialMap, unlink_points
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.parameters import Option

UNLINKS_LAYER = Layer("unlinks", "point", "Unlinks", colour_by="status", ramp="categories")
NoChoice = Annotated[bool, Option(help="Leave out choice, to save time.", label="Leave out choice")]
Weight = Annotated[
    str | None,
    Option(
        help="Add measures weighted by 'length', or by a field of amounts such as residents.",
        label="Weight",
        parent="source",
        presets=(("Weight by length", "length"),),
    ),
]
SampleSize = Annotated[
    int | None,
    Option(
        help="Estimate radius n from this many origins, on a map too large to finish; 1000 is a good start. "
        "Standard errors come with the estimates. Other radii stay exact.",
        minimum=10,
        advanced=True,
    ),
]


@dataclass(frozen=True)
class LineMeasures:
    """The lines that were measured, a value of each column for each of them, and the figures."""

    lines: Polylines
    columns: dict[str, Floats | Ints]
    summary: dict[str, Any]


def unlink_summary(axial: AxialMap) -> dict[str, int]:
    """How many unlinks were applied, and how many were not."""
    applied = axial.linked.unlinks.applied
    return {"applied": int(applied.sum()), "unmatched": int((~applied).sum())}


def unlink_layers(axial: AxialMap) -> dict[str, gpd.GeoDataFrame]:
    """The `unlinks` layer, if there are any: what became of each."""
    if axial.unlinks is None:
        return {}
    outcome, (points, rows) = axial.linked.unlinks, unlink_points(axial.unlinks)
    parted = np.where(outcome.lines >= 0, axial.linked.rows[outcome.lines], np.nan)
    reason = np.where(outcome.ambiguous, "more than two lines cross here", "no crossing near")
    columns = {
        "status": np.where(outcome.applied, "applied", "unmatched"),
        "reason": pd.Series(reason).mask(outcome.applied),
        "distance_m": outcome.distances,
        "row_a": pd.array(parted[:, 0], dtype="Int64"),
        "row_b": pd.array(parted[:, 1], dtype="Int64"),
    }
    return {"unlinks": axial.inputs.layer(points, "point", columns, fields_of=(axial.unlinks, rows))}


def requested_sample(
    size: int | None, seed: int, radii: Sequence[Radius], component: Ints, *, slow_from: int
) -> Sample | None:
    """The sample to draw, or None if none was asked for or it would save nothing.

    From `slow_from` connected lines radius n takes minutes, and sampling is suggested.
    """
    largest, whole_map = np.bincount(component).max(), any(radius.name == "n" for radius in radii)
    if size is None:
        if whole_map and largest >= slow_from:
            progress.note(
                f"Radius n on {largest:,} lines is slow: its time grows with the square of the map. "
                "To estimate it instead, pass --sample 1000."
            )
        return None
    if not whole_map:
        raise InputError("--sample applies to radius n only. Add n to --radii, or leave --sample out.")
    sample = Sample(size, seed)
    if largest > sample.origins:
        return sample
    progress.note("The sample is as large as the map, so radius n is exact.")
    return None
