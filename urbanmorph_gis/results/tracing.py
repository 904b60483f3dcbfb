"""A raster plan as centre lines."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import shapely
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Geometries
from urbanmorph_gis.maps.raster_plan import RasterPlan
from urbanmorph_gis.raster import regions
from urbanmorph_gis.raster.centre_lines import CentreLines, centre_lines
from urbanmorph_gis.raster.grid import Grid


@dataclass(frozen=True)
class Tracing:
    """The centre lines, the parts of the open space, the blocks, and which blocks it encloses."""

    plan: RasterPlan
    traced: CentreLines
    spaces: Geometries
    blocks: Geometries
    enclosed: Bools

    @property
    def summary(self) -> dict[str, Any]:
        return {
            "length_m": shapely.length(self.traced.lines).sum(),
            "lines": len(self.traced.lines),
            "blocks": len(self.blocks),
            "open_area_m2": shapely.area(self.spaces).sum(),
            "cell_m": self.plan.grid.cell,
        }

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        layer, lines, blocks = self.plan.inputs.layer, self.traced.lines, self.blocks
        return {
            "centre_lines": layer(
                lines, "line", {"length_m": shapely.length(lines), "width_m": self.traced.widths}
            ),
            "open_space": layer(self.spaces, "polygon", {"area_m2": shapely.area(self.spaces)}),
            "blocks": layer(blocks, "polygon", {"area_m2": shapely.area(blocks), "enclosed": self.enclosed}),
        }


def trace(plan: RasterPlan) -> Tracing:
    """Trace the open cells."""
    regions.check_detail(plan.open, plan.name)
    traced = centre_lines(
        *(_parted_at_corners(plan) if plan.by_sides else (plan.grid, plan.open, plan.valid))
    )
    with progress.task("Outlining"):
        spaces = regions.outlines(plan.grid, plan.open)
        blocks, enclosed = regions.blocks(plan.grid, plan.open, plan.valid)
    if not plan.by_sides and (at_corners := len(spaces) - ndimage.label(plan.open, regions.CORNERS_TOO)[1]):
        progress.warn(
            f"{plan.name}: {at_corners:,} pieces of open space meet others only at a cell's corner. "
            "The centre lines take them as connected."
        )
    if not len(traced.lines):
        progress.warn(f"{plan.name} has no open space long enough for a centre line. Check --open-value.")
    return Tracing(plan, traced, spaces, blocks, enclosed)


def _parted_at_corners(plan: RasterPlan) -> tuple[Grid, Bools, Bools]:
    """The plan in quarter cells, less those that meet other open space only at a corner."""
    cells, valid = (mask.repeat(2, axis=0).repeat(2, axis=1) for mask in (plan.open, plan.valid))
    pinched = regions.pinches(cells)
    cells[1:, 1:] &= ~pinched
    cells[1:, :-1] &= ~pinched
    return replace(plan.grid, cell=plan.grid.cell / 2, rows=len(cells), columns=cells.shape[1]), cells, valid
