"""Street centre lines, read and cleaned."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.errors import concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.maps.files import LayerOptions, read_main
from urbanmorph_gis.maps.levels import read_levels
from urbanmorph_gis.maps.likeness import warn_of_walls
from urbanmorph_gis.network.cleaning import Cleaned, clean_lines
from urbanmorph_gis.network.levels import Levels
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.toolkit.parameters import Option


class StreetOptions(LayerOptions, total=False):
    snap: Annotated[
        float,
        Option(
            default=0.1,
            help="Line ends this near another line are joined to it.",
            unit="m",
            minimum=0,
            advanced=True,
        ),
    ]
    crossings: Annotated[
        Literal["bridge", "join"],
        Option(
            default="bridge",
            help="Lines that cross without a shared vertex pass over each other (bridge) or meet (join).",
        ),
    ]
    levels: Annotated[
        str | None,
        Option(
            help="The fields that give each line's level or mark bridges, so that lines which pass over "
            "each other do not meet; or 'none'. By default: the usual fields, and then heights.",
            parent="source",
            advanced=True,
        ),
    ]


@dataclass(frozen=True)
class StreetMap:
    """An input's lines and the clean network made from them."""

    inputs: Inputs
    features: Features
    cleaned: Cleaned
    levels: Levels | None

    @property
    def network(self) -> Network:
        """The clean network, in metres."""
        return self.cleaned.network

    @property
    def rows(self) -> Ints:
        """For each edge, the position of its row in the input."""
        return self.features.rows[self.network.source]

    @cached_property
    def lines(self) -> Geometries:
        """The edges as LineStrings, in metres."""
        return self.network.geometries()


def read_streets(source: Source, options: StreetOptions, *, prefer: str | None = None) -> StreetMap:
    """Read centre lines and clean them."""
    inputs, features = read_main(source, options, "line", prefer=prefer)
    warn_of_walls(features)
    return clean_streets(inputs, features, options)


def clean_streets(inputs: Inputs, features: Features, options: StreetOptions) -> StreetMap:
    """Clean centre lines that are already read."""
    levels = read_levels(features, inputs.frame, options["levels"])
    with concerning(features.name):
        cleaned = clean_lines(
            features.geometries, snap=options["snap"], crossings=options["crossings"], levels=levels
        )
    return StreetMap(inputs, features, cleaned, levels)
