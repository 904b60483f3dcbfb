"""Every analysis that a plan allows."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Annotated, Any

import geopandas as gpd

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.grown import grown_in
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.maps.axial import (
    AxialMap,
    AxialOptions,
    UnlinkOptions,
    link_axial,
    own_unlinks,
    unlinks_field,
    with_unlinks,
)
from urbanmorph_gis.maps.likeness import looks_axial
from urbanmorph_gis.maps.plan import Plan, PlanOptions, read_plan
from urbanmorph_gis.maps.raster_plan import RasterPlan
from urbanmorph_gis.maps.segments import STUBS, SegmentMap, axial_segments, street_segments
from urbanmorph_gis.maps.streets import StreetMap, StreetOptions, clean_streets, warn_of_street_options
from urbanmorph_gis.maps.study_area import StudyArea, inside_boundary, read_study_area
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.regions import without_pinholes
from urbanmorph_gis.results.axial import AxialDrawing, from_polygons, from_raster, from_streets
from urbanmorph_gis.results.built_form import Forms, block_forms, building_forms
from urbanmorph_gis.results.cleaning import cleaning_layers, cleaning_summary
from urbanmorph_gis.results.routes import TownRoutes, town_routes
from urbanmorph_gis.results.segments import SEGMENT_RADII, SegmentAnalysis, segment_analysis
from urbanmorph_gis.results.streets import TownStreets, town_streets
from urbanmorph_gis.results.syntax import AXIAL_RADII, AxialAnalysis, axial_analysis
from urbanmorph_gis.results.tracing import Tracing, trace
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.signatures import defaults

# Radius n costs the square of the map. Up to these sizes it takes seconds; past them it is sampled.
ORIGINS = 1000
MOST_LINES_AT_RADIUS_N = 40_000
MOST_SEGMENTS_AT_RADIUS_N = 6_000


@dataclass
class Survey:
    """What each analysis found; None for those that the plan does not allow."""

    inputs: Inputs
    footprints: Features | None
    area: StudyArea | None = None
    tracing: Tracing | None = None
    streets: TownStreets | None = None
    routes: TownRoutes | None = None
    drawing: AxialDrawing | None = None
    syntax: AxialAnalysis | None = None
    angular: SegmentAnalysis | None = None
    blocks: Forms | None = None
    buildings: Forms | None = None

    @property
    def summary(self) -> dict[str, Any]:
        """A section for each analysis, under its tool's name."""
        sections = {
            "vectorise": self.tracing and self.tracing.summary,
            "clean": self.streets and cleaning_summary(self.streets.town),
            "streets": self.streets and self.streets.summary,
            "netgram": self.routes and self.routes.summary,
            "axial": self.drawing and self.drawing.summary,
            "syntax": self.syntax and self.syntax.summary,
            "angular": self.angular and self.angular.summary,
            "blocks": self.blocks and self.blocks.summary,
            "buildings": self.buildings and self.buildings.summary,
        }
        return {name: section for name, section in sections.items() if section}

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """Where two analyses give a layer of one name, the later one has added to the earlier's."""
        layers = {}
        if streets := self.streets:
            layers = streets.layers() | cleaning_layers(streets.town, street_id=streets.found.of_edge)
        for found in (self.routes, self.drawing, self.syntax, self.angular):
            layers |= found.layers() if found else {}
        if self.blocks:
            layers["blocks"] = self.inputs.layer(self.blocks.shapes, "polygon", self.blocks.columns)
        if self.footprints and self.buildings:
            layers["buildings"] = self.inputs.in_input_crs(
                self.footprints.with_columns(self.buildings.columns)
            )
        return layers


class SurveyOptions(PlanOptions, UnlinkOptions, total=False):
    study_area: Annotated[
        Source | None,
        Option(
            "vector",
            geometry=("polygon",),
            label="Study area to report on",
            help="Measure the whole map, and report only on this part of it, so that the streets round it "
            "count.",
        ),
    ]
    from_axial: Annotated[
        bool,
        Option(
            default=False,
            help="Measure the lines as an axial map. One that is drawn in the usual way is recognised.",
            advanced=True,
        ),
    ]


