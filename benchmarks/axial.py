"""Speed of `axial`; or that against the `release`; or `agreement` with other maps; or `footprints`."""

import json
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.harness import peak_gigabytes, reference, released, report, seconds
from tests.oracles.along_streets import over_seeds
from tests.oracles.hand_drawn import PLANS, against_hand_drawn
from urbanmorph_gis import axial, sample_path
from urbanmorph_gis.results.axial import WIDTH

DEPTHMAPX_SECONDS = 51  # version 0.8 on blocks196, recorded on one core
_TIMED = """
import json, sys, timeit, warnings
import geopandas as gpd, shapely
from urbanmorph_gis import axial

warnings.simplefilter("ignore")
axial(gpd.GeoSeries(shapely.box([0, 40], 0, [30, 70], 30)), crs="none")
plan, maps, times = gpd.read_parquet(sys.argv[1]), [], []
while len(times) < 2 or sum(times) < 10:
    times.append(timeit.timeit(lambda: maps.append(axial(plan, polygons=sys.argv[2], crs="none")), number=1))
print(json.dumps([min(times), maps[0].summary["lines"]]))
"""


def block_plan(side: int, jitter: float) -> gpd.GeoSeries:
    """`side` x `side` four-sided blocks 80 m apart, each corner moved by up to `jitter`."""
    origins = 80 * np.indices((side, side)).reshape(2, -1).T[:, None]
    shifts = np.random.default_rng(side).uniform(-jitter, jitter, (side * side, 4, 2))
    return gpd.GeoSeries(shapely.polygons(origins + np.array([[0, 0], [62, 0], [62, 62], [0, 62]]) + shifts))


def curved_plan(count: int) -> gpd.GeoSeries:
    """Blocks of many sides and round corners, between streets 8 to 20 m wide that meet in threes."""
    rng, size = np.random.default_rng(1), 80 * count**0.5
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, size, (count, 2)))))
    cores = shapely.buffer(shapely.clip_by_rect(cells, 0, 0, size, size), -rng.uniform(12, 18, count))
    return gpd.GeoSeries(shapely.buffer(cores[~shapely.is_empty(cores)], 8, quad_segs=6))


def against_release() -> None:
    """Time and lines on four kinds of plan, each drawn by the release and then by this code."""
    crooked = shapely.box(-30, -30, 5130, 5130).difference(shapely.union_all(block_plan(64, 13)))
    plans = {
        "4,096 blocks, straight streets": (block_plan(64, 8), "solid"),
        "4,096 blocks, crooked streets": (gpd.GeoSeries([crooked]), "open"),
        "2,000 curved blocks": (curved_plan(2000), "solid"),
        "Rouen's footprints": (
            gpd.read_file(reference("rouen_centre/buildings.shp")).pipe(_in_metres),
            "solid",
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        pythons, path = (released(Path(folder))[1], sys.executable), Path(folder) / "plan.parquet"
        for name, (plan, kind) in plans.items():
            gpd.GeoDataFrame(geometry=plan).to_parquet(path)
            (theirs, before), (ours, now) = (
                json.loads(subprocess.check_output([python, "-c", _TIMED, path, kind], cwd=folder))
                for python in pythons
            )
            detail = f"{ours:.2f} s and {theirs:.2f} s; {now:,} and {before:,} lines"
            report(f"{name}: times the release", theirs / ours, at_least=3, detail=detail)


def _in_metres(features: gpd.GeoDataFrame) -> gpd.GeoSeries:
    return features.geometry.to_crs(features.estimate_utm_crs()).set_crs(None, allow_override=True)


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
        report(f"{name}: lines over depthmapX's", runs[0]["lines"] / len(theirs), at_most=1, detail=detail)
    streets, drawn = (gpd.read_file(reference(f"london/{name}.gpkg")) for name in ("centre_lines", "axial"))
    for width in (10, WIDTH, 20):
        figures = against_hand_drawn(streets, drawn, width)
        print(f"London, width {width:g}:", ", ".join(f"{key} {value:.4g}" for key, value in figures.items()))
    runs = [axial(reference("rouen_centre/buildings.shp"), seed=seed).summary for seed in range(5)]
    for key in ("lines", "in_view", "alpha", "z_alpha"):
        print(f"Rouen, seeds 0 to 4, {key}:", [round(run[key], 3) for run in runs])


def footprints() -> None:
    """What --streets does for real footprints."""
    for town, paths in {
        "Helsinki": (sample_path("buildings.shp"), sample_path()),
        "Rouen": (reference("rouen_centre/buildings.shp"), reference("rouen_centre/roads.shp")),
    }.items():
        buildings, streets = map(gpd.read_file, paths)
        for given in (False, True):
            following, r = over_seeds(buildings, streets, 5, given=given)
            label = f"{town}, {'with' if given else 'without'} streets: r between seeds"
            detail = f"least {r.min():.3f}; of the top 15, {following} follow a street"
            report(label, r.mean(), at_least=0.97 if given else None, detail=detail)


if __name__ == "__main__":
    parts = {"release": against_release, "agreement": agreement, "footprints": footprints}
    (parts[sys.argv[1]] if sys.argv[1:] else speed)()
