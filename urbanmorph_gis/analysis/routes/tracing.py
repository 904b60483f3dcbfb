"""Finding the routes of a network."""

import numpy as np
import pandas as pd

from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.network import junctions
from urbanmorph_gis.network.model import Network

_ROAD_CLASSES = (
    "motorway trunk primary secondary tertiary unclassified residential living_street pedestrian service"
)


def route_labels(values: pd.Series) -> Floats:
    """A field as (n, 2) numbers: a code that equal values share (NaN if blank), and a rank, lowest first.

    Numbers rank by size and OpenStreetMap's road classes by importance. Other text ranks equal and last.
    """
    if values.dtype.kind in "iuf":
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        return np.column_stack([numbers, numbers])
    text = values.astype("string").str.strip().replace("", pd.NA)
    codes = pd.factorize(text)[0]
    classes = {name: rank for rank, name in enumerate(_ROAD_CLASSES.split())}
    ranks = [classes.get(name, len(classes)) for name in text.fillna("")]
    return np.column_stack([np.where(codes < 0, np.nan, codes), ranks])


def route_of_edge(network: Network, angle: float, labels: Floats | None = None) -> Ints:
    """Number the routes. Each junction lets at most one through: the straightest pair within `angle`.

    With `labels` for the edges (see `route_labels`), a pair with the same label goes first at any angle.
    Equally straight pairs give way to the one on the longer street.
    """
    turns = junctions.turns_of(network)
    edges = turns.ends // 2
    street = junctions.chains(network, turns, junctions.matched_pairs(network, turns, angle))
    street_length = junctions.chain_lengths(network, street).round(junctions.LENGTH_DECIMALS)
    rank = np.full(len(edges), np.inf)
    if labels is not None:
        same = labels[edges[:, 0], 0] == labels[edges[:, 1], 0]
        rank[same] = labels[edges[same, 0], 1]
    candidates = turns.straight(angle) | np.isfinite(rank)
    longer_first = -street_length[street[edges]].min(axis=1)
    ranking = junctions.ranked(network, turns, candidates, rank, turns.deflection, longer_first)
    return junctions.chains(network, turns, junctions.best_at_each_node(turns, ranking))
