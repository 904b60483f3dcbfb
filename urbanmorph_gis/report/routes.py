"""Marshall's triangular plots, and the report's section on routes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from urbanmorph_gis.analysis.routes.structure import CHARACTERISTIC_COMPLEXITY, CHARACTERISTIC_CONNECTIVITY
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.report.charts import ACCENT, BLUE, FAINT, MUTED, Axis, Chart, Panel
from urbanmorph_gis.report.page import Fact, Picture, Section
from urbanmorph_gis.results.routes import TownRoutes

NETGRAM_KEYS = ("relative_continuity", "relative_connectivity", "relative_depth")
_HETGRAM_KEYS = ("regularity", "complexity", "recursivity")
_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])


def triangle_points(shares: ArrayLike) -> tuple[Floats, Floats]:
    """The x and y on a triangle of rows of three shares, in the order of its corners."""
    x, y = (np.asarray(shares, dtype=float).reshape(-1, 3) @ _CORNERS).T
    return x, y


def netgram_panel(chart: Chart, left: float = 0, bottom: float = 0) -> Panel:
    """An empty netgram, for shares in the order of `NETGRAM_KEYS`."""
    return _triangle(chart, NETGRAM_KEYS, CHARACTERISTIC_CONNECTIVITY, left, bottom)


def _triangle(
    chart: Chart, keys: Sequence[str], band: tuple[float, float] | None, left: float, bottom: float = 0
) -> Panel:
    """As tall as the chart. `band` shades a range of the second share."""
    x, y = Axis(-0.14, 1.14), Axis(-0.12, 1.06)
    panel = chart.panel(
        x, y, left, left + 10 + (chart.height - bottom - 8) * (x.high - x.low) / (y.high - y.low), bottom
    )
    if band is not None:
        low, high = band
        outline = [(1 - low, low, 0), (1 - high, high, 0), (0, high, 1 - high), (0, low, 1 - low)]
        panel.area(*triangle_points(outline), "#f6ecd2")
    for corner in range(3):
        for share in (0.2, 0.4, 0.6, 0.8):
            across, up = triangle_points(
                np.roll([(share, 1 - share, 0), (share, 0, 1 - share)], corner, axis=1)
            )
            panel.line(across, up, FAINT, 0.6)
            panel.text((across[0], up[0]), f"{share:g}", 7, MUTED, shift=[(0, -9), (11, 2), (-11, 2)][corner])
        name = keys[corner].removeprefix("relative_").capitalize()
        panel.text(_CORNERS[corner], name, shift=(0, 9 if corner == 2 else -17))
    panel.line(_CORNERS[[0, 1, 2, 0], 0], _CORNERS[[0, 1, 2, 0], 1], MUTED, 1)
    return panel


def three_triangles(routes: TownRoutes) -> Chart:
    """The routegram, netgram and hetgram."""
    chart = Chart(795, 245)
    routegram, netgram = _triangle(chart, NETGRAM_KEYS, None, 0), netgram_panel(chart, 265)
    hetgram = _triangle(chart, _HETGRAM_KEYS, CHARACTERISTIC_COMPLEXITY, 530)
    shares, counts = np.unique(routes.found.structure.routegram(), axis=0, return_counts=True)
    routegram.dots(*triangle_points(shares), np.sqrt(1.3 + 22 * (counts - 1) / counts.max()), BLUE, 0.55)
    for panel, keys in ((netgram, NETGRAM_KEYS), (hetgram, _HETGRAM_KEYS)):
        if routes.zones:
            panel.dots(*triangle_points(np.column_stack([routes.zone_figures[key] for key in keys])), 2, BLUE)
        panel.dots(*triangle_points([routes.summary[key] for key in keys]), 4.2, ACCENT)
    for panel, title in ((routegram, "Routegram"), (netgram, "Netgram"), (hetgram, "Hetgram")):
        panel.text((0.5, 1.03), title, 12)
    return chart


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
