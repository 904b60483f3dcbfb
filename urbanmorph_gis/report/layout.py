"""The report of `layout`: the best option, the leaders side by side, and why each leads."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure

from urbanmorph_gis.analysis.movement.setting import NEIGHBOURHOOD
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.experiments.layouts import WEIGHTS, standings
from urbanmorph_gis.generators.infill.plots import blocks_of
from urbanmorph_gis.maps.site_ground import footprints
from urbanmorph_gis.report import figures
from urbanmorph_gis.report.atlas import Atlas, Mark, Sheet, Theme
from urbanmorph_gis.report.charts import FAINT, INK, MUTED
from urbanmorph_gis.report.page import Fact, Picture, Section, Table, shown
from urbanmorph_gis.results.layout import Layout

_LEADERS, _LISTED = 4, 10
_BLOCK, _PLOT_EDGE, _OPEN, _OPEN_EDGE = "#f3e6c8", "#b39c6e", "#d7e8cf", "#7fae6e"
# For each score: its heading, what it is to do well, and what it is to do badly.
_SCORES = {
    "detour": ("Detour", "direct walks across the site", "the detour across the site"),
    "site_integration": ("Site's integration", "well integrated streets", "its own integration"),
    "neighbour_integration": (
        "Neighbours' integration",
        "well integrated neighbours",
        "its neighbours' integration",
    ),
    "street_m_per_ha": ("Street (m/ha)", "little street to build", "the length of its streets"),
    "walk_m": ("Walk (m)", "short walks to the places", "the walk to the places"),
    "unlikeness": ("Unlikeness", "a close likeness to the town", "its likeness to the town"),
}
_MODELS = {
    "surroundings": "The streets round the site",
    "like": "The town given",
    "default": "A plain suburb",
}


def layout_sections(found: Layout) -> list[Section]:
    """The best option on a map, the leaders, the scores and the model."""
    rows, beaten = found.table.to_dict("records"), standings(found.table).to_dict("records")
    around, best = _around(found), rows[0]
    leaders = [
        Picture(_picture(found, place, around), f"{place + 1}. {_why(rows[place], beaten[place], len(rows))}")
        for place in range(min(_LEADERS, len(rows)))
        if rows[place]["added_m"]
    ]
    facts = [
        Fact("New street", best["added_m"], f"On {found.site.ground.area.area / 1e4:,.1f} ha.", "m"),
        Fact(
            "Plots",
            len(found.plots.shapes),
            f"Each about {found.plot_width:g} by {found.plot_depth:g} m, in {len(found.blocks):,} blocks.",
        ),
        Fact("Cut streets carried on", 100 * best["carried"], "Of those that end at the site or in it.", "%"),
        Fact(
            "Detour across the site",
            best["detour"],
            f"The walk over the straight line. Without new streets: {shown(found.before['detour'])}.",
        ),
    ]
    caveat = (
        "This is a sketch of streets and plots. It knows nothing of slopes, drainage, ownership or "
        "traffic. The map's menu also shows where streets recur: a line that most options take is set by "
        "the site, not by chance."
    )
    return [
        Section(
            "The best option",
            f"{_why(best, beaten[0], len(rows))}\n\n{caveat}",
            facts=facts,
            atlas=_atlas(found, around),
        ),
        Section(
            "The leaders in their setting",
            "Old and new streets are drawn alike. The site's blocks are tinted.",
            pictures=leaders,
        ),
        _scores(found, rows, list(beaten[0])),
        _likeness(found, best),
    ]


def _why(row: Mapping[Any, Any], beaten: Mapping[Any, float], count: int) -> str:
    def told(name: str, words: int) -> str:
        return f"{_SCORES[name][words]} ({shown(row[name])}, ahead of {beaten[name]:.0%} of the others)"

    if count == 1:
        return "Only one option was grown, so there is no ranking."
    order = sorted((name for name in beaten if np.isfinite(row[name])), key=lambda name: -beaten[name])
    strong = [told(name, 1) for name in order[:2] if beaten[name] > 0.5]
    leads = f"offers {' and '.join(strong)}" if strong else "stands out in nothing"
    return f"Option {row['option']} {leads}. Its weakest point is {told(order[-1], 2)}."


def _around(found: Layout) -> shapely.Polygon:
    """The site and as much of the town as shows its manner."""
    west, south, east, north = found.site.outline.bounds
    margin = max(east - west, north - south) / 3 + 80
    return shapely.box(west - margin, south - margin, east + margin, north + margin)


def _within(shapes: Geometries, box: shapely.Polygon) -> Geometries:
    clipped = shapely.clip_by_rect(shapely.make_valid(shapes[shapely.intersects(box, shapes)]), *box.bounds)
    return np.asarray(clipped[~shapely.is_empty(clipped)])


def _picture(found: Layout, place: int, box: shapely.Polygon) -> Figure:
    site, new = found.site, found.ranked(place).lines
    figure, axes = figures.new_map(np.array([box]))
    for polygons, colour in (
        (shapely.get_parts(site.excluded), _OPEN),
        (blocks_of(new, site.ground), _BLOCK),
        (_within(footprints(site.given), box), FAINT),
    ):
        figures.draw_polygons(axes, polygons[shapely.area(polygons) > 0], colour)
    if place == 0:
        figures.draw_lines(axes, shapely.boundary(found.plots.shapes), colour=_PLOT_EDGE, width=0.3)
    figures.draw_lines(axes, np.append(_within(site.town.lines, box), new), width=1.1)
    return figure


def _atlas(found: Layout, box: shapely.Polygon) -> Atlas:
    site, plots, (cells, share) = found.site, found.plots, found.recurrence
    wider = box.buffer(found.radius / 2, join_style="mitre")
    sizes = ("Small", "Large")
    sheets = [
        Sheet(
            plots.shapes,
            [
                Theme(
                    "Plot area (m²)", shapely.area(plots.shapes), "The plots of the best option.", ends=sizes
                )
            ],
        ),
        Sheet(
            found.blocks,
            [
                Theme(
                    "Block area (m²)",
                    shapely.area(found.blocks),
                    "Its blocks, between the kerbs.",
                    ends=sizes,
                )
            ],
        ),
        Sheet(
            cells,
            [
                Theme(
                    "Options with a street here (%)",
                    100 * share,
                    "Where streets recur among all the options.",
                    ends=("Few", "Most"),
                )
            ],
        ),
    ]
    marks = [
        Mark("Site", shapely.get_parts(site.outline.boundary), MUTED, 1.5, dashed=True, beneath=True),
        Mark("Excluded land", shapely.get_parts(site.excluded.boundary), _OPEN_EDGE, 2, beneath=True),
        Mark("Existing streets", _within(site.town.lines, wider), MUTED, 2),
        Mark("New streets", found.ranked(0).lines, INK, 2.5),
    ]
    corners = shapely.get_coordinates(site.outline.envelope)
    return Atlas(
        [one for one in sheets if len(one.shapes)], marks, _within(footprints(site.given), wider), corners
    )


def _scores(found: Layout, rows: list[dict[Any, Any]], names: list[Any]) -> Section:
    text = (
        "Detour is the mean walk between junctions on opposite sides of the site, over the straight line. "
        f"Integration is NAIN within {found.radius:g} m, averaged by length over the new streets, and over "
        f"the old ones within {NEIGHBOURHOOD:g} m of the site. Unlikeness is 0 where street length, block "
        "size and junctions all match the model.\n\nAn option's score is the share of the other options "
        f"that it beats, averaged over these columns. Unlikeness counts {abs(WEIGHTS['unlikeness']):g} "
        "times. To weigh them otherwise, sort options.csv."
    )
    listed = [
        (f"Option {row['option']}", row["score"], *(row[name] for name in names)) for row in rows[:_LISTED]
    ]
    listed.append(("No new streets", None, *(found.before.get(name) for name in names)))
    header = ("", "Score", *(_SCORES[name][0] for name in names))
    return Section(
        "Scores",
        text,
        tables=[Table(f"The first {len(listed) - 1} of {len(rows):,} options.", header, listed, [0])],
    )


def _likeness(found: Layout, best: Mapping[Any, Any]) -> Section:
    model = vars(found.site.ground.character)
    rows = [
        (label, scale * model[name], scale * best[name])
        for label, name, scale in (
            ("Street per hectare (m)", "street_m_per_ha", 1),
            ("Median block, between centre lines (m²)", "block_area_m2", 1),
            ("Crossroads (% of junctions and dead ends)", "crossroads", 100),
            ("Dead ends (%)", "dead_ends", 100),
        )
    ]
    header = ("", _MODELS[found.site.model], "The best option")
    return Section("Likeness", tables=[Table("What was aimed at, and what was built.", header, rows)])
