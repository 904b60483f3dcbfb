"""The report of `impact`: what changes, in sentences and on a map."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from urbanmorph_gis.analysis.movement.change import difference
from urbanmorph_gis.analysis.movement.overlay import AFTER, BEFORE
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.maps.names import street_names
from urbanmorph_gis.report.atlas import Atlas, Mark, Sheet, Theme
from urbanmorph_gis.report.findings import closeness_change, main_radius
from urbanmorph_gis.report.page import Section, Table
from urbanmorph_gis.report.words import radius_words
from urbanmorph_gis.results.impact import Impact
from urbanmorph_gis.toolkit.styles import ADDED, REMOVED

_MARGIN = 1000  # metres
_LARGEST_TYPICAL_FOOTPRINT = 5000  # m²


def impact_sections(found: Impact, sentences: Sequence[str]) -> list[Section]:
    """The findings, and a map of each kind of change."""
    town, shapes, themes = found.town, found.shapes, list(_themes(found))
    names = street_names(found.proposal.town.features.table)[np.where(town.kept, town.rows, 0)]
    size = np.abs(np.nan_to_num(themes[0].values))
    changed = (size > size.max() / 100) | town.altered_ends.any(axis=1)
    # Of a large town, only what the change can reach is drawn, with a margin.
    told = found.measured | np.any([np.abs(one.values) > 0 for one in themes], axis=0)
    drawn = town.kept
    if told.any():
        drawn = drawn & town.lines.within_box(shapely.total_bounds(shapes[told]), _MARGIN)
    atlas = Atlas(
        [
            Sheet(
                shapes[drawn],
                [replace(one, values=one.values[drawn]) for one in themes],
                names[drawn],
            )
        ],
        [
            Mark("Removed", shapes[~town.there[AFTER]], REMOVED, dashed=True),
            Mark("New", shapes[~town.there[BEFORE]], ADDED),
        ],
        _footprints(found, shapes[drawn]),
        around=town.lines.tips[changed].reshape(-1, 2) if changed.any() else None,
    )
    return [
        Section("Who gains and who loses", "\n\n".join(sentences), tables=_reach_table(found), atlas=atlas)
    ]


def _footprints(found: Impact, streets: Geometries) -> Geometries | None:
    """The origins among these streets, if they are buildings and not points or census areas."""
    origins = found.reach[BEFORE].origins if found.reach else None
    if origins is None or origins.features.kind != "polygon":
        return None
    shapes = origins.features.geometries
    if np.median(shapely.area(shapes)) > _LARGEST_TYPICAL_FOOTPRINT:
        return None
    return np.asarray(shapes[shapely.intersects(shapely.box(*shapely.total_bounds(streets)), shapes)])


def _themes(found: Impact) -> Iterator[Theme]:
    def change(
        measure: str, values: Floats, meaning: str, ends: tuple[str, str], radius: Radius | None = None
    ) -> Theme:
        within = "" if radius is None else radius_words(radius.name)
        return Theme(f"Change in {measure}", values, meaning, within, ends, "change")

    def of_streets(column: str) -> Floats:
        return np.where(found.measured, difference(*found.of_streets[column]), 0)

    passing, gain = ("Fewer", "More"), "Red streets gain passing routes, and blue ones lose them."
    for radius in dict.fromkeys([main_radius(found), *found.radii]):
        closeness = np.where(found.measured, 100 * closeness_change(found, radius), 0)
        for measure, values, meaning, ends in (
            (
                "closeness (%)",
                closeness,
                "From red streets it gets easier to walk to the others, and from blue ones harder.",
                ("Harder", "Easier"),
            ),
            ("routes that turn least", of_streets(f"choice_{radius.name}"), gain, passing),
            ("shortest routes", of_streets(f"metric_choice_{radius.name}"), gain, passing),
            (
                "integration (NAIN)",
                of_streets(f"nain_{radius.name}"),
                "Red streets come to be fewer turns from those in the radius. A closure can do that too.",
                ("Lower", "Higher"),
            ),
        ):
            yield change(measure, values, meaning, ends, radius)
    if found.reach:
        origins = found.reach[BEFORE].origins
        meaning = (
            "Walks to the nearest place move from blue streets to red ones. The unit is "
            f"{(origins.weight or 'origins') if origins else 'metres of street served'}."
        )
        for radius in found.reach[BEFORE].radii:
            yield change(
                "walks to the places",
                difference(*found.of_walks[f"flow_{radius.name}"]),
                meaning,
                passing,
                radius,
            )
    if found.footfall:
        meaning = (
            "Red streets get busier and blue ones quieter, if people go on choosing streets as they do now."
        )
        yield change(
            "predicted count", difference(*found.of_walks["predicted"]), meaning, ("Quieter", "Busier")
        )


def _reach_table(found: Impact) -> list[Table]:
    if not found.reach:
        return []
    before, after = (one.figures for one in found.reach)
    rows = [("Mean walk to the nearest place (m)", before["mean_nearest_m"], after["mean_nearest_m"])]
    for radius in found.reach[BEFORE].radii:
        key = f"covered_{radius.name}"
        rows.append((f"With a place within {radius.name} m (%)", 100 * before[key], 100 * after[key]))
    return [Table("Walks to the places.", ("", "Before", "After"), rows)]
