"""Section 2.2: a cluster adds, at each step, the cell on its edge where the potential is highest."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.koenig.field import spread
from urbanmorph_gis.generators.koenig.ground import Bytes, Ground, State
from urbanmorph_gis.generators.koenig.run import Figures, Model
from urbanmorph_gis.kernels import kernel

_OUTSIDE, _EDGE, _INSIDE = range(3)


class PotentialGrowth(Model):
    """Growth starts from the centres if there are any, or else from the buildings, or else from the middle:
    beside a street, if there is one.

    The cluster spreads over a street as over other land, but builds nothing there and takes no step.
    """

    def __init__(
        self, ground: Ground, rng: np.random.Generator, *, noise: float, influence: float, relaxations: int
    ) -> None:
        super().__init__(ground)
        self._rng, self._rules = rng, (float(noise), float(influence), relaxations)
        if not ground.vacant.any():
            raise InputError(
                "Streets, buildings and excluded land cover every cell, so there is nowhere to build. "
                "Use a smaller --cell, or exclude less."
            )
        seeds = np.zeros(ground.size, bool)
        if len(ground.centres):
            seeds[ground.open_centres()] = True
        elif ground.buildings.any():
            seeds = ground.buildings
        else:
            roadside = ndimage.binary_dilation(ground.raster(ground.streets), iterations=2)
            roadside = ground.flat(roadside) & ground.vacant
            seeds[ground.middle(roadside if roadside.any() else ground.vacant)] = True
        self._seeds = seeds & ground.vacant
        self.built_at = np.zeros(ground.size, np.int64)

        taken = seeds | ground.buildings
        # Equation 2.7 measures from one centre. Here a cell's radius is its distance from the nearest seed.
        self._radius = np.asarray(ndimage.distance_transform_edt(~seeds.reshape(-1, ground.width))).ravel()
        free = np.flatnonzero(ground.land & ~taken)
        self._by_radius = free[np.argsort(self._radius[free], kind="stable")]
        # Potential flows only between cells of land, so the edge of the land neither feeds nor drains it.
        beside = [np.roll(ground.land, offset) for offset in ground.offsets[::2]]
        self._open_sides = np.array(beside).sum(axis=0).astype(np.uint8)
        self._sides = np.zeros(ground.size, np.uint8)
        self._fields = np.tile((ground.land & ~taken).astype(float), (2, 1))
        self._nothing = np.zeros(ground.size)

        touching = ndimage.binary_dilation(seeds.reshape(-1, ground.width)).ravel() & ground.open & ~taken
        self._place = np.select([taken | ~ground.land, touching], [_INSIDE, _EDGE]).astype(np.uint8)
        self._edge = np.zeros(ground.size, np.int64)
        self._edge[: touching.sum()] = np.flatnonzero(touching)
        # The length of the edge, the cells within the sphere of influence, and the outermost built cell.
        self._tally = np.array([touching.sum(), 0, np.argmax(seeds)], np.int64)
        self._spans = np.tile([ground.size, 0], (ground.size // ground.width, 1))

    @property
    def potential(self) -> Floats:
        return np.asarray(self._fields[self.step * self._rules[2] % 2])

    def advance(self, stop: int) -> None:
        self.step = _grow(
            (self._fields, self._sides, self._spans, self._nothing),
            (self._radius, self._by_radius, self._open_sides),
            (self._place, self._edge, self.built_at, self._tally),
            self.ground.vacant,
            self.ground.offsets,
            self._rules,
            self._rng,
            self.step,
            stop,
        )
        if self.step < stop:
            self.finished = True
            progress.warn(
                f"The run ended after {self.step:,} steps: no land is left that growth can reach. "
                "Lower --steps or, on a map, use a smaller --cell."
            )

    def step_cost(self) -> int:
        return self.ground.size * self._rules[2] // 30 + 1

    def interval(self, steps: int) -> int:
        return super().interval(min(steps, int(self.ground.vacant.sum())))

    def states(self) -> Bytes:
        states = self.ground.states()
        states[self._seeds | (self.built_at > 0)] = State.BUILT
        return states

    def bands(self) -> dict[str, NDArray[Any]]:
        return {
            "step": np.where(self._seeds, 0, self.ground.steps(self.built_at)),
            "potential": np.where(self.ground.land, self.potential, np.nan),
        }

    def sample(self) -> Figures:
        radius = self._radius[self._tally[2]] * self.ground.site.grid.cell
        return {"built_cells": self.step + int(self._seeds.sum()), "radius_m": float(radius)}

    def summary(self) -> Figures:
        new = np.flatnonzero(self.built_at)
        grown = self.ground.raster(self.built_at > 0)
        # A finger that meets the edge turns, and runs on a cell inside it.
        if not self.finished and grown[2:-2, 2:-2].sum() < len(new):
            progress.warn(
                "The town has reached the edge of the grid, which bends its growth. "
                "Raise --size or --noise, or lower --steps."
            )
        built = self.pattern()
        sides = [built[new + offset] for offset in self.ground.offsets[::2]]
        return {**self.sample(), "compactness": float(np.mean(sides)) if len(new) else None}


@kernel
def _grow(
    field: tuple[Floats, Bytes, Ints, Floats],
    sphere: tuple[Floats, Ints, Bytes],
    cluster: tuple[Bytes, Ints, Ints, Ints],
    vacant: Bools,
    offsets: Ints,
    rules: tuple[float, float, int],
    rng: np.random.Generator,
    start: int,
    stop: int,
) -> int:
    """Return the step reached, which is short of `stop` if the edge ran out."""
    fields, sides, spans, nothing = field
    radius, by_radius, all_sides = sphere
    place, edge, built_at, tally = cluster
    noise, influence, relaxations = rules
    width = offsets[2]
    for step in range(start, stop):
        # Equation 2.7: a cell stays at 1 until the sphere takes it in.
        while tally[1] < len(by_radius) and radius[by_radius[tally[1]]] <= radius[tally[2]] + influence:
            cell = by_radius[tally[1]]
            tally[1] += 1
            sides[cell] = 0 if place[cell] == _INSIDE else all_sides[cell]
            row = cell // width
            spans[row, 0], spans[row, 1] = min(spans[row, 0], cell), max(spans[row, 1], cell + 1)

        # Equation 2.6. The two fields take turns to be the newer.
        for sweep in range(step * relaxations, (step + 1) * relaxations):
            old, new = fields[sweep % 2], fields[1 - sweep % 2]
            for row in range(len(spans)):
                if spans[row, 1]:
                    spread(old, new, sides, 0.25, nothing, spans[row, 0], spans[row, 1], width)
        potential = fields[(step + 1) * relaxations % 2]

        # Equation 2.5.
        while True:
            if not tally[0]:
                return step
            best, highest = 0, -1.0
            for index in range(tally[0]):
                value = potential[edge[index]] + noise * rng.random()
                if value > highest:
                    best, highest = index, value
            cell = edge[best]
            tally[0] -= 1
            edge[best] = edge[tally[0]]
            place[cell], sides[cell], fields[0, cell], fields[1, cell] = _INSIDE, 0, 0.0, 0.0
            for side in range(4):
                other = cell + offsets[2 * side]
                if place[other] == _OUTSIDE:
                    place[other], edge[tally[0]] = _EDGE, other
                    tally[0] += 1
            if radius[cell] > radius[tally[2]]:
                tally[2] = cell
            if vacant[cell]:
                built_at[cell] = step + 1
                break
    return stop
