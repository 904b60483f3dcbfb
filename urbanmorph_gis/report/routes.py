"""Marshall's triangular plots, and the report's section on routes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from urbanmorph_gis.analysis.routes.structure import CHARACTERISTIC_COMPLEXITY, CHARACTERISTIC_CONNECTIVITY
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.report import figures
from urbanmorph_gis.report.page import Fact, Picture, Section
from urbanmorph_gis.results.routes import TownRoutes

NETGRAM_KEYS = ("relative_continuity", "relative_connectivity", "relative_depth")
_HETGRAM_KEYS = ("regularity", "complexity", "recursivity")
_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])


def triangle_points(shares: ArrayLike) -> tuple[Floats, Floats]:
    """The x and y on a triangle of rows of three shares, in the order of its corners."""
    x, y = (np.asarray(shares, dtype=float).reshape(-1, 3) @ _CORNERS).T
    return x, y


def draw_netgram(axes: Axes) -> None:
    """An empty netgram, for shares in the order of `NETGRAM_KEYS`."""
    _draw_triangle(axes, NETGRAM_KEYS, CHARACTERISTIC_CONNECTIVITY)


def _draw_triangle(axes: Axes, keys: Sequence[str], band: tuple[float, float] | None) -> None:
    """`band` shades a range of the second share."""
    if band is not None:
        low, high = band
        outline = [(1 - low, low, 0), (1 - high, high, 0), (0, high, 1 - high), (0, low, 1 - low)]
        axes.fill(*triangle_points(outline), color="#f6ecd2", linewidth=0)
    for corner in range(3):
        for share in (0.2, 0.4, 0.6, 0.8):
            x, y = triangle_points(np.roll([(share, 1 - share, 0), (share, 0, 1 - share)], corner, axis=1))
            axes.plot(x, y, color=figures.FAINT, linewidth=0.6)
            offset = [(0, -9), (11, 2), (-11, 2)][corner]
            style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7, "color": figures.MUTED}
            axes.annotate(f"{share:g}", (x[0], y[0]), offset, textcoords="offset points", **style)
        name = keys[corner].removeprefix("relative_").capitalize()
        x, y = _CORNERS[corner] + (0, 0.03 if corner == 2 else -0.09)
        axes.text(x, y, name, ha="center", fontsize=9, color=figures.INK)
    axes.fill(*_CORNERS.T, fill=False, edgecolor=figures.MUTED)
    axes.set(aspect="equal", xlim=(-0.14, 1.14), ylim=(-0.12, 0.96))
    axes.set_axis_off()


def three_triangles(routes: TownRoutes) -> Figure:
    """The routegram, netgram and hetgram."""
    figure = Figure(figsize=(11, 3.6))
    figure.subplots_adjust(0, 0, 1, 0.92, 0.04)
    routegram, netgram, hetgram = figure.subplots(1, 3)
    _draw_triangle(routegram, NETGRAM_KEYS, None)
    shares, counts = np.unique(routes.found.structure.routegram(), axis=0, return_counts=True)
    sizes = 5 + 90 * (counts - 1) / counts.max()
    routegram.scatter(*triangle_points(shares), sizes, color=figures.BLUE, alpha=0.55, linewidths=0, zorder=3)
    draw_netgram(netgram)
    _draw_triangle(hetgram, _HETGRAM_KEYS, CHARACTERISTIC_COMPLEXITY)
    for axes, keys in ((netgram, NETGRAM_KEYS), (hetgram, _HETGRAM_KEYS)):
        if routes.zones:
            zones = np.column_stack([routes.zone_figures[key] for key in keys])
            axes.scatter(*triangle_points(zones), 14, color=figures.BLUE, zorder=3)
        axes.scatter(
            *triangle_points([routes.summary[key] for key in keys]), 70, color=figures.ACCENT, zorder=4
        )
    for axes, title in ((routegram, "Routegram"), (netgram, "Netgram"), (hetgram, "Hetgram")):
        axes.set_title(title, fontsize=11, fontweight="bold", color=figures.INK)
    return figure


def routes_section(routes: TownRoutes) -> Section:
    """Show what `netgram` found."""
    meanings = {
        "routes": "Ways through the town, where each junction lets only one pass.",
        "relative_continuity": "High where long routes run through many junctions.",
        "relative_connectivity": "High in grids, low in trees; 0.35 to 0.45 in traditional neighbourhoods.",
        "relative_depth": "High where reaching the main route takes many changes of route.",
        "regularity": "High where the same kind of route repeats.",
        "recursivity": "High where each route is one step deeper than the last.",
        "complexity": "The variety of routes; 0.35 to 0.6 in traditional neighbourhoods.",
    }
    summary = routes.summary
    facts = [Fact(key.replace("_", " ").capitalize(), summary[key], text) for key, text in meanings.items()]
    facts.append(Fact("T-junctions", summary["t_ratio"], "Their share of all junctions."))
    zones = ", and blue points are its zones" if routes.zones else ""
    return Section(
        "Route structure",
        "Marshall (2005) describes a street pattern by how continuous, connected and deep its routes are. "
        "Depth grows with the size of the map, so his ranges suit neighbourhoods, not whole cities.",
        facts=facts,
        pictures=[
            Picture(
                three_triangles(routes),
                "The nearer a point is to a corner, the more it has of that quality. The routegram shows "
                f"each route. On the others the red point is the whole map{zones}. "
                "Shading marks the traditional range.",
                wide=True,
            )
        ],
    )
