"""OpenStreetMap data as layers: which ways are streets, their levels, and local extracts."""

import re
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.io import osm_land
from urbanmorph_gis.io.aliases import gdal_alias

EXTRACT_LAYERS = {
    "streets": "LineString",
    "streets_and_paths": "LineString",
    "buildings": "Polygon",
    "exclude": "Polygon",
}
# GDAL's own, in which rivers and fences are lines too.
RAW_LAYERS = ("points", "lines", "multilinestrings", "multipolygons", "other_relations")
CREDIT = "© OpenStreetMap contributors, Open Database License 1.0"
# Cleaning never joins lines that differ in this field, unless they share a vertex.
LEVEL_FIELD = "osm_level"
_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
STREET_CLASSES = (
    *_MAIN_ROADS,
    *(f"{road}_link" for road in _MAIN_ROADS),
    *("unclassified", "residential", "living_street", "pedestrian", "road", "busway"),
)
PATH_CLASSES = ("service", "track", "footway", "path", "steps", "cycleway", "bridleway")
_STREET_TAGS = ("name", "highway", "bridge", "tunnel", "layer", "level", "width")
_BUILDING_TAGS = ("name", "building")
# A millimetre or so: a tenth of the finest step that OpenStreetMap stores.
_NUDGE_DEGREES = 1e-8

Box = tuple[float, float, float, float]


def street_layer(ways: gpd.GeoDataFrame, *, paths: bool) -> gpd.GeoDataFrame:
    """The streets among ways that have `osm_id` and a column for each tag."""
    ways = ways.reindex(columns=["osm_id", *_STREET_TAGS, "geometry"]).astype(
        dict.fromkeys(_STREET_TAGS, "string")
    )
    wanted = ways.highway.isin(STREET_CLASSES + PATH_CLASSES * paths) & (ways.geom_type == "LineString")
    streets = ways[wanted].reset_index(drop=True)
    over = streets.bridge.fillna("no").ne("no").to_numpy(bool)
    under = ~streets.tunnel.fillna("no").isin(["no", "building_passage"]).to_numpy(bool)
    layer = pd.to_numeric(streets.layer, errors="coerce").to_numpy(float, na_value=0)
    stated = (over | under) & (np.abs(layer) >= 1) & (np.abs(layer) < 100)
    level = np.where(stated, layer, over.astype(int) - (under & ~over)).astype(np.int32)
    streets.insert(len(streets.columns) - 1, LEVEL_FIELD, level)
    return streets.set_geometry(_parted_by_level(np.array(streets.geometry.array), level), crs=ways.crs)


def warn_of_street_areas(features: gpd.GeoDataFrame, name: str) -> None:
    """Say how many of these features are streets mapped as areas, which have no centre line to measure."""
    if "highway" in features and (
        count := int(
            (features.highway.isin(STREET_CLASSES) & features.geom_type.str.endswith("Polygon")).sum()
        )
    ):
        progress.warn(f"{name}: streets and squares that are mapped as areas are left out: {count:,}.")


def building_layer(areas: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The buildings among areas that have `osm_id` and a column for each tag."""
    areas = areas.reindex(columns=["osm_id", *_BUILDING_TAGS, "geometry"]).astype(
        dict.fromkeys(_BUILDING_TAGS, "string")
    )
    return areas[areas.building.fillna("no").ne("no") & (areas.geom_type != "Point")].reset_index(drop=True)


def _parted_by_level(lines: Geometries, level: Ints) -> Geometries:
    """Move a bridge's or tunnel's inner vertex off the road's, where it lies exactly over or under it."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    vertices = pd.DataFrame({"level": level[line], "is_end": is_end})
    at_place = vertices.groupby([points[:, 0], points[:, 1]])
    passing = (at_place["level"].transform("nunique") > 1) & ~at_place["is_end"].transform("any")
    points += (passing.to_numpy() * level[line] * _NUDGE_DEGREES)[:, None]
    return np.asarray(shapely.set_coordinates(lines, points))


def read_extract(
    path: Path, layer: str, name: str, for_paths: str, box: Box | None = None
) -> gpd.GeoDataFrame:
    """One of `EXTRACT_LAYERS` from a tidied file; with `box`, only what reaches into it.

    `for_paths` tells the user how to get the paths too.
    """
    if layer == "buildings":
        return building_layer(_read(path, "multipolygons", "building IS NOT NULL", box))
    if layer == "exclude":
        return _land(path, box)
    ways = _read(path, "lines", "highway IS NOT NULL", box)
    streets = street_layer(ways, paths=layer == "streets_and_paths")
    warn_of_street_areas(_read(path, "multipolygons", "other_tags LIKE '%highway%'", box), name)
    if layer == "streets" and (paths := int(ways.highway.isin(PATH_CLASSES).sum())):
        progress.warn(
            f"{name}: footways, paths and service roads are not taken as streets ({paths:,} ways). "
            f"To include them, {for_paths}."
        )
    return streets


def _land(path: Path, box: Box | None) -> gpd.GeoDataFrame:
    """GDAL takes some closed ways for lines and some for areas, by their tags."""
    areas = "natural IN ('water', 'coastline') OR landuse IS NOT NULL OR other_tags LIKE '%waterway%'"
    lines = _read(path, "lines", "waterway IS NOT NULL OR other_tags LIKE '%coastline%'", box)
    shapes = np.array(lines.geometry.array)
    rings = shapely.is_closed(shapes) & (shapely.get_num_points(shapes) > 3)
    shapes[rings] = [shapely.Polygon(ring.coords) for ring in shapes[rings]]
    found = pd.concat(
        [_read(path, "multipolygons", areas, box), lines.set_geometry(shapes, crs=lines.crs)],
        ignore_index=True,
    )
    if box is None and found.natural.isin(["coastline"]).any():
        ways = _read(path, "lines", "highway IS NOT NULL", None)
        box = tuple(ways.total_bounds) if len(ways) else None
    return osm_land.land_layer(found, shapely.Polygon() if box is None else shapely.box(*box))


def named_areas(path: Path) -> gpd.GeoDataFrame:
    """An extract's boundaries and places, with `name` and `ref:INSEE`."""
    return _read(path, "multipolygons", "boundary IS NOT NULL OR place IS NOT NULL", None)


def _read(path: Path, layer: str, where: str, box: Box | None) -> gpd.GeoDataFrame:
    # GDAL's quick index needs sorted, positive ids, which editors' files do not have.
    indexing = "YES" if path.suffix.lower() == ".pbf" else "NO"
    # It also warns of every outline that the extract's edge has cut; those are repaired or reported later.
    with gdal_alias(path) as alias, warnings.catch_warnings(action="ignore"):
        table = pyogrio.read_dataframe(
            alias, layer=layer, where=where, bbox=box, on_invalid="fix", USE_CUSTOM_INDEXING=indexing
        )
    if "osm_way_id" in table:
        table["osm_id"] = table.osm_way_id.fillna(table.osm_id)
    others = table.other_tags.astype("string")
    for tag in {*_STREET_TAGS, *osm_land.TAGS, "location", "ref:INSEE"} - set(table.columns):
        table[tag] = others.str.extract(rf'"{re.escape(tag)}"=>"((?:[^"\\]|\\.)*)"', expand=False)
    return table.astype({"osm_id": "int64"})
