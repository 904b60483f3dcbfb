"""A site as masks on one grid, for the generators that work on cells."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import shapely
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.site import CellSite
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.io.raster_masks import cells_of, excluded_cells
from urbanmorph_gis.io.rasters import Band
from urbanmorph_gis.maps.bands import on_grid, own_grid
from urbanmorph_gis.maps.files import LayerOptions
from urbanmorph_gis.maps.site import USUAL_CELL, Site, read_site
from urbanmorph_gis.maps.site_ground import (
    BOUNDARY,
    Limit,
    StreetWidth,
    Taken,
    limit_of,
    street_widths,
    taken_cells,
)
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import CORNERS_TOO
from urbanmorph_gis.toolkit.parameters import Option

ON_CELLS = {
    "streets": Option(
        "map", geometry=("line", "polygon"), help="Existing streets: lines, polygons or a raster."
    ),
    "buildings": Option(
        "map", geometry=("polygon", "point"), help="Existing buildings: polygons, points or a raster."
    ),
    "centres": Option(
        "map", geometry=("point", "polygon"), help="Where growth starts: points, polygons or a raster."
    ),
    "exclude": Option(
        "map", geometry=("polygon", "line"), help="Land that cannot be built on: polygons, lines or a raster."
    ),
    "boundary": BOUNDARY,
}
_MASKED = ("streets", "buildings", "centres", "exclude")
_ROUND_BOUNDARY = 3  # Cells: the streets and buildings just outside a site still count.
_MARGIN = 0.1  # Of the data's longer side: room to grow round vectors.


class CellOptions(LayerOptions, total=False):
    streets: Annotated[Source | None, ON_CELLS["streets"]]
    buildings: Annotated[Source | None, ON_CELLS["buildings"]]
    centres: Annotated[Source | None, ON_CELLS["centres"]]
    exclude: Annotated[Source | None, ON_CELLS["exclude"]]
    boundary: Annotated[Source | None, BOUNDARY]
    street_width: StreetWidth
    cell: Annotated[
        float | None,
        Option(help="The side of a cell. By default 10 m, or an input raster's own.", unit="m", above=0),
    ]


@dataclass(frozen=True, eq=False)
class LaidSite:
    """A site's cells, and the vectors that they came from.

    Attributes:
        inside: The cells whose middle is inside the limit.
        whole: Those that are wholly inside it.
    """

    given: Site
    cells: CellSite
    limit: Limit
    inside: Bools
    whole: Bools
    taken: Taken

    @property
    def inputs(self) -> Inputs:
        return self.given.inputs

    def summary(self) -> dict[str, Any]:
        """What was read and what was assumed. Empty for a run from nothing."""
        if not self.given.shapes:
            return {}
        ground = {**self.limit.summary(), "vacant_cells": int(self.cells.vacant.sum())}
        return {"ground": ground, **({"input": self.inputs.counts} if self.inputs.counts else {})}


def site_cells(options: CellOptions, *, size: int, limit: int) -> tuple[Inputs, CellSite]:
    """The inputs' cells as they are, for measuring: nothing is assumed, and nothing is barred."""
    site, cells = _masked(options, size, limit)
    return site.inputs, cells


def lay_site(options: CellOptions, *, size: int, limit: int) -> LaidSite:
    """The ground for a generator. Land beyond the limit is excluded, and what is partly taken is barred."""
    site, cells = _masked(options, size, limit)
    grid, reach = cells.grid, limit_of(site)
    widths = street_widths(site, options["street_width"]) if "streets" in site.vectors else None
    inside, whole = reach.cells(grid)
    if not inside.any():
        raise InputError("--boundary holds no cell. Check its place and its CRS, or use a smaller --cell.")
    land = inside | cells.streets if reach.source == "data" else inside
    taken = taken_cells(site, grid, widths)
    cells = replace(cells, exclude=cells.exclude | ~land, barred=~whole | taken.any)
    return LaidSite(site, cells, reach, inside, whole, taken)


