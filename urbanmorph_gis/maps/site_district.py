"""A site for the district model.

Unlike the other cell generators, it travels along its streets and needs its centres' fields, so both stay
vectors; and its rules are in cells, so the cell is fitted to the site.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, cast

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.linework.detours import Obstacles
from urbanmorph_gis.generators.raimbault.ground import MAX_CELLS, Ground, random_centres
from urbanmorph_gis.generators.raimbault.roads import connect
from urbanmorph_gis.generators.site import CellSite
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.io.raster_masks import cells_of
from urbanmorph_gis.maps.bands import on_grid, own_grid
from urbanmorph_gis.maps.centres import Centres, centres_of
from urbanmorph_gis.maps.site import USUAL_CELL, Site, read_site
from urbanmorph_gis.maps.site_cells import ON_CELLS
from urbanmorph_gis.maps.site_ground import Limit, footprints, limit_of, street_widths, taken_cells
from urbanmorph_gis.maps.streets import StreetMap, StreetOptions, clean_streets
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.grid import Grid, fitting_cell
from urbanmorph_gis.raster.regions import outlines
from urbanmorph_gis.toolkit.parameters import Option

IN_DISTRICT = {
    "streets": Option(
        "vector",
        geometry=("line",),
        help="Existing street centre lines. Without them, straight roads link the centres.",
    ),
    "centres": Option(
        "vector",
        geometry=("point", "polygon"),
        help="The centres of activity: points, or zones whose middles are taken.",
    ),
    "buildings": ON_CELLS["buildings"],
    "boundary": Option(
        "vector",
        geometry=("polygon",),
        help="The outline of the site. Streets and centres outside it still count. By default, the outline "
        "of the streets and buildings; for `evaluate`, a square round them.",
    ),
    "exclude": ON_CELLS["exclude"],
}
CELL_FIELD = "cell_m"
# Of the longer side: room to grow round centres that come with no streets or buildings.
_MARGIN = 0.25
# Of a cell: an outline that we wrote keeps its grid, though it has been through another projection.
_OVERHANG = 0.01
_METRE_DECIMALS = 7


class LayoutOptions(StreetOptions, total=False):
    streets: Annotated[Source | None, IN_DISTRICT["streets"]]
    activity_field: Annotated[
        str | None,
        Option(
            "field", parent="centres", help="The field that holds a centre's activity. By default `activity`."
        ),
    ]
    boundary: Annotated[Source | None, IN_DISTRICT["boundary"]]
    cell: Annotated[
        float | None,
        Option(
            help="The side of a cell, and so of a house. By default 10 m, or as much more as fits the inputs "
            "into --size cells.",
            unit="m",
            above=0,
        ),
    ]
    size: Annotated[
        int,
        Option(
            default=56,
            help="The side of the site. With --cell, the site grows to hold the inputs.",
            unit="cells",
            minimum=3,
            maximum=1000,
        ),
    ]
    density_radius: Annotated[
        int,
        Option(
            default=5,
            help="How far a cell's neighbourhood reaches.",
            unit="cells",
            minimum=1,
            maximum=50,
            advanced=True,
        ),
    ]


@dataclass(frozen=True, eq=False)
class Layout:
    """A site as read."""

    inputs: Inputs
    ground: Ground
    streets: StreetMap | None
    centres: Centres
    outline: Geometries
    given: Site
    limit: Limit


def site_district(
    options: LayoutOptions,
    sources: Mapping[str, Source | None],
    *,
    growing: bool = True,
    at_random: tuple[int, int, int] | None = None,
) -> Layout:
    """`sources` add to those of the options, and a layout that is not `growing` is taken as it stands.

    `at_random` is the number of centres and of activities to draw if none is given, and the seed.
    """
    main = "streets" if growing else "buildings"
    given = read_site({**options, **sources}, {main: IN_DISTRICT[main], **IN_DISTRICT}, needed=("centres",))
    inputs = given.inputs
    if inputs.true_scale:
        # On a lattice many cells tie, and the noise of a change of CRS or unit would choose among them.
        given = given.moved({role: _rounded(given.shapes[role]) for role in given.vectors})
    given = given.in_grid_frame() if given.bands else given
    vectors = given.vectors
    # In plain drawing units, nothing tells how wide a street is, or a gap in the map's edge.
    real = growing and (inputs.true_scale or not inputs.plain_units)
    limit = limit_of(given) if real or "boundary" in vectors else Limit(None, "none")
    if limit.source == "data":
        given = given.moved({"boundary": shapely.get_parts(limit.area)})
    grid = _grid_for(given, options["cell"], options["size"])
    outline = given.shapes.get("boundary", np.array([shapely.box(*grid.bounds)]))
    if real and options["cell"] is None and grid.cell != USUAL_CELL:
        progress.warn(
            f"A house is one cell, and so {grid.cell:g} m square on this site. For houses of "
            f"{USUAL_CELL:g} m, give --cell {USUAL_CELL:g}."
        )
    site, inside = _cells(given, grid, outline)
    streets = clean_streets(inputs, vectors["streets"], options) if "streets" in vectors else None
    if streets:
        inputs.counts["streets"] = streets.features.counts()
    obstacles, width = None, cast("float | None", options.get("street_width"))
    if growing:
        widths = street_widths(given, width) if streets and (real or width is not None) else None
        site = replace(site, barred=taken_cells(given, grid, widths).any | ~limit.cells(grid)[1])
        obstacles = Obstacles(np.concatenate([footprints(given), *_other_obstacles(given, site)]))
    if "centres" in vectors:
        centres = centres_of(vectors["centres"], options["activity_field"])
    elif at_random:
        places, activities = random_centres(site, inside, *at_random, streets.lines if streets else None)
        if given.shapes:
            progress.warn(
                f"No centres were given, so {len(places):,} are placed at random, and growth follows them. "
                "To use the real ones, give --centres."
            )
        centres = Centres(places, [str(activity + 1) for activity in activities])
    else:
        centres = Centres(np.empty((0, 2)), [])
    roads = connect(streets.network if streets else None, centres.points, obstacles)
    lines = np.asarray(shapely.linestrings(roads.segments), object)
    centre_cells = np.argwhere(burn.points(grid, centres.points))
    site = replace(site, streets=burn.lines(grid, lines), centre_cells=centre_cells)
    ground = Ground.surveyed(site, inside, roads, options["density_radius"], obstacles)
    return Layout(inputs, ground, streets, centres, outline, given, limit)


def _other_obstacles(given: Site, cells: CellSite) -> Iterator[Geometries]:
    """The excluded land, and buildings that came only as a raster."""
    if "exclude" in given.vectors:
        yield given.shapes["exclude"]
    for role in sorted(given.bands.keys() - given.vectors.keys()):
        yield outlines(cells.grid, getattr(cells, role))


def _rounded(shapes: Geometries) -> Geometries:
    return np.asarray(shapely.transform(shapes, lambda xy: xy.round(_METRE_DECIMALS)))


def _grid_for(site: Site, cell: float | None, size: int) -> Grid:
    inputs, vectors, bands, shapes = site.inputs, site.vectors, site.bands, site.shapes
    if not shapes:
        return CellSite.blank(size, size, cell or USUAL_CELL).grid
    if "boundary" in shapes:
        bounds = shapely.total_bounds(shapes["boundary"])
        extent = bounds[2:] - bounds[:2]
        cell = cell or _stored_cell(vectors.get("boundary")) or _fitted_cell(inputs, extent.max() / size)
        columns, rows = _checked(np.maximum(np.ceil(extent / cell - _OVERHANG), 1), extent, cell)
        return Grid(float(bounds[0]), float(bounds[3]), cell, rows, columns)
    if "buildings" in bands and cell is None:
        own = own_grid(inputs, bands["buildings"])
        if own.size <= MAX_CELLS:
            return own
    bounds = shapely.total_bounds(np.concatenate(site.extent_shapes()))
    extent = bounds[2:] - bounds[:2]
    if not shapes.keys() & {"streets", "buildings"}:
        extent += 2 * _MARGIN * extent.max()
    cell = cell or _fitted_cell(inputs, extent.max() / (size - 1))
    columns, rows = _checked(np.maximum(np.floor(extent / cell) + 1, size), extent, cell)
    x, y = (bounds[2:] + bounds[:2]) / 2
    return Grid(float(x - columns * cell / 2), float(y + rows * cell / 2), cell, rows, columns)


def _stored_cell(boundary: Features | None) -> float | None:
    """The cell size of the run that wrote this outline."""
    stored: Any = boundary and boundary.table.get(CELL_FIELD)
    usable = stored is not None and stored.dtype.kind in "fi" and 0 < stored.fillna(0).iloc[0] < math.inf
    return float(stored.iloc[0]) if usable else None


def _fitted_cell(inputs: Inputs, least: float) -> float:
    """Round up to three figures. Drawing units may be of any size, so only metres have a lower limit."""
    if not least or (inputs.true_scale and least < USUAL_CELL):
        return USUAL_CELL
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


def _cells(site: Site, grid: Grid, outline: Geometries) -> tuple[CellSite, Bools]:
    """The buildings and the excluded land, and the cells that are part of the site."""
    inputs, vectors, bands = site.inputs, site.vectors, site.bands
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
        masks["exclude"] = burn.overlapped(grid, features.geometries)
    if "exclude" in site.shapes and not masks["exclude"].any():
        progress.warn("--exclude marks no cell of the site. Check its place and its CRS.")
    if (masks["exclude"] | ~inside).all():
        raise InputError(
            "No cell of the site is left. Check --exclude and --boundary, or use a smaller --cell."
        )
    no_streets, no_centres = np.zeros(grid.shape, bool), np.empty((0, 2), np.int64)
    return CellSite(grid, no_streets, masks["buildings"] & inside, masks["exclude"], no_centres), inside
