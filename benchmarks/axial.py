"""Speed of `axial` or, given `agreement`, how its maps compare with depthmapX's and a hand-drawn one."""

import sys
import warnings
from functools import partial

import geopandas as gpd
import numpy as np
import shapely
from scipy import stats

from benchmarks.harness import peak_gigabytes, reference, report, seconds
from urbanmorph_gis.analysis.axial.rank_fit import rank_fit
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.tools.axial import DEFAULT_WIDTH, axial
from urbanmorph_gis.tools.syntax import syntax

DEPTHMAPX_SECONDS = 51  # version 0.8 on blocks196, recorded on one core
PLANS = ("blocks25", "blocks100", "blocks196", "gallery")


def block_plan(side: int, jitter: float) -> gpd.GeoSeries:
    """`side` x `side` four-sided blocks 80 m apart, each corner moved by up to `jitter`."""
    origins = 80 * np.indices((side, side)).reshape(2, -1).T[:, None]
    shifts = np.random.default_rng(side).uniform(-jitter, jitter, (side * side, 4, 2))
    return gpd.GeoSeries(shapely.polygons(origins + np.array([[0, 0], [62, 0], [62, 62], [0, 62]]) + shifts))


def speed() -> None:
    """The three targets, through the public function."""
    import momepy

    warnings.filterwarnings("ignore", module="momepy")
    plan = partial(axial, reference("plans/blocks196.gpkg"), polygons="open", crs="none")
    plan()
    ours = seconds(plan, 3)
    report(
        "blocks196: times faster than depthmapX",
        DEPTHMAPX_SECONDS / ours,
        at_least=50,
        detail=f"{ours:.2f} s",
    )

    for name, jitter in (("irregular", 8), ("regular", 0)):
        small, large = (seconds(partial(axial, block_plan(side, jitter), crs="none"), 2) for side in (20, 64))
        detail = f"{small:.2f} s and {large:.2f} s"
        report(f"4,096 {name} blocks: time over that of 400", large / small, at_most=20, detail=detail)

    axial(reference("amiens/centre.gpkg"))
    liege = gpd.read_parquet(reference("large/liege.parquet"))
    ours, peer = seconds(partial(axial, liege), 2), seconds(lambda: momepy.COINS(liege).stroke_gdf())
    report("Liege: time over that of COINS", ours / peer, at_most=1, detail=f"{ours:.1f} s and {peer:.1f} s")
    report("Peak memory, GB", peak_gigabytes(), at_most=4)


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
        on_streets.append(_along(paths, lines, measured[columns].to_numpy(float)))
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


def _along(paths: Geometries, lines: Geometries, values: Floats) -> Floats:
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


def agreement() -> None:
    """The figures of docs/validation/axial.md."""
    for name in PLANS:
        theirs = gpd.read_file(reference(f"plans/{name}_depthmapx.gpkg"))
        runs = [
            axial(reference(f"plans/{name}.gpkg"), polygons="open", crs="none", seed=s).summary
            for s in range(5)
        ]
        detail = (
            f"{[run['lines'] for run in runs]} and {len(theirs)} lines; {runs[0]['in_view']:.1%} in view; "
            f"lengths {runs[0]['length_m']:,.1f} and {theirs.length.sum():,.1f}"
        )
        report(f"{name}: lines over depthmapX's", runs[0]["lines"] / len(theirs), at_most=1.2, detail=detail)
    streets, drawn = (gpd.read_file(reference(f"london/{name}.gpkg")) for name in ("centre_lines", "axial"))
    for width in (10, DEFAULT_WIDTH, 20):
        figures = against_hand_drawn(streets, drawn, width)
        print(f"London, width {width:g}:", ", ".join(f"{key} {value:.4g}" for key, value in figures.items()))
    runs = [axial(reference("rouen_centre/buildings.shp"), seed=seed).summary for seed in range(5)]
    for key in ("lines", "in_view", "alpha", "z_alpha"):
        print(f"Rouen, seeds 0 to 4, {key}:", [round(run[key], 3) for run in runs])


if __name__ == "__main__":
    agreement() if sys.argv[1:] == ["agreement"] else speed()
