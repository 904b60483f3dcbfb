"""A town grown by Rezayan's rules, as layers and figures."""

from dataclasses import asdict, replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.axial.cells import axial_lines_on_cells
from urbanmorph_gis.analysis.axial.rank_fit import rank_fit
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.generators.linework.detours import Obstacles
from urbanmorph_gis.generators.rezayan.growth import Town
from urbanmorph_gis.generators.rezayan.lanes import joined_passages
from urbanmorph_gis.generators.rezayan.passages import passage_lines
from urbanmorph_gis.generators.rezayan.rules import FREE, ROAD
from urbanmorph_gis.maps.site_cells import LaidSite
from urbanmorph_gis.maps.site_ground import footprints
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import squares
from urbanmorph_gis.results.surroundings import street_layer, street_lines


def plot_layers(laid: LaidSite, town: Town) -> dict[str, gpd.GeoDataFrame]:
    """A square for each new building and free space."""
    layer, grid = laid.inputs.layer, laid.cells.grid
    spaces = np.argwhere((town.land == FREE) & (town.step > 0))
    spaces = spaces[np.argsort(town.step[tuple(spaces.T)], kind="stable")]
    lane = np.ones(grid.shape, bool)
    lane[tuple(town.fronts.T)] = False
    columns = {"step": town.step[tuple(spaces.T)].astype(np.int64), "lane": lane[tuple(spaces.T)]}
    steps = np.arange(1, len(town.buildings) + 1)
    return {
        "buildings": layer(squares(grid, town.buildings), "polygon", {"step": steps}),
        "free_spaces": layer(squares(grid, spaces), "polygon", columns),
    }


def network_layer(laid: LaidSite, town: Town, drawn: Geometries) -> gpd.GeoDataFrame:
    """The given and the `drawn` roads and the passages, as one network."""
    given, streets = street_lines(laid), laid.given.vectors.get("streets")
    if streets and "step" in streets.table:
        # A grown town's lines run through its passages already.
        town = replace(town, land=np.where((town.land == FREE) & (town.step == 0), np.uint8(ROAD), town.land))
    passages, steps = passage_lines(
        laid.cells.grid, town, np.r_[given, drawn], Obstacles(footprints(laid.given))
    )
    return street_layer(laid.given, given, np.r_[drawn, passages], np.pad(steps, (len(drawn), 0)))


def pieces_of(town: Town, *, loose: bool) -> dict[str, int]:
    """How far the town can be walked."""
    pieces = ndimage.label(town.passages)[1]
    cut_off = (town.land == FREE) & ~joined_passages(town.land)
    if cut_off.any():
        remedy = " To join the new ones, leave out --loose." if loose else ""
        progress.warn(
            f"Free spaces that are cut off: {cut_off.sum():,}. The passages are in {pieces:,} pieces.{remedy}"
        )
    elif pieces > 1:
        progress.warn(f"The passages are in {pieces:,} pieces, as the streets do not all meet on the grid.")
    return {"pieces": pieces, "cut_off": int(cut_off.sum())}


def axial_lines(grid: Grid, town: Town) -> Geometries | None:
    """The fewest-line map of the passages, or None past its limit."""
    # A ray joins two cells, so a yard on its own has no line.
    passages = town.passages
    passages &= ndimage.binary_dilation(passages, [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    try:
        ends = axial_lines_on_cells(passages).reshape(-1, 2, 2)
    except LimitError as error:
        progress.warn(f"The town is grown, but it has no axial map. {error}")
        return None
    return np.asarray(shapely.linestrings(grid.to_metres(ends + 0.5)), object)


def power_law(lines: Geometries | None, cell: float) -> dict[str, Any]:
    """The exponents, and the lengths in cells that the paper's Tables 5 and 6 list."""
    if lines is None:
        return {"lines": None, "alpha": None, "z_alpha": None}
    fit = rank_fit(shapely.length(lines) / cell)
    return {"lines": len(lines), "alpha": fit.alpha, "z_alpha": fit.z_alpha, "fit_in_cells": asdict(fit)}
