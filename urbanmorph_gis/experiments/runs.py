"""One run of a sweep, as a worker makes it."""

import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from urbanmorph_gis import progress
from urbanmorph_gis.experiments.jobs import failure_of
from urbanmorph_gis.experiments.parcels import Parcel
from urbanmorph_gis.experiments.plan import Plan
from urbanmorph_gis.toolkit.catalogue import find_tool
from urbanmorph_gis.toolkit.result import Result, plain

# Readers unpack files too, and a folder's random name would make two tables of one sweep differ.
_SCRATCH_FOLDER = re.compile(re.escape(str(Path(tempfile.gettempdir(), "urbanmorph-"))) + r"\w+[/\\]")

Measure = Callable[[Result], Mapping[str, float | None]]


@dataclass(frozen=True)
class Record:
    """What is kept of a run. These fields are part of the folder's format."""

    run: int
    seed: int
    figures: dict[str, Any] = field(default_factory=dict)
    measured: dict[str, float | None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


@dataclass(frozen=True)
class Study:
    """What every worker needs. `measure` takes the measures that a target is compared on."""

    plan: Plan
    measure: Measure | None = None


def make_run(study: Study, run: int) -> Record:
    """Grow and measure one run. An error is recorded, not raised."""
    plan, seed = study.plan, study.plan.seed_of(run)
    options = plan.options(run // plan.repeats)
    with tempfile.TemporaryDirectory(prefix="urbanmorph-") as scratch, progress.muted():
        copies = {}
        for name, parcel in options.items():
            if isinstance(parcel, Parcel):
                options[name] = parcel.unpack(Path(scratch, name))
                copies[str(Path(scratch, name, parcel.path.name))] = str(parcel.path)

        def at_home(value: Any) -> Any:
            """Text names the user's file, not this worker's copy of it."""
            if not isinstance(value, str):
                return value
            for copy, original in copies.items():
                value = value.replace(copy, original)
            return _SCRATCH_FOLDER.sub("", value)

        try:
            result = find_tool(plan.generator).run({**options, "seed": seed})
            measured = plain(study.measure(result)) if study.measure else {}
        except Exception as error:
            return Record(run, seed, error=at_home(failure_of(error).message))
    warnings = [at_home(message) for message in result.summary.pop("warnings")]
    figures = {name: at_home(value) for name, value in flattened(result.summary)}
    return Record(run, seed, figures, measured, warnings)


def flattened(summary: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A summary as cells of a table. Lists, such as time series, do not fit in one and are left out.

    >>> dict(flattened({"fit": {"mean": 2.5}, "rules": ["sun"]}))
    {'fit.mean': 2.5}
    """
    for name, value in summary.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            yield prefix + name, value
