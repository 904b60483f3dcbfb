"""Reading a site for the district model.

Unlike the other cell generators, it travels along its streets and needs its centres' fields, so both stay
vectors; and its rules are in cells, so the cell is fitted to the site.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.raimbault.ground import MAX_CELLS, Ground, random_centres
from urbanmorph_gis.generators.raimbault.roads import connect
from urbanmorph_gis.generators.site import Site
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.io.locations import is_raster
from urbanmorph_gis.io.raster_masks import cells_of
from urbanmorph_gis.io.rasters import Band, read_band
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid, fitting_cell
from urbanmorph_gis.tools._district_centres import Centres, centres_of
from urbanmorph_gis.tools._rasters import admit_band, on_grid, own_grid, use_grid_frame
from urbanmorph_gis.tools._streets import StreetMap, clean_streets

CELL_FIELD = "cell_m"
_USUAL_CELL = 10.0
_KINDS = {
    "streets": ("line",),
    "centres": ("point", "polygon"),
    "buildings": ("polygon", "point"),
    "exclude": ("polygon", "line"),
    "boundary": ("polygon",),
}
# Of the longer side: room to grow round centres that come with no streets or buildings.
_MARGIN = 0.25
# Of a cell: an outline that we wrote keeps its grid, though it has been through another projection.
_OVERHANG = 0.01
# Of a cell: an overlap that is only rounding error.
_SLIVER = 1e-6
_METRE_DECIMALS = 7


@dataclass(frozen=True, eq=False)
class Layout:
    """A site as read. `counts` tells what became of each input's rows."""

    inputs: Inputs
    ground: Ground
    streets: StreetMap | None
    centres: Centres
    outline: Geometries
    counts: Mapping[str, Mapping[str, int]]


def read_layout(
    inputs: Inputs,
    sources: Mapping[str, Any],
    *,
    layer: str | None,
    activity_field: str | None,
    cell: float | None,
    size: int,
    density_radius: int,
    snap: float,
    crossings: str,
    at_random: tuple[int, int, int] | None = None,
) -> Layout:
    """Read the `sources`, named by their options. `layer` is for the first of them.

    `at_random` is the number of centres and of activities to draw if none is given, and the seed.
    """
    vectors, bands, shapes = _read(inputs, sources, layer, cell)
    grid = _grid_for(inputs, vectors, bands, shapes, cell, size)
    outline = shapes.get("boundary", np.array([shapely.box(*grid.bounds)]))
    site, inside = _site(inputs, grid, outline, vectors, bands)
    streets = None
    if "streets" in vectors:
        streets = clean_streets(inputs, vectors["streets"], snap=snap, crossings=crossings)
    if "centres" in vectors:
        centres = centres_of(vectors["centres"], activity_field)
    elif at_random:
        places, activities = random_centres(site, inside, *at_random)
        centres = Centres(places, [str(activity + 1) for activity in activities])
    else:
        centres = Centres(np.empty((0, 2)), [])
    roads = connect(streets.network if streets else None, centres.places)
    lines = np.asarray(shapely.linestrings(roads.segments), object)
    _warn_of_barred_links(roads.links, site)
    centre_cells = np.argwhere(burn.points(grid, centres.places))
    site = replace(site, streets=burn.lines(grid, lines), centre_cells=centre_cells)
    counts = {role: features.counts() for role, features in vectors.items()}
    if "buildings" in vectors:
        partly_built = _cells_reached(grid, vectors["buildings"]) & ~site.buildings & ~site.streets
        site = replace(site, exclude=site.exclude | partly_built)
    ground = Ground.surveyed(site, inside, roads, density_radius)
    return Layout(inputs, ground, streets, centres, outline, counts)


def _read(
    inputs: Inputs, sources: Mapping[str, Any], layer: str | None, cell: float | None
) -> tuple[dict[str, Features], dict[str, Band], dict[str, Geometries]]:
    """The vector inputs, the rasters, and the geometries or outline of each."""
    vectors, bands, shapes = {}, {}, {}
    for position, (role, source) in enumerate(sources.items()):
        if source is None:
            continue
        if role in ("buildings", "exclude") and is_raster(source):
            bands[role], shapes[role] = admit_band(inputs, read_band(source), cell)
            continue
        named = None if position else layer
        features = inputs.read(source, *_KINDS[role], layer=named, prefer=role, allow_empty=role != "centres")
        if inputs.frame.crs is not None:
            # On a lattice many cells tie, and the noise of a change of CRS or unit would choose among them.
            rounded = shapely.transform(features.geometries, lambda xy: xy.round(_METRE_DECIMALS))
            features = replace(features, geometries=rounded)
        if len(features.geometries):
            vectors[role], shapes[role] = features, features.geometries
        else:
            progress.warn(f"{features.name} is empty, so there is nothing to use as {role}.")
    if bands:
        shapes = dict(zip(shapes, use_grid_frame(inputs, *shapes.values()), strict=True))
        vectors = {role: replace(features, geometries=shapes[role]) for role, features in vectors.items()}
    return vectors, bands, shapes


