"""Measuring a sweep's target and its runs in the same way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.pattern import box_dimension, entropy
from urbanmorph_gis.analysis.streets.manner import manner_of
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.experiments.plan import Plan
from urbanmorph_gis.experiments.profile import street_profile
from urbanmorph_gis.experiments.resemblance import CELL, Measures
from urbanmorph_gis.experiments.runs import Measure
from urbanmorph_gis.experiments.sweep_tables import Target
from urbanmorph_gis.generators.koenig.run import MAX_CELLS
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.io.locations import is_raster, local_path
from urbanmorph_gis.io.raster_masks import pattern_band
from urbanmorph_gis.io.rasters import read_band
from urbanmorph_gis.maps.files import read_main
from urbanmorph_gis.maps.site import USUAL_CELL
from urbanmorph_gis.maps.site_cells import CellOptions, site_cells
from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.toolkit.catalogue import describe, find_tool
from urbanmorph_gis.toolkit.description import Description
from urbanmorph_gis.toolkit.result import Result, plain
from urbanmorph_gis.toolkit.signatures import defaults

Options = Mapping[str, Any]

_GROWN_LINES = ("paths", "routes", "streets")
_SCALE = ("block_area_m2", "link_length_m", "block_spread")
_AXIAL = ("alpha", "z_alpha", "lines")
_DISTRICT = ("density", "moran", "speed", "accessibility", "segregation", "buildings", CELL)
_PATTERN = ("entropy", "box_dimension", CELL)


@dataclass(frozen=True)
class _Yardstick:
    """One way of measuring. `of_target` takes the map, how to read it, and the generator's options."""

    of_target: Callable[[Source, StreetOptions, Options], Measures]
    of_run: Measure
    usual: tuple[str, ...]


def read_target(source: Source, plan: Plan, chosen: Sequence[str] | None, reading: StreetOptions) -> Target:
    """Measure the real town, before any run is made."""
    path, generator = local_path(source), describe(plan.generator)
    name = path.name if path else getattr(source, "attrs", {}).get("name", "the target")
    for option in ("block", "density_radius"):
        if len(plan.varied.get(option, ())) > 1:
            raise InputError(f"{option} changes how a town is measured. With --target, give it by --set.")
    yardstick = _yardstick(generator, source, reading)
    measures = yardstick.of_target(source, reading, generator.parse(plan.options(0)))
    # Only that option answers for the order of the streets; others would be bent to make up for it.
    usual = (*yardstick.usual, "grid_order") if "squareness" in plan.varied else yardstick.usual
    return Target(name, measures, _usable(measures, chosen or usual, name), yardstick.of_run)


def _yardstick(generator: Description, source: Source, reading: StreetOptions) -> _Yardstick:
    layers = [layer.name for layer in generator.layers]
    if "axial" in layers:
        return _Yardstick(_axial, partial(_from_summary, _AXIAL), _AXIAL[:2])
    is_district = "moran" in generator.figures
    # Any generator can hand back the streets that it was given, so that layer alone says nothing.
    grows_both = is_district or "paths" in layers
    if _holds_lines(source, reading) if grows_both else generator.output != "raster":
        # Anisotropy is left out: it varies so much by chance that it helps to find no option.
        marshall = ("relative_connectivity", "complexity") if "routes" in layers else ()
        of_run = partial(_streets_of_run, reading["units"])
        return _Yardstick(_streets, of_run, ("organic_ratio", "meshedness", *marshall, *_SCALE))
    if is_district:
        return _Yardstick(_district, partial(_from_summary, _DISTRICT), _DISTRICT[:2])
    of_target = partial(_pattern, of_trails=bool({"flows", "paths"} & set(layers)))
    return _Yardstick(of_target, partial(_from_summary, _PATTERN), _PATTERN[:2])


def _usable(measures: Measures, wanted: Sequence[str], name: str) -> tuple[str, ...]:
    if unknown := [measure for measure in wanted if measure not in measures]:
        raise InputError(f"--measures cannot be {unknown[0]!r} here. Choose from: {', '.join(measures)}.")
    defined = tuple(measure for measure in dict.fromkeys(wanted) if measures[measure] is not None)
    if undefined := ", ".join(measure for measure in wanted if measure not in defined):
        if not defined:
            raise InputError(f"{name} has no value for {undefined}. Use a larger map or other --measures.")
        progress.warn(f"The ranking leaves out what is undefined for {name}: {undefined}.")
    return defined


def _holds_lines(source: Source, reading: StreetOptions) -> bool:
    if is_raster(source):
        return False
    return read_main(source, reading, "line", "polygon", prefer="buildings")[1].kind == "line"


def _from_summary(names: Sequence[str], result: Result) -> Measures:
    return {name: result.summary[name] for name in names}


def _streets(source: Source, reading: StreetOptions, _: Options) -> Measures:
    network = read_streets(source, reading, prefer="streets").network
    manner = manner_of(network)
    return street_profile(network) | {name: getattr(manner, name) for name in (*_SCALE, "grid_order")}


def _streets_of_run(units: str | None, result: Result) -> Measures:
    """What `streets` and `netgram` would find in the run's output."""
    layer = next((result[name] for name in _GROWN_LINES if name in result.layers), None)
    if layer is None or layer.empty:
        return {}
    return _streets(
        layer, defaults(StreetOptions, crs=layer.crs or "none", units=None if layer.crs else units), {}
    )


def _axial(source: Source, reading: StreetOptions, options: Options) -> Measures:
    if options["no_axial"]:
        raise InputError("A target is compared by its axial map, so --target cannot go with `no_axial`.")
    return _from_summary(_AXIAL, find_tool("axial").run({"source": source, **reading}))


def _district(source: Source, reading: StreetOptions, options: Options) -> Measures:
    same = {name: options[name] for name in ("cell", "size", "density_radius")}
    return _from_summary(_DISTRICT, find_tool("evaluate").run({"source": source, **reading, **same}))


def _pattern(source: Source, reading: StreetOptions, options: Options, *, of_trails: bool) -> Measures:
    """Laid on a grid as the generator would lay it. Its own pattern is of buildings, unless `of_trails`."""
    if is_raster(source):
        role = "streets" if of_trails else "buildings"
        source = pattern_band(read_band(source)) if of_trails else source
    else:
        role = "streets" if _holds_lines(source, reading) else "buildings"
    if role == "streets" and not of_trails:
        progress.warn(
            "The target holds lines, so its pattern is the cells that they cross, not its buildings."
        )
    if role == "buildings" and of_trails:
        progress.warn(
            "The target holds polygons, and this generator's pattern is its trails. "
            "To compare like with like, give --target the town's streets."
        )
    cell = options["cell"] or USUAL_CELL
    laid = defaults(CellOptions, **{**reading, role: source, "cell": cell})
    cells = getattr(site_cells(laid, size=options["size"], limit=MAX_CELLS)[1], role)
    if not cells.any():
        raise InputError(f"The target shows no {role}. Give --target a map of the town's {role}.")
    return dict(
        plain(
            {"entropy": entropy(cells, options["block"]), "box_dimension": box_dimension(cells), CELL: cell}
        )
    )
