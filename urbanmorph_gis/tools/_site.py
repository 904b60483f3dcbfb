"""Reading --streets, --buildings, --centres and --exclude, as vectors or rasters, for the cell generators."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Geometries, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.koenig.ground import State
from urbanmorph_gis.generators.site import Site
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.io.locations import is_raster
from urbanmorph_gis.io.raster_masks import cells_of
from urbanmorph_gis.io.rasters import Band, read_band
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import CORNERS_TOO
from urbanmorph_gis.tools._rasters import admit_band, on_grid, own_grid, use_grid_frame

_KINDS = {
    "streets": ("line", "polygon"),
    "buildings": ("polygon", "point"),
    "centres": ("point", "polygon"),
    "exclude": ("polygon", "line"),
}
_MARGIN = 0.1  # Of the data's longer side: room to grow round vectors.


@dataclass(eq=False)
class _Given:
    name: str
    geometries: Geometries
    """A raster's outline, or a layer's features."""
    band: Band | None = None


def read_site(
    inputs: Inputs,
    *,
    streets: Any = None,
    buildings: Any = None,
    centres: Any = None,
    exclude: Any = None,
    cell: float | None,
    default_cell: float,
    size: int,
    limit: int,
) -> Site:
    """Lay whatever was given on one grid of at most `limit` cells. Write results with `_rasters.raster_of`.

    With nothing, the grid is `size` cells square. With a raster, it is the first raster's own, resampled only
    if `cell` says so. With vectors alone, it covers them and a margin, and is at least `size` cells square.
    """
    if size**2 > limit:
        raise LimitError(
            f"A grid of {size:,} x {size:,} cells is past the limit. Give at most {int(limit**0.5):,}."
        )
    sources = {"streets": streets, "buildings": buildings, "centres": centres, "exclude": exclude}
    given = {
        role: _read(inputs, source, role, cell) for role, source in sources.items() if source is not None
    }
    given = {role: layer for role, layer in given.items() if len(layer.geometries)}
    if not given:
        return Site.blank(size, size, cell or default_cell)
    moved = use_grid_frame(inputs, *(layer.geometries for layer in given.values()))
    for layer, geometries in zip(given.values(), moved, strict=True):
        layer.geometries = geometries
    grid = _grid_for(inputs, given, cell, default_cell, size, limit)

    masks = {role: np.zeros(grid.shape, bool) for role in _KINDS}
    for role, layer in given.items():
        if layer.band is not None:
            marked, unknown = _raster_masks(inputs, layer.band, role, grid)
            masks["exclude"] |= unknown
        elif role != "centres":
            marked = burn.features_of_any_kind(grid, layer.geometries)
            _warn_outside(layer, grid, role)
        else:
            continue
        if not marked.any():
            progress.warn(f"--{role}: {layer.name} marks no cell of the grid. Check its values and its CRS.")
        masks[role] |= marked
    centre_cells = _middles(masks["centres"])
    if "centres" in given and given["centres"].band is None:
        centre_cells = _centre_cells(given["centres"], grid)
    free_spaces = None
    if "buildings" in given and (grown := given["buildings"].band) is not None and grown.label == "land":
        free_spaces = on_grid(inputs, grown, cells_of(grown, "open") & ~cells_of(grown, "street"), grid)
    return Site(grid, masks["streets"], masks["buildings"], masks["exclude"], centre_cells, free_spaces)


def pattern_band(band: Band) -> Band:
    """The trails alone, if `grow-trails` or `grow-paths` made the band: they build nothing else."""
    if band.label != "state" or not np.isin(band.values, [State.TRAIL, State.ORIGIN]).any():
        return band
    return replace(band, values=(band.values == State.TRAIL).astype(np.uint8), label="trail")


def _read(inputs: Inputs, source: Any, role: str, cell: float | None) -> _Given:
    if isinstance(source, Band) or is_raster(source):
        band, outline = admit_band(inputs, source if isinstance(source, Band) else read_band(source), cell)
        return _Given(band.name, outline, band)
    features = inputs.read(source, *_KINDS[role], prefer=role, allow_empty=True)
    if not len(features.geometries):
        progress.warn(f"--{role}: {features.name} is empty, and is left out.")
    return _Given(features.name, features.geometries)


def _grid_for(
    inputs: Inputs, given: dict[str, _Given], cell: float | None, default_cell: float, size: int, limit: int
) -> Grid:
    for layer in given.values():
        if layer.band is not None:
            own = own_grid(inputs, layer.band)
            if own.size <= limit and (cell is None or np.isclose(cell, own.cell)):
                return own
            return Grid.covering(own.bounds, cell or own.cell, limit=limit)
    # Excluded land may be a whole sea, so it sets the extent only when there is nothing else.
    setting = [layer for role, layer in given.items() if role != "exclude"] or list(given.values())
    bounds = shapely.total_bounds(np.concatenate([layer.geometries for layer in setting]))
    cell = cell or default_cell
    extent, middle = bounds[2:] - bounds[:2], (bounds[2:] + bounds[:2]) / 2
    margin = 0 if list(given) == ["exclude"] else max(_MARGIN * extent.max(), cell)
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
    return placed, on_grid(inputs, band, ~band.valid, grid)


def _warn_outside(layer: _Given, grid: Grid, role: str) -> None:
    outside = ~shapely.intersects(shapely.box(*grid.bounds), layer.geometries)
    if outside.any() and role != "exclude":
        progress.warn(
            f"--{role}: {outside.sum():,} features of {layer.name} lie off the grid, and are left out."
        )


def _centre_cells(layer: _Given, grid: Grid) -> Ints:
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
