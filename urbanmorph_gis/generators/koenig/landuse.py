"""Section 4: homes, industry and services rise where their potentials are highest, and people walk between.

The potentials spread as in section 2.2, people move as in 3.1, and they migrate to crowds as in 2.1.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.generators.koenig.field import spread
from urbanmorph_gis.generators.koenig.ground import Bytes, Ground, State
from urbanmorph_gis.generators.koenig.run import Figures
from urbanmorph_gis.generators.koenig.trails import Traffic
from urbanmorph_gis.generators.koenig.walkers import Habits
from urbanmorph_gis.kernels import kernel

USES = {"population": State.BUILT, "industry": State.INDUSTRY, "service": State.SERVICE}
_LEAST_NOISE_VALUES = 65_536


class Growth(NamedTuple):
    """Each sequence has a value for population, industry and services."""

    steps: int
    rates: Sequence[float]
    """New cells per step."""
    weights: Sequence[float]
    """Nine values: for each potential in turn, what a new cell of each use adds to it."""
    diffusion: Sequence[float]
    noise: Sequence[float]
    pull: float = 0.0
    """What the given centres, streets and buildings add to the potentials beside them, for good."""
    fill: float = 1.0
    """The share of the free land at which building stops."""


class LandUse(Traffic):
    """Nothing is built where no fixed resource can be reached."""

    def __init__(
        self, ground: Ground, rng: np.random.Generator, habits: Habits, growth: Growth, *, resources: int
    ) -> None:
        fixed = np.unique(ground.open_centres())
        given = fixed
        if not len(fixed):
            fixed = ground.scatter(resources, ground.mainland, "resources", rng)
        sites = ground.vacant & np.isin(ground.regions, ground.regions[fixed])
        sites[fixed] = False
        # As typed, so that a rate of 0.29 gives 29 cells in 100 steps and not 28.
        self._rates = [Fraction(str(rate)).as_integer_ratio() for rate in growth.rates]
        people = min(self._rates[0][0] * growth.steps // self._rates[0][1], int(sites.sum()))
        self._building_cost = int(ground.size * (1 + sum(growth.rates)) / 4)
        super().__init__(ground, rng, habits, agents=people, homes=people)
        self.walkers.places.resources[fixed] = True
        self.walkers.places.vacant[:] = sites
        # A stream of its own, so that runs that differ only in how people walk have the same noise.
        self._rng = rng.spawn(1)[0]
        self.fixed, self._last_growth = fixed, growth.steps
        self._weights = np.reshape(np.array(growth.weights, float), (3, 3))
        self._use = np.zeros(ground.size, np.uint8)
        # Potential drains away at the edge of the land. Were it to pile up there, so would the town.
        self._sides = 4 * ground.land.astype(np.uint8)

        self.potentials = np.outer(self._weights[:, 0], ground.buildings)
        self.potentials[:, fixed] += 1
        self._spare = self.potentials.copy()
        # Drawing a number for every cell at every step would take most of the run. Each step takes its noise
        # from a random place in a ring of numbers instead.
        ring = self._rng.random(max(ground.size, _LEAST_NOISE_VALUES))
        ring -= ring.mean()  # Any drift would favour or shun the edge of the land.
        self._ring_size = len(ring)
        self._noise = np.outer(growth.noise, np.r_[ring, ring[: ground.size]])
        self._diffusion = np.array(growth.diffusion, float)
        self._standing = growth.pull * _attraction(ground, given, sites, self._weights[:, 0])
        self._room, self._fill = math.ceil(growth.fill * sites.sum()), growth.fill

    def advance(self, stop: int) -> None:
        while self.step < min(stop, self._last_growth):
            self._build(self.step + 1)
            super().advance(self.step + 1)
        super().advance(stop)

    def step_cost(self) -> int:
        if self.step >= self._last_growth:
            return super().step_cost()
        return super().step_cost() + self._building_cost

    def _build(self, step: int) -> None:
        starts = (self._rng.random(3) * self._ring_size).astype(np.int64)
        size, width = self.ground.size, self.ground.width
        for use, start in enumerate(starts):
            noise, rate = self._noise[use, start : start + size], self._diffusion[use]
            spread(
                self.potentials[use], self._spare[use], self._sides, rate, noise, width, size - width, width
            )
        self.potentials, self._spare = self._spare, self.potentials

        walkers, places = self.walkers, self.walkers.places
        for use, (state, (cells, steps)) in enumerate(zip(USES.values(), self._rates, strict=True)):
            for _ in range(cells * step // steps - cells * (step - 1) // steps):
                if self._fill < 1 and not self._room and places.vacant.any():
                    self._last_growth = step
                    progress.warn(
                        f"Building stopped at step {step:,}, with {self._fill:.0%} of the free land taken. "
                        "For more, raise --fill."
                    )
                    return
                self._room -= 1
                cell = _highest(self.potentials[use], self._standing[use], places.vacant)
                if not cell or (state == State.BUILT and walkers.count == walkers.capacity):
                    self._last_growth = step
                    progress.warn(f"The land was full at step {step:,}, so nothing more was built.")
                    return
                places.vacant[cell], places.taken_at[cell] = False, step
                self.potentials[:, cell] += self._weights[:, use]
                if state == State.BUILT:
                    walkers.add(cell, walkers.count, 1, step - 1)
                else:
                    places.resources[cell], self._use[cell] = True, state

    def states(self) -> Bytes:
        states = np.where(self._use > 0, self._use, self.ground.states())
        states[self.walkers.agents["home"]] = State.BUILT
        states[self.fixed] = State.RESOURCE
        return states

    def bands(self) -> dict[str, NDArray[Any]]:
        places = self.walkers.places
        taken_at = self.ground.steps(places.taken_at * ~places.vacant)
        taken_at[self.fixed] = 0
        potentials = np.where(self.ground.land, self.potentials + self._standing, np.nan)
        named = {f"{use}_potential": values for use, values in zip(USES, potentials, strict=True)}
        return {"step": taken_at, "residents": places.residents, **named, **self.traffic_bands()}

    def sample(self) -> Figures:
        return {**self._counts(), **super().sample()}

    def summary(self) -> Figures:
        new = self.pattern() & ~self.ground.buildings
        return {**self._counts(), **self.cluster_figures(new), **super().summary()}

    def _counts(self) -> Figures:
        return {
            "population": self.walkers.count,
            "industry": np.count_nonzero(self._use == State.INDUSTRY),
            "services": np.count_nonzero(self._use == State.SERVICE),
            "migrated": np.count_nonzero(self.walkers.agents["migrated"]),
        }


def _attraction(ground: Ground, centres: Ints, sites: Bools, of_homes: Floats) -> Floats:
    """For each use, the nearness of each cell to the inputs. A centre counts double, and is walked to."""

    def nearness(distance: Floats) -> Floats:
        # Against the site's own distances, so that a village and a city are drawn alike.
        return np.asarray(np.exp(-distance / distance[sites].mean()))

    total = np.zeros((len(USES), ground.size))
    if not sites.any():
        return total
    if len(centres):
        total += 2 * nearness(sparse.csgraph.dijkstra(ground.efforts(), False, centres, min_only=True))
    for cells, weights in ((ground.streets, np.ones(len(USES))), (ground.buildings, of_homes)):
        if cells.any():
            total += np.outer(
                weights, nearness(ndimage.distance_transform_edt(~cells.reshape(-1, ground.width)).ravel())
            )
    return total


@kernel
def _highest(potential: Floats, standing: Floats, vacant: Bools) -> int:
    """Equation 4.2: the first vacant cell of highest potential, or 0 (on the border) if none is vacant."""
    best, highest = 0, -np.inf
    for cell in range(len(vacant)):
        if potential[cell] + standing[cell] > highest and vacant[cell]:
            best, highest = cell, potential[cell] + standing[cell]
    return best
