"""All the street measures of one network."""

from dataclasses import asdict, astuple, dataclass, replace
from typing import Any

import numpy as np

from urbanmorph_gis.analysis.streets import topology
from urbanmorph_gis.analysis.streets.hypergraph import (
    PAPER_ANGLE,
    StreetDistances,
    street_distances,
    street_of_edge,
)
from urbanmorph_gis.analysis.streets.length_fit import fit_lengths
from urbanmorph_gis.analysis.streets.orientation import angular_density, anisotropy
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.network.junctions import LENGTH_DECIMALS, chain_lengths
from urbanmorph_gis.network.model import Network


@dataclass(frozen=True)
class Streets:
    """The streets of a network: the one that each edge is in, their lengths, distances and summary."""

    of_edge: Ints
    lengths: Floats
    distances: StreetDistances
    summary: dict[str, Any]
    main_part: int

    def within(self, network: Network, streets: Bools, edges: Bools, nodes: Bools) -> "Streets":
        """Some of the streets, with the figures of these edges and nodes. Turns count the whole network."""
        lengths, distances = (
            self.lengths[streets],
            StreetDistances(*(v[streets] for v in astuple(self.distances))),
        )
        main, part = distances.component == self.main_part, network.subnetwork(np.flatnonzero(edges))
        density, fit = angular_density(part), fit_lengths(lengths)
        figures = {
            "streets": len(lengths),
            "organic_ratio": topology.organic_ratio(network, nodes),
            "meshedness": topology.meshedness_at(network, nodes),
            "anisotropy": anisotropy(density),
            "topo_radius": distances.to_centre[main].max() if main.any() else None,
            "topo_diameter": distances.eccentricity[main].max() if main.any() else None,
            "mean_topo_distance": distances.mean[main].mean() if main.any() else None,
            "components": len(np.unique(distances.component)),
            "largest_component_share": np.bincount(distances.component, lengths).max() / lengths.sum(),
            "length_fit": fit and asdict(fit),
            "degree_histogram": topology.degree_histogram(network, nodes),
            "angular_density": density,
        }
        return replace(self, lengths=lengths, distances=distances, summary=self.summary | figures)


def measure_streets(network: Network, angle: float = PAPER_ANGLE, join: str = "closure") -> Streets:
    """Build and measure the streets. The summary's topological figures are those of the longest part."""
    street = street_of_edge(network, angle, join)
    lengths, distances = chain_lengths(network, street), street_distances(network, street)
    part_lengths = np.bincount(distances.component, lengths)
    largest = np.lexsort((np.bincount(distances.component), part_lengths.round(LENGTH_DECIMALS)))[-1]
    main = distances.component == largest
    centre = np.flatnonzero(main & (distances.to_centre == 0))[0]
    density, fit = angular_density(network), fit_lengths(lengths)
    summary = {
        "streets": len(lengths),
        "length_m": lengths.sum(),
        "organic_ratio": topology.organic_ratio(network),
        "meshedness": topology.meshedness(network),
        "anisotropy": anisotropy(density),
        "topo_radius": distances.to_centre[main].max(),
        "topo_diameter": distances.eccentricity[main].max(),
        "mean_topo_distance": distances.mean[main].mean(),
        "topo_efficiency": distances.efficiency[centre],
        "centre_street": centre,
        "components": len(part_lengths),
        "largest_component_share": part_lengths[largest] / part_lengths.sum(),
        "length_fit": fit and asdict(fit),
        "degree_histogram": topology.degree_histogram(network),
        "angular_density": density,
    }
    return Streets(street, lengths, distances, summary, int(largest))
