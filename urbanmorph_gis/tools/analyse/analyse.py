"""The `analyse` tool."""

from typing import Unpack

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets.hypergraph import PAPER_ANGLE
from urbanmorph_gis.io.locations import local_path
from urbanmorph_gis.report.page import render
from urbanmorph_gis.report.survey import study_sections, survey_sections
from urbanmorph_gis.results.axial import WIDTH, Width
from urbanmorph_gis.results.cleaning import PROBLEMS_LAYER
from urbanmorph_gis.results.routes import NETGRAM_FIGURES, ROUTES_LAYER
from urbanmorph_gis.results.segments import SEGMENTS_LAYER
from urbanmorph_gis.results.streets import STREETS_FIGURES, STREETS_LAYER
from urbanmorph_gis.results.study import study_of
from urbanmorph_gis.results.survey import SurveyOptions, survey
from urbanmorph_gis.results.syntax import AXIAL_LAYER
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Angle, AnyMap, OptionalPolygons
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Analyse a town",
    output="folder",
    layers=[
        STREETS_LAYER,
        AXIAL_LAYER,
        SEGMENTS_LAYER,
        ROUTES_LAYER,
        Layer("blocks", "polygon", "Blocks", colour_by="area_m2", ramp="size"),
        Layer("buildings", "polygon", "Buildings"),
        PROBLEMS_LAYER,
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
    shown="source simplify buildings study_area boundary lines polygons from_axial",
)
def analyse(
    source: AnyMap,
    *,
    buildings: OptionalPolygons = None,
    zones: OptionalPolygons = None,
    title: str | None = None,
    width: Width = WIDTH,
    angle: Angle = PAPER_ANGLE,
    **reading: Unpack[SurveyOptions],
) -> Result:
    """Measure a town with every analysis, and write the layers, a summary and a report to hand on.

    Centre lines are cleaned and measured as streets, routes, axial lines, segments and blocks. A raster is
    first traced into centre lines. Polygons and walls give an axial map and its segments. An axial map is
    measured as one. The folder gets result.gpkg, summary.json and report.html. Streets near a map's edge
    look segregated, so give a map that reaches well beyond your place, and the place as --study-area.

    Args:
        source: Street centre lines; buildings, blocks or open space; walls; an axial map; or a raster.
        buildings: Building footprints, to measure their form too.
        zones: Neighbourhoods. The route structure of each is measured as well.
        title: The report's heading. By default the input's name.

    Examples:
        >>> from urbanmorph_gis import sample_path
        >>> list(analyse(sample_path()).summary)
        ['clean', 'streets', 'netgram', 'axial', 'syntax', 'angular', 'blocks', 'warnings']
    """
    with progress.collected_warnings() as warnings:
        found = survey(source, reading, buildings, zones, angle, width)
        study = found.area and study_of(found, found.area)
        layers, path = (study or found).layers(), local_path(source)
        title = title or (f"Urban form: {path.name}" if path else "Urban form")
        with progress.task("Drawing the report"):
            sections = study_sections(study) if study else survey_sections(found)
            report = render(title, list(sections), warnings=warnings)
    return Result((study or found).summary, layers=layers, report=report)
