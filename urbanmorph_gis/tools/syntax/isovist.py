"""The `isovist` tool."""

import math
from typing import Annotated, Unpack

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.open_space import OPEN_SPACE_LAYER, SpaceOptions, read_open_space
from urbanmorph_gis.maps.viewpoints import Viewpoints, along_routes, at_points
from urbanmorph_gis.results.isovists import isovists_from
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import AnyMap, Overwrite, Plot, Point, Range
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

_STEP = 10.0


@tool(
    "Isovists",
    layers=[
        Layer("isovists", "polygon", "Isovists", colour_by="area_m2"),
        Layer("viewpoints", "point", "Viewpoints"),
        OPEN_SPACE_LAYER,
    ],
    figures={"isovists": "Isovists", "viewpoints": "Viewpoints", "mean_area_m2": "Mean area (m²)"},
    shown="source points route step polygons at range field_of_view direction",
)
def isovist(
    source: AnyMap,
    *,
    at: Point = None,
    points: Annotated[Source | None, Option("vector", geometry=("point",), label="Viewpoints")] = None,
    route: Annotated[Source | None, Option("vector", geometry=("line",), label="Routes")] = None,
    step: Annotated[float, Option(unit="m", above=0, label="Step along a route")] = _STEP,
    direction: Annotated[float | None, Option(unit="degrees", minimum=-360, maximum=360)] = None,
    direction_field: Annotated[str | None, Option("field", parent="points")] = None,
    field_of_view: Annotated[float, Option(unit="degrees", minimum=0.01, maximum=360)] = 360,
    range: Range = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    **reading: Unpack[SpaceOptions],
) -> Result:
    """Draw all that can be seen from a point, from many, or at steps along a route, and measure it.

    The polygons are exact, and come in the order of the points, with their fields. A point inside a wall
    keeps its row, with NULL measures and the reason in `problem`.

    Args:
        source: Buildings, blocks or open space; walls; a raster of open cells; or street centre lines.
        at: One viewpoint.
        points: A layer of viewpoints.
        route: Lines to walk along. Unless a direction is given, the view faces the way ahead.
        step: The distance between viewpoints on a route.
        direction: The middle of the view, anticlockwise from east: 90 is north.
        direction_field: A field of the viewpoints that holds each one's direction.
        field_of_view: How wide the view is. 360 is all round.
        plot: Draw the isovists in this PNG, SVG or PDF file.
        lines: Whether lines are walls, or street centre lines. By default they are walls, unless they have
            OpenStreetMap's classes.
        boundary: Where views end. By default buildings get an outline 10 m beyond the outermost ones.

    Examples:
        >>> import geopandas, shapely
        >>> room = geopandas.GeoSeries([shapely.box(0, 0, 8, 5)])
        >>> isovist(room, polygons="open", crs="none", at=(2, 1)).isovists.area_m2.tolist()
        [40.0]
    """
    if sum(given is not None for given in (at, points, route)) != 1:
        raise InputError("Say where to look from, in one way: give --at X,Y, or --points, or --route.")
    if direction is not None and direction_field:
        raise InputError("The direction is given twice. Leave out --direction or --direction-field.")
    plan = read_open_space(source, reading, for_cells=False)
    if at is not None:
        viewpoints = Viewpoints(shapely.points([plan.inputs.point(at, "--at")]))
    elif points is not None:
        viewpoints = at_points(plan.inputs.read(points, "point", prefer="viewpoints"))
    elif route is not None:
        viewpoints = along_routes(plan.inputs.read(route, "line"), step)

    is_aimed = direction is not None or bool(direction_field)
    directions = np.full(len(viewpoints.points), direction or 0.0)
    if direction_field:
        directions = viewpoints.directions_in(direction_field)
    elif direction is None and viewpoints.headings is not None:
        directions = viewpoints.headings
    elif direction is None and field_of_view < 360:
        progress.warn("The view faces east. To turn it, give a --direction.")
    if is_aimed and field_of_view == 360:
        progress.warn("A direction has no effect on a view all round. Give a --field-of-view under 360.")
    if step != _STEP and route is None:
        progress.warn("--step has no effect without --route.")

    found = isovists_from(plan, viewpoints, directions, field_of_view, range or math.inf)
    result = Result(found.summary, layers=found.layers())
    if plot is not None:
        from urbanmorph_gis.report.plots import plot_of  # noqa: PLC0415 (matplotlib is slow to load)

        result.files["plot"] = plot_of(found, plot)
    return result
