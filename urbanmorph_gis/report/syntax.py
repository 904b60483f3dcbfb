"""Axial and angular analysis in a report: their sections, and their themes for the large map."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from urbanmorph_gis.analysis.syntax.radii import reach_words
from urbanmorph_gis.report.atlas import Theme
from urbanmorph_gis.report.charts import BLUE, Axis, Chart
from urbanmorph_gis.report.page import Fact, Picture, Section
from urbanmorph_gis.report.words import radius_words
from urbanmorph_gis.results.line_measures import LineMeasures


def syntax_section(found: LineMeasures) -> Section:
    """Show what `syntax` found."""
    summary, layer, pictures = found.summary, pd.DataFrame(found.columns), []
    if summary["intelligibility"] is not None:
        caption = "Intelligibility: how well a line's connections tell its place in the whole."
        pictures.append(Picture(_scatter(layer[layer["component"] == 0]), caption))
    return Section(
        "Axial analysis",
        "Axial lines that touch or cross are one step apart." + _estimated(summary),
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
    summary, layer = found.summary, pd.DataFrame(found.columns)
    main = layer[layer["component"] == 0]
    facts = [Fact("Segments", summary["segments"], "The pieces of street that were measured.")]
    for radius in summary["radii"]:
        reach = reach_words(radius)
        meaning = "Integration adjusted for size, on the main network. It is higher in straighter grids."
        facts.append(Fact(f"Mean NAIN {reach}", main[f"nain_{radius}"].mean(), meaning))
        if f"nach_{radius}" in main:
            meaning = "Choice adjusted for depth. It is higher where a few main streets stand out."
            facts.append(Fact(f"Greatest NACH {reach}", main[f"nach_{radius}"].max(), meaning))
        if radius in summary["cut_short"]:
            meaning = "Segments whose radius reaches the map's edge. Their values may be too low."
            share = 100 * summary["cut_short"][radius] / summary["segments"]
            facts.append(Fact(f"Cut short {reach}", share, meaning, "%"))
    text = "Routes here are those that turn least." + _estimated(summary)
    return Section("Angular analysis", text, facts)


def _estimated(summary: dict[str, Any]) -> str:
    if "sampling" not in summary:
        return ""
    sampling = summary["sampling"]
    return (
        f" Whole-map values are estimated from {sampling['origins']:,} origins: the median standard error "
        f"of total depth is {sampling['total_depth_error']:.1%}."
    )


def angular_themes(found: LineMeasures) -> Iterator[Theme]:
    """For the large map."""
    return _themes(found, "", "m", "turns")


def syntax_themes(found: LineMeasures) -> Iterator[Theme]:
    """For the large map."""
    return _themes(found, "Axial ", "steps", "steps")


def _themes(found: LineMeasures, kind: str, unit: str, depth: str) -> Iterator[Theme]:
    # Values on a small island are not comparable with the main network's, and would take the warmest colours.
    columns, main = found.columns, found.columns["component"] == 0
    note = "" if main.all() else " Grey lines lie apart from the main network."
    for radius in found.summary["radii"]:
        marks = columns.get(f"cut_short_{radius}")
        faint = None if marks is None else (marks == 1, "cut short by the map's edge")
        for name, meaning, ends in (
            (
                "integration",
                f"How few {depth} away the other lines are: where people tend to go.",
                ("Segregated", "Integrated"),
            ),
            (
                "choice",
                "How many routes between other lines pass here: where people tend to go through.",
                ("Quiet", "Busy"),
            ),
        ):
            if (values := columns.get(f"{name}_{radius}")) is not None:
                title, within = (kind + name).capitalize(), radius_words(radius, unit)
                yield Theme(
                    title,
                    np.where(main, values, np.nan),
                    meaning + note,
                    within,
                    ends,
                    "peak" if name == "choice" else "rank",
                    faint,
                )


def _scatter(layer: pd.DataFrame) -> Chart:
    chart, x, y = Chart(), layer["connectivity"].astype(float), layer["integration_n"]
    panel = chart.panel(Axis.over(x, "Connectivity"), Axis.over(y, "Integration over the whole map"))
    panel.dots(x, y, np.clip(32 / np.sqrt(len(layer)), 1, 2), BLUE, 0.5)
    return chart
