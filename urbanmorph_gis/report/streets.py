"""The report's sections on streets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from urbanmorph_gis.analysis.streets.length_fit import HISTOGRAM_BINS, LengthFit
from urbanmorph_gis.analysis.streets.orientation import BIN_DEGREES
from urbanmorph_gis.analysis.streets.published import TOWN_CENTRES, WHOLE_TOWNS
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.report.charts import ACCENT, BLUE, FAINT, INK, MUTED, Axis, Chart
from urbanmorph_gis.report.page import Fact, Picture, Section, Table
from urbanmorph_gis.results.streets import TownStreets

_BINS_PER_PETAL = 5


def streets_section(streets: TownStreets) -> Section:
    """Show what `streets` found."""
    summary, lengths = streets.summary, shapely.length(streets.lines)
    return Section(
        "Streets",
        "A street here is a run of lines that goes straight on through its junctions, whatever its name.",
        facts=_street_facts(summary),
        pictures=[
            Picture(
                _rose(np.array(summary["angular_density"])),
                "Street length by direction. A cross marks a grid; a round rose, no favoured direction.",
            ),
            Picture(
                _length_histogram(lengths, summary["length_fit"]),
                "Street lengths, and where there are enough of them, their fit by two log-normal laws: "
                "two groups of streets, each with its own typical length.",
            ),
        ],
    )


def _street_facts(summary: Mapping[str, Any]) -> list[Fact]:
    return [
        Fact("Streets", summary["streets"], "Fewer streets for a given length means a straighter town."),
        Fact("Length", summary["length_m"] / 1000, "All streets together, each counted once.", "km"),
        Fact(
            "Organic ratio",
            summary["organic_ratio"],
            "The share of T-junctions and dead ends: near 0 in a planned grid, near 1 in an unplanned town.",
        ),
        Fact(
            "Meshedness",
            summary["meshedness"],
            "How many blocks the streets enclose: 0 for a tree of dead ends, near 1 for a grid.",
        ),
        Fact(
            "Anisotropy", summary["anisotropy"], "0 if streets run every way alike, 1 if they keep to a grid."
        ),
        Fact(
            "Topological radius",
            summary["topo_radius"],
            "The most turns needed to reach any street from the centre.",
            "turns",
        ),
        Fact(
            "Topological diameter",
            summary["topo_diameter"],
            "The most turns needed between any two connected streets.",
            "turns",
        ),
        Fact(
            "Residual of the length fit",
            (summary["length_fit"] or {}).get("residual"),
            "Up to about 0.2 the fit describes the lengths well, as in towns grown by dividing blocks.",
        ),
    ]


def _rose(density: Floats) -> Chart:
    chart = Chart(282, 280)
    panel = chart.panel(Axis(-1.2, 1.2), Axis(-1.2, 1.2))
    for ring in np.outer([0.5, 1], np.exp(1j * np.linspace(0, 2 * np.pi, 73))):
        panel.line(ring.real, ring.imag, FAINT, 0.8)
    for way, name in zip(
        np.exp(0.25j * np.pi * np.arange(8)), ("E", "NE", "N", "NW", "W", "SW", "S", "SE"), strict=True
    ):
        panel.line([0, way.real], [0, way.imag], FAINT, 0.8)
        panel.text((1.1 * way.real, 1.1 * way.imag), name)
    petals = np.roll(density, _BINS_PER_PETAL // 2).reshape(-1, _BINS_PER_PETAL).sum(axis=1)
    step = np.radians(BIN_DEGREES * _BINS_PER_PETAL)
    for number, length in enumerate(np.tile(petals / petals.max(), 2)):
        corners = np.append(length * np.exp(1j * step * (number + np.array([-0.46, 0, 0.46]))), 0)
        panel.area(corners.real, corners.imag, BLUE)
    return chart


def _length_histogram(lengths: Floats, fit: Mapping[str, float] | None) -> Chart:
    chart, logs = Chart(), np.log(lengths).round(6)
    counts, edges = np.histogram(logs, HISTOGRAM_BINS)
    along = np.linspace(edges[0], edges[-1], 150)
    groups = (
        np.zeros((2, 1))
        if fit is None
        else LengthFit(**fit).densities(along) * len(logs) * (edges[1] - edges[0])
    )
    top = 1.2 * max(counts.max(), groups.sum(axis=0).max())
    panel = chart.panel(Axis.over(np.exp(edges), "Street length (m)", log=True), Axis(0, top, "Streets"))
    panel.area(np.exp(edges).repeat(2), [0, *counts.repeat(2), 0], FAINT)
    if fit is not None:
        for group, colour in zip(groups, (INK, BLUE), strict=True):
            panel.line(np.exp(along), group, colour, 1, dashed=True)
        panel.line(np.exp(along), groups.sum(axis=0), ACCENT)
        panel.legend(
            [(ACCENT, "Fit"), (INK, "Shorter group"), (BLUE, "Longer group")], panel.left + 12, panel.top - 6
        )
    return chart


def towns_chart(maps: Sequence[tuple[Mapping[str, Any], str, str]]) -> Chart:
    """Meshedness against organic ratio: the published towns, and `maps` as figures, a colour and a name."""
    chart = Chart(720, 320)
    ours = np.array([(one["organic_ratio"], one["meshedness"]) for one, _, _ in maps], float)
    towns, centres = (
        np.array([(one.organic_ratio, one.meshedness) for one in some])
        for some in (WHOLE_TOWNS, TOWN_CENTRES)
    )
    x, y = np.vstack([ours, towns, centres]).T
    panel = chart.panel(Axis.over(x, "Organic ratio"), Axis.over(y, "Meshedness"), right=550)
    panel.dots(centres[:, 0], centres[:, 1], 2.6, MUTED, hollow=True)
    panel.dots(towns[:, 0], towns[:, 1], 2.6, MUTED)
    for town, place in zip(WHOLE_TOWNS, towns, strict=True):
        below = town.name in ("Angoulême", "Rouen", "Grenoble", "Rennes")
        panel.text(place, town.name, 7, MUTED, "right" if below else "left", (-4, -5) if below else (4, 5))
    for place, (_, colour, _) in zip(ours[::-1], maps[::-1], strict=True):
        panel.dots(place[0], place[1], 4.6, colour)
    keys = [(colour, name) for _, colour, name in maps if name]
    panel.legend([*keys, (MUTED, "Published towns; centres are hollow")], panel.right + 14, panel.top - 6)
    return chart


def towns_section(summary: Mapping[str, Any]) -> Section:
    """This map beside the ten towns of Courtat's Table I."""
    figure = towns_chart([(summary, ACCENT, "This map")])
    ours = [summary[key] for key in ("organic_ratio", "meshedness", "anisotropy")]
    ours += [summary["length_m"] / 1000, summary["streets"], summary["topo_radius"]]
    ours.append((summary["length_fit"] or {}).get("residual"))
    return Section(
        "Beside ten French towns",
        "The published figures are from Courtat, Gloaguen and Douady (2011), Table I. They come from another "
        "survey, and every one of them shifts with the extent of the map, so read small differences as none.",
        pictures=[
            Picture(figure, "Planned, well-meshed towns lie upper left; unplanned ones lower right.", True)
        ],
        tables=[
            Table(
                "This map and the ten whole towns.",
                [
                    "Town",
                    "Organic ratio",
                    "Meshedness",
                    "Anisotropy",
                    "Length (km)",
                    "Streets",
                    "Radius",
                    "Residual",
                ],
                [["This map", *ours], *WHOLE_TOWNS],
                marked=[0],
            )
        ],
    )
