"""The `grow-streets` tool."""

import copy
from collections.abc import Collection
from dataclasses import asdict
from typing import Annotated, Any, Unpack

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets.manner import Figures, Manner
from urbanmorph_gis.errors import InputError, concerning
from urbanmorph_gis.generators.courtat.fitting import FITTED, Fit, fit, phase_like
from urbanmorph_gis.generators.courtat.growth import Growth, grow
from urbanmorph_gis.generators.courtat.history import History, Phase, parse_history
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.io.locations import existing_path
from urbanmorph_gis.io.text import decode
from urbanmorph_gis.maps.bands import raster_of, use_grid_frame
from urbanmorph_gis.maps.model_town import ModelOptions, own_manner, read_model, warn_of_scale
from urbanmorph_gis.maps.site_land import StreetSite, site_land
from urbanmorph_gis.raster.grid import Grid, fitting_cell
from urbanmorph_gis.results.street_growth import FORM_FIGURES, GrownStreets, likeness
from urbanmorph_gis.results.surroundings import SITE_LAYERS, site_layers
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Animation, FilePath, Metres, Overwrite, Seed, Share
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

OptionalMetres = Annotated[float | None, Option(unit="m", above=0)]

_SHRINKING = 0.1
_LARGEST_HISTORY_BYTES = 1_000_000
_USUAL_POTENTIAL_CELLS = 1_000_000
_MOST_POTENTIAL_CELLS = 25_000_000


@tool(
    "Grow streets (Courtat)",
    layers=[
        Layer("streets", "line", "Streets", colour_by="step", ramp="growth"),
        Layer("settlements", "point", "Settlements", colour_by="step", ramp="growth"),
        *SITE_LAYERS,
    ],
    figures={"settlements": "Settlements", **FORM_FIGURES},
    shown="like streets boundary exclude buildings settlements organisation construction spacing origin",
)
def grow_streets(
    *,
    settlements: Annotated[int, Option(minimum=0)] = 200,
    organisation: Share = 0.8,
    construction: Share = 0.7,
    spacing: Metres = 10,
    window: OptionalMetres = None,
    sprawl: Share = 0,
    sprawl_factor: Annotated[float, Option(minimum=1)] = 10,
    max_length: OptionalMetres = None,
    crossroads: Share = 0,
    squareness: Share = 0,
    history: Annotated[FilePath | None, Option("file", extensions=("toml",))] = None,
    seed: Seed = 0,
    animation: Animation = None,
    potential: Annotated[FilePath | None, Option("save", extensions=("tif", "tiff"))] = None,
    cell: Annotated[float | None, Option(unit="m", above=0, advanced=True)] = None,
    junction_radius: Annotated[float, Option(minimum=0, advanced=True)] = 0.3,
    tolerance: Annotated[float, Option(above=0, advanced=True)] = 0.3,
    influence: Annotated[float, Option(above=0, advanced=True)] = 10,
    overwrite: Overwrite = False,
    **options: Unpack[ModelOptions],
) -> Result:
    """Grow an unplanned street network one settlement at a time, after Courtat, Gloaguen and Douady (2011).

    Streets attract settlers from afar and repel them close up. Each settlement picks a site, then builds
    streets to the nearest points that it can see. Growth starts from one short street, or from your own map.
    Every new edge carries the step that built it.

    Args:
        like: The streets of a real town, which may be those of --streets. Its size of block, junctions and
            meshedness set whichever of spacing, construction, crossroads, squareness, junction radius and
            longest street you leave at their defaults.
        settlements: How many settlements to add. The run ends sooner, with a warning, if the land is full.
        organisation: How surely a settlement finds one of the most attractive sites. 0 settles at random.
        construction: The chance of building each street beyond the shortest. 0 grows a tree.
        spacing: No settlement stands nearer a street than this. It sets the size of the blocks.
        window: The side of a fixed square in which to settle. By default the window grows with the town.
        sprawl: The share of settlements that need much more room, and so go to the outskirts.
        sprawl_factor: How many times the spacing those settlements keep from every street.
        max_length: The longest that a new street may be. By default there is no limit. If a sprawling
            settlement could reach no street within it, its own limit is the sprawl factor times as long.
        crossroads: The chance that a new street carries straight on across the one that it reaches.
        squareness: The share of settlements that stand in line with the streets beside them, and build only
            at right angles. With this, crossroads and construction at 1, the town is a grid.
        history: A TOML file of phases, each with its own number of settlements and any of these parameters.
        potential: Write the finished town's potential field to this GeoTIFF. The lowest values attract most.
        cell: The cell size of that GeoTIFF. By default a quarter of the spacing, or more for a large town.
        junction_radius: A new street that would end within this many spacings of a junction ends at it.
        tolerance: How near the most attractive site, in spacings, counts as having found it.
        influence: The field's strength, beta. It scales the GeoTIFF, and does not change the streets.

    Examples:
        >>> grow_streets(settlements=80, window=400, construction=0).summary["meshedness"]
        0.0
    """
    phase = Phase(
        settlements=settlements,
        organisation=organisation,
        construction=construction,
        spacing=spacing,
        window=window,
        sprawl=sprawl,
        sprawl_factor=sprawl_factor,
        max_length=max_length,
        junction_radius=junction_radius,
        tolerance=tolerance,
        influence=influence,
        crossroads=crossroads,
        squareness=squareness,
    )
    like = options["like"]
    if like is not None and history is not None:
        raise InputError("--like and --history both set the parameters of growth. Leave one out.")
    story = History((phase,)) if history is None else _read_history(history, phase)
    if story.start is not None and options["streets"] is not None:
        progress.warn(f"The town grows from --streets, so the `start` of {history} is not used.")
    if like is None:
        site = site_land(options, story.first_streets, in_window=any(one.window for one in story.phases))
        _warn_of_scale(site, story)
        growth, fitted = _grown(site, story, seed), dict[str, Any]()
    else:
        site, phase, growth, fitted = _grown_like(like, phase, seed, options)
        story = History((phase,))
    for warning in growth.warnings:
        progress.warn(warning)

    town = growth.layout(site.lines)
    lines = np.concatenate([town.existing.geometries, town.added])
    steps = np.concatenate([np.zeros(len(town.existing.line), np.int64), town.added_steps])
    phases = np.concatenate([[0], growth.phase_of])
    sites = {
        "step": np.arange(1, len(phases)),
        "phase": phases[1:],
        "links": town.links,
        "sprawled": town.sprawled,
    }
    grown = GrownStreets(site, lines, steps, town.existing.line)
    result = Result(
        {"settlements": len(town.sites), "full": growth.full, **grown.summary, **fitted},
        layers={
            "streets": grown.layer({"phase": phases[steps]}),
            "settlements": site.inputs.layer(shapely.points(town.sites), "point", sites),
            **site_layers(site.given, site.limit),
        },
    )
    if potential is not None:
        result.files["potential"] = _potential_geotiff(site.inputs, growth, story.phases[-1], cell)
    if animation is not None:
        result.files["animation"] = grown.animation()
    return result


