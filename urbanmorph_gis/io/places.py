"""The catalogue of places in `data/places.toml`."""

import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from urbanmorph_gis.io.locations import data_folder


@dataclass(frozen=True)
class Place:
    """A place, how to find it in OpenStreetMap, and what a paper published about it."""

    title: str
    query: str
    insee: str = ""
    crs: str = ""
    window: Sequence[float] = ()
    paths: bool = False
    paper: str = ""
    published: Mapping[str, float] = field(default_factory=dict)
    published_centre: Mapping[str, float] = field(default_factory=dict)


def places() -> dict[str, Place]:
    """The listed places, by the name that `fetch` takes."""
    entries = tomllib.loads((data_folder() / "places.toml").read_text(encoding="utf-8"))
    return {name: Place(**entry) for name, entry in entries.items()}


def find_place(name: str) -> Place:
    """The listed place of this name; any other name is a query as it stands.

    >>> find_place("Angoulême").insee, find_place("Perth, Scotland").query
    ('16015', 'Perth, Scotland')
    """
    return places().get(plain_name(name), Place(name, name))


def plain_name(name: str) -> str:
    """A name without case, accents or spaces."""
    letters = unicodedata.normalize("NFKD", name.strip().casefold())
    return "".join(c for c in letters if not unicodedata.combining(c)).replace(" ", "-").replace("_", "-")
