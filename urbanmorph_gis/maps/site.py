"""A site: what is on the ground that a generator starts from.

Each family of models takes its own view of it: `site_cells`, `site_land` and `site_district`.
All keep to the limit that `site_ground` finds.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.io.locations import is_raster
from urbanmorph_gis.io.rasters import Band, read_band
from urbanmorph_gis.maps.bands import admit_band, use_grid_frame
from urbanmorph_gis.maps.ways import wants_paths
from urbanmorph_gis.toolkit.parameters import Option

USUAL_CELL = 10.0
"""The side of a cell and of a house, in metres."""


@dataclass(frozen=True, eq=False)
class Site:
    """Whatever was given and is not empty, under its option's name.

    Attributes:
        shapes: Each input's geometries or, for a raster, its outline: in metres, in the order read.
    """

    inputs: Inputs
    vectors: Mapping[str, Features]
    bands: Mapping[str, Band]
    shapes: Mapping[str, Geometries]

    def moved(self, shapes: Mapping[str, Geometries]) -> Self:
        """The site with these shapes in place of its own."""
        shapes = {**self.shapes, **shapes}
        vectors = {
            role: replace(features, geometries=shapes[role]) for role, features in self.vectors.items()
        }
        return replace(self, vectors=vectors, shapes=shapes)

    def in_grid_frame(self) -> Self:
        """The site in the frame in which a grid is a raster of the input's CRS."""
        return self.moved(
            dict(zip(self.shapes, use_grid_frame(self.inputs, *self.shapes.values()), strict=True))
        )

    def extent_shapes(self) -> list[Geometries]:
        """What sets the size of a grid. Excluded land may be a whole sea, so it counts only when alone."""
        return [shapes for role, shapes in self.shapes.items() if role != "exclude"] or [
            self.shapes["exclude"]
        ]


def read_site(
    options: Mapping[str, Any], takes: Mapping[str, Option], *, needed: Collection[str] = ()
) -> Site:
    """Read the inputs that a model `takes`, in that order, each as its option declares it.

    The first one given sets the CRS of the results. `layer` and `where` are for the first vector one. Those
    that are `needed` may not be empty.
    """
    inputs = Inputs(crs=options["crs"], encoding=options["encoding"], units=options["units"])
    vectors, bands, shapes = {}, {}, {}
    layer, where = options["layer"], options["where"]
    for role, option in takes.items():
        if (source := options.get(role)) is None:
            continue
        if option.kind == "map" and is_raster(source):
            band = source if isinstance(source, Band) else read_band(source)
            bands[role], shapes[role] = admit_band(inputs, band, options["cell"])
            continue
        features = inputs.read(
            source,
            *option.geometry,
            layer=layer,
            where=where,
            prefer=role,
            allow_empty=role not in needed,
            paths=wants_paths(options),
        )
        layer = where = None
        if len(features.geometries):
            vectors[role], shapes[role] = features, features.geometries
            inputs.counts[role] = features.counts()
        else:
            progress.warn(f"--{role}: {features.name} is empty, and is left out.")
    if where:
        raise InputError("--where chooses rows, and no vector layer is given. Add one, or leave it out.")
    return Site(inputs, vectors, bands, shapes)
