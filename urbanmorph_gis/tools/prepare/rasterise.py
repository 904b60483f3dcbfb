"""The `rasterise` tool."""

from typing import Annotated, Unpack

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.axial.cover import warn_of_one_solid
from urbanmorph_gis.analysis.axial.ground import Ground
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.maps.bands import raster_of, use_grid_frame
from urbanmorph_gis.maps.likeness import warn_of_walls
from urbanmorph_gis.maps.plan import ShapeOptions, read_vector_plan
from urbanmorph_gis.maps.streets import warn_of_street_options
from urbanmorph_gis.maps.ways import chosen_ways
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.fidelity import Losses, losses
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import region_at
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import AnyMap, Field, Metres
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

_OUTSIDE = 255
_PALETTE = {0: ("Solid", "#404040"), 1: ("Open", "#ffffff")}


@tool(
    "Rasterise streets or buildings",
    output="raster",
    figures={
        "open_cells": "Open cells",
        "solid_cells": "Solid cells",
        "cell_m": "Cell size (m)",
        "columns": "Columns",
        "rows": "Rows",
        "closed_passages": "Passages closed by the cell size",
    },
    shown="source boundary streets exclude cell width width_field lines polygons",
)
def rasterise(
    source: AnyMap,
    *,
    cell: Metres = 1.0,
    width: Annotated[float, Option(unit="m", minimum=0, maximum=10_000)] = 5.0,
    width_field: Field = None,
    **reading: Unpack[ShapeOptions],
) -> Result:
    """Turn centre lines, buildings or open space into a GeoTIFF of open (1) and solid (0) cells.

    A centre line stays connected at any cell size. With polygons, a cell takes what lies at its middle, and
    you are warned of every passage that this closes. Cells outside the boundary have no data.

    Args:
        source: Street centre lines, polygons or a plan of walls.
        cell: The side of a cell.
        width: The width of a street drawn from a centre line.
        width_field: The field that holds each street's width in metres. Rows without one get --width.
        boundary: The outline of the plan. By default, a rectangle round the input.

    Examples:
        >>> from urbanmorph_gis import sample_path
        >>> rasterise(sample_path(), cell=2).raster.names
        ('open',)
    """
    plan = read_vector_plan(source, reading)
    inputs, features, on_streets = plan.inputs, plan.features, plan.polygons is None
    if on_streets and reading["lines"] is None:
        warn_of_walls(features)
    if on_streets:
        features = chosen_ways(features, reading)
    else:
        warn_of_street_options(reading, "a plan")
    if reading["gap"] is not None and plan.loose_walls is None:
        progress.warn("--gap has no effect here without --lines walls.")
    shapes = features.geometries if plan.polygons is None else plan.polygons
    start = None if on_streets or plan.start is None else shapely.points([plan.start])
    given = (shapes, plan.boundary, plan.loose_walls, start, plan.ground.excluded, plan.ground.streets)
    shapes, outline, walls, start, *limits = use_grid_frame(
        inputs, *(shapes[:0] if some is None else some for some in given)
    )
    widths = _widths(features, width, width_field) if on_streets else np.zeros(1)
    if width_field is not None and not on_streets:
        progress.warn(f"{features.name} holds no centre lines, so --width-field is ignored.")
    # Without a boundary, a rim of two cells keeps the way round the outermost buildings open.
    margin = 0 if len(outline) else widths.max() / 2 + 2 * cell
    grid = Grid.covering(shapely.total_bounds(outline if len(outline) else shapes), cell, margin=margin)
    inside = burn.polygons(grid, outline) if len(outline) else np.ones(grid.shape, bool)

    if on_streets:
        open_cells = burn.lines(grid, shapes, widths) & inside
    else:
        open_cells = (burn.polygons(grid, shapes) != plan.solid) & inside
    if len(walls):
        open_cells &= ~burn.lines(grid, walls)
    area = shapely.union_all(outline) if len(outline) else shapely.box(*grid.bounds)
    if not shapely.intersects(area, shapes).any():
        raise InputError(
            f"None of {features.name} lies inside the boundary. Check the two files and their CRS."
        )
    if not open_cells.any():
        raise InputError(f"{features.name} leaves no open cell. Use a smaller --cell, or check --polygons.")
    closed = 0
    if not on_streets:
        merged = shapely.union_all(shapes)
        if plan.solid:
            warn_of_one_solid(shapes, merged)
        overlay = shapely.difference if plan.solid else shapely.intersection
        space = overlay(area, merged)
        if ground := Ground(*limits):
            space, open_cells = ground.of_space(space), ground.of_cells(grid, open_cells)
        lost = losses(grid, space, area, open_cells)
        closed = lost.closed_passages
        _report(lost, cell)
    if len(start):
        open_cells = region_at(grid, open_cells, shapely.get_coordinates(start)[0])

    band = open_cells.astype(np.uint8)
    band[~inside] = _OUTSIDE
    return Result(
        {
            "open_cells": np.count_nonzero(open_cells),
            "solid_cells": np.count_nonzero(inside) - np.count_nonzero(open_cells),
            "cell_m": cell,
            "columns": grid.columns,
            "rows": grid.rows,
            "closed_passages": closed,
            "input": features.counts(),
        },
        raster=raster_of(inputs, grid, {"open": band}, nodata=_OUTSIDE, palette=_PALETTE),
    )


def _widths(features: Features, width: float, field: str | None) -> Floats:
    if field is None:
        return np.full(len(features.geometries), width)
    # OpenStreetMap widths are text, such as "5,5" or "7 m".
    text = (
        features.field(field, "--width-field")
        .astype(str)
        .str.replace(",", ".")
        .str.strip()
        .str.removesuffix("m")
    )
    widths = pd.to_numeric(text.str.strip(), errors="coerce").to_numpy(float, na_value=np.nan)
    usable = np.isfinite(widths) & (widths > 0)
    if not usable.any():
        raise InputError(f"{features.name}: {field!r} holds no width. Give --width-field a field of metres.")
    if not usable.all():
        rows = len(np.unique(features.rows[~usable]))
        progress.warn(
            f"{features.name}: {rows:,} rows have no usable {field!r}, and are drawn {width:g} m wide."
        )
    return np.where(usable, widths, width)


def _report(lost: Losses, cell: float) -> None:
    harms = {
        "narrow passages are closed or cut": lost.closed_passages,
        "thin walls are opened": lost.opened_walls,
        "small buildings or spaces get no cell": lost.vanished,
    }
    if told := [f"{count:,} {harm}" for harm, count in harms.items() if count]:
        progress.warn(f"With cells of {cell:g} m, {'; '.join(told)}. To keep more, use a smaller --cell.")
