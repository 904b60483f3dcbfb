"""What cropping a map does to the segments that are left, found by measuring both maps."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import urbanmorph_gis as ug

MEASURES = ("node_count", "total_depth", "choice")


def crops(streets: gpd.GeoDataFrame, size: float) -> dict[str, gpd.GeoDataFrame]:
    """The middle of a map, `size` metres across, taken in the ways that people take one."""
    x, y = np.median(streets.get_coordinates(), axis=0)
    square = shapely.box(x - size / 2, y - size / 2, x + size / 2, y + size / 2)
    ell = square.difference(shapely.box(x + size / 8, y + size / 8, x + size, y + size))
    return {
        "clipped to a square": streets.clip(square, keep_geom_type=True),
        "clipped to a circle": streets.clip(shapely.Point(x, y).buffer(size / 2), keep_geom_type=True),
        "clipped to an L": streets.clip(ell, keep_geom_type=True),
        "rows that reach into a square": streets[streets.intersects(square)],
        "rows within a square": streets[streets.within(square)],
    }


def measured(streets: gpd.GeoDataFrame, radii: list[int]) -> gpd.GeoDataFrame:
    """The segments, indexed by where they lie and how long they are."""
    segments = ug.angular(streets[["geometry"]], radii=radii).segments
    middles = segments.centroid
    keys = [middles.x.round(3), middles.y.round(3), segments.length.round(3)]
    segments.index = pd.MultiIndex.from_arrays(keys)
    return segments[~segments.index.duplicated()]


def changed(part: gpd.GeoDataFrame, whole: gpd.GeoDataFrame, radius: int) -> np.ndarray:
    """Which segments of the crop have another value in the whole map, or are no segment there."""
    columns = [f"{measure}_{radius}" for measure in MEASURES]
    ours, theirs = (t[columns].to_numpy(float, na_value=np.nan) for t in (part, whole.reindex(part.index)))
    return np.asarray(~np.isclose(ours, theirs, rtol=1e-6, equal_nan=True).all(axis=1))
