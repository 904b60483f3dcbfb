"""The report of a comparison: all the maps in one table and on the same plots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from urbanmorph_gis.analysis.axial.rank_fit import rank_order
from urbanmorph_gis.analysis.streets.published import WHOLE_TOWNS
from urbanmorph_gis.experiments.comparison import FORM, MeasuredMap, form_distance, published_distances
from urbanmorph_gis.experiments.resemblance import gap
from urbanmorph_gis.report import figures
from urbanmorph_gis.report.axial import rank_panel
from urbanmorph_gis.report.charts import ACCENT, BLUE, INK, MUTED, Chart
from urbanmorph_gis.report.page import Fact, Picture, Section, Table, render, shown
from urbanmorph_gis.report.routes import NETGRAM_KEYS, netgram_panel, triangle_points
from urbanmorph_gis.report.streets import towns_chart

Rows = Sequence[Mapping[str, Any]]

# Rezayan and others (2010), Table 1.
_GASSIN_LINES, _GASSIN_Z_ALPHA = 42, 1.327
_COLOURS = (ACCENT, BLUE, "#2a9d6f", "#e69f00", "#8e5ea2", INK, "#56b4e9")
# Past this many, maps are not drawn or named one by one.
_MOST_SHOWN = 24
_LONGEST_LABEL = 30
_LABELS = {
    "length_m": "Length (m)",
    "topo_radius": "Topological radius",
    "topo_diameter": "Topological diameter",
    "components": "Separate parts",
    "largest_component_share": "Share of length in the largest part",
    "x_ratio": "Share of crossroads",
    "cul_ratio": "Cul-de-sac ratio",
    "z_alpha": "Z-alpha",
    "nearest_published": "Nearest published town",
}


def comparison_report(maps: Sequence[MeasuredMap], rows: Rows, warnings: Sequence[str]) -> str:
    """The whole page. `rows` is the table, in the order of `maps`."""
    sections = [_resemblance(maps), _plots(maps), _table(rows), _plans(maps)]
    lead = f"{len(maps):,} street maps, measured in the same way. The first is {maps[0].name}."
    return render("Comparison of street maps", sections, lead=lead, warnings=warnings)


def _label(key: str) -> str:
    return _LABELS.get(key, key.replace("_", " ").capitalize())


def _resemblance(maps: Sequence[MeasuredMap]) -> Section:
    yardstick, listed = published_distances(), maps[:_MOST_SHOWN]
    text = (
        "The distance between two maps is the mean of their differences in organic ratio, "
        "meshedness and anisotropy. For scale, ten published French towns lie "
        f"{yardstick.min():.2f} to {yardstick.max():.2f} apart, typically {np.median(yardstick):.2f}. "
        "A small distance says that junctions, blocks and directions are alike. It says nothing of size, so "
        "look at the plots and plans too."
    )
    matrix = [[town.name, *(form_distance(town.profile, b.profile) for b in listed)] for town in listed]
    table = Table("The distance between every two maps.", ["Map", *(town.name for town in listed)], matrix)
    facts = [_verdict(town, maps[0]) for town in listed[1:]]
    return Section(f"How like {maps[0].name}?", text, facts=facts, tables=[table] if len(maps) > 2 else [])


def _verdict(town: MeasuredMap, first: MeasuredMap) -> Fact:
    away = form_distance(town.profile, first.profile)
    if away is None:
        return Fact(town.name, None, "One of the two maps is too small to have all three measures.")
    yardstick = published_distances()
    meaning = f"Nearer than {(away < yardstick).sum()} of the {len(yardstick)} pairs of published towns."
    if away > 1e-6:
        key = max(FORM, key=lambda name: gap(name, town.profile[name], first.profile[name]))
        values = f"{shown(town.profile[key])} against {shown(first.profile[key])}"
        meaning += f" The widest gap is in {_label(key).lower()}: {values}."
    return Fact(town.name, round(away, 3), meaning)


def _table(rows: Rows) -> Section:
    keys = [key for key in rows[0] if key != "map"]
    if len(rows) <= 8:
        header = ["Measure", *(row["map"] for row in rows)]
        body = [[_label(key), *(shown(row[key]) for row in rows)] for key in keys]
    else:
        header, body = ["Map", *map(_label, keys)], [list(row.values()) for row in rows]
    published = Table(
        "The ten whole towns of Courtat, Gloaguen and Douady (2011), Table I.",
        ["Town", *map(_label, FORM), "Length (km)", "Streets", _label("topo_radius")],
        [town[:7] for town in WHOLE_TOWNS],
    )
    return Section("Measures", tables=[Table("The figures of comparison.csv.", header, body), published])


def _plans(maps: Sequence[MeasuredMap]) -> Section:
    pictures = []
    for place, town in enumerate(maps[:_MOST_SHOWN]):
        figure, axes = figures.new_map(town.lines, 5)
        figures.draw_lines(axes, town.lines, colour=_keys(maps)[place][0])
        pictures.append(Picture(figure, town.name))
    more = f" These are the first {_MOST_SHOWN}." if len(maps) > _MOST_SHOWN else ""
    return Section("Plans", "Each plan has a scale of its own." + more, pictures=pictures)


def _plots(maps: Sequence[MeasuredMap]) -> Section:
    pictures = [
        Picture(
            towns_chart([(town.profile, *key) for town, key in zip(maps, _keys(maps), strict=True)]),
            "Meshedness against organic ratio. Planned, well-meshed towns lie upper left. The published "
            "towns come from another survey, so read small differences as none.",
            wide=True,
        ),
        Picture(
            _netgram(maps),
            "The netgram. Shading marks Marshall's range for traditional neighbourhoods. Depth grows with "
            "the size of a map, so compare maps of like size.",
        ),
        Picture(
            _rank_plot(maps),
            "Axial line length against rank. A straight run follows a power law. The dashed line has the "
            "slope published for the village of Gassin.",
        ),
    ]
    return Section("On the same plots", "A map with no value for a plot is left off it.", pictures=pictures)


def _keys(maps: Sequence[MeasuredMap]) -> list[tuple[str, str]]:
    """Each map's colour and, for the first few, its name."""
    names = (
        town.name if len(town.name) <= _LONGEST_LABEL else "…" + town.name[-_LONGEST_LABEL:] for town in maps
    )
    return [
        (_COLOURS[place % len(_COLOURS)], name * (place < _MOST_SHOWN)) for place, name in enumerate(names)
    ]


