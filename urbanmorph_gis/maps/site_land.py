"""A site as lines and buildable land, for the generators that draw streets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import shapely

from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.linework.land import Land
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.maps.site import Site, read_site
from urbanmorph_gis.maps.site_ground import BOUNDARY, Limit, footprints, limit_of
from urbanmorph_gis.maps.streets import StreetOptions, clean_streets
from urbanmorph_gis.network.cleaning import clean_lines
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.toolkit.parameters import Option

ON_LAND = {
    "streets": Option(
        "vector",
        geometry=("line",),
        help="Street centre lines to grow from. They come back unmoved, with their fields, as step 0.",
    ),
    "boundary": BOUNDARY,
    "exclude": Option(
        "vector",
        geometry=("polygon", "line"),
        help="Land that new streets may not enter, such as a park, or lines that they may not cross.",
    ),
    "buildings": Option(
        "vector",
        geometry=("polygon", "point"),
        help="Buildings, which new streets may not enter. A point stands for a house 10 m square.",
    ),
}
_THINNEST_WALL = 0.01
CLEARANCE = 3.0


class LandOptions(StreetOptions, total=False):
    streets: Annotated[Source | None, ON_LAND["streets"]]
    boundary: Annotated[Source | None, ON_LAND["boundary"]]
    exclude: Annotated[Source | None, ON_LAND["exclude"]]
    buildings: Annotated[Source | None, ON_LAND["buildings"]]
    clearance: Annotated[
        float | None,
        Option(
            help="How far new centre lines keep from buildings. By default 0, or 3 m with --like.",
            unit="m",
            minimum=0,
            maximum=1000,
            advanced=True,
        ),
    ]
    origin: Annotated[
        Sequence[float] | None,
        Option(
            "point",
            help="The middle of the town: where the first street lies, and where a fixed window is centred. "
            "By default the middle of the inputs, or 0,0. With no input file, --crs says what it is in.",
        ),
    ]


@dataclass(frozen=True)
class StreetSite:
    """Where growth starts, in metres.

    Attributes:
        features: The streets that the user gave, if any.
        lines: The starting streets as drawn; `network` is their cleaned copy.
        origin: The point that the user gave as the town's middle, if any.
    """

    inputs: Inputs
    features: Features | None
    lines: Geometries
    network: Network
    land: Land
    origin: tuple[float, float] | None
    options: StreetOptions
    limit: Limit
    given: Site

    def starting_with(self, first_streets: Floats, least: float = 1.0) -> "StreetSite":
        """A site with no streets of its own starts from these, as in `site_land`."""
        if self.features is not None:
            return self
        network = _first_network(self.land, first_streets, self.origin, least, self.options["snap"])
        return replace(self, lines=network.geometries(), network=network)


def site_land(
    options: LandOptions,
    first_streets: Floats,
    *,
    least: float = 1.0,
    in_window: bool = False,
    roomy: bool = False,
) -> StreetSite:
    """Without streets, growth starts from the (n, 4) `first_streets`, drawn round 0, 0.

    Those may shrink to the share `least` of their size to fit the land. Growth `in_window` has been told
    where to go, so it need not keep to the map. `roomy` streets keep clear of buildings by default.
    """
    site, snap = read_site(options, ON_LAND, needed=("streets", "boundary")), options["snap"]
    inputs, features = site.inputs, site.vectors.get("streets")
    placed = in_window or (features is None and options["origin"] is not None)
    limit = Limit(None, "none") if placed and "boundary" not in site.shapes else limit_of(site)
    clearance = CLEARANCE * roomy if options["clearance"] is None else options["clearance"]
    inside = np.array([limit.area]) if limit.source == "data" else site.shapes.get("boundary")
    land = Land.of(inside, obstacles_of(site, clearance, snap))
    middle = _origin(inputs, options["origin"], on_a_map=features is not None or not land.area.is_empty)
    if features is None:
        network = _first_network(land, first_streets, middle, least, snap)
        return StreetSite(inputs, None, network.geometries(), network, land, middle, options, limit, site)
    if land.bounded and not shapely.intersects(land.area, features.geometries).any():
        raise InputError(
            f"No street of {features.name} reaches the buildable land, so nothing there could be linked. "
            "Give a --boundary that touches a street."
        )
    town = clean_streets(inputs, features, options)
    features = (
        replace(town.features, geometries=town.lines, rows=town.rows) if town.simplified else town.features
    )
    return StreetSite(inputs, features, features.geometries, town.network, land, middle, options, limit, site)


def obstacles_of(site: Site, clearance: float, snap: float) -> Geometries:
    """Excluded land, and the buildings with their `clearance`."""
    obstacles = footprints(site)
    if clearance:
        obstacles = shapely.buffer(shapely.make_valid(obstacles), clearance, quad_segs=2)
    if "exclude" in site.vectors:
        obstacles = np.concatenate([_walls(site.vectors["exclude"], snap), obstacles])
    return obstacles


def _first_network(
    land: Land, pattern: Floats, origin: tuple[float, float] | None, least: float, snap: float
) -> Network:
    return clean_lines(land.first_streets(pattern, origin, least), snap=snap, crossings="join").network


def _walls(features: Features, snap: float) -> Geometries:
    """Polygons to keep out of. A line is a thin wall."""
    if features.kind == "polygon":
        return features.geometries
    reach = max(snap, _THINNEST_WALL / 2)
    return np.asarray(shapely.buffer(features.geometries, reach, cap_style="square", join_style="bevel"))


def _origin(inputs: Inputs, origin: Sequence[float] | None, *, on_a_map: bool) -> tuple[float, float] | None:
    stated = None if on_a_map else inputs.crs_of(None)
    if origin is None:
        if stated is not None and inputs.frame.crs is None:
            raise InputError(f"Say where the town lies in {stated.name}: give --origin X,Y.")
        return None
    if stated is not None:
        inputs.admit(shapely.points([origin]), stated, "--origin")
    x, y = inputs.point(origin, "--origin").tolist()
    return x, y
