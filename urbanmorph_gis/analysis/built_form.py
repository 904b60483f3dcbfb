"""The shape of blocks and buildings. These equal momepy's, which is slow to load."""

import numpy as np
import shapely

from urbanmorph_gis.arrays import Floats, Geometries, Ints


def shape_measures(polygons: Geometries) -> dict[str, Floats]:
    """Area, its share of the enclosing circle, and the enclosing rectangle's width over its length.

    >>> measures = shape_measures(np.array([shapely.box(0, 0, 6, 8)]))
    >>> {name: round(float(values[0]), 3) for name, values in measures.items()}
    {'area_m2': 48.0, 'compactness': 0.611, 'elongation': 0.75}
    """
    area, rectangles = shapely.area(polygons), shapely.oriented_envelope(polygons)
    mean_side = shapely.length(rectangles) / 4
    beyond = np.sqrt(np.maximum(mean_side**2 - shapely.area(rectangles), 0))
    return {
        "area_m2": area,
        "compactness": area / (np.pi * shapely.minimum_bounding_radius(polygons) ** 2),
        "elongation": (mean_side - beyond) / (mean_side + beyond),
    }


def hosts(buildings: Geometries) -> Ints:
    """For each footprint, itself or the larger one that it lies mostly inside. Of equals, the first.

    >>> hosts(shapely.box([2, 0, 9, 0], 0, [4, 10, 20, 10], 10)).tolist()
    [1, 1, 2, 1]
    """
    area = shapely.area(buildings)
    order = np.argsort(-area.round(6), kind="stable")
    ranked = buildings[order]
    small, large = shapely.STRtree(ranked).query(ranked, "intersects")
    small, large = small[large < small], large[large < small]
    inside = shapely.area(shapely.intersection(ranked[small], ranked[large])) > area[order[small]] / 2
    host = np.arange(len(buildings))
    np.minimum.at(host, small[inside], large[inside])
    while (host[host] != host).any():
        host = host[host]
    return np.asarray(order[host][np.argsort(order)])


def shared_wall_shares(buildings: Geometries, tolerance: float) -> Floats:
    """The share of each building's outline that lies within `tolerance` of a neighbour."""
    grown = shapely.buffer(buildings, tolerance, quad_segs=16)
    pairs = shapely.STRtree(grown).query(grown, "intersects")
    pairs = pairs[:, pairs[0] < pairs[1]]
    # Two grown footprints overlap in a thin strip, whose outline goes along their wall and back.
    outlines = shapely.length(shapely.intersection(*grown[pairs]))
    walls = np.bincount(pairs.ravel(), np.tile(outlines, 2), len(buildings)) / 2 - 2 * tolerance
    return np.asarray(np.clip(walls / shapely.length(buildings), 0, 1))


def built_shares(blocks: Geometries, buildings: Geometries) -> Floats:
    """The share of each block that is built on. Overlapping footprints count once."""
    built = shapely.get_parts(shapely.disjoint_subset_union_all(buildings))
    block, part = shapely.STRtree(built).query(blocks, predicate="intersects")
    areas = shapely.area(shapely.intersection(blocks[block], built[part]))
    return np.asarray(np.bincount(block, areas, len(blocks)) / shapely.area(blocks))
