"""Small helpers on polygons and lines."""

import numpy as np
import shapely

from urbanmorph_gis.arrays import Geometries


def polygons_in(geometries: Geometries | shapely.Geometry) -> Geometries:
    """The parts that have an area."""
    parts = shapely.get_parts(shapely.get_parts(geometries))
    return np.asarray(parts[shapely.area(parts) > 0])


def usual_width(space: Geometries) -> float:
    """That of the usual street or room: twice the area over the length of wall."""
    return float(2 * shapely.area(space).sum() / shapely.length(space).sum())


def merged_lines(lines: Geometries) -> Geometries:
    """Whole runs from junction to junction, in an order that the input's does not decide."""
    if not len(lines):
        return lines
    whole = shapely.line_merge(shapely.multilinestrings(lines))
    return np.asarray(shapely.get_parts(shapely.normalize(whole)))
