"""Visibility graph analysis of a plan's open space."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.axial_measures import r_squared
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.sampling import Sample
from urbanmorph_gis.analysis.visibility.fill import Fill, filled
from urbanmorph_gis.analysis.visibility.isovists import isovists
from urbanmorph_gis.analysis.visibility.lattice import Lattice, lattice_in
from urbanmorph_gis.analysis.visibility.measures import Columns, VisibilityGraph
from urbanmorph_gis.analysis.visibility.sizing import Job
from urbanmorph_gis.analysis.visibility.space import narrow_passages
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.raster_data import Raster
from urbanmorph_gis.maps.bands import raster_of
from urbanmorph_gis.maps.open_space import OpenSpace
from urbanmorph_gis.toolkit.styles import CELL_SIZE, band_style

PATH_KINDS = ("metric", "angular")
_WHOLE_NUMBERS = ("connectivity", "node_count", "step_depth", "through_vision")


@dataclass(frozen=True)
class Visibility:
    """The cells and their `columns`; and the middles and `widths` of the `passages` narrower than a cell."""

    plan: OpenSpace
    fill: Fill
    columns: Columns
    passages: Floats
    widths: Floats
    sampling: dict[str, Any]

    @property
    def shown(self) -> str:
        """The measure to show first."""
        return next(name for name in self.columns if name.startswith("integration_"))

    @property
    def summary(self) -> dict[str, Any]:
        degree, main = self.columns["connectivity"], self.fill.component == 0
        overall = self.columns.get("integration_n", np.full(len(degree), np.nan))
        return {
            "cells": len(degree),
            "cell_m": self.fill.lattice.cell,
            "links": int(degree.sum()) // 2,
            "components": self.fill.component.max() + 1,
            "radii": [
                name.removeprefix("node_count_") for name in self.columns if name.startswith("node_count_")
            ],
            "intelligibility": r_squared(degree[main], overall[main]),
            "narrow_passages": len(self.widths),
            "cut_off_cells": len(self.fill.cut_off),
            **({"sampling": self.sampling} if self.sampling else {}),
            **self.plan.details,
        }

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        inputs, lattice, cut_off = self.plan.inputs, self.fill.lattice, self.fill.cut_off
        columns = {
            name: _whole(values) if name.startswith(_WHOLE_NUMBERS) else values
            for name, values in self.columns.items()
        }
        cells = inputs.layer(
            shapely.points(lattice.centres), "point", {"component": self.fill.component, **columns}
        )
        cells.attrs[CELL_SIZE] = lattice.cell / (inputs.unit if cells.crs is None else 1)
        remarks = {
            "kind": pd.array(["passage"] * len(self.widths) + ["cut_off"] * len(cut_off), "string"),
            "width_m": np.r_[self.widths, np.full(len(cut_off), np.nan)],
        }
        narrow = inputs.layer(shapely.points(np.vstack([self.passages, cut_off])), "point", remarks)
        return {"cells": cells, "narrow": narrow, "open_space": self.plan.layer()}

    def raster(self) -> Raster:
        # QGIS complains of a band that does not vary, if it is among the first three.
        names = sorted(self.columns, key=lambda name: (name != self.shown, name.startswith("node_count")))
        lattice = self.fill.lattice
        bands = {name: lattice.band(self.columns[name]) for name in names}
        bands["component"] = lattice.band(self.fill.component.astype(float))
        style = band_style(self.columns[self.shown][self.fill.component == 0], self.shown)
        return replace(raster_of(self.plan.inputs, lattice.grid, bands, nodata=np.nan), style=style)


def visibility_of(
    plan: OpenSpace,
    cell: float | None,
    radii: Sequence[Radius],
    measures: Collection[str],
    *,
    reach: float,
    places: Features | None,
    sample: Sample | None,
) -> Visibility:
    """Measure the cells, and their step depth from `places` or else from the plan's start."""
    area, perimeter = float(shapely.area(plan.polygons).sum()), float(shapely.length(plan.polygons).sum())
    whole_map = any(radius.name == "n" for radius in radii)
    job = Job(plan.space, area, perimeter, reach, whole_map, measures, sample.origins if sample else None)
    cell = cell or job.usual_cell()
    job.check(cell)
    lattice = lattice_in(plan.space, cell)
    if not len(lattice):
        raise InputError(f"No cell of {cell:g} m has its centre in the open space. Give a smaller --cell.")
    fill = filled(lattice, plan.start)
    lattice = fill.lattice
    passages, widths = narrow_passages(plan.space, cell)
    _warn_of_gaps(fill, len(widths))
    if sample is not None and sample.origins >= np.count_nonzero(fill.component == 0):
        progress.note("The sample is as large as the graph, so the results are exact.")
        sample = None
    starts = _starts(lattice, places, plan.start)

    graph = VisibilityGraph.of(fill, reach)
    columns = {"connectivity": graph.degree.astype(float), **graph.depths(radii, measures, sample)}
    if "through-vision" in measures:
        columns["through_vision"] = graph.through_vision()
    if "isovist" in measures:
        columns |= isovists(plan.space, lattice.centres, lattice.triangles, reach)[0]
    kinds = [kind for kind in PATH_KINDS if kind in measures]
    for kind in kinds:
        columns |= graph.mean_cost(kind, sample)
    if starts is not None:
        columns |= graph.steps_from(starts, kinds if places is None else PATH_KINDS)
    return Visibility(plan, fill, columns, passages, widths, _errors(columns, sample) if sample else {})


