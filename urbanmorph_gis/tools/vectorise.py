"""The `vectorise` tool."""

from typing import TYPE_CHECKING, Annotated

from urbanmorph_gis import progress
from urbanmorph_gis.toolkit.declaration import Layer, tool
from urbanmorph_gis.toolkit.options import Crs, Option, RasterSource
from urbanmorph_gis.toolkit.result import Result
from urbanmorph_gis.tools._cell_options import BandName, OpenValue, PixelSize, Threshold

if TYPE_CHECKING:
    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.tools._rasters import Plan


@tool(
    "Vectorise a raster plan",
    group="Prepare data",
    layers=[
        Layer("centre_lines", "line", "Centre lines"),
        Layer("open_space", "polygon", "Open space"),
        Layer("blocks", "polygon", "Blocks"),
    ],
    figures={
        "length_m": "Length of centre lines (m)",
        "lines": "Centre lines",
        "blocks": "Blocks",
        "open_area_m2": "Open space (m²)",
        "cell_m": "Cell size (m)",
    },
)
def vectorise(
    source: RasterSource,
    *,
    open_value: OpenValue = None,
    threshold: Threshold = None,
    min_area: Annotated[float | None, Option(unit="m²", minimum=0)] = None,
    cell: PixelSize = None,
    band: BandName = None,
    crs: Crs = None,
) -> Result:
    """Turn a raster or a scanned plan into centre lines, open space and blocks.

    The centre lines run from junction to junction and carry the street's width, ready for `streets` or
    `angular`. The polygons follow the cells exactly.

    Args:
        source: A GeoTIFF, or an image with or without a world file.
        min_area: Remove specks smaller than this, open or solid: the dust and lettering of a scan. By
            default only solid specks of a few cells in much wider streets are removed.

    Examples:
        >>> from urbanmorph_gis import sample_path
        >>> list(vectorise(sample_path("streets.tif")).layers)
        ['centre_lines', 'open_space', 'blocks']
    """
    import math
    from dataclasses import replace

    from urbanmorph_gis.io.inputs import Inputs
    from urbanmorph_gis.raster.regions import without_pinholes, without_specks
    from urbanmorph_gis.tools._rasters import read_plan

    inputs = Inputs(crs=crs)
    plan = read_plan(inputs, source, open_value=open_value, threshold=threshold, band=band, cell=cell)
    if min_area is None:
        tidy = without_pinholes(plan.open, plan.valid)
    else:
        tidy = without_specks(plan.open, plan.valid, math.ceil(min_area / plan.grid.cell**2))
    return vectorise_result(inputs, replace(plan, open=tidy))


def vectorise_result(inputs: "Inputs", plan: "Plan") -> Result:
    """The layers and figures of a plan that is already read."""
    import shapely
    from scipy import ndimage

    from urbanmorph_gis.raster import regions
    from urbanmorph_gis.raster.centre_lines import centre_lines

    regions.check_detail(plan.open, plan.name)
    traced = centre_lines(plan.grid, plan.open, plan.valid)
    with progress.task("Outlining"):
        spaces = regions.outlines(plan.grid, plan.open)
        blocks, enclosed = regions.blocks(plan.grid, plan.open, plan.valid)
    if at_corners := len(spaces) - ndimage.label(plan.open, regions.CORNERS_TOO)[1]:
        progress.warn(
            f"{plan.name}: {at_corners:,} pieces of open space meet others only at a cell's corner. "
            "The centre lines take them as connected."
        )
    if not len(traced.lines):
        progress.warn(f"{plan.name} has no open space long enough for a centre line. Check --open-value.")
    lengths, areas = shapely.length(traced.lines), shapely.area(spaces)
    return Result(
        {
            "length_m": lengths.sum(),
            "lines": len(lengths),
            "blocks": len(blocks),
            "open_area_m2": areas.sum(),
            "cell_m": plan.grid.cell,
        },
        layers={
            "centre_lines": inputs.layer(
                traced.lines, "line", {"length_m": lengths, "width_m": traced.widths}
            ),
            "open_space": inputs.layer(spaces, "polygon", {"area_m2": areas}),
            "blocks": inputs.layer(
                blocks, "polygon", {"area_m2": shapely.area(blocks), "enclosed": enclosed}
            ),
        },
    )
