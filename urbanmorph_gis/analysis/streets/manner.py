"""The manner of a town: the few figures that a generator needs in order to grow another like it."""

import math
from dataclasses import astuple, dataclass

import numpy as np
import shapely

from urbanmorph_gis.analysis.streets import topology
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.network.model import Network

LEAST_BLOCK = 100.0
"""Square metres. A smaller face is a sliver or a traffic island."""
_GAPS = ("organic_ratio", "meshedness", "block_area_ratio", "link_length_ratio")
_FEWEST_BLOCKS = 3
_LINKS_ACROSS_A_QUARTER = 6


@dataclass(frozen=True)
class Figures:
    """Of a town, or of what was added to one. A figure is None if there is too little to show it.

    Attributes:
        block_area_m2: The median block.
        link_length_m: The mean length of street from one junction or dead end to the next.
    """

    organic_ratio: float | None
    meshedness: float | None
    block_area_m2: float | None
    link_length_m: float | None

    def gaps(self, target: "Figures") -> dict[str, float | None]:
        """Ours less the target's or, for a size, ours over the target's."""
        gaps: dict[str, float | None] = {}
        for key, ours, theirs in zip(_GAPS, astuple(self), astuple(target), strict=False):
            is_size = key in _GAPS[2:]
            gaps[key] = None if None in (ours, theirs) else ours / theirs if is_size else ours - theirs
        return gaps


@dataclass(frozen=True)
class Manner(Figures):
    """Of a whole town.

    Attributes:
        grid_order: 1 if each quarter's streets keep to two square directions, and near 0 if to none.
        block_spread: The standard deviation of the log of the blocks' areas.
    """

    link_length_m: float
    grid_order: float
    block_spread: float | None = None


def manner_of(network: Network) -> Manner:
    """Measure a clean network.

    >>> from urbanmorph_gis.network.cleaning import clean_lines
    >>> rows = np.array([[(0, y), (150, y)] for y in range(0, 200, 50)])
    >>> grid = clean_lines(shapely.linestrings([*rows, *rows[..., ::-1]]), crossings="join").network
    >>> [round(figure, 2) for figure in vars(manner_of(grid)).values()]
    [0.67, 0.95, 2500.0, 60.0, 1.0, 0.0]
    """
    areas = shapely.area(faces_of(network.geometries()))
    median = median_block(areas)
    return Manner(
        topology.organic_ratio(network),
        topology.meshedness(network),
        median,
        _link_length(network),
        grid_order_of(network),
        median and float(np.log(_blocks(areas)).std().round(6)),
    )


def faces_of(lines: Geometries) -> Geometries:
    """The areas that lines enclose. A bridge bounds one like any other street."""
    return np.asarray(shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines)))))


def median_block(areas: Floats) -> float | None:
    """The median area of the faces that are blocks."""
    blocks = _blocks(areas)
    return float(np.median(blocks).round(6)) if len(blocks) >= _FEWEST_BLOCKS else None


def _blocks(areas: Floats) -> Floats:
    """In a drawing whose faces are nearly all small, they all count."""
    large = areas[areas >= LEAST_BLOCK]
    return large if len(large) > len(areas) / 10 else areas


def _link_length(network: Network) -> float:
    return float(network.lengths.sum() / max(network.degree[network.degree != 2].sum() / 2, 1))


def grid_order_of(network: Network) -> float:
    """The size of the mean of exp(4 i t), square by square, since a large town may have many grids."""
    side = _LINKS_ACROSS_A_QUARTER * _link_length(network)
    points, edge = shapely.get_coordinates(
        shapely.segmentize(network.geometries(), side / 4), return_index=True
    )
    inside = edge[1:] == edge[:-1]
    starts, runs = points[:-1][inside], np.diff(points, axis=0)[inside]
    columns, rows = ((starts + runs / 2 - points.min(axis=0)) // side).T
    square = np.unique(columns * (rows.max() + 1) + rows, return_inverse=True)[1]
    lengths, turns = np.hypot(*runs.T), 4 * np.arctan2(runs[:, 1], runs[:, 0])
    sums = (np.bincount(square, lengths * wave(turns)) for wave in (np.cos, np.sin))
    return round(math.fsum(np.hypot(*sums)) / float(lengths.sum()), 6)
