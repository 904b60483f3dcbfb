"""The plots of a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from urbanmorph_gis.experiments.plan import Plan, as_cell
from urbanmorph_gis.experiments.sweep_tables import MEASURED, Sweep
from urbanmorph_gis.report.charts import ACCENT, BLUE, MUTED
from urbanmorph_gis.report.figures import literal, new_plot

_MOST_COLOURS = 8
_MOST_TICKS = 12
_LONGEST_TICK = 22


def typed(value: Any) -> str:
    """An option's value as it would be typed."""
    return "none" if value is None else str(as_cell(value)).removesuffix(".0")


def run_levels(plan: Plan) -> dict[str, Any]:
    """For each option with several values, the position of each run's value among them."""
    sizes = [len(values) for values in plan.varied.values()]
    places = np.unravel_index(np.arange(plan.runs) // plan.repeats, sizes) if sizes else ()
    return {
        name: place for name, place in zip(plan.varied, places, strict=True) if len(plan.varied[name]) > 1
    }


def output_figure(sweep: Sweep, column: str, label: str) -> Figure:
    """One output against each option, over the first two options, and as a distribution."""
    levels, varied = run_levels(sweep.plan), sweep.plan.varied
    values = sweep.runs[column].astype(float)
    figure, panels = _new_panels(len(levels) + 1 + (len(levels) > 1))
    aim = sweep.target.measures.get(column.removeprefix(MEASURED)) if sweep.target else None
    for axes, name in zip(panels, levels, strict=False):
        others = [other for other in levels if other != name and len(varied[other]) <= _MOST_COLOURS]
        _draw_response(axes, values, sweep.plan, name, others[0] if others else None)
        axes.set(xlabel=name, ylabel=literal(label))
        if aim is not None:
            axes.axhline(aim, color=ACCENT, linestyle="--", linewidth=1)
    if len(levels) > 1:
        _draw_surface(panels[-2], values, sweep.plan, *list(levels)[:2])
    _draw_distribution(panels[-1], values.dropna())
    panels[-1].set(xlabel=literal(label), ylabel="Runs")
    return figure


def plane_figure(sweep: Sweep, shown: Mapping[str, str], name: str) -> Figure:
    """The runs by the first two outputs of `shown`, coloured by the option `name`."""
    across, up = list(shown)[:2]
    figure, axes = new_plot()
    steps = sweep.plan.varied[name]
    # Shuffled, or the last value would hide the others.
    order = np.random.default_rng(0).permutation(sweep.plan.runs)
    x, y = sweep.runs[[across, up]].astype(float).to_numpy()[order].T
    dots = axes.scatter(
        x,
        y,
        c=run_levels(sweep.plan)[name][order],
        cmap=colormaps["viridis"].resampled(len(steps)),
        vmin=-0.5,
        vmax=len(steps) - 0.5,
        s=float(np.clip(4000 / len(order), 3, 22)),
    )
    places, labels = _ticks(steps)
    figure.colorbar(dots, ax=axes, label=name).set_ticks(places, labels=labels, fontsize=8)
    axes.set(xlabel=literal(shown[across]), ylabel=literal(shown[up]))
    return figure


def _new_panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = count if count <= 4 else 3
    rows = -(-count // columns)
    figure = Figure(figsize=(3.3 * max(columns, 2), 2.9 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for axes in panels:
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _draw_response(axes: Axes, values: pd.Series, plan: Plan, name: str, by: str | None) -> None:
    levels, steps = run_levels(plan), plan.varied[name]
    numeric = all(type(step) in (int, float) for step in steps)
    places = np.array(steps if numeric else range(len(steps)), dtype=float)
    x = pd.Series(places[levels[name]])
    axes.plot(x, values, ".", color=MUTED, markersize=3, alpha=float(np.clip(60 / len(x), 0.1, 0.7)))
    groups = levels[by] if by else np.zeros(len(x), dtype=int)
    for level in np.unique(groups):
        means = values[groups == level].groupby(x).agg(["mean", "sem"])
        axes.errorbar(
            means.index,
            means["mean"],
            2 * means["sem"].fillna(0),
            fmt="o-" if numeric else "o",
            markersize=3.5,
            linewidth=1.2,
            color=_colour(level, len(plan.varied[by])) if by else BLUE,
            label=_tick(plan.varied[by][level]) if by else None,
        )
    if by:
        axes.legend(title=by, fontsize=7, title_fontsize=7, framealpha=0.7, labelspacing=0.2)
    if not numeric:
        axes.set_xticks(*_ticks(steps), rotation=30, ha="right")
        axes.set_xlim(-0.5, len(steps) - 0.5)


def _draw_surface(axes: Axes, values: pd.Series, plan: Plan, across: str, up: str) -> None:
    levels = run_levels(plan)
    means = values.groupby([levels[up], levels[across]]).mean().unstack()
    image = axes.imshow(means.to_numpy(), origin="lower", aspect="auto")
    axes.figure.colorbar(image, ax=axes).ax.tick_params(labelsize=8)
    axes.set_xticks(*_ticks(plan.varied[across]), rotation=30, ha="right")
    axes.set_yticks(*_ticks(plan.varied[up]))
    axes.set(xlabel=across, ylabel=up)


def _draw_distribution(axes: Axes, values: pd.Series) -> None:
    count = int(np.clip(np.sqrt(len(values)), 6, 30))
    low, high = values.min(), values.max()
    if (values % 1 == 0).all():
        width = np.ceil((high - low + 1) / count)
        edges = np.arange(low - 0.5, high + width, width)
    else:
        edges = np.linspace(low, max(high, low + 1e-9 * max(abs(low), 1)), count + 1)
    axes.hist(values, edges.tolist(), color=BLUE, edgecolor="white", linewidth=0.5)


def _colour(level: int, count: int) -> Any:
    return colormaps["viridis"](0.88 * level / (count - 1))


def _ticks(steps: Sequence[Any]) -> tuple[list[int], list[str]]:
    places = list(range(0, len(steps), -(-len(steps) // _MOST_TICKS)))
    return places, [_tick(steps[place]) for place in places]


def _tick(value: Any) -> str:
    text = typed(value)
    return literal(text if len(text) <= _LONGEST_TICK else "…" + text[-_LONGEST_TICK:])
