"""A site to lay out: its land, the streets that reach it, and the character to give it."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, cast

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets.character import Character, character_of
from urbanmorph_gis.analysis.streets.hypergraph import street_of_edge
from urbanmorph_gis.analysis.syntax.polylines import Polylines
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.infill.ground import Ground
from urbanmorph_gis.generators.linework.land import dissolved
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.likeness import warn_of_walls
from urbanmorph_gis.maps.model_town import ModelOptions, read_model_streets
from urbanmorph_gis.maps.site import Site, read_site
from urbanmorph_gis.maps.site_land import CLEARANCE, ON_LAND, obstacles_of
from urbanmorph_gis.maps.streets import StreetMap, StreetOptions, clean_streets
from urbanmorph_gis.maps.ways import chosen_ways, line_ranks, ways_of_a_model
from urbanmorph_gis.network.levels import STOREY
from urbanmorph_gis.network.model import Network, linked_groups
from urbanmorph_gis.network.simplifying.mesh import Rank
from urbanmorph_gis.toolkit.parameters import Option

SITE = Option(
    "vector", geometry=("polygon",), label="Site", help="The land to lay out: one polygon, or several."
)

_TAKES = {
    "streets": ON_LAND["streets"],
    "site": SITE,
    **{role: ON_LAND[role] for role in ("exclude", "buildings")},
}
_LARGEST_HECTARES = 1000
# In metres.
_ON_EDGE = 0.5
_MARGIN = 120.0
_SURROUNDINGS = (300.0, 800.0, 2000.0)
_LANE, _MAIN_STREET = 120.0, 900.0  # long
_MOTORWAY_WIDTH, _LONGEST_FRAGMENT = 25.0, 1500.0
# With so much of its outline just short of a street, a site was drawn to the kerbs: if few touch it, or many.
_ALONG_KERBS, _MANY_STREETS = (0.1, 0.4), 4
_PLAIN = Character(200.0, 9000.0, 70.0, crossroads=0.2, dead_ends=0.1, grid_order=0.7)


class DevelopmentOptions(StreetOptions, total=False):
    like: Annotated[
        Source | None,
        Option(
            "vector",
            geometry=("line",),
            label="Lay out like this town",
            help="Another town's streets, to take the blocks and junctions from. By default, those round "
            "the site.",
        ),
    ]
    buildings: Annotated[Source | None, ON_LAND["buildings"]]
    exclude: Annotated[Source | None, ON_LAND["exclude"]]
    block_area: Annotated[
        float | None,
        Option(
            help="The size of block to aim at, between centre lines. By default, the town's.",
            unit="m²",
            minimum=500,
            maximum=1e6,
        ),
    ]
    least_block: Annotated[
        float,
        Option(
            default=1000,
            label="Smallest block",
            help="No block is smaller than this, between the kerbs.",
            unit="m²",
            minimum=0,
        ),
    ]
    street_width: Annotated[
        float,
        Option(
            default=10, help="Blocks begin half of this from a centre line.", unit="m", minimum=1, maximum=100
        ),
    ]
    clearance: Annotated[
        float,
        Option(
            default=CLEARANCE,
            help="How far new centre lines keep from buildings.",
            unit="m",
            minimum=0,
            maximum=1000,
        ),
    ]
    join_within: Annotated[
        float,
        Option(
            default=15,
            label="Join streets within",
            help="If the site is drawn short of the streets round it, new streets cross a gap up to this "
            "wide.",
            unit="m",
            minimum=0,
            maximum=100,
        ),
    ]


@dataclass(frozen=True)
class Development:
    """`outline` is the site as drawn, and `model` says where the character was read."""

    given: Site
    town: StreetMap
    outline: shapely.Geometry
    ground: Ground
    model: str

    @property
    def excluded(self) -> shapely.Geometry:
        """The part of the site that may not be built on."""
        parts = shapely.get_parts(self.outline.difference(self.ground.area))
        return shapely.MultiPolygon(list(parts[shapely.area(parts) > 1]))

    @property
    def existing(self) -> tuple[Geometries, Ints]:
        """The lines that a result keeps, and the row of each: as drawn, unless they were simplified."""
        town = self.town
        return (town.lines, town.rows) if town.simplified else (town.features.geometries, town.features.rows)


def read_development(source: Source, site: Source, options: DevelopmentOptions) -> Development:
    """Read the inputs, and look no farther into the town than the site needs."""
    inputs: dict[str, Any] = {**options, "streets": source, "site": site}
    given = read_site(inputs, _TAKES, needed=("streets", "site"))
    name, outline = given.vectors["site"].name, dissolved(given.shapes["site"])
    if outline.area > _LARGEST_HECTARES * 1e4:
        raise LimitError(
            f"{name} covers {outline.area / 1e4:,.0f} ha, and the limit is {_LARGEST_HECTARES:,} ha. Lay it "
            "out in parts."
        )
    town, is_street = _read_town(given, options)
    network, ranks, level = town.network, line_ranks(town.features)[town.network.source], _on_the_ground(town)
    near, is_motorway = _near(network, outline, _MARGIN), ranks == Rank.MOTORWAY
    joinable = level & ~is_motorway

    def lines(chosen: Bools) -> Geometries:
        return network.subnetwork(np.flatnonzero(chosen)).geometries()

    motorways = shapely.buffer(lines(near & is_motorway & level), _MOTORWAY_WIDTH / 2, cap_style="flat")
    area = _less(outline, np.append(obstacles_of(_only(given, "exclude"), 0, options["snap"]), motorways))
    if area.area < max(options["least_block"], 1):
        raise InputError(
            f"{name} leaves {area.area:,.0f} m² to build on, which is less than one block. Give a larger "
            "--site, exclude less, or lower --least-block."
        )
    hosts = near & is_street & joinable
    reach = _with_verge(outline, lines(hosts), options["join_within"], name)
    land = _less(reach, np.append(obstacles_of(given, options["clearance"], options["snap"]), motorways))
    if not shapely.intersects(land, lines(hosts)).any():
        raise _unreached(name, reach, lines(is_street & joinable))
    shapely.prepare([land, area])
    character, model = _character(network, is_street & ~is_motorway, outline, inputs)
    ground = Ground(
        area,
        land,
        streets=network.subnetwork(np.flatnonzero(hosts)),
        importance=_importance(network, is_street & _near(network, outline, _MAIN_STREET), ranks)[hosts],
        island=_islands(network, is_street, hosts, shapely.intersects(land, lines(hosts))),
        paths=lines(near & ~is_street & joinable),
        apart=lines(near & ~joinable),
        character=character.with_blocks_of(
            max(options["block_area"] or character.block_area_m2, 1.5 * options["least_block"])
        ),
        least_block=options["least_block"],
        street_width=options["street_width"],
    )
    return Development(given, town, outline, ground, model)


def _read_town(given: Site, options: DevelopmentOptions) -> tuple[StreetMap, Bools]:
    """The map, and which edges are streets. If it is full of paths, they stay in it but are not."""
    features, reading = given.vectors["streets"], options.copy()
    warn_of_walls(features)
    ways = ways_of_a_model(features, options) if options["ways"] in (None, "all") else "streets"
    reading["ways"] = options["ways"] or ("all" if ways else None)
    town = clean_streets(given.inputs, features, reading)
    if ways != "streets" or (line_ranks(town.features) <= Rank.SERVICE).all():
        return town, np.ones(len(town.rows), bool)
    with progress.muted():
        return town, np.isin(town.rows, chosen_ways(town.features, options | {"ways": "streets"}).rows)


def _only(given: Site, role: str) -> Site:
    return replace(given, vectors={key: one for key, one in given.vectors.items() if key == role})


def _less(area: shapely.Geometry, obstacles: Geometries) -> shapely.Geometry:
    return area.difference(dissolved(obstacles[np.sort(shapely.STRtree(obstacles).query(area))]))


def _near(network: Network, outline: shapely.Geometry, margin: float) -> Bools:
    return Polylines(network.coords, network.offsets).within_box(outline.bounds, margin)


def _on_the_ground(town: StreetMap) -> Bools:
    """Which edges are not known to be bridges or tunnels."""
    if town.levels is None or np.isnan(town.levels.flat).any():
        return np.ones(len(town.network.ends), bool)
    return np.asarray(np.abs(town.levels.flat[town.network.source]) < STOREY / 2)


def _with_verge(outline: shapely.Geometry, streets: Geometries, within: float, name: str) -> shapely.Geometry:
    """The site and, if it was drawn short of the streets, the strip out to them."""
    site = outline.buffer(_ON_EDGE, join_style="mitre", mitre_limit=1.5)
    beside = streets[shapely.dwithin(outline, streets, within)]
    if within <= _ON_EDGE or not len(beside):
        return site
    touching, beside = int(shapely.intersects(site, beside).sum()), shapely.multilinestrings(beside)
    if touching:
        # A street that enters the site is near its edge too, but does not run along it.
        rim = shapely.segmentize(shapely.get_exterior_ring(shapely.get_parts(outline)), 5)
        points = shapely.points(shapely.get_coordinates(rim))
        feet = shapely.get_point(shapely.shortest_line(points, beside), 1)
        gaps, outside = shapely.distance(points, feet), shapely.distance(feet, outline)
        if (
            np.mean((gaps <= within) & (outside > np.maximum(_ON_EDGE, 0.9 * gaps)))
            < _ALONG_KERBS[touching >= _MANY_STREETS]
        ):
            return site
    progress.warn(
        f"{name} is drawn short of the streets round it, so new streets run up to {within:g} m beyond it to "
        "meet them. To keep them strictly inside, pass --join-within 0."
    )
    return site.union(outline.buffer(within + _ON_EDGE).intersection(beside.buffer(within + _ON_EDGE)))


def _unreached(name: str, site: shapely.Geometry, streets: Geometries) -> InputError:
    if not len(streets):
        return InputError(
            f"No street reaches {name}: the map has only motorways, bridges and tunnels. Give a map with "
            "its other streets."
        )
    if not (gap := shapely.distance(site, streets).min()):
        return InputError(
            f"No street reaches the free land of {name}: buildings or excluded land cover every one. Leave "
            "a way in through --exclude and --buildings, or lower --clearance."
        )
    return InputError(
        f"No street reaches {name}: the nearest that could be joined is {gap + _ON_EDGE:,.0f} m away. Draw "
        "the --site up to a street, or add a way in to the streets."
    )


def _character(
    network: Network, counted: Bools, outline: shapely.Geometry, options: dict[str, Any]
) -> tuple[Character, str]:
    if options["like"] is not None:
        like = cast(ModelOptions, {**dict.fromkeys((*ON_LAND, "origin")), **options})
        if found := character_of(read_model_streets(options["like"], like)[0]):
            return found, "like"
        raise InputError(
            "The streets of --like enclose too few blocks to show their size. Give a larger map."
        )
    for reach in _SURROUNDINGS:
        around = network.subnetwork(np.flatnonzero(counted & _near(network, outline, reach + _MARGIN)))
        if found := character_of(around, outline.buffer(reach).difference(outline.buffer(2 * _ON_EDGE))):
            return found, "surroundings"
    if options["block_area"] is None:
        progress.warn(
            f"The streets round the site enclose too few blocks to show a manner, so blocks are about "
            f"{_PLAIN.block_area_m2:,.0f} m². To choose, give --like a town, or give --block-area."
        )
    return _PLAIN, "default"


def _islands(network: Network, is_street: Bools, hosts: Bools, at_site: Bools) -> Ints:
    """0 for a host on a network of some size, or on the largest at the site; for the others, their part."""
    part = linked_groups(len(network.nodes), *network.ends[is_street].T)[network.ends[:, 0]]
    size = np.bincount(part, network.lengths * is_street)[part[hosts]]
    is_town = size >= min(size[at_site].max(), _LONGEST_FRAGMENT)
    return np.where(is_town, 0, np.unique(part[hosts], return_inverse=True)[1] + 1)


def _importance(network: Network, counted: Bools, ranks: Ints) -> Floats:
    """By how far each edge's street runs straight on; a main road by its class is 1."""
    around = network.subnetwork(np.flatnonzero(counted))
    street = street_of_edge(around, 30, "pairs")
    lengths = np.ones(len(counted))
    lengths[counted] = np.bincount(street, around.lengths)[street]
    importance = np.clip(np.log(lengths / _LANE) / math.log(_MAIN_STREET / _LANE), 0.05, 1).round(6)
    return np.where(ranks == Rank.MAIN, 1.0, importance)
