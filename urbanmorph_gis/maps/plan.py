"""A plan: buildings or open space as polygons or as a raster, or centre lines that stand for open space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Geometries
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.io.locations import is_raster
from urbanmorph_gis.io.raster_masks import cells_of
from urbanmorph_gis.io.rasters import read_band
from urbanmorph_gis.maps.bands import admit_band, on_grid, own_grid, use_grid_frame
from urbanmorph_gis.maps.files import CrsOptions, LayerOptions, read_main
from urbanmorph_gis.maps.streets import StreetMap, StreetOptions, clean_streets
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.toolkit.parameters import Option

_USUALLY_OPEN = 0.6


class ShapeOptions(LayerOptions, total=False):
    polygons: Annotated[
        Literal["solid", "open"],
        Option(
            default="solid",
            help="Whether polygons are buildings or blocks (solid), or the space between them (open).",
        ),
    ]
    boundary: Annotated[
        Source | None,
        Option(
            "vector",
            geometry=("polygon",),
            help="The study area. Streets and open space outside it are left out.",
        ),
    ]


class BandOptions(CrsOptions, total=False):
    threshold: Annotated[
        float | None,
        Option(
            help="Split a scan or a band of measurements here: cells at or above it count as 1, the others "
            "as 0. A colour's lightness runs from 0 to 255."
        ),
    ]
    band: Annotated[str | None, Option(help="The band to read, by number or name.", advanced=True)]


class RasterOptions(BandOptions, total=False):
    open_value: Annotated[
        Sequence[float] | None,
        Option(
            help="The raster values that are open space. By default 1, or the higher of two values, or the "
            "light parts of a picture. Give 0 for streets drawn dark on light."
        ),
    ]
    cell: Annotated[
        float | None,
        Option(help="The size of a pixel, for an image with no georeferencing.", unit="m", above=0),
    ]


class PlanOptions(ShapeOptions, StreetOptions, RasterOptions, total=False):
    pass


@dataclass(frozen=True, eq=False)
class VectorPlan:
    """Centre lines or polygons, and the study area, in metres. Polygons are `solid`, or else open space."""

    inputs: Inputs
    features: Features
    solid: bool
    boundary: Geometries | None

    def streets(self, options: StreetOptions) -> StreetMap:
        """The clean network of the centre lines inside the boundary."""
        return clean_streets(self.inputs, _clipped(self.features, self.boundary), options)


@dataclass(frozen=True, eq=False)
class RasterPlan:
    """A raster read as open and solid space. Cells outside `valid` are neither."""

    inputs: Inputs
    name: str
    grid: Grid
    open: Bools
    valid: Bools
    boundary: Geometries | None = None


Plan = VectorPlan | RasterPlan


def read_plan(source: Source, options: PlanOptions, *, prefer: str | None = None) -> Plan:
    """Read a plan of either kind."""
    if not is_raster(source):
        return read_vector_plan(source, options, prefer=prefer)
    if options["where"]:
        raise InputError("--where chooses rows, and a raster has none. Choose cells with --open-value.")
    plan = read_raster_plan(source, options, encoding=options["encoding"])
    return replace(plan, boundary=_boundary(plan.inputs, options))


def read_vector_plan(source: Source, options: ShapeOptions, *, prefer: str | None = None) -> VectorPlan:
    """The half of `read_plan` for lines and polygons."""
    inputs, features = read_main(source, options, "line", "polygon", prefer=prefer)
    return VectorPlan(inputs, features, options["polygons"] == "solid", _boundary(inputs, options))


def read_raster_plan(source: Source, options: RasterOptions, *, encoding: str | None = None) -> RasterPlan:
    """The half of `read_plan` for rasters."""
    inputs, cell, values = (
        Inputs(crs=options["crs"], encoding=encoding, units=options["units"]),
        options["cell"],
        options["open_value"],
    )
    stored = read_band(source, options["band"])
    if cell is not None and stored.transform is not None:
        progress.warn(f"{stored.name} is georeferenced and keeps its own cell size: --cell is ignored.")
    open_cells = cells_of(
        stored, "open", values=values, threshold=options["threshold"], option="--open-value"
    )
    if not open_cells.any():
        raise InputError(f"{stored.name} has no open cell. Say which cells are open with --open-value.")
    valid = stored.valid
    if stored.picture and not values and (share := open_cells.sum() / valid.sum()) > _USUALLY_OPEN:
        progress.warn(
            f"{share:.0%} of {stored.name} is taken as open. "
            "If its streets are drawn dark, give --open-value 0 and a --threshold such as 128."
        )
    if np.array_equal(open_cells, valid) and not valid.all() and stored.label != "open":
        progress.warn(
            f"{stored.name} has data only in its open cells. The cells with no data are taken as solid."
        )
        valid = np.ones_like(valid)
    stored, footprint = admit_band(inputs, stored, cell)
    use_grid_frame(inputs, footprint)
    grid = own_grid(inputs, stored)
    open_cells, valid = (on_grid(inputs, stored, mask, grid) for mask in (open_cells, valid))
    return RasterPlan(inputs, stored.name, grid, open_cells, valid)


def _boundary(inputs: Inputs, options: ShapeOptions) -> Geometries | None:
    source = options["boundary"]
    return None if source is None else inputs.read(source, "polygon", prefer="boundary").geometries


def _clipped(features: Features, boundary: Geometries | None) -> Features:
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
