"""The report of `footfall`: how well the counts are predicted, and where they are not."""

import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from urbanmorph_gis.analysis.movement.count_model import AREA_FOLDS, GATE_FOLDS
from urbanmorph_gis.analysis.syntax.polylines import Polylines
from urbanmorph_gis.arrays import Floats
from urbanmorph_gis.maps.names import street_names
from urbanmorph_gis.maps.segments import SegmentMap
from urbanmorph_gis.report import figures
from urbanmorph_gis.report.atlas import Atlas, Sheet, Theme
from urbanmorph_gis.report.charts import BLUE, FAINT, INK, MUTED
from urbanmorph_gis.report.page import Fact, Picture, Section, Table
from urbanmorph_gis.report.words import graded
from urbanmorph_gis.results.footfall import INTERVAL, Footfall, as_counts

_WORST = np.log(4)


def footfall_sections(found: Footfall, given: SegmentMap) -> list[Section]:
    """The prediction, its test, and what it rests on."""
    summary, counts = found.summary, found.counts
    observed = counts.values[counts.used]
    return [
        Section(
            "How busy the streets are",
            f"{summary['counts']:,} counts on {summary['counted_segments']:,} segments were used. Among the "
            f"counted streets the model is {_verdict(summary['r2_held_out'])}; in an area with no counts it "
            f"is {_verdict(summary['r2_held_out_areas'])}. It misses half of the counts that it has not "
            f"seen by less than a factor of {summary['typical_error_factor']:.1f}. Each segment's interval "
            f"is made wide enough to hold {INTERVAL:.0%} of those counts.",
            atlas=_atlas(found, given),
        ),
        Section(
            "How far to trust it",
            "R² is the share of the variation in log(1 + count) that is predicted: 1 is all, and 0 or less "
            "is none.",
            [
                Fact(
                    "R² on held-out gates",
                    summary["r2_held_out"],
                    f"Each of {GATE_FOLDS} sets of gates is predicted from the rest.",
                ),
                Fact(
                    "R² on held-out areas",
                    summary["r2_held_out_areas"],
                    f"Each of {AREA_FOLDS} areas is predicted from the rest.",
                ),
                Fact("R² of the fit", summary["r2"], "On the counts that it was given, which flatters it."),
            ],
            [
                Picture(
                    _scatter(observed, as_counts(found.without_gate)),
                    "Observed against predicted, on held-out gates.",
                ),
                Picture(
                    _scatter(observed, as_counts(found.without_area)),
                    "Observed against predicted, on held-out areas.",
                ),
                Picture(
                    _residual_map(found, given.segments.lines),
                    "Residuals on held-out gates. A cluster of one colour points to something that the map "
                    "lacks, such as a station or a market.",
                    wide=True,
                ),
            ],
        ),
        Section(
            "What the counts go with",
            "These go together in any town, so read them as signs and not as causes.",
            tables=[_effects(found)],
        ),
    ]


def _atlas(found: Footfall, given: SegmentMap) -> Atlas:
    columns, counts, lines = found.columns, found.counts, given.segments.lines
    names, ends = (
        street_names(given.features.table)[given.segments.sources.main_rows],
        ("Quietest", "Busiest"),
    )
    faint, segment = (columns["unlike_counted"] > 0, "unlike any counted street"), counts.segment[counts.used]
    themes = [
        Theme(measure, columns[column], meaning, ends=ends, scale="peak", faint=faint)
        for measure, column, meaning in (
            (
                "Predicted count",
                "predicted",
                "What a count would most likely give, in the unit of the counts.",
            ),
            ("Low end of the interval", "predicted_low", "A count would seldom give less."),
            ("High end of the interval", "predicted_high", "A count would seldom give more."),
        )
    ]
    observed = counts.values[counts.used]
    missed = "Red gates are busier than was predicted without them, and blue ones quieter."
    of_gates = [
        Theme("Observed count", observed, "The counts that were used.", ends=ends),
        Theme(
            "Residual",
            observed - as_counts(found.without_gate),
            missed,
            ends=("Quieter", "Busier"),
            scale="change",
        ),
    ]
    gates = Sheet(shapely.points(lines.middles[segment]), of_gates, names[segment])
    return Atlas([Sheet(lines.geometries(), themes, names), gates], around=lines.middles[segment])


def _verdict(r_squared: float) -> str:
    return graded(r_squared, "no guide", 0.2, "a rough guide", 0.4, "a fair guide", 0.6, "a good guide")


def _scatter(observed: Floats, predicted: Floats) -> Figure:
    figure, axes = figures.new_plot(4.6, 4.4)
    low, high = 0.8 * min(observed.min(), predicted.min()) - 0.2, 1.25 * max(observed.max(), predicted.max())
    axes.plot([low, high], [low, high], color=MUTED, linewidth=1)
    axes.scatter(predicted, observed, 16, BLUE, alpha=0.6, linewidths=0)
    axes.set(
        xscale="symlog",
        yscale="symlog",
        xlabel="Predicted",
        ylabel="Observed",
        xlim=(low, high),
        ylim=(low, high),
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,.0f}")
    return figure


def _residual_map(found: Footfall, lines: Polylines) -> Figure:
    counts = found.counts
    segment = counts.segment[counts.used]
    shapes = lines.geometries()
    figure, axes = figures.new_map(shapes, around=lines.middles[segment])
    figures.draw_lines(axes, shapes, colour=FAINT, width=0.8)
    scale, errors = Normalize(-_WORST, _WORST), found.count_columns()["log_error"][counts.used]
    axes.scatter(
        lines.middles[segment, 0],
        lines.middles[segment, 1],
        34,
        errors,
        cmap=figures.LESS_MORE,
        norm=scale,
        edgecolors=INK,
        linewidths=0.4,
        zorder=3,
    )
    bar = figures.add_colour_bar(
        axes, ScalarMappable(scale, figures.LESS_MORE), "Observed, against predicted"
    )
    bar.set_ticks(
        np.linspace(-_WORST, _WORST, 5).tolist(), labels=["a quarter", "half", "the same", "twice", "4 times"]
    )
    return figure


def _effects(found: Footfall) -> Table:
    effects, scores = found.model.effects, found.model.counted.measures
    rows = []
    for group in dict.fromkeys(one.group for one in found.predictors):
        own = np.flatnonzero([one.group == group for one in found.predictors])
        trend = scores[:, own] @ (effects[own] / np.maximum(scores[:, own].std(axis=0), 1e-9))
        lead = own[np.abs(effects[own]).argmax()]
        rows.append(
            (
                group,
                np.exp(np.ptp(np.quantile(trend, [0.1, 0.9]))),
                found.predictors[lead].label,
                "busier" if effects[lead] > 0 else "quieter",
            )
        )
    return Table(
        "Each kind of measure, with the factor by which it parts the highest tenth of the counted streets "
        "from the lowest.",
        ("Kind", "Factor", "Its strongest measure", "Higher goes with"),
        sorted(rows, key=lambda row: -row[1]),
    )
