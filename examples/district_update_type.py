"""Redraw Figure 5 of Raimbault (2013): how much a district depends on the way that it is updated.

    python examples/district_update_type.py [FIGURE.png]

Each district is grown twice from one seed, with 20 cells a step and with one. The cells that only one of
the two has built are measured as a layout of their own. `sweep` keeps figures, not cells, so cannot do this.
"""

import sys
import warnings
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

import urbanmorph_gis

CELLS = 100
CELLS_PER_STEP = 20


def difference(weights, seed):
    """The share of the built cells that only one district has, and their density and Moran's I."""
    pair = [
        urbanmorph_gis.grow_district(weights=weights, cells_per_step=count, steps=CELLS // count, seed=seed)
        for count in (CELLS_PER_STEP, 1)
    ]
    both = pd.concat([district.buildings for district in pair], ignore_index=True)
    differing = both[~both.centroid.to_wkt(rounding_precision=3).duplicated(keep=False)]
    if differing.empty:
        return {"share": 0.0}
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", ".* undefined"
        )  # Speed, accessibility and segregation are not wanted.
        summary = urbanmorph_gis.evaluate(differing, boundary=pair[0].boundary, crs="none").summary
    return {"share": len(differing) / len(both), "density": summary["density"], "moran": summary["moran"]}


def main(path="update_type.png", levels=(0, 0.5, 1), repeats=5):
    grid = [weights for weights in product(levels, repeat=4) if any(weights)]
    runs = pd.DataFrame([{"weights": w, **difference(w, seed)} for w in grid for seed in range(repeats)])
    means = runs.groupby("weights").mean()
    print(means.describe().round(3).to_string())
    figure = Figure(layout="constrained")
    axes = figure.add_subplot(xlabel="Density of the difference", ylabel="Moran's I of the difference")
    figure.colorbar(
        axes.scatter(means.density, means.moran, c=means.share), label="Share of cells that differ"
    )
    figure.savefig(path, dpi=150)
    return means


if __name__ == "__main__":
    main(*sys.argv[1:2])
