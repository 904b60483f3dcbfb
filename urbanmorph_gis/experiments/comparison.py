"""Street maps beside each other, and beside the published towns."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from urbanmorph_gis.analysis.axial.rank_fit import rank_fit
from urbanmorph_gis.analysis.streets.published import TOWN_CENTRES, WHOLE_TOWNS
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.experiments.resemblance import Measures, distance

# The shares that are published for real towns. The netgram's are not, and they shift with a map's size.
FORM = ("organic_ratio", "meshedness", "anisotropy")
_PUBLISHED = {
    **{town.name: town._asdict() for town in WHOLE_TOWNS},
    **{f"{town.name} (centre)": town._asdict() for town in TOWN_CENTRES},
}


@dataclass(frozen=True)
class MeasuredMap:
    """A map's edges in metres, its `street_profile`, and its axial lines' lengths, if it has any."""

    name: str
    lines: Geometries
    profile: dict[str, Any]
    axial_lengths: Floats


def form_distance(ours: Measures, theirs: Measures) -> float | None:
    """The distance in form between two towns; None if either is too small to have one."""
    defined = all(measures[name] is not None for measures in (ours, theirs) for name in FORM)
    return distance(ours, theirs, FORM) if defined else None


def published_distances() -> Floats:
    """The distances between every two of the ten published towns: a yardstick for "alike"."""
    return np.array([form_distance(a._asdict(), b._asdict()) for a, b in combinations(WHOLE_TOWNS, 2)])


def comparison_rows(maps: Sequence[MeasuredMap]) -> list[dict[str, Any]]:
    """A row of the table for each map."""
    rows = []
    for town in maps:
        fit = rank_fit(town.axial_lengths)
        others = {other.name: other.profile for other in maps if other is not town}
        rows.append(
            {
                "map": town.name,
                **town.profile,
                "axial_lines": len(town.axial_lengths) or None,
                "alpha": fit.alpha,
                "z_alpha": fit.z_alpha,
                "distance_to_first": form_distance(town.profile, maps[0].profile),
                "nearest_map": _nearest(town.profile, others),
                "nearest_published": _nearest(town.profile, _PUBLISHED),
            }
        )
    return rows


def _nearest(ours: Measures, others: dict[str, dict[str, Any]]) -> str | None:
    distances = {name: away for name in others if (away := form_distance(ours, others[name])) is not None}
    return min(distances, key=distances.__getitem__, default=None)
