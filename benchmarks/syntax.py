"""`syntax` against igraph, `angular` against cityseer, and `angular` on a million segments.

Run `python -m benchmarks.syntax`, or name some of its parts: axial, angular, scale, region, cluster,
sampling, edges.
The peers take several minutes.
"""

import io
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import shapely

from benchmarks.harness import peak_gigabytes, reference, released, report, seconds
from benchmarks.visibility import measured
from tests.experiments.loopback import LoopbackCluster
from tests.oracles import cropping
from urbanmorph_gis import angular, metric, syntax
from urbanmorph_gis.kernels import thread_count

RADII = [400, 800]


def against_igraph() -> None:
    """Our whole process, from start to written file, against igraph's one call on a ready graph."""
    import igraph

    path = reference("large/synthetic_axial.parquet")
    lines = gpd.read_parquet(path).geometry.to_numpy()
    pairs = shapely.STRtree(lines).query(lines, "intersects").T
    graph = igraph.Graph(n=len(lines), edges=pairs[pairs[:, 0] < pairs[:, 1]])
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "axial.gpkg")
        command = [sys.executable, "-m", "urbanmorph_gis", "syntax", str(path), "--radii", "n"]
        command += ["-o", str(output), "--overwrite"]
        for name, flags, floor in (("closeness", ["--no-choice"], 8), ("betweenness", [], 5)):
            ours = seconds(partial(subprocess.run, command + flags, check=True, capture_output=True), 3)
            start = time.perf_counter()
            theirs = getattr(graph, name)()
            peer = time.perf_counter() - start
            layer = gpd.read_file(output, layer="axial")
            same = 1 / layer.mean_depth_n if flags else layer.choice_n / 2
            np.testing.assert_allclose(same, theirs, rtol=1e-9, atol=1e-6)
            title = f"{' '.join(['syntax --radii n', *flags])}, times igraph {name}"
            report(title, peer / ours, at_least=floor, detail=f"{ours:.2f} s, {peer:.1f} s")


def against_cityseer() -> None:
    """From lines in memory to measures, with each row kept as one segment on both sides."""
    os.environ["CITYSEER_QUIET_MODE"] = "1"
    from cityseer.network import CityNetwork

    logging.disable(logging.WARNING)
    town = gpd.read_parquet(reference("large/liege.parquet"))

    def theirs() -> None:
        with redirect_stderr(io.StringIO()):
            network = CityNetwork.from_geopandas(
                town, remove_fillers=False, remove_danglers=0, merge_parallel_dist=0
            )
            network.centrality_simplest(distances=RADII)

    ours = seconds(lambda: angular(town, radii=RADII, keep_segments=True), 3)
    peer = seconds(theirs)
    report(
        "angular at 400 and 800 m, times cityseer",
        peer / ours,
        at_least=5,
        detail=f"{ours:.2f} s, {peer:.1f} s",
    )


def _times(work: Callable[[], object]) -> tuple[float, float]:
    """Wall time, and the processor time of this process and all that it has started."""

    def used() -> float:
        this = psutil.Process()
        return float(sum(sum(one.cpu_times()[:4]) for one in (this, *this.children())))

    before = used()
    return seconds(work), used() - before


def _report_times(
    name: str, top: tuple[float, float], bottom: tuple[float, float], floor: float | None = None
) -> None:
    for kind, one, other in zip(("wall", "processor"), top, bottom, strict=True):
        report(f"{name}, {kind} time", one / other, at_least=floor, detail=f"{one:.1f} s, {other:.1f} s")


def against_the_release() -> None:
    """Exact radius n with choice on Liège, the whole process."""
    times, layers = [], []
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
        _made_up_city(1500).set_crs(32631).to_file(Path(folder, "warm.gpkg"))
        for python in (released(Path(folder))[1], sys.executable):
            command = [str(python), "-m", "urbanmorph_gis", "angular", "--radii", "n"]
            command += ["-o", "segments.gpkg", "--overwrite"]
            run([*command, "warm.gpkg", "--keep-segments"])
            times.append(_times(partial(run, [*command, str(reference("large/liege.parquet"))])))
            layers.append(gpd.read_file(Path(folder, "segments.gpkg"), layer="segments").filter(regex="_n$"))
    pd.testing.assert_frame_equal(layers[0], layers[1], rtol=1e-9)
    _report_times("angular --radii n, the release over ours", times[0], times[1], 3)


