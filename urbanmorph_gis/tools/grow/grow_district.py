"""The `grow-district` tool."""

from typing import Annotated, Unpack

import numpy as np
import shapely

from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.animation import Cells, Shapes, animate
from urbanmorph_gis.generators.raimbault.growth import District, draw_priorities, grow
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.site_district import IN_DISTRICT, Layout, site_district
from urbanmorph_gis.results import district as results
from urbanmorph_gis.results.district import FIGURES, CellsPerStep, DistrictOptions, Steps, Weights, rules_of
from urbanmorph_gis.results.surroundings import OBSTACLE_LAYERS, site_layers
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Animation, Overwrite, Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Grow a district (Raimbault)",
    layers=[
        Layer("buildings", "polygon", "Built cells", colour_by="step", ramp="growth"),
        Layer("streets", "line", "Streets", colour_by="step", ramp="growth"),
        Layer("centres", "point", "Centres", colour_by="activity", ramp="categories"),
        Layer("boundary", "polygon", "Site"),
        *OBSTACLE_LAYERS,
    ],
    figures={**FIGURES, "new_roads": "New roads", "new_roads_m": "Length of new roads (m)"},
    shown="streets buildings centres activity_field exclude boundary weights steps seed",
)
def grow_district(
    *,
    weights: Weights = (1, 1, 1, 1),
    steps: Steps = 10,
    cells_per_step: CellsPerStep = 10,
    centres: Annotated[Source | None, IN_DISTRICT["centres"]] = None,
    centre_count: Annotated[int, Option(minimum=1, maximum=2000)] = 3,
    activity_count: Annotated[int | None, Option(minimum=1, maximum=32)] = None,
    seed: Seed = 0,
    animation: Animation = None,
    overwrite: Overwrite = False,
    **options: Unpack[DistrictOptions],
) -> Result:
    """Grow houses and roads together round centres of activity, by Raimbault's model (2013).

    Every cell gets a value from four things: few neighbours, a road nearby, a centre nearby and all the
    activities nearby. Each round builds on the best cells, and a house far from any road gets the shortest
    road to the network. The finished district is measured as `evaluate` does.

    Args:
        centre_count: How many centres to place at random, without --centres.
        activity_count: How many activities the random centres share. By default 2, or 1 for a lone centre.
        layer: The layer of --streets to read, if the file holds several.

    Examples:
        >>> town = grow_district(weights=[0, 0, 1, 0], steps=5)
        >>> len(town.buildings), town.summary["speed"] >= 1
        (50, True)
    """
    rules = rules_of(options, weights, steps, cells_per_step)
    activity_count = activity_count or min(2, centre_count)
    if centres is None and activity_count > centre_count:
        raise InputError(
            f"{centre_count} centres cannot hold {activity_count} activities. Raise --centre-count."
        )
    layout = site_district(options, {"centres": centres}, at_random=(centre_count, activity_count, seed))
    ground = layout.ground
    start = ground.zoned(layout.centres.numbered_activities())
    district = grow(ground, start, rules, draw_priorities(ground, seed))
    figures, columns = results.measure(layout, district, seed)
    return Result(
        {
            **figures,
            "new_buildings": (district.step > 0).sum(),
            "removed_buildings": district.removed,
            "new_roads": len(district.road_step),
            "new_roads_m": shapely.length(shapely.linestrings(district.new_roads)).sum(),
            "ground": {
                **layout.limit.summary(),
                "random_centres": 0 if centres is not None else centre_count,
            },
            "input": layout.inputs.counts,
        },
        layers={
            "buildings": layout.inputs.layer(
                results.plots(district), "polygon", {"step": district.step, **columns}
            ),
            "streets": results.street_layer(layout, district, {}),
            "centres": results.centre_layers(layout, layout.centres.activities, {})["centres"],
            "boundary": results.boundary_layer(layout),
            **site_layers(layout.given),
        },
        files={"animation": _animation(layout, district)} if animation else None,
    )


def _animation(layout: Layout, district: District) -> bytes:
    site = layout.ground.site
    classes, built_at = site.exclude.astype(int), np.zeros(site.grid.shape, int)
    classes[district.houses], built_at[district.houses] = np.where(district.step, 3, 2), district.step
    lines, steps, _ = results.all_roads(layout, district)
    return animate(
        [
            Cells(classes, built_at, [None, "#dce8ee", "#a9b1b8", "#2b6ca3"], site.grid.bounds),
            Shapes(lines, steps, width=2),
            Shapes(shapely.points(layout.centres.points), colour="#c8402f", width=9),
        ]
    )
