"""The `analyse` tool."""

from typing import Literal

from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import (
    Angle,
    AnyMap,
    Crossings,
    Crs,
    Encoding,
    LayerName,
    Metres,
    OptionalPolygons,
    Snap,
)
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools._cell_options import OpenValue, PixelSize, Threshold
from urbanmorph_gis.tools.axial import DEFAULT_WIDTH
from urbanmorph_gis.tools.netgram import NETGRAM_FIGURES, ROUTES_LAYER
from urbanmorph_gis.tools.streets import STREETS_FIGURES, STREETS_LAYER


@tool(
    "Analyse a town",
    group="Analyse",
    output="folder",
    layers=[
        STREETS_LAYER,
        Layer("axial", "line", "Axial lines", colour_by="integration_"),
        Layer("segments", "line", "Segments", colour_by="nain_"),
        ROUTES_LAYER,
        Layer("blocks", "polygon", "Blocks", colour_by="area_m2", ramp="red-blue"),
        Layer("buildings", "polygon", "Buildings"),
        Layer("problems", "point", "What cleaning changed", colour_by="problem", ramp="categories"),
    ],
    figures={
        "clean.edges": "Edges",
        "clean.components": "Separate parts",
        **{f"streets.{key}": label for key, label in STREETS_FIGURES.items()},
        **{f"netgram.{key}": NETGRAM_FIGURES[key] for key in ("relative_connectivity", "complexity")},
        "axial.lines": "Axial lines",
        "syntax.intelligibility": "Intelligibility (R²)",
        "syntax.synergy": "Synergy (R²)",
        "angular.segments": "Segments",
        "blocks.blocks": "Blocks",
        "buildings.buildings": "Buildings",
    },
)
def analyse(
    source: AnyMap,
    *,
    buildings: OptionalPolygons = None,
    zones: OptionalPolygons = None,
    title: str | None = None,
    polygons: Literal["solid", "open"] = "solid",
    boundary: OptionalPolygons = None,
    width: Metres = DEFAULT_WIDTH,
    angle: Angle = 18,
    snap: Snap = 0.1,
    crossings: Crossings = "bridge",
    open_value: OpenValue = None,
    threshold: Threshold = None,
    cell: PixelSize = None,
    layer: LayerName = None,
    encoding: Encoding = None,
    crs: Crs = None,
) -> Result:
    """Measure a town with every analysis, and write the layers, a summary and a report to hand on.

    Centre lines are cleaned and measured as streets, routes, axial lines, segments and blocks. A raster is
    first traced into centre lines. Polygons give an axial map and its segments. The folder gets
    result.gpkg, summary.json and report.html.

    Args:
        source: Street centre lines; buildings, blocks or open space; or a raster of open cells.
        buildings: Building footprints, to measure their form too.
        zones: Neighbourhoods. The route structure of each is measured as well.
        title: The report's heading. By default the input's name.
        polygons: Whether a polygon input is buildings or blocks (solid), or the space between them (open).
        boundary: The study area. Streets and open space outside it are left out.
        width: For centre lines: how wide a strip one axial line stands for.

    Examples:
        >>> from urbanmorph_gis import sample_path
        >>> list(analyse(sample_path()).summary)
        ['clean', 'streets', 'netgram', 'axial', 'syntax', 'angular', 'blocks', 'warnings']
    """
    from dataclasses import replace

    from urbanmorph_gis import progress
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.io.locations import is_raster, local_path
    from urbanmorph_gis.raster import burn
    from urbanmorph_gis.tools import _axial
    from urbanmorph_gis.tools._rasters import read_plan
    from urbanmorph_gis.tools._streets import clean_streets
    from urbanmorph_gis.tools._survey import Survey

    inputs = Inputs(crs=crs, encoding=encoding)
    with progress.collected_warnings() as warnings:
        if raster := is_raster(source):
            plan = read_plan(inputs, source, open_value=open_value, threshold=threshold, cell=cell)
        else:
            features = inputs.read(source, "line", "polygon", layer=layer, prefer="streets")
        site = _axial.read_boundary(inputs, boundary)
        survey = Survey(
            inputs, None if buildings is None else inputs.read(buildings, "polygon", prefer="buildings"), site
        )
        if raster:
            inside = plan.valid if site is None else burn.polygons(plan.grid, site)
            plan = replace(plan, open=plan.open & inside, valid=plan.valid & inside)
            survey.add_plan(plan, snap=snap, angle=angle, zones=zones)
        elif features.kind == "polygon":
            if zones is not None:
                progress.warn("--zones needs streets, and has no effect on polygons.")
            survey.add_polygons(features, solid=polygons == "solid")
        else:
            town = clean_streets(inputs, _axial.clipped(features, site), snap=snap, crossings=crossings)
            survey.add_streets(town, angle=angle, zones=zones, width=width)
        path = local_path(source)
        return survey.result(title or (f"Urban form: {path.name}" if path else "Urban form"), warnings)
