"""The opening of `analyse`'s report: what the town is like, in a few sentences and one large map."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.maps.names import street_names
from urbanmorph_gis.report.atlas import Atlas, Mark, Sheet, Theme
from urbanmorph_gis.report.charts import ACCENT, FAINT
from urbanmorph_gis.report.cleaning import cleaning_sheets
from urbanmorph_gis.report.page import Section
from urbanmorph_gis.report.syntax import angular_themes, syntax_themes
from urbanmorph_gis.report.words import graded, in_a_row, length_words
from urbanmorph_gis.results.study import Study
from urbanmorph_gis.results.survey import Survey

_NAMED_WITHIN = 10  # metres


def overview_section(found: Survey, study: Study | None = None) -> Section:
    """With a `study`, `found` is what lies inside it, and the surroundings are drawn in grey."""
    sheets = []
    for part, themes in ((found.angular, angular_themes), (found.syntax, syntax_themes)):
        if part:
            shapes = part.lines.geometries()
            sheets.append(Sheet(shapes, list(themes(part)), _names(found, shapes)))
    if streets := found.streets:
        distances = streets.found.distances
        turns = np.where(distances.component == streets.found.main_part, distances.to_centre, np.nan)
        meaning = (
            "Turns from the street from which the rest take fewest. A street here goes straight on at "
            "junctions."
        )
        whole_streets = [
            Theme("Turns from the centre", turns, meaning, ends=("Central", "Remote"), scale="reversed"),
            Theme(
                "Street length (m)",
                shapely.length(streets.lines),
                "How far each street goes straight on.",
                ends=("Short", "Long"),
                scale="peak",
            ),
        ]
        sheets.append(Sheet(streets.lines, whole_streets, _names(found, streets.lines)))
    if found.blocks and len(blocks := found.blocks.shapes):
        meaning = "The areas that streets enclose. Small blocks give walkers more ways to choose from."
        sheets.append(
            Sheet(
                blocks,
                [
                    Theme(
                        "Block size (ha)",
                        shapely.area(blocks) / 1e4,
                        meaning,
                        ends=("Small", "Large"),
                        scale="reversed",
                    )
                ],
            )
        )
    sheets += cleaning_sheets(streets.town) if streets and not found.tracing else []
    marks, around = [], None
    if study:
        around = shapely.get_coordinates(study.area.shape)
        outline = shapely.get_parts(study.area.shape.boundary)
        marks = [
            Mark("Surroundings", study.surroundings, FAINT, 1, beneath=True),
            Mark("Study area", outline, ACCENT, 2, dashed=True),
        ]
    atlas = Atlas(sheets, marks, _solids(found), around) if sheets else None
    text = " ".join([*_of_form(found), *_of_movement(found, sheets)])
    return Section("What the town is like", text, atlas=atlas)


def _solids(found: Survey) -> Geometries | None:
    if found.buildings:
        return found.buildings.shapes
    if found.streets or not found.drawing:
        return None
    space = shapely.multipolygons(found.drawing.space)
    return np.array([space.convex_hull.difference(space)])


def _names(found: Survey, lines: Geometries) -> Geometries:
    """Each line takes the name of the input's line that runs by it."""
    features = (
        found.streets.town.features
        if found.streets
        else found.syntax.axial.features
        if found.syntax
        else None
    )
    if features is None or not len(lines) or not (names := street_names(features.table)).any():
        return np.empty(0, object)
    # Not the middle, as other lines often cross just there.
    marks = shapely.line_interpolate_point(lines, 0.38, normalized=True)
    nearest = ties.nearest(features.geometries, marks)
    return np.where(
        shapely.dwithin(marks, features.geometries[nearest], _NAMED_WITHIN), names[features.rows[nearest]], ""
    )


def _of_form(found: Survey) -> Iterator[str]:
    if found.streets:
        summary = found.streets.summary
        organic, meshed, aligned = (summary[key] for key in ("organic_ratio", "meshedness", "anisotropy"))
        yield f"The map has {length_words(summary['length_m'])} of street."
        if None not in (organic, meshed, aligned):
            pattern = graded(
                organic,
                "mostly crossroads, as in a planned grid",
                0.5,
                "a mix of crossroads and T-junctions",
                0.8,
                "mostly T-junctions and dead ends, as in a town that grew piece by piece",
            )
            directions = graded(
                aligned, "run every way", 0.35, "favour a few directions", 0.7, "keep closely to a grid"
            )
            choice = graded(meshed, "few", 0.25, "a fair number of", 0.5, "many")
            yield (
                f"Its junctions are {pattern}. Its streets {directions}, and give walkers {choice} ways to "
                "choose between."
            )
    if found.blocks and len(found.blocks.shapes):
        # Traffic islands are many and small, and would set the plain median.
        areas = np.sort(shapely.area(found.blocks.shapes))
        typical = areas[np.searchsorted(np.cumsum(areas), areas.sum() / 2)]
        built = found.blocks.summary.get("built_share")
        covered = "" if built is None else f", and buildings cover {built:.0%} of it"
        yield (
            f"Half of the land between the streets is in blocks of at most {typical / 1e4:,.1f} "
            f"hectares{covered}."
        )


def _of_movement(found: Survey, sheets: list[Sheet]) -> Iterator[str]:
    if found.angular and len(sheets[0].names):
        lines, columns = found.angular.lines, found.angular.columns
        main = (columns["component"] == 0) & (np.array(sheets[0].names) != "")
        widest, *local = found.angular.summary["radii"]
        for column, words in (
            (f"choice_{widest}", "Routes through the town gather on"),
            *((f"integration_{radius}", f"The local centre, at {radius} m, is along") for radius in local),
        ):
            # Length counts, so that a short link at a busy junction does not lead.
            high = main & (columns[column] >= np.nanquantile(np.append(columns[column][main], 0), 0.85))
            score = (
                pd.Series((columns[column] * lines.lengths)[high])
                .groupby(np.array(sheets[0].names)[high])
                .sum()
            )
            if (score > 0).any():
                yield f"{words} {in_a_row(list(score[score > 0].round(6).nlargest(3).index))}."
    if found.syntax:
        if not found.streets:
            yield f"The plan has {found.syntax.summary['lines']:,} axial lines, its longest lines of sight."
        if (intelligibility := found.syntax.summary["intelligibility"]) is not None:
            guide = graded(intelligibility, "a poor", 0.25, "a fair", 0.55, "a good")
            yield f"What a walker sees nearby is {guide} guide to the whole."
