"""The `grow-routes` tool."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import (
    Angle,
    Animation,
    Crossings,
    Crs,
    Encoding,
    LayerName,
    Option,
    Overwrite,
    Plot,
    Seed,
    Snap,
)
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools._growing_options import (
    FORM_FIGURES,
    Boundary,
    Buildings,
    Exclude,
    Origin,
    StartStreets,
)
from urbanmorph_gis.tools.netgram import NETGRAM_FIGURES

if TYPE_CHECKING:
    from urbanmorph_gis.analysis.routes.measures import Routes
    from urbanmorph_gis.arrays import Ints
    from urbanmorph_gis.generators.marshall.growth import Grown
    from urbanmorph_gis.tools._growing import Ground

_USUAL_ROUTES = 100
_USUAL_GENERATION = 5


@tool(
    "Grow routes (Marshall)",
    group="Grow",
    layers=[Layer("routes", "line", "Routes", colour_by="step", ramp="growth")],
    figures={"outcomes": "Outcomes", "distinct_types": "Types", **NETGRAM_FIGURES, **FORM_FIGURES},
)
def grow_routes(
    *,
    program: Literal["t-tree", "t-cell", "x-tree", "x-cell"] = "t-tree",
    routes: Annotated[int | None, Option(minimum=1, maximum=5000)] = None,
    enumerate: bool = False,
    plot: Plot = None,
    length: Annotated[float, Option(unit="m", above=0, maximum=10_000)] = 100,
    streets: StartStreets = None,
    boundary: Boundary = None,
    exclude: Exclude = None,
    buildings: Buildings = None,
    origin: Origin = None,
    seed: Seed = 0,
    animation: Animation = None,
    overwrite: Overwrite = False,
    angle: Angle = 18,
    snap: Snap = 0.1,
    crossings: Crossings = "bridge",
    layer: LayerName = None,
    encoding: Encoding = None,
    crs: Crs = None,
) -> Result:
    """Grow a street pattern one route at a time by Marshall's programs, or list all that they can make.

    Every program lets a new route branch off an existing one. The X programs also let it leave from a
    junction, and the cell programs let it join two routes. Each allowed move is equally likely. The grown
    map is planar, and `netgram` finds in it exactly the routes that were made. After Marshall (2005).

    Args:
        program: Which moves are allowed.
        routes: How many routes the pattern has or, with --streets, how many to add. By default 100, or 5 to
            enumerate.
        enumerate: List every outcome, grouped into types, with each type's frequency, probability and netgram
            position. The limit is 9 routes for t-tree, 7 for x-tree and 6 for the cell programs.
        plot: With --enumerate, draw the family of types and their netgram in this file.
        length: About how long the last routes are. Earlier ones are longer, to leave room for their branches.

    Examples:
        >>> [kind["frequency"] for kind in grow_routes(routes=4, enumerate=True).summary["types"]]
        [1, 3, 1, 1]
    """
    import numpy as np

    from urbanmorph_gis.analysis.routes.tracing import route_of_edge
    from urbanmorph_gis.generators.marshall.growth import first_route, grow
    from urbanmorph_gis.generators.marshall.programs import PROGRAMS
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools._growing import read_ground
    from urbanmorph_gis.tools._route_family import family_result

    given: dict[str, Any] = {
        "streets": streets,
        "boundary": boundary,
        "exclude": exclude,
        "buildings": buildings,
    }
    if enumerate:
        for name, value in {**given, "origin": origin, "animation": animation}.items():
            if value is not None:
                raise InputError(
                    f"--enumerate lists abstract structures and takes no --{name}. Leave one out."
                )
        return family_result(PROGRAMS[program], routes or _USUAL_GENERATION, length, plot)
    if plot is not None:
        raise InputError(
            "--plot draws the family of types. Add --enumerate, or use --animation for a grown map."
        )

    count = routes or _USUAL_ROUTES
    inputs = Inputs(crs=crs, encoding=encoding)
    first = first_route(count, length)
    ground = read_ground(
        inputs, first, **given, origin=origin, layer=layer, snap=snap, crossings=crossings, least=count**-0.5
    )
    grown = grow(
        ground.network,
        route_of_edge(ground.network, angle),
        PROGRAMS[program],
        count - (streets is None),
        ground.land,
        np.random.default_rng(seed),
        length=length,
        angle=angle,
        snap=snap,
    )
    return _grown_result(ground, grown, angle, animated=animation is not None)


def _grown_result(ground: "Ground", grown: "Grown", angle: float, *, animated: bool) -> Result:
    import numpy as np
    import pandas as pd
    import shapely

    from urbanmorph_gis.analysis.routes.measures import measure_routes
    from urbanmorph_gis.tools._growing import form_of

    old, new = grown.joined_to(ground.lines)
    lines = np.concatenate([old, new])
    network = ground.reread(lines, np.arange(len(old)))
    found = measure_routes(network, angle)
    if len(found.lengths) != grown.old_routes + len(new):
        progress.warn(
            f"The map had {grown.old_routes:,} routes and gained {len(new):,}, yet {len(found.lengths):,} "
            "are measured: snapping has changed a junction. Grow from the output of `clean` to avoid this."
        )
    steps = np.concatenate([np.zeros(len(old), np.int64), np.arange(1, len(new) + 1)])
    hosts = np.vstack([np.full((len(old), 2), -1), grown.hosts])
    host_steps = pd.DataFrame(np.maximum(hosts - grown.old_routes + 1, 0), dtype="Int64").mask(hosts < 0)
    columns = {
        "step": steps,
        "move": pd.array([None] * len(old) + [move.kind for move in grown.moves], "string"),
        "from_step": host_steps[0],
        "to_step": host_steps[1],
        **_measures_by_line(found, network.source, len(lines)),
    }
    return Result(
        {
            **found.summary,
            "added_routes": len(new),
            "added_length_m": shapely.length(new).sum(),
            **form_of(network),
            **ground.input_counts(),
        },
        layers={"routes": ground.street_layer(lines, np.arange(len(old)), columns)},
        files={"animation": ground.animation(lines, steps)} if animated else None,
    )


def _measures_by_line(found: "Routes", line_of_edge: "Ints", lines: int) -> dict[str, Any]:
    """Each line takes the measures of its route. A line of the input that lies in several gets none."""
    import pandas as pd

    routes = pd.Series(found.of_edge).groupby(line_of_edge).agg(["min", "max"])
    route = routes["min"].where(routes["min"] == routes["max"], -1).reindex(range(lines), fill_value=-1)
    return dict(pd.DataFrame(vars(found.structure), dtype="Int64").reindex(route).items())
