"""The report of `impact`: what changes, in sentences and on maps."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from urbanmorph_gis.analysis.movement.change import difference
from urbanmorph_gis.analysis.movement.overlay import AFTER, BEFORE
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.report import figures
from urbanmorph_gis.report.findings import closeness_change, main_radius
from urbanmorph_gis.report.page import Picture, Section, Table
from urbanmorph_gis.results.impact import Impact
from urbanmorph_gis.toolkit.styles import ADDED


def impact_sections(found: Impact, sentences: Sequence[str]) -> list[Section]:
    """The findings, and a map of each kind of change."""
    radius, reach = main_radius(found)
    changes = [
        (
            100 * closeness_change(found),
            "Change in closeness (%)",
            f"From red streets it gets easier to walk to the others {reach}, and from blue ones harder.",
        ),
        (
            difference(*found.of_streets[f"choice_{radius.name}"]),
            "Change in routes passing",
            f"Red streets gain passing routes {reach}, and blue ones lose them.",
        ),
    ]
    if found.reach:
        walk = max(found.reach[BEFORE].radii, key=lambda one: one.value).name
        origins = found.reach[BEFORE].origins
        unit = (origins.weight or "origins") if origins else "metres of street"
        changes.append(
            (
                difference(*found.of_walks[f"flow_{walk}"]),
                f"Change in flow ({figures.literal(unit)})",
                f"Walks of up to {walk} m to the nearest place move from blue streets to red ones.",
            )
        )
    if found.footfall:
        changes.append(
            (
                difference(*found.of_walks["predicted"]),
                "Change in predicted count",
                "Red streets get busier, and blue ones quieter, if people go on choosing streets as they "
                "do now.",
            )
        )
    pictures = [
        Picture(_change_map(found, values, label), caption)
        for values, label, caption in changes
        if np.nan_to_num(values).any()
    ]
    return [
        Section("Who gains and who loses", "\n\n".join(sentences), tables=_reach_table(found)),
        Section(
            "Where",
            "A route here is the one that turns least between two segments."
            if pictures
            else "Nothing changes.",
            pictures=pictures,
        ),
    ]


def _change_map(found: Impact, change: Floats, label: str) -> Figure:
    town, size = found.town, np.abs(np.nan_to_num(change))
    top = np.quantile(size[size > 0], 0.98)
    seen = size >= top / 50
    around = town.lines.tips[seen | ~town.kept].reshape(-1, 2)
    low, high = around.min(axis=0) - 500, around.max(axis=0) + 500
    near = ((town.lines.tips.max(axis=1) >= low) & (town.lines.tips.min(axis=1) <= high)).all(axis=1)
    shapes = np.empty(len(near), object)
    shapes[near] = town.lines.chosen(near).geometries()
    figure, axes = figures.new_map(shapes[near], around=around)
    figures.draw_lines(axes, shapes[near & town.kept], colour=figures.FAINT, width=0.7)
    figures.draw_lines(
        axes,
        shapes[seen],
        change[seen],
        label=label,
        colours=figures.LESS_MORE,
        norm=Normalize(-top, top),
        width=1.8,
    )
    keys = []
    for there, colour, word in (
        (town.there[BEFORE], ADDED, "New"),
        (town.there[AFTER], figures.INK, "Removed"),
    ):
        if not there.all():
            figures.draw_lines(axes, shapes[~there], colour=colour, width=2.8)
            keys.append(Line2D([], [], color=colour, linewidth=2.8, label=word))
    if keys:
        axes.legend(handles=keys, loc="lower right", ncols=2, frameon=False, fontsize=8, borderaxespad=0)
    return figure


def _reach_table(found: Impact) -> list[Table]:
    if not found.reach:
        return []
    before, after = (one.figures for one in found.reach)
    rows = [("Mean walk to the nearest place (m)", before["mean_nearest_m"], after["mean_nearest_m"])]
    for radius in found.reach[BEFORE].radii:
        key = f"covered_{radius.name}"
        rows.append((f"With a place within {radius.name} m (%)", 100 * before[key], 100 * after[key]))
    return [Table("Walks to the places.", ("", "Before", "After"), rows)]
