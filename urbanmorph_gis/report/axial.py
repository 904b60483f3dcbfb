"""The report section for an axial map: the rank order of its lines and their range graph."""

import numpy as np

from urbanmorph_gis.analysis.axial.rank_fit import TRUNCATION, PowerLaw, RankFit, rank_order
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.report.charts import ACCENT, BLUE, INK, MUTED, Axis, Chart, Panel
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
    pictures = [
        Picture(_ranks(Chart(), lengths, fit), _RANK_CAPTION),
        Picture(_ranges(Chart(), fit), _RANGE_CAPTION),
    ]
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


def fit_chart(drawing: AxialDrawing) -> Chart:
    """The rank-order plot and the range graph side by side."""
    return _ranges(_ranks(Chart(650, 290), drawing.lengths, drawing.fit, right=390), drawing.fit, left=390)


def _fits(fit: RankFit) -> list[tuple[str, PowerLaw, str]]:
    return [("Long lines (alpha)", fit.truncated, ACCENT), ("All lines (z-alpha)", fit.whole, BLUE)]


def rank_panel(
    chart: Chart, ranks: Floats, sizes: Floats, right: float | None = None, bottom: float = 0
) -> Panel:
    """An empty rank-order plot with room for these."""
    x, y = (
        Axis.over(ranks, "Rank / number of lines", log=True),
        Axis.over(sizes, "Length / mean length", log=True),
    )
    return chart.panel(x, y, right=right, bottom=bottom)


def _ranks(chart: Chart, lengths: Floats, fit: RankFit, right: float | None = None) -> Chart:
    ranks, sizes = rank_order(lengths)
    laws = []
    for name, law, colour in _fits(fit):
        if law.exponent is not None and law.intercept is not None:
            span = ranks[[0, law.count - 1]]
            words = f"{name}: {law.exponent:.2f}, R² {law.r_squared:.2f}"
            laws.append((span, np.exp(law.intercept) * span ** (-1 / law.exponent), colour, words))
    panel = rank_panel(chart, ranks, np.concatenate([sizes, [TRUNCATION], *(law[1] for law in laws)]), right)
    panel.line([panel.x.low, panel.x.high], TRUNCATION, MUTED, 1, dashed=True)
    panel.dots(ranks, sizes, 1.3, INK)
    for span, fitted, colour, _ in laws:
        panel.line(span, fitted, colour)
    keys = [(MUTED, f"Long lines start at {TRUNCATION}"), *(law[2:] for law in laws)]
    panel.legend(keys, panel.left + 12, panel.bottom + 36)
    return chart


def _ranges(chart: Chart, fit: RankFit, left: float = 0) -> Chart:
    """As the paper's figure 17: each range scaled from 0 to 1, with a bar at its median."""
    panel = chart.panel(
        Axis(-0.5, 1.6), Axis(-0.12, 1.12, "From shortest (0) to longest (1)"), left, bottom=22
    )
    for x, (name, law, colour) in enumerate(_fits(fit)):
        panel.text((x, -0.12), name, shift=(0, -10))
        low, high, median = law.min_length, law.max_length, law.median_length
        if low is None or high is None or median is None or np.isclose(low, high):
            panel.text((x, 0.5), "No range", colour=MUTED)
            continue
        middle = (median - low) / (high - low)
        panel.line(x, [0, 1], colour)
        panel.line([x - 0.1, x + 0.1], middle, colour, 3)
        panel.text((x + 0.13, middle), f"{middle:.2f}: {shown(median)} m", 8, align="left")
        for y, length in ((-0.05, low), (1.05, high)):
            panel.text((x, y), f"{shown(length)} m", 8)
    return chart
