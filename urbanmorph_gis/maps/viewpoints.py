"""Where people stand: at points, or at steps along routes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.io.features import Features

MAX_VIEWPOINTS = 100_000


@dataclass(frozen=True, eq=False)
class Viewpoints:
    """Points in metres, in order. An input row with no usable geometry has one too, which is None.

    Attributes:
        source: The input, and the position in it of each point's row.
        headings: On a route, the direction of travel in degrees anticlockwise from east.
        columns: What else a result should say of each.
    """

    points: Geometries
    source: tuple[Features, Ints] | None = None
    headings: Floats | None = None
    columns: dict[str, Any] = field(default_factory=dict)

    def directions_in(self, name: str) -> Floats:
        """The numbers in a field of the input; NaN where there is none."""
        if self.source is None:
            raise InputError("--direction-field needs a layer with fields. Give --direction instead.")
        features, rows = self.source
        given = features.field(name, "--direction-field")
        by_row = np.full(len(features.table), np.nan)
        by_row[features.rows] = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
        if not np.isfinite(by_row).any():
            raise InputError(
                f"{features.name}: {name} has no numbers. Give --direction-field one in degrees."
            )
        return np.asarray(by_row[rows])


def at_points(features: Features) -> Viewpoints:
    """One for each point."""
    if len(features.geometries) > MAX_VIEWPOINTS:
        raise LimitError(
            f"{features.name} has {len(features.geometries):,} points, past the limit of {MAX_VIEWPOINTS:,}. "
            "Split them, or run `visibility` with --measures isovist."
        )
    rows, place = _every_row(features, features.rows)
    points = np.append(features.geometries, np.array([None]))[place]
    return Viewpoints(points, (features, rows), None, {"source_row": rows})


def along_routes(features: Features, step: float) -> Viewpoints:
    """One at the start of each line, then one at every `step` metres. A row's lines are one walk."""
    lengths = shapely.length(features.geometries)
    if lengths.sum() / step > MAX_VIEWPOINTS:
        raise LimitError(
            f"Steps of {step:g} m make {lengths.sum() / step:,.0f} viewpoints, past the limit of "
            f"{MAX_VIEWPOINTS:,}. Use --step {1.06 * lengths.sum() / MAX_VIEWPOINTS:.2g} or more."
        )
    counts = (lengths / step + 1e-6).astype(np.int64) + 1
    line = np.repeat(np.arange(len(lengths)), counts)
    along = np.minimum((np.arange(len(line)) - (np.cumsum(counts) - counts)[line]) * step, lengths[line])
    # At a bend, the walker faces the way ahead.
    hair = np.minimum(step, lengths[line]) / 1000
    behind = np.minimum(along, lengths[line] - hair)
    points, tails, heads = shapely.line_interpolate_point(
        features.geometries[line], [along, behind, behind + hair]
    )
    east, north = (shapely.get_coordinates(heads) - shapely.get_coordinates(tails)).T
    earlier = np.cumsum(lengths) - lengths
    along += (earlier - earlier[np.searchsorted(features.rows, features.rows)])[line]

    rows, place = _every_row(features, features.rows[line])
    headings, along = (
        np.append(values, np.nan)[place] for values in (np.degrees(np.arctan2(north, east)), along)
    )
    points = np.append(points, np.array([None]))[place]
    return Viewpoints(points, (features, rows), headings, {"source_row": rows, "along_m": along})


def _every_row(features: Features, rows: Ints) -> tuple[Ints, Ints]:
    """`rows` with the missing ones put in, and the place of each in `rows`, or -1."""
    missing = np.setdiff1d(np.arange(len(features.table)), rows)
    order = np.argsort(np.r_[rows, missing], kind="stable")
    return np.r_[rows, missing][order], np.where(order < len(rows), order, -1)
