"""Places: points, or lines and zones that each stand for one."""

from dataclasses import dataclass

import numpy as np
import shapely

from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.io.features import Features

# A line is known by one point on it. Its middle would not do, as other lines often cross just there.
_PROBE_SHARE = 0.381966


@dataclass(frozen=True, eq=False)
class Places:
    """Places in the order of their file.

    Attributes:
        points: (k, 2) in metres.
        parts: For each, the position of its first geometry in `features`.
        zones: Each one's zone, if the input is of polygons.
    """

    features: Features
    points: Floats
    parts: Ints
    zones: Geometries | None

    @property
    def rows(self) -> Ints:
        """The position of each one's row in the input."""
        return self.features.rows[self.parts]


def places_of(features: Features) -> Places:
    """A place for each point or line, or for each row of polygons however many parts it has."""
    first = np.arange(len(features.rows))
    spots, zones = features.geometries, None
    if features.kind == "line":
        spots = shapely.line_interpolate_point(spots, _PROBE_SHARE, normalized=True)
    elif features.kind == "polygon":
        _, first, row = np.unique(features.rows, return_index=True, return_inverse=True)
        zones = np.asarray(shapely.multipolygons(features.geometries, indices=row), object)
        spots = shapely.centroid(zones)
        spots = np.where(shapely.intersects(zones, spots), spots, shapely.point_on_surface(zones))
    return Places(features, shapely.get_coordinates(spots), first, zones)
