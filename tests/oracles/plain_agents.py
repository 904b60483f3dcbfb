"""König and Bauriedel's models in plain Python: the oracle for the tests, and the peer for the benchmark.

It shares no code with the package. numpy only supplies random numbers, in the order that the package draws
them, so equal seeds must give equal maps. Cells are numbered row by row on a grid with a closed border.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from urbanmorph_gis.generators.site import CellSite

MOVES = [(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)]


def angle(heading: int, move: int) -> int:
    """The turn from a heading to a move, from -180 to 179 degrees."""
    return (45 * move - heading + 180) % 360 - 180


NEAREST_FIRST = [[move for _, move in sorted((abs(angle(h, m)), m) for m in range(8))] for h in range(360)]


def numbers(rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from rng.random(4096).tolist()


class Land:
    """Centres are taken to be on open ground, and no street is a bridge."""

    def __init__(self, site: CellSite) -> None:
        self.width = site.grid.columns + 2
        self.land, self.street, self.building = (
            np.pad(mask, 1).ravel().tolist()
            for mask in (~site.exclude, site.streets & ~site.exclude, site.buildings)
        )
        self.cells = range(len(self.land))
        self.building = [self.building[c] and not self.street[c] for c in self.cells]
        self.open = [self.land[c] and not self.building[c] for c in self.cells]
        self.vacant = [self.open[c] and not self.street[c] for c in self.cells]
        self.centres = [(row + 1) * self.width + column + 1 for row, column in site.centre_cells.tolist()]
        self.offsets = [down * self.width + right for down, right in MOVES]
        self.moves = [self._moves(cell) if self.open[cell] else [] for cell in self.cells]
        self.plain = self.vacant.count(True) == site.grid.size

    def _moves(self, cell: int) -> list[int]:
        return [
            move
            for move, (down, right) in enumerate(MOVES)
            if self.open[cell + down * self.width + right]
            and self.open[cell + down * self.width]
            and self.open[cell + right]
        ]

    def between(self, start: int, end: int) -> tuple[int, int]:
        return end // self.width - start // self.width, end % self.width - start % self.width

    def around(self, crowd: list[int], cell: int) -> int:
        above, below = cell - self.width, cell + self.width
        return sum(crowd[above - 1 : above + 2] + crowd[cell - 1 : cell + 2] + crowd[below - 1 : below + 2])

    def effort(self, cell: int, move: int) -> int:
        paved = self.street[cell] and self.street[cell + self.offsets[move]]
        return (7 if move % 2 else 5) * (1 if paved else 2)

    def efforts_to(self, home: int) -> dict[int, int]:
        efforts: dict[int, int] = {}
        queue = [(0, home)]
        while queue:
            effort, cell = heapq.heappop(queue)
            if cell not in efforts:
                efforts[cell] = effort
                for move in self.moves[cell]:
                    heapq.heappush(queue, (effort + self.effort(cell, move), cell + self.offsets[move]))
        return efforts


def diffusion(
    land: Land, rng: np.random.Generator, steps: int, agents: int, threshold: int, wiggle: int, stride: int
) -> dict[int, int]:
    """The step at which each cell was settled."""
    cells = rng.choice([cell for cell in land.cells if land.vacant[cell]], agents).tolist()
    walking = list(zip(cells, rng.integers(360, size=agents).tolist(), strict=True))
    crowd, random = [int(building) for building in land.building], numbers(rng)
    for cell in set(land.centres):
        crowd[cell] += threshold
    for cell in cells:
        crowd[cell] += 1
    settled: dict[int, int] = {}
    for step in range(1, steps + 1):
        for number, (cell, heading) in enumerate(walking):
            turn, rest = divmod(next(random) * (2 * wiggle + 1), 1)
            heading = (heading + int(turn) - wiggle) % 360
            move = NEAREST_FIRST[heading][0]
            crowd[cell] -= 1
            for _ in range(1 + int(rest * stride)):
                if move not in land.moves[cell]:
                    heading = int(360 * next(random))
                    break
                cell += land.offsets[move]
            crowd[cell] += 1
            walking[number] = cell, heading
        hearts = [cell for cell, _ in walking if land.around(crowd, cell) > threshold]
        crowded = {cell + by for cell in hearts for by in [0, *land.offsets] if land.vacant[cell + by]}
        for cell, _ in walking:
            if cell in crowded:
                settled.setdefault(cell, step)
        walking = [agent for agent in walking if agent[0] not in crowded]
        if not walking:
            break
    return settled


def potential_growth(
    land: Land, rng: np.random.Generator, steps: int, seeds: Sequence[int], noise: float, influence: float
) -> tuple[list[int], list[float]]:
    """The cells in the order built, and the last potential."""
    width, sides, random = land.width, land.offsets[::2], numbers(rng)
    taken = {cell for cell in land.cells if land.building[cell] or not land.land[cell]} | set(seeds)
    radius = [
        math.sqrt(min(a * a + b * b for a, b in (land.between(c, s) for s in seeds))) for c in land.cells
    ]
    neighbours = {c: sum(land.land[c + side] for side in sides) for c in land.cells if land.land[c]}
    potential = [0.0 if cell in taken else 1.0 for cell in land.cells]
    edge = sorted({seed + side for seed in seeds for side in sides} - taken)
    built: list[int] = []
    outermost = 0.0
    while len(built) < steps:
        sphere = [c for c in neighbours if radius[c] <= outermost + influence and c not in taken]
        for _ in range(5):
            old = potential.copy()
            for c in sphere:
                beside = old[c - 1] + old[c + 1] + old[c - width] + old[c + width]
                potential[c] = old[c] + 0.25 * (beside - neighbours[c] * old[c])
        while True:
            if not edge:
                return built, potential
            values = [potential[cell] + noise * next(random) for cell in edge]
            best = values.index(max(values))
            edge[best], edge[-1] = edge[-1], edge[best]
            cell = edge.pop()
            taken.add(cell)
            potential[cell], outermost = 0.0, max(outermost, radius[cell])
            edge += [cell + side for side in sides if cell + side not in taken and cell + side not in edge]
            if land.vacant[cell]:
                built.append(cell)
                break
    return built, potential


@dataclass(slots=True)
class Agent:
    cell: int
    home: int
    heading: int
    set_out: int
    found: int = 0
    owed: int = 0
    migrated: bool = False


@dataclass
class Walk:
    """Sections 3.1 and 3.2, and the movement in section 4."""

    land: Land
    random: Iterator[float]
    resources: set[int]
    wiggle: int = 25
    vision: int = 45
    strength: float = 50.0
    persistence: float = 1.0
    capture: float = 1.0
    follow_home: bool = False
    migration: int = 0

    def __post_init__(self) -> None:
        self.agents: list[Agent] = []
        self.trail = [0.0 for _ in self.land.cells]
        self.tracks, self.returns, self.arrivals, self.crowd, self.residents = (
            [0 for _ in self.land.cells] for _ in range(5)
        )
        self.trip_times: list[int] = []
        self.efforts: dict[int, dict[int, int]] = {}
        self.view = [
            [m for m in NEAREST_FIRST[h] if abs(angle(h, m)) < self.vision + 22.5] for h in range(360)
        ]
        self.view_by_walls = [NEAREST_FIRST[h][: len(self.view[h]) + 2] for h in range(360)]
        self.patience = self.land.width + len(self.trail) // self.land.width

    def add(self, home: int, step: int = 0) -> None:
        self.agents.append(Agent(home, home, int(360 * next(self.random)), step))
        self.crowd[home] += 1
        self.residents[home] += 1

    def step(self, step: int) -> None:
        for agent in self.agents:
            if agent.owed >= 5:
                agent.owed -= 5
                continue
            move = self._homeward(agent) if agent.found else self._exploring(agent, step)
            if move is not None:
                self._move(agent, move, step)
        if self.persistence < 1:
            self.trail = [value * self.persistence for value in self.trail]

    def _exploring(self, agent: Agent, step: int) -> int | None:
        turn, error = divmod(next(self.random) * (2 * self.wiggle + 1), 1)
        if self.trail[agent.cell] <= error or step - agent.set_out > self.patience:
            agent.heading = (agent.heading + int(turn) - self.wiggle) % 360
        move = self._look(agent, self.land.moves[agent.cell], error)
        if move is None:
            agent.heading = int(360 * next(self.random))
        return move

    def _look(self, agent: Agent, allowed: list[int], error: float) -> int | None:
        view = self.view if len(self.land.moves[agent.cell]) == 8 else self.view_by_walls
        seen = [move for move in view[agent.heading] if move in allowed]
        if not seen:
            return None
        cells = [agent.cell + self.land.offsets[move] for move in seen]
        values = [self.trail[cell] + self.land.street[cell] * 0.5 for cell in cells]
        move = seen[values.index(max(values))] if max(values) - values[0] > error else seen[0]
        if move != NEAREST_FIRST[agent.heading][0]:
            agent.heading = (agent.heading + angle(agent.heading, move) // 2) % 360
        return move

    def _homeward(self, agent: Agent) -> int:
        down, right = self.land.between(agent.cell, agent.home)
        line_down, line_right = self.land.between(agent.found, agent.home)
        best, gains = self._open_ways(down, right) if self.land.plain else self._ways(agent)
        move = min(
            best, key=lambda m: abs((down - MOVES[m][0]) * line_right - (right - MOVES[m][1]) * line_down)
        )
        if not self.follow_home:
            return move
        heading = round(math.degrees(math.atan2(down, right))) % 360
        if NEAREST_FIRST[heading][0] not in best:
            heading = 45 * move
        turn, error = divmod(next(self.random) * (2 * self.wiggle + 1), 1)
        agent.heading = (heading + int(turn) - self.wiggle) % 360
        followed = self._look(agent, [m for m in gains if m in self.land.moves[agent.cell]], error)
        return move if followed is None else followed

    def _open_ways(self, down: int, right: int) -> tuple[list[int], list[int]]:
        diagonal = (down > 0) - (down < 0), (right > 0) - (right < 0)
        straight = diagonal[0] * (abs(down) >= abs(right)), diagonal[1] * (abs(right) >= abs(down))
        best = sorted({MOVES.index(diagonal), MOVES.index(straight)})
        if not self.follow_home:
            return best, []
        return best, [m for m, (a, b) in enumerate(MOVES) if a * a + b * b < 2 * (a * down + b * right)]

    def _ways(self, agent: Agent) -> tuple[list[int], list[int]]:
        land, cell = self.land, agent.cell
        if agent.home not in self.efforts:
            self.efforts[agent.home] = land.efforts_to(agent.home)
        efforts = self.efforts[agent.home]
        saved = {move: efforts[cell] - efforts[cell + land.offsets[move]] for move in land.moves[cell]}
        return [m for m in saved if saved[m] == land.effort(cell, m)], [m for m in saved if saved[m] > 0]

    def _move(self, agent: Agent, move: int, step: int) -> None:
        self.crowd[agent.cell] -= 1
        cell = agent.cell = agent.cell + self.land.offsets[move]
        self.crowd[cell] += 1
        self.tracks[cell] += 1
        agent.owed += 2 * (move % 2)
        if self.migration and not agent.migrated:
            habitable = self.land.vacant[cell] and cell not in self.resources and cell != agent.home
            if habitable and self.land.around(self.crowd, cell) - 1 >= self.migration:
                self.residents[agent.home] -= 1
                self.residents[cell] += 1
                agent.home, agent.migrated = cell, True
        if not agent.found and cell in self.resources and next(self.random) < self.capture:
            agent.found = cell
            self.arrivals[cell] += 1
        if agent.found:
            self.trail[cell] += self.strength
            self.returns[cell] += 1
            if cell == agent.home:
                self.trip_times.append(step - agent.set_out)
                agent.found, agent.set_out, agent.heading = 0, step, int(360 * next(self.random))


def travel(walk: Walk, origins: Sequence[int], agents: int, steps: int) -> Walk:
    for number in sorted(agent % len(origins) for agent in range(agents)):
        walk.add(origins[number])
    for step in range(1, steps + 1):
        walk.step(step)
    return walk


def land_use(
    walk: Walk,
    rng: np.random.Generator,
    steps: int,
    growth_steps: int,
    rates: Sequence[float],
    weights: Sequence[float],
    spreading: Sequence[float],
    noise: Sequence[float],
) -> tuple[list[list[int]], list[list[float]]]:
    """The cells given to each use in the order built, and the potentials. The land must not fill up."""
    land, width = walk.land, walk.land.width
    numbers_drawn = rng.random(max(len(land.cells), 65_536))
    ring = (numbers_drawn - numbers_drawn.mean()).tolist()
    random = numbers(rng)
    reached = set().union(*(land.efforts_to(cell) for cell in ([] if land.plain else walk.resources)))
    sites = [c for c in land.cells if land.vacant[c] and (land.plain or c in reached)]
    cells = [cell for cell in land.cells if land.land[cell]]
    potentials = [
        [weights[3 * use] * land.building[c] + (c in walk.resources) for c in land.cells] for use in range(3)
    ]
    built: list[list[int]] = [[], [], []]
    for step in range(1, steps + 1):
        for use in range(3 if step <= growth_steps else 0):
            start = int(next(random) * len(ring))
            shifted, old, new = ring[start:] + ring[:start], potentials[use].copy(), potentials[use]
            rate, size = spreading[use], noise[use]
            for c in cells:
                beside = old[c - 1] + old[c + 1] + old[c - width] + old[c + width]
                new[c] = old[c] + rate * (beside - 4 * old[c]) + size * shifted[c]
        for use in range(3):
            while len(built[use]) + 1 <= Fraction(str(rates[use])) * min(step, growth_steps):
                vacant = [c for c in sites if not walk.residents[c] and c not in walk.resources]
                cell = max(vacant, key=potentials[use].__getitem__)
                built[use].append(cell)
                for other in range(3):
                    potentials[other][cell] += weights[3 * other + use]
                if use:
                    walk.resources.add(cell)
                else:
                    walk.add(cell, step - 1)
        walk.step(step)
    return built, potentials
