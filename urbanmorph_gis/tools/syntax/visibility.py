"""The `visibility` tool."""

import math
from collections.abc import Sequence
from typing import Annotated, Unpack, get_args

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.analysis.syntax.sampling import Sample
from urbanmorph_gis.analysis.visibility.measures import Measure
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.experiments.workers import searching_on
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.open_space import OPEN_SPACE_LAYER, SpaceOptions, read_open_space
from urbanmorph_gis.results.line_measures import SampleSize
from urbanmorph_gis.results.visibility import PATH_KINDS, visibility_of
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import AnyMap, Overwrite, Plot, Range, Scheduler, Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Visibility graph analysis",
    layers=[
        Layer("cells", "point", "Cells", colour_by="integration_"),
        Layer("narrow", "point", "Too narrow for the cells", colour_by="kind", ramp="categories"),
        OPEN_SPACE_LAYER,
    ],
    figures={
        "cells": "Cells",
        "cell_m": "Cell size (m)",
        "links": "Pairs in sight",
        "intelligibility": "Intelligibility (R²)",
        "narrow_passages": "Passages narrower than a cell",
        "cut_off_cells": "Cells cut off",
    },
    shown="source boundary polygons start cell radii range measures",
    raster_too=True,
)
def visibility(
    source: AnyMap,
    *,
    radii: Sequence[str | float] = ("n", 3),
    range: Range = None,
    measures: Annotated[Sequence[Measure] | None, Option(label="More measures")] = None,
    step_from: Annotated[Source | None, Option("vector", geometry=("point", "line", "polygon"))] = None,
    sample: SampleSize = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    pixel: Annotated[float | None, Option(unit="m", above=0, label="Size of a pixel")] = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    **reading: Unpack[SpaceOptions],
) -> Result:
    """Lay cells over the open space, link those that see each other, and measure them as depthmapX does.

    Connectivity is how many cells one sees. Integration is high where the other cells are few views away.
    The cells come as points, and as a GeoTIFF with a band for each measure.

    Args:
        source: Buildings, blocks or open space; walls; a raster of open cells; or street centre lines.
        cell: The distance between cells. By default about six span the usual street or room.
        start: Use only the cells that are reached from this point, and count `step_depth` from it.
        radii: How many steps out to count, such as n,3. Radius n is the whole map.
        measures: What to add: clustering, control, controllability, through-vision, isovist, moments,
            integrations (the P-value's and Teklenburg's), metric and angular (mean depths, and much the
            slowest), or all.
        step_from: Adds the depth from these places in steps, in metres and in turns.
        sample: Estimate radius n, and metric and angular depth, from this many origins; 1000 is a good
            start. Standard errors come with the estimates. Other radii stay exact.
        pixel: The size of a pixel, for an image with no georeferencing.
        plot: Draw a map of integration in this PNG, SVG or PDF file.
        lines: Whether lines are walls, or street centre lines. By default they are walls, unless they have
            OpenStreetMap's classes.
        boundary: The outline of the plan. By default buildings get an outline 10 m beyond the outermost ones.

    Examples:
        >>> import geopandas, shapely
        >>> room = geopandas.GeoSeries([shapely.box(0, 0, 4, 3)])
        >>> visibility(room, polygons="open", crs="none", cell=1).cells.connectivity.tolist()
        [5, 5, 5, 5, 5, 5]
    """
    steps = parse_radii(radii, steps=True)
    chosen = set(get_args(Measure) if "all" in (measures or ()) else measures or ())
    if sample and not (chosen & set(PATH_KINDS) or any(radius.name == "n" for radius in steps)):
        raise InputError("--sample applies to the whole map only. Add n to --radii, or leave --sample out.")
    if sample and any(radius.name != "n" for radius in steps):
        progress.note(
            "Only radius n is sampled, and the others can take far longer. For speed, give --radii n."
        )
    with searching_on(scheduler):
        plan = read_open_space(source, reading | {"cell": pixel}, for_cells=True)
        places = None if step_from is None else plan.inputs.read(step_from, "point", "line", "polygon")
        found = visibility_of(
            plan,
            reading["cell"],
            steps,
            chosen,
            reach=range or math.inf,
            places=places,
            sample=Sample(sample, seed) if sample else None,
        )
    result = Result(found.summary, layers=found.layers(), raster=found.raster())
    if plot is not None:
        from urbanmorph_gis.report.plots import plot_of  # noqa: PLC0415 (matplotlib is slow to load)

        result.files["plot"] = plot_of(found, plot)
    return result
