"""Section 3.1: agents from one origin find resources, and lay trails that lead others to them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.koenig.ground import Bytes, Ground, State
from urbanmorph_gis.generators.koenig.lines import PathLines, lines_of, trodden_links
from urbanmorph_gis.generators.koenig.run import Figures, Model
from urbanmorph_gis.generators.koenig.walkers import Habits, Walkers


class Traffic(Model):
    """A model with walkers, whose round trips it times."""

    def __init__(
        self, ground: Ground, rng: np.random.Generator, habits: Habits, *, agents: int, homes: int
    ) -> None:
        super().__init__(ground)
        self.walkers = Walkers(ground, habits, agents, homes, rng)
        self._sampled = (0, 0)

    def advance(self, stop: int) -> None:
        self.walkers.walk(self.step, stop)
        self.step = stop

    def step_cost(self) -> int:
        return self.walkers.count + 1

    def traffic_bands(self) -> dict[str, NDArray[Any]]:
        traces = self.walkers.traces
        return {"tracks": traces.tracks, "return_tracks": traces.returns, "agents": traces.crowd}

    def sample(self) -> Figures:
        before, self._sampled = self._sampled, (self.walkers.trips, self.walkers.trip_steps)
        return _trip_figures(self._sampled[0] - before[0], self._sampled[1] - before[1])

    def summary(self) -> Figures:
        if self.walkers.count and not self.walkers.trips:
            progress.warn("No agent has yet made a round trip, so there is no travel time. Raise --steps.")
        return _trip_figures(self.walkers.trips, self.walkers.trip_steps)


def _trip_figures(trips: int, steps: int) -> Figures:
    return {"trips": trips, "mean_travel_time": steps / trips if trips else None}


class Trails(Traffic):
    """The agents are shared equally among the origins, the first of which take any that are left over."""

    def __init__(
        self,
        ground: Ground,
        rng: np.random.Generator,
        habits: Habits,
        *,
        agents: int,
        origins: Ints,
        resources: Ints,
    ) -> None:
        if agents < len(origins):
            raise InputError(
                f"{agents:,} agents are too few for {len(origins):,} origins. Give each one: raise --agents."
            )
        super().__init__(ground, rng, habits, agents=agents, homes=len(origins))
        self.origins, self.resources = origins, resources
        self.walkers.places.resources[resources] = True
        for number, home in enumerate(origins):
            self.walkers.add(home, number, len(range(number, agents, len(origins))), 0)

    def trodden(self) -> Bools:
        """The cells whose trail is more than half as strong as one fresh mark."""
        return self.walkers.trail > self.walkers.habits.strength / 2

    def pattern(self) -> Bools:
        return np.asarray(self.states() == State.TRAIL)

    def states(self) -> Bytes:
        states = self.ground.states()
        states[self.trodden()] = State.TRAIL
        states[self.origins], states[self.resources] = State.ORIGIN, State.RESOURCE
        return states

    def bands(self) -> dict[str, NDArray[Any]]:
        first_marked = self.ground.steps(self.walkers.traces.first_marked)
        return {"step": first_marked, "trail": self.walkers.trail, **self.traffic_bands()}

    def flows(self) -> Floats:
        """The arrivals at each resource. Resources in one cell share that cell's equally."""
        return np.asarray(
            self.walkers.traces.arrivals[self.resources] / np.bincount(self.resources)[self.resources]
        )

    def lines(self) -> PathLines:
        """The ways of the whole run."""
        traffic = self.walkers.traces.returns
        return self._lines(self._links(traffic), traffic)

    def _links(self, traffic: Ints) -> Ints:
        traces = self.walkers.traces
        reached = self.origins[traces.returns[self.origins] > 0]
        if not len(reached):
            return np.empty((0, 2), np.int64)
        found = self.resources[traces.arrivals[self.resources] > 0]
        return trodden_links(self.ground, traces, traffic, reached, found)

    def _lines(self, links: Ints, traffic: Ints) -> PathLines:
        return lines_of(self.ground, self.walkers.traces, traffic, links, np.r_[self.origins, self.resources])

    def summary(self) -> Figures:
        return {"agents": self.walkers.count, **super().summary()}


def hub_and_spokes(
    ground: Ground, rng: np.random.Generator, count: int, hub_name: str, spoke_name: str
) -> tuple[Ints, Ints]:
    """The first centre, or the middle of the grid; and the other centres, or `count` cells at random."""
    centres = ground.open_centres()
    hub = centres[:1] if len(centres) else np.array([ground.middle(ground.mainland)])
    reachable = ground.regions == ground.regions[hub[0]]
    reachable[hub] = False
    if len(centres) < 2:
        return hub, ground.scatter(count, reachable, spoke_name, rng)
    spokes = centres[1:]
    if hub[0] in spokes:
        raise InputError(
            f"Centre {np.argmax(spokes == hub[0]) + 2} falls in the same cell as the {hub_name} (the first "
            "centre). Remove it, or use a smaller --cell."
        )
    if repeats := len(spokes) - len(np.unique(spokes)):
        progress.warn(
            f"{repeats:,} of the {spoke_name} fall in the same cell as another, and share its trips. "
            "Use a smaller --cell to tell them apart."
        )
    cut_off = np.flatnonzero(~reachable[spokes]) + 2
    remedy = "Use a smaller --cell, or give --streets, with --bridges if they cross excluded land."
    if len(cut_off) == len(spokes):
        raise InputError(
            f"Buildings or excluded land cut the {hub_name} (the first centre) off from all the "
            f"{spoke_name}. {remedy}"
        )
    if len(cut_off):
        progress.warn(
            f"Buildings or excluded land cut {len(cut_off):,} of the {spoke_name} off from the {hub_name}, "
            f"so they get no trips. The first is centre {cut_off[0]}. {remedy}"
        )
    return hub, spokes
