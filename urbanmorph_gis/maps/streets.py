"""Street centre lines, read and cleaned."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.errors import concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.maps.files import LayerOptions, read_main
from urbanmorph_gis.maps.levels import read_levels
from urbanmorph_gis.maps.likeness import warn_of_walls
from urbanmorph_gis.maps.ways import chosen_ways, line_ranks
from urbanmorph_gis.network.cleaning import Cleaned, clean_lines
from urbanmorph_gis.network.levels import Levels
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.network.simplifying.simplified import simplified
from urbanmorph_gis.toolkit.parameters import Option


class WayOptions(LayerOptions, total=False):
    ways: Annotated[
        Literal["all", "streets", "walking"] | None,
        Option(
            help="Which of OpenStreetMap's ways to use, by a field highway, fclass or class: streets leaves "
            "out paths and service roads, and walking leaves out motorways. By default: every row.",
        ),
    ]


class StreetOptions(WayOptions, total=False):
    simplify: Annotated[
        bool,
        Option(
            default=False,
            help="Make one line of carriageways and their pavements, and one junction of a roundabout, slip "
            "roads or a cluster, and straighten jitter. Bridges are kept.",
        ),
    ]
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
    simplified: bool = False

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


def warn_of_street_options(options: WayOptions, given: str) -> None:
    """Say that the options for centre lines do nothing to what was `given` instead."""
    ways = options["ways"] and options.get("streets") is None
    for flag, passed in (("--ways", ways), ("--simplify", options.get("simplify"))):
        if passed:
            progress.warn(f"{flag} is for street centre lines, and has no effect on {given}.")


def read_streets(source: Source, options: StreetOptions, *, prefer: str | None = None) -> StreetMap:
    """Read centre lines and clean them."""
    inputs, features = read_main(source, options, "line", prefer=prefer)
    warn_of_walls(features)
    return clean_streets(inputs, features, options)


def clean_streets(inputs: Inputs, features: Features, options: StreetOptions) -> StreetMap:
    """Clean centre lines that are already read."""
    features = chosen_ways(features, options)
    levels = read_levels(features, inputs.frame, options["levels"])
    with concerning(features.name):
        cleaned = clean_lines(
            features.geometries, snap=options["snap"], crossings=options["crossings"], levels=levels
        )
        if options["simplify"]:
            cleaned = simplified(cleaned, line_ranks(features), levels)
    return StreetMap(inputs, features, cleaned, levels, options["simplify"])
