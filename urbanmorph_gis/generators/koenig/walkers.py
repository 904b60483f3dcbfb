"""Agents that look for a resource, and mark their way home: the part that three of the models share."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from urbanmorph_gis.arrays import Bools, Floats, Ints
from urbanmorph_gis.errors import LimitError
from urbanmorph_gis.generators.koenig.ground import (
    ANGLES,
    BY_ANGLE,
    DIAGONAL,
    STRAIGHT,
    Bytes,
    Ground,
    activity,
    displacement,
    turned,
)
from urbanmorph_gis.generators.koenig.ways import open_gains, open_ways, straightest, survey
from urbanmorph_gis.kernels import kernel

MAX_WAY_BYTES = 2_000_000_000
_FAINT = 1e-100
# A street beats the error half the time. Much stronger, and agents would miss a resource off the streets.
_STREET_TRAIL = 0.5

# Unsigned, so that the compiler need not allow for negative indices.
_AGENT = np.dtype(
    [
        ("set_out", np.int64),  # The step at which this trip began.
        ("cell", np.uint32),
        ("home", np.uint32),
        ("origin", np.uint32),  # Which of the maps of ways leads to its home.
        ("found", np.uint32),  # The resource that it is coming back from, or 0 while it explores.
        ("heading", np.uint16),
        ("owed", np.uint16),  # The length by which diagonal moves have put it ahead of time.
        ("migrated", np.uint32),
    ]
)


class Habits(NamedTuple):
    """How agents behave. Angles are whole degrees."""

    wiggle: int = 25
    vision: int = 45
    strength: float = 50.0
    persistence: float = 1.0
    """The share of a trail that is left after a step."""
    capture: float = 1.0
    follow_home: bool = False
    """Whether returning agents also wiggle and follow trails."""
    migration: int = 0
    """The number of others nearby that makes an agent move house. With 0, none does."""


class _Terrain(NamedTuple):
    moves: Bytes
    offsets: Ints
    streets: Bools
    ways: Bytes
    in_view: Ints


class Places(NamedTuple):
    """What stands on each cell."""

    resources: Bools
    vacant: Bools
    residents: Ints
    taken_at: Ints


class Traces(NamedTuple):
    """What agents have done on each cell."""

    trail: Floats
    """To be multiplied by `fade[0]`, so that evaporation need not visit every cell at every step."""
    fade: Floats
    tracks: Ints
    returns: Ints
    arrivals: Ints
    first_marked: Ints
    crowd: Ints
    trodden: Bytes
    """Bit d says that a returning agent has left the cell by move d."""


class Walkers:
    """Room for `capacity` agents, who start from at most `homes` places."""

    def __init__(
        self, ground: Ground, habits: Habits, capacity: int, homes: int, rng: np.random.Generator
    ) -> None:
        self.habits, self.capacity, self._rng = habits, capacity, rng
        self.count = self.trips = self.trip_steps = 0
        self._agents = np.zeros(capacity, _AGENT)
        # On empty ground the way home needs no map.
        maps = 0 if ground.raster(ground.vacant).all() else homes
        each = (1 + habits.follow_home) * ground.size
        if maps * each > MAX_WAY_BYTES:
            cell = 1.02 * ground.site.grid.cell * math.sqrt(maps * each / MAX_WAY_BYTES)
            raise LimitError(
                f"The ways to {homes:,} homes over {ground.site.grid.size:,} cells would take "
                f"{maps * each / 1e9:,.1f} GB, past the limit of {MAX_WAY_BYTES / 1e9:g}. "
                f"Use --cell {cell:.3g} or more, "
                f"or at most {MAX_WAY_BYTES // each:,} homes or origins."
            )
        ways = np.zeros((maps, 1 + habits.follow_home, ground.size), np.uint8)
        # A cell is in view if any of the 45 degrees that it takes up is.
        in_view = (habits.vision + 22 >= ANGLES).sum(axis=1)
        self._terrain = _Terrain(ground.moves, ground.offsets, ground.streets, ways, in_view)

        def zeros(kind: type = np.int64) -> NDArray[Any]:
            return np.zeros(ground.size, kind)

        self.places = Places(zeros(bool), ground.vacant.copy(), zeros(np.int32), zeros())
        self.traces = Traces(
            zeros(float), np.ones(1), zeros(), zeros(), zeros(), zeros(), zeros(np.int32), zeros(np.uint8)
        )

    @property
    def agents(self) -> NDArray[np.void]:
        return self._agents[: self.count]

    @property
    def trail(self) -> Floats:
        return np.asarray(self.traces.trail * self.traces.fade[0])

    def add(self, home: int, origin: int, count: int, step: int) -> None:
        """House agents at `home`, facing at random. They first move in the step after `step`."""
        new = self._agents[self.count : self.count + count]
        new["cell"] = new["home"] = home
        new["origin"], new["set_out"] = origin, step
        new["heading"] = 360 * self._rng.random(count)
        self.traces.crowd[home] += count
        self.places.residents[home] += count
        self.count += count

    def walk(self, start: int, stop: int) -> None:
        """Take the steps after `start`, up to and including `stop`."""
        trips, steps = _walk(
            self.agents, self._terrain, self.places, self.traces, self.habits, self._rng, start, stop
        )
        self.trips += trips
        self.trip_steps += steps


@kernel
def _walk(
    agents: NDArray[np.void],
    terrain: _Terrain,
    places: Places,
    traces: Traces,
    habits: Habits,
    rng: np.random.Generator,
    start: int,
    stop: int,
) -> tuple[int, int]:
    """Return the round trips completed, and the steps that they took.

    It is one body because handing arrays to a helper would cost more than the move itself.
    """
    moves, offsets, streets, ways, in_view = terrain
    resources, vacant, residents, taken_at = places
    trail, fade, tracks, returns, arrivals, first_marked, crowd, trodden = traces
    width = int(offsets[2])
    patience = width + len(moves) // width
    scale, trips, trip_steps = fade[0], 0, 0
    for step in range(start + 1, stop + 1):
        mark = habits.strength / scale
        for agent in agents:
            if agent["owed"] >= STRAIGHT:
                agent["owed"] -= STRAIGHT
                continue
            cell, home, returning = agent["cell"], agent["home"], agent["found"] != 0
            heading, allowed, move = int(np.int64(agent["heading"])), int(np.int64(moves[cell])), -1

            # Equations 3.3 and 3.7: the way home.
            if returning:
                down, right = displacement(cell, home, width)
                if len(ways):
                    if not ways[agent["origin"], 0, cell]:
                        survey(ways[agent["origin"]], home, cell, moves, streets, offsets)
                    best = int(np.int64(ways[agent["origin"], 0, cell]))
                else:
                    best = open_ways(down, right)
                line_down, line_right = displacement(agent["found"], home, width)
                move = straightest(best, down, right, line_down, line_right)
                if habits.follow_home:
                    # Only moves that gain ground, or agents would circle on their own trail for ever.
                    allowed &= ways[agent["origin"], 1, cell] if len(ways) else open_gains(down, right)
                    heading = turned(0, round(math.degrees(math.atan2(down, right))))
                    if not best >> BY_ANGLE[heading, 0] & 1:
                        heading = 45 * move

            # Equation 3.1. One draw gives the wiggle (its whole part) and the error (the rest).
            if habits.follow_home or not returning:
                draw = rng.random() * (2 * habits.wiggle + 1)
                error = draw - int(draw)
                # An explorer on a trail keeps its heading, unless it is out so long that it may be on a ring.
                steady = (
                    (trail[cell] * scale > error) & (step - agent["set_out"] <= patience) & (not returning)
                )
                heading = turned(heading, 0 if steady else int(draw) - habits.wiggle)
                ahead, strongest, at_ahead, at_strongest = -1, -1, 0.0, -1.0
                # Beside a wall it looks a cell further to each side, or it would lose trails at corners.
                for rank in range(in_view[np.uintp(heading)] + 2 * (moves[cell] != 255)):
                    seen = BY_ANGLE[np.uintp(heading), rank]
                    if allowed >> seen & 1:
                        other = np.uintp(cell + offsets[seen])
                        value = trail[other] * scale + streets[other] * _STREET_TRAIL
                        if ahead < 0:
                            ahead, at_ahead = seen, value
                        if value > at_strongest:
                            strongest, at_strongest = seen, value
                if ahead >= 0:
                    move = strongest if at_strongest - at_ahead > error else ahead
                    # Half a turn, so that the heading follows a trail's course and not its staircase.
                    half_turn = (turned(180, 45 * move - heading) - 180) >> 1
                    heading = turned(heading, 0 if move == BY_ANGLE[np.uintp(heading), 0] else half_turn)
                elif not returning:
                    agent["heading"] = int(360 * rng.random())
                    continue

            trodden[cell] |= returning << move
            crowd[cell] -= 1
            cell = np.uint32(cell + offsets[np.uintp(move)])
            crowd[cell] += 1
            tracks[cell] += 1
            agent["cell"], agent["heading"] = cell, heading
            agent["owed"] += (move & 1) * (DIAGONAL - STRAIGHT)

            # Equation 4.3.
            if (
                habits.migration
                and not agent["migrated"]
                and (vacant[cell] or (residents[cell] and cell != home))
                and activity(crowd, int(cell), width) > habits.migration
            ):
                residents[home] -= 1
                vacant[home] = not residents[home]
                if vacant[cell]:
                    vacant[cell], taken_at[cell] = False, step
                residents[cell] += 1
                home = agent["home"] = cell
                agent["migrated"] = 1
                if len(ways):
                    ways[agent["origin"], 0, :] = 0

            # Equations 3.2, 3.4 and 3.5.
            if not returning and resources[cell] and rng.random() < habits.capture:
                returning, agent["found"] = True, cell
                arrivals[cell] += 1
            if returning:
                trail[cell] += mark
                returns[cell] += 1
                if not first_marked[cell]:
                    first_marked[cell] = step
                if cell == home:
                    trips += 1
                    trip_steps += step - agent["set_out"]
                    agent["found"], agent["set_out"], agent["heading"] = 0, step, int(360 * rng.random())

        # Equation 3.8. The faintest trails are dropped before they become denormal numbers, which are slow.
        scale *= habits.persistence
        if scale < _FAINT:
            for each in range(len(trail)):
                trail[each] = trail[each] * scale if trail[each] * scale > _FAINT else 0.0
            scale = 1.0
    fade[0] = scale
    return trips, trip_steps
