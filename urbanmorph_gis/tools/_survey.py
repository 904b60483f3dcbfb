"""The analyses that `analyse` runs on each kind of input, gathered into one result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.built_form import street_blocks
from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.raster.regions import without_pinholes
from urbanmorph_gis.report import page
from urbanmorph_gis.report.axial import axial_section
from urbanmorph_gis.report.built_form import built_form_section
from urbanmorph_gis.report.cleaning import cleaning_section
from urbanmorph_gis.report.routes import routes_section
from urbanmorph_gis.report.streets import streets_section, towns_section
from urbanmorph_gis.report.syntax import angular_section, syntax_section
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools import _axial
from urbanmorph_gis.tools._built_form import blocks_result, buildings_result
from urbanmorph_gis.tools._rasters import Plan
from urbanmorph_gis.tools._segments import SegmentMap, angular_result, axial_segments, street_segments
from urbanmorph_gis.tools._streets import StreetMap, clean_streets
from urbanmorph_gis.tools._syntax import read_axial
from urbanmorph_gis.tools.clean import clean_result
from urbanmorph_gis.tools.netgram import netgram_result
from urbanmorph_gis.tools.streets import streets_result
from urbanmorph_gis.tools.syntax import syntax
from urbanmorph_gis.tools.vectorise import vectorise_result

# Radius n costs the square of the map. Up to these sizes it takes seconds.
MOST_LINES_AT_RADIUS_N = 40_000
MOST_SEGMENTS_AT_RADIUS_N = 6_000
_WALKING_METRES = 800


class Survey:
    """The results of each analysis, under its tool's name."""

    def __init__(self, inputs: Inputs, buildings: Features | None, boundary: Geometries | None) -> None:
        self._inputs, self._buildings, self._boundary = inputs, buildings, boundary
        self._results: dict[str, Result] = {}
        self._blocks: Geometries = np.empty(0, dtype=object)

    def add_streets(self, town: StreetMap, *, angle: float, zones: Any, width: float) -> None:
        """Everything that centre lines allow."""
        self._add_network(town, angle, zones)
        with _optional("axial map"):
            self._add_axial(_axial.from_streets(town, width=width))
        self._add_angular(lambda: _bare_segments(town))
        self._add_blocks(town)

    def add_plan(self, plan: Plan, *, snap: float, angle: float, zones: Any) -> None:
        """A raster's centre lines as streets, and its open cells as an axial map."""
        plan = replace(plan, open=without_pinholes(plan.open, plan.valid))
        traced = vectorise_result(self._inputs, plan)
        self._results["vectorise"] = Result(traced.summary)
        if traced.summary["lines"]:
            lines = traced["centre_lines"][["width_m", "geometry"]]
            geometries = self._in_metres(lines)
            features = Features(plan.name, lines, "line", geometries, np.arange(len(lines)), {})
            town = clean_streets(self._inputs, features, snap=snap, crossings="bridge")
            self._add_network(town, angle, zones)
            self._add_angular(lambda: _bare_segments(town))
            self._add_blocks(town)
        with _optional("axial map"):
            self._add_axial(_axial.from_plan(self._inputs, plan))

    def add_polygons(self, features: Features, *, solid: bool) -> None:
        """The axial map of the open space, and its segments."""
        drawn = _axial.from_polygons(self._inputs, features, self._boundary, solid=solid)
        self._add_axial(drawn)

        def segments() -> SegmentMap:
            inputs = Inputs(crs=self._crs)
            lines = drawn["axial"][["geometry"]]
            return axial_segments(
                inputs, read_axial(inputs, lines, None, layer=None, gap=0, unlink_distance=5), 25
            )

        self._add_angular(segments)

    def result(self, title: str, warnings: Sequence[str]) -> Result:
        """All the layers, a summary with a section for each analysis, and the report."""
        if self._buildings is not None:
            self._results["buildings"] = buildings_result(self._inputs, self._buildings)
        # Where two analyses give a layer of one name, the later one has added to the earlier's.
        layers = {name: layer for result in self._results.values() for name, layer in result.layers.items()}
        if "streets" in layers:
            layers = {"streets": layers["streets"], **layers}
        summary = {
            name: {key: value for key, value in result.summary.items() if key != "warnings"}
            for name, result in self._results.items()
        }
        with progress.task("Drawing the report"):
            report = page.render(title, list(self._sections()), warnings=warnings)
        return Result(summary, layers=layers, report=report)

    @property
    def _crs(self) -> Any:
        return self._inputs.frame.crs or "none"

    def _in_metres(self, layer: Any) -> Geometries:
        return self._inputs.frame.to_metres(np.asarray(layer.geometry.array, dtype=object))

    def _add_network(self, town: StreetMap, angle: float, zones: Any) -> None:
        routes = netgram_result(town, angle=angle, zones=zones)
        cleaned, streets = clean_result(town), streets_result(town, angle=angle, join="closure")
        nodes = {name: cleaned["edges"][name] for name in ("node_start", "node_end", "component")}
        streets.layers["edges"] = town.edge_layer({**nodes, "street_id": streets["edges"]["street_id"]})
        self._results.update(clean=cleaned, streets=streets, netgram=routes)

    def _add_axial(self, drawn: Result) -> None:
        self._results["axial"] = drawn
        small = _fits_radius_n(drawn.summary["lines"], MOST_LINES_AT_RADIUS_N, "axial lines", "syntax")
        with _optional("axial analysis"):
            self._results["syntax"] = syntax(drawn, radii=["n", 3] if small else [3], crs=self._crs)

    def _add_angular(self, segments: Callable[[], SegmentMap]) -> None:
        with _optional("angular analysis"):
            segment_map = segments()
            count = len(segment_map.segments.lines)
            small = _fits_radius_n(count, MOST_SEGMENTS_AT_RADIUS_N, "segments", "angular")
            radii = parse_radii([*["n"] * small, _WALKING_METRES], steps=False)
            self._results["angular"] = angular_result(segment_map, radii)

    def _add_blocks(self, town: StreetMap) -> None:
        with progress.task("Finding blocks"):
            self._blocks = street_blocks(town.lines)
            self._results["blocks"] = blocks_result(self._inputs, self._blocks, self._buildings)

    def _sections(self) -> Iterator[page.Section]:
        results = self._results
        if streets := results.get("streets"):
            lines = self._in_metres(streets["streets"])
            component = streets["streets"]["component"]
            main = component == component[streets.summary["centre_street"]]
            yield streets_section(
                streets.summary, lines, np.where(main, streets["streets"]["topo_distance"], np.nan)
            )
            yield towns_section(streets.summary)
            yield routes_section(results["netgram"])
        if "axial" in results:
            yield axial_section(results["axial"])
        if "syntax" in results:
            yield syntax_section(results["syntax"], self._in_metres(results["syntax"]["axial"]))
        if "angular" in results:
            yield angular_section(results["angular"], self._in_metres(results["angular"]["segments"]))
        if forms := {name: part.summary for name, part in results.items() if name in ("blocks", "buildings")}:
            buildings = self._blocks[:0] if self._buildings is None else self._buildings.geometries
            yield built_form_section(forms, self._blocks, buildings)
        if streets and "vectorise" not in results:
            problems = results["clean"]["problems"].groupby("problem")
            places = {kind: self._in_metres(rows) for kind, rows in problems}
            yield cleaning_section(results["clean"].summary, lines, places)


def _bare_segments(town: StreetMap) -> SegmentMap:
    """A segment can span several rows, so the input's fields are left to the edges."""
    table = town.features.table
    return street_segments(replace(town, features=replace(town.features, table=table[[table.geometry.name]])))


@contextmanager
def _optional(part: str) -> Iterator[None]:
    """A part that this map does not allow is left out with a warning, and the rest still stands."""
    try:
        yield
    except InputError as error:
        progress.warn(f"The {part} is left out. {error}")


def _fits_radius_n(count: int, limit: int, noun: str, tool: str) -> bool:
    if count > limit:
        progress.warn(f"With {count:,} {noun}, radius n is left out to save time. `{tool}` computes it.")
    return count <= limit
