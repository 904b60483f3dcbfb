"""The `vectorise` tool."""

import math
from dataclasses import replace
from typing import Annotated, Unpack

from urbanmorph_gis.maps.raster_plan import RasterOptions, read_raster_plan
from urbanmorph_gis.raster.regions import without_pinholes, without_specks
from urbanmorph_gis.results.tracing import trace
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import RasterSource
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Vectorise a raster plan",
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
    min_area: Annotated[float | None, Option(unit="m²", minimum=0)] = None,
    **reading: Unpack[RasterOptions],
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
    plan = read_raster_plan(source, reading)
    if min_area is None:
        tidy = without_pinholes(plan.open, plan.valid)
    else:
        tidy = without_specks(plan.open, plan.valid, math.ceil(min_area / plan.grid.cell**2))
    found = trace(replace(plan, open=tidy))
    return Result(found.summary, layers=found.layers())