def _whole(values: Floats) -> Any:
    whole = np.nan_to_num(values).astype(np.int64)
    return pd.arrays.IntegerArray(whole, np.isnan(values)) if np.isnan(values).any() else whole


def _starts(lattice: Lattice, places: Features | None, start: Floats | None) -> Ints | None:
    if places is None:
        return None if start is None else lattice.nearest(start)
    cells, farthest = lattice.cells_of(places.geometries)
    if farthest > 2 * lattice.cell:
        progress.warn(
            f"{places.name} has a feature {farthest:,.3g} m from the nearest cell, from which step depth is "
            "counted all the same."
        )
    return cells


def _warn_of_gaps(fill: Fill, passages: int) -> None:
    cells, cut_off, cell = len(fill.lattice), len(fill.cut_off), fill.lattice.cell
    said = [f"Passages narrower than a cell of {cell:g} m: {passages:,}."] if passages else []
    if cut_off:
        said += [
            f"Cells that lie beyond too narrow a passage, and are left out: {cut_off:,}, or "
            f"{cut_off / (cells + cut_off):.1%} of all."
        ]
    if said:
        progress.warn(
            " ".join(said) + " The `narrow` layer shows them. To take them in, give a smaller --cell."
        )
    if parts := fill.component.max():
        progress.warn(
            f"The open space is in {parts + 1:,} parts that do not connect, and the measures of one cannot "
            "be compared with another's. To use one part, give a point in it with --start X,Y."
        )


def _errors(columns: Columns, sample: Sample) -> dict[str, Any]:
    """The median relative standard error of each estimate, which the user is told too."""
    errors = {}
    for name in (name for name in columns if "depth_se" in name):
        estimated = name.replace("depth_se", "depth")
        counted = columns[name] > 0
        shares = columns[name][counted] / columns[estimated][counted]
        errors[estimated] = float(np.median(shares)) if len(shares) else 0.0
    progress.warn(
        f"Depths over the whole map are estimated from {sample.origins:,} origins. "
        "The median standard error is "
        + ", ".join(f"{error:.2%} for {name}" for name, error in errors.items())
        + "."
    )
    return {
        "origins": sample.origins,
        "seed": sample.seed,
        **{f"{name}_error": errors[name] for name in errors},
    }
