"""The figures by which one street map is set beside another, gathered from the analyses."""

from typing import Any

from urbanmorph_gis.analysis.routes.measures import measure_routes
from urbanmorph_gis.analysis.streets.hypergraph import PAPER_ANGLE
from urbanmorph_gis.analysis.streets.measures import measure_streets
from urbanmorph_gis.network.model import Network
from urbanmorph_gis.toolkit.result import plain

_OF_STREETS = (
    "streets",
    "length_m",
    "organic_ratio",
    "meshedness",
    "anisotropy",
    "topo_radius",
    "topo_diameter",
    "components",
    "largest_component_share",
)
_OF_ROUTES = (
    "routes",
    "relative_continuity",
    "relative_connectivity",
    "relative_depth",
    "regularity",
    "recursivity",
    "complexity",
    "x_ratio",
    "cul_ratio",
)


def street_profile(network: Network, angle: float = PAPER_ANGLE) -> dict[str, Any]:
    """The main figures of `streets` and `netgram`, under the same names."""
    streets, routes = measure_streets(network, angle).summary, measure_routes(network, angle).summary
    return {
        **{name: plain(streets[name]) for name in _OF_STREETS},
        **{name: plain(routes[name]) for name in _OF_ROUTES},
    }
