"""The `grow-district` tool."""

from typing import TYPE_CHECKING, Annotated

from urbanmorph_gis.errors import InputError
from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import (
    Animation,
    Crossings,
    Crs,
    Encoding,
    Option,
    OptionalLines,
    Overwrite,
    Seed,
    Snap,
)
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools import _district_options as shared
from urbanmorph_gis.tools._cell_options import SiteBuildings, SiteExclude

if TYPE_CHECKING:
    from urbanmorph_gis.generators.raimbault.growth import District
    from urbanmorph_gis.tools._district_site import Layout


@tool(
    "Grow a district (Raimbault)",
    group="Grow",
    layers=[
        Layer("buildings", "polygon", "Built cells", colour_by="step", ramp="growth"),
        Layer("streets", "line", "Streets", colour_by="step", ramp="growth"),
        Layer("centres", "point", "Centres", colour_by="activity", ramp="categories"),
        Layer("boundary", "polygon", "Site"),
    ],
    figures={**shared.FIGURES, "new_roads": "New roads", "new_roads_m": "Length of new roads (m)"},
)
def grow_district(
    *,
    weights: shared.Weights = (1, 1, 1, 1),
    steps: shared.Steps = 10,
    cells_per_step: shared.CellsPerStep = 10,
    update: shared.Update = "simultaneous",
    road_distance: shared.RoadDistance = 6,
    density_radius: shared.DensityRadius = 5,
    streets: OptionalLines = None,
    centres: shared.OptionalCentres = None,
    activity_field: shared.ActivityField = None,
    buildings: SiteBuildings = None,
    exclude: SiteExclude = None,
    boundary: shared.Boundary = None,
    cell: shared.Cell = None,
    size: shared.Size = 56,
    centre_count: Annotated[int, Option(minimum=1, maximum=2000)] = 3,
    activity_count: Annotated[int | None, Option(minimum=1, maximum=32)] = None,
    seed: Seed = 0,
    animation: Animation = None,
    overwrite: Overwrite = False,
    snap: Snap = 0.1,
    crossings: Crossings = "bridge",
    layer: shared.StreetsLayer = None,
    encoding: Encoding = None,
    crs: Crs = None,
) -> Result:
    """Grow houses and roads together round centres of activity, by Raimbault's model (2013).

    Every cell gets a value from four things: few neighbours, a road nearby, a centre nearby and all the
    activities nearby. Each round builds on the best cells, and a house far from any road gets the shortest
    road to the network. The finished district is measured as `evaluate` does.

    Args:
        streets: Existing street centre lines. Without them, straight roads link the centres.
        centre_count: How many centres to place at random, without --centres.
        activity_count: How many activities the random centres share. By default 2, or 1 for a lone centre.

    Examples:
        >>> town = grow_district(weights=[0, 0, 1, 0], steps=5)
        >>> len(town.buildings), town.summary["speed"] >= 1
        (50, True)
    """
    import shapely

    from urbanmorph_gis.generators.raimbault.growth import Rules, draw_priorities, grow
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools import _district_results as results
    from urbanmorph_gis.tools._district_site import read_layout

    rules = Rules(tuple(weights), steps, cells_per_step, update == "one-by-one", road_distance)
    activity_count = activity_count or min(2, centre_count)
    if centres is None and activity_count > centre_count:
        raise InputError(
            f"{centre_count} centres cannot hold {activity_count} activities. Raise --centre-count."
        )
    layout = read_layout(
        Inputs(crs=crs, encoding=encoding),
        {
            "streets": streets,
            "centres": centres,
            "buildings": buildings,
            "boundary": boundary,
            "exclude": exclude,
        },
        layer=layer,
        activity_field=activity_field,
        cell=cell,
        size=size,
        density_radius=density_radius,
        snap=snap,
        crossings=crossings,
        at_random=(centre_count, activity_count, seed),
    )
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
            "input": layout.counts,
        },
        layers={
            "buildings": layout.inputs.layer(
                results.plots(district), "polygon", {"step": district.step, **columns}
            ),
            "streets": results.street_layer(layout, district, {}),
            "centres": results.centre_layers(layout, layout.centres.activities, {})["centres"],
            "boundary": results.boundary_layer(layout),
        },
        files={"animation": _animation(layout, district)} if animation else None,
    )


def _animation(layout: "Layout", district: "District") -> bytes:
    import numpy as np
    import shapely

    from urbanmorph_gis.generators.animation import Cells, Shapes, animate
    from urbanmorph_gis.tools._district_results import all_roads

    site = layout.ground.site
    classes, built_at = site.exclude.astype(int), np.zeros(site.grid.shape, int)
    classes[district.houses], built_at[district.houses] = np.where(district.step, 3, 2), district.step
    lines, steps, _ = all_roads(layout, district)
    return animate(
        [
            Cells(classes, built_at, [None, "#dce8ee", "#a9b1b8", "#2b6ca3"], site.grid.bounds),
            Shapes(lines, steps, width=2),
            Shapes(shapely.points(layout.centres.places), colour="#c8402f", width=9),
        ]
    )
