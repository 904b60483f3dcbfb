"""A study area: the part of a map that is reported on, after the whole has been measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from urbanmorph_gis import progress, ties
from urbanmorph_gis.arrays import Bools, Geometries
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source

# A street that runs along the border is inside, and one that only ends on it is not.
_BORDER = 0.01  # metres


@dataclass(frozen=True, eq=False)
class StudyArea:
    """A polygon in metres, and what to call it in messages."""

    name: str
    shape: shapely.Geometry

    @cached_property
    def _with_border(self) -> shapely.Geometry:
        grown = shapely.buffer(self.shape, _BORDER, join_style="mitre")
        shapely.prepare(grown)
        return grown

    def holds(self, shapes: Geometries) -> Bools:
        """Which points lie in it, which lines reach into it, and which polygons have their middle in it."""
        dimensions, marks = shapely.get_dimensions(shapes), shapes.copy()
        marks[dimensions == 2] = shapely.point_on_surface(shapes[dimensions == 2])
        held = shapely.intersects(self._with_border, marks)
        crossing = held & (dimensions == 1) & ~shapely.contains(self._with_border, marks)
        held[crossing] = (
            shapely.length(shapely.intersection(shapes[crossing], self._with_border)) > 10 * _BORDER
        )
        return np.asarray(held)

    def length_of(self, lines: Geometries) -> float:
        """How much of the lines lies in it."""
        inside = shapely.contains(self._with_border, lines)
        cut = shapely.intersection(lines[~inside], self._with_border)
        return float(shapely.length(lines[inside]).sum() + shapely.length(cut).sum())

    def parted(self, features: Features) -> tuple[Features, Features]:
        """The rows that it holds, and the others."""
        rows, shapes = features.whole_rows()
        held = self.holds(shapes)
        return features.without(rows[~held], "outside_study_area"), features.without(rows[held], "inside")


def inside_boundary(features: Features, boundary: Geometries | None) -> Features:
    """The whole rows that a plan's boundary holds."""
    if boundary is None:
        return features
    rows, shapes = features.whole_rows()
    outside = rows[~StudyArea("the boundary", ties.union(boundary)).holds(shapes)]
    if len(outside):
        progress.warn(f"{features.name}: rows outside the boundary are left out: {len(outside):,}.")
    return features.without(outside, "outside_boundary")


def read_study_area(inputs: Inputs, source: Source) -> StudyArea:
    """All the polygons of a layer, as one area."""
    features = inputs.read(source, "polygon", prefer="boundary")
    return StudyArea(features.name, ties.union(features.geometries))
