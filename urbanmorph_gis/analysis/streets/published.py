"""Table I of Courtat, Gloaguen and Douady (2011): ten French towns and their centres."""

from typing import Any, NamedTuple

from urbanmorph_gis.io.places import places


class Town(NamedTuple):
    """One half-row of the table. `residual` is that of the length fit."""

    name: str
    organic_ratio: float
    meshedness: float
    anisotropy: float
    length_km: float
    streets: int
    topo_radius: int
    residual: float


def _half_of_table(half: str) -> tuple[Town, ...]:
    rows: dict[str, Any] = {p.title: getattr(p, half) for p in places().values() if p.published_centre}
    return tuple(Town(name, **figures) for name, figures in rows.items())


WHOLE_TOWNS = _half_of_table("published")
TOWN_CENTRES = _half_of_table("published_centre")
