"""The picture of a family of route structures."""

import numpy as np
from matplotlib.figure import Figure

from urbanmorph_gis.report import figures
from urbanmorph_gis.report.charts import ACCENT, BLUE, INK, Chart
from urbanmorph_gis.report.routes import NETGRAM_KEYS, netgram_panel, triangle_points
from urbanmorph_gis.results.route_family import Family

_NETGRAM_INCHES = 5.0


def family_figure(found: Family) -> Figure:
    """Each type's drawing, with its frequency and probability, beside the netgram."""
    types, middles, square = found.types, found.middles, found.square
    columns = len(np.unique(middles[:, 0]))
    inches = float(np.clip(1.3 * columns, 4, 24))
    scale = min(inches / columns / 1.3, 1.0)
    figure = Figure(figsize=(inches + _NETGRAM_INCHES, inches + 0.5), layout="constrained")
    family, netgram = figure.subplots(1, 2, width_ratios=[inches, _NETGRAM_INCHES])
    title = f"{found.name}: {len(found.outcomes):,} outcomes of {len(types):,} types"
    figure.suptitle(title, color=INK, fontweight="bold")

    lines, is_datum = found.lines, found.columns["step"] == 0
    figures.draw_lines(family, lines[~is_datum], width=1.4 * scale)
    figures.draw_lines(family, lines[is_datum], colour=ACCENT, width=2.2 * scale)
    for kind, (x, y) in zip(types.itertuples(), middles, strict=True):
        label = f"{kind.type}: {kind.frequency} ({100 * kind.probability:.3g}%)"
        family.text(x, y - 0.54 * square, label, ha="center", va="top", fontsize=8 * scale, in_layout=False)
    (west, south), (east, north) = middles.min(axis=0) - 0.7 * square, middles.max(axis=0) + 0.55 * square
    family.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    family.set_axis_off()
    family.set_title("Type: outcomes (probability). The datum is red.", fontsize=9, color=INK)

    chart = Chart(360, 330)
    places = types.groupby(list(NETGRAM_KEYS), as_index=False)["probability"].sum()
    sizes = 2 + 60 * places["probability"] / places["probability"].max()
    x, y = triangle_points(places[list(NETGRAM_KEYS)])
    netgram_panel(chart).dots(x, y, np.sqrt(sizes) / 2, BLUE, 0.6)
    figures.draw_chart(netgram, chart)
    netgram.set_title("Netgram. Larger points are more probable.", fontsize=9, color=INK)
    netgram.set_anchor("N")
    return figure
