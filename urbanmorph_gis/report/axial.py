"""The report section for an axial map: the rank order of its lines and their range graph."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from urbanmorph_gis.analysis.axial.rank_fit import TRUNCATION, PowerLaw, RankFit, rank_order
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.report.figures import (
    ACCENT,
    BLUE,
    INK,
    MUTED,
    new_plot,
)
from urbanmorph_gis.report.page import Fact, Picture, Section, Table, shown
from urbanmorph_gis.results.axial import AxialDrawing

_RANK_CAPTION = "Length against rank, on logarithmic scales. Points along a straight line follow a power law."
_RANGE_CAPTION = (
    "Where the median lies between the shortest line and the longest. Low means many short lines."
)


def axial_section(drawing: AxialDrawing) -> Section:
    """Show what `axial` drew."""
    summary, lengths, fit = drawing.summary, drawing.lengths, drawing.fit
    facts = [
        Fact(
            "Axial lines", summary["lines"], "The fewest and longest straight lines that cover the streets."
        ),
        Fact(
            "Alpha", fit.alpha, "The power law of the long lines. Cities lie near 2, or near 3 if more local."
        ),
        Fact("Z-alpha", fit.z_alpha, "The power law of all lines. Nearer 1, short lines weigh more."),
    ]
    if summary["in_view"] is None:
        text = f"Each line follows the streets within a strip {summary['width_m']:g} m wide."
        facts.append(Fact("Unlinks", summary["unlinks"], "Crossings, such as bridges, that do not connect."))
    else:
        text = "The lines lie in open space, connect where it does, and close a ring round every block."
        facts.append(Fact("In view", 100 * summary["in_view"], "The open space that sees a line.", "%"))
    pictures = []
    for draw, words in ((_draw_ranks, _RANK_CAPTION), (_draw_ranges, _RANGE_CAPTION)):
        figure, axes = new_plot()
        draw(axes, lengths, fit)
        pictures.append(Picture(figure, words))
    rows = [
        [
            name,
            law.count,
            law.min_length,
            law.max_length,
            law.mean_length,
            law.median_length,
            law.exponent,
            law.r_squared,
        ]
        for name, law, _ in _fits(fit)
    ]
    header = ["Lines", "Count", "Shortest (m)", "Longest (m)", "Mean (m)", "Median (m)", "Exponent", "R²"]
    table = Table(f"The two fits. Long lines are over {TRUNCATION} times the mean length.", header, rows)
    return Section("Axial map", text, facts, pictures, [table])


def fit_figure(drawing: AxialDrawing) -> Figure:
    """The rank-order plot and the range graph side by side."""
    figure = Figure(figsize=(9, 4), layout="constrained")
    for draw, axes in zip(
        (_draw_ranks, _draw_ranges), figure.subplots(1, 2, width_ratios=[3, 2]), strict=True
    ):
        axes.spines[["top", "right"]].set_visible(False)
        draw(axes, drawing.lengths, drawing.fit)
    return figure


def _fits(fit: RankFit) -> list[tuple[str, PowerLaw, str]]:
    return [("Long lines (alpha)", fit.truncated, ACCENT), ("All lines (z-alpha)", fit.whole, BLUE)]


def _draw_ranks(axes: Axes, lengths: Floats, fit: RankFit) -> None:
    ranks, sizes = rank_order(lengths)
    axes.loglog(ranks, sizes, ".", color=INK, markersize=4, rasterized=len(ranks) > 2000)
    axes.axhline(
        TRUNCATION, color=MUTED, linestyle=":", linewidth=1, label=f"Long lines start at {TRUNCATION}"
    )
    for name, law, colour in _fits(fit):
        if law.exponent is not None and law.intercept is not None:
            span = ranks[[0, law.count - 1]]
            label = f"{name}: {law.exponent:.2f}, R² {law.r_squared:.2f}"
            axes.plot(span, np.exp(law.intercept) * span ** (-1 / law.exponent), color=colour, label=label)
    for axis, values in ((axes.xaxis, ranks), (axes.yaxis, sizes)):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if values.max() < 500 * values.min() else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.minorticks_off()
    axes.set(xlabel="Rank / number of lines", ylabel="Length / mean length")
    axes.legend(frameon=False, fontsize=8, loc="lower left")


def _draw_ranges(axes: Axes, _lengths: Floats, fit: RankFit) -> None:
    """As the paper's figure 17: each range scaled from 0 to 1, with a bar at its median."""
    for x, (_, law, colour) in enumerate(_fits(fit)):
        low, high, median = law.min_length, law.max_length, law.median_length
        if low is None or high is None or median is None or np.isclose(low, high):
            axes.text(x, 0.5, "No range", color=MUTED, ha="center")
            continue
        middle = (median - low) / (high - low)
        axes.plot([x, x], [0, 1], color=colour, marker="_")
        axes.plot([x - 0.1, x + 0.1], [middle, middle], color=colour, linewidth=3)
        axes.text(x + 0.13, middle, f"{middle:.2f}\n{shown(median)} m", color=INK, fontsize=8, va="center")
        for y, length in ((-0.05, low), (1.05, high)):
            axes.text(x, y, f"{shown(length)} m", color=INK, fontsize=8, ha="center", va="center")
    axes.set_xticks([0, 1], [name for name, _, _ in _fits(fit)])
    axes.set(xlim=(-0.5, 1.6), ylim=(-0.12, 1.12), ylabel="From shortest (0) to longest (1)")
