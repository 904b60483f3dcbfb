"""How well two surveys of one town agree, and what simplifying leaves of a map."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.stats import spearmanr

import urbanmorph_gis as ug


def measured(streets: Any, **options: Any) -> gpd.GeoDataFrame:
    """The segments, with angular measures at 2 km."""
    return ug.angular(streets, radii=[2000], **options).segments


def agreement(official: gpd.GeoDataFrame, ours: gpd.GeoDataFrame) -> tuple[float, float]:
    """Rank correlations of NACH and NAIN, at the middles of the official survey's longer inner segments."""
    inner = shapely.convex_hull(shapely.multilinestrings(official.geometry.array)).buffer(-800)
    middles = official.interpolate(0.5, normalized=True)[official.length > 30]
    middles = middles[middles.within(inner)]
    middle, segment = ours.sindex.nearest(middles, max_distance=12, return_all=False)
    nach, nain = (
        spearmanr(
            official[name][middles.index[middle]], ours[name].iloc[segment], nan_policy="omit"
        ).statistic
        for name in ("nach_2000", "nain_2000")
    )
    return nach, nain


def slivers(edges: gpd.GeoDataFrame) -> int:
    """The faces whose twice area over perimeter is under 10 m. Bridges divide faces too."""
    faces = shapely.get_parts(
        shapely.polygonize([shapely.node(shapely.multilinestrings(edges.geometry.array))])
    )
    return int((2 * shapely.area(faces) < 10 * shapely.length(faces)).sum())


def share_within(before: gpd.GeoDataFrame, after: gpd.GeoDataFrame, metres: float) -> float:
    """The share of the length of `before` that lies so near to `after`, judged every 20 m or less."""
    points, line = shapely.get_coordinates(before.segmentize(20).array, return_index=True)
    first = np.flatnonzero(line[1:] == line[:-1])
    lengths = np.hypot(*(points[first + 1] - points[first]).T)
    middles = shapely.points((points[first + 1] + points[first]) / 2)
    near = np.unique(after.sindex.query(middles, "dwithin", distance=metres)[0])
    return float(lengths[near].sum() / lengths.sum())
