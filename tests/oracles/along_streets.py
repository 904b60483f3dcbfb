"""Whether the integrated lines of an axial map are streets, and whether the seed moves their values."""

import geopandas as gpd
import numpy as np
import shapely

import urbanmorph_gis as ug
from tests.oracles.hand_drawn import values_along


def over_seeds(
    buildings: gpd.GeoDataFrame, streets: gpd.GeoDataFrame, seeds: int, *, given: bool
) -> tuple[list[int], np.ndarray]:
    """For each seed, how many of the 15 most integrated lines follow a street; and r for each two seeds.

    A line follows a street if four fifths of it lie within 15 m of one. Integration is compared every
    10 m along the streets in the open space, on the nearest line that runs the same way.
    """
    lines = shapely.get_parts(streets.to_crs(buildings.crs).geometry.array)
    near = shapely.union_all(shapely.buffer(lines, 15))
    steps = [shapely.line_interpolate_point(s, np.arange(0, s.length, 10)[:, None] + [0, 1]) for s in lines]
    paths = shapely.shortest_line(*np.vstack(steps).T)
    following, values = [], []
    for seed in range(seeds):
        drawn = ug.axial(buildings, streets=streets if given else None, seed=seed)
        axial = ug.syntax(drawn, radii=["n"], no_choice=True).axial.query("component == 0")
        top = axial.nlargest(15, "integration_n")
        following.append(int((top.intersection(near).length > 0.8 * top.length).sum()))
        inside = paths[shapely.contains(drawn.open_space.union_all(), paths)]
        values.append(values_along(inside, axial.geometry.to_numpy(), axial[["integration_n"]].to_numpy()))
    values = np.hstack(values)
    return following, np.corrcoef(values[np.isfinite(values).all(axis=1)].T)[np.triu_indices(seeds, 1)]
