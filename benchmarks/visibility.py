"""Speed of `visibility` and how its cost grows; or its `agreement` with depthmapX and with a sample."""

import sys
import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import peak_gigabytes, reference, report, seconds
from tests.oracles.depthmapx_sight import GRIDS, STARTS, agreement, both_graphs, both_isovists
from urbanmorph_gis import Result, visibility

# Version 0.8, recorded on one core: global visual depth alone, without making the graph.
DEPTHMAPX_SECONDS = {("rouen", 4): 15.1, ("gallery", 0.04): 13.3}


def measured(plan: str, cell: float, **options: Any) -> Result:
    """The whole call: reading, the graph and radius n."""
    source = reference(f"visibility/{plan}.gpkg")
    return visibility(
        source, polygons="open", crs="none", cell=cell, start=STARTS[plan], radii=["n"], **options
    )


def speed() -> None:
    """The targets, through the public function."""
    measured("rouen", 20, measures="all")
    for (plan, cell), theirs in DEPTHMAPX_SECONDS.items():
        ours = seconds(partial(measured, plan, cell), 9)
        report(
            f"{plan} at {cell}: times faster than depthmapX",
            theirs / ours,
            at_least=50,
            detail=f"{ours:.3f} s",
        )
    for measure in ("clustering,control,controllability", "isovist", "through-vision", "metric", "angular"):
        report(
            f"rouen at 4 with {measure}: seconds", seconds(partial(measured, "rouen", 4, measures=measure))
        )

    sizes, times = [], []
    for cell in (2, 1.25, 0.78):
        began = time.perf_counter()
        summary = measured("rouen", cell).summary
        times.append(time.perf_counter() - began)
        sizes.append(summary["cells"])
        detail = f"{summary['links']:,} links"
        report(f"rouen, {sizes[-1]:,} cells: seconds", times[-1], at_most=120, detail=detail)
    report("Time grows as cells to the power", np.polyfit(np.log(sizes), np.log(times), 1)[0])
    report("Peak memory, GB", peak_gigabytes(), at_most=4)
    report("The same from 1,000 origins: seconds", seconds(partial(measured, "rouen", 0.78, sample=1000)))


def agreements() -> None:
    """The figures of docs/validation/visibility.md: the worst of any plan."""
    worst = {"rank": "min", "median": "max", "worst": "max", "close": "min"}
    folder = reference("visibility")
    for pairs in (
        (both_graphs(folder, plan, cell) for plan, cell in GRIDS),
        (both_isovists(folder, plan) for plan in STARTS),
    ):
        table = pd.concat(agreement(*pair) for pair in pairs).groupby(level=0).agg(worst)
        print(table.to_string(float_format="{:.5g}".format))
    exact, sampled = measured("rouen", 2).cells, measured("rouen", 2, sample=1000)
    for name in ("mean_depth_n", "integration_n", "entropy_n"):
        report(
            f"Sampled {name}: median error, %", 100 * (sampled.cells[name] / exact[name] - 1).abs().median()
        )
    report("Its stated standard error, %", 100 * sampled.summary["sampling"]["mean_depth_n_error"])


if __name__ == "__main__":
    {"agreement": agreements}[sys.argv[1]]() if sys.argv[1:] else speed()
