"""Measuring a sweep's target and its runs in the same way."""

from collections.abc import Mapping, Sequence
from typing import Any

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.experiments.plan import Plan
from urbanmorph_gis.experiments.profile import street_profile
from urbanmorph_gis.experiments.resemblance import Measures
from urbanmorph_gis.experiments.sweeping import Target
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.io.locations import local_path
from urbanmorph_gis.toolkit.declaration import find_tool
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools._streets import read_streets

_STREET_LAYERS = ("streets", "routes")


def read_target(source: Any, plan: Plan, chosen: Sequence[str] | None, reading: Mapping[str, Any]) -> Target:
    """Measure the real town, before any run is made."""
    path = local_path(source)
    name = path.name if path else "the target"
    if not any(layer.name in _STREET_LAYERS for layer in find_tool(plan.generator).layers):
        raise InputError(f"{plan.generator} grows no streets to compare with {name}. Leave out --target.")
    measures = _streets(source, **reading)
    return Target(
        name, measures, _usable(measures, chosen, ("organic_ratio", "meshedness"), name), _streets_of_run
    )


def _usable(
    measures: Measures, chosen: Sequence[str] | None, usual: Sequence[str], name: str
) -> tuple[str, ...]:
    names = list(dict.fromkeys(chosen or usual))
    if unknown := [measure for measure in names if measure not in measures]:
        raise InputError(f"--measures cannot be {unknown[0]!r} here. Choose from: {', '.join(measures)}.")
    defined = tuple(measure for measure in names if measures[measure] is not None)
    if undefined := ", ".join(measure for measure in names if measure not in defined):
        if not defined:
            raise InputError(
                f"{name} is too small to have {undefined}. Use a larger map or other --measures."
            )
        progress.warn(f"The ranking leaves out what is undefined for {name}: {undefined}.")
    return defined


def _streets(
    source: Any,
    *,
    layer: str | None = None,
    snap: float = 0.1,
    crossings: str = "bridge",
    encoding: str | None = None,
    crs: Any = None,
) -> Measures:
    inputs = Inputs(crs=crs, encoding=encoding)
    return street_profile(read_streets(inputs, source, layer=layer, snap=snap, crossings=crossings).network)


def _streets_of_run(result: Result) -> Measures:
    for name in _STREET_LAYERS:
        if name in result.layers:
            return _streets(result[name], crs=None if result[name].crs else "none")
    raise InputError("This run drew no streets to compare with the target.")
