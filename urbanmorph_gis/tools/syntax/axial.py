"""The `axial` tool."""

from typing import Annotated, Literal, Unpack

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.maps.plan import PlanOptions, read_plan, warn_of_idle_options
from urbanmorph_gis.maps.raster_plan import RasterPlan
from urbanmorph_gis.results.axial import COVERAGE, WIDTH, Width, from_polygons, from_raster, from_streets
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import AnyMap, Overwrite, Plot, Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Draw an axial map",
    layers=[
        Layer("axial", "line", "Axial lines", colour_by="length_m", ramp="size"),
        Layer("unlinks", "point", "Unlinks"),
        Layer("open_space", "polygon", "Open space"),
    ],
    figures={
        "lines": "Axial lines",
        "length_m": "Length (m)",
        "unlinks": "Unlinks",
        "alpha": "Alpha (long lines)",
        "z_alpha": "Z-alpha (all lines)",
    },
    shown="source simplify width boundary lines polygons start streets",
)
def axial(
    source: AnyMap,
    *,
    width: Width = WIDTH,
    coverage: Annotated[float, Option(unit="%", minimum=50, maximum=100, advanced=True)] = COVERAGE,
    diagonals: Annotated[bool, Option(advanced=True)] = False,
    extractor: Annotated[Literal["fewest", "rays"], Option(advanced=True)] = "fewest",
    seed: Seed = 0,
    plot: Plot = None,
    overwrite: Overwrite = False,
    **reading: Unpack[PlanOptions],
) -> Result:
    """Draw the fewest and longest straight lines through a town, from a plan or from centre lines.

    From polygons, walls or a raster, the lines lie in open space, connect wherever it does, close a ring
    round every block and can be seen from 99% of it. From centre lines, they follow the streets within a
    width, and bridges become unlinks. The result is ready for `syntax`. The summary fits a power law to the
    rank order of the lines' lengths.

    Args:
        source: Buildings, blocks or open space; walls; a raster of open cells; or street centre lines.
        boundary: The outline of the plan. By default buildings get an outline 10 m beyond the outermost ones.
        coverage: For polygons and rasters: how much of the open space must see a line. Raise it to draw
            the small yards and dead ends too.
        diagonals: For a raster: open cells that touch only at a corner are connected.
        extractor: For a raster: search for the fewest lines, or take the longest rays as Rezayan and others
            (2010) do. Their method gives more lines, and does not ensure rings.
        plot: Draw the rank-order plot and the range graph in this PNG, SVG or PDF file.

    Examples:
        >>> import geopandas, shapely
        >>> blocks = [shapely.box(x, y, x + 80, y + 80) for x in (0, 90) for y in (0, 90)]
        >>> axial(geopandas.GeoSeries(blocks), crs="none").summary["lines"]
        6
    """
    plan = read_plan(source, reading)
    if isinstance(plan, RasterPlan):
        found = from_raster(plan, rays=extractor == "rays", diagonals=diagonals, coverage=coverage, seed=seed)
    elif extractor == "rays":
        raise InputError(
            f"--extractor rays works on cells, and {plan.features.name} is not a raster. "
            "Run `rasterise` on it first, or use --extractor fewest."
        )
    elif plan.polygons is not None:
        found = from_polygons(plan, coverage=coverage, seed=seed)
    else:
        found = from_streets(plan.streets(reading), width)

    given = {"width": width != WIDTH, "coverage": coverage != COVERAGE, "cell": reading["cell"] is not None}
    warn_of_idle_options(found.details["drawn_from"], reading, diagonals=diagonals, **given)
    if extractor == "rays" and coverage != COVERAGE:
        progress.warn("--coverage has no effect with --extractor rays.")
    result = Result(found.summary, layers=found.layers())
    if plot is not None:
        from urbanmorph_gis.report.plots import plot_of  # noqa: PLC0415 (matplotlib is slow to load)

        result.files["plot"] = plot_of(found, plot)
    return result
