"""A plan: buildings or open space as polygons, walls or a raster, or centre lines that stand for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal, cast

import numpy as np
import shapely

from urbanmorph_gis import progress, ties
from urbanmorph_gis.analysis.axial.cover import without_frames
from urbanmorph_gis.analysis.axial.ground import Ground
from urbanmorph_gis.analysis.axial.mesh import check_size
from urbanmorph_gis.analysis.axial.open_space import from_open, from_solids, usual_gap
from urbanmorph_gis.analysis.axial.shapes import polygons_in
from urbanmorph_gis.analysis.axial.specks import are_specks, without_holes
from urbanmorph_gis.analysis.axial.walls import enclosed_by, read_walls
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.errors import InputError, concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.io.locations import is_raster
from urbanmorph_gis.maps.files import read_main
from urbanmorph_gis.maps.likeness import warn_of_streets, warn_of_walls
from urbanmorph_gis.maps.raster_plan import RasterOptions, RasterPlan, read_raster_plan
from urbanmorph_gis.maps.streets import StreetMap, StreetOptions, WayOptions, clean_streets
from urbanmorph_gis.maps.ways import chosen_ways, class_field
from urbanmorph_gis.raster.regions import region_at, without_specks
from urbanmorph_gis.toolkit.parameters import Option

_FENCE = 0.2  # metres thick


class ShapeOptions(WayOptions, total=False):
    polygons: Annotated[
        Literal["solid", "open"],
        Option(
            default="solid",
            help="Whether polygons are buildings or blocks (solid), or the space between them (open).",
        ),
    ]
    boundary: Annotated[
        Source | None,
        Option(
            "vector",
            geometry=("polygon",),
            label="Boundary",
            help="Streets and open space outside it are left out, before anything is measured.",
        ),
    ]
    exclude: Annotated[
        Source | None,
        Option(
            "vector",
            geometry=("polygon", "line"),
            label="Ground that is not open",
            help="Unbuilt ground that is not open space, such as the water and railway land from `fetch`; "
            "or lines that may not be crossed. With --streets, bridges over it stay open.",
        ),
    ]
    streets: Annotated[
        Source | None,
        Option(
            "vector",
            geometry=("line",),
            label="Keep only the space along these streets",
            help="Street centre lines. Only the open space within 10 m of them is kept.",
        ),
    ]
    min_area: Annotated[
        float,
        Option(
            default=0.0,
            label="Leave out solids smaller than",
            help="Free-standing solids smaller than this, such as kiosks, count as open space. "
            "In a raster, open specks go too.",
            unit="m²",
            minimum=0,
        ),
    ]
    lines: Annotated[
        Literal["streets", "walls"] | None,
        Option(
            label="The lines are",
            help="Whether lines are street centre lines, or walls and outlines, as in a CAD plan. By default "
            "they are streets, with a warning if they look like walls.",
        ),
    ]
    start: Annotated[
        Sequence[float] | None,
        Option(
            "point",
            label="A point in the space to use",
            help="Use only the open space that is reached from this point, such as one room or courtyard.",
        ),
    ]
    gap: Annotated[
        float | None,
        Option(
            help="Close gaps narrower than this: by default 1 m between solid polygons, and up to 0.5 m in "
            "walls. 0 keeps every gap.",
            unit="m",
            minimum=0,
            maximum=10_000,
        ),
    ]


class PlanOptions(ShapeOptions, StreetOptions, RasterOptions, total=False):
    pass


@dataclass(frozen=True, eq=False)
class VectorPlan:
    """Centre lines or polygons, and the boundary, in metres.

    Attributes:
        polygons: They are `solid`, or else open space. None for centre lines.
        start: A point in the one part of the open space that is wanted.
        gap: Cracks between solids that are narrower are closed. None is the usual width.
        ground: What else limits the open space.
        loose_walls: If the polygons were made from walls, the walls that enclose nothing.
        slack: How far from those the polygons that stand for them may reach.
    """

    inputs: Inputs
    features: Features
    polygons: Geometries | None
    solid: bool
    boundary: Geometries | None
    start: Floats | None
    gap: float | None
    loose_walls: Geometries | None = None
    ground: Ground = field(default_factory=Ground)
    slack: float = 0.0

    @property
    def kind(self) -> str:
        """What the plan is drawn as."""
        if self.polygons is None:
            return "centre_lines"
        return (
            "walls" if self.loose_walls is not None else "solid_polygons" if self.solid else "open_polygons"
        )

    def open_space(self, *, courtyards: bool = False) -> Geometries:
        """The parts of the space between solid polygons, or within open ones."""
        polygons, boundary, start = cast(Geometries, self.polygons), self.boundary, self.start
        with concerning(self.features.name), progress.task("Finding the open space"):
            if boundary is None:
                # Merging removes party walls, but hardly three corners in four.
                check_size(int(shapely.get_num_coordinates(polygons).sum()), allowance=4)
            if not self.solid:
                return from_open(polygons, boundary, start=start, ground=self.ground)
            in_metres = self.inputs.true_scale
            return from_solids(
                polygons,
                boundary,
                self.gap,
                in_metres=in_metres,
                start=start,
                ground=self.ground,
                courtyards=courtyards,
            )

    def streets(self, options: "PlanOptions") -> StreetMap:
        """The clean network of the centre lines inside the boundary."""
        if options["lines"] is None:
            warn_of_walls(self.features)
        return clean_streets(self.inputs, _clipped(self.features, self.boundary), options)


Plan = VectorPlan | RasterPlan


def read_plan(
    source: Source,
    options: PlanOptions,
    *,
    prefer: str | None = None,
    for_sight: bool = False,
    pixel_flag: str = "--cell",
) -> Plan:
    """Read a plan of either kind. In one `for_sight`, lines are walls unless they are known to be streets."""
    if not is_raster(source):
        return read_vector_plan(source, options, prefer=prefer, for_sight=for_sight)
    if options["where"]:
        raise InputError("--where chooses rows, and a raster has none. Choose cells with --open-value.")
    if options["lines"]:
        progress.warn("--lines has no effect on a raster.")
    plan = read_raster_plan(source, options, encoding=options["encoding"], pixel_flag=pixel_flag)
    cells = without_specks(plan.open, plan.valid, math.ceil(options["min_area"] / plan.grid.cell**2))
    if not cells.any():
        raise InputError(f"{plan.name} has no open cell left. Give a smaller --min-area.")
    with concerning(plan.name):
        plan = replace(plan, open=_ground(plan.inputs, options).of_cells(plan.grid, cells))
    if (start := _start(plan.inputs, options)) is not None:
        plan = replace(plan, open=region_at(plan.grid, plan.open, start))
    return replace(plan, boundary=_boundary(plan.inputs, options))


def warn_of_idle_options(kind: str, options: PlanOptions, **own: bool) -> None:
    """Name the options that do nothing for this `kind` of plan. `own` says which of a tool's were given."""
    for option, given, kinds in (
        ("width", own.get("width"), ["centre_lines"]),
        ("crossings", options["crossings"] != "bridge", ["centre_lines"]),
        ("ways", options["ways"] and options["streets"] is None, ["centre_lines"]),
        ("simplify", options["simplify"], ["centre_lines"]),
        ("polygons", options["polygons"] != "solid", ["open_polygons", "walls"]),
        ("gap", options["gap"] is not None, ["solid_polygons", "walls"]),
        ("coverage", own.get("coverage"), ["solid_polygons", "open_polygons", "walls", "raster"]),
        ("diagonals", own.get("diagonals"), ["raster"]),
        ("cell", own.get("cell"), ["raster"]),
        ("pixel", own.get("pixel"), ["raster"]),
    ):
        if given and kind not in kinds:
            progress.warn(f"--{option} has no effect on a map drawn from {kind.replace('_', ' ')}.")


