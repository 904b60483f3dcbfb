"""Whether the integrated lines of an axial map are streets, and whether the seed moves their values."""

import geopandas as gpd
import numpy as np
import shapely

import urbanmorph_gis as ug


def over_seeds(
    buildings: gpd.GeoDataFrame, streets: gpd.GeoDataFrame, seeds: int, *, given: bool
) -> tuple[list[int], np.ndarray]:
    """For each seed, how many of the 15 most integrated lines follow a street; and r for each two seeds.

    A line follows a street if four fifths of it lie within 15 m of one. Integration is compared at points
    10 m apart along the streets in the open space, each with the value of its nearest line.
    """
    lines = shapely.get_parts(streets.to_crs(buildings.crs).geometry.array)
    near = shapely.union_all(shapely.buffer(lines, 15))
    points = np.concatenate([shapely.line_interpolate_point(s, np.arange(0, s.length, 10)) for s in lines])
    following, values = [], []
    for seed in range(seeds):
        drawn = ug.axial(buildings, streets=streets if given else None, seed=seed)
        axial = ug.syntax(drawn, radii=["n"], no_choice=True).axial.query("component == 0")
        top = axial.nlargest(15, "integration_n")
        following.append(int((top.intersection(near).length > 0.8 * top.length).sum()))
        inside = points[shapely.contains(drawn.open_space.union_all(), points)]
        values.append(axial.integration_n.to_numpy()[shapely.STRtree(axial.geometry.array).nearest(inside)])
    return following, np.corrcoef(values)[np.triu_indices(seeds, 1)]
