"""`layout`: its time in a small town and a large one, and with `regrowth` its figures on rubbed-out squares.

python -m benchmarks.layout
python -m benchmarks.layout regrowth [PICTURE.png]
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import urbanmorph_gis as ug
from benchmarks.harness import reference, report, seconds
from tests.oracles import regrowth
from urbanmorph_gis.report.figures import draw_lines

SQUARES, SEED, OPTIONS = 10, 2, 50


def speed() -> None:
    """Fifty options for 16 ha, with the whole town given. Processor time does not hang on other work."""
    fifty = {}
    for name in ("Massy", "Liege"):
        town = regrowth.read_town(reference(""), name)
        [square] = regrowth.squares(town, 1, SEED)
        run = partial(ug.layout, site=gpd.GeoSeries([square], crs=town.crs))
        whole, near = (regrowth.rubbed_out(town, square, margin)[0] for margin in (1e6, 1000))
        run(near, options=1)
        one, fifty[name], cropped = (
            _processor_seconds(partial(run, streets, options=options))
            for streets, options in ((whole, 1), (whole, OPTIONS), (near, OPTIONS))
        )
        detail = f"{len(whole):,} lines; one option takes {one:.2f}"
        report(f"{name}: processor seconds for {OPTIONS} options", fifty[name], at_most=10, detail=detail)
        report(f"{name}: against the nearest kilometre alone", fifty[name] / cropped, at_most=2)
    report("Liege against Massy", fifty["Liege"] / fifty["Massy"], at_most=2)
    for options in (OPTIONS, 10 * OPTIONS):
        alone, together = (seconds(partial(run, near, options=options, workers=count)) for count in (1, None))
        detail = f"{alone:.1f} s, {together:.1f} s"
        report(f"{options} options: wall time of one worker against all", alone / together, detail=detail)


def _processor_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def grow_back(picture: str | None) -> None:
    """The medians for each town, and a picture of its first square as it is and as it grew back."""
    figure, rows = Figure((3 * len(regrowth.TOWNS), 6.2), layout="constrained"), []
    for name, column in zip(regrowth.TOWNS, figure.subplots(2, len(regrowth.TOWNS)).T, strict=True):
        town = regrowth.read_town(reference(""), name)
        for number, square in enumerate(regrowth.squares(town, SQUARES, SEED)):
            new, ours, plain = regrowth.regrown(town, square, OPTIONS)
            rows += [{"town": name, "by": "layout", **ours}, {"town": name, "by": "grid", **plain}]
            if number == 0:
                around, real = (part.geometry.to_numpy() for part in regrowth.rubbed_out(town, square))
                west, south, east, north = square.buffer(250).bounds
                for axes, lines, title in zip(column, (real, new), ("as it is", "grown back"), strict=True):
                    draw_lines(axes, np.append(around, lines), width=0.7)
                    axes.set(
                        xlim=(west, east),
                        ylim=(south, north),
                        aspect=1,
                        xticks=[],
                        yticks=[],
                        title=f"{name}, {title}",
                    )
    table = pd.DataFrame(rows)
    table["length_error"] = (table["length"] - 1).abs()
    table["all_four"] = (
        (table["length_error"] <= 0.3)
        & table["block"].between(0.5, 2)
        & (table["carried"] >= 0.7)
        & (table["detour"] <= 1.1)
    )
    groups = pd.concat([table, table.assign(town="All")]).groupby(["by", "town"], sort=False)
    print(
        groups.median().assign(all_four=groups["all_four"].sum(), squares=groups.size()).round(2).to_string()
    )
    if picture:
        figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    if sys.argv[1:2] == ["regrowth"]:
        grow_back(next(iter(sys.argv[2:]), None))
    else:
        speed()