def _grown(site: StreetSite, story: History, seed: int) -> Growth:
    rng = np.random.default_rng(seed)
    return grow(site.network, story, site.land, rng, snap=site.options["snap"], middle=site.origin)


def _grown_like(
    like: Source, base: Phase, seed: int, options: ModelOptions
) -> tuple[StreetSite, Phase, Growth, dict[str, Any]]:
    target, options = read_model(like, options)
    held = {name: getattr(base, name) for name in FITTED if getattr(base, name) != getattr(Phase, name)}
    first = History((phase_like(target, base, held),)).first_streets
    site = site_land(options, first, least=_SHRINKING, in_window=base.window is not None, roomy=True)

    def site_for(phase: Phase) -> StreetSite:
        return site.starting_with(History((phase,)).first_streets, _SHRINKING)

    def trial(phase: Phase) -> Growth:
        with progress.muted():
            return _grown(site_for(phase), History((phase,)), seed)

    found = fit(target, base, held, None if site.features is None else site.network, site.land, trial)
    if not found.is_alike and len(found.growth.phase_of):
        progress.warn(_unlike(found, target, held))
    settings = {name: getattr(found.phase, name) for name in FITTED}
    return site_for(found.phase), found.phase, found.growth, {"like": likeness(settings, target, found.added)}


def _unlike(found: Fit, target: Manner, held: Collection[str]) -> str:
    def figures(town: Figures) -> str:
        shares = (
            "none" if share is None else f"{share:.2f}" for share in (town.organic_ratio, town.meshedness)
        )
        return ", ".join([*shares, "none" if town.block_area_m2 is None else f"{town.block_area_m2:,.0f} m2"])

    freed = "".join(f", or leave out --{name.replace('_', '-')}" for name in held)
    return (
        "The new streets fall short of the town's manner. Their organic ratio, meshedness and median block "
        f"are {figures(found.added)}, against {figures(target)}. For a closer likeness, ask for more "
        f"--settlements on more open land{freed}."
    )


def _warn_of_scale(site: StreetSite, story: History) -> None:
    if theirs := own_manner(site):
        warn_of_scale("spacing", story.phases[0].spacing, phase_like(theirs, Phase()).spacing)


def _read_history(source: FilePath, options: Phase) -> History:
    path = existing_path(source)
    if not path.is_file() or path.stat().st_size > _LARGEST_HISTORY_BYTES:
        raise InputError(f"{path} is not a history. Give --history a TOML file of 1 MB at most.")
    with concerning(path):
        story = parse_history(decode(path.read_bytes(), str(path)), options)
    usual, used = asdict(Phase()), asdict(story.phases[0])
    for name, value in asdict(options).items():
        if value not in (usual[name], used[name]):
            progress.warn(
                f"{path} sets {name} from its first phase on, so --{name.replace('_', '-')} is not used."
            )
    return story


def _potential_geotiff(inputs: Inputs, growth: Growth, phase: Phase, cell: float | None) -> bytes:
    cells = copy.copy(inputs)  # its frame changes to one in which a grid is a raster of the input's CRS
    [outline] = use_grid_frame(cells, np.array([shapely.box(*growth.extent)]))
    bounds = shapely.total_bounds(outline)
    width, height = bounds[2:] - bounds[:2]
    cell = cell or max(phase.spacing / 4, fitting_cell(width, height, _USUAL_POTENTIAL_CELLS))
    grid = Grid.covering(bounds, cell, limit=_MOST_POTENTIAL_CELLS)
    points = grid.centres(*np.indices(grid.shape).reshape(2, -1))
    if inputs.frame.forward is not None and cells.frame.backward is not None:
        points = inputs.frame.forward(cells.frame.backward(points))
    values = (phase.influence * growth.potential(points)).reshape(grid.shape).astype(np.float32)
    return raster_of(cells, grid, {"potential": values}, nodata=np.nan).to_geotiff()
