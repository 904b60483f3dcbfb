"""What a reader is asked for, and what it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import geopandas as gpd

from urbanmorph_gis.errors import LimitError

MOST_FEATURES = 5_000_000


@dataclass(frozen=True)
class Request:
    """Which layer to read.

    Attributes:
        kinds: The geometries that can be used: "point", "line", "polygon".
        layer: The user's choice.
        prefer: The layer to take, failing that, if there is one of this name.
        main: Whether this is the input that --layer applies to.
        unit: The metres in one unit of a drawing, which tells how finely to follow its curves.
        paths: Whether an OpenStreetMap extract gives its paths with its streets.
    """

    kinds: Sequence[str]
    layer: str | None = None
    prefer: str | None = None
    encoding: str | None = None
    main: bool = True
    unit: float = 1.0
    paths: bool = False


class Mixed(NamedTuple):
    """Layers that were read together, unasked: the field that tells them apart, and what to say of it."""

    field: str
    warning: str


@dataclass(frozen=True)
class Stored:
    """Rows as a file has them.

    Attributes:
        passed_over: How many items did not become rows, by reason.
        unit: The metres in one unit, if a drawing declares it.
    """

    table: gpd.GeoDataFrame
    passed_over: Mapping[str, int] = field(default_factory=dict)
    unit: float | None = None
    mixed: Mixed | None = None


def check_feature_count(count: int, name: str) -> None:
    """Refuse a layer past the limit."""
    if count > MOST_FEATURES:
        raise LimitError(f"{name} has {count:,} features; the limit is {MOST_FEATURES:,}. Clip it first.")
