"""The `grow-buildings` tool."""

from collections.abc import Sequence
from typing import Annotated, Unpack

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.generators.animation import Cells, animate
from urbanmorph_gis.generators.rezayan import growth, start
from urbanmorph_gis.generators.rezayan import rules as model
from urbanmorph_gis.generators.rezayan.rules import Rule, Sun
from urbanmorph_gis.maps.bands import raster_of
from urbanmorph_gis.maps.site_cells import ON_CELLS, CellOptions, lay_site
from urbanmorph_gis.maps.site_frontage import with_frontage
from urbanmorph_gis.results import building_growth as results
from urbanmorph_gis.results.surroundings import SITE_LAYERS, cell_layers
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
        Layer("streets", "line", "Roads and passages", colour_by="step", ramp="growth"),
        *SITE_LAYERS,
    ],
    figures={
        "buildings": "New buildings",
        "free_spaces": "Free spaces",
        "pieces": "Separate pieces of passage",
        "lines": "Axial lines",
        "alpha": "Alpha (long lines)",
        "z_alpha": "Z-alpha (all lines)",
    },
    shown="streets buildings centres exclude boundary count rule_set sun seed",
)
def grow_buildings(
    *,
    count: Count = 600,
    rule_set: Annotated[int, Option(minimum=1, maximum=8, presets=_RULE_SETS)] = _ALL_RULES,
    rules: Sequence[Rule] | None = None,
    sun: Sun = "north",
    size: Annotated[int | None, Option(unit="cells", minimum=3)] = None,
    roads: Annotated[int | None, Option(minimum=0, maximum=100)] = None,
    loose: Annotated[bool, Option(label="Leave free spaces unjoined")] = False,
    no_axial: bool = False,
    seed: Seed = 0,
    animation: Animation = None,
    overwrite: Overwrite = False,
    **options: Unpack[CellOptions],
) -> Result:
    """Grow an unplanned town one building at a time, by the seven rules of Rezayan and others (2010).

    Each building takes one cell, near the others and near a road, and a free space beside it. Lanes join the
    free spaces into passages, whose axial map is fitted to a power law. The GeoTIFF's first band is 0 for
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
        loose: Lay no lanes, as in the paper. Many free spaces are then cut off from the roads.
        no_axial: Skip the axial map, which takes most of the time in a large town.

    Examples:
        >>> grow_buildings(count=50, no_axial=True).summary["buildings"]
        50
    """
    given = {role for role in ON_CELLS if options.get(role) is not None}
    # A map shows how much land there is. Without one, the grid is made to fit the town.
    mapped = given & {"streets", "buildings"} or given == {"exclude"}
    side = size or start.side_for(0 if mapped else min(count, growth.MAX_BUILDINGS))
    laid = lay_site(options, size=side, limit=growth.MAX_CELLS)
    inputs, site = laid.inputs, with_frontage(laid, options)
    if roads is None:
        roads = 0 if given else 3
    rng = np.random.default_rng(seed)
    site, drawn = start.with_branching_roads(site, roads, rng)
    site = start.with_seeds(site, rng)
    if rules and rule_set != _ALL_RULES:
        progress.warn(f"--rules says which rules apply, so --rule-set {rule_set} is not used.")
    chosen = rules or model.rule_set(rule_set)
    town = growth.grow(site, count, chosen, sun, rng, loose=loose)

    layers = results.plot_layers(laid, town)
    lines = None if no_axial else results.axial_lines(site.grid, town)
    if lines is not None:
        layers["axial"] = inputs.layer(lines, "line", {"length_m": shapely.length(lines)})
    layers["streets"] = results.network_layer(laid, town, drawn)
    bands = {"land": town.land.astype(np.int32), "step": town.step}
    colours = [None, *(_PALETTE[use][1] for use in (1, 2, 3))]
    return Result(
        {
            "buildings": len(layers["buildings"]),
            "free_spaces": len(layers["free_spaces"]),
            "lane_cells": layers["free_spaces"].lane.sum(),
            **results.pieces_of(town, loose=loose),
            **results.power_law(lines, site.grid.cell),
            "rules": [rule for rule in model.RULES if rule in chosen],
            "cell_m": site.grid.cell,
            **laid.summary(),
        },
        layers=layers | cell_layers(laid),
        raster=raster_of(inputs, site.grid, bands, palette=_PALETTE),
        files={"animation": animate([Cells(town.land, town.step, colours)])} if animation else None,
    )
