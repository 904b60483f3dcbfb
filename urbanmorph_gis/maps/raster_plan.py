"""A raster read as open and solid space."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.axial.cells import space_of_cells
from urbanmorph_gis.arrays import Bools, Geometries
from urbanmorph_gis.errors import InputError, concerning
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.io.raster_masks import cells_of, of_houses
from urbanmorph_gis.io.rasters import read_band
from urbanmorph_gis.maps.bands import admit_band, on_grid, own_grid, use_grid_frame
from urbanmorph_gis.maps.files import CrsOptions
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import CORNERS_TOO
from urbanmorph_gis.toolkit.parameters import Option

_USUALLY_OPEN = 0.6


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


@dataclass(frozen=True, eq=False)
class RasterPlan:
    """A raster read as open and solid space. Cells outside `valid` are neither.

    With `by_sides`, cells that touch only at a corner are known to be apart, as between grown buildings,
    and even one solid cell is a building.
    """

    inputs: Inputs
    name: str
    grid: Grid
    open: Bools
    valid: Bools
    boundary: Geometries | None = None
    by_sides: bool = False

    @property
    def inside(self) -> Bools:
        """The open cells inside the boundary."""
        return self.open if self.boundary is None else self.open & burn.polygons(self.grid, self.boundary)

    def open_space(self, *, diagonals: bool, remedy: str = "run `axial` with") -> Geometries:
        """The parts of the open space inside the boundary, with each cell's centre at its column and row."""
        cells = self.inside
        if not cells.any():
            raise InputError(f"{self.name} has no open cell left. Check --boundary and --min-area.")
        with concerning(self.name):
            space = space_of_cells(cells, diagonals=diagonals)
        if (
            len(space) > 1
            and not self.by_sides
            and (cut_off := len(space) - ndimage.label(cells, CORNERS_TOO)[1])
        ):
            progress.warn(
                f"{self.name}: pieces of open space that meet others only at a cell's corner are taken as "
                f"separate: {cut_off:,}. If these are streets one cell wide, {remedy} --diagonals."
            )
        return space


def read_raster_plan(
    source: Source, options: RasterOptions, *, encoding: str | None = None, pixel_flag: str = "--cell"
) -> RasterPlan:
    """Lay the open cells on a metric grid. `pixel_flag` is what the tool calls the size of a pixel."""
    inputs, cell, values = (
        Inputs(crs=options["crs"], encoding=encoding, units=options["units"]),
        options["cell"],
        options["open_value"],
    )
    stored = read_band(source, options["band"])
    if cell is not None and stored.transform is not None:
        progress.warn(f"{stored.name} is georeferenced and keeps its own cell size: {pixel_flag} is ignored.")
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
    stored, footprint = admit_band(inputs, stored, cell, pixel_flag)
    use_grid_frame(inputs, footprint)
    grid = own_grid(inputs, stored)
    open_cells, valid = (on_grid(inputs, stored, mask, grid) for mask in (open_cells, valid))
    return RasterPlan(inputs, stored.name, grid, open_cells, valid, by_sides=of_houses(stored))
