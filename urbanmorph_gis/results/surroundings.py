"""What a generator was given, as layers of its result, so that the next tool finds the whole town there."""

import geopandas as gpd
import numpy as np
import shapely

from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.maps.site import Site
from urbanmorph_gis.maps.site_cells import LaidSite
from urbanmorph_gis.maps.site_ground import Limit, footprints
from urbanmorph_gis.raster.centre_lines import centre_lines
from urbanmorph_gis.raster.regions import outlines
from urbanmorph_gis.toolkit.description import Layer

OBSTACLE_LAYERS = [
    Layer("footprints", "polygon", "Existing buildings"),
    Layer("exclude", "polygon", "Excluded land"),
]
SITE_LAYERS = [*OBSTACLE_LAYERS, Layer("boundary", "polygon", "Site")]
STREETS_LAYER = Layer("streets", "line", "Streets", colour_by="step", ramp="growth")
_FENCE = 0.2  # metres thick


def site_layers(site: Site, limit: Limit | None = None) -> dict[str, gpd.GeoDataFrame]:
    """The vector footprints and excluded land, and the limit. Those that a site lacks are left out."""
    excluded = site.shapes["exclude"] if "exclude" in site.vectors else np.empty(0, object)
    if len(excluded) and site.vectors["exclude"].kind == "line":
        excluded = shapely.buffer(excluded, _FENCE / 2, cap_style="square", join_style="bevel")
    boundary = shapely.get_parts(limit.area if limit else None)
    return _layers(site, {"footprints": footprints(site), "exclude": excluded, "boundary": boundary})


def cell_layers(laid: LaidSite) -> dict[str, gpd.GeoDataFrame]:
    """As `site_layers`, with what came as a raster outlined. Without a limit, the grid is the boundary."""
    site, cells, grid = laid.given, laid.cells, laid.cells.grid
    given = site_layers(site, laid.limit)
    masks = {"footprints": cells.buildings, "exclude": cells.exclude & laid.inside}
    shapes = {name: outlines(grid, mask) for name, mask in masks.items() if name not in given and mask.any()}
    if "boundary" not in given:
        shapes["boundary"] = np.array([shapely.box(*grid.bounds)])
    layers = given | _layers(site, shapes)
    return {layer.name: layers[layer.name] for layer in SITE_LAYERS if layer.name in layers}


def street_lines(laid: LaidSite) -> Geometries:
    """The existing streets' centre lines: as given, or else traced from their cells."""
    streets, cells = laid.given.vectors.get("streets"), laid.cells
    if streets and streets.kind == "line":
        return streets.geometries
    if not cells.streets.any():
        return np.empty(0, object)
    return centre_lines(cells.grid, cells.streets, np.ones(cells.grid.shape, bool)).lines


def street_layer(site: Site, existing: Geometries, new: Geometries, steps: Ints) -> gpd.GeoDataFrame:
    """The `street_lines` as step 0, with their fields, and then the new ones."""
    lines, columns = np.r_[existing, new], {"step": np.pad(steps, (len(existing), 0))}
    streets = site.vectors.get("streets")
    if not streets or streets.kind != "line":
        return site.inputs.layer(lines, "line", columns)
    rows = np.pad(streets.rows, (0, len(new)), constant_values=-1)
    return site.inputs.layer(lines, "line", columns, fields_of=(streets, rows))


def _layers(site: Site, shapes: dict[str, Geometries]) -> dict[str, gpd.GeoDataFrame]:
    return {
        name: site.inputs.layer(ones, "polygon", {"step": np.zeros(len(ones), np.int64)})
        for name, ones in shapes.items()
        if len(ones)
    }
