"""How an axial map of ours compares with one that a person drew."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import stats

from urbanmorph_gis import axial, syntax
from urbanmorph_gis.analysis.axial.rank_fit import rank_fit
from urbanmorph_gis.arrays import Floats, Geometries

PLANS = ("blocks25", "blocks100", "blocks196", "gallery")


def against_hand_drawn(streets: gpd.GeoDataFrame, drawn: gpd.GeoDataFrame, width: float) -> dict[str, float]:
    """Compare our map of `streets` with a hand-drawn one, in the area that both cover."""
    paths = streets.geometry.to_numpy()
    outlines = [
        shapely.concave_hull(shapely.multilinestrings(m.geometry.to_numpy()), 0.1) for m in (streets, drawn)
    ]
    area = shapely.intersection(*outlines)
    paths = paths[shapely.contains(area, shapely.centroid(paths))]
    figures, lengths, on_streets = {}, [], []
    for name, source in (("ours", axial(streets, width=width)), ("drawn", drawn)):
        measured = syntax(source, no_choice=True)["axial"]
        lines = measured.geometry.to_numpy()
        lengths.append(shapely.length(lines[shapely.contains(area, shapely.centroid(lines))]))
        fit = rank_fit(lengths[-1])
        quartiles = dict(zip(("q1", "median", "q3"), np.percentile(lengths[-1], [25, 50, 75]), strict=True))
        own = {
            "all": len(lines),
            "lines": len(lengths[-1]),
            **quartiles,
            "alpha": fit.alpha,
            "z_alpha": fit.z_alpha,
        }
        figures.update({f"{key}_{name}": float(value) for key, value in own.items()})
        columns = ["integration_3", "integration_n"]
        on_streets.append(values_along(paths, lines, measured[columns].to_numpy(float)))
    both = np.isfinite(np.hstack(on_streets)).all(axis=1)
    ours, theirs = (values[both] for values in on_streets)
    return {
        **figures,
        "length_ks": stats.ks_2samp(*lengths).statistic,
        "length_ks_scaled": stats.ks_2samp(*(each / each.mean() for each in lengths)).statistic,
        "streets_matched": both.sum(),
        "local_r": np.corrcoef(ours[:, 0], theirs[:, 0])[0, 1],
        "local_rank_r": stats.spearmanr(ours[:, 0], theirs[:, 0]).statistic,
        "global_r": np.corrcoef(ours[:, 1], theirs[:, 1])[0, 1],
    }


def values_along(paths: Geometries, lines: Geometries, values: Floats) -> Floats:
    """For each straight street, the values of the nearest line within 25 m and 20 degrees of it."""
    middles = shapely.centroid(paths)
    path, line = shapely.STRtree(lines).query(middles, "dwithin", distance=25)
    parallel = np.abs(np.cos(_bearings(paths)[path] - _bearings(lines)[line])) > np.cos(np.radians(20))
    path, line = path[parallel], line[parallel]
    nearest_first = np.argsort(shapely.distance(middles[path], lines[line]), kind="stable")
    matched, first = np.unique(path[nearest_first], return_index=True)
    found = np.full((len(paths), values.shape[1]), np.nan)
    found[matched] = values[line[nearest_first[first]]]
    return found


def _bearings(lines: Geometries) -> Floats:
    start, end = (shapely.get_coordinates(shapely.get_point(lines, index)) for index in (0, -1))
    return np.asarray(np.arctan2(*(end - start).T))
