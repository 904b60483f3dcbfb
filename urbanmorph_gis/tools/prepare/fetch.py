"""The `fetch` tool."""

from pathlib import Path
from typing import Annotated

from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.formats import EXTRACTS, PACKED
from urbanmorph_gis.io.places import find_place
from urbanmorph_gis.results.fetching import from_extract, from_service
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import FilePath
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

Address = Annotated[str | None, Option(advanced=True)]


@tool(
    "Fetch a place from OpenStreetMap",
    layers=[
        Layer("streets", "line", "Streets"),
        Layer("buildings", "polygon", "Buildings"),
        Layer("boundary", "polygon", "Boundary"),
        Layer("exclude", "polygon", "Water and railway land", colour_by="kind", ramp="categories"),
    ],
    figures={"streets": "Street lines", "buildings": "Buildings", "area_km2": "Area (km²)"},
)
def fetch(
    place: str | None = None,
    *,
    extract: Annotated[FilePath | None, Option("file", extensions=("pbf", "osm"))] = None,
    paths: bool = False,
    cache: Annotated[FilePath | None, Option("folder", advanced=True)] = None,
    nominatim_url: Address = None,
    overpass_url: Address = None,
) -> Result:
    """Get a place's streets, buildings and boundary from OpenStreetMap, online or from a local extract.

    Streets are cut at the boundary. Water and railway land come too, as a layer for other tools to exclude.
    The layers are in a projection in metres: the listed place's own, or else the local UTM zone. The data
    is © OpenStreetMap contributors, under the Open Database License: keep that credit with whatever you
    make from it.

    Args:
        place: gassin, amiens, amiens-centre, massy, a town of Courtat's Table I such as rennes, or any name
            that OpenStreetMap knows, such as "Perth, Scotland". Leave it out to take a whole extract.
        extract: A .osm or .osm.pbf file to read, in place of the network.
        paths: Take footways, steps, tracks and service roads as streets too.
        cache: Where downloads are kept for next time. By default urbanmorph_gis in your cache folder.
            Delete it to download afresh.
        nominatim_url: Another Nominatim server, for finding the place.
        overpass_url: Another Overpass server, for the streets and buildings.
    """
    if extract is None and place is not None and _is_file_name(place):
        place, extract = None, place
    wanted = find_place(str(place)) if place else None
    if extract is not None:
        return from_extract(extract, wanted, paths=paths)
    if wanted is None:
        raise InputError("Name a place, or give a .osm.pbf file with --extract.")
    return from_service(wanted, cache, nominatim_url, overpass_url, paths=paths)


def _is_file_name(place: str) -> bool:
    return Path(place).suffix.lower() in (*EXTRACTS, *PACKED, ".xml", ".json")
