"""First-order topology: what the junctions alone say."""

import numpy as np

from urbanmorph_gis.network.model import Network


def degree_histogram(network: Network) -> dict[int, int]:
    """The number of nodes of each degree. Those of degree 2 only reflect how lines were drawn."""
    return {degree: int(count) for degree, count in enumerate(np.bincount(network.degree)) if count}


def organic_ratio(network: Network) -> float | None:
    """(N1 + N3) / the nodes of degree other than 2 (Eq. 7): near 0 for a grid, near 1 if unplanned."""
    degree = network.degree[network.degree != 2]
    return float(np.isin(degree, (1, 3)).mean()) if len(degree) else None


def circuit_count(network: Network) -> int:
    """e - v + c: the number of blocks, if no edges cross."""
    return len(network.ends) - len(network.nodes) + int(network.components.max()) + 1


def meshedness(network: Network) -> float | None:
    """M4 = 2 (e - v + c) / (2 v' - 5), where v' counts nodes of degree other than 2 (Eq. 8, doubled)."""
    most_faces = 2 * int((network.degree != 2).sum()) - 5
    return 2 * circuit_count(network) / most_faces if most_faces > 0 else None
