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
from urbanmorph_gis.io.grown import Grown, grown_in
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.io.locations import is_raster
from urbanmorph_gis.io.rasters import Band, read_band
from urbanmorph_gis.maps.bands import admit_band, traced_layer, use_grid_frame
from urbanmorph_gis.maps.ways import wants_paths
from urbanmorph_gis.toolkit.parameters import Option

USUAL_CELL = 10.0
"""The side of a cell and of a house, in metres."""
_TOWN = ("streets", "buildings", "exclude", "boundary")
_STAND_INS = {"streets": "axial", "buildings": "settlements"}


@dataclass(frozen=True, eq=False)
class Site:
    """Whatever was given and is not empty, under its option's name.

    Attributes:
        shapes: Each input's geometries or, for a raster, its outline: in metres, in the order read. An input
            that is both has its outline under `<name> raster`.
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
    for role, (raster, source) in _sources(options, takes).items():
        if raster is not None:
            band = raster if isinstance(raster, Band) else read_band(raster)
            key = role if source is None else f"{role} raster"
            bands[role], shapes[key] = admit_band(inputs, band, options["cell"])
        if source is None:
            continue
        features = inputs.read(
            source,
            *takes[role].geometry,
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


def _sources(options: Mapping[str, Any], takes: Mapping[str, Option]) -> dict[str, tuple[Any, Any]]:
    """The raster and the vector source of each input. A generator's output can be both.

    Given as the streets or the buildings, it brings the rest of its town for the options that were left out.
    """
    given = {role: source for role in takes if (source := options.get(role)) is not None}
    sources: dict[str, tuple[Any, Any]] = {}
    town = cells = None
    for role, source in given.items():
        on_cells = takes[role].kind == "map" and is_raster(source)
        grown = None if options["layer"] and not on_cells and not sources else grown_in(source)
        if grown and role in _TOWN[:2]:
            if town is None:
                town, cells = grown, source if on_cells else None
            part = grown.part(role)
            sources[role] = (source if on_cells else None, part)
            if part is None and not on_cells:
                sources[role] = None, _stand_in(grown, role)
        elif on_cells:
            sources[role] = source, None
        else:
            sources[role] = None, traced_layer(source, role)
    if town:
        parts = {role: town.part(role) for role in _TOWN if role in takes and role not in given}
        if found := {role: part for role, part in parts.items() if part is not None}:
            progress.warn(
                f"{town.name} is a grown town, so these of its layers are used too: {', '.join(found)}."
            )
        for role, part in found.items():
            sources[role] = cells if role in _TOWN[:2] and takes[role].kind == "map" else None, part
    return sources


def _stand_in(town: Grown, role: str) -> Any:
    """The layer that is nearest to what a town lacks."""
    if (layer := _STAND_INS[role]) in town.layers:
        return town.read(layer)
    progress.warn(f"--{role}: {town.name} has no {role}, so it is left out.")
    return None
