"""The `axial` tool."""

from typing import Annotated, Literal

from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import (
    AnyMap,
    Crossings,
    Crs,
    Encoding,
    LayerName,
    Metres,
    Option,
    OptionalPolygons,
    Overwrite,
    Plot,
    Seed,
    Snap,
)
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools._cell_options import BandName, OpenValue, PixelSize, Threshold

DEFAULT_WIDTH = 15.0
DEFAULT_COVERAGE = 99.0


@tool(
    "Draw an axial map",
    group="Space syntax",
    layers=[
        Layer("axial", "line", "Axial lines", colour_by="length_m"),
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
)
def axial(
    source: AnyMap,
    *,
    polygons: Literal["solid", "open"] = "solid",
    boundary: OptionalPolygons = None,
    width: Metres = DEFAULT_WIDTH,
    gap: Annotated[float | None, Option(unit="m", minimum=0, maximum=10_000)] = None,
    coverage: Annotated[float, Option(unit="%", minimum=50, maximum=100, advanced=True)] = DEFAULT_COVERAGE,
    snap: Snap = 0.1,
    crossings: Crossings = "bridge",
    open_value: OpenValue = None,
    threshold: Threshold = None,
    diagonals: Annotated[bool, Option(advanced=True)] = False,
    min_area: Annotated[float, Option(unit="m²", minimum=0, advanced=True)] = 0.0,
    cell: PixelSize = None,
    band: BandName = None,
    seed: Seed = 0,
    plot: Plot = None,
    overwrite: Overwrite = False,
    layer: LayerName = None,
    encoding: Encoding = None,
    crs: Crs = None,
) -> Result:
    """Draw the fewest and longest straight lines through a town, from polygons, a raster or centre lines.

    From polygons or a raster, the lines lie in open space, connect wherever it does, close a ring round
    every block and can be seen from 99% of it. From centre lines, they follow the streets within a width,
    and bridges become unlinks. The result is ready for `syntax`. The summary fits a power law to the rank
    order of the lines' lengths.

    Args:
        source: Buildings, blocks or open space; a raster of open cells; or street centre lines.
        polygons: Whether polygons are buildings or blocks (solid), or the space between them (open).
        boundary: The study area. By default buildings get an outline 10 m beyond the outermost ones.
        width: For centre lines: how wide a strip one line stands for. Bends and carriageways that fit
            within it become one line.
        gap: For solid polygons: close gaps narrower than this. By default 1 m; 0 keeps every gap.
        coverage: For polygons and rasters: how much of the open space must see a line. Raise it to draw
            the small yards and dead ends too.
        diagonals: For a raster: open cells that touch only at a corner are connected.
        min_area: For a raster: first remove specks smaller than this, open or solid.
        plot: Draw the rank-order plot and the range graph in this PNG, SVG or PDF file.

    Examples:
        >>> import geopandas, shapely
        >>> blocks = [shapely.box(x, y, x + 80, y + 80) for x in (0, 90) for y in (0, 90)]
        >>> axial(geopandas.GeoSeries(blocks), crs="none").summary["lines"]
        6
    """

    from urbanmorph_gis import progress
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.io.locations import is_raster
    from urbanmorph_gis.tools import _axial
    from urbanmorph_gis.tools._rasters import read_plan
    from urbanmorph_gis.tools._streets import clean_streets

    inputs = Inputs(crs=crs, encoding=encoding)
    if is_raster(source):
        plan = read_plan(inputs, source, open_value=open_value, threshold=threshold, band=band, cell=cell)
        site = _axial.read_boundary(inputs, boundary)
        result = _axial.from_plan(
            inputs, plan, site, diagonals=diagonals, min_area=min_area, coverage=coverage, seed=seed
        )
    else:
        features = inputs.read(source, "line", "polygon", layer=layer)
        site = _axial.read_boundary(inputs, boundary)
        if features.kind == "polygon":
            result = _axial.from_polygons(
                inputs, features, site, solid=polygons == "solid", gap=gap, coverage=coverage, seed=seed
            )
        else:
            town = clean_streets(inputs, _axial.clipped(features, site), snap=snap, crossings=crossings)
            result = _axial.from_streets(town, width=width)

    kind = result.summary["drawn_from"]
    for option, given, kinds in (
        ("width", width != DEFAULT_WIDTH, ["centre_lines"]),
        ("crossings", crossings != "bridge", ["centre_lines"]),
        ("polygons", polygons != "solid", ["open_polygons"]),
        ("gap", gap is not None, ["solid_polygons"]),
        ("coverage", coverage != DEFAULT_COVERAGE, ["solid_polygons", "open_polygons", "raster"]),
        ("diagonals", diagonals, ["raster"]),
        ("min-area", min_area > 0, ["raster"]),
        ("cell", cell is not None, ["raster"]),
    ):
        if given and kind not in kinds:
            progress.warn(f"--{option} has no effect on a map drawn from {kind.replace('_', ' ')}.")
    if plot is not None:
        from urbanmorph_gis.report.axial import fit_figure
        from urbanmorph_gis.report.figures import plot_file

        figure = fit_figure(result["axial"]["length_m"].to_numpy())
        result.files["plot"] = plot_file(figure, plot)
    return result
