"""Draw each generator on the sample town, for the manual: `python -m scripts.draw_generators`."""

import io
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

import urbanmorph_gis as ug

FOLDER = Path(__file__).parents[1] / "docs" / "images"
STREETS, BUILDINGS = (gpd.read_file(ug.sample_path(name)) for name in ("streets.shp", "buildings.shp"))
WEST, SOUTH = 385_560, 6_672_330
WIDTH, HEIGHT = 820, 740


def _placed(shapes: Any, **fields: Any) -> gpd.GeoDataFrame:
    """From metres east and north of the picture's corner."""
    return gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries(shapes, crs=STREETS.crs).translate(WEST, SOUTH))


# The land that the sample leaves blank. Neither the site nor the centres are a real plan.
SITE = _placed(
    [shapely.Polygon([(75, 130), (725, 130), (725, 545), (440, 545), (440, 690), (260, 690), (75, 600)])]
)
CENTRES = _placed(
    shapely.points([(400, 300), (190, 200), (640, 500), (200, 560), (620, 180), (380, 640)]),
    activity=[1, 2, 1, 2, 2, 1],
)
RUNS: dict[str, dict[str, Any]] = {
    "streets": {"like": STREETS},
    "routes": {"like": STREETS, "program": "x-cell", "routes": 30},
    "buildings": {"count": 450},
    "diffusion": {"agents": 350},
    "potential": {"centres": CENTRES},
    "trails": {"centres": CENTRES},
    "paths": {"centres": CENTRES},
    "landuse": {"centres": CENTRES},
    "district": {"centres": CENTRES, "cell": 10, "cells_per_step": 40},
}
_NEW, _PASSAGE = "#b5442e", "#f0d9a0"
_USES = {"home": _NEW, "industry": "#2b6cb0", "services": "#e39a1f"}


def draw(name: str, options: dict[str, Any]) -> Figure:
    town = getattr(ug, f"grow_{name}")(streets=STREETS, buildings=BUILDINGS, boundary=SITE, **options)
    figure = Figure(figsize=(5.4, 5.4 * HEIGHT / WIDTH), dpi=200)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    SITE.plot(ax=axes, color="#f3f6ec", edgecolor="#7d8f69", linestyle="--", linewidth=0.7)
    STREETS.buffer(4).plot(ax=axes, color="#d9d9d9")
    BUILDINGS.plot(ax=axes, color="#9c9fa3")
    if "free_spaces" in town.layers:
        town.free_spaces.plot(ax=axes, color=_PASSAGE)
    if "buildings" in town.layers:
        houses = town.buildings[town.buildings["step"] > 0]
        colours = houses["use"].map(_USES) if "use" in houses else _NEW
        houses.plot(ax=axes, color=colours, edgecolor="white", linewidth=0.3)
    ways = next(town[layer] for layer in ("paths", "trails", "routes", "streets") if layer in town.layers)
    ways = ways[(ways["step"] > 0) | (ways.get("origin") == "link")]
    if len(ways) and name != "buildings":
        widths = 0.8 + 3 * ways["traffic"] / ways["traffic"].max() if "traffic" in ways else 2
        ways.plot(ax=axes, color="#444444" if name == "district" else _NEW, linewidth=widths)
    if "centres" in options:
        CENTRES.plot(ax=axes, color="white", edgecolor="black", markersize=30, zorder=3)
    if name == "landuse":
        axes.legend(
            handles=[Patch(color=colour, label=use) for use, colour in _USES.items()], loc="upper right"
        )
    words: dict[str, Any] = {"transform": axes.transAxes, "bbox": {"color": "white"}}
    axes.text(0.02, 0.98, f"grow-{name}", va="top", size=13, weight="bold", **words)
    axes.text(0.99, 0.012, "Map data © OpenStreetMap contributors", ha="right", size=7, **words)
    axes.plot([WEST + 20, WEST + 120], [SOUTH + 18] * 2, color="black", linewidth=2)
    axes.text(0.025, 0.042, "100 m", size=7, **words)
    axes.set(xlim=(WEST, WEST + WIDTH), ylim=(SOUTH, SOUTH + HEIGHT))
    return figure


def main() -> None:
    warnings.simplefilter("ignore", ug.UrbanmorphWarning)
    for name, options in RUNS.items():
        png = io.BytesIO()
        draw(name, options).savefig(png)
        small = Image.open(png).convert("RGB").reduce(2).quantize(48, Image.Quantize.FASTOCTREE)
        small.save(FOLDER / f"grow-{name}.png", optimize=True)


if __name__ == "__main__":
    main()
