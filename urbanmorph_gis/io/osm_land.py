"""Water and railway land in OpenStreetMap: ground that is neither built on nor open to walk."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Geometries

_KINDS = {
    ("natural", "water"): "water",
    ("waterway", "riverbank"): "water",
    ("waterway", "dock"): "water",
    ("landuse", "reservoir"): "water",
    ("landuse", "railway"): "railway",
}
_COAST = ("natural", "coastline")
TAGS = {key: [value for same, value in (*_KINDS, _COAST) if same == key] for key, _ in _KINDS}
"""The values of each key that are wanted."""
# About a centimetre.
_ASIDE_DEGREES = 1e-7


def land_layer(features: gpd.GeoDataFrame, area: shapely.Geometry) -> gpd.GeoDataFrame:
    """The water and railway land among features that have `osm_id` and a column for each tag.

    The sea is mapped only as a coastline, so it is drawn as far as the edge of `area`.
    """
    tags = ["name", *TAGS, "tunnel", "location"]
    features = features.reindex(columns=["osm_id", *tags, "geometry"]).astype(dict.fromkeys(tags, "string"))
    kind = pd.Series(pd.NA, features.index, "string")
    for (key, value), name in _KINDS.items():
        kind[features[key].isin([value])] = name
    # A culvert or an underground station is no obstacle.
    buried = features.tunnel.fillna("no").ne("no") | features.location.isin(["underground"])
    wanted = kind.notna() & ~buried & features.geom_type.isin(["Polygon", "MultiPolygon"])
    land = features.assign(kind=kind)[wanted]
    sea = _sea(np.array(features.geometry[features[_COAST[0]].isin([_COAST[1]])].array), area)
    columns = {
        "osm_id": pd.array([*land.osm_id, *[None] * len(sea)], "Int64"),
        "name": pd.array([*land["name"], *[None] * len(sea)], "string"),
        "kind": pd.array([*land.kind, *["water"] * len(sea)], "string"),
    }
    return gpd.GeoDataFrame(columns, geometry=[*land.geometry, *sea], crs="EPSG:4326")


def _sea(coasts: Geometries, area: shapely.Geometry) -> Geometries:
    """The parts of `area` on the right of the coastline, which is drawn with the land on its left."""
    coasts = shapely.get_parts(coasts[shapely.intersects(coasts, area)])
    if not len(coasts):
        return coasts
    islands = shapely.get_dimensions(coasts) == 2
    coasts[islands] = shapely.get_exterior_ring(shapely.orient_polygons(coasts[islands]))
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([area.boundary, *coasts])]))
    faces = faces[shapely.intersects(area, shapely.point_on_surface(faces))]
    points, line = shapely.get_coordinates(coasts, return_index=True)
    steps = np.diff(points @ [1, 1j])
    real = (np.diff(line) == 0) & (steps != 0)
    middles, left = (points[:-1] @ [1, 1j] + steps / 2)[real], 1j * steps[real] / np.abs(steps[real])
    tree = shapely.STRtree(faces)
    dry, wet = (
        np.bincount(tree.query(shapely.points(spots.real, spots.imag), "within")[1], minlength=len(faces))
        for spots in (middles + _ASIDE_DEGREES * left, middles - _ASIDE_DEGREES * left)
    )
    is_sea = wet > 10 * dry
    if (~is_sea & (10 * wet > dry)).any():
        progress.warn("The coastline is incomplete here, so some of the sea is missing from the water.")
    return np.asarray(faces[is_sea])
