"""The report of a sweep: each output against the options, its distribution, and the fit to a target."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from urbanmorph_gis.experiments.plan import Plan
from urbanmorph_gis.experiments.resemblance import gap
from urbanmorph_gis.experiments.sweep_tables import DISTANCE, MEASURED, Sweep, Target, variance_shares
from urbanmorph_gis.report.page import Fact, Picture, Section, Table, render
from urbanmorph_gis.report.sweep_plots import output_figure, plane_figure, run_levels, typed

_MOST_ROWS = 40
_MOST_PLOTTED = 24


def sweep_report(sweep: Sweep, labels: Mapping[str, str], warnings: Sequence[str]) -> str:
    """The whole page. `labels` names the generator's main figures, which come first."""
    plan = sweep.plan
    shown = _shown_outputs(sweep, labels)
    sections = [_overview(sweep, shown)]
    if sweep.target:
        sections.append(_fit(sweep, sweep.target))
    if shown:
        sections.append(_outputs(sweep, shown))
    if shown and plan.settings > 1:
        sections.append(_sensitivity(sweep, shown))
    lead = f"Varied: {', '.join(plan.varied) or 'nothing but the seed'}."
    if plan.fixed:
        lead += f" Fixed: {setting_text(plan.fixed)}."
    return render(f"Sweep of {plan.generator}", sections, lead=lead, warnings=warnings)


def setting_text(values: Mapping[str, Any]) -> str:
    """Options and their values, as they would be typed.

    >>> setting_text({"weights": [1.0, 0.5], "steps": 3})
    'weights=1,0.5 steps=3'
    """
    return " ".join(f"{name}={typed(value)}" for name, value in values.items())


def _shown_outputs(sweep: Sweep, labels: Mapping[str, str]) -> dict[str, str]:
    """The label of each column worth plotting: one that varies, and is no detail or copy of another."""
    columns = {key: column for column, key in sweep.outputs.items()}
    fitted = [DISTANCE, *(MEASURED + name for name in sweep.target.chosen)] if sweep.target else []
    keys = [*labels, *fitted, *(key for key in columns if "." not in key)]
    named = {DISTANCE: "Distance to the target", **labels}
    shown: dict[str, str] = {}
    for key in filter(columns.__contains__, keys):
        values = sweep.runs[columns[key]]
        if values.nunique() > 1 and not any(values.equals(sweep.runs[other]) for other in shown):
            shown[columns[key]] = named.get(key, key)
    return dict(list(shown.items())[:_MOST_PLOTTED])


def _overview(sweep: Sweep, shown: Mapping[str, str]) -> Section:
    plan, failed = sweep.plan, int(sweep.settings.failed.sum())
    facts = [
        Fact("Settings", plan.settings, "Every combination of the varied options."),
        Fact("Runs", plan.runs, f"{plan.repeats:,} at each setting, from sweep seed {plan.seed}."),
        Fact("Failed runs", failed, "Each has its row and reason in runs.csv, and is in no mean or plot."),
    ]
    caption = "The mean of each setting's runs."
    if plan.settings > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS}; settings.csv has them all."
    columns = {**({"failed": "Failed"} if failed else {}), **dict(list(shown.items())[:8])}
    text = "" if shown else "No figure differs between the runs, so there is nothing to plot."
    table = _settings_table(plan, sweep.settings.head(_MOST_ROWS), columns, caption)
    return Section("The sweep", text, facts=facts, tables=[table])


def _settings_table(
    plan: Plan, settings: pd.DataFrame, columns: Mapping[str, str], caption: str, marked: Sequence[int] = ()
) -> Table:
    figures = settings[list(columns)].to_numpy(dtype=float, na_value=np.nan)
    rows = [
        [*map(typed, plan.values(int(setting)).values()), *row]
        for setting, row in zip(settings.setting, figures, strict=True)
    ]
    return Table(caption, [*plan.varied, *columns.values()], rows, marked)


def _fit(sweep: Sweep, target: Target) -> Section:
    ranked, close = sweep.ranked, len(sweep.contenders)
    best = ranked.iloc[0]
    if sweep.plan.repeats == 1:
        doubt = "With one run at each setting, the order may be chance. Add repeats."
    else:
        doubt = f"Other settings within two standard errors of it: {close or 'none'}."
    facts = [
        Fact("Best setting", setting_text(sweep.plan.values(int(best.setting))) or "the only one", doubt),
        Fact(
            "Its distance", best[DISTANCE], "0 is a perfect match. A gap of 0.1 in every measure gives 0.1."
        ),
    ]
    for name, values in (sweep.plausible_values or {}).items():
        verdict = "The target does not determine it." if name in (sweep.undetermined or ()) else ""
        note = f"Of {len(sweep.plan.varied[name])} values, these fit about as well as the best. {verdict}"
        facts.append(Fact(f"Plausible {name}", ", ".join(map(typed, values)), note.strip()))
    means = {name: None if pd.isna(mean := best[MEASURED + name]) else mean for name in target.chosen}
    rows = [
        [
            name,
            target.measures[name],
            mean,
            gap(name, mean, target.measures[name]),
            (sweep.noise or {}).get(name),
        ]
        for name, mean in means.items()
    ]
    columns = {"rank": "Rank", DISTANCE: "Distance", f"{DISTANCE}_se": "Standard error", "failed": "Failed"}
    tables = [
        Table(
            "The measures that the ranking uses.",
            ["Measure", "Target", "Best setting's mean", "Gap", "Noise"],
            rows,
        ),
        _settings_table(sweep.plan, ranked.head(10), columns, "The nearest settings.", marked=[0]),
    ]
    text = (
        "Every run was measured as the target was. A setting's distance is the mean of its runs' distances. "
        "With repeats, each gap counts for less the noisier its measure is from run to run. "
        "The best setting is only the best of this grid: if a gap is still wide, the model did not reach "
        "that quality of the town here."
    )
    return Section(f"Fit to {target.name}", text, facts=facts, tables=tables)


def _outputs(sweep: Sweep, shown: Mapping[str, str]) -> Section:
    text = (
        "Each row of plots shows one output against every varied option, and then its distribution over all "
        "runs. Dots are runs. Lines join means, with bars of two standard errors. Options that a plot does "
        "not name are averaged over."
    )
    pictures = [
        Picture(output_figure(sweep, column, label), _spread(sweep.runs[column], column), wide=True)
        for column, label in shown.items()
    ]
    return Section(
        "Outputs", text + (" A dashed line is the target." if sweep.target else ""), pictures=pictures
    )


def _spread(values: pd.Series, column: str) -> str:
    return (
        f"{column}: mean {values.mean():.4g}, standard deviation {values.std():.3g}, {values.count():,} runs."
    )


def _sensitivity(sweep: Sweep, shown: Mapping[str, str]) -> Section:
    shares = {label: variance_shares(sweep, column) for column, label in shown.items()}
    causes = list(next(iter(shares.values())))[: None if sweep.plan.repeats > 1 else -1]
    rows = [[label, *(round(100 * share[cause]) for cause in causes)] for label, share in shares.items()]
    text = (
        "The table gives the share of each output's variance that goes with each option alone, with their "
        "interplay, and with chance: the differences between runs at one setting. Without repeats, "
        "chance is counted to the others."
    )
    pictures = []
    if len(shown) > 1:
        caption = "Every run by its first two outputs, coloured by {}."
        pictures = [
            Picture(plane_figure(sweep, shown, name), caption.format(name)) for name in run_levels(sweep.plan)
        ]
    table = Table("Shares of variance, in percent.", ["Output", *causes], rows)
    return Section("What matters", text, pictures=pictures, tables=[table])
