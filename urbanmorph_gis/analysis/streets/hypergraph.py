"""Second-order topology: edges joined into streets, and the turns it takes to get between them."""

from dataclasses import dataclass

import numpy as np

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.graph.depths import all_pairs, step_depth
from urbanmorph_gis.network import junctions
from urbanmorph_gis.network.model import Network

PAPER_ANGLE = 18.0


def street_of_edge(network: Network, angle: float = PAPER_ANGLE, join: str = "closure") -> Ints:
    """Number the streets (Eq. 6).

    Edges join where only two meet, or with a deflection of at most `angle` degrees. "closure" joins every
    such pair, so forks merge; "pairs" joins each end to at most one other, straightest first.
    """
    turns = junctions.turns_of(network)
    if join == "closure":
        return junctions.chains(network, turns, np.flatnonzero(turns.straight(angle)))
    return junctions.chains(network, turns, junctions.matched_pairs(network, turns, angle))


@dataclass(frozen=True)
class StreetDistances:
    """For each street, within its part of the network.

    Attributes:
        component: Which part that is.
        to_centre: Turns from the part's centre, the street of least `weighted_mean`.
        mean: Mean turns to the part's streets, itself included (Eq. 10).
        weighted_mean: The same, weighted by their length (Eq. 11).
        eccentricity: Turns to the farthest street.
    """

    component: Ints
    to_centre: Ints
    mean: Floats
    weighted_mean: Floats
    eccentricity: Ints

    @property
    def efficiency(self) -> Floats:
        """1 / `weighted_mean`; undefined for a street that meets no other."""
        return 1 / np.where(self.weighted_mean > 0, self.weighted_mean, np.nan)


def street_distances(network: Network, street: Ints) -> StreetDistances:
    """Measure topological distance (Eq. 9) between all pairs of streets."""
    graph, lengths = junctions.chain_graph(network, street), junctions.chain_lengths(network, street)
    component = junctions.chain_components(network, street)
    depths = all_pairs(graph, lengths)
    weighted = depths.weighted_total / np.bincount(component, lengths)[component]
    longest_first = -lengths.round(junctions.LENGTH_DECIMALS)
    centres = junctions.best_chains(network, street, weighted.round(7), depths.eccentricity, longest_first)
    return StreetDistances(
        component, step_depth(graph, centres), depths.total / depths.count, weighted, depths.eccentricity
    )
