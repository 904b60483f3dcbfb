"""Growing one option: through streets, then the other entries, then the land that is left."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from urbanmorph_gis.analysis.streets.character import junction_mix
from urbanmorph_gis.arrays import Floats, Geometries, Ints, xy
from urbanmorph_gis.generators.courtat import town as towns
from urbanmorph_gis.generators.courtat.crossroads import carry_on
from urbanmorph_gis.generators.courtat.town import Linking
from urbanmorph_gis.generators.infill.ground import JUNCTION_GAP, SHARPEST, SHORTEST_DEAD_END, Ground
from urbanmorph_gis.generators.infill.siting import GRAIN_COS, GRAIN_SIN, HANDICAP, SQUARE, Taste, best_street
from urbanmorph_gis.generators.infill.through import Through, choose_through
from urbanmorph_gis.generators.linework.index import LENGTH, SEGMENTS, for_one_thread
from urbanmorph_gis.generators.linework.joining import cut_at, touching
from urbanmorph_gis.ties import unshared

ROLES = ("through", "carried", "infill")

_TRIALS = 24
_PATIENCE = 6
_MOST_NARROWS = 12
_WORST = 3.0  # the greatest cost of a street that need not be built
_SHORTEST_CARRIED = 14.0
_CLEARANCE = 2.0
_ASKEW = math.radians(8)
_SWERVE = math.radians(22)
_MAIN = 0.7  # importance


@dataclass(frozen=True)
class Draft:
    """New streets as they grew, with the step of each and the number of its role in `ROLES`."""

    lines: Geometries
    steps: Ints
    roles: Ints


def fill(ground: Ground, ways: list[Through], rng: np.random.Generator) -> Draft:
    """Grow until the site has about as much street as its model, or no more will fit."""
    through = choose_through(ways, ground, rng)
    site = _Growing(ground, np.array([way.line for way in through], object), rng)
    entries = ground.entries
    left = np.setdiff1d(np.arange(len(entries.points)), [way.entries for way in through])
    urgency = entries.importance + rng.uniform(0, 0.6, len(entries.points))
    waiting = [
        entry
        for entry in left[np.argsort(-urgency[left], kind="stable")].tolist()
        if (entries.cut[entry] or (urgency[entry] > 0.5 and site.wanted_m > 0))
        and not site.carry(entry, patient=True)
    ]
    waiting = [entry for entry in waiting if not site.carry(entry, patient=False)]
    site.fill()
    for entry in waiting:
        site.carry(entry, patient=False)
    return site.draft()


class _Growing:
    def __init__(self, ground: Ground, through: Geometries, rng: np.random.Generator) -> None:
        self._ground, self._through, self._rng = ground, through, rng
        lines = np.append(ground.lines, through)
        pairs = shapely.STRtree(lines).query(through, "intersects")
        pairs = pairs[:, pairs[0] + len(ground.lines) > pairs[1]]
        met = shapely.get_coordinates(shapely.intersection(through[pairs[0]], lines[pairs[1]]))
        self._town = towns.town_from(cut_at(lines, *touching(lines, met)).geometries, ground.block_width / 2)
        self._walls = ground.walls._replace(edges=for_one_thread(ground.walls.edges))
        self._first = self._town.streets.counts[SEGMENTS]
        self._roles: list[int] = []
        self._width = ground.block_width * math.exp(rng.normal(0, 0.1))
        self.wanted_m = ground.wanted_m * math.exp(rng.normal(0, 0.07)) - shapely.length(through).sum()
        self._room = ground.spot_room.copy()
        for line in through:
            self._room = np.minimum(self._room, shapely.distance(shapely.points(ground.spots), line))
        self._old_junctions = shapely.intersects_xy(unshared(ground.area), *self._town.points.T) & (
            self._town.facts[:, towns.DEGREE] > 2
        )

    def carry(self, entry: int, *, patient: bool) -> bool:
        """Carry a street on from an entry. If `patient`, only straight ahead, and only to reach another."""
        entries, town = self._ground.entries, self._town
        point, importance = entries.points[entry], entries.importance[entry]
        vertex = np.abs(town.points[: len(self._old_junctions)] - point).sum(axis=1).argmin()
        if town.facts[vertex, towns.DEGREE] > (1 if entries.cut[entry] else 3):
            return True
        is_main, far = bool(importance >= _MAIN), self._width * (2 + 2 * importance)
        gone = np.geomspace(7, far, _TRIALS // 2) * self._rng.uniform(1, 1.2)
        swerve = np.zeros(1) if patient else np.array([0, -_SWERVE, _SWERVE])
        ways = (entries.headings[entry] @ [1, 1j]) * np.exp(1j * swerve)
        trials = self._trials(point + xy((ways[:, None] * gone).ravel()), (swerve != 0).repeat(len(gone)))
        taste = self._taste()
        taste = taste._replace(
            shortest=_SHORTEST_CARRIED,
            shortest_dead_end=SHORTEST_DEAD_END,
            dead_end=math.inf if patient else _WORST,
            bend=taste.bend + is_main,
        )
        worst = _WORST if patient or not entries.cut[entry] else math.inf
        return self._settle(
            trials, taste, far * (1 + (is_main or not patient)), worst, point, is_main=is_main
        )

    def fill(self) -> None:
        """Settle where there is most room, and go through the site's narrows to land that is left out."""
        self._fill_in_sight()
        for _ in range(_MOST_NARROWS):
            if self.wanted_m < self._width or not self._pass_narrows():
                return
            self._fill_in_sight()

    def _fill_in_sight(self) -> None:
        ground, rng, failures = self._ground, self._rng, 0
        order, reach, hope = ground.character.grid_order, 3 * self._width, np.ones(len(ground.spots))
        # The more regular a town is, the less it halves a block that is already of the usual size.
        least = max(0.8 * ground.least_width, 0.6 * order**2 * ground.block_width)
        while failures < _PATIENCE:
            if self.wanted_m < self._width / 2:
                # Streets round the edge count towards the length, but do nothing for a void in the middle.
                if self.wanted_m + ground.kept_m / 2 < self._width / 2:
                    return
                least = max(least, self._width)
            room = np.minimum(self._room / self._width, 2) * ((least < self._room) & (self._room < reach))
            if not (odds := (hope * room**3).round(9)).any():
                return
            chosen = rng.choice(len(odds), _TRIALS, p=odds / odds.sum())
            sites = ground.spots[chosen] + ground.spot_step * rng.uniform(-0.5, 0.5, (_TRIALS, 2))
            trials = self._trials(sites, np.log(room[chosen].max() / room[chosen]))
            trials[:, [GRAIN_COS, GRAIN_SIN]] = 2 * order * ground.spot_grain[chosen]
            trials[:, SQUARE] = rng.random(_TRIALS) < np.interp(order, [0.3, 0.9], [0.4, 0.9])
            if self._settle(trials, self._taste(), reach, _WORST, np.empty(0)):
                failures = 0
            else:
                failures += 1
                hope[chosen] /= 10

    def _pass_narrows(self) -> bool:
        sites, left_out = self._ground.narrows, self._ground.spots[self._room > self._width]
        if not (len(sites) and len(left_out)):
            return False
        handicap = scipy.spatial.cKDTree(left_out).query(sites)[0].round(3) / self._width
        taste = self._taste()._replace(least_width=0.0, shortest=math.inf, shortest_dead_end=0.0)
        return self._settle(self._trials(sites, handicap), taste, 3 * self._width, math.inf, np.empty(0))

    def draft(self) -> Draft:
        town, through = self._town, self._through
        rows = slice(self._first, town.streets.counts[SEGMENTS])
        lines = shapely.linestrings(town.streets.segments[rows, :4].reshape(-1, 2, 2))
        steps = town.ends[rows, towns.STEP]
        return Draft(
            np.append(through, lines),
            np.append(np.arange(len(through)) + 1, steps + len(through)),
            np.append(np.zeros(len(through), np.int64), np.array(self._roles, np.int64)[steps - 1]),
        )

    def _trials(self, sites: Floats, handicap: Floats) -> Floats:
        trials = np.zeros((len(sites), SQUARE + 1))
        trials[:, :2], trials[:, HANDICAP] = sites, handicap + self._rng.uniform(0, 0.5, len(sites))
        return trials

    def _taste(self) -> Taste:
        """It leans to the roles of junction that the site is short of."""
        ground, model, old = self._ground, self._ground.character, len(self._old_junctions)
        degree = self._town.facts[: self._town.counts[towns.VERTICES], towns.DEGREE]
        crossroads, dead_ends = junction_mix(np.append(degree[:old][self._old_junctions], degree[old:]))
        return Taste(
            width=self._width,
            least_width=ground.least_width,
            shortest=ground.least_width,
            shortest_dead_end=1.4 * SHORTEST_DEAD_END,
            dead_end=-0.3 if dead_ends < model.dead_ends - 0.02 else 1.5,
            crossroads=-0.3 if crossroads < model.crossroads else 0.7,
            bend=0.5 + 1.5 * model.grid_order,
        )

    def _settle(
        self,
        trials: Floats,
        taste: Taste,
        reach: float,
        worst: float,
        entry: Floats,
        *,
        is_main: bool = False,
    ) -> bool:
        """Build the best street that the trials offer, and those that Courtat's crossroads then carry on."""
        town = self._town = towns.with_room(self._town, 1)
        rules, links = Linking(float(reach), JUNCTION_GAP, _CLEARANCE, SHARPEST), np.empty((2, 5))
        cost, x, y, count = best_street(town, self._walls, rules, taste, trials, entry, links)
        if not count or cost > worst:
            return False
        first, has_budget = town.streets.counts[SEGMENTS], self.wanted_m > 0
        towns.settle(town, x, y, links, count, False)
        from_site = 0.5 * has_budget if count == 2 else float(taste.dead_end > 0)
        across = max(self._ground.character.crossroads, 0.6) * (has_budget and taste.crossroads < 0)
        carry_on(
            town,
            self._walls,
            rules,
            self._width,
            _ASKEW,
            first,
            (from_site, max(across, float(is_main))),
            self._rng,
        )
        self._roles.append(ROLES.index("carried" if len(entry) else "infill"))
        built = town.streets.segments[first : town.streets.counts[SEGMENTS]]
        self.wanted_m -= built[:, LENGTH].sum()
        self._room = np.minimum(self._room, _distances(self._ground.spots, built))
        return True


def _distances(points: Floats, segments: Floats) -> Floats:
    """From each point to the nearest of some rows of an index."""
    offsets = ((points @ [1, 1j])[:, None] - segments[:, :2] @ [1, 1j]) * (segments[:, 4:6] @ [1, -1j])
    return np.asarray(
        np.abs(offsets - np.clip(offsets.real, 0, segments[:, LENGTH])).min(axis=1, initial=np.inf)
    )