def read_vector_plan(
    source: Source, options: ShapeOptions, *, prefer: str | None = None, for_sight: bool = False
) -> VectorPlan:
    """The half of `read_plan` for lines and polygons."""
    walls, solid = options["lines"] == "walls", options["polygons"] == "solid"
    inputs, features = read_main(source, options, "line", "polygon", prefer=prefer, outlines=walls)
    polygons = features.geometries if features.kind == "polygon" else None
    boundary, start = _boundary(inputs, options), _start(inputs, options)
    plan = VectorPlan(inputs, features, polygons, solid, boundary, start, options["gap"])
    if for_sight and options["lines"] is None and polygons is None and class_field(features) is None:
        walls = True
        warn_of_streets(features)
    if walls:
        with concerning(features.name), progress.task("Closing the walls"):
            plan = _from_walls(plan)
    elif polygons is not None and solid:
        polygons, frame = without_frames(polygons)
        plan = replace(plan, polygons=polygons, boundary=_within(boundary, frame))
    if plan.polygons is None:
        for flag, given in (
            ("--start", start is not None and not for_sight),
            ("--exclude", options["exclude"] is not None),
            ("--streets", options["streets"] is not None),
            ("--min-area", options["min_area"] > 0),
        ):
            if given:
                progress.warn(
                    f"{flag} has no effect on centre lines. If the lines are walls, pass --lines walls."
                )
        return plan
    if options["min_area"] > 0:
        plan = _without_specks(plan, plan.polygons, options["min_area"])
    return replace(plan, ground=_ground(inputs, options))


