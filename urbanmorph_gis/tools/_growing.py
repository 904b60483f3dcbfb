"""The ground that streets grow on, and the layers that come of it: shared by the two street generators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets import topology
from urbanmorph_gis.analysis.streets.orientation import angular_density, anisotropy
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.animation import Shapes, animate
from urbanmorph_gis.generators.linework.land import Land
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.network.cleaning import clean_lines, repaired
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.tools._streets import clean_streets, levels_of

_THINNEST_WALL = 0.01
_HOUSE = 10.0  # The side of a house in the cell generators.


@dataclass(frozen=True)
class Ground:
    """Where growth starts, in metres.

    Attributes:
        features: The streets that the user gave, if any.
        lines: The starting streets as drawn; `network` is their cleaned copy.
        origin: The point that the user gave as the town's middle, if any.
    """

    inputs: Inputs
    features: Features | None
    lines: Geometries
    network: Network
    land: Land
    origin: tuple[float, float] | None
    snap: float
    crossings: str

    def street_layer(
        self, lines: Geometries, from_line: Ints, columns: Mapping[str, Any]
    ) -> gpd.GeoDataFrame:
        """A layer whose first rows are pieces of the starting lines `from_line`, and keep their fields."""
        if self.features is None:
            return self.inputs.layer(lines, "line", columns)
        rows = _rows(self.features, from_line, len(lines))
        return self.inputs.layer(lines, "line", columns, fields_of=(self.features, rows))

    def reread(self, lines: Geometries, from_line: Ints) -> Network:
        """That layer as the analyses will read it, without repeating the warnings about the input."""
        given = self.features
        levels = None if given is None else levels_of(given, _rows(given, from_line, len(lines)))
        return repaired(lines, snap=self.snap, crossings=self.crossings, levels=levels).network

    def input_counts(self) -> dict[str, Any]:
        """The summary's `input` section, if streets were given."""
        return {} if self.features is None else {"input": self.features.counts()}

    def animation(self, lines: Geometries, steps: Ints) -> bytes:
        """The GIF of these streets growing, over the land's limits."""
        margin = 0.05 * np.ptp(shapely.total_bounds(lines).reshape(2, 2), axis=0).max()
        view = shapely.total_bounds(lines) + margin * np.array([-1, -1, 1, 1])
        limits = shapely.clip_by_rect(self.land.area.boundary if self.land.bounded else self.land.area, *view)
        return animate(
            [
                Shapes(np.array([limits]), colour="#b9d3e6"),
                Shapes(lines[steps == 0], colour="#8a97a3", width=2),
                Shapes(lines[steps > 0], steps[steps > 0]),
            ]
        )


def _rows(features: Features, from_line: Ints, count: int) -> Ints:
    """The input row of each of `count` lines: the first come from starting lines, and the rest from none."""
    return np.pad(features.rows[from_line], (0, count - len(from_line)), constant_values=-1)


def read_ground(
    inputs: Inputs,
    first_streets: Floats,
    *,
    streets: Any,
    boundary: Any,
    exclude: Any,
    buildings: Any,
    origin: Sequence[float] | None,
    layer: str | None,
    snap: float,
    crossings: str,
    least: float = 1.0,
) -> Ground:
    """Read what was given. Without `streets`, start from the (n, 4) `first_streets`, drawn round 0, 0.

    Those may shrink to the share `least` of their size to fit the land.
    """
    features = None if streets is None else inputs.read(streets, "line", layer=layer, prefer="streets")
    limits = None if boundary is None else inputs.read(boundary, "polygon", prefer="boundary").geometries
    obstacles = [
        _obstacles(inputs, source, role, snap)
        for role, source in (("exclude", exclude), ("buildings", buildings))
        if source is not None
    ]
    land = Land.of(limits, np.concatenate(obstacles) if obstacles else None)
    middle = _origin(inputs, origin, on_a_map=features is not None or not land.area.is_empty)
    if features is None:
        network = clean_lines(
            land.first_streets(first_streets, middle, least), snap=snap, crossings="join"
        ).network
        return Ground(inputs, None, network.geometries(), network, land, middle, snap, crossings)
    if land.bounded and not shapely.intersects(land.area, features.geometries).any():
        raise InputError(
            f"No street of {features.name} reaches the buildable land, so nothing there could be linked. "
            "Give a --boundary that touches a street."
        )
    network = clean_streets(inputs, features, snap=snap, crossings=crossings).network
    return Ground(inputs, features, features.geometries, network, land, middle, snap, crossings)


def _obstacles(inputs: Inputs, source: Any, role: str, snap: float) -> Geometries:
    """Polygons to keep out of. A line is a thin wall, and a point a square house."""
    kinds = ("polygon", "line" if role == "exclude" else "point")
    features = inputs.read(source, *kinds, prefer=role, allow_empty=True)
    if not len(features.geometries):
        progress.warn(f"--{role}: {features.name} is empty, so it keeps no land free.")
    if features.kind == "polygon":
        return features.geometries
    reach = max(snap, _THINNEST_WALL / 2) if features.kind == "line" else _HOUSE / 2
    return np.asarray(shapely.buffer(features.geometries, reach, cap_style="square", join_style="bevel"))


def _origin(inputs: Inputs, origin: Sequence[float] | None, *, on_a_map: bool) -> tuple[float, float] | None:
    stated = None if on_a_map else inputs.crs_of(None)
    if origin is None:
        if stated is not None and inputs.frame.crs is None:
            raise InputError(f"Say where the town lies in {stated.name}: give --origin X,Y.")
        return None
    if stated is not None:
        inputs.admit(shapely.points([origin]), stated, "--origin")
    x, y = inputs.point(origin, "--origin").tolist()
    return x, y


def form_of(network: Network) -> dict[str, Any]:
    """The figures of `streets` that take no time to find."""
    return {
        "length_m": network.lengths.sum(),
        "organic_ratio": topology.organic_ratio(network),
        "meshedness": topology.meshedness(network),
        "anisotropy": anisotropy(angular_density(network)),
    }