def _masked(options: CellOptions, size: int, limit: int) -> tuple[Site, CellSite]:
    """Lay a site on one grid of at most `limit` cells. Write results with `raster_of`.

    With nothing, the grid is `size` cells square. With a raster, it is the first raster's own, resampled only
    if `cell` says so. With vectors alone, it covers the boundary or, without one, all of them
    and at least `size` cells square.
    """
    if size**2 > limit:
        raise LimitError(
            f"A grid of {size:,} x {size:,} cells is past the limit. Give at most {int(limit**0.5):,}."
        )
    site, cell = read_site(options, ON_CELLS, needed=("boundary",)), options["cell"]
    if not site.shapes:
        return site, CellSite.blank(size, size, cell or USUAL_CELL)
    site = site.in_grid_frame()
    inputs, grid = site.inputs, _grid_for(site, cell, size, limit)

    masks = {role: np.zeros(grid.shape, bool) for role in _MASKED}
    for role in filter(site.shapes.__contains__, _MASKED):
        if role in site.bands:
            marked, unknown = _raster_masks(inputs, site.bands[role], role, grid)
            masks["exclude"] |= unknown
            if role == "streets" and role in site.vectors and site.bands[role].label == "state":
                # Trails that have faded from the raster are still in its lines.
                marked = marked | burn.lines(grid, site.shapes[role])
        elif role != "centres":
            marked = burn.features_of_any_kind(grid, site.shapes[role])
            if "boundary" in site.shapes:
                masks[role] |= marked
                continue
            _warn_outside(site.vectors[role], grid, role)
        else:
            continue
        if not marked.any():
            name = (site.bands.get(role) or site.vectors[role]).name
            progress.warn(f"--{role}: {name} marks no cell of the grid. Check its values and its CRS.")
        masks[role] |= marked
    centres = site.vectors.get("centres")
    centre_cells = _centre_cells(centres, grid) if centres else _middles(masks["centres"])
    free_spaces = None
    if (grown := site.bands.get("buildings")) and grown.label == "land":
        free_spaces = on_grid(inputs, grown, cells_of(grown, "open") & ~cells_of(grown, "street"), grid)
    streets, buildings, exclude = masks["streets"], masks["buildings"], masks["exclude"]
    return site, CellSite(grid, streets, buildings, exclude, centre_cells, free_spaces)


def _grid_for(site: Site, cell: float | None, size: int, limit: int) -> Grid:
    if site.bands:
        own = own_grid(site.inputs, next(iter(site.bands.values())))
        if own.size <= limit and (cell is None or np.isclose(cell, own.cell)):
            return own
        return Grid.covering(own.bounds, cell or own.cell, limit=limit)
    cell = cell or USUAL_CELL
    if "boundary" in site.shapes:
        bounds = shapely.total_bounds(site.shapes["boundary"])
        return Grid.covering(bounds, cell, margin=_ROUND_BOUNDARY * cell, limit=limit)
    bounds = shapely.total_bounds(np.concatenate(site.extent_shapes()))
    extent, middle = bounds[2:] - bounds[:2], (bounds[2:] + bounds[:2]) / 2
    margin = 0 if list(site.shapes) == ["exclude"] else max(_MARGIN * extent.max(), cell)
    half = np.maximum(extent / 2 + margin, (size - 1) * cell / 2 + cell / 1000)
    return Grid.covering(np.r_[middle - half, middle + half], cell, limit=limit + 2 * size + 1)


def _raster_masks(inputs: Inputs, band: Band, role: str, grid: Grid) -> tuple[Bools, Bools]:
    """The marked cells, and those that lie outside the map that the raster shows."""
    marked = cells_of(band, "street" if role == "streets" else "built")
    if band.label == "open" and role in ("centres", "exclude"):
        progress.warn(f"--{role}: {band.name} was made by `rasterise`, so its solid cells (0) are used.")
    coarser = grid.cell > 1.01 * own_grid(inputs, band).cell
    placed = on_grid(inputs, band, marked, grid, any_part=coarser and role in ("streets", "centres"))
    # Where every cell with data is marked, nodata is only the background.
    if role in ("centres", "exclude") or np.array_equal(marked, band.valid):
        return placed, np.zeros(grid.shape, bool)
    return placed, on_grid(inputs, band, ~band.valid | excluded_cells(band), grid)


def _warn_outside(layer: Features, grid: Grid, role: str) -> None:
    outside = ~shapely.intersects(shapely.box(*grid.bounds), layer.geometries)
    if outside.any() and role != "exclude":
        progress.warn(
            f"--{role}: {outside.sum():,} features of {layer.name} lie off the grid, and are left out."
        )


def _centre_cells(layer: Features, grid: Grid) -> Ints:
    rows, columns = grid.locate(shapely.get_coordinates(shapely.point_on_surface(layer.geometries)))
    inside = grid.holds(rows, columns)
    if not inside.any():
        raise InputError(f"--centres: none of {layer.name} lies on the raster. Check the place and the CRS.")
    if not inside.all():
        progress.warn(f"--centres: {(~inside).sum():,} of {layer.name} lie off the grid, and are left out.")
    return np.column_stack([rows, columns])[inside]


def _middles(marked: Bools) -> Ints:
    """One centre for each patch of marked cells, from the north-west: its cell nearest the patch's middle."""
    cells = np.argwhere(marked)
    if not len(cells):
        return cells
    patch = ndimage.label(marked, CORNERS_TOO)[0][marked] - 1
    means = np.column_stack([np.bincount(patch, axis) for axis in cells.T]) / np.bincount(patch)[:, None]
    order = np.lexsort((np.hypot(*(cells - means[patch]).T), patch))
    return np.asarray(cells[order[np.unique(patch[order], return_index=True)[1]]])
