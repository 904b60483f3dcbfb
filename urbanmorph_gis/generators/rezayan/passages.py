"""The free spaces as centre lines that lead to the streets.

Tracing the raster will not do: it joins cells that touch only at the corners of two buildings.
"""

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.axial.shapes import merged_lines
from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.generators.linework.detours import Obstacles
from urbanmorph_gis.generators.linework.land import segments_of
from urbanmorph_gis.generators.rezayan.growth import Town
from urbanmorph_gis.generators.rezayan.rules import FREE, ROAD, Land
from urbanmorph_gis.raster.grid import Grid


def passage_lines(
    grid: Grid, town: Town, streets: Geometries, footprints: Obstacles
) -> tuple[Geometries, Ints]:
    """Lines from junction to junction, and the step at which each was complete."""
    land = np.pad(town.land, 1)
    links = _without_yards(_links(land), land)
    if not len(links):
        return np.empty(0, object), np.empty(0, np.int64)
    ends = np.stack(np.divmod(links, land.shape[1])[::-1], axis=-1) - 0.5
    link, end = np.nonzero(land.ravel()[links] == ROAD)
    ends[link, end] = ends[link].mean(axis=1)
    # Through the middles of the cells' sides, so that a flight of steps becomes one straight line.
    cells, run = shapely.get_coordinates(merged_lines(shapely.linestrings(ends)), return_index=True)
    starts = np.diff(run, prepend=-1) != 0
    steps = np.maximum.reduceat(town.step[tuple(cells[:, ::-1].astype(np.int64).T)], np.flatnonzero(starts))
    sides = np.where(starts[:, None], cells, (cells + np.roll(cells, 1, axis=0)) / 2)
    kept = np.column_stack([np.ones(len(run), bool), np.roll(starts, -1)])
    paths = shapely.linestrings(np.stack([sides, cells], axis=1)[kept], indices=run.repeat(kept.sum(axis=1)))
    lines = shapely.transform(shapely.simplify(paths, 0), grid.to_metres)
    if not (len(streets) and len(link)):
        return lines, steps.astype(np.int64)
    points = shapely.points(grid.to_metres(ends[link, end]))
    # A street can end inside a house, as a district's do.
    pieces = shapely.linestrings(footprints.clear_parts(segments_of(streets)[0].reshape(-1, 2, 2)))
    ways_in = shapely.shortest_line(points, pieces[ties.nearest(pieces, points)])
    straight = shapely.get_coordinates(ways_in).reshape(-1, 2, 2)
    for barred in np.flatnonzero(footprints.bar(straight)):
        ways_in[barred] = shapely.LineString(footprints.way_round(straight[barred]))
    opened = np.pad(town.step, 1).ravel()[links[link, 1 - end]]
    needed = shapely.length(ways_in) > grid.cell / 1000
    return np.r_[lines, ways_in[needed]], np.r_[steps, opened[needed]].astype(np.int64)


def _links(land: Land) -> Ints:
    """Pairs of cells side by side: each free space's shortest way to a road, and narrows that close rings."""
    uses, columns = land.ravel(), land.shape[1]
    is_open, free = np.isin(uses, (FREE, ROAD)), np.flatnonzero(uses == FREE)
    found, narrows = [], []
    for along, across in ((1, columns), (columns, 1)):
        first = np.union1d(free, free - along)
        first = first[is_open[first] & is_open[first + along]]
        found.append(np.column_stack([first, first + along]))
        beside = [is_open[first + side] & is_open[first + side + along] for side in (-across, across)]
        narrows.append(~(beside[0] | beside[1]))
    pairs = np.vstack(found)
    if not len(pairs):
        return pairs
    cells, nodes = np.unique(pairs, return_inverse=True)
    one, other = nodes.reshape(-1, 2).T
    piece, on_road = ndimage.label(is_open.reshape(land.shape))[0].ravel()[cells], uses[cells] == ROAD
    pieces, starts = np.unique(piece, return_index=True)
    roots = np.r_[np.flatnonzero(on_road), starts[~np.isin(pieces, piece[on_road])]]
    top = len(cells)
    edges = np.r_[one, np.full(len(roots), top)], np.r_[other, roots]
    graph = sparse.csr_matrix((np.ones(len(edges[0])), edges), shape=(top + 1, top + 1))
    before = csgraph.breadth_first_order(graph, top, directed=False)[1]
    return np.asarray(pairs[(before[one] == other) | (before[other] == one) | np.concatenate(narrows)])


def _without_yards(links: Ints, land: Land) -> Ints:
    """Leave out the dead ends of one cell, off a junction or a road."""
    _, nodes, degree = np.unique(links, return_inverse=True, return_counts=True)
    degrees = np.where(land.ravel()[links] == ROAD, 3, degree[nodes.reshape(-1, 2)])
    return np.asarray(links[(degrees.min(axis=1) > 1) | (degrees.max(axis=1) < 3)])
