"""Polygons that cover the streets too: a frame round the site, or parcels that tile it."""

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Geometries

_NEARLY_ALL = 0.8
_SEVERAL = 4


def without_frames(polygons: Geometries) -> tuple[Geometries, shapely.Geometry | None]:
    """The solids, and the innermost polygon that was drawn round them as the edge of the site."""
    frame = None
    while len(polygons) > 2:
        largest = int(np.argmax(shapely.area(polygons)))
        outer, rest = polygons[largest], np.delete(polygons, largest)
        inside = shapely.contains_xy(outer, *shapely.get_coordinates(shapely.point_on_surface(rest)).T)
        if inside.mean() < _NEARLY_ALL:
            break
        # A site's own edge may stand within the sheet's.
        areas = np.sort(shapely.area(rest[inside]))
        nearly_full = 0.9 * outer.area
        if areas.sum() > nearly_full > areas[-1] and shapely.union_all(rest[inside]).area > nearly_full:
            break
        polygons, frame = rest, outer
    if frame is not None:
        progress.warn(
            f"A polygon of {frame.area:,.0f} m² lies round the others, and is taken as the edge of the site."
        )
    return polygons, frame


def warn_of_one_solid(polygons: Geometries, solid: shapely.Geometry) -> None:
    """Say so if nearly all the polygons have merged into one part of `solid`."""
    parts = shapely.get_parts(solid)
    largest = parts[np.argmax(shapely.area(parts))]
    inside = shapely.contains_xy(largest, *shapely.get_coordinates(shapely.point_on_surface(polygons)).T)
    if inside.sum() >= _SEVERAL and inside.mean() >= _NEARLY_ALL:
        progress.warn(
            f"{inside.sum():,} of the {len(polygons):,} polygons merge into one solid, with no way through "
            "it. If they are parcels or land uses that cover the streets too, leave those out with --where."
        )
