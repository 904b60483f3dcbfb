"""The report's sections on streets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from urbanmorph_gis.analysis.streets.length_fit import HISTOGRAM_BINS, LengthFit
from urbanmorph_gis.analysis.streets.orientation import BIN_DEGREES
from urbanmorph_gis.analysis.streets.published import TOWN_CENTRES, WHOLE_TOWNS
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.report import figures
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


def _rose(density: Floats) -> Figure:
    figure, axes = figures.new_plot(3.9, 3.9, polar=True)
    petals = np.roll(density, _BINS_PER_PETAL // 2).reshape(-1, _BINS_PER_PETAL).sum(axis=1)
    step = np.radians(BIN_DEGREES * _BINS_PER_PETAL)
    axes.bar(np.arange(2 * len(petals)) * step, np.tile(petals, 2), step * 0.92, color=figures.BLUE, zorder=3)
    axes.set_xticks(np.radians(np.arange(0, 360, 45)), ["E", "NE", "N", "NW", "W", "SW", "S", "SE"])
    axes.set_yticks([])
    axes.grid(color=figures.FAINT)
    return figure


def _length_histogram(lengths: Floats, fit: Mapping[str, float] | None) -> Figure:
    figure, axes = figures.new_plot()
    logs = np.log(lengths).round(6)
    counts, edges = np.histogram(logs, HISTOGRAM_BINS)
    axes.stairs(counts, np.exp(edges), fill=True, color=figures.FAINT)
    if fit is not None:
        along = np.linspace(edges[0], edges[-1], 300)
        short, long = LengthFit(**fit).densities(along) * len(logs) * (edges[1] - edges[0])
        axes.plot(np.exp(along), short + long, color=figures.ACCENT, label="Fit")
        axes.plot(np.exp(along), short, ":", color=figures.INK, linewidth=1, label="Shorter group")
        axes.plot(np.exp(along), long, "--", color=figures.INK, linewidth=1, label="Longer group")
        axes.legend(frameon=False, fontsize=8)
    axes.set(xscale="log", xlabel="Street length (m)", ylabel="Streets")
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.minorticks_off()
    return figure


def published_towns_plot() -> tuple[Figure, Axes]:
    """Meshedness against organic ratio, with the published towns drawn in as a background."""
    figure, axes = figures.new_plot(9, 4.2)
    for towns, fill, label in ((WHOLE_TOWNS, figures.MUTED, "towns"), (TOWN_CENTRES, "white", "centres")):
        x, y = np.array([(town.organic_ratio, town.meshedness) for town in towns]).T
        axes.scatter(x, y, 26, facecolors=fill, edgecolors=figures.MUTED, label=f"Published {label}")
    for town in WHOLE_TOWNS:
        place = town.organic_ratio, town.meshedness
        below = town.name in ("Angoulême", "Rouen", "Grenoble", "Rennes")
        offset, side = ((-4, -8), "right") if below else ((4, 3), "left")
        axes.annotate(
            town.name, place, offset, textcoords="offset points", ha=side, fontsize=7, color=figures.MUTED
        )
    axes.set(xlabel="Organic ratio", ylabel="Meshedness")
    return figure, axes


def towns_section(summary: Mapping[str, Any]) -> Section:
    """This map beside the ten towns of Courtat's Table I."""
    figure, axes = published_towns_plot()
    ours = [summary[key] for key in ("organic_ratio", "meshedness", "anisotropy")]
    if None not in ours:
        axes.scatter(ours[0], ours[1], 90, color=figures.ACCENT, label="This map", zorder=3)
    axes.legend(frameon=False, fontsize=9)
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
