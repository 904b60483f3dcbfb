"""A survey of a whole map, told for a study area inside it. No line's measures change."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.axial.shapes import polygons_in
from urbanmorph_gis.analysis.syntax.axial_measures import SYNERGY_RADIUS, r_squared
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.maps.study_area import StudyArea
from urbanmorph_gis.results.axial import AxialDrawing
from urbanmorph_gis.results.line_measures import LineMeasures
from urbanmorph_gis.results.routes import TownRoutes
from urbanmorph_gis.results.segments import SegmentAnalysis
from urbanmorph_gis.results.streets import TownStreets
from urbanmorph_gis.results.survey import Survey
from urbanmorph_gis.results.syntax import AxialAnalysis
from urbanmorph_gis.toolkit.result import plain

Measures = TypeVar("Measures", bound=LineMeasures)
# The survey itself keeps the first two to the study area. Zones are areas of their own.
_LEFT_WHOLE = ("blocks", "buildings", "zones")


@dataclass(frozen=True)
class Study:
    """`inside` has the figures and the lines to draw; the layers are rows of the `whole`, with their ids."""

    area: StudyArea
    whole: Survey
    inside: Survey
    surroundings: Geometries

    @property
    def summary(self) -> dict[str, Any]:
        """The study area's figures, and under `study_area` its size and those of the whole map."""
        own = {"area_km2": self.area.shape.area / 1e6, "whole_map": self.whole.summary}
        for name in ("vectorise", "clean", "blocks", "buildings"):
            own["whole_map"].pop(name, None)
        return {**self.inside.summary, "study_area": own}

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        inputs, layers = self.whole.inputs, self.whole.layers()
        for name, layer in layers.items():
            if name not in _LEFT_WHOLE and len(layer):
                shapes = inputs.frame.to_metres(np.asarray(layer.geometry.array, dtype=object))
                is_ground = name == "open_space"
                layers[name] = layer[
                    shapely.intersects(self.area.shape, shapes) if is_ground else self.area.holds(shapes)
                ]
        layers["study_area"] = inputs.layer(shapely.get_parts(self.area.shape), "polygon")
        return layers


def study_of(whole: Survey, area: StudyArea) -> Study:
    """Narrow each analysis to the area."""
    lines = whole.streets.town.lines if whole.streets else _measured_lines(whole)
    if not area.holds(lines).any():
        raise InputError(
            f"No street or axial line reaches into {area.name}. Check the two files and their CRS, "
            "or leave out --study-area."
        )
    inside = replace(
        whole,
        drawing=whole.drawing and _drawing(whole.drawing, area),
        syntax=whole.syntax and _syntax(whole.syntax, area),
        angular=whole.angular and _angular(whole.angular, area),
    )
    if whole.streets and whole.routes:
        inside.streets, inside.routes = _network(whole.streets, whole.routes, area)
    for radius, count in (inside.angular.summary["cut_short"] if inside.angular else {}).items():
        if count:
            progress.warn(
                f"Segments of the study area that are within {radius} m of the map's edge: {count:,}. "
                f"Their values at that radius may be too low. Give a map that reaches farther round it."
            )
    return Study(area, whole, inside, lines)


def _measured_lines(whole: Survey) -> Geometries:
    if whole.syntax:
        return whole.syntax.lines.geometries()
    return whole.drawing.lines if whole.drawing else np.empty(0, object)


def _network(streets: TownStreets, routes: TownRoutes, area: StudyArea) -> tuple[TownStreets, TownRoutes]:
    network = streets.town.network
    edges, nodes = area.holds(streets.town.lines), area.holds(shapely.points(network.nodes))
    in_streets, in_routes = (np.bincount(found.of_edge, edges) > 0 for found in (streets.found, routes.found))
    found = streets.found.within(network, in_streets, edges, nodes)
    found.summary["length_m"] = area.length_of(streets.town.lines[edges])
    return (
        replace(streets, found=found, lines=streets.lines[in_streets]),
        replace(routes, found=routes.found.within(network, in_routes, edges, nodes)),
    )


def _drawing(drawing: AxialDrawing, area: StudyArea) -> AxialDrawing | None:
    held, space = area.holds(drawing.lines), polygons_in(shapely.intersection(drawing.space, area.shape))
    unlinks = drawing.unlinks[area.holds(shapely.points(drawing.unlinks))]
    if not held.any() or not len(space):
        return None
    return replace(drawing, ends=drawing.ends[held], unlinks=unlinks, space=space)


def _narrowed(found: Measures, area: StudyArea) -> Measures | None:
    held = area.holds(found.lines.geometries())
    if not held.any():
        return None
    columns = {name: values[held] for name, values in found.columns.items()}
    return replace(found, lines=found.lines.chosen(held), columns=columns)


def _syntax(whole: AxialAnalysis, area: StudyArea) -> AxialAnalysis | None:
    if (found := _narrowed(whole, area)) is None:
        return None
    main = {
        name: values[found.columns["component"] == 0].astype(float) for name, values in found.columns.items()
    }
    overall = main.get("integration_n", main["connectivity"] * np.nan)
    figures = {
        "lines": len(found.lines),
        "intelligibility": r_squared(main["connectivity"], overall),
        "synergy": r_squared(main[f"integration_{SYNERGY_RADIUS}"], overall),
    }
    return replace(found, summary=found.summary | figures)


def _angular(whole: SegmentAnalysis, area: StudyArea) -> SegmentAnalysis | None:
    if (found := _narrowed(whole, area)) is None:
        return None
    figures = {
        "segments": len(found.lines),
        "length_m": found.lines.lengths.sum(),
        "cut_short": {
            name: int(found.columns[f"cut_short_{name}"].sum()) for name in found.summary["cut_short"]
        },
    }
    return replace(found, summary=found.summary | plain(figures))
