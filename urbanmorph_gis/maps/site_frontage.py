"""A site for building growth, in which a house needs a road beside its cell."""

from dataclasses import replace

from scipy import ndimage

from urbanmorph_gis.arrays import Bools
from urbanmorph_gis.generators.site import CellSite
from urbanmorph_gis.io.grown import grown_in
from urbanmorph_gis.maps.site_cells import CellOptions, LaidSite
from urbanmorph_gis.raster import burn


def with_frontage(laid: LaidSite, options: CellOptions) -> CellSite:
    """Give each cell that is partly taken to what takes it, so that the roads reach the vacant cells."""
    site, cells, whole = laid.given, laid.cells, laid.whole
    buildings, streets, verges = cells.buildings | laid.taken.buildings, cells.streets, laid.taken.streets
    # The raster of an earlier run has its verges already, and its passages are to stay free spaces.
    if "streets" in site.vectors and (cells.free_spaces is None or "streets" not in site.bands):
        if laid.limit.source == "boundary":
            # A site is often drawn back from the kerb. The cells that its edge cuts bridge that gap.
            verges = verges | (ndimage.binary_dilation(verges) & ndimage.binary_dilation(whole) & ~whole)
        # A street keeps its width beyond the limit, but not over water.
        excluded = (cells.exclude & laid.inside) | laid.taken.exclude
        streets = ndimage.binary_propagation(streets, mask=streets | (verges & ~buildings & ~excluded))
    yards = _earlier_free_spaces(laid, options) if cells.free_spaces is None else cells.free_spaces
    return replace(cells, streets=streets, buildings=buildings, exclude=~cells.vacant, free_spaces=yards)


def _earlier_free_spaces(laid: LaidSite, options: CellOptions) -> Bools | None:
    """Those in the layers of a grown town, which are its doorsteps and must stay open."""
    source = options["streets"] if options["buildings"] is None else options["buildings"]
    town = None if source is None else grown_in(source)
    if town is None or "free_spaces" not in town.layers:
        return None
    spaces = laid.inputs.read(town.read("free_spaces"), "polygon", prefer="free_spaces", allow_empty=True)
    return burn.polygons(laid.cells.grid, spaces.geometries)