def _without_specks(plan: VectorPlan, polygons: Geometries, least_area: float) -> VectorPlan:
    if plan.solid:
        gap = usual_gap(polygons, in_metres=plan.inputs.true_scale) if plan.gap is None else plan.gap
        small = are_specks(polygons, least_area, gap)
        if plan.loose_walls is not None:
            # A wall drawn as one line has no area, however long it is.
            small[shapely.STRtree(polygons).query(plan.loose_walls, "dwithin", gap)[1]] = False
        polygons, count = polygons[~small], int(small.sum())
    else:
        space, count = without_holes(ties.union(polygons), least_area)
        polygons = shapely.get_parts(space)
    if count:
        progress.warn(f"{plan.features.name}: solids under {least_area:g} m² are taken as open: {count:,}.")
    if len(polygons):
        return replace(plan, polygons=polygons)
    if plan.loose_walls is None or plan.boundary is None:
        raise InputError(f"{plan.features.name} has no solid left. Give a smaller --min-area.")
    return replace(plan, polygons=plan.boundary, solid=False)


def _ground(inputs: Inputs, options: ShapeOptions) -> Ground:
    ground = Ground()
    if options["streets"] is not None:
        streets = inputs.read(options["streets"], "line", prefer="streets")
        chosen = chosen_ways(streets, {"ways": options["ways"], "where": None, "layer": None})
        ground = replace(ground, streets=chosen.geometries)
    if options["exclude"] is None:
        return ground
    land = inputs.read(options["exclude"], "polygon", "line", prefer="exclude", allow_empty=True)
    shapes = land.geometries
    if not len(shapes):
        progress.warn(f"--exclude: {land.name} is empty, and is left out.")
    elif land.kind == "line":
        shapes = shapely.buffer(shapes, _FENCE / 2, cap_style="square", join_style="bevel")
    elif options["min_area"] > 0:
        shapes = shapes[~are_specks(shapes, options["min_area"], 0)]
    return replace(ground, excluded=shapes)


def _from_walls(plan: VectorPlan) -> VectorPlan:
    lines, in_metres = plan.features.geometries, plan.inputs.true_scale
    if not plan.solid:
        return replace(
            plan, polygons=enclosed_by(lines, gap=plan.gap, in_metres=in_metres), loose_walls=lines[:0]
        )
    bounded = plan.boundary is not None
    walls = read_walls(lines, gap=plan.gap, start=plan.start, in_metres=in_metres, bounded=bounded)
    plan = replace(plan, polygons=walls.solids, gap=walls.gap, loose_walls=walls.loose, slack=walls.slack)
    if len(walls.solids):
        return replace(plan, boundary=_within(plan.boundary, walls.edge))
    return replace(plan, polygons=np.array([walls.edge]), solid=False)


def _within(boundary: Geometries | None, edge: shapely.Geometry | None) -> Geometries | None:
    """The boundary, given both the user's and the one that the drawing has."""
    if edge is None:
        return boundary
    parts = polygons_in(edge if boundary is None else shapely.intersection(boundary, edge))
    if not len(parts):
        raise InputError("None of the plan lies inside the boundary. Check the two files and their CRS.")
    return parts


def _boundary(inputs: Inputs, options: ShapeOptions) -> Geometries | None:
    source = options["boundary"]
    return None if source is None else inputs.read(source, "polygon", prefer="boundary").geometries


def _start(inputs: Inputs, options: ShapeOptions) -> Floats | None:
    return None if options["start"] is None else inputs.point(options["start"], "--start")


def _clipped(features: Features, boundary: Geometries | None) -> Features:
    """The parts of the lines that lie inside the boundary."""
    if boundary is None:
        return features
    inside = shapely.clip_by_rect(
        features.geometries, *(shapely.total_bounds(boundary) + np.array([-1, -1, 1, 1]))
    )
    parts, owner = shapely.get_parts(
        shapely.intersection(inside, shapely.union_all(boundary)), return_index=True
    )
    kept = shapely.length(parts) > 0
    if not kept.any():
        raise InputError(
            f"None of {features.name} lies inside the boundary. Check the two files and their CRS."
        )
    return replace(features, geometries=parts[kept], rows=features.rows[owner[kept]])
