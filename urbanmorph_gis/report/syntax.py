"""Report sections for axial and angular analysis: integration and choice, from blue to red."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.report.figures import BLUE, BLUE_RED, draw_lines, new_map, new_plot
from urbanmorph_gis.report.page import Fact, Picture, Section, shown
from urbanmorph_gis.results.line_measures import LineMeasures

# The share of the lines below each change of colour. Few lines carry most routes, so few are red for choice.
_INTEGRATION_BREAKS = (0, 0.1, 0.25, 0.45, 0.65, 0.8, 0.92, 1)
CHOICE_BREAKS = (0, 0.4, 0.6, 0.75, 0.85, 0.93, 0.98, 1)


def syntax_section(found: LineMeasures) -> Section:
    """Show what `syntax` found."""
    summary, layer, lines = found.summary, pd.DataFrame(found.columns), found.lines.geometries()
    pictures = []
    for radius in summary["radii"]:
        reach = "over the whole map" if radius == "n" else f"within {radius} steps"
        pictures += _maps(layer, lines, radius, reach, "steps")
    if summary["intelligibility"] is not None:
        caption = "Intelligibility: how well a line's connections tell its place in the whole."
        pictures.append(Picture(_scatter(layer[layer["component"] == 0]), caption))
    return Section(
        "Axial analysis",
        "Axial lines that touch or cross are one step apart. " + _reading(summary, "lines"),
        [
            Fact("Axial lines", summary["lines"], "The lines of sight that were measured."),
            Fact(
                "Intelligibility",
                summary["intelligibility"],
                "R² of connectivity and integration. Near 1, the view nearby is a guide to the whole.",
            ),
            Fact(
                "Synergy",
                summary["synergy"],
                "R² of integration within 3 steps and overall. Near 1, local centres are also the town's.",
            ),
        ],
        pictures,
    )


def angular_section(found: LineMeasures) -> Section:
    """Show what `angular` found."""
    summary, layer, lines = found.summary, pd.DataFrame(found.columns), found.lines.geometries()
    main = layer[layer["component"] == 0]
    facts = [Fact("Segments", summary["segments"], "The pieces of street that were measured.")]
    pictures = []
    for radius in summary["radii"]:
        reach = "over the whole map" if radius == "n" else f"within {radius} m"
        pictures += _maps(layer, lines, radius, reach, "turns")
        meaning = "Integration adjusted for size, on the main network. It is higher in straighter grids."
        facts.append(Fact(f"Mean NAIN {reach}", main[f"nain_{radius}"].mean(), meaning))
        if f"nach_{radius}" in main:
            meaning = "Choice adjusted for depth. It is higher where a few main streets stand out."
            facts.append(Fact(f"Greatest NACH {reach}", main[f"nach_{radius}"].max(), meaning))
        if radius in summary["cut_short"]:
            meaning = "Segments whose radius reaches the map's edge. Their values may be too low."
            share = 100 * summary["cut_short"][radius] / summary["segments"]
            facts.append(Fact(f"Cut short {reach}", share, meaning, "%"))
    text = "Routes here are those that turn least. " + _reading(summary, "segments")
    return Section("Angular analysis", text, facts, pictures)


def _reading(summary: dict[str, Any], noun: str) -> str:
    text = "Red is high and blue is low; colours go by rank, so compare maps by their numbers."
    if summary["components"] > 1:
        text += f" Grey {noun} lie apart from the main network."
    if "sampling" in summary:
        text += f" Whole-map values are estimated from {summary['sampling']['origins']:,} origins."
    return text


def _maps(layer: pd.DataFrame, lines: Geometries, radius: str, reach: str, unit: str) -> list[Picture]:
    # Values on a small island are not comparable with the main network's, and would take the warmest colours.
    main = (layer["component"] == 0).to_numpy(bool)
    integration, choice, marks = (f"{name}_{radius}" for name in ("integration", "choice", "cut_short"))
    faded = (layer[marks] == 1).to_numpy() if marks in layer and layer[marks].any() else None
    note = "" if faded is None else " Faint segments are cut short by the map's edge."
    pictures = []
    for column, breaks, caption in (
        (integration, _INTEGRATION_BREAKS, f"Integration {reach}: red is fewest {unit} from the rest."),
        (choice, CHOICE_BREAKS, f"Choice {reach}: red is on the most routes between other places."),
    ):
        values = np.where(main, layer[column], np.nan) if column in layer else np.empty(0)
        if np.isfinite(values).any():
            pictures.append(Picture(ranked_map(lines, values, breaks, column, faded), caption + note))
    return pictures


def ranked_map(
    lines: Geometries, values: Floats, breaks: tuple[float, ...], label: str, faded: Bools | None
) -> Figure:
    """Lines coloured by rank. `breaks` are the shares of them below each change of colour."""
    figure, axes = new_map(lines)
    bounds = np.unique(np.nanquantile(values, breaks))
    if len(bounds) < 3:
        draw_lines(axes, lines, values, label=label, faded=faded)
        return figure
    draw_lines(
        axes, lines, values, label=label, norm=BoundaryNorm(bounds, BLUE_RED.N, clip=True), faded=faded
    )
    figure.axes[-1].set_yticks(bounds, [shown(bound) for bound in bounds])
    return figure


def _scatter(layer: pd.DataFrame) -> Figure:
    figure, axes = new_plot()
    size = float(np.clip(4000 / len(layer), 2, 16))
    axes.scatter(
        layer["connectivity"].astype(float), layer["integration_n"], size, BLUE, alpha=0.5, linewidths=0
    )
    axes.set(xlabel="Connectivity", ylabel="Integration over the whole map")
    return figure
