"""Made-up maps for the space syntax tests."""

import numpy as np
import shapely

from tests.support import lines, placed, random_town


def sticks(seed, count=40, side=1000):
    """Straight lines thrown at random."""
    random = np.random.default_rng(seed)
    middles = random.uniform(0, side, count) + 1j * random.uniform(0, side, count)
    halves = random.uniform(40, 250, count) * np.exp(1j * random.uniform(0, np.pi, count))
    tips = np.column_stack([middles - halves, middles + halves])
    return placed(shapely.linestrings(tips.real, tips.imag), label=range(count))


def lattice(seed, turns, size=4):
    """Part of a regular lattice whose streets run at `turns` degrees: full of tied routes."""
    random = np.random.default_rng(seed)
    across, up = 100 * np.exp(1j * np.radians(turns[:2]))
    hops = [(1, 0), (0, 1), (-1, 1)][: len(turns)]
    pairs = [((i, j), (i + di, j + dj)) for i, j in np.ndindex(size, size) for di, dj in hops]
    tips = np.array([pair for pair in pairs if random.random() < 0.85]) @ [across, up]
    return placed(shapely.linestrings(tips.real, tips.imag))


def winding(seed):
    """A random town whose streets bend, with a loop and a second way between two junctions."""
    random = np.random.default_rng(seed)
    paths = []
    for start, end in shapely.get_coordinates(random_town(seed, 16).geometry).reshape(-1, 2, 2):
        bends = [start + (end - start) * share + random.normal(0, 15, 2) for share in (0.3, 0.7)]
        paths.append([start, *bends[: random.integers(3)], end])
    start, end = paths[0][0], paths[0][-1]
    paths += [[start, start + np.array([30, 5]), start + np.array([8, 40]), start], [start, start - 60, end]]
    layer = random_town(seed, 16)
    return type(layer)(geometry=[shapely.LineString(path) for path in paths], crs=layer.crs)


def comb(**fields):
    """A spine, and three teeth that cross it."""
    return lines([(0, 0), (400, 0)], *[[(x, -10), (x, 190)] for x in (50, 200, 350)], **fields)


def measures(layer):
    """The numeric columns, with NaN for NULL."""
    return layer.select_dtypes("number").astype(float).reset_index(drop=True)
