"""An axial map from each kind of input that is already read: shared by `axial` and `analyse`."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.axial import open_space
from urbanmorph_gis.analysis.axial.cells import space_of_cells
from urbanmorph_gis.analysis.axial.centre_lines import axial_lines_on_streets
from urbanmorph_gis.analysis.axial.fewest import fewest_lines
from urbanmorph_gis.analysis.axial.mesh import check_size
from urbanmorph_gis.analysis.axial.rank_fit import rank_fit
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.errors import InputError, concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.regions import CORNERS_TOO, without_specks
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools._rasters import Plan
from urbanmorph_gis.tools._streets import StreetMap
from urbanmorph_gis.tools.axial import DEFAULT_COVERAGE, DEFAULT_WIDTH

_NO_UNLINKS = np.empty((0, 2))
_WIDEST = 10  # times the usual distance between junctions


def read_boundary(inputs: Inputs, boundary: Any) -> Geometries | None:
    """The study area in metres, if one is given."""
    return None if boundary is None else inputs.read(boundary, "polygon", prefer="boundary").geometries


def from_polygons(
    inputs: Inputs,
    features: Features,
    boundary: Geometries | None = None,
    *,
    solid: bool = True,
    gap: float | None = None,
    coverage: float = DEFAULT_COVERAGE,
    seed: int = 0,
) -> Result:
    """The map of the space between solid polygons, or within open ones."""
    with concerning(features.name):
        if boundary is None:
            # Merging removes party walls, but hardly three corners in four.
            check_size(int(shapely.get_num_coordinates(features.geometries).sum()), allowance=4)
        with progress.task("Finding the open space"):
            if solid:
                in_metres = inputs.frame.crs is not None
                space = open_space.from_solids(features.geometries, boundary, gap, in_metres=in_metres)
            else:
                space = open_space.from_open(features.geometries, boundary)
        drawn = fewest_lines(space, coverage=coverage, seed=seed)
    _warn_of_parts(space, drawn.ends)
    kind = "solid_polygons" if solid else "open_polygons"
    details = {"drawn_from": kind, "in_view": drawn.in_view, "input": features.counts()}
    return _result(inputs, drawn.ends, _NO_UNLINKS, space, details)


def from_plan(
    inputs: Inputs,
    plan: Plan,
    boundary: Geometries | None = None,
    *,
    diagonals: bool = False,
    min_area: float = 0.0,
    coverage: float = DEFAULT_COVERAGE,
    seed: int = 0,
) -> Result:
    """The map of a raster's open cells."""
    grid = plan.grid
    cells = without_specks(plan.open, plan.valid, math.ceil(min_area / grid.cell**2))
    if boundary is not None:
        cells = cells & burn.polygons(grid, boundary)
    if not cells.any():
        raise InputError(f"{plan.name} has no open cell left. Check --boundary and --min-area.")
    with concerning(plan.name):
        space = space_of_cells(cells, diagonals=diagonals)
        drawn = fewest_lines(space, coverage=coverage, seed=seed, on_cells=True)
    if len(space) > 1 and (cut_off := len(space) - ndimage.label(cells, CORNERS_TOO)[1]):
        progress.warn(
            f"{plan.name}: pieces of open space that meet others only at a cell's corner are taken as "
            f"separate: {cut_off:,}. If these are streets one cell wide, pass --diagonals."
        )
    _warn_of_parts(space, drawn.ends)
    ends = grid.to_metres(drawn.ends.reshape(-1, 2) + 0.5)
    space = shapely.transform(space, lambda cells: grid.to_metres(cells + 0.5))
    details = {"drawn_from": "raster", "in_view": drawn.in_view, "cell_m": grid.cell}
    return _result(inputs, ends, _NO_UNLINKS, space, details)


def clipped(features: Features, boundary: Geometries | None) -> Features:
    """The parts of the lines that lie inside the boundary."""
    if boundary is None:
        return features
    inside = shapely.clip_by_rect(
        features.geometries, *(shapely.total_bounds(boundary) + np.array([-1, -1, 1, 1]))
    )
    parts, owner = shapely.get_parts(
        shapely.intersection(inside, shapely.union_all(boundary)), return_index=True
    )
    kept = shapely.length(parts) > 0
    if not kept.any():
        raise InputError(
            f"None of {features.name} lies inside the boundary. Check the two files and their CRS."
        )
    return replace(features, geometries=parts[kept], rows=features.rows[owner[kept]])


def from_streets(town: StreetMap, *, width: float = DEFAULT_WIDTH) -> Result:
    """The map that follows clean centre lines."""
    name = town.features.name
    streets = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(town.lines)))
    usual = float(shapely.length(streets).mean())
    if width > _WIDEST * usual:
        raise InputError(
            f"{name}: a width of {width:g} m would swallow streets that run {usual:.3g} m between junctions. "
            "Give a smaller --width, or check the CRS."
        )
    if width > usual:
        progress.warn(
            f"{name}: streets run only {usual:.3g} m between junctions, so a width of {width:g} m merges "
            "many of them. Give a smaller --width, or check the CRS."
        )
    if len(streets) > 1 and shapely.is_closed(streets).all():
        progress.warn(
            f"{name} holds only closed rings, which are read as streets. "
            "If they are the outlines of buildings, convert them to polygons."
        )
    joined = axial_lines_on_streets(town.network, width)
    space = shapely.buffer(shapely.simplify(streets, width / 50), width / 2, quad_segs=3)
    details = {
        "drawn_from": "centre_lines",
        "in_view": None,
        "width_m": width,
        "input": town.features.counts(),
    }
    return _result(town.inputs, joined.ends, joined.unlinks, space, details)


def _warn_of_parts(space: Geometries, ends: Floats) -> None:
    if len(space) > 1:
        used = len(np.unique(shapely.STRtree(space).nearest(shapely.points((ends[:, :2] + ends[:, 2:]) / 2))))
        small = f" Too small to get a line: {len(space) - used:,}." if used < len(space) else ""
        progress.warn(f"The open space is in {len(space):,} parts that do not connect.{small}")


def _result(
    inputs: Inputs, ends: Floats, unlinks: Floats, space: Geometries, details: Mapping[str, Any]
) -> Result:
    lines = shapely.linestrings(ends.reshape(-1, 2, 2))
    lengths = shapely.length(lines)
    fit = rank_fit(lengths)
    return Result(
        {
            "lines": len(lines),
            "length_m": lengths.sum(),
            "unlinks": len(unlinks),
            "alpha": fit.alpha,
            "z_alpha": fit.z_alpha,
            "fit": asdict(fit),
            **details,
        },
        layers={
            "axial": inputs.layer(lines, "line", {"rank": np.arange(1, len(lines) + 1), "length_m": lengths}),
            "unlinks": inputs.layer(shapely.points(unlinks), "point"),
            "open_space": inputs.layer(space, "polygon", {"area_m2": shapely.area(space)}),
        },
    )
