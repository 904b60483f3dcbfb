"""A finished district as layers and figures, and the options of the tools that grow one."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import geopandas as gpd
import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.generators.raimbault import access, evaluation
from urbanmorph_gis.generators.raimbault.growth import District, Rules
from urbanmorph_gis.generators.raimbault.residents import draw_chances
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.site_district import CELL_FIELD, IN_DISTRICT, Layout, LayoutOptions
from urbanmorph_gis.maps.site_ground import StreetWidth
from urbanmorph_gis.raster.regions import squares
from urbanmorph_gis.toolkit.parameters import Option

FIGURES = {
    "density": "Density",
    "moran": "Moran's I",
    "speed": "Speed (detour)",
    "accessibility": "Accessibility (lower is better)",
    "accessibility_m": "Accessibility (m)",
    "segregation": "Segregation index",
    "buildings": "Built cells",
    "cell_m": "Cell size (m)",
}

Weights = Annotated[
    Sequence[float],
    Option(
        help="Four numbers: how much a cell gains from having few neighbours, and from being near a road, "
        "near a centre and near every activity. Only their ratios matter.",
        minimum=0,
        presets=(
            ("All four alike", (1, 1, 1, 1)),
            ("Few neighbours", (1, 0, 0, 0)),
            ("Near a road", (0, 1, 0, 0)),
            ("Near a centre", (0, 0, 1, 0)),
            ("Near every activity", (0, 0, 0, 1)),
            ("Few neighbours + near a road", (1, 1, 0, 0)),
            ("Few neighbours + near a centre", (1, 0, 1, 0)),
            ("Few neighbours + near every activity (Massy)", (0.7, 0, 0, 1)),
        ),
    ),
]
Steps = Annotated[int, Option(help="How many rounds of building.", minimum=1, maximum=1_000_000)]
CellsPerStep = Annotated[int, Option(help="How many cells are built on in each round.", minimum=1)]


class DistrictOptions(LayoutOptions, total=False):
    buildings: Annotated[Source | None, IN_DISTRICT["buildings"]]
    exclude: Annotated[Source | None, IN_DISTRICT["exclude"]]
    street_width: StreetWidth
    update: Annotated[
        Literal["simultaneous", "one-by-one"],
        Option(
            default="simultaneous",
            help="Whether the cells are valued once a round, or again after every house.",
        ),
    ]
    road_distance: Annotated[
        float,
        Option(
            default=6, help="A house farther than this from any road gets a new one.", unit="cells", minimum=0
        ),
    ]


def rules_of(options: DistrictOptions, weights: Sequence[float], steps: int, cells_per_step: int) -> Rules:
    """The model's parameters."""
    return Rules(
        tuple(weights), steps, cells_per_step, options["update"] == "one-by-one", options["road_distance"]
    )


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
        "walk_m": evaluation.walk(district),
        "segregation": households.segregation,
        "excess_segregation": evaluation.excess_segregation(households),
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
    ours = {"activity": activities or ["1"] * len(centres.points), **columns}
    fields = None if centres.given is None else (centres.given.features, centres.given.rows)
    layers = {"centres": inputs.layer(shapely.points(centres.points), "point", ours, fields_of=fields)}
    if centres.zones is not None:
        layers["zones"] = inputs.layer(centres.zones, "polygon", ours, fields_of=fields)
    return layers


def boundary_layer(layout: Layout) -> gpd.GeoDataFrame:
    """The site's outline and cell size, from which a later run can lay the same grid."""
    cells = np.full(len(layout.outline), layout.ground.site.grid.cell)
    return layout.inputs.layer(layout.outline, "polygon", {CELL_FIELD: cells})