def on_a_cluster() -> None:
    """The same cores, used directly and as a cluster on loopback with a worker for each."""
    town = gpd.read_parquet(reference("large/liege.parquet"))
    axial = gpd.read_parquet(reference("large/synthetic_axial.parquet"))
    runs: dict[str, Callable[..., object]] = {
        "angular": partial(angular, town, radii="n"),
        "metric": partial(metric, town, radii="n"),
        "syntax": partial(syntax, axial, radii="n"),
        "visibility": partial(measured, "rouen", 1.25),
    }
    with tempfile.TemporaryDirectory() as folder:
        cluster: Any = LoopbackCluster(Path(folder))
        try:
            cluster.start()
            for _ in range(thread_count()):
                cluster.add_worker()
            for name, run in runs.items():
                run(sample=100)
                run(sample=100, scheduler=cluster.address)
                there, here = _times(partial(run, scheduler=cluster.address)), _times(run)
                _report_times(f"{name} --radii n, a cluster over here", there, here)
        finally:
            cluster.stop()


def _made_up_city(segments: int) -> gpd.GeoSeries:
    """One connected, shaken grid of 80 m blocks, with a tenth of its streets missing, in shuffled order."""
    random = np.random.default_rng(0)
    side = int(np.sqrt(segments / 1.8)) + 2
    corners = np.indices((side, side)).T * 80 + random.uniform(-20, 20, (side, side, 2))
    across = np.stack([corners[:, :-1], corners[:, 1:]], axis=2).reshape(-1, 2, 2)
    up = np.stack([corners[:-1], corners[1:]], axis=2).reshape(-1, 2, 2)
    return gpd.GeoSeries(shapely.linestrings(random.permutation(np.concatenate([across, up]))[:segments]))


def _time_and_memory(segments: int) -> tuple[float, float]:
    angular(_made_up_city(100), radii=RADII, keep_segments=True, crs="none")
    city = _made_up_city(segments)
    return seconds(lambda: angular(city, radii=RADII, keep_segments=True, crs="none")), peak_gigabytes()


def scale() -> None:
    """Time per segment should not grow with the map. Each size has a process, and so a peak, of its own."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        (small, _), (large, memory) = pool.map(_time_and_memory, [100_000, 1_000_000])
    name = "angular, time per segment at 1,000,000 over 100,000"
    report(name, large / small / 10, at_most=1.5, detail=f"{large:.1f} s, {small:.1f} s")
    report("angular on 1,000,000 segments, peak GB", memory, at_most=4)


def sampling() -> None:
    """The true error of sampling, beside the standard error that the tools state."""
    axial = partial(syntax, reference("large/synthetic_axial.parquet"), radii="n")
    streets = partial(angular, reference("london/centre_lines.gpkg"), radii="n", keep_segments=True)
    for run, layer in ((axial, "axial"), (streets, "segments")):
        exact = run()[layer]
        for origins in (100, 1000):
            results = [run(sample=origins, seed=seed) for seed in range(5)]
            for name, lowest in (("total_depth", 0), ("choice", 0.9)):
                truth = exact[f"{name}_n"].to_numpy()
                estimates = np.array([result[layer][f"{name}_n"] for result in results])
                counted = truth >= np.quantile(truth, lowest)
                true = np.median(
                    np.sqrt(((estimates - truth)[:, counted] ** 2).mean(axis=0)) / truth[counted]
                )
                stated = np.mean([result.summary["sampling"][f"{name}_error"] for result in results])
                detail = f"stated {stated:.2%}, r {np.corrcoef(estimates[0], truth)[0, 1]:.4f}"
                report(f"{layer}, {origins} origins: error of {name}, %", 100 * true, detail=detail)


def edges() -> None:
    """Crop real maps, and compare the marks of `cut_short` with the segments whose values change."""
    radii = [400, 800]
    for name in ("london/open_roads.parquet", "london/openstreetmap.parquet", "large/liege.parquet"):
        streets = gpd.read_parquet(reference(name))
        whole = cropping.measured(streets, radii)
        for how, crop in cropping.crops(streets, 3000).items():
            part = cropping.measured(crop, radii)
            for radius in radii:
                marks, moved = (
                    part[f"cut_short_{radius}"].to_numpy(bool),
                    cropping.changed(part, whole, radius),
                )
                detail = (
                    f"of {len(part):,}; {marks.mean():.0%} marked, of which {moved[marks].mean():.0%} change"
                )
                report(
                    f"{name}, {how}, {radius} m: changed but unmarked", (moved & ~marks).sum(), detail=detail
                )


if __name__ == "__main__":
    parts = {
        "axial": against_igraph,
        "angular": against_cityseer,
        "scale": scale,
        "region": against_the_release,
        "cluster": on_a_cluster,
        "sampling": sampling,
        "edges": edges,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
