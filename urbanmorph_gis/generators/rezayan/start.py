"""What the paper's operator draws before a run: branching roads and seed buildings."""

import math
from dataclasses import replace

import numpy as np
import shapely

from urbanmorph_gis import ties
from urbanmorph_gis.analysis.axial.shapes import merged_lines
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.generators.site import CellSite
from urbanmorph_gis.raster import burn
from urbanmorph_gis.raster.regions import outlines

LEAST_SIDE = 51  # The paper's longest axial lines, along its roads, are 49 cells.
_STRETCH_CELLS = (8, 24)  # Table 4: a branch is 6 to 8 axial lines of up to 24 cells.
_BEND = math.radians(25)


def side_for(count: int) -> int:
    """The side of a square on which `count` buildings and their free spaces take at most about a third."""
    return max(LEAST_SIDE, math.ceil(math.sqrt(6 * count)))


def with_branching_roads(site: CellSite, roads: int, rng: np.random.Generator) -> tuple[CellSite, Geometries]:
    """Draw one winding road through the middle, and `roads` - 1 that branch off it. Gives their lines too."""
    if roads == 0:
        return site, np.empty(0, object)
    grid = site.grid
    middle = np.array([grid.columns // 2, grid.rows // 2], float)
    heading = rng.uniform(0, math.pi)
    reach = math.hypot(*grid.shape)
    paths = [_wander(middle, heading, reach, rng), _wander(middle, heading + math.pi, reach, rng)]
    main = np.vstack(paths)
    bends = main[(np.abs(main - middle) < 0.8 * middle).all(axis=1) & (main != middle).any(axis=1)]
    for branch in range(roads - 1):
        # The first makes the junction that the town starts from. The others leave from bends, left and right.
        fork = rng.choice(bends) if branch and len(bends) else middle
        turn = (-1) ** branch * rng.uniform(math.radians(55), math.radians(125))
        paths.append(_wander(fork, heading + turn, reach, rng))
    lines = np.array([shapely.LineString(grid.to_metres(path + 0.5)) for path in paths])
    drawn = burn.lines(grid, lines) & ~site.buildings
    parts = shapely.get_parts(
        shapely.intersection(shapely.multilinestrings(lines), ties.union(outlines(grid, drawn)))
    )
    return replace(site, streets=site.streets | drawn), merged_lines(parts[shapely.length(parts) > 0])


def with_seeds(site: CellSite, rng: np.random.Generator) -> CellSite:
    """Where nothing attracts yet, choose one to three seeds, attached or apart, by the most central road."""
    if site.buildings.any() or len(site.centre_cells):
        return site
    middle = np.array(site.grid.shape) // 2
    if site.streets.any():
        road = np.argwhere(site.streets)
        middle = road[((road - middle) ** 2).sum(axis=1).argmin()]
    seeds = middle + rng.integers(-4, 5, (rng.integers(1, 4), 2)) * rng.integers(2)
    return replace(site, centre_cells=np.clip(seeds, 0, np.array(site.grid.shape) - 1))


def _wander(start: Floats, heading: float, reach: float, rng: np.random.Generator) -> Floats:
    """Straight stretches from cell middle to cell middle, long enough to leave the grid."""
    stretches = math.ceil(reach / _STRETCH_CELLS[0])
    angles = heading + rng.uniform(-_BEND, _BEND, stretches)
    steps = rng.uniform(*_STRETCH_CELLS, stretches)[:, None] * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    return np.vstack([start, np.rint(start + steps.cumsum(axis=0))])
