"""Visibility graphs and isovists the slow way: every sight line by Shapely, every search by SciPy."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components, shortest_path


def random_plan(seed, *, whole):
    """Open space among boxes and triangles. With `whole` coordinates, many sight lines graze corners."""
    random = np.random.default_rng(seed)
    frame, solids = shapely.box(0, 0, 34, 26), []
    for _ in range(14):
        corner, shape = random.uniform(-1, [30, 22]), random.uniform(0, 8, (3, 2))
        points = (corner + shape).round() if whole else corner + shape
        solid = shapely.MultiPoint(points).envelope if random.random() < 0.5 else shapely.Polygon(points)
        # Where two slanting walls cross, the corner would not be whole.
        crosses = solid.intersects(frame.boundary) or shapely.overlaps(solid, solids).any()
        if solid.area > 0.4 and not (whole and crosses):
            solids.append(solid)
    return max(shapely.get_parts(frame.difference(shapely.union_all(solids))), key=lambda part: part.area)


def graph(space, cell, *, walls=None, reach=math.inf):
    """The centres in the largest fill, and a table of which see which."""
    walls = space.boundary if walls is None else shapely.union(space.boundary, walls)
    shapely.prepare(walls)
    west, south, east, north = (np.array(space.bounds) / cell).round().astype(int)
    centres = cell * np.array([(x, y) for y in range(south, north + 1) for x in range(west, east + 1)], float)
    centres = centres[shapely.contains_xy(space, centres) & ~shapely.intersects_xy(walls, centres)]
    first, second = np.triu_indices(len(centres), 1)
    sees = np.zeros((len(centres),) * 2, bool)
    sees[first, second] = ~shapely.intersects(
        walls, shapely.linestrings(np.stack([centres[first], centres[second]], 1))
    )
    sees |= sees.T
    apart = distances(centres)
    fill = connected_components(sees & (apart < 1.5 * cell))[1]
    kept = fill == np.bincount(fill).argmax()
    return centres[kept], (sees & (apart <= reach))[kept][:, kept]


def distances(centres):
    return np.linalg.norm(centres[:, None] - centres, axis=2)


def depths(sees):
    """A pair's depth is the number of rounds for which it stays out of reach."""
    reached, depth = np.eye(len(sees), dtype=bool), np.zeros(sees.shape)
    while not reached.all():
        depth += ~reached
        reached |= reached.astype(np.float32) @ sees.astype(np.float32) > 0
    return depth


def measures(space, cell, centres, sees):
    """A row of measures for each centre, from their definitions."""
    depth, apart, k = depths(sees), distances(centres), sees.sum(axis=1)
    blocks = shapely.box(*(centres - 1.5 * cell).T, *(centres + 1.5 * cell).T)
    turning = shapely.intersects(space.boundary, blocks)
    onward = shortest_path(apart * sees * turning[:, None], "D")
    rows = []
    for own, seen in enumerate(sees):
        row = {"connectivity": k[own], "first_moment": apart[own, seen].sum()}
        row["second_moment"] = (apart[own, seen] ** 2).sum()
        for name, limit in (("n", np.inf), ("2", 2)):
            near = depth[own][(depth[own] > 0) & (depth[own] <= limit)]
            shares = np.unique(near, return_counts=True)[1] / len(near)
            row[f"node_count_{name}"], row[f"mean_depth_{name}"] = len(near) + 1, near.mean()
            row[f"entropy_{name}"] = -(shares * np.log2(shares)).sum()
        if k[own] > 1:
            row["clustering"] = sees[seen][:, seen].sum() / (k[own] * (k[own] - 1))
            row["control"], row["controllability"] = (
                (1 / k[seen]).sum(),
                k[own] / sees[seen].any(axis=0).sum(),
            )
        lengths = (apart[own, seen, None] + onward[seen]).min(axis=0)
        row["metric_mean_depth"] = np.delete(lengths, own).sum() / len(centres)
        rows.append(row)
    return pd.DataFrame(rows)


def through_vision(places, sees):
    passing = dict.fromkeys(map(tuple, places.tolist()), 0)
    for first, second in np.argwhere(np.triu(sees)):
        (x, y), (dx, dy) = places[first].tolist(), (places[second] - places[first]).tolist()
        steps = max(abs(dx), abs(dy))
        for step in range(1, steps):
            for column in _nearest(x + Fraction(dx * step, steps)):
                for row in _nearest(y + Fraction(dy * step, steps)):
                    if (column, row) in passing:
                        passing[column, row] += 2
    return list(passing.values())


def _nearest(value):
    return {math.floor(value + Fraction(1, 2)), math.ceil(value - Fraction(1, 2))}


def isovist(space, eye, direction=0, field_of_view=360, reach=None):
    """The open space less the shadow of every wall, within a sector."""
    eye, shadows = np.array(eye), []
    for ring in shapely.get_rings(space):
        points = shapely.get_coordinates(ring) - eye
        for a, b in pairwise(points):
            far = [ray / np.hypot(*ray) for ray in (b, a / np.hypot(*a) + b / np.hypot(*b), a)]
            shadows.append(shapely.MultiPoint(eye + np.array([a, b, *(1000 * np.array(far))])).convex_hull)
    angles = np.radians(direction + np.linspace(-0.5, 0.5, 4000) * field_of_view)
    rim = eye + (reach or 500) * np.column_stack([np.cos(angles), np.sin(angles)])
    sector = shapely.Polygon([eye, *rim] if field_of_view < 360 else rim[:-1])
    seen = shapely.get_parts(
        space.intersection(sector).difference(shapely.union_all(shadows, grid_size=1e-9))
    )
    return max(seen, key=lambda part: part.area)
