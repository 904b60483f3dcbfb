"""The `optimise` tool."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Literal, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.experiments.zoning import Goals, Study, study_plans
from urbanmorph_gis.experiments.zoning_plans import Plan, Zoning
from urbanmorph_gis.experiments.zoning_runs import MEASURES, Measure
from urbanmorph_gis.generators.raimbault.ground import Ground
from urbanmorph_gis.generators.raimbault.growth import Rules, draw_priorities, grow
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.centres import Centres, activity_text
from urbanmorph_gis.maps.site_district import IN_DISTRICT, Layout, site_district
from urbanmorph_gis.report.zoning import PlanMap, zoning_report
from urbanmorph_gis.results import district as results
from urbanmorph_gis.results.district import CellsPerStep, DistrictOptions, Steps, Weights, rules_of
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Scheduler, Seed, Workers
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

_BEST_AS_LAYERS = 10
_BEST_AS_MAPS = 4
_FINER = 0.93


@tool(
    "Search for the best zoning (Raimbault)",
    output="folder",
    layers=[
        Layer("centres", "point", "Centres of the best plans", colour_by="activity", ramp="categories"),
        Layer("zones", "polygon", "Zones of the best plans", colour_by="activity", ramp="categories"),
        Layer("buildings", "polygon", "Buildings of the best plans", colour_by="plan", ramp="categories"),
        Layer("streets", "line", "Streets of the best plans", colour_by="step", ramp="growth"),
    ],
    figures={
        "plans": "Plans scored",
        "distinct_plans": "Distinct plans",
        "pareto_plans": "Plans on the Pareto front",
        "front": "The front is",
        "cell_m": "Cell size (m)",
    },
    shown="centres activity_field streets buildings exclude boundary fixed_activity objectives "
    "weights repeats",
)
def optimise(
    *,
    centres: Annotated[Source, IN_DISTRICT["centres"]],
    fixed_activity: Sequence[str] | None = None,
    activities: Sequence[str] | None = None,
    plan: str | None = None,
    repeats: Annotated[int, Option(minimum=1, maximum=10_000)] = 5,
    max_plans: Annotated[int, Option(minimum=4, maximum=100_000)] = 5000,
    objectives: Annotated[Sequence[Measure] | None, Option(label="The two measures to improve")] = None,
    accessibility: Literal["relative", "metres"] = "relative",
    segregation: Literal["minimise", "maximise"] = "minimise",
    weights: Weights = (0.7, 0, 0, 1),
    steps: Steps = 10,
    cells_per_step: CellsPerStep = 20,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    **options: Unpack[DistrictOptions],
) -> Result:
    """Find which activity each centre should have, for good accessibility and segregation.

    Every way of sharing the activities among the centres is a plan. Each is grown several times as by
    `grow-district`, all with the same random numbers. `plans.csv` gives each plan's means and standard
    errors, whether it is on the Pareto front, and how often it stays there when the repeats are resampled.
    `result.gpkg` holds the best plans and `report.html` the plots and maps.

    Args:
        streets: The main streets. Without them, straight roads link the centres.
        fixed_activity: The activities whose centres stay as they are, such as a station's.
        activities: The activities to share out; every plan uses each of them. By default those that the free
            centres have now or, if they have none, 1 and 2.
        plan: A plan to mark beside the existing one: the free centres' activities in file order, such as
            1212 or homes,offices,homes.
        repeats: How many times to grow each plan.
        max_plans: With more plans than this, a genetic search (NSGA-II) chooses this many to score.
        objectives: Two of walk_m (the mean walk to the activities), excess_segregation (how much more alike
            neighbours are than after a shuffle), density, speed, accessibility, accessibility_m and
            segregation. By default the paper's: accessibility and segregation.
        accessibility: Lower the distance to the activities as a share of the worst-placed house's, as the
            paper does, or in metres.
        segregation: The paper minimises the index, though it falls as like lives beside like. Maximise it to
            favour neighbourhoods of mixed wealth.
        layer: The layer of --streets to read, if the file holds several.

    Examples:
        >>> from urbanmorph_gis import grow_district
        >>> site = grow_district(centre_count=4)
        >>> len(optimise(centres=site.centres, streets=site.streets, repeats=2, workers=1).plans)
        14
    """
    if workers and scheduler:
        raise InputError("Give --workers for this computer or --scheduler for a cluster, not both.")
    rules = rules_of(options, weights, steps, cells_per_step)
    with progress.collected_warnings() as warnings:
        goals = _goals(objectives, in_metres=accessibility == "metres", maximise=segregation == "maximise")
        layout = site_district(options, {"centres": centres})
        zoning = _zoning(layout.centres, fixed_activity or (), activities or ())
        if not rules.shares[3]:
            progress.warn(
                "The activity weight is 0, so every plan grows the same district. Raise it in --weights."
            )
        study = study_plans(
            zoning,
            [layout.ground, *(_finer_ground(options, centres, layout) if repeats > 1 else ())],
            rules,
            goals,
            _marks(zoning, plan),
            repeats=repeats,
            max_plans=max_plans,
            seed=seed,
            scheduler=scheduler,
            workers=workers,
        )
        layers, maps = _best_plans(layout, rules, study)
    with progress.task("Drawing the report"):
        report = zoning_report(study, maps, warnings)
    return Result(
        {
            "plans": len(study.plans),
            "distinct_plans": len(study.distinct),
            "repeats": repeats,
            "runs": len(study.plans) * repeats,
            "exhaustive": study.exhaustive,
            "pareto_plans": study.table.pareto.sum(),
            "objectives": list(goals.objectives),
            "front": study.front_verdict,
            "best": study.standing(study.plans[study.best[0]]),
            **{
                mark: study.standing(study.marks[mark]) if mark in study.marks else None
                for mark in ("existing", "named")
            },
            "signal": {measure: study.signal(measure) for measure in MEASURES},
            "grid_agreement": dict(study.agreement),
            "mixed_plans": {measure: study.mixing_verdict(measure) for measure in MEASURES},
            "mixed_less_unmixed": {measure: asdict(study.mixing_effect(measure)) for measure in MEASURES},
            "cell_m": layout.ground.site.grid.cell,
            "input": layout.inputs.counts,
        },
        layers=layers,
        tables={"plans": study.table, "runs": study.runs},
        report=report,
    )


def _goals(objectives: Sequence[str] | None, *, in_metres: bool, maximise: bool) -> Goals:
    if not objectives:
        return Goals(("accessibility_m" if in_metres else "accessibility", "segregation"), maximise)
    if len(objectives) != 2 or objectives[0] == objectives[1]:
        raise InputError(
            "A Pareto front needs two different measures. Give --objectives walk_m,density, say."
        )
    if in_metres and "accessibility_m" not in objectives:
        progress.warn("--objectives says what to improve, so --accessibility is not used.")
    if maximise and "segregation" not in objectives:
        progress.warn("--segregation turns only the paper's index, which is not among the --objectives.")
    return Goals((objectives[0], objectives[1]), maximise)


def _finer_ground(options: DistrictOptions, centres: Source, layout: Layout) -> list[Ground]:
    """The same site on cells a little smaller, if that is within the limits."""
    finer = options.copy()
    finer["cell"], finer["size"] = layout.ground.site.grid.cell * _FINER, round(options["size"] / _FINER)
    with progress.muted(), suppress(InputError, LimitError):
        return [site_district(finer, {"centres": centres}).ground]
    return []


def _zoning(centres: Centres, fixed: Sequence[str], choices: Sequence[str]) -> Zoning:
    given = tuple(centres.activities or [None] * len(centres.points))
    fixed, choices = (
        tuple(dict.fromkeys(filter(None, map(activity_text, names)))) for names in (fixed, choices)
    )
    choices = choices or tuple(sorted({name for name in given if name and name not in fixed}))
    if not choices:
        choices = ("1", "2")
        progress.warn(
            "The free centres have no activities, so 1 and 2 are shared out. To choose, give --activities."
        )
    return Zoning(given, fixed, choices)


def _marks(zoning: Zoning, name: str | None) -> dict[str, Plan]:
    marks = {"existing": zoning.existing(), "named": None if name is None else zoning.named(str(name))}
    if marks["existing"] is None and any(zoning.given[centre] for centre in zoning.free):
        progress.warn(
            "The existing plan is not marked: a free centre has none of the activities shared out, "
            "or one of those is not in use."
        )
    return {mark: plan for mark, plan in marks.items() if plan is not None}


def _best_plans(
    layout: Layout, rules: Rules, study: Study
) -> tuple[dict[str, gpd.GeoDataFrame], list[PlanMap]]:
    """The first run of the best and the marked plans, as layers and as maps."""
    ground, centres, zoning, best = layout.ground, layout.centres, study.zoning, study.best
    marked = {mark: study.plans.index(plan) for mark, plan in study.marks.items()}
    priorities = draw_priorities(ground, study.seeds[0])
    parts: dict[str, list[gpd.GeoDataFrame]] = {}
    maps = []
    for position in dict.fromkeys([*best[:_BEST_AS_LAYERS], *marked.values()]):
        plan, row = study.plans[position], study.table.iloc[position]
        district = grow(ground, ground.zoned(np.array(zoning.grouping(plan))), rules, priorities)
        plots, activities = results.plots(district), zoning.activities(plan)
        labels = {"plan": row.plan, "pareto": bool(row.pareto)}
        layers = results.centre_layers(layout, activities, labels)
        layers["buildings"] = layout.inputs.layer(plots, "polygon", {"step": district.step, **labels})
        layers["streets"] = results.street_layer(layout, district, labels)
        for name, layer in layers.items():
            parts.setdefault(name, []).append(layer)
        roles = [f"the {mark} plan" for mark in marked if marked[mark] == position]
        if roles or position in best[:_BEST_AS_MAPS]:
            caption = f"{row.plan}: {', '.join(roles + ['on the front'] * bool(row.pareto))}."
            roads = results.all_roads(layout, district)[0]
            maps.append(
                PlanMap(caption, layout.outline, plots, roads, centres.points, centres.zones, activities)
            )
    return {name: pd.concat(layers, ignore_index=True) for name, layers in parts.items()}, maps
