"""Street centre lines, read and cleaned."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.io.osm import LEVEL_FIELD
from urbanmorph_gis.maps.files import LayerOptions, read_main
from urbanmorph_gis.network.cleaning import Cleaned, clean_lines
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


@dataclass(frozen=True)
class StreetMap:
    """An input's lines and the clean network made from them."""

    inputs: Inputs
    features: Features
    cleaned: Cleaned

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
    return clean_streets(*read_main(source, options, "line", prefer=prefer), options)


def clean_streets(inputs: Inputs, features: Features, options: StreetOptions) -> StreetMap:
    """Clean centre lines that are already read."""
    levels = levels_of(features, features.rows)
    with concerning(features.name):
        cleaned = clean_lines(
            features.geometries, snap=options["snap"], crossings=options["crossings"], levels=levels
        )
    if (
        levels is None
        and (cleaned.changes.problem == "crossing_joined").any()
        and _marks_bridges(features.table)
    ):
        progress.warn(
            f"{features.name} marks bridges or tunnels, and --crossings join joins those too. "
            "Use --crossings bridge to keep them apart."
        )
    return StreetMap(inputs, features, cleaned)


def levels_of(features: Features, rows: Ints) -> Floats | None:
    """A code for the level of each of these rows, if the input states levels. Row -1 is on the ground."""
    if LEVEL_FIELD not in features.table:
        return None
    levels = features.table[LEVEL_FIELD].reset_index(drop=True).reindex(rows).fillna(0)
    return np.asarray(pd.factorize(levels)[0], dtype=float)


def _marks_bridges(table: gpd.GeoDataFrame) -> bool:
    marks = [name for name in table.columns if str(name).lower() in ("bridge", "tunnel")]
    unmarked = ["", "0", "0.0", "no", "f", "false"]
    return any((~table[name].dropna().astype(str).str.lower().isin(unmarked)).any() for name in marks)
