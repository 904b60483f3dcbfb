"""The report's section on what cleaning changed."""

from urbanmorph_gis.maps.streets import StreetMap
from urbanmorph_gis.report import figures
from urbanmorph_gis.report.page import Fact, Picture, Section, Table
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
_MAPPED = {
    "snapped": figures.BLUE,
    "duplicate": figures.ACCENT,
    "zero_length": "#e0a800",
    "crossing_joined": "#43b86b",
    "near_miss": "#8e44ad",
    "merged": "#16a2b8",
}


def cleaning_section(town: StreetMap) -> Section:
    """The changes, over the whole map."""
    summary, logged, pictures = cleaning_summary(town), town.cleaned.changes, []
    if mapped := [kind for kind in _MAPPED if kind in summary["problems"]]:
        figure, axes = figures.new_map(town.lines)
        figures.draw_lines(axes, town.lines, colour=figures.MUTED)
        for kind in mapped:
            x, y = logged.loc[logged.problem == kind, ["x", "y"]].to_numpy().T
            axes.scatter(x, y, 16, color=_MAPPED[kind], label=_PROBLEMS[kind][0], zorder=3)
        figure.legend(frameon=False, fontsize=8, loc="outside lower center", ncols=len(mapped))
        pictures.append(
            Picture(figure, "Where lines were moved, joined or dropped, or just miss.", wide=True)
        )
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
        pictures=pictures,
        tables=[Table("The changes, by kind.", ["Change", "What it means", "Count"], changes)],
    )
