"""A finished district as layers and figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.generators.raimbault import access, evaluation
from urbanmorph_gis.generators.raimbault.growth import District
from urbanmorph_gis.generators.raimbault.residents import draw_chances
from urbanmorph_gis.raster.regions import squares
from urbanmorph_gis.tools._district_site import CELL_FIELD, Layout


def measure(layout: Layout, district: District, seed: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The summary's figures, and the columns that hold each house's part in them."""
    cell = layout.ground.site.grid.cell
    households = evaluation.households(district, draw_chances(len(district.step), seed))
    relative, metres = evaluation.accessibility(district)
    figures = {
        "density": evaluation.density(district),
        "moran": evaluation.moran(district),
        "speed": evaluation.speed(district),
        "accessibility": relative,
        "accessibility_m": metres,
        "segregation": households.segregation,
        "buildings": len(district.step),
        "cell_m": cell,
    }
    if np.isnan(households.segregation):
        progress.warn("Segregation is undefined: the district holds fewer than two households.")
    columns = {
        "density": evaluation.at_houses(district, access.DENSITY),
        "road_m": evaluation.at_houses(district, access.ROAD) * cell,
        "centre_m": evaluation.at_houses(district, access.CENTRE) * cell,
        "activity_m": evaluation.at_houses(district, access.ACTIVITY) * cell,
        "detour": evaluation.detours(district),
        "value": district.value[district.houses],
        "wealth": households.wealth,
        "rent": households.rent,
    }
    return figures, columns


def plots(district: District) -> Geometries:
    """The built cells as squares in metres."""
    return squares(district.ground.site.grid, np.column_stack(district.houses))


def all_roads(layout: Layout, district: District) -> tuple[Geometries, Ints, list[str]]:
    """The existing streets, the links and the new roads: their lines in metres, steps and origins."""
    kinds = {
        "existing": layout.streets.lines if layout.streets else np.empty(0, object),
        "link": shapely.linestrings(layout.ground.roads.links),
        "grown": shapely.linestrings(district.new_roads),
    }
    lines = np.concatenate(list(kinds.values()))
    steps = np.pad(district.road_step, (len(lines) - len(district.road_step), 0))
    return lines, steps, [origin for origin, part in kinds.items() for _ in range(len(part))]


def street_layer(layout: Layout, district: District, columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """All the roads. The existing ones keep their fields."""
    lines, steps, origins = all_roads(layout, district)
    ours = {"step": steps, "origin": origins, "length_m": shapely.length(lines), **columns}
    if layout.streets is None:
        return layout.inputs.layer(lines, "line", ours)
    rows = np.pad(layout.streets.rows, (0, len(lines) - len(layout.streets.rows)), constant_values=-1)
    return layout.inputs.layer(lines, "line", ours, fields_of=(layout.streets.features, rows))


def centre_layers(
    layout: Layout, activities: Sequence[str | None] | None, columns: Mapping[str, Any]
) -> dict[str, gpd.GeoDataFrame]:
    """The centres and any zones, with their fields and these activities."""
    centres, inputs = layout.centres, layout.inputs
    ours = {"activity": activities or ["1"] * len(centres.places), **columns}
    fields = None if centres.features is None or centres.rows is None else (centres.features, centres.rows)
    layers = {"centres": inputs.layer(shapely.points(centres.places), "point", ours, fields_of=fields)}
    if centres.zones is not None:
        layers["zones"] = inputs.layer(centres.zones, "polygon", ours, fields_of=fields)
    return layers


def boundary_layer(layout: Layout) -> gpd.GeoDataFrame:
    """The site's outline and cell size, from which a later run can lay the same grid."""
    cells = np.full(len(layout.outline), layout.ground.site.grid.cell)
    return layout.inputs.layer(layout.outline, "polygon", {CELL_FIELD: cells})
