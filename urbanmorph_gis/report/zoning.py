"""The report of a zoning search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.figure import Figure

from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.experiments.zoning import Study
from urbanmorph_gis.experiments.zoning_statistics import RESAMPLES
from urbanmorph_gis.report import figures
from urbanmorph_gis.report.charts import ACCENT, BLUE, FAINT, MUTED
from urbanmorph_gis.report.page import Fact, Picture, Section, Table, render, shown

_LABELS = {
    "accessibility": "Accessibility",
    "accessibility_m": "Accessibility in metres",
    "segregation": "Segregation index",
    "walk_m": "Mean walk in metres",
    "excess_segregation": "Excess segregation",
    "density": "Density",
    "speed": "Detour",
}
_MEANINGS = {
    "accessibility": "is the distance from the houses to the activities, as a share of that from the "
    "worst-placed house.",
    "accessibility_m": "is the distance from the houses to the activities, with most weight on long ways.",
    "segregation": "measures how much neighbours differ in wealth, so it falls as like lives beside like.",
    "walk_m": "is the way along the streets from a house to the nearest centre of each activity.",
    "excess_segregation": "is how much more alike neighbours are in wealth than if the households were "
    "shuffled: 0 is no pattern, and 0.1 means gaps a tenth smaller.",
    "density": "is the built share of the land round a house.",
    "speed": "is the way to the nearest centre over the straight line.",
}
_VERDICTS = {"better": "mixed is better", "worse": "mixed is worse", "unclear": "no clear effect", None: None}
_MARKERS = {"existing": ("D", "#1d9a55"), "named": ("*", "#e8a200")}
_MOST_ROWS = 25
_MOST_NUMBERED_CENTRES = 40


@dataclass(frozen=True, eq=False)
class PlanMap:
    """One run of a plan, in metres."""

    caption: str
    outline: Geometries
    plots: Geometries
    roads: Geometries
    centres: Floats
    zones: Geometries | None
    activities: Sequence[str | None]


def zoning_report(study: Study, maps: Sequence[PlanMap], warnings: Sequence[str]) -> str:
    """The whole page."""
    zoning = study.zoning
    lead = (
        f"{'All' if study.exhaustive else 'Some'} {len(study.plans):,} ways of sharing "
        f"{len(zoning.choices)} activities among {len(zoning.free):,} centres were scored, with "
        f"{len(study.seeds):,} runs of each. A plan's name lists those centres' activities in file order. "
        + _trust(study)
    )
    pictures = [Picture(_map(plan, zoning.free), plan.caption) for plan in maps]
    sections = [
        _front_section(study),
        *(_marked_section(study, mark) for mark in study.marks),
        _mixing_section(study),
        Section(
            "Maps", "The first run of each plan. Numbers give the centres' order in a name.", (), pictures
        ),
    ]
    return render("Zoning search", sections, lead=lead, warnings=warnings)


def _trust(study: Study) -> str:
    if study.front_verdict is None:
        return "It takes two runs of two distinct plans to tell a real front from noise."
    if not study.noisy:
        return "The front is real: neither chance nor the grid explains how the plans rank."
    noisy = " and ".join(_LABELS[name].lower() for name in study.noisy)
    said = f"The front is {study.front_verdict}: in {noisy}, chance or the grid decides how the plans rank."
    sound = [_LABELS[name].lower() for name in study.goals.objectives if name not in study.noisy]
    return f"{said} Choose by {sound[0]} alone." if sound else f"{said} Do not choose a plan from it."


def _meaning(study: Study, name: str) -> str:
    aim = "Lower is better."
    if name == "segregation":
        aim = (
            "This search raises it, which favours mixed neighbourhoods."
            if study.goals.raise_segregation
            else "This search lowers it, as Raimbault's paper does. To favour neighbourhoods of mixed "
            "wealth, run it with --segregation maximise."
        )
    return f"{_LABELS[name]} {_MEANINGS[name]} {aim}"


def _front_section(study: Study) -> Section:
    table, objectives = study.table, study.goals.objectives
    text = "\n\n".join(
        [
            "A plan is on the Pareto front if no other is as good in both measures and better in one.",
            *(_meaning(study, name) for name in objectives),
        ]
    )
    facts = [
        Fact(
            "Distinct plans",
            len(study.distinct),
            "The others only swap the activities' names, and score alike.",
        ),
        Fact("Distinct plans on the front", len(study.best), "By their means over the repeats."),
        *(
            Fact(
                f"{_LABELS[name]}: real differences",
                _percent(study.signal(name)),
                "The share of the variance between plans that is not chance.",
                "%",
            )
            for name in objectives
        ),
        *(
            Fact(
                f"{_LABELS[name]}: on another grid",
                study.agreement[name],
                "The correlation of the plans' scores with those on slightly smaller cells; 1 is the same.",
            )
            for name in objectives
        ),
    ]
    likeliest = table.iloc[study.distinct].sort_values(
        ["pareto", "pareto_share"], ascending=False, kind="stable"
    )
    likeliest = likeliest[likeliest.pareto | (likeliest.pareto_share > 0)].head(_MOST_ROWS)
    rows = [
        [
            row["plan"],
            *(_with_error(row, name) for name in objectives),
            _percent(row["pareto_share"]),
            row["mixing"],
        ]
        for row in likeliest.to_dict("records")
    ]
    caution = (
        "The errors cover chance only. With few repeats, a lucky plan's share of the front is too high, and "
        "the front also shifts with the grid. Before choosing a plan, try another --seed and --size."
    )
    if any(table[f"{name}_se"].eq(0).all() for name in objectives):
        caution += " An error of 0 means only that every repeat built the same houses on this grid."
    listing = Table(
        f"The front (shaded) and the plans most often on it, in {RESAMPLES:,} resamplings of the repeats.",
        ["Plan", *(_LABELS[name] for name in objectives), "On the front (%)", "Mixing"],
        rows,
        np.flatnonzero(likeliest.pareto).tolist(),
    )
    picture = Picture(_front_plot(study), "Each plan's mean. The bars are one standard error.", wide=True)
    return Section("The best plans", f"{text}\n\n{caution}", facts, [picture], [listing])


def _marked_section(study: Study, mark: str) -> Section:
    standing, of_all = study.standing(study.marks[mark]), f"of {len(study.plans):,}"
    facts = [
        Fact(
            _LABELS[name],
            _with_error(standing, name),
            f"Rank {standing['ranks'][name]:,} {of_all}; 1 is best.",
        )
        for name in study.goals.objectives
    ]
    facts += [
        Fact("Plans that beat it", standing["beaten_by"], "As good in both measures, and better in one."),
        Fact(
            "On the front",
            _percent(standing["pareto_share"]),
            "How often, when the repeats are resampled.",
            "%",
        ),
    ]
    return Section(f"The {mark} plan", f"Plan {standing['plan']}.", facts)


def _mixing_section(study: Study) -> Section:
    text = (
        "Mixing is the share of neighbouring centres that differ in activity. The most mixed third of the "
        "plans is compared with the least mixed third, repeat by repeat."
    )
    if not study.exhaustive:
        text += " The search favoured good plans, so this may not hold for plans in general."
    facts = []
    for name, label in _LABELS.items():
        effect, verdict = study.mixing_effect(name), study.mixing_verdict(name)
        interval = f"95% interval {shown(effect.low)} to {shown(effect.high)}"
        meaning = f"Difference {shown(effect.difference)}; {interval}."
        untested = "This needs two repeats, and plans that differ in mixing."
        facts.append(Fact(label, _VERDICTS[verdict], meaning if verdict else untested))
    pictures = [
        Picture(_mixing_plot(study, name), f"{_LABELS[name]} of each plan. The line joins the means.")
        for name in study.goals.objectives
        if np.isfinite(study.mixing).all()
    ]
    return Section("Do mixed plans win?", text, facts, pictures)


def _front_plot(study: Study) -> Figure:
    table, (across, up) = study.table, study.goals.objectives
    figure, axes = figures.new_plot(8.5, 5)
    plans = table.iloc[study.distinct]
    axes.scatter(plans[across], plans[up], s=12, color=MUTED, alpha=0.6, linewidths=0, label="Plan")

    def with_bars(rows: Any, **style: Any) -> None:
        errors = {"xerr": rows[f"{across}_se"].fillna(0), "yerr": rows[f"{up}_se"].fillna(0)}
        axes.errorbar(rows[across], rows[up], **errors, elinewidth=0.7, **style)

    with_bars(table.iloc[study.best].sort_values(across), marker="o", color=ACCENT, label="Pareto front")
    for mark in study.marks:
        marker, colour = _MARKERS[mark]
        size = 15 if marker == "*" else 8
        with_bars(table[table[mark]], fmt=marker, color=colour, markersize=size, label=f"{mark.title()} plan")
    for name, label in ((across, axes.set_xlabel), (up, axes.set_ylabel)):
        aim = "lower" if study.goals.sign(name) > 0 else "higher"
        noise = "; mostly noise" if study.front_verdict and name in study.noisy else ""
        label(f"{_LABELS[name]} ({aim} is sought{noise})")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    return figure


def _mixing_plot(study: Study, measure: str) -> Figure:
    figure, axes = figures.new_plot()
    plans = study.table.iloc[study.distinct]
    axes.scatter(plans.mixing, plans[measure], s=10, color=MUTED, alpha=0.5, linewidths=0)
    means = plans.groupby("mixing")[measure].mean()
    axes.plot(means.index, means, color=BLUE, marker="o", markersize=4)
    axes.set(xlabel="Mixing", ylabel=_LABELS[measure])
    return figure


def _map(plan: PlanMap, free: Sequence[int]) -> Figure:
    figure, axes = figures.new_map(plan.outline, width=5)
    names = sorted({str(name) for name in plan.activities})
    palette = colormaps["tab10" if len(names) <= 10 else "turbo"].resampled(max(len(names), 10))
    colours = np.array([palette(names.index(str(name))) for name in plan.activities])
    if plan.zones is not None:
        figures.draw_polygons(axes, plan.zones, (colours * [1, 1, 1, 0.2]).tolist())
    figures.draw_polygons(axes, plan.plots, MUTED)
    figures.draw_lines(axes, plan.roads, width=min(1.0, 30 / np.sqrt(len(plan.roads) + 1)))
    figures.draw_lines(axes, shapely.boundary(plan.outline), colour=FAINT, width=0.8)
    size = 110 if len(free) <= _MOST_NUMBERED_CENTRES else 20
    dots = []
    for name in names:
        own = np.array(plan.activities) == name
        x, y = plan.centres[own].T
        dots.append(axes.scatter(x, y, s=size, color=colours[own], edgecolors="white", zorder=3))
    for number, centre in enumerate(free if len(free) <= _MOST_NUMBERED_CENTRES else (), 1):
        axes.annotate(str(number), plan.centres[centre], color="white", fontsize=7, ha="center", va="center")
    labels = [figures.literal(name) for name in names]
    figure.legend(
        dots, labels, loc="outside lower center", ncols=4, frameon=False, fontsize=9, title="Activity"
    )
    return figure


def _with_error(row: Mapping[str, Any], measure: str) -> str:
    error = row[f"{measure}_se"]
    digits = 1 if measure.endswith("_m") else 4
    return f"{row[measure]:,.{digits}f}" + ("" if np.isnan(error) else f" ± {error:,.{digits}f}")


def _percent(share: float) -> int | None:
    return None if np.isnan(share) else round(100 * share)
