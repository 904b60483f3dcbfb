"""First-order topology: what the junctions alone say."""

import numpy as np

from urbanmorph_gis.arrays import Bools
from urbanmorph_gis.network.model import Network

EVERY_NODE = slice(None)


def degree_histogram(network: Network, nodes: Bools | slice = EVERY_NODE) -> dict[int, int]:
    """The number of nodes of each degree. Those of degree 2 only reflect how lines were drawn."""
    return {degree: int(count) for degree, count in enumerate(np.bincount(network.degree[nodes])) if count}


def organic_ratio(network: Network, nodes: Bools | slice = EVERY_NODE) -> float | None:
    """(N1 + N3) / the nodes of degree other than 2 (Eq. 7): near 0 for a grid, near 1 if unplanned."""
    degree = network.degree[nodes]
    degree = degree[degree != 2]
    return float(np.isin(degree, (1, 3)).mean()) if len(degree) else None


def circuit_count(network: Network) -> int:
    """e - v + c: the number of blocks, if no edges cross."""
    return len(network.ends) - len(network.nodes) + int(network.components.max()) + 1


def meshedness(network: Network) -> float | None:
    """M4 = 2 (e - v + c) / (2 v' - 5), where v' counts nodes of degree other than 2 (Eq. 8, doubled)."""
    most_faces = 2 * int((network.degree != 2).sum()) - 5
    return 2 * circuit_count(network) / most_faces if most_faces > 0 else None


def meshedness_at(network: Network, nodes: Bools) -> float | None:
    """M4 of a part of a network, to which each node brings half of its edges."""
    degree = network.degree[nodes]
    most_faces = 2 * int((degree != 2).sum()) - 5
    if most_faces <= 0:
        return None
    # Each separate part of the whole counts by the share of its nodes that are here.
    parts = (1 / np.bincount(network.components))[network.components[nodes]].sum()
    return max(float(2 * (degree.sum() / 2 - len(degree) + parts) / most_faces), 0.0)
