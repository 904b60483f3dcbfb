"""The report's section on what cleaning changed."""

import shapely

from urbanmorph_gis.maps.streets import StreetMap
from urbanmorph_gis.report.atlas import Sheet, Theme
from urbanmorph_gis.report.page import Fact, Section, Table
from urbanmorph_gis.results.cleaning import cleaning_summary

_PROBLEMS = {
    "split": ("Lines split", "A line was cut where another meets it."),
    "snapped": ("Ends snapped", "An end that just missed a line was moved onto it."),
    "duplicate": ("Duplicates", "A stretch that was drawn twice is kept once."),
    "zero_length": ("Pieces of no length", "A piece shorter than the snapping distance was dropped."),
    "repeated_vertex": ("Repeated vertices", "A vertex given twice in a row is kept once."),
    "crossing_joined": ("Crossings joined", "Lines that crossed were given a junction."),
    "stray_vertex": ("Stray vertices", "A vertex within the snapping distance of its neighbour was dropped."),
    "near_miss": ("Near misses", "An end stops just short of a line. It was not joined."),
    "parted": ("Crossings kept apart", "Lines that share a vertex on different levels do not meet."),
    "levels_joined": ("Levels joined", "Lines on different levels share a vertex, and meet there."),
    "tangled": ("Tangles", "Lines lie too close together here to be joined, and were left as drawn."),
    "merged": ("Edges merged", "Simplifying made these, or a part, one with another street or a junction."),
    "simplified": ("Edges moved", "Simplifying straightened these, or moved them to the middle of a street."),
    "multi_part": ("Multi-part rows", "Each part is treated as a line of its own."),
    "has_z": ("Rows with heights", "Lengths and junctions are taken on the flat."),
    "no_geometry": ("Rows with no geometry", "They are not measured."),
    "bad_coordinates": ("Rows with bad coordinates", "They are not measured."),
    "other_geometry": ("Rows that are not lines", "Points and polygons are not measured."),
}
_MAPPED = ("snapped", "duplicate", "zero_length", "crossing_joined", "near_miss", "merged")


def cleaning_sheets(town: StreetMap) -> list[Sheet]:
    """For the large map: where lines were moved, joined or dropped, or just miss."""
    changes = town.cleaned.changes[town.cleaned.changes.problem.isin(_MAPPED)]
    if changes.empty:
        return []
    meaning = (
        "Where lines were moved, joined or dropped, or just miss, and by how much. Point at one to see which."
    )
    theme = Theme("Changes by cleaning (m)", changes.metres.to_numpy(float), meaning, ends=("Small", "Large"))
    return [
        Sheet(shapely.points(changes.x, changes.y), [theme], [_PROBLEMS[kind][0] for kind in changes.problem])
    ]


def cleaning_section(town: StreetMap) -> Section:
    """The changes, over the whole map."""
    summary = cleaning_summary(town)
    changes = [(*_PROBLEMS[kind], count) for kind, count in summary["problems"].items()]
    return Section(
        "What cleaning changed",
        "Each change is a point in the problems layer, with the row it came from. The input is untouched."
        if changes
        else "Nothing: the lines already formed a clean network.",
        facts=[
            Fact("Rows measured", summary["input"]["used"], f"Of {summary['input']['rows']:,} in the input."),
            Fact("Edges", summary["edges"], f"Stretches of line between {summary['nodes']:,} nodes."),
            Fact("Separate parts", summary["components"], "Groups of streets with no way between them."),
            Fact(
                "Bridges", summary["unjoined_crossings"], "Places where lines cross without a shared vertex."
            ),
        ],
        tables=[Table("The changes, by kind.", ["Change", "What it means", "Count"], changes)],
    )
