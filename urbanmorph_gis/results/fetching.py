"""A place's layers from the two sources of `fetch`."""

from pathlib import Path

import geopandas as gpd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.io import osm
from urbanmorph_gis.io.locations import existing_path
from urbanmorph_gis.io.places import Place, plain_name
from urbanmorph_gis.io.reading import opened_extract
from urbanmorph_gis.io.writing import GEOMETRY_TYPE
from urbanmorph_gis.toolkit.options import FilePath
from urbanmorph_gis.toolkit.result import Result

MOST_DOWNLOAD_KM2 = 2500
_DEGREES = "EPSG:4326"


def from_service(
    place: Place, cache: FilePath | None, nominatim_url: str | None, overpass_url: str | None, *, paths: bool
) -> Result:
    """Download a place."""
    from urbanmorph_gis.io import osm_download  # noqa: PLC0415 (needs the optional OSMnx)

    folder = osm_download.default_cache() if cache is None else Path(cache).expanduser()
    with (
        osm_download.service(folder, nominatim_url, overpass_url),
        progress.task("Downloading", 4) as advance,
    ):
        name, outline = osm_download.find_boundary(place.query, place.insee)
        progress.note(f"Found {name}")
        area = _within_window(outline, place)
        if (square_km := _square_km(area)) > MOST_DOWNLOAD_KM2:
            raise LimitError(
                f"{name} covers {square_km:,.0f} km²; the limit is {MOST_DOWNLOAD_KM2:,}. "
                "Name a town or a district, or use --extract."
            )
        advance(1)
        streets = osm_download.download_streets(area, paths=paths or place.paths)
        advance(1)
        buildings = osm_download.download_buildings(area)
        advance(1)
        land = osm_download.download_land(area)
    return _result(place, name, area, streets, buildings, land)


def from_extract(extract: FilePath, place: Place | None, *, paths: bool) -> Result:
    """Take a place, or everything, from a local extract."""
    path = existing_path(extract)
    with progress.task("Reading the extract"), opened_extract(path) as tidy:
        area = None if place is None else _area_in_extract(osm.named_areas(tidy), path, place)
        place = place or Place(path.name, "")
        box = None if area is None else area.bounds
        ways = "streets_and_paths" if paths or place.paths else "streets"
        streets, buildings, land = (
            osm.read_extract(tidy, layer, str(path), "add --paths", box)
            for layer in (ways, "buildings", "exclude")
        )
    return _result(
        place, f"{place.title} in {path.name}" if place.query else path.name, area, streets, buildings, land
    )


def _area_in_extract(areas: gpd.GeoDataFrame, path: Path, place: Place) -> shapely.Geometry:
    if place.insee:
        matches = areas[areas["ref:INSEE"].isin([place.insee])]
    else:
        matches = areas[areas["name"].fillna("").map(plain_name) == plain_name(place.query.split(",")[0])]
    if len(matches) > 1:
        progress.warn(f"{path} has {len(matches)} areas called {place.title}. The smallest is used.")
    if len(matches):
        return _within_window(min(matches.geometry.make_valid(), key=_square_km), place)
    if place.window:
        return _window(place)
    raise InputError(
        f"{path} has no boundary for {place.title}. Leave the name out to take the whole extract."
    )


def _window(place: Place) -> shapely.Geometry:
    longitude, latitude, radius = place.window
    middle = gpd.GeoSeries([shapely.Point(longitude, latitude)], crs=_DEGREES)
    return middle.to_crs(place.crs).buffer(radius).to_crs(_DEGREES).iloc[0]


def _within_window(area: shapely.Geometry, place: Place) -> shapely.Geometry:
    inside = area.intersection(_window(place)) if place.window else area
    if inside.is_empty:
        raise InputError(f"The match for {place.query!r} does not hold {place.title}. Use --extract.")
    return inside


def _square_km(area: shapely.Geometry) -> float:
    return float(gpd.GeoSeries([area], crs=_DEGREES).to_crs("EPSG:6933").area.iloc[0]) / 1e6


def _result(
    place: Place,
    name: str,
    area: shapely.Geometry,
    streets: gpd.GeoDataFrame,
    buildings: gpd.GeoDataFrame,
    land: gpd.GeoDataFrame,
) -> Result:
    if area is not None:
        streets = _cut_at(streets, area)
        buildings, land = (
            layer[layer.intersects(area)].reset_index(drop=True) for layer in (buildings, land)
        )
    if streets.empty:
        raise InputError(f"There are no streets in {name}. Check the place, or try --paths.")
    if buildings.empty:
        progress.warn(f"There are no buildings in {name}.")
    if area is None:
        area = shapely.convex_hull(shapely.GeometryCollection([*streets.geometry, *buildings.geometry]))
        area = area.buffer(1e-5)
    boundary = gpd.GeoDataFrame({"name": [name], "credit": [osm.CREDIT]}, geometry=[area], crs=_DEGREES)
    crs = place.crs or streets.iloc[:1].estimate_utm_crs()
    layers = {"streets": streets, "buildings": buildings, "boundary": boundary, "exclude": land}
    layers = {key: layer.to_crs(crs) for key, layer in layers.items()}
    layers["buildings"].attrs[GEOMETRY_TYPE] = layers["exclude"].attrs[GEOMETRY_TYPE] = "Polygon"
    summary = {
        "place": name,
        "streets": len(streets),
        "buildings": len(buildings),
        **{kind: int(land.kind.eq(kind).sum()) for kind in ("water", "railway")},
        "area_km2": _square_km(area),
        "crs": layers["streets"].crs.to_string(),
        "credit": osm.CREDIT,
        **({"paper": place.paper, "published": place.published} if place.paper else {}),
    }
    return Result(summary, layers=layers)


def _cut_at(streets: gpd.GeoDataFrame, area: shapely.Geometry) -> gpd.GeoDataFrame:
    """Only streets that cross the boundary are cut, so that the others keep their vertices as they are."""
    shapely.prepare(area)
    crossing = ~shapely.covers(area, streets.geometry.array)
    streets = streets.copy()
    streets.loc[crossing, "geometry"] = streets.geometry[crossing].intersection(area)
    parts = streets.explode(ignore_index=True)
    return parts[shapely.length(parts.geometry.array) > 0].reset_index(drop=True)
