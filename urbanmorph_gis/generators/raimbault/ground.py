"""All about a site that neither the activities nor chance can change, worked out once for many runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.generators.linework.detours import Obstacles
from urbanmorph_gis.generators.raimbault import access as ways
from urbanmorph_gis.generators.raimbault.access import Access
from urbanmorph_gis.generators.raimbault.roads import Roads
from urbanmorph_gis.generators.site import CellSite
from urbanmorph_gis.raster import burn

MAX_CELLS = 1_000_000
MAX_HOUSES = 100_000
MAX_CENTRES = 2_000
MAX_ACTIVITIES = 32


@dataclass(frozen=True, eq=False)
class Ground:
    """A site and its roads, measured.

    Attributes:
        site: What is there. Its `streets` include the links.
        inside: The cells within the boundary. Roads may cross the others, which otherwise count for nothing.
        roads: The network at the start.
        radius: The cells within this many of a cell are its neighbourhood.
        room: How many cells of the site each neighbourhood holds.
        near: How many of them are built on at the start.
        access: The distances at the start, but for those to the activities.
        barrier: The cells that a new road must keep off.
        cut_off: For each cell, a segment to which an obstacle beyond the grid bars the way; or -1.
    """

    site: CellSite
    inside: Bools
    roads: Roads
    radius: int
    room: Ints
    near: Ints
    access: Access
    barrier: Bools
    cut_off: Ints

    @classmethod
    def surveyed(
        cls, site: CellSite, inside: Bools, roads: Roads, radius: int, obstacles: Obstacles | None = None
    ) -> "Ground":
        """A variable that the site cannot give, for want of roads or centres, is 0 everywhere."""
        shape, count = site.grid.shape, len(roads.ends)
        room, near = (_neighbourhood_sums(cells, radius) for cells in (inside, site.buildings))
        room = np.maximum(room, 1)
        access = Access(
            site.grid.to_cells(roads.segments).reshape(-1, 4),
            np.zeros((count, 2, 1)),
            np.zeros((count, 2), np.int64),
            np.zeros(shape, np.int64),
            np.zeros(shape),
            np.zeros((4, *shape)),
        )
        access.variables[ways.DENSITY] = near / room
        if len(roads.centres):
            metres, source = roads.to_nearest(np.arange(len(roads.centres)))
            access.reach[..., 0], access.leads_to[:] = metres[roads.ends] / site.grid.cell, source[roads.ends]
        if count:
            access.variables[ways.ROAD] = np.inf
            for top, _ in progress.chunks(shape[0], ways.TILE, "Measuring the site"):
                ways.survey(access, top)
        if not len(roads.centres):
            access.variables[ways.CENTRE] = 0
        barrier, cut_off = site.exclude | (site.buildings & ~site.streets), np.full(shape, -1, np.int64)
        if obstacles and len(obstacles.shapes) and count:
            barrier |= burn.overlapped(site.grid, obstacles.shapes)
            rows, columns = np.nonzero(inside & site.vacant)
            nearest = access.nearest[rows, columns]
            start, end = roads.segments[nearest].transpose(1, 0, 2)
            feet = start + access.along[rows, columns, None] * (end - start)
            barred = ~site.grid.holds(*site.grid.locate(feet))
            barred[barred] = obstacles.bar(np.stack([feet, site.grid.centres(rows, columns)], axis=1)[barred])
            cut_off[rows[barred], columns[barred]] = nearest[barred]
        return cls(site, inside, roads, radius, room, near, access, barrier, cut_off)

    def zoned(self, activities: Ints) -> Access:
        """The distances at the start, when each centre has this activity. Only who shares one matters."""
        if not len(activities):
            return self.access
        groups = first_seen_numbers(activities)
        metres = [self.roads.to_nearest(np.flatnonzero(groups == a))[0] for a in range(groups.max() + 1)]
        reach = np.stack(metres, axis=1)[self.roads.ends] / self.site.grid.cell
        access = self.access._replace(
            reach=np.concatenate([self.access.reach, reach], axis=2), variables=self.access.variables.copy()
        )
        ways.measure_activities(access, -1, 0, self.site.grid.rows, 0, self.site.grid.columns)
        return access


def check_activity_count(count: int) -> None:
    """Refuse more activities than the limit."""
    if count > MAX_ACTIVITIES:
        raise LimitError(
            f"There are {count:,} activities; the limit is {MAX_ACTIVITIES}. Group them into fewer kinds, or "
            "choose another --activity-field."
        )


def first_seen_numbers(labels: NDArray[Any]) -> Ints:
    """Renumber labels in the order in which they first appear.

    >>> first_seen_numbers(np.array([7, 2, 7, 0])).tolist()
    [0, 1, 0, 2]
    """
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels.tolist()], np.int64)


def random_centres(
    site: CellSite, inside: Bools, count: int, activities: int, seed: int, streets: Geometries | None = None
) -> tuple[Floats, Ints]:
    """Places on the site's streets or else on its free land, and their activities, shared out evenly."""
    rng = np.random.default_rng([seed, 0])
    if streets is not None:
        # Sorted, so that the order of the rows changes nothing.
        spots = np.unique(
            shapely.get_coordinates(shapely.segmentize(streets, site.grid.cell)).round(7), axis=0
        )
        spots = spots[site.grid.holds(*site.grid.locate(spots))]
        spots = spots[(inside & ~site.exclude & ~site.buildings)[site.grid.locate(spots)]]
        if len(spots) >= count:
            return spots[rng.choice(len(spots), count, replace=False)], np.arange(count) % activities
    land = np.argwhere(inside & site.vacant)
    if len(land) < count:
        raise InputError(f"The site has {len(land):,} cells left for {count:,} centres. Exclude less land.")
    cells = land[rng.choice(len(land), count, replace=False)]
    return site.grid.to_metres(cells[:, ::-1] + rng.random((count, 2))), np.arange(count) % activities


def _neighbourhood_sums(cells: Bools, radius: int) -> Ints:
    rows, columns = cells.shape
    before = np.pad(cells.cumsum(axis=1), ((radius, radius), (1, 0)))
    sums, column = np.zeros(cells.shape, np.int64), np.arange(columns)
    for down in range(-radius, radius + 1):
        half, band = int(np.sqrt(radius**2 - down**2)), before[radius + down : radius + down + rows]
        sums += band[:, np.minimum(column + half + 1, columns)] - band[:, np.maximum(column - half, 0)]
    return sums
