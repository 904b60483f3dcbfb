"""The `evaluate` tool."""

from typing import Annotated, Any

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import (
    Crossings,
    Crs,
    Encoding,
    LayerName,
    Option,
    OptionalLines,
    Seed,
    Snap,
    Source,
)
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools import _district_options as shared


@tool(
    "Evaluate a district (Raimbault)",
    group="Analyse",
    layers=[
        Layer("buildings", "polygon", "Built cells", colour_by="density"),
        Layer("links", "line", "Links drawn to reach the centres"),
        Layer("boundary", "polygon", "Site"),
    ],
    figures=shared.FIGURES,
)
def evaluate(
    source: Annotated[Source, Option("map", geometry=("polygon", "point"))],
    *,
    streets: OptionalLines = None,
    centres: shared.OptionalCentres = None,
    activity_field: shared.ActivityField = None,
    boundary: shared.Boundary = None,
    cell: shared.Cell = None,
    size: shared.Size = 56,
    weights: shared.Weights = (1, 1, 1, 1),
    density_radius: shared.DensityRadius = 5,
    seed: Seed = 0,
    snap: Snap = 0.1,
    crossings: Crossings = "bridge",
    layer: LayerName = None,
    encoding: Encoding = None,
    crs: Crs = None,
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
        weights: DENSITY,ROAD,CENTRE,ACTIVITY: what makes a house desirable, as in `grow-district`. Only
            segregation depends on it.

    Examples:
        >>> from urbanmorph_gis import grow_district
        >>> town = grow_district()
        >>> site = {"streets": town.streets, "centres": town.centres, "boundary": town.boundary}
        >>> again = evaluate(town.buildings, **site)
        >>> round(again.summary["speed"] / town.summary["speed"], 6)
        1.0
    """
    import shapely

    from urbanmorph_gis.generators.raimbault.growth import Rules, as_it_stands
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools import _district_results as results
    from urbanmorph_gis.tools._district_site import read_layout

    rules = Rules(tuple(weights))
    given = {"streets": streets, "centres": centres, "boundary": boundary}
    layout = read_layout(
        Inputs(crs=crs, encoding=encoding),
        {"buildings": source, **_with_own_layers(source, given)},
        layer=layer,
        activity_field=activity_field,
        cell=cell,
        size=size,
        density_radius=density_radius,
        snap=snap,
        crossings=crossings,
    )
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
        {**figures, "input": layout.counts},
        layers={
            "buildings": layout.inputs.layer(results.plots(district), "polygon", columns),
            "links": layout.inputs.layer(links, "line", {"length_m": shapely.length(links)}),
            "boundary": results.boundary_layer(layout),
        },
    )


def _with_own_layers(source: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Fill the options that were left out from the layers of the same names in a GeoPackage."""
    from urbanmorph_gis.io.locations import existing_path, local_path
    from urbanmorph_gis.io.reading import geopackage_layers

    path = local_path(source)
    if path is None or path.suffix.lower() != ".gpkg":
        return given
    names = geopackage_layers(existing_path(source))
    own = {role: f"{path}|layername={role}" for role in given if given[role] is None and role in names}
    if own:
        progress.note(f"Using these layers of {path}: {', '.join(own)}.")
    return given | own
