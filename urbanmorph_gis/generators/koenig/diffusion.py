"""Section 2.1: agents wander until they find themselves in a crowd, and settle there."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Bools, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.koenig.ground import BY_ANGLE, Bytes, Ground, State, activity, turned
from urbanmorph_gis.generators.koenig.run import Figures, Model
from urbanmorph_gis.kernels import kernel


class Diffusion(Model):
    """A building counts as one settled agent in each of its cells, and a centre as a crowd of `threshold`."""

    def __init__(
        self,
        ground: Ground,
        rng: np.random.Generator,
        *,
        agents: int,
        threshold: int,
        wiggle: int,
        stride: int,
    ) -> None:
        super().__init__(ground)
        self._rng, self._agents, self._rules = rng, agents, (threshold, wiggle, stride)
        if not ground.vacant.any():
            raise InputError(
                "Streets, buildings and excluded land cover every cell, so there is nowhere to settle. "
                "Use a smaller --cell, or exclude less."
            )
        if agents <= threshold and not (ground.buildings.any() or len(ground.centres)):
            raise InputError(
                f"{agents:,} agents can never make a crowd of more than {threshold:,}. "
                "Raise --agents or lower --threshold."
            )
        self._crowd = ground.buildings.astype(np.int32)
        self._crowd[ground.open_centres()] += threshold
        self._cells = rng.choice(np.flatnonzero(ground.vacant), agents)
        self._headings = rng.integers(360, size=agents)
        np.add.at(self._crowd, self._cells, 1)
        self.settled, self.settled_at, self._crowded_at = (np.zeros(ground.size, np.int64) for _ in range(3))

    def advance(self, stop: int) -> None:
        ground = self.ground
        self.step, walking = _wander(
            self._cells,
            self._headings,
            (ground.moves, ground.offsets, ground.vacant),
            (self._crowd, self._crowded_at, self.settled, self.settled_at),
            self._rules,
            self._rng,
            self.step,
            stop,
        )
        self._cells, self._headings = self._cells[:walking], self._headings[:walking]
        self.finished = not walking

    def step_cost(self) -> int:
        return len(self._cells) * self._rules[2]

    def interval(self, steps: int) -> int:
        """Rows start close and draw apart, since all may have settled long before `steps`."""
        return self.step // 8 + 1

    def states(self) -> Bytes:
        states = self.ground.states()
        states[self.settled > 0] = State.BUILT
        return states

    def bands(self) -> dict[str, NDArray[Any]]:
        return {"step": self.ground.steps(self.settled_at), "settled": self.settled}

    def sample(self) -> Figures:
        return {"settled": self._agents - len(self._cells), **self.cluster_figures(self.settled > 0)}

    def summary(self) -> Figures:
        if len(self._cells) == self._agents:
            progress.warn(
                "No agent has met a crowd, so nothing is settled. "
                "Raise --agents or --steps, lower --threshold, or lay the map on a larger --cell."
            )
        if self.settled[self.ground.vacant].all():
            progress.warn(
                "Every free cell is settled, so the pattern is the land's and not the model's. "
                "Lower --agents or, on a map, use a smaller --cell."
            )
        return {"agents": self._agents, **self.sample()}


@kernel
def _wander(
    cells: Ints,
    headings: Ints,
    terrain: tuple[Bytes, Ints, Bools],
    counts: tuple[Ints, Ints, Ints, Ints],
    rules: tuple[int, int, int],
    rng: np.random.Generator,
    start: int,
    stop: int,
) -> tuple[int, int]:
    """Return the step reached and the number still walking, who are packed at the front of the arrays."""
    moves, offsets, vacant = terrain
    crowd, crowded_at, settled, settled_at = counts
    threshold, wiggle, stride = rules
    step, walking = start, len(cells)
    while step < stop and walking:
        step += 1
        for agent in range(walking):
            # Equation 2.2. One draw gives the turn (its whole part) and the distance (the rest).
            draw = rng.random() * (2 * wiggle + 1)
            cell, heading = cells[agent], turned(headings[agent], int(draw) - wiggle)
            crowd[np.uintp(cell)] -= 1
            move = BY_ANGLE[np.uintp(heading), 0]
            for _ in range(1 + int((draw - int(draw)) * stride)):
                if not moves[np.uintp(cell)] >> move & 1:
                    heading = int(360 * rng.random())
                    break
                cell += offsets[move]
            crowd[np.uintp(cell)] += 1
            cells[agent], headings[agent] = cell, heading

        # Equation 2.3, once all have moved.
        any_crowd = False
        for agent in range(walking):
            if activity(crowd, cells[agent], offsets[2]) > threshold:
                any_crowd = True
                crowded_at[cells[agent]] = step
                for offset in offsets:
                    crowded_at[cells[agent] + offset] = step
        if not any_crowd:
            continue
        kept = 0
        for agent in range(walking):
            cell = cells[agent]
            if crowded_at[cell] == step and vacant[cell]:
                settled[cell] += 1
                if not settled_at[cell]:
                    settled_at[cell] = step
            else:
                cells[kept], headings[kept] = cell, headings[agent]
                kept += 1
        walking = kept
    return step, walking
