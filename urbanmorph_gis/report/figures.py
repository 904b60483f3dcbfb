"""Drawing with matplotlib: the look that its figures share, maps of lines and polygons, and charts."""

import io
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.path import Path

from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.report.atlas import BLUE_TO_RED, framed_on
from urbanmorph_gis.report.charts import FAINT, INK, MUTED, Chart, Dots, Line
from urbanmorph_gis.toolkit.styles import CHANGE_COLOURS

BLUE_RED = LinearSegmentedColormap.from_list("blue-red", BLUE_TO_RED).with_extremes(bad=FAINT)
LESS_MORE = LinearSegmentedColormap.from_list("less-more", CHANGE_COLOURS)
_DOTS_PER_INCH = 150


def new_plot(width: float = 5.2, height: float = 3.9) -> tuple[Figure, Axes]:
    """A figure with one set of axes. It is not known to pyplot, so it needs no screen and no closing."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.add_subplot()
    axes.tick_params(colors=INK, labelsize=9)
    for side, spine in axes.spines.items():
        spine.set(color=MUTED, visible=side not in ("top", "right"))
    return figure, axes


def new_map(
    geometries: Geometries, width: float = 6.4, *, around: Floats | None = None
) -> tuple[Figure, Axes]:
    """A figure with a scale bar, framed on `geometries` in metres, or on the part `around` some points."""
    west, south, east, north = framed_on(around, shapely.total_bounds(geometries))
    size = max(east - west, north - south, 1e-9)
    figure, axes = new_plot(width, width * float(np.clip((north - south) / max(east - west, 1e-9), 0.5, 1.1)))
    axes.set(xlim=(west - size / 50, east + size / 50), ylim=(south - size / 14, north + size / 50))
    axes.set_aspect("equal")
    axes.set_axis_off()
    power = 10 ** np.floor(np.log10(size / 4))
    bar = max(step * power for step in (1, 2, 5) if step * power <= size / 3.99)
    axes.plot([west, west + bar], [south - size / 22] * 2, color=INK, linewidth=2, solid_capstyle="butt")
    label = f"{bar / 1000:g} km" if bar >= 1000 else f"{bar:g} m"
    axes.text(west + bar + size / 80, south - size / 22, label, color=INK, fontsize=8, va="center")
    return figure, axes


def draw_lines(axes: Axes, lines: Geometries, *, colour: str = INK, width: float | None = None) -> None:
    """Draw lines, by default the thinner the more there are."""
    parts = shapely.get_parts(lines)
    width = width or float(np.clip(30 / np.sqrt(len(parts) + 1), 0.35, 1.6))
    axes.add_collection(
        LineCollection(_vertex_lists(parts), colors=colour, linewidths=width, capstyle="round")
    )


def add_colour_bar(axes: Axes, scale: ScalarMappable, label: str) -> Colorbar:
    """A slim key beside a map."""
    bar = axes.figure.colorbar(scale, ax=axes, shrink=0.55, aspect=28, pad=0.01)
    bar.set_label(label, color=INK, fontsize=9)
    bar.ax.tick_params(labelsize=8, colors=INK)
    bar.ax.set_frame_on(False)
    return bar


def draw_polygons(axes: Axes, polygons: Geometries, colour: str | Sequence[Any] = FAINT) -> None:
    """Fill polygons, leaving their holes open, in one colour or in one each."""
    parts, owner = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    outlines = [Path(vertices, closed=True) for vertices in _vertex_lists(rings)]
    bounds = np.searchsorted(owner[part], np.arange(len(polygons) + 1))
    paths = [Path.make_compound_path(*outlines[a:b]) for a, b in pairwise(bounds)]
    axes.add_collection(PathCollection(paths, facecolors=colour, edgecolors="none", zorder=0.5))


def draw_chart(axes: Axes, chart: Chart) -> None:
    """Draw a chart on axes that are about its size."""
    for order, mark in enumerate(chart.marks):
        style: dict[str, Any] = {"zorder": order, "clip_on": False}
        if isinstance(mark, Line):
            style |= {
                "color": mark.colour,
                "linewidth": mark.width,
                "linestyle": "--" if mark.dashed else "-",
            }
            (axes.fill if mark.filled else axes.plot)(*mark.points.T, **style)
        elif isinstance(mark, Dots):
            style |= {
                "facecolors": "white" if mark.hollow else mark.colour,
                "edgecolors": mark.colour if mark.hollow else "none",
            }
            x, y, radius = mark.circles.T
            axes.scatter(x, y, 4 * radius**2, alpha=mark.opacity, **style)
        else:
            style |= {"size": mark.size, "color": mark.colour, "ha": mark.align, "va": "center"}
            axes.text(mark.x, mark.y, literal(mark.words), rotation=90 * mark.upright, **style)
    axes.set(xlim=(0, chart.width), ylim=(0, chart.height), aspect="equal")
    axes.set_axis_off()


def image_bytes(figure: Figure, file_format: str = "png") -> bytes:
    """A figure as the content of a png, svg or pdf file."""
    buffer = io.BytesIO()
    # The default metadata holds the time and a web address.
    metadata = {"png": {"Software": None}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}[file_format]
    figure.savefig(
        buffer,
        format=file_format,
        dpi=_DOTS_PER_INCH,
        metadata=metadata,
        bbox_inches="tight",
    )
    return buffer.getvalue()


def literal(text: object) -> str:
    """Users' text, safe from being read as a formula in a label.

    >>> print(literal("a $b$"))
    a \\$b\\$
    """
    return str(text).replace("$", r"\$")


def _vertex_lists(lines: Geometries) -> list[Floats]:
    ends = np.cumsum(shapely.get_num_coordinates(lines))
    return np.split(shapely.get_coordinates(lines), ends[:-1]) if len(lines) else []
