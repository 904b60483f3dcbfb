"""The `layout` tool."""

from typing import Annotated, Unpack

from urbanmorph_gis import progress
from urbanmorph_gis.experiments.layouts import grow_options
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.development import SITE, DevelopmentOptions, read_development
from urbanmorph_gis.maps.trip_ends import OptionalDestinations, read_destinations
from urbanmorph_gis.report.layout import layout_sections
from urbanmorph_gis.report.page import render
from urbanmorph_gis.results.layout import Layout
from urbanmorph_gis.results.surroundings import SITE_LAYERS
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Lines, Seed, Workers
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Lay out a site",
    output="folder",
    layers=[
        Layer("streets", "line", "Streets of the best option", colour_by="step", ramp="growth"),
        Layer("plots", "polygon", "Plots", colour_by="area_m2", ramp="size"),
        Layer("blocks", "polygon", "Blocks", colour_by="area_m2", ramp="size"),
        Layer("recurrence", "polygon", "Where streets recur", colour_by="share", ramp="size"),
        Layer("option_streets", "line", "Streets of every option", colour_by="rank", ramp="red-blue"),
        *SITE_LAYERS,
    ],
    figures={"best": "Best option", "added_m": "Street added (m)", "blocks": "Blocks", "plots": "Plots"},
    shown="source site like buildings exclude to options plot_width plot_depth ways",
)
def layout(
    source: Lines,
    *,
    site: Annotated[Source, SITE],
    to: OptionalDestinations = None,
    options: Annotated[int, Option(minimum=1, maximum=2000, label="Options to grow")] = 50,
    plot_width: Annotated[float, Option(unit="m", minimum=3, maximum=1000)] = 12,
    plot_depth: Annotated[float, Option(unit="m", minimum=3, maximum=1000)] = 30,
    radius: Annotated[float, Option(unit="m", minimum=100, maximum=10_000)] = 800,
    seed: Seed = 0,
    workers: Workers = None,
    **reading: Unpack[DevelopmentOptions],
) -> Result:
    """Fill a site with streets, blocks and plots in the manner of the town round it, and rank the options.

    The streets that reach the site carry on into it, the important ones right through, and new ones fill the
    rest. Many options are grown, and each is scored as by `impact`. The report shows the leaders side by
    side, and says why each leads.

    Args:
        source: The town's streets. Any that are inside the site are kept.
        to: Schools, shops or stops. Options with a shorter walk to the nearest rank higher.
        options: How many layouts to grow and score.
        plot_width: The frontage of a plot. Each side of a block is shared evenly, so it varies a little.
        plot_depth: How far back a plot reaches, if its block has room.
        radius: How many metres out integration is measured.
        workers: How many cores to use. By default, all. It does not change the result.

    Examples:
        >>> import geopandas, shapely
        >>> road = geopandas.GeoSeries([shapely.LineString([(-100, 0), (400, 0)])])
        >>> field = geopandas.GeoSeries([shapely.box(0, 0, 300, 200)])
        >>> result = layout(road, site=field, block_area=6000, options=3)
        >>> list(result.options["rank"]), bool(result.plots.within(field[0].buffer(0.01)).all())
        ([1, 2, 3], True)
    """
    with progress.collected_warnings() as warnings:
        land = read_development(source, site, reading)
        places = read_destinations(land.town.inputs, to, None)
        grown = grow_options(land, options, radius, None if places is None else places.points, seed, workers)
        found = Layout(land, *grown, radius, plot_width, plot_depth)
        layers = found.layers()
    report = render("Layouts for the site", layout_sections(found), warnings=warnings)
    return Result(found.summary(), layers=layers, tables={"options": found.table}, report=report)
