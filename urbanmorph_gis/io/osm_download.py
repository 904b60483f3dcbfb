"""Downloading from Nominatim and Overpass, through OSMnx."""

import json
import os
import socket
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import geopandas as gpd
import shapely

from urbanmorph_gis import __version__, progress
from urbanmorph_gis.errors import InputError, OutputError, SetupError
from urbanmorph_gis.io import osm, osm_land

try:
    import osmnx
    import requests
    from osmnx._errors import InsufficientResponseError
    from osmnx._nominatim import _nominatim_request
except ImportError as error:
    raise SetupError(
        "Downloading needs OSMnx: install urbanmorph_gis with its `osm` extra, or run `pip install osmnx`. "
        "A local file given with --extract needs neither."
    ) from error

_OFFLINE_REMEDY = "or download a .osm.pbf extract and pass it with --extract."


def default_cache() -> Path:
    """The user's own cache folder."""
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(root) / "urbanmorph_gis"


@contextmanager
def service(cache: Path, nominatim_url: str | None, overpass_url: str | None) -> Iterator[None]:
    """Set OSMnx up for the calls inside, turn its failures into messages, and put it back as it was."""
    settings = osmnx.settings
    ours = {
        "cache_folder": cache,
        "use_cache": True,
        "nominatim_url": nominatim_url or settings.nominatim_url,
        "overpass_url": overpass_url or settings.overpass_url,
        "http_user_agent": f"urbanmorph_gis {__version__} with OSMnx",
        "doh_url_template": None,
        # OSMnx would wait and retry without end, and without a word. We stop and say so instead.
        "overpass_rate_limit": False,
        "requests_kwargs": {**settings.requests_kwargs, "hooks": {"response": _check_answer}},
    }
    before, resolver = {name: getattr(settings, name) for name in ours}, socket.getaddrinfo
    vars(settings).update(ours)
    try:
        yield
    except requests.RequestException as error:
        host = urlsplit(getattr(error.request, "url", "")).hostname or "the OpenStreetMap service"
        raise SetupError(f"Cannot reach {host}. Check the network, {_OFFLINE_REMEDY}") from error
    except json.JSONDecodeError as error:
        raise InputError(
            f"A saved answer in {cache} is damaged. Delete that folder and try again."
        ) from error
    except OSError as error:
        raise OutputError(
            f"Cannot keep the download in {cache} ({error.strerror}). Pass another --cache."
        ) from error
    finally:
        vars(settings).update(before)
        socket.getaddrinfo = resolver


def _check_answer(response: Any, **_: Any) -> None:
    host = urlsplit(response.url).hostname
    if response.status_code in (429, 504):
        raise SetupError(
            f"{host} is busy, or is limiting our rate of requests. Wait a minute, {_OFFLINE_REMEDY}"
        )
    if response.is_redirect:
        return
    if not response.ok or response.content.lstrip()[:1] not in (b"{", b"["):
        raise SetupError(
            f"{host} gave no map data (HTTP {response.status_code}). Try later, {_OFFLINE_REMEDY}"
        )
    # Overpass ends a query that ran out of time or memory with a remark, after part of the data.
    if b'"runtime error' in response.content[-2000:]:
        raise SetupError(
            f"{host} gave up part of the way through. Ask for a smaller place, {_OFFLINE_REMEDY}"
        )


def find_boundary(query: str, insee: str) -> tuple[str, shapely.Geometry]:
    """The full name and the outline of the best match that has one, or of the commune with this code."""
    # OSMnx's own geocoder cannot ask for tags. Without them, the request is the one that it makes.
    asked = OrderedDict[str, int | str](format="json", polygon_geojson=1, dedupe=0, limit=50, q=query)
    found = _nominatim_request(asked | {"extratags": 1} if insee else asked)
    if not found:
        raise InputError(
            f"OpenStreetMap has no place called {query!r}. Check the spelling, and add the country."
        )
    areas = [match for match in found if match.get("geojson", {}).get("type", "").endswith("Polygon")]
    if not areas:
        raise InputError(f"OpenStreetMap has {query!r} only as a point. Name the town or district round it.")
    areas.sort(key=lambda match: -(match.get("importance") or 0))
    best = _commune(areas, insee) if insee else areas[0]
    return best["display_name"], shapely.geometry.shape(best["geojson"])


def _commune(areas: list[dict[str, Any]], insee: str) -> dict[str, Any]:
    """An arrondissement has the name of its chief town, and is many times as large."""
    codes = [(match.get("extratags") or {}).get("ref:INSEE") for match in areas]
    if insee in codes:
        return areas[codes.index(insee)]
    if any(codes):
        raise InputError(
            f"The match {areas[0]['display_name']!r} is not the commune {insee}, and nor is any other. "
            f"Try later, {_OFFLINE_REMEDY}"
        )
    progress.warn(
        f"The service gives no INSEE codes, so {areas[0]['display_name']!r} may not be the commune {insee}, "
        "but an arrondissement of the same name. Look at the `boundary` layer."
    )
    return areas[0]


def download_streets(area: Any, *, paths: bool) -> gpd.GeoDataFrame:
    """The streets that reach into a polygon in degrees."""
    # One pattern a class would make a long query; all highways, sorted here, make a short one.
    highways = _features(area, {"highway": True})
    osm.warn_of_street_areas(highways, "OpenStreetMap")
    return osm.street_layer(highways, paths=paths)


def download_buildings(area: Any) -> gpd.GeoDataFrame:
    """The buildings that reach into a polygon in degrees."""
    return osm.building_layer(_features(area, {"building": True}))


def download_land(area: Any) -> gpd.GeoDataFrame:
    """The water and railway land that reach into a polygon in degrees."""
    try:
        found = _features(area, osm_land.TAGS)
    except (requests.RequestException, SetupError):
        # The streets and buildings stand without it, and may have come from the cache with no network.
        progress.warn("Water and railway land could not be downloaded, so `exclude` is empty. Try later.")
        found = gpd.GeoDataFrame(geometry=[], crs="EPSG:4326")
    return osm_land.land_layer(found, area)


def _features(area: Any, tags: dict[str, Any]) -> gpd.GeoDataFrame:
    try:
        found = osmnx.features_from_polygon(area, tags)
    except InsufficientResponseError:
        return gpd.GeoDataFrame(geometry=[], crs="EPSG:4326")
    return found.assign(osm_id=found.index.get_level_values("id"))