def _grid_for(
    inputs: Inputs,
    vectors: Mapping[str, Features],
    bands: Mapping[str, Band],
    shapes: Mapping[str, Geometries],
    cell: float | None,
    size: int,
) -> Grid:
    if not shapes:
        return Site.blank(size, size, cell or _USUAL_CELL).grid
    if "boundary" in shapes:
        bounds = shapely.total_bounds(shapes["boundary"])
        extent = bounds[2:] - bounds[:2]
        cell = cell or _stored_cell(vectors["boundary"]) or _fitted_cell(inputs, extent.max() / size)
        columns, rows = _checked(np.maximum(np.ceil(extent / cell - _OVERHANG), 1), extent, cell)
        return Grid(float(bounds[0]), float(bounds[3]), cell, rows, columns)
    if "buildings" in bands and cell is None:
        own = own_grid(inputs, bands["buildings"])
        if own.size <= MAX_CELLS:
            return own
    # Excluded land may be a whole sea, so it sets the extent only when there is nothing else.
    setting = [geometries for role, geometries in shapes.items() if role != "exclude"] or [shapes["exclude"]]
    bounds = shapely.total_bounds(np.concatenate(setting))
    extent = bounds[2:] - bounds[:2]
    if not shapes.keys() & {"streets", "buildings"}:
        extent += 2 * _MARGIN * extent.max()
    cell = cell or _fitted_cell(inputs, extent.max() / (size - 1))
    columns, rows = _checked(np.maximum(np.floor(extent / cell) + 1, size), extent, cell)
    x, y = (bounds[2:] + bounds[:2]) / 2
    return Grid(float(x - columns * cell / 2), float(y + rows * cell / 2), cell, rows, columns)


def _stored_cell(boundary: Features) -> float | None:
    """The cell size of the run that wrote this outline."""
    stored = boundary.table.get(CELL_FIELD)
    usable = stored is not None and stored.dtype.kind in "fi" and 0 < stored.fillna(0).iloc[0] < math.inf
    return float(stored.iloc[0]) if usable else None


def _fitted_cell(inputs: Inputs, least: float) -> float:
    """Round up to three figures. Drawing units may be of any size, so only metres have a lower limit."""
    if not least or (inputs.frame.crs is not None and least < _USUAL_CELL):
        return _USUAL_CELL
    unit = 10.0 ** (math.floor(math.log10(least)) - 2)
    return float(f"{math.ceil(least / unit - 1e-6) * unit:.3g}")


def _checked(sides: Floats, extent: Floats, cell: float) -> tuple[int, int]:
    if sides.max() > MAX_CELLS or sides.prod() > MAX_CELLS:
        fitting = max(fitting_cell(extent[0], extent[1], MAX_CELLS), cell)
        raise LimitError(
            f"Cells of {cell:g} m make a site of {sides[0]:,.0f} x {sides[1]:,.0f}, past the limit of "
            f"{MAX_CELLS:,}. Use --cell {fitting:g} or more, a smaller --size, or a --boundary."
        )
    return int(sides[0]), int(sides[1])


def _site(
    inputs: Inputs,
    grid: Grid,
    outline: Geometries,
    vectors: Mapping[str, Features],
    bands: Mapping[str, Band],
) -> tuple[Site, Bools]:
    """The buildings and the excluded land, and the cells that are part of the site."""
    inside = burn.polygons(grid, outline)
    masks: dict[str, Bools] = {role: np.zeros(grid.shape, bool) for role in ("buildings", "exclude")}
    for role, band in bands.items():
        marked = cells_of(band, "built")
        masks[role] = on_grid(inputs, band, marked, grid, any_part=role == "exclude")
        # Where every cell with data is marked, nodata is only the background.
        if role == "buildings" and not np.array_equal(marked, band.valid):
            inside = inside & ~on_grid(inputs, band, ~band.valid, grid)
    if features := vectors.get("buildings"):
        masks["buildings"] = burn.features_of_any_kind(grid, features.geometries)
        met = shapely.STRtree(features.geometries).query(outline, predicate="intersects")[1]
        if outside := len(features.geometries) - len(np.unique(met)):
            progress.warn(f"{features.name}: {outside:,} buildings lie outside the site, and are left out.")
    if features := vectors.get("exclude"):
        masks["exclude"] = _cells_reached(grid, features)
    if "exclude" in {*vectors, *bands} and not masks["exclude"].any():
        progress.warn("--exclude marks no cell of the site. Check its place and its CRS.")
    if (masks["exclude"] | ~inside).all():
        raise InputError(
            "No cell of the site is left. Check --exclude and --boundary, or use a smaller --cell."
        )
    no_streets, no_centres = np.zeros(grid.shape, bool), np.empty((0, 2), np.int64)
    return Site(grid, no_streets, masks["buildings"] & inside, masks["exclude"], no_centres), inside


def _cells_reached(grid: Grid, features: Features) -> Bools:
    """The cells in which a house would overlap the features, and not merely abut them."""
    if features.kind != "polygon":
        return burn.features_of_any_kind(grid, features.geometries)
    reached = burn.polygons(grid, features.geometries)
    rows, columns = np.nonzero(burn.polygons(grid, features.geometries, touched=True) & ~reached)
    middles, half = grid.centres(rows, columns), grid.cell * (0.5 - _SLIVER)
    plots = shapely.box(*(middles - half).T, *(middles + half).T)
    met = shapely.STRtree(plots).query(features.geometries, predicate="intersects")[1]
    reached[rows[met], columns[met]] = True
    return reached


def _warn_of_barred_links(links: Floats, site: Site) -> None:
    if (burn.lines(site.grid, np.asarray(shapely.linestrings(links), object)) & site.exclude).any():
        progress.warn(
            "A straight link that joins the centres or streets runs over excluded land. "
            "To choose its way, draw it in --streets."
        )
