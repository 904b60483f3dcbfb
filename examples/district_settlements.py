"""Grow the three kinds of settlement in Figure 2 of Raimbault (2013).

    python examples/district_settlements.py [FIGURE.png]

Or, one at a time:

    urbanmorph grow-district --weights 0,1,0,0 --centre-count 5 --steps 30 -o linear.gpkg
"""

import sys

from geopandas import GeoDataFrame
from matplotlib.figure import Figure
from shapely import Point

import urbanmorph_gis

MIDDLE = GeoDataFrame({"activity": [1]}, geometry=[Point(0, 0)])
# The weights are for density, road, centre and activity.
SETTLEMENTS = {
    "Rural": {"weights": (1, 0, 0, 0), "centre_count": 3},
    "Linear": {"weights": (0, 1, 0, 0), "centre_count": 5},
    "Radio-concentric": {"weights": (1, 0, 1, 0), "centres": MIDDLE, "crs": "none"},
}


def main(path="settlements.png", seed=0):
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    towns = {}
    for axes, (name, options) in zip(figure.subplots(1, 3), SETTLEMENTS.items(), strict=True):
        town = towns[name] = urbanmorph_gis.grow_district(**options, steps=30, seed=seed)
        town.boundary.plot(ax=axes, color="#f3f5f7")
        town.buildings.plot(ax=axes, color="#2b6ca3")
        town.streets.plot(ax=axes, color="#22303c", linewidth=1)
        town.centres.plot(ax=axes, color="#c8402f", zorder=3)
        axes.set_title(f"{name}: weights {','.join(map(str, options['weights']))}")
        axes.set_axis_off()
        print(f"{name}: density {town.summary['density']:.3f}, Moran's I {town.summary['moran']:.3f}")
    figure.savefig(path, dpi=150)
    return towns


if __name__ == "__main__":
    main(*sys.argv[1:2])
