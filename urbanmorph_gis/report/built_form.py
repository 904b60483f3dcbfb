"""The report's section on blocks and buildings."""

from collections.abc import Mapping

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm

from urbanmorph_gis.report import figures
from urbanmorph_gis.report.page import Fact, Picture, Section
from urbanmorph_gis.results.built_form import Forms

_BLOCK_FACTS = {
    "blocks": ("Blocks", "Areas that streets enclose, traffic islands included.", ""),
    "median_area_m2": ("Median block", "Small blocks give walkers more ways to choose from.", "m²"),
    "median_compactness": ("Block compactness", "The median: 1 for a circle, 0.64 for a square.", ""),
    "built_share": ("Built share", "How much of the blocks' area lies under buildings.", ""),
}
_BUILDING_FACTS = {
    "buildings": ("Buildings", "Footprints that were measured.", ""),
    "median_area_m2": ("Median footprint", "The grain of the town: small in old cores and suburbs.", "m²"),
    "median_elongation": ("Building elongation", "Median width over length: 1 is square, low is a slab.", ""),
    "median_shared_walls": (
        "Shared walls",
        "The median share of outline: 0 if detached, 0.5 in a terrace.",
        "",
    ),
}


def built_form_section(forms: Mapping[str, Forms]) -> Section:
    """From the `blocks` and the `buildings`, where there are any."""
    blocks = forms["blocks"].shapes if "blocks" in forms else np.empty(0, object)
    facts = [
        Fact(label, forms[part].summary[key], meaning, unit)
        for part, table in (("blocks", _BLOCK_FACTS), ("buildings", _BUILDING_FACTS))
        for key, (label, meaning, unit) in table.items()
        if part in forms and key in forms[part].summary
    ]
    pictures = []
    if len(blocks):
        figure, axes = figures.new_map(blocks)
        hectares = shapely.area(blocks) / 10_000
        low, high = np.quantile(hectares, [0.1, 1])
        scale = ScalarMappable(LogNorm(low / 1.1, high * 1.1), colormaps["YlGnBu"])
        figures.draw_polygons(axes, blocks, list(scale.to_rgba(hectares)))
        figures.draw_lines(axes, shapely.boundary(blocks), colour=figures.MUTED, width=0.2)
        bar = figures.add_colour_bar(axes, scale, "Hectares")
        bar.ax.yaxis.set_major_formatter("{x:g}")
        bar.ax.minorticks_off()
        pictures.append(Picture(figure, "Blocks by area."))
    return Section(" and ".join(forms).capitalize(), "Shapes are measured with momepy.", facts, pictures)