def survey(
    source: Source,
    options: SurveyOptions,
    buildings: Source | None,
    zones: Source | None,
    angle: float,
    width: float,
) -> Survey:
    """Run the analyses. A raster's centre lines are its streets, and its open cells give its axial map."""
    plan = read_plan(source, options, prefer="axial" if options["from_axial"] else "streets")
    if buildings is None and options["layer"] is None and (grown := grown_in(source)):
        buildings = grown.part("buildings")
    footprints = None if buildings is None else plan.inputs.read(buildings, "polygon", prefer="buildings")
    found, town = Survey(plan.inputs, footprints and inside_boundary(footprints, plan.boundary)), None
    if options["study_area"] is not None:
        found.area = read_study_area(plan.inputs, options["study_area"])
    axial = _axial_map(source, plan, options)
    if isinstance(plan, RasterPlan):
        plan = _tidied(plan)
        found.tracing = trace(plan)
        town = _traced_streets(found.tracing, options)
    elif plan.polygons is not None:
        found.drawing = from_polygons(plan)
    elif axial is None:
        town = plan.streets(options)
    if town:
        found.routes, found.streets = town_routes(town, angle, zones), town_streets(town, angle)
    elif zones is not None:
        progress.warn("--zones needs street centre lines, and has no effect here.")
    if found.tracing or not town:
        warn_of_street_options(options, "a plan, a raster or an axial map")
    if options["gap"] is not None and town:
        progress.warn("--gap has no effect on centre lines or a raster.")
    with _optional("axial map"):
        if isinstance(plan, RasterPlan):
            found.drawing = from_raster(plan)
        elif town:
            found.drawing = from_streets(town, width)
    if axial:
        found.syntax = _syntax(axial)
    elif found.drawing:
        with _optional("axial analysis"):
            found.syntax = _syntax(link_axial(plan.inputs, *found.drawing.features, defaults(AxialOptions)))
    with _optional("angular analysis"):
        if town:
            found.angular = _angular(street_segments(replace(town, features=_bare(town.features))))
        elif found.syntax and not found.tracing:
            axial = found.syntax.axial
            found.angular = _angular(axial_segments(replace(axial, features=_bare(axial.features)), STUBS))
    if town:
        with progress.task("Finding blocks"):
            found.blocks = block_forms(town.lines, footprints, found.area)
    if found.footprints:
        found.footprints, round_it = (
            found.area.parted(found.footprints) if found.area else (found.footprints, None)
        )
        found.buildings = building_forms(found.footprints, round_it)
    return found


def _axial_map(source: Source, plan: Plan, options: SurveyOptions) -> AxialMap | None:
    """The plan's own lines, linked, if they are an axial map."""
    said = options["from_axial"] or options["unlinks"] is not None
    if isinstance(plan, RasterPlan) or plan.polygons is not None:
        if said:
            raise InputError(
                "--from-axial and --unlinks are for axial lines, not for a plan. Leave them out."
            )
        return None
    features = plan.features
    if not said:
        has_unlinks = bool(unlinks_field(features) or own_unlinks(source, features) is not None)
        if options["lines"] or not looks_axial(features.geometries, has_unlinks=has_unlinks):
            return None
        if options["crossings"] == "join":
            progress.warn(
                f"{features.name} looks like an axial map, but with --crossings join it is read as streets, "
                "and no unlink applies. To measure it as an axial map, pass --from-axial."
            )
            return None
        progress.warn(
            f"{features.name} is measured as an axial map, as by `syntax` and `angular` with --from-axial. "
            "If the lines are street centre lines, pass --lines streets."
        )
    linking = defaults(AxialOptions, gap=options["gap"] or 0.0)
    linking.update({"unlinks": options["unlinks"], "unlink_distance": options["unlink_distance"]})
    features = inside_boundary(features, plan.boundary)
    if not len(features.geometries):
        raise InputError(
            f"None of {features.name} lies inside the boundary. Check the two files and their CRS."
        )
    return with_unlinks(source, plan.inputs, features, linking)


def _tidied(plan: RasterPlan) -> RasterPlan:
    inside = plan.valid if plan.boundary is None else burn.polygons(plan.grid, plan.boundary)
    valid = plan.valid & inside
    cells = plan.open & inside if plan.by_sides else without_pinholes(plan.open & inside, valid)
    return replace(plan, open=cells, valid=valid, boundary=None)


def _traced_streets(tracing: Tracing, options: StreetOptions) -> StreetMap | None:
    inputs, traced = tracing.plan.inputs, tracing.traced
    if not len(traced.lines):
        return None
    features = inputs.drawn(tracing.plan.name, traced.lines, "line", {"width_m": traced.widths})
    return clean_streets(inputs, features, defaults(StreetOptions, snap=options["snap"]))


def _syntax(axial: AxialMap) -> AxialAnalysis:
    sample = ORIGINS if len(axial.linked.lines) > MOST_LINES_AT_RADIUS_N else None
    return axial_analysis(axial, parse_radii(AXIAL_RADII, steps=True), sample=sample)


def _angular(given: SegmentMap) -> SegmentAnalysis:
    sample = ORIGINS if len(given.segments.lines) > MOST_SEGMENTS_AT_RADIUS_N else None
    return segment_analysis(given, parse_radii(SEGMENT_RADII, steps=False), sample=sample)


def _bare(features: Features) -> Features:
    """A segment can span several rows, so the input's fields are left to the edges."""
    return replace(features, table=features.table[[features.table.geometry.name]])


@contextmanager
def _optional(part: str) -> Iterator[None]:
    """A part that this map does not allow is left out with a warning, and the rest still stands."""
    try:
        yield
    except InputError as error:
        progress.warn(f"The {part} is left out. {error}")
