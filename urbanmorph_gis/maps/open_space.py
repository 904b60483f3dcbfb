"""A plan of any kind as the open space that people see across."""

from dataclasses import dataclass
from typing import Annotated, Any

import geopandas as gpd
import numpy as np
import shapely

from urbanmorph_gis import progress, ties
from urbanmorph_gis.analysis.axial.open_space import from_open
from urbanmorph_gis.analysis.visibility.space import Space, space_of
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.errors import concerning
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.maps.bands import use_grid_frame
from urbanmorph_gis.maps.plan import PlanOptions, read_plan, warn_of_idle_options
from urbanmorph_gis.maps.raster_plan import RasterPlan
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.parameters import Option

OPEN_SPACE_LAYER = Layer("open_space", "polygon", "Open space")
_WIDTH = 15.0


class SpaceOptions(PlanOptions, total=False):
    width: Annotated[
        float,
        Option(default=_WIDTH, help="For centre lines: how wide the streets are.", unit="m", above=0),
    ]
    diagonals: Annotated[
        bool,
        Option(
            default=False,
            help="For a raster: open cells that touch only at a corner are connected.",
            advanced=True,
        ),
    ]


@dataclass(frozen=True, eq=False)
class OpenSpace:
    """The parts of the open space in metres, as `polygons` and as triangles. `details` go in the summary."""

    inputs: Inputs
    name: str
    polygons: Geometries
    space: Space
    start: Floats | None
    details: dict[str, Any]

    def layer(self) -> gpd.GeoDataFrame:
        return self.inputs.layer(self.polygons, "polygon", {"area_m2": shapely.area(self.polygons)})


def read_open_space(source: Source, options: SpaceOptions, *, for_cells: bool) -> OpenSpace:
    """Read a plan as `axial` does, but for lines, which are walls unless they are known to be streets.

    A space `for_cells` is in the frame of a raster. Any other keeps its courtyards, where someone may stand.
    """
    plan = read_plan(source, options, for_sight=True, pixel_flag="--pixel" if for_cells else "--cell")
    inputs, details, slack = plan.inputs, {}, 0.0
    if isinstance(plan, RasterPlan):
        name, kind = plan.name, "raster"
        cells = plan.open_space(diagonals=options["diagonals"], remedy="pass")
        drawn = polygons = shapely.transform(cells, lambda places: plan.grid.to_metres(places + 0.5))
    else:
        name, kind, slack = plan.features.name, plan.kind, plan.slack
        details = {"input": plan.features.counts()}
        if plan.polygons is None:
            strips = shapely.buffer(plan.streets(options).lines, options["width"] / 2, quad_segs=3)
            drawn = polygons = from_open(np.array([ties.union(strips)]), plan.boundary, start=plan.start)
        else:
            polygons = plan.open_space(courtyards=not for_cells)
            # The edge of a drawing of walls is a rounded copy of them.
            edge = polygons[:0] if plan.boundary is None or kind == "walls" else plan.boundary
            drawn = np.concatenate([plan.features.geometries, edge, plan.ground.excluded])
            if plan.solid and plan.boundary is None:
                progress.warn(
                    f"{name} has no edge, so views end at an outline drawn round the outermost solids, as "
                    "the `open_space` layer shows. To set the edge, give a --boundary."
                )
    pixel = {"pixel" if for_cells else "cell": options["cell"] is not None}
    warn_of_idle_options(
        kind, options, width=options["width"] != _WIDTH, diagonals=options["diagonals"], **pixel
    )
    if for_cells:
        frame = inputs.frame
        polygons, drawn = use_grid_frame(inputs, polygons, drawn)
        polygons = polygons if inputs.frame is frame else from_open(polygons)
    with concerning(name):
        space = space_of(polygons, drawn, slack)
    start = None if options["start"] is None else inputs.point(options["start"], "--start")
    return OpenSpace(inputs, name, polygons, space, start, {"drawn_from": kind, **details})
