"""Section 3.2: agents follow trails both ways, and trails fade, so that a system of paths is left."""

import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Ints
from urbanmorph_gis.generators.koenig.ground import Ground
from urbanmorph_gis.generators.koenig.lines import PathLines
from urbanmorph_gis.generators.koenig.run import Figures
from urbanmorph_gis.generators.koenig.trails import Trails
from urbanmorph_gis.generators.koenig.walkers import Habits


class Paths(Trails):
    """A run of `steps` steps, whose last quarter decides where the paths are."""

    def __init__(
        self,
        ground: Ground,
        rng: np.random.Generator,
        habits: Habits,
        *,
        agents: int,
        origins: Ints,
        resources: Ints,
        steps: int,
    ) -> None:
        habits = habits._replace(follow_home=True)
        super().__init__(ground, rng, habits, agents=agents, origins=origins, resources=resources)
        self._last_quarter = 3 * steps // 4
        self._early = self._counted = self._last_interval = np.zeros(ground.size, np.int64)

    def advance(self, stop: int) -> None:
        if self.step < self._last_quarter <= stop:
            super().advance(self._last_quarter)
            self._early = self.walkers.traces.returns.copy()
        super().advance(stop)

    def sample(self) -> Figures:
        """`stability` is the share of homeward traffic on the same cells as in the interval before."""
        returns = self.walkers.traces.returns.copy()
        before, now = self._last_interval, returns - self._counted
        self._counted, self._last_interval = returns, now
        same = (
            np.minimum(before / before.sum(), now / now.sum()).sum() if before.any() and now.any() else None
        )
        return {**super().sample(), "stability": same}

    def lines(self) -> PathLines:
        """The ways of the last quarter of the run."""
        traffic = self.walkers.traces.returns - self._early
        links = self._links(traffic)
        if missed := np.count_nonzero(self.walkers.traces.returns[self.origins] == 0):
            progress.warn(
                f"No path leads to {missed:,} of the {len(self.origins):,} origins, as no agent has come "
                "back there. Raise --steps or --agents."
            )
        if len(links) and self.trodden()[links].mean() < 0.5:
            progress.warn(
                "Trails fade before others can use them, so the paths are mostly the tracks of lone agents. "
                "Lower --evaporation, raise --agents, or lay the map on a larger --cell."
            )
        return self._lines(links, traffic)
