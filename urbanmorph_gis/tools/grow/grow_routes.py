"""The `grow-routes` tool."""

from typing import Annotated, Any, Literal, Unpack

import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.routes.measures import Routes, measure_routes
from urbanmorph_gis.analysis.routes.tracing import route_of_edge
from urbanmorph_gis.analysis.streets.hypergraph import PAPER_ANGLE
from urbanmorph_gis.analysis.streets.manner import manner_of
from urbanmorph_gis.arrays import Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.marshall.growth import Grown, first_route, grow
from urbanmorph_gis.generators.marshall.programs import PROGRAMS, Program
from urbanmorph_gis.generators.marshall.scale import ROOMY, length_like, shortfall
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.maps.model_town import ModelOptions, own_manner, read_model, warn_of_scale
from urbanmorph_gis.maps.site_land import ON_LAND, site_land
from urbanmorph_gis.results.route_family import family_of
from urbanmorph_gis.results.routes import NETGRAM_FIGURES
from urbanmorph_gis.results.street_growth import FORM_FIGURES, GrownStreets, likeness
from urbanmorph_gis.results.surroundings import SITE_LAYERS, site_layers
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Angle, Animation, FilePath, Overwrite, Plot, Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

_USUAL_ROUTES = 100
_USUAL_LENGTH = 100
_USUAL_GENERATION = 5


@tool(
    "Grow routes (Marshall)",
    layers=[Layer("routes", "line", "Routes", colour_by="step", ramp="growth"), *SITE_LAYERS],
    figures={"outcomes": "Outcomes", "distinct_types": "Types", **NETGRAM_FIGURES, **FORM_FIGURES},
    shown="like streets boundary exclude buildings program routes length origin seed",
)
def grow_routes(
    *,
    program: Literal["t-tree", "t-cell", "x-tree", "x-cell"] = "t-tree",
    routes: Annotated[int | None, Option(minimum=1, maximum=5000)] = None,
    enumerate: bool = False,
    plot: Plot = None,
    length: Annotated[float, Option(unit="m", above=0, maximum=10_000)] = _USUAL_LENGTH,
    seed: Seed = 0,
    animation: Animation = None,
    overwrite: Overwrite = False,
    angle: Angle = PAPER_ANGLE,
    **options: Unpack[ModelOptions],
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
        like: The streets of a real town, which may be those of --streets. Routes take its scale, unless you
            change the length, and are drawn squarely and only where there is room.

    Examples:
        >>> [kind["frequency"] for kind in grow_routes(routes=4, enumerate=True).summary["types"]]
        [1, 3, 1, 1]
    """
    like = options["like"]
    if enumerate:
        given = {**options, "animation": animation}
        if extra := [name for name in (*ON_LAND, "origin", "animation", "like") if given[name] is not None]:
            raise InputError(
                f"--enumerate lists abstract structures and takes no --{extra[0]}. Leave one out."
            )
        return _family_result(PROGRAMS[program], routes or _USUAL_GENERATION, length, plot)
    if plot is not None:
        raise InputError(
            "--plot draws the family of types. Add --enumerate, or use --animation for a grown map."
        )

    count, rules = routes or _USUAL_ROUTES, PROGRAMS[program]
    target, hand, held = None, None, length != _USUAL_LENGTH
    if like is not None:
        (target, options), hand = read_model(like, options), ROOMY
        length = length if held else length_like(target, rules, count, seed)
    site = site_land(options, first_route(count, length), least=count**-0.5, roomy=like is not None)
    if like is None and (theirs := own_manner(site)):
        warn_of_scale("length", length, length_like(theirs, rules, _USUAL_ROUTES, 0))
    grown = grow(
        site.network,
        route_of_edge(site.network, angle),
        rules,
        count - (site.features is None),
        site.land,
        np.random.default_rng(seed),
        length=length,
        hand=hand,
        angle=angle,
        snap=options["snap"],
    )
    old, new = grown.joined_to(site.lines)
    steps = np.concatenate([np.zeros(len(old), np.int64), np.arange(1, len(new) + 1)])
    town = GrownStreets(site, np.concatenate([old, new]), steps, np.arange(len(old)))
    summary, columns = _measured(town, grown, angle)
    if target is not None:
        ours = manner_of(town.network)
        summary["like"] = likeness({"length": length}, target, ours)
        if missed := shortfall(target, ours, rules, held=held):
            progress.warn(missed)
    return Result(
        summary,
        layers={"routes": town.layer(columns), **site_layers(site.given, site.limit)},
        files={"animation": town.animation()} if animation else None,
    )


def _family_result(program: Program, routes: int, length: float, plot: FilePath | None) -> Result:
    found = family_of(program, routes, length)
    types = found.types.to_dict("records")
    result = Result(
        {"routes": routes, "outcomes": len(found.outcomes), "distinct_types": len(types), "types": types},
        layers={"routes": Inputs().layer(found.lines, "line", found.columns)},
        tables={"types": found.types, "outcomes": found.outcomes},
    )
    if plot is not None:
        from urbanmorph_gis.report.plots import plot_of  # noqa: PLC0415 (matplotlib is slow to load)

        result.files["plot"] = plot_of(found, plot)
    return result


def _measured(town: GrownStreets, grown: Grown, angle: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """The summary, and the columns of the lines."""
    found, added = measure_routes(town.network, angle), len(grown.moves)
    if len(found.lengths) != grown.old_routes + added:
        progress.warn(
            f"The map had {grown.old_routes:,} routes and gained {added:,}, yet {len(found.lengths):,} "
            "are measured: snapping has changed a junction. Grow from the output of `clean` to avoid this."
        )
    old = len(town.from_line)
    hosts = np.vstack([np.full((old, 2), -1), grown.hosts])
    host_steps = pd.DataFrame(np.maximum(hosts - grown.old_routes + 1, 0), dtype="Int64").mask(hosts < 0)
    columns = {
        "move": pd.array([None] * old + [move.kind for move in grown.moves], "string"),
        "from_step": host_steps[0],
        "to_step": host_steps[1],
        **_measures_by_line(found, town.network.source, len(town.lines)),
    }
    return {**found.summary, "added_routes": added, **town.summary}, columns


def _measures_by_line(found: Routes, line_of_edge: Ints, lines: int) -> dict[str, Any]:
    """Each line takes the measures of its route. A line of the input that lies in several gets none."""
    routes = pd.Series(found.of_edge).groupby(line_of_edge).agg(["min", "max"])
    route = routes["min"].where(routes["min"] == routes["max"], -1).reindex(range(lines), fill_value=-1)
    return dict(pd.DataFrame(vars(found.structure), dtype="Int64").reindex(route).items())
