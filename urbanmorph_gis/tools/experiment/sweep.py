"""The `sweep` tool."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Unpack

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.experiments.journal import Journal
from urbanmorph_gis.experiments.parcels import pack
from urbanmorph_gis.experiments.plan import as_cell, find_generator, make_plan
from urbanmorph_gis.experiments.sweep_tables import DISTANCE, Sweep
from urbanmorph_gis.experiments.sweeping import run_sweep
from urbanmorph_gis.experiments.targets import read_target
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.files import FileOptions, LayerOptions
from urbanmorph_gis.maps.streets import StreetOptions
from urbanmorph_gis.report.sweep import sweep_report
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Description
from urbanmorph_gis.toolkit.options import Count, FilePath, Overwrite, Scheduler, Seed, Workers
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.toolkit.saving import check_destinations, save
from urbanmorph_gis.toolkit.signatures import defaults

_MOST_RANKED = 10


@tool(
    "Sweep a generator's options",
    output="folder",
    figures={
        "settings": "Settings",
        "runs": "Runs",
        "failed": "Failed runs",
        "target.distance": "Distance of the best setting from the target",
    },
    shown="target generator repeats",
)
def sweep(
    generator: str,
    *,
    vary: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    repeats: Count = 1,
    seed: Seed = 0,
    target: Annotated[Source | None, Option("map", geometry=("line", "polygon"))] = None,
    measures: Annotated[Sequence[str] | None, Option(advanced=True)] = None,
    resume: bool = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    output: Annotated[FilePath | None, Option("folder")] = None,
    overwrite: Overwrite = False,
    **reading: Unpack[StreetOptions],
) -> Result:
    """Run a generator over a grid of options, with repeats, and tabulate and plot what comes out.

    The folder gets runs.csv (a row for each run), settings.csv (means and standard errors) and report.html.
    Runs use every core, or a cluster, and give the same table either way. Each is saved as it finishes, so
    a stopped sweep can be resumed. A run that fails is a row with its reason. With a target, the settings
    are ranked by how near their results come to a real town, and options that it cannot determine are named.

    Args:
        generator: The tool to run, such as `grow-streets` or `grow-district`.
        vary: An option of the generator and its values, as construction=0,0.5,1. Repeat it for a grid. Join
            the items of a list with colons, as weights=1:0:0:0,0:1:0:0, or vary one item, as weights.2=0,1.
        set: An option that every run shares, as settlements=200 or streets=town.gpkg. Repeatable.
        repeats: Runs at each setting, each with its own seed. With several, noise is told from gaps.
        target: A real town to rank the settings against: its streets or, for a generator that builds on
            cells, its buildings or a raster.
        measures: The measures to rank on, in place of the usual ones for this generator.
        resume: Complete the sweep in the output folder. Its settings must be the same.
        layer: The layer to read from the target's file or, with no target, from the generator's streets.
        where: Use only some rows, as FIELD=A,B or FIELD!=A,B: of the target or else the generator's streets.
        output: The folder to write into.

    Examples:
        >>> options = {"vary": {"count": [10, 20]}, "set": {"no_axial": True}, "workers": 1}
        >>> sweep("grow-buildings", repeats=2, **options).runs.buildings.tolist()
        [10, 10, 20, 20]
    """
    if measures and target is None:
        raise InputError("--measures says what to compare with a target. Add --target, or leave it out.")
    if workers and scheduler:
        raise InputError("--workers counts processes on this computer. Leave it out with --scheduler.")
    grower, vary = find_generator(generator), vary or {}
    handed_on = _handed_on(reading, grower, vary, has_target=target is not None)
    plan = make_plan(grower, vary, {**handed_on, **(set or {})}, repeats, seed)
    parcel = None if target is None else pack(target, "the target")
    inputs = [held.path for held in (*plan.parcels, parcel) if held and held.files]
    folder = None if output is None else Path(output).expanduser()
    check_destinations("folder", folder, [], inputs, overwrite=True)
    choice = "".join(str(value or "") for value in (reading["layer"], reading["where"], reading["units"]))
    settings = {**plan.identity(), "target": parcel and parcel.digest + choice}

    with progress.collected_warnings() as warnings:
        with Journal(folder, settings, inputs, resume=resume, overwrite=overwrite) as journal:
            town = None if target is None else read_target(target, plan, measures, reading)
            done = run_sweep(plan, town, journal, scheduler=scheduler, workers=workers)
        summary = _summary(done)
        with progress.task("Drawing the report"):
            report = sweep_report(done, grower.figures, warnings)
    tables = {"runs": done.runs, "settings": done.settings}
    result = Result({**summary, "warnings": warnings}, tables=tables, report=report)
    if folder is not None:
        save(result, "folder", folder, {}, inputs, overwrite=True)
    return result


def _handed_on(
    reading: StreetOptions, generator: Description, vary: Mapping[str, Any], *, has_target: bool
) -> dict[str, Any]:
    """The generator gets the reading options that were given, less those that choose from a target."""
    usual = dict(defaults(StreetOptions))
    kept = [*vary, *(LayerOptions.__annotations__.keys() - FileOptions.__annotations__ if has_target else ())]
    taken = [parameter.name for parameter in generator.parameters if parameter.name not in kept]
    return {name: value for name, value in reading.items() if name in taken and value != usual[name]}


def _summary(done: Sweep) -> dict[str, Any]:
    plan = done.plan
    summary = {
        "generator": plan.generator,
        "settings": plan.settings,
        "repeats": plan.repeats,
        "runs": plan.runs,
        "failed": done.settings.failed.sum(),
    }
    if done.target is None:
        return summary
    ranking = [
        {
            "setting": row["setting"],
            "options": {name: as_cell(value) for name, value in plan.values(row["setting"]).items()},
            "distance": row[DISTANCE],
            "distance_se": row[f"{DISTANCE}_se"],
        }
        for row in done.ranked.head(_MOST_RANKED).to_dict("records")
    ]
    target = {
        "name": done.target.name,
        "distance": ranking[0]["distance"],
        "distance_se": ranking[0]["distance_se"],
        "settings_as_near": len(done.contenders) if plan.repeats > 1 else None,
        "measures": {name: done.target.measures[name] for name in done.target.chosen},
        "noise": done.noise,
        "plausible": done.plausible_values
        and {name: list(map(as_cell, values)) for name, values in done.plausible_values.items()},
        "undetermined": done.undetermined,
    }
    return {**summary, "best": ranking[0]["options"], "target": target, "ranking": ranking}
