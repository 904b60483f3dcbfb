"""Maps of a visibility graph and of isovists."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.figure import Figure

from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.report.charts import ACCENT, INK, MUTED
from urbanmorph_gis.report.figures import (
    BLUE_RED,
    add_colour_bar,
    draw_lines,
    draw_polygons,
    new_map,
)
from urbanmorph_gis.report.page import shown
from urbanmorph_gis.results.isovists import Isovists
from urbanmorph_gis.results.visibility import Visibility

_CLASSES = 10
_GROUND = "#eef1f3"


def visibility_figure(found: Visibility) -> Figure:
    """Integration by rank. Cells apart from the main space are grey, and narrow passages are ringed."""
    figure, axes = _plan(found.plan.polygons)
    lattice, values = (
        found.fill.lattice,
        np.where(found.fill.component == 0, found.columns[found.shown], np.nan),
    )
    colours = _key(axes, values, found.shown).to_rgba(np.ma.masked_invalid(values))
    image = np.nan_to_num(np.dstack([lattice.band(channel) for channel in colours.T]))
    west, south, east, north = lattice.grid.bounds
    axes.imshow(image, extent=(west, east, south, north), interpolation="nearest", zorder=1)
    _mark(axes, found.passages, s=14, facecolors="none", edgecolors=INK, linewidths=0.5)
    return figure


def isovist_figure(found: Isovists) -> Figure:
    """The isovists by area, the smallest on top. A viewpoint that has none is a cross."""
    area, points = found.columns["area_m2"], found.viewpoints.points
    figure, axes = _plan(
        found.plan.polygons, shapely.get_coordinates(found.polygons) if np.isfinite(area).all() else None
    )
    drawn = np.argsort(-area, kind="stable")[: np.isfinite(area).sum()]
    if len(drawn):
        colours = _key(axes, area, "Area (m²)").to_rgba(area[drawn], alpha=0.55)
        draw_polygons(axes, found.polygons[drawn], list(colours))
    _mark(axes, shapely.get_coordinates(points[drawn]), s=5, color=INK, linewidths=0)
    _mark(axes, shapely.get_coordinates(np.delete(points, drawn)), s=18, color=ACCENT, marker="x")
    return figure


def _mark(axes: Axes, points: Floats, **look: Any) -> None:
    axes.scatter(points[:, 0], points[:, 1], zorder=3, **look)


def _plan(space: Geometries, around: Floats | None = None) -> tuple[Figure, Axes]:
    figure, axes = new_map(space, 8, around=around)
    draw_polygons(axes, space, _GROUND)
    draw_lines(axes, shapely.boundary(space), colour=MUTED, width=0.5)
    return figure, axes


def _key(axes: Axes, values: Floats, label: str) -> ScalarMappable:
    """Classes of equal count, and their key if the values differ."""
    known = values[np.isfinite(values)]
    bounds = np.unique(np.quantile(known, np.linspace(0, 1, _CLASSES + 1))) if len(known) else known
    if len(bounds) < 3:
        return ScalarMappable(Normalize(0, known.max(initial=0) or 1), BLUE_RED)
    scale = ScalarMappable(BoundaryNorm(bounds, BLUE_RED.N, clip=True), BLUE_RED)
    add_colour_bar(axes, scale, label).set_ticks(bounds.tolist(), labels=[shown(bound) for bound in bounds])
    return scale
