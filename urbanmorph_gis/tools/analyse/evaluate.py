"""The `evaluate` tool."""

from typing import Annotated, Unpack

import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.raimbault.growth import Rules, as_it_stands
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.io.locations import existing_path, local_path
from urbanmorph_gis.io.reading import layer_names
from urbanmorph_gis.maps.site_district import IN_DISTRICT, LayoutOptions, site_district
from urbanmorph_gis.results import district as results
from urbanmorph_gis.results.district import FIGURES, Weights
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Evaluate a district (Raimbault)",
    layers=[
        Layer("buildings", "polygon", "Built cells", colour_by="density"),
        Layer("links", "line", "Links drawn to reach the centres"),
        Layer("boundary", "polygon", "Site"),
    ],
    figures=FIGURES,
    shown="source streets centres activity_field boundary weights cell",
)
def evaluate(
    source: Annotated[Source, Option("map", geometry=("polygon", "point"))],
    *,
    centres: Annotated[Source | None, IN_DISTRICT["centres"]] = None,
    weights: Weights = (1, 1, 1, 1),
    seed: Seed = 0,
    **reading: Unpack[LayoutOptions],
) -> Result:
    """Measure an existing layout by Raimbault's five evaluations.

    The buildings are laid on a grid. Density is the built share of each house's neighbourhood, and Moran's I
    is higher the more the houses gather in one place. Speed is the detour to the nearest centre, and
    accessibility the distance to all the activities: lower is better for both. Segregation comes from a
    simulation of households moving in. Its index falls as like lives beside like.

    Compare two layouts only with the same --cell, --weights and size of site.

    Args:
        source: The buildings: polygons, points or a raster. If a GeoPackage also has layers called `streets`,
            `centres` or `boundary`, they are used for those options.
        streets: Street centre lines. Speed and accessibility need them, and --centres.
        weights: What makes a house desirable: four numbers, for few neighbours, a road, a centre and every
            activity nearby, as in `grow-district`. Only segregation depends on it.

    Examples:
        >>> from urbanmorph_gis import grow_district
        >>> town = grow_district()
        >>> site = {"streets": town.streets, "centres": town.centres, "boundary": town.boundary}
        >>> again = evaluate(town.buildings, **site)
        >>> round(again.summary["speed"] / town.summary["speed"], 6)
        1.0
    """
    rules = Rules(tuple(weights))
    given = _with_own_layers(
        source, {"streets": reading["streets"], "centres": centres, "boundary": reading["boundary"]}
    )
    layout = site_district(reading, given | {"buildings": source}, growing=False)
    ground = layout.ground
    if not ground.site.buildings.any():
        raise InputError("No cell of the site is built on. Check the buildings, or use a smaller --cell.")
    if not len(ground.roads.centres):
        progress.warn("Speed and accessibility are undefined without --centres.")
    elif layout.streets is None:
        progress.warn("Without --streets, the ways to the centres run along straight links between them.")
    district = as_it_stands(ground, ground.zoned(layout.centres.numbered_activities()), rules)
    figures, columns = results.measure(layout, district, seed)
    links = shapely.linestrings(ground.roads.links)
    return Result(
        {**figures, "input": layout.inputs.counts},
        layers={
            "buildings": layout.inputs.layer(results.plots(district), "polygon", columns),
            "links": layout.inputs.layer(links, "line", {"length_m": shapely.length(links)}),
            "boundary": results.boundary_layer(layout),
        },
    )


def _with_own_layers(source: Source, given: dict[str, Source | None]) -> dict[str, Source | None]:
    """Fill the options that were left out from the layers of the same names in a GeoPackage."""
    path = local_path(source)
    if path is None or path.suffix.lower() != ".gpkg":
        return given
    names = layer_names(existing_path(source))
    own = {role: f"{path}|layername={role}" for role in given if given[role] is None and role in names}
    if own:
        progress.note(f"Using these layers of {path}: {', '.join(own)}.")
    return given | own
