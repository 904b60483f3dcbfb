"""How far apart two towns are, by their measures."""

from collections.abc import Mapping, Sequence

Measures = Mapping[str, float | None]

# Measures that are taken on a grid come with the size of its cells.
CELL = "cell_m"

# These already lie between about 0 and 1. A relative difference would make much of two values near 0.
SHARES = frozenset(
    {
        "organic_ratio",
        "meshedness",
        "anisotropy",
        "grid_order",
        "relative_continuity",
        "relative_connectivity",
        "relative_depth",
        "regularity",
        "recursivity",
        "complexity",
        "x_ratio",
        "cul_ratio",
        "density",
        "moran",
        "entropy",
        "largest_component_share",
    }
)


def gap(name: str, ours: float | None, theirs: float | None) -> float:
    """The difference in one measure: plain for a share, otherwise relative to the larger value.

    A measure that only one of the two has counts as 1.

    >>> gap("meshedness", 0.25, 0.5), gap("length_m", 300, 400), gap("alpha", None, 2)
    (0.25, 0.25, 1.0)
    """
    if ours == theirs:
        return 0.0
    if ours is None or theirs is None:
        return 1.0
    return abs(ours - theirs) / (1 if name in SHARES else max(abs(ours), abs(theirs)))


def distance(
    ours: Measures, theirs: Measures, names: Sequence[str], noise: Mapping[str, float] | None = None
) -> float:
    """The mean gap, each weighted by one over its `noise`.

    Squaring would hand the verdict to whichever measure a model cannot reach.
    """
    weights = {name: 1 / noise[name] if noise else 1.0 for name in names}
    gaps = (weight * gap(name, ours.get(name), theirs.get(name)) for name, weight in weights.items())
    return sum(gaps) / sum(weights.values())
