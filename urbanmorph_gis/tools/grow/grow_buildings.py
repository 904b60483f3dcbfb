"""The `grow-buildings` tool."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Annotated, Any, Unpack

import geopandas as gpd
import numpy as np
import shapely
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.axial.cells import axial_lines_on_cells
from urbanmorph_gis.analysis.axial.rank_fit import rank_fit
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.generators.animation import Cells, animate
from urbanmorph_gis.generators.rezayan import growth, start
from urbanmorph_gis.generators.rezayan import rules as model
from urbanmorph_gis.generators.rezayan.rules import Rule, Sun
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.maps.bands import raster_of
from urbanmorph_gis.maps.site_cells import ON_CELLS, CellOptions, site_cells
from urbanmorph_gis.raster.grid import Grid
from urbanmorph_gis.raster.regions import squares
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Animation, Count, Overwrite, Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

_ALL_RULES = 8
_PALETTE = {
    0: ("Empty", "#ffffff"),
    1: ("Building", "#4d4d4d"),
    2: ("Free space", "#f3d98b"),
    3: ("Road", "#c8553d"),
}
_RULE_SETS = (
    ("1: Free spaces", 1),
    ("2: Free spaces + sun", 2),
    ("3: Free spaces + roads", 3),
    ("4: Free spaces + roads + sun", 4),
    ("5: Free spaces + roads + access", 5),
    ("6: Free spaces + roads + access + sun", 6),
    ("7: Free spaces + roads + adjoining access", 7),
    ("8: All seven rules", 8),
)


@tool(
    "Grow buildings (Rezayan)",
    output="raster",
    layers=[
        Layer("buildings", "polygon", "New buildings", colour_by="step", ramp="growth"),
        Layer("free_spaces", "polygon", "Free spaces", colour_by="step", ramp="growth"),
        Layer("axial", "line", "Axial map of the passages", colour_by="length_m", ramp="size"),
    ],
    figures={
        "buildings": "New buildings",
        "free_spaces": "Free spaces",
        "lines": "Axial lines",
        "alpha": "Alpha (long lines)",
        "z_alpha": "Z-alpha (all lines)",
    },
    shown="streets buildings centres exclude count rule_set sun seed",
)
def grow_buildings(
    *,
    count: Count = 600,
    rule_set: Annotated[int, Option(minimum=1, maximum=8, presets=_RULE_SETS)] = _ALL_RULES,
    rules: Sequence[Rule] | None = None,
    sun: Sun = "north",
    size: Annotated[int | None, Option(unit="cells", minimum=3)] = None,
    roads: Annotated[int | None, Option(minimum=0, maximum=100)] = None,
    no_axial: bool = False,
    seed: Seed = 0,
    animation: Animation = None,
    overwrite: Overwrite = False,
    **options: Unpack[CellOptions],
) -> Result:
    """Grow an unplanned town one building at a time, by the seven rules of Rezayan and others (2010).

    Each building takes one cell, near the others and near a road, and a free space beside it. The free spaces
    join into passages, whose axial map is drawn and fitted to a power law. The GeoTIFF's first band is 0 for
    empty, 1 building, 2 free space and 3 road. Its second is the step at which the cell was taken.

    Args:
        count: How many buildings to add. The run ends sooner if the land is full.
        rule_set: One of the paper's eight sets. All have centre of gravity, free space and adjoining free
            space. From 3 they add distance to road, from 5 access space, and from 7 adjoining access space.
            Even sets add sun position.
        rules: The rules to switch on, in place of a rule set: any of centre-of-gravity, distance-to-road,
            free-space, adjoining-free-space, access-space, adjoining-access-space and sun-position.
        sun: Where the town lies, which decides the sunny side of a building.
        centres: Where the first buildings go: points, polygons or a raster.
        cell: The side of a cell, and so of a building. By default 10 m, or an input raster's own.
        size: The least side of the grid. By default 51 cells; without a map, enough for the buildings.
        roads: How many branching roads to draw. By default 3 from nothing, and none on real ground.
        no_axial: Skip the axial map, which takes most of the time in a large town.

    Examples:
        >>> grow_buildings(count=50, no_axial=True).summary["buildings"]
        50
    """
    given = {role for role in ON_CELLS if options.get(role) is not None}
    # A map shows how much land there is. Without one, the grid is made to fit the town.
    mapped = given & {"streets", "buildings"} or given == {"exclude"}
    side = size or start.side_for(0 if mapped else min(count, growth.MAX_BUILDINGS))
    inputs, site = site_cells(options, size=side, limit=growth.MAX_CELLS)
    if roads is None:
        roads = 0 if given else 3
    rng = np.random.default_rng(seed)
    site = start.with_seeds(start.with_branching_roads(site, roads, rng), rng)
    if rules and rule_set != _ALL_RULES:
        progress.warn(f"--rules says which rules apply, so --rule-set {rule_set} is not used.")
    chosen = rules or model.rule_set(rule_set)
    town = growth.grow(site, count, chosen, sun, rng)

    layers = _plots(inputs, site.grid, town)
    lines = None if no_axial else _axial_lines(site.grid, town)
    if lines is not None:
        layers["axial"] = inputs.layer(lines, "line", {"length_m": shapely.length(lines)})
    bands = {"land": town.land.astype(np.int32), "step": town.step}
    colours = [None, *(_PALETTE[use][1] for use in (1, 2, 3))]
    return Result(
        {
            "buildings": len(layers["buildings"]),
            "free_spaces": len(layers["free_spaces"]),
            **_power_law(lines, site.grid.cell),
            "rules": [rule for rule in model.RULES if rule in chosen],
            "cell_m": site.grid.cell,
            **({"input": inputs.counts} if inputs.counts else {}),
        },
        layers=layers,
        raster=raster_of(inputs, site.grid, bands, palette=_PALETTE),
        files={"animation": animate([Cells(town.land, town.step, colours)])} if animation else None,
    )


def _plots(inputs: Inputs, grid: Grid, town: growth.Town) -> dict[str, gpd.GeoDataFrame]:
    step = np.arange(1, len(town.buildings) + 1)
    own = town.land[town.fronts[:, 0], town.fronts[:, 1]] == model.FREE
    return {
        "buildings": inputs.layer(squares(grid, town.buildings), "polygon", {"step": step}),
        "free_spaces": inputs.layer(squares(grid, town.fronts[own]), "polygon", {"step": step[own]}),
    }


def _axial_lines(grid: Grid, town: growth.Town) -> Geometries | None:
    # A ray joins two cells, so a yard on its own has no line.
    passages = town.passages
    passages &= ndimage.binary_dilation(passages, [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    try:
        ends = axial_lines_on_cells(passages).reshape(-1, 2, 2)
    except LimitError as error:
        progress.warn(f"The town is grown, but it has no axial map. {error}")
        return None
    return np.asarray(shapely.linestrings(grid.to_metres(ends + 0.5)), object)


def _power_law(lines: Geometries | None, cell: float) -> dict[str, Any]:
    """The exponents, and the lengths in cells that the paper's Tables 5 and 6 list."""
    if lines is None:
        return {"lines": None, "alpha": None, "z_alpha": None}
    fit = rank_fit(shapely.length(lines) / cell)
    return {"lines": len(lines), "alpha": fit.alpha, "z_alpha": fit.z_alpha, "fit_in_cells": asdict(fit)}
