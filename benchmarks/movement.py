"""`reach` against pandarm and cityseer, `impact` against whole runs, and all four tools at ten times Liège.

Run `python -m benchmarks.movement`, or name some of its parts: pandarm, cityseer, impact, scale.
"""

import io
import logging
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from functools import partial
from multiprocessing import get_context

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks.harness import peak_gigabytes, reference, report, seconds
from urbanmorph_gis import angular, clean, footfall, impact, metric, reach
from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.toolkit.signatures import defaults

RADII = [400, 800]


def liege(copies: int = 1) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The streets, every node, and 1,000 places near random nodes; copied side by side."""
    town = gpd.read_parquet(reference("large/liege.parquet"))
    moved = [town.translate(-47_000 * (copy % 4), 38_000 * (copy // 4)) for copy in range(copies)]
    town = gpd.GeoDataFrame(geometry=pd.concat(moved, ignore_index=True))
    nodes, random = np.unique(_tips(town)), np.random.default_rng(0)
    places = random.choice(nodes, 1000 * copies, replace=False) + random.normal(0, 15, (1000 * copies, 2)) @ [
        1,
        1j,
    ]
    points = (
        gpd.GeoDataFrame(geometry=shapely.points(at.real, at.imag), crs=town.crs) for at in (nodes, places)
    )
    return town, next(points), next(points)


def _tips(town: gpd.GeoDataFrame) -> np.ndarray:
    ends = shapely.get_point(town.geometry.to_numpy()[:, None], [0, -1])
    return np.asarray(shapely.get_coordinates(ends) @ [1, 1j])


def _our_reach() -> float:
    town, nodes, places = liege()
    return seconds(lambda: reach(town, to=places, origins=nodes, radii=RADII), 4)


def against_pandarm() -> None:
    """The nearest place, and the count and decayed sum at each radius.

    Ours also cleans, and draws catchments.
    """
    import pandarm

    town, _, places = liege()

    def theirs() -> None:
        nodes, ends = np.unique(_tips(town), return_inverse=True)
        columns = map(pd.Series, (nodes.real, nodes.imag, ends[::2], ends[1::2]))
        network = pandarm.Network(*columns, pd.DataFrame({"metres": town.length}))
        network.set(network.get_node_ids(places.geometry.x, places.geometry.y))
        for radius in RADII:
            network.aggregate(radius, func="count")
            network.aggregate(radius, func="sum", decay="exp")
        network.set_pois("places", max(RADII), 1, places.geometry.x, places.geometry.y)
        network.nearest_pois(max(RADII), "places")

    ours, peer = _our_reach(), seconds(theirs, 2)
    report(
        "reach at 400 and 800 m, times pandarm", peer / ours, at_least=3, detail=f"{ours:.2f} s, {peer:.1f} s"
    )


def against_cityseer() -> None:
    """Its network building and `compute_accessibilities`."""
    os.environ["CITYSEER_QUIET_MODE"] = "1"
    from cityseer.network import CityNetwork

    logging.disable(logging.WARNING)
    town, _, places = liege()

    def theirs() -> None:
        with redirect_stderr(io.StringIO()):
            network = CityNetwork.from_geopandas(
                town, remove_fillers=False, remove_danglers=0, merge_parallel_dist=0
            )
            network.compute_accessibilities(
                places.assign(use="place"),
                landuse_column_label="use",
                accessibility_keys=["place"],
                distances=RADII,
            )

    ours, peer = _our_reach(), seconds(theirs)
    report(
        "reach at 400 and 800 m, times cityseer",
        peer / ours,
        at_least=20,
        detail=f"{ours:.2f} s, {peer:.1f} s",
    )


def _new_street(town: gpd.GeoDataFrame, densest: bool) -> gpd.GeoDataFrame:
    """150 m long, in the square kilometre with most junctions, or in that of the median junction."""
    nodes = clean(town).nodes.query("degree > 2")
    _, square, sizes = np.unique(
        nodes.get_coordinates() // 1000, axis=0, return_inverse=True, return_counts=True
    )
    start = nodes.geometry.iloc[np.argsort(sizes[square], kind="stable")[-1 if densest else len(nodes) // 2]]
    end = nodes.geometry.iloc[(nodes.distance(start) - 150).abs().argmin()]
    return gpd.GeoDataFrame(geometry=[shapely.LineString([start, end])], crs=nodes.crs)


def against_whole_runs() -> None:
    """A whole analysis is `angular` and `metric`. The time to clean the map is taken off every call."""
    town, _, _ = liege()
    cleaning = seconds(partial(read_streets, town, defaults(StreetOptions)), 5)
    whole = 2 * sum(seconds(partial(tool, town, radii=RADII), 4) - cleaning for tool in (angular, metric))
    for densest, where in ((True, "the centre"), (False, "a suburb")):
        ours = seconds(partial(impact, town, add=_new_street(town, densest), radii=RADII), 5) - cleaning
        detail = f"{ours:.2f} s, {whole:.2f} s"
        report(
            f"impact of a street in {where}, share of two whole analyses",
            ours / whole,
            at_most=0.25,
            detail=detail,
        )


def _time_and_memory(name: str, copies: int) -> tuple[float, float]:
    town, nodes, places = liege(copies)
    counts = places[:200].assign(people=np.random.default_rng(0).poisson(50, 200))
    call = {
        "metric": partial(metric, town, radii=RADII),
        "reach": partial(reach, town, to=places, origins=nodes),
        "footfall": partial(footfall, town, counts=counts, field="people", to=places),
        "impact": partial(impact, town, add=_new_street(town, densest=True)),
    }[name]
    return seconds(call), peak_gigabytes()


def scale() -> None:
    """Each run has a process, and so a peak, of its own. The counts are synthetic."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in ("metric", "reach", "footfall", "impact"):
            (one, _), (ten, memory) = (
                pool.submit(_time_and_memory, name, copies).result() for copies in (1, 10)
            )
            report(
                f"{name} on ten copies, times one",
                ten / one,
                detail=f"{one:.1f} s, {ten:.1f} s, {memory:.1f} GB",
            )


if __name__ == "__main__":
    parts = {
        "pandarm": against_pandarm,
        "cityseer": against_cityseer,
        "impact": against_whole_runs,
        "scale": scale,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
