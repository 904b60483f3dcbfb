"""`layout`: its time in a small town and a large one, and with `regrowth` its figures on rubbed-out squares.

python -m benchmarks.layout
python -m benchmarks.layout regrowth [PICTURE.png]
"""

import sys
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
    """Fifty options for 16 ha, with the whole town given."""
    each = {}
    for name in ("Massy", "Liege"):
        town = regrowth.read_town(reference(""), name)
        [square] = regrowth.squares(town, 1, SEED)
        site = gpd.GeoSeries([square], crs=town.crs)
        whole, _ = regrowth.rubbed_out(town, square, margin=1e6)
        run = partial(ug.layout, whole, site=site)
        run(options=1)
        one, fifty = seconds(partial(run, options=1), 2), seconds(partial(run, options=OPTIONS), 2)
        alone = seconds(partial(run, options=OPTIONS, workers=1), 2)
        near = seconds(
            partial(ug.layout, regrowth.rubbed_out(town, square)[0], site=site, options=OPTIONS), 2
        )
        each[name] = fifty
        report(
            f"{name}, {len(whole):,} lines: seconds for {OPTIONS} options",
            fifty,
            at_most=10,
            detail=f"one option: {one:.2f} s",
        )
        report(f"{name}: against the nearest kilometre alone", fifty / near, at_most=2)
        report(f"{name}: one worker against all cores", alone / fifty)
    report("Liege against Massy", each["Liege"] / each["Massy"], at_most=2)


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