def _with_room(maps: Sequence[MeasuredMap]) -> tuple[Chart, float]:
    """A chart, and the height that is left for a legend at its foot."""
    foot = 12 * (min(len(maps), _MOST_SHOWN) + 2)
    return Chart(375, 300 + foot), foot


def _netgram(maps: Sequence[MeasuredMap]) -> Chart:
    (chart, foot), keys = _with_room(maps), _keys(maps)
    panel = netgram_panel(chart, bottom=foot)
    for town, (colour, _) in zip(maps[::-1], keys[::-1], strict=True):
        panel.dots(*triangle_points([town.profile[key] for key in NETGRAM_KEYS]), 4.2, colour)
    panel.legend(keys[:_MOST_SHOWN], 50, foot - 12)
    return chart


def _rank_plot(maps: Sequence[MeasuredMap]) -> Chart:
    (chart, foot), keys = _with_room(maps), _keys(maps)
    gassin = rank_order(np.float_power(np.arange(1, _GASSIN_LINES + 1), -1 / _GASSIN_Z_ALPHA))
    curves = {
        place: rank_order(town.axial_lengths) for place, town in enumerate(maps) if len(town.axial_lengths)
    }
    ranks, sizes = np.hstack([gassin, *curves.values()])
    panel = rank_panel(chart, ranks, sizes, bottom=foot)
    panel.line(*gassin, MUTED, dashed=True)
    for place, curve in curves.items():
        panel.line(*curve, keys[place][0])
    panel.legend([*keys[:_MOST_SHOWN], (MUTED, "Gassin (published slope)")], 50, foot - 12)
    return chart
